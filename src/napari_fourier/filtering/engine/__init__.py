"""Plan a run, and do it whole, in tiles or lazily."""

from .running import Job, Watcher, apply, plan, run

__all__ = ["Job", "Watcher", "apply", "plan", "run"]
