"""Files that each hold one slice, as a lazy volume."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from dask.base import compute

from ...filtering.parameters import Array
from ..image import ImageFile
from ..streaming import Region, lazily
from ..suffixes import READ


def in_order(paths: Iterable[Path]) -> tuple[Path, ...]:
    """As people count: z2 comes before z10."""

    def key(path: Path) -> list[int | str]:
        parts = re.split(r"(\d+)", path.name.casefold())
        return [int(part) if part.isdecimal() else part for part in parts]

    return tuple(sorted(sorted(paths), key=key))


def slices_in(folder: Path) -> tuple[Path, ...]:
    return in_order(path for path in folder.glob("[!.]*") if path.suffix.lower() in READ)


def volume(paths: Sequence[Path], read: Callable[[Path], ImageFile]) -> ImageFile:
    """Every file is checked now, so that none is refused after hours of work."""
    if not paths:
        raise ValueError("It holds no image.")
    first = read(paths[0])
    fitting = partial(_fitting, read, _form(first))
    notes = dict.fromkeys(note for path in paths for note in fitting(path).notes)
    letter = next((letter for letter in "ZT" if letter not in first.axes), "Q")
    axes = letter + first.axes
    blank = np.broadcast_to(np.zeros((), first.data.dtype), (len(paths), *first.data.shape))
    data = lazily(blank, axes, read=partial(_stacked, fitting, paths))
    order = (
        f"Its {len(paths)} files, {paths[0].name} to {paths[-1].name}, became the axis {letter}."
    )
    first = replace(first, notes=(order, *_gaps(paths), *notes), recipe=None, options=None)
    return first.rearranged(data, axes)


def _form(image: ImageFile) -> dict[str, str]:
    """What all slices must share, in words."""
    size = " × ".join(f"{size:.4g}" for size in map(image.sizes.get, image.axes) if size)
    return {
        "shape": f"{' × '.join(map(str, image.data.shape))} ({image.axes})",
        "type": image.data.dtype.name,
        "pixel size": f"{size} {image.unit}" if image.unit else "unknown",
        "data bar": f"{image.bar_rows} rows",
        "no-data value": str(image.nodata),
        "calibration of the values": str(image.measure),
    }


def _fitting(read: Callable[[Path], ImageFile], form: dict[str, str], path: Path) -> ImageFile:
    image = read(path)
    for name, own in _form(image).items():
        if own != form[name]:
            raise ValueError(
                f"The slice {path.name} does not fit: its {name} is {own}, and that of the first "
                f"is {form[name]}. Move it away, or pick the slices with a pattern such as z*.tif."
            )
    return image


def _gaps(paths: Sequence[Path]) -> list[str]:
    """Uneven numbers mean that a slice is missing, or that several series are mixed."""
    numbers = [[int(digits) for digits in re.findall(r"\d+", path.stem)] for path in paths]
    steps = [tuple(b - a for a, b in zip(*pair, strict=False)) for pair in pairwise(numbers)]
    counts = Counter(steps)
    if len(counts) < 2:
        return []
    odd = next(n for n, step in enumerate(steps) if step != counts.most_common(1)[0][0])
    return [f"They are unevenly numbered: {paths[odd + 1].name} follows {paths[odd].name}."]


def _stacked(fitting: Callable[[Path], ImageFile], paths: Sequence[Path], region: Region) -> Array:
    parts = (fitting(path).data[region[1:]] for path in paths[region[0]])
    # This is one of dask's tasks already, and must not wait for others.
    return np.stack(compute(*parts, scheduler="synchronous"))
