"""Images on disk. Each format's module has `read`, and `write` if results can take that format."""

from .dispatch import read_calibration, read_image, read_images, write_image

__all__ = ["read_calibration", "read_image", "read_images", "write_image"]
