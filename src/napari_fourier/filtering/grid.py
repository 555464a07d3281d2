"""Where a plane's frequencies lie, and in which units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from .parameters import Array

#: Each boundary, and its name in `np.pad`.
BOUNDARIES = {"mirror": "symmetric", "zero": "constant", "edge": "edge", "periodic": "wrap"}


@dataclass(frozen=True)
class Frame:
    """All that a step needs to know of a plane, apart from its pixels."""

    shape: tuple[int, ...]
    boundary: str = "mirror"
    spacing: tuple[float, ...] | Literal["bins"] | None = None
    dtype: np.dtype[Any] = np.dtype(np.float32)  # noqa: RUF009 (a dtype is immutable)

    @property
    def padded(self) -> tuple[int, ...]:
        """The size of the transform that defines the result."""
        return self.shape if self.boundary == "periodic" else tuple(2 * n for n in self.shape)

    @property
    def pixel_size(self) -> tuple[float, ...]:
        return self.spacing if isinstance(self.spacing, tuple) else (1.0,) * len(self.shape)

    @property
    def scale(self) -> tuple[float, ...]:
        """One cycle per pixel along each axis, in the units that cutoffs are given in."""
        return self.padded if self.spacing == "bins" else tuple(1 / d for d in self.pixel_size)


@dataclass(frozen=True, eq=False)
class Grid:
    """A block of frequencies: every combination of one per axis."""

    frame: Frame
    #: One flat array per axis, in cycles per pixel.
    cycles: tuple[Array, ...]

    @classmethod
    def centred(cls, frame: Frame, shape: tuple[int, ...] | None = None) -> Self:
        return cls(frame, tuple(fft.fftshift(fft.fftfreq(n)) for n in shape or frame.shape))

    @classmethod
    def half(cls, frame: Frame, shape: Sequence[int]) -> Self:
        """The bins that a real transform of this shape stores."""
        *leading, last = shape
        return cls(frame, (*map(fft.fftfreq, leading), fft.rfftfreq(last)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.cycles))

    @property
    def frequencies(self) -> tuple[Array, ...]:
        """Each axis in the units of cutoffs, shaped to broadcast against the others."""
        return np.ix_(*(f * s for f, s in zip(self.cycles, self.frame.scale, strict=True)))

    def squared(self, unit: float = 1.0, dtype: DTypeLike | None = None) -> Array:
        """(D / unit)² as a new array, where D is the distance from zero frequency."""
        dtype = dtype or self.frame.dtype
        return reduce(np.add, (np.square(f / unit).astype(dtype) for f in self.frequencies))

    def along(self, axis: int, cycles: Array) -> Self:
        """The same grid with other frequencies on one axis."""
        return replace(self, cycles=(*self.cycles[:axis], cycles, *self.cycles[axis + 1 :]))

    def per_length(self) -> Self:
        """The same grid in cycles per unit of length, even if cutoffs are counted in bins."""
        return replace(self, frame=replace(self.frame, spacing=self.frame.pixel_size))

    def per_pixel(self) -> Self:
        return replace(self, frame=replace(self.frame, spacing=None))


def twin(centred: Array) -> Array:
    """A centred 2-D array with bin k moved to −k, modulo the size."""
    return np.roll(centred[::-1, ::-1], [1 - n % 2 for n in centred.shape], axis=(0, 1))


def wrap(cycles: Array) -> Array:
    """Frequencies in cycles per pixel, folded into −0.5 to 0.5."""
    return np.asarray(cycles - np.rint(cycles))


def middle(shape: Sequence[int], side: int) -> tuple[slice, ...]:
    """The middle of an array of this shape, at most `side` long on each axis."""
    return tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in shape)
