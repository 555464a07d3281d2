"""Quick routes to a spectrum and back. They take any gain, and know no step."""

from .choosing import multiply
from .hints import Hinted

__all__ = ["Hinted", "multiply"]
