"""What an image's file says about it, whichever reader opened it."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...files.formats import read_images
from ...files.image import ImageFile
from ..history import Original


def header_of(original: Original) -> ImageFile | None:
    """The file without its pixels. None if it cannot be read, or no longer fits the image."""
    header = header_at(original.path, original.series) if original.path else None
    return header if header and axes_in_layer(header, original) else None


def header_at(path: Path, series: int = 0) -> ImageFile | None:
    try:
        return _read_header(path, series, path.stat().st_mtime_ns)
    except (OSError, ValueError, IndexError):
        return None


def axes_in_layer(header: ImageFile, original: Original) -> str | None:
    """The file's letter for each axis of the layer's data, or None if its shape does not tell."""
    lengths = list(zip(header.axes, header.data.shape, strict=True))
    if original.channel is not None:
        lengths = [pair for pair in lengths if pair[0] != channel_axis(header)]
    layouts = [lengths]
    if lengths[-1][0] == "S":  # napari's reader leaves planar colours before the rows
        layouts.append([*lengths[:-3], lengths[-1], *lengths[-3:-1]])
    # A layer that was split or projected lacks one axis.
    parts = [lengths[:i] + lengths[i + 1 :] for i, (a, _) in enumerate(lengths) if a not in "YX"]

    def fitting(candidates: list[list[tuple[str, int]]]) -> list[str]:
        fit = (x for x in candidates if tuple(n for _, n in x) == tuple(original.data.shape))
        return ["".join(letter for letter, _ in layout) for layout in fit]

    if whole := fitting(layouts):
        return whole[0]
    part = set(fitting(parts))
    return part.pop() if len(part) == 1 else None


def channel_axis(header: ImageFile) -> str | None:
    """The axis along which a file is split into layers."""
    if "S" in header.axes and not header.rgb:
        return "S"
    return "C" if "C" in header.axes and not header.rgb else None


@lru_cache(maxsize=32)
def _read_header(path: Path, series: int, changed_at: int) -> ImageFile:
    file = read_images(path)[series]
    return replace(file, data=np.broadcast_to(np.zeros((), file.data.dtype), file.data.shape))
