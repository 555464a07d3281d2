"""Images on disk, one module for each format."""

from .dispatch import read_calibration, read_image, write_image

__all__ = ["read_calibration", "read_image", "write_image"]
