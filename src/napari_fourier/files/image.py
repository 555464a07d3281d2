"""An image together with what its file says about it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from ..filtering.parameters import Array
from ..filtering.units import ratio, symbol
from .values import Coding

#: The axes that hold channels or the samples of one pixel. No filter runs along them.
CHANNELS = "CS"
#: For each axis, a number and its unit.
Lengths = Mapping[str, tuple[float, str]]
Colour = tuple[int, int, int]
WHITE = (255, 255, 255)
NO_UNIT = ("", "px", "pixel", "pixels", "dimensionless")
FINEST_ONLY = "Only the finest level of the pyramid was read."
PALETTE_APPLIED = "The palette was replaced by its colours."

_AXIS_NAMES = {"time": "T", "frame": "T", "depth": "Z", "slice": "Z", "channel": "C", "ch": "C"}
_AXIS_NAMES |= {letter.lower(): letter for letter in "TZCYXS"}
_SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SECONDS |= {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0}
_SECONDS |= {"minute": 60.0, "hour": 3600.0, "day": 86400.0}
_SECONDS |= {"us": 1e-6, "usec": 1e-6, "msec": 1e-3, "sec": 1.0, "hr": 3600.0}


class Fact(StrEnum):
    """What a file can say about its image, in the words that tell a user of its loss."""

    AXES = "the names of the axes"
    SIZE = "the pixel size"
    ORIGIN = "the position"
    INTERVAL = "the frame interval"
    NAMES = "the channels' names"
    COLOURS = "the channels' colours"
    NODATA = "the no-data value"
    VALUES = "the calibration of the values"
    # The rest are keys of `ImageFile.extras`.
    ICC = "the colour profile"
    MODEL = "the colour model (CMYK, white as 0, or premultiplied alpha)"
    GAMMA = "the gamma"
    DPI = "the print resolution"
    ORIENTATION = "the orientation"
    EXIF = "the camera's EXIF details"
    TEXT = "the description"
    LUT = "the lookup table"
    TAGS = "the header's other tags"
    IMAGEJ = "ImageJ's notes, labels and overlays"
    OME = "the other OME metadata"
    ATTRIBUTES = "the other Zarr attributes"


#: What plain TIFF and a bare Zarr array have no place for, and OME has.
OME_FACTS = frozenset({Fact.SIZE, Fact.ORIGIN, Fact.INTERVAL, Fact.NAMES, Fact.COLOURS})
#: These count a file's planes, or name its axes.
_OF_THE_LAYOUT = Fact.IMAGEJ, Fact.OME, Fact.ATTRIBUTES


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
    #: Whatever else the file says, by the name that a user is told if a result cannot keep it.
    extras: Mapping[str, Any] = field(default_factory=dict)
    #: Where the first pixel lies, in `unit`, along each of Z, Y and X that does not start at 0.
    origin: Mapping[str, float] = field(default_factory=dict)
    #: The value that the file declares to mean "no data". `data` holds it as stored.
    nodata: float | None = None
    #: How many rows at the bottom are a microscope's data bar, and no part of the picture.
    bar_rows: int = 0
    #: For each place along C, if the file has them. Colours are red, green and blue from 0 to 255.
    channel_names: tuple[str, ...] = ()
    channel_colours: tuple[Colour, ...] = ()
    #: Seconds from one place along T to the next.
    interval: float | None = None
    #: The name of the file that a result was made from.
    source: str | None = None
    #: What else a result records of how it was made. Read from a file, and never written again.
    options: Mapping[str, Any] | None = None
    #: Turns the stored numbers, which `data` holds, into what they measure.
    measure: Callable[[Array], Array] | None = None
    #: How the file was laid out, which only a writer of the same format understands.
    layout: Any = None
    #: `placement` when the file was read.
    as_read: object = None
    #: The Z step in `unit`, if the header of a lone slice gives that of its stack.
    slice_step: float | None = None

    @classmethod
    def bare(cls, data: Any, rgb: bool | None = None) -> Self:
        """An array with no metadata. As in napari, a last axis of 3 or 4 is colour."""
        colour = len(data.shape) > 2 and data.shape[-1] in (3, 4) and rgb is not False
        image = cls.with_axes(data, ("Q" * len(data.shape) + "YX" + "S" * colour)[2 + colour :])
        guess = f"Its last axis, of length {image.length('S')}, was taken for colour."
        return image.noting(guess) if colour and rgb is None else image

    @classmethod
    def with_axes(cls, data: Any, axes: str) -> Self:
        """Colour and alpha are known by the number of samples."""
        samples = data.shape[-1] if axes.endswith("S") else 1
        return cls(data, axes, rgb=samples in (3, 4), alpha=samples in (2, 4))

    @property
    def spacing(self) -> tuple[float, ...]:
        """One size per axis, and 1 where the file gives none."""
        return tuple(self.sizes.get(letter, 1.0) for letter in self.axes)

    @property
    def plane_axes(self) -> list[int]:
        return [self.axes.index(letter) for letter in "YX" if letter in self.axes]

    @property
    def plane_spacing(self) -> tuple[float, float] | None:
        return None if self.unit is None else (self.sizes["Y"], self.sizes["X"])

    @property
    def channel_axis(self) -> int | None:
        return next((self.axes.index(letter) for letter in CHANNELS if letter in self.axes), None)

    @property
    def coding(self) -> Coding:
        return Coding(self.data.dtype.name, self.nodata, self.measure)

    @property
    def placement(self) -> object:
        return dict(self.sizes), self.unit, dict(self.origin), self.interval

    @property
    def recalibrated(self) -> bool:
        """Whether the source's own header would now misplace the image in space or time."""
        return self.placement != self.as_read

    @property
    def facts(self) -> list[str]:
        """The name of everything that is known of the image, beyond its pixels."""
        known = {
            Fact.AXES: set(self.axes) - set("QIYXS"),
            Fact.SIZE: self.unit,
            Fact.ORIGIN: self.origin,
            Fact.INTERVAL: self.interval,
            Fact.NAMES: self.channel_names,
            Fact.COLOURS: self.channel_colours,
            Fact.NODATA: self.nodata is not None,
            Fact.VALUES: self.measure,
        }
        return [*(fact for fact, value in known.items() if value), *self.extras]

    @property
    def text(self) -> str:
        """The description, for a format that has one place for all of it."""
        return "\n".join(f"{name}: {text}" for name, text in self.extras.get(Fact.TEXT, {}).items())

    def length(self, letter: str) -> int:
        """How many places an axis has. One that is not there has 1."""
        return int(self.data.shape[self.axes.index(letter)]) if letter in self.axes else 1

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def carrying(self, extras: Mapping[str, Any]) -> Self:
        """With those of the extras that hold something."""
        return replace(self, extras={**self.extras, **{k: v for k, v in extras.items() if v}})

    def laid_out(self, **changes: Any) -> Self:
        return replace(self, layout=replace(self.layout, **changes))

    def rearranged(self, data: Any, axes: str) -> Self:
        """Other planes of the same scene, with what is still true of them."""
        lost = [fact for fact in self.extras if fact in _OF_THE_LAYOUT]
        same_channels = "C" in axes and data.shape[axes.index("C")] == self.length("C")
        sizes = {"Z": self.slice_step, **self.sizes}
        image = replace(
            self if same_channels else self.with_channels((), ()),
            data=data,
            axes=axes,
            rgb=self.rgb and "S" in axes,
            alpha=self.alpha and "S" in axes,
            sizes={letter: size for letter, size in sizes.items() if size and letter in axes},
            origin={letter: start for letter, start in self.origin.items() if letter in axes},
            interval=self.interval if "T" in axes else None,
            extras={fact: value for fact, value in self.extras.items() if fact not in lost},
            layout=None,
            as_read=None,
        )
        note = f"Its planes are not those of one file, so it does not keep {', '.join(lost)}."
        return image.noting(note) if lost else image

    def with_channels(self, names: tuple[str, ...], colours: tuple[Colour, ...]) -> Self:
        """OME gives every channel both, so blank names and white alone mean that there are none."""
        return replace(
            self,
            channel_names=names if any(names) else (),
            channel_colours=colours if set(colours) != {WHITE} else (),
        )

    def calibrated(self, lengths: Lengths, origin: Lengths | None = None) -> Self:
        """With the pixel size, in the unit of X, and the interval that these steps give."""
        image = self
        if "T" in lengths and "T" in self.axes:
            image = replace(image, interval=in_seconds(*lengths["T"]))
        lengths = {
            letter: (size, symbol(unit))
            for letter, (size, unit) in lengths.items()
            if letter in "ZYX" and 0 < size < math.inf and unit.lower() not in NO_UNIT
        }
        unit = lengths["X"][1] if "X" in lengths else ""
        sizes = _in_unit(lengths, unit)
        if not {"Y", "X"} <= sizes.keys() & set(self.axes):
            sizes = {}
        own = {letter: length for letter, length in lengths.items() if letter in self.axes}
        if unused := [f"{n:g} {name} along {a}" for a, (n, name) in own.items() if a not in sizes]:
            image = image.noting(
                f"A pixel size of {' and '.join(unused)} was not used, "
                "since Y and X, and Z with them, must be measured in units of one kind."
            )
        if not sizes:
            return image
        slice_step = None if "Z" in self.axes else sizes.pop("Z", None)
        place = {a: at for a, at in _in_unit(origin or {}, unit).items() if at and a in sizes}
        return replace(image, sizes=sizes, unit=unit, origin=place, slice_step=slice_step)

    def calibrated_by_axis(self, steps: Array, starts: Array, units: list[str]) -> Self:
        """With a step, a start and their unit for each axis in turn."""
        lengths = {a: (step, unit) for a, step, unit in zip(self.axes, steps, units, strict=False)}
        origin = {a: (at, unit) for a, at, unit in zip(self.axes, starts, units, strict=False)}
        return self.calibrated(lengths, origin)

    def for_type(self, dtype: np.dtype[Any]) -> Self:
        """The header for a result of this type. Floats have been measured already."""
        marker = self.coding.marker(dtype)
        image = replace(self, nodata=marker, measure=None if dtype.kind == "f" else self.measure)
        if marker is None or marker == self.nodata or math.isnan(marker):
            return image
        return image.noting(f"In {dtype}, the no-data value is {marker:g}.")

    def measured(self) -> Self:
        """With `data` as the floats that the stored numbers stand for."""
        data = replace(self.coding, nodata=None).decoded(self.data)
        return replace(self, data=data, measure=None)


def letter_of(name: object) -> str:
    """The axis that a layer or a Zarr array means by this name. Q is unknown."""
    word = str(name).strip().lower()
    return _AXIS_NAMES.get(word) or _AXIS_NAMES.get(word.removesuffix("s"), "Q")


def in_seconds(interval: float, unit: str) -> float | None:
    """None unless it is a time greater than 0."""
    factor = _SECONDS.get(unit) or _SECONDS.get(unit.lower().removesuffix("s") if unit[2:] else "")
    return float(interval * factor) if factor and 0 < interval < math.inf else None


def _in_unit(lengths: Lengths, unit: str) -> dict[str, float]:
    converted = {}
    for letter, (size, own) in lengths.items():
        with suppress(ValueError):  # a unit of another kind
            converted[letter] = float(size * ratio(own, unit))
    return converted
