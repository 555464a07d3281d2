"""What an image's file says about it, whichever reader opened it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...files.formats import plugins, read_images
from ...files.formats.slices import slices_in
from ...files.image import WHITE, Colour, ImageFile
from ...files.suffixes import READ, is_zarr
from ..history import Original

#: For channels whose file gives them no colour.
COLOURS = (255, 0, 255), (0, 255, 0), (0, 255, 255), (255, 255, 0), (255, 0, 0), (0, 0, 255)

#: The images of each file, without their pixels, by its path and the time of its last change.
_known: dict[tuple[Path, int], list[ImageFile]] = {}


def header_of(original: Original) -> ImageFile | None:
    """The file without its pixels. None if it cannot be read, or no longer fits the image."""
    header = header_at(original.path, original.series) if original.path else None
    return header if header and axes_in_layer(header, original) else None


def header_at(path: Path, series: int = 0) -> ImageFile | None:
    """It is quick: of a folder it reads one slice, and it starts no plugin."""
    try:
        if (key := (path.absolute(), path.stat().st_mtime_ns)) not in _known:
            if path.is_dir() and not is_zarr(path):
                return header_at(slices_in(path)[0])
            remember(path, [] if needs_plugin(path) else read_images(path))
        return _known[key][series]
    except (OSError, ValueError, IndexError):
        return None


def needs_plugin(path: Path) -> bool:
    return path.suffix.lower() not in READ and not is_zarr(path) and plugins.claims(path)


def remember(path: Path, images: Sequence[ImageFile]) -> None:
    _known[path.absolute(), path.stat().st_mtime_ns] = [
        replace(image, data=np.broadcast_to(np.zeros((), image.data.dtype), image.data.shape))
        for image in images
    ]


def axes_in_layer(header: ImageFile, original: Original) -> str | None:
    """The file's letter for each axis of the layer's data, or None if its shape does not tell."""
    lengths = list(zip(header.axes, header.data.shape, strict=True))
    if original.channel is not None:
        lengths = [pair for pair in lengths if pair[0] != channel_axis(header)]
    layouts = [lengths]
    if lengths[-1][0] == "S":  # napari's reader leaves planar colours before the rows
        layouts.append([*lengths[:-3], lengths[-1], *lengths[-3:-1]])
    # Files that were opened as a stack have one more axis.
    layouts += [[("Q", original.data.shape[0]), *layout] for layout in layouts]
    # A layer that was split or projected lacks one.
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
    return None if header.rgb else next((x for x in "SC" if x in header.axes), None)


def colour_of(header: ImageFile, channel: int) -> Colour:
    """What a channel's layer is opened in."""
    if header.alpha:
        return WHITE
    if len(set(header.channel_colours)) > 1:  # all in grey would be no composite
        return header.channel_colours[channel]
    return COLOURS[channel % len(COLOURS)]
