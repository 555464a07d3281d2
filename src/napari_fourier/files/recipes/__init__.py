"""Steps that can be saved, loaded and copied as Python."""

from .recipe import Recipe, reason

__all__ = ["Recipe", "reason"]
