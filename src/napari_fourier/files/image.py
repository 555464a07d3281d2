"""An image together with what its file says about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..filtering.units import ratio, symbol

#: The axes that hold channels or the samples of one pixel. No filter runs along them.
CHANNELS = "CS"
#: Where a written file keeps the recipe that made it.
RECIPE_KEY = "napari-fourier"


@dataclass(frozen=True, eq=False)
class ImageFile:
    #: numpy, or dask for whatever may be too large to read at once.
    data: Any
    #: One letter per axis, as in tifffile: T, Z, C, Y, X, S for samples, Q or I for unknown.
    axes: str
    #: The last axis is red, green and blue, perhaps with alpha.
    rgb: bool = False
    #: The last sample of the last axis is opacity, also for a grey image.
    alpha: bool = False
    #: The pixel size in `unit` along each of Z, Y and X that has one.
    sizes: Mapping[str, float] = field(default_factory=dict)
    unit: str | None = None
    #: What the user should know of how the file was read.
    notes: tuple[str, ...] = ()
    #: The JSON of the recipe that made the image.
    recipe: str | None = None
    #: Whatever else a writer of the same format can carry over, under that format's name.
    extras: Mapping[str, Any] = field(default_factory=dict)
    #: Where the first pixel lies, in `unit`, along each of Z, Y and X that does not start at 0.
    origin: Mapping[str, float] = field(default_factory=dict)
    #: The value that the file declares to mean "no data". `data` holds it as stored.
    nodata: float | None = None
    #: How many rows at the bottom are a microscope's data bar, and no part of the picture.
    bar_rows: int = 0
    #: For each place along C, if the file has them. Colours are red, green and blue from 0 to 255.
    channel_names: tuple[str, ...] = ()
    channel_colours: tuple[tuple[int, int, int], ...] = ()
    #: Seconds from one place along T to the next.
    interval: float | None = None
    #: The name of the file that a result was made from.
    source: str | None = None

    @classmethod
    def bare(cls, data: Any) -> Self:
        """An array with no metadata. As in napari, a last axis of 3 or 4 is colour."""
        rgb = len(data.shape) > 2 and data.shape[-1] in (3, 4)
        axes = ("Q" * len(data.shape) + "YX" + "S" * rgb)[2 + rgb :]
        return cls(data, axes, rgb, alpha=rgb and data.shape[-1] == 4)

    @property
    def spacing(self) -> tuple[float, ...]:
        """One size per axis, and 1 where the file gives none."""
        return tuple(self.sizes.get(letter, 1.0) for letter in self.axes)

    def calibrated(self, lengths: Mapping[str, tuple[float, str]]) -> Self:
        sizes, unit = calibration(lengths)
        return replace(self, sizes={a: sizes[a] for a in self.axes if a in sizes}, unit=unit)


def calibration(lengths: Mapping[str, tuple[float, str]]) -> tuple[dict[str, float], str | None]:
    """Each axis's (size, unit) as sizes in the unit of X. Nothing, unless Y and X both have one."""
    unit = symbol(lengths["X"][1]) if "X" in lengths else ""
    sizes = {}
    for letter, (size, own) in lengths.items():
        if 0 < size < float("inf") and own.lower() not in ("", "px", "pixel", "pixels"):
            try:
                sizes[letter] = size * ratio(own, unit)
            except ValueError:
                continue  # not a length like that of X, so no use to a filter
    return (sizes, unit) if {"Y", "X"} <= sizes.keys() else ({}, None)
