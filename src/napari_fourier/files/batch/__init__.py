"""Run one recipe over many files."""

from ..paths import FORMATS
from .running import Outcome, Report, run_batch

__all__ = ["FORMATS", "Outcome", "Report", "run_batch"]
