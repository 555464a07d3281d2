"""PNG and JPEG."""

import logging
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import ExifTags, Image, JpegImagePlugin, PngImagePlugin

from ...filtering.engine.memory import require
from ...filtering.parameters import Array
from ..image import ImageFile

# The decoder logs this for every interlaced file, and then decodes it correctly.
logging.getLogger("imagecodecs").addFilter(
    lambda note: "Interlace handling" not in note.getMessage()
)


def read_png(path: Path) -> ImageFile:
    with PngImagePlugin.PngImageFile(path) as header:
        _check_size(header)
        notes = []
        if header.mode == "P":
            notes.append("The palette was replaced by its colours.")
        if header.is_animated:
            notes.append("Only the first frame of the animation was read.")
        if header.mode in ("1", "P"):
            mode = "RGBA" if header.has_transparency_data else "RGB"
            return _picture(np.array(header if header.mode == "1" else header.convert(mode)), notes)
    # Pillow would cut 16-bit colour down to 8 bits.
    return _picture(imagecodecs.png_decode(path.read_bytes()), notes)


def read_jpeg(path: Path) -> ImageFile:
    with JpegImagePlugin.JpegImageFile(path) as picture:
        _check_size(picture)
        notes = []
        if picture.getexif().get(ExifTags.Base.Orientation, 1) > 1:
            notes.append("The file asks to be shown turned or flipped. It was read as stored.")
        if picture.mode == "CMYK":
            notes.append("CMYK was converted to RGB, with no colour profile.")
        return _picture(np.array(picture if picture.mode == "L" else picture.convert("RGB")), notes)


def write_png(path: Path, image: ImageFile) -> None:
    data = _plane(image, "PNG", ("bool", "uint8", "uint16"), alpha=True)
    if data.dtype == bool and data.ndim == 2:
        Image.fromarray(data).save(path, "PNG")
    else:
        path.write_bytes(imagecodecs.png_encode(data))


def write_jpeg(path: Path, image: ImageFile) -> None:
    picture = Image.fromarray(_plane(image, "JPEG", ("uint8",), alpha=False))
    picture.save(path, "JPEG", quality=95, subsampling=0)


def _check_size(header: Image.Image) -> None:
    """Refuse by the header alone, since a small file can unpack to any size."""
    what = f"Decoding {header.height} × {header.width} pixels"
    require(16 * header.height * header.width, what, "Convert it to a tiled TIFF or to Zarr.")


def _picture(data: Array, notes: list[str]) -> ImageFile:
    samples = data.shape[2] if data.ndim == 3 else 1
    return ImageFile(data, "YXS"[: data.ndim], samples > 2, samples in (2, 4), notes=tuple(notes))


def _plane(image: ImageFile, name: str, dtypes: tuple[str, ...], alpha: bool) -> Array:
    colour = image.axes == "YXS" and (image.rgb or image.data.shape[-1] == 1 + image.alpha)
    if not (image.axes == "YX" or colour) or (image.alpha and not alpha):
        raise ValueError(
            f"{name} cannot hold this image, with axes {image.axes}"
            f"{' and alpha' * image.alpha}. Write a TIFF."
        )
    if image.data.dtype.name not in dtypes:
        raise ValueError(
            f"{name} cannot hold {image.data.dtype}. Write a TIFF, or ask for dtype {dtypes[-1]}."
        )
    require(2 * image.data.nbytes, f"Encoding a {name}", "Write a TIFF.")
    return np.ascontiguousarray(image.data, image.data.dtype.newbyteorder("="))
