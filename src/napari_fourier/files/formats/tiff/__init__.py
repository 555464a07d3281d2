"""TIFF: plain, ImageJ's, OME's, BigTIFF, and its relatives from microscopes."""

from .reading import read
from .writing import write

__all__ = ["read", "write"]
