"""Run one recipe over many files."""

from ..suffixes import FORMATS
from .report import Outcome, Report
from .running import run_batch

__all__ = ["FORMATS", "Outcome", "Report", "run_batch"]
