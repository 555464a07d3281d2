"""One plane on its way through a step: finite pixels, and what is worth remembering."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

import numpy as np
from scipy import ndimage

from .findings import Finding, warn_of
from .grid import Frame
from .parameters import Array

T = TypeVar("T")
#: Is told the share of some work that is done, and may raise to cancel it.
Progress = Callable[[float], None]


class Memo:
    """A cache of the last few values, so that its size has a plain bound. Keys need only `==`."""

    def __init__(self, size: int = 1) -> None:
        self._size = size
        #: Newest first. Never changed in place, since threads may share it.
        self._entries: list[tuple[object, Any]] = []

    def get(self, key: object, compute: Callable[[], T]) -> T:
        if known := [value for its_key, value in self._entries if its_key == key]:
            return cast(T, known[0])
        self._entries = self._entries[: self._size - 1]  # free the oldest before making another
        value = compute()
        self._entries = [(key, value), *self._entries[: self._size - 1]]
        return value


def ignore(*values: object) -> None:
    """The listener for when nobody listens. Unlike a lambda, it can be pickled."""


@dataclass(frozen=True, eq=False)
class Plane:
    """A 2-D image, or a volume for a 3-D filter. Never write to `pixels`."""

    #: Finite, of any real dtype.
    pixels: Array
    frame: Frame
    #: Where the image was masked, NaN or infinite, if anywhere.
    holes: Array | None = None
    #: Keeps the forward transform, when one plane meets many filters.
    transforms: Memo | None = None
    #: Keeps the route and H, when one filter meets many planes.
    gains: Memo | None = None
    #: The frame of the larger plane, if this is one tile of it.
    tile_of: Frame | None = None
    #: The size of the largest pixel, if they are floats.
    largest: float = 0.0
    #: A slow step calls this from its loop, with the share done. It may raise to cancel.
    progress: Progress = ignore
    #: A step calls this with each thing that it found, chose or doubts.
    report: Callable[[Finding], None] = warn_of

    @classmethod
    def of(cls, pixels: Array, frame: Frame | None = None) -> Self:
        """A plane of any real or masked array, with its holes filled."""
        frame = frame or Frame(pixels.shape, dtype=float_type(pixels.dtype))
        masked, pixels = np.ma.getmask(pixels), np.asarray(pixels)
        if not np.count_nonzero(masked) and math.isfinite(largest := _largest(pixels)):
            return cls(pixels, frame, largest=largest)
        holes = masked | ~np.isfinite(pixels)
        filled = _filled(pixels.astype(frame.dtype), holes)
        return cls(filled, frame, holes, largest=_largest(filled))

    @property
    def blank(self) -> bool:
        return self.holes is not None and bool(self.holes.all())

    @property
    def known(self) -> Array:
        """The pixels that were not filled in."""
        return self.pixels if self.holes is None else self.pixels[~self.holes]

    def floats(self) -> Array:
        """A float copy of the pixels, free to be written to."""
        return self.pixels.astype(self.frame.dtype, order="C")


def float_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """float32, or float64 where float32 cannot hold every value."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def _largest(pixels: Array) -> float:
    """It is NaN or infinite if any pixel is."""
    return max(-float(pixels.min()), float(pixels.max())) if pixels.dtype.kind == "f" else 0.0


def _filled(pixels: Array, holes: Array) -> Array:
    """Continue the image smoothly into its holes, so that they leave no halo."""
    if holes.all():
        return np.zeros_like(pixels)
    (bounds,) = ndimage.find_objects(holes.view(np.uint8))
    box = tuple(slice(max(s.start - 1, 0), s.stop + 1) for s in bounds)
    part, missing = pixels[box], holes[box]
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    part[...] = part[tuple(nearest)]
    for _ in range(3):
        np.copyto(part, ndimage.uniform_filter(part, 3, mode="nearest"), where=missing)
    return pixels
