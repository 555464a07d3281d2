"""Names of release 0.1.0 that have another form today. Only old import paths lead here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .formats.dispatch import WRITERS, read_image
from .formats.interface import Draft
from .formats.record import RECIPE, record_of
from .formats.tiff.tags import RECORD_TAGS
from .image import ImageFile, Lengths
from .streaming import store
from .suffixes import WRITTEN, format_of

RECIPE_KEY, RECIPE_TAG = RECIPE, RECORD_TAGS[RECIPE]
_FILL = partial(store, progress=lambda share: None)
SUFFIXES = {suffix: format_of(Path(f"image{suffix}")) for suffix in WRITTEN}


@dataclass(frozen=True)
class TiffExtras:
    tags: dict[str, Any]
    planar: bool = False
    imagej: dict[str, Any] | None = None
    ome: dict[str, Any] | None = None


def _write(
    format: str, path: Path, image: ImageFile, fill: Callable[[Any, Any], None] = _FILL
) -> None:
    WRITERS[format](image, Draft(path, format, record_of(image, None), fill))


read_tiff = read_png = read_jpeg = read_npy = read_zarr = read_image
write_tiff = partial(_write, "tiff")
write_png = partial(_write, "png")
write_jpeg = partial(_write, "jpeg")
write_npy = partial(_write, "npy")
write_zarr = partial(_write, "zarr")


def calibration(lengths: Lengths) -> tuple[dict[str, float], str | None]:
    image = ImageFile(np.empty((1, 1, 1)), "ZYX").calibrated(lengths)
    return dict(image.sizes), image.unit


def tiff_calibration(path: Path) -> tuple[dict[str, float], str | None]:
    image = read_image(path)
    return dict(image.sizes), image.unit
