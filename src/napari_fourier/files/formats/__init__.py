"""Images on disk. `dispatch` finds the reader or the writer of a file's format."""

from .dispatch import read_calibration, read_image, read_images, write_image

__all__ = ["read_calibration", "read_image", "read_images", "write_image"]
