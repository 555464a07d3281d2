"""The menu entries. Importing any loads all, so that each can offer the others in its chooser."""

from . import deblur, filters, paint, recipes, spectrum

__all__ = ["deblur", "filters", "paint", "recipes", "spectrum"]
