"""Until the quit guard imports it from the painter."""

from .painter import painted_on

__all__ = ["painted_on"]
