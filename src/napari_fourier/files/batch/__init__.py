"""Run one recipe over many files."""

from .running import Outcome, Report, run_batch

__all__ = ["Outcome", "Report", "run_batch"]
