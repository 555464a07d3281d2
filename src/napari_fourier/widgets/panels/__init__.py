"""The menu entries. Importing any loads all, so that each can offer the others in its chooser."""

from . import filters, paint, recipes, spectrum

__all__ = ["filters", "paint", "recipes", "spectrum"]
