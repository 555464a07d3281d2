"""Zarr arrays and OME-Zarr images."""

from .reading import read
from .writing import write

__all__ = ["read", "write"]
