from .reopening import SavedResult

__all__ = ["SavedResult"]
