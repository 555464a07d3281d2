"""A plane in standard units, which keeps what has been worked out about it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
from scipy import ndimage

from ...parameters import Array
from .background import ROUNDING, TINY
from .bins import Shape
from .periodogram import Periodogram, transform

T = TypeVar("T")

#: An area at either end of the range is saturated, or padding, if a square this wide fits in it.
SATURATED_SIDE = 9
#: Light below this share of the mean is too dim to show a pattern that multiplies it.
DIMMEST = 0.05
#: A part with less than this share of the light of the bright parts is dark.
DARK = 0.2
#: No true picture spans this many times the range of the plane that it was recorded as.
WIDEST_PICTURE = 3
#: Where a pattern all but hides the picture, that is divided by no less than this.
THINNEST_VEIL = 0.1
#: Local variance is measured over a square of this side. No pixel counts as quieter than this
#: share of the typical one, lest a few decide the whole fit.
NEIGHBOURHOOD, QUIETEST = 5, 0.1
#: The pixels from which a typical value is taken.
SPARSE = np.s_[::7, ::7]


def ran_away(picture: Array) -> bool:
    """Whether a fit has left nonsense, as one can on a featureless plane. It is then dropped."""
    return not np.ptp(picture) <= WIDEST_PICTURE


def quietness(detail: Array, live: Array, floor: float = 0) -> Array:
    """Weights of one over the local variance, so that edges and texture hardly count in a fit."""
    variance = ndimage.uniform_filter(detail * detail, NEIGHBOURHOOD)
    sample = variance[SPARSE][live[SPARSE]]
    typical = float(np.median(sample)) if sample.size else 0
    variance += floor + QUIETEST * typical + ROUNDING * float(variance.mean()) + ROUNDING**2
    weights: Array = live / variance
    return weights


def binned(values: Array, side: int) -> Array:
    """The means of whole squares."""
    if side == 1:
        return values
    rows, columns = (size // side for size in values.shape)
    strips = values[: rows * side].reshape(rows, side, -1).sum(axis=1, dtype=np.float32)
    squares = strips[:, : columns * side].reshape(rows, columns, side)
    means: Array = squares @ np.full(side, side**-2, np.float32)
    return means


def lit(light: Array) -> Array:
    """Which parts of a plane are no dark surround."""
    return np.asarray(light >= DARK * max(np.quantile(light, 0.9), 0) + min(light.min(), 0))


@dataclass(frozen=True, eq=False)
class StandardPlane:
    """Pixels as float32 with a range of 1 about 0, so that no power overflows."""

    pixels: Array
    #: The pixels that it was made from, in the image's intensity.
    source: Array
    #: One standard unit, in the image's intensity.
    scale: float
    #: The standard value of no light at all: intensity 0, or the lowest pixel if that is less.
    black: float
    holes: Array | None = None
    _results: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, pixels: Array, holes: Array | None = None) -> Self:
        low, high = float(pixels.min()), float(pixels.max())
        scale, middle = high - low or 1.0, low / 2 + high / 2
        exact = np.result_type(pixels.dtype, np.float32)
        standard = np.subtract(pixels, middle, dtype=exact, order="C")
        standard /= scale
        standard = standard.astype(np.float32, copy=False)
        mean = float(standard.mean())
        standard -= mean
        return cls(standard, pixels, scale, (min(low, 0) - middle) / scale - mean, holes)

    def holding(self, pixels: Array) -> Self:
        """The same plane with other pixels, bar those in which no interference can show."""
        pixels = np.where(self.live, pixels, self.pixels).astype(np.float32, copy=False)
        return replace(self, pixels=pixels, _results={})

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Finding and healing ask for the same fits, and so does each new dab of a painting.

        `cached_property` would make the planes of a stack wait for each other in Python 3.11.
        """
        if key not in self._results:
            self._results[key] = compute()
        result: T = self._results[key]
        return result

    def logarithm(self, pixels: Array) -> Array:
        """The logarithm of the light in some of the pixels, in which what multiplies is added."""
        dimmest = -DIMMEST * self.black + TINY
        logarithm: Array = np.log(np.maximum(pixels - self.black, dimmest))
        return logarithm

    @property
    def lit(self) -> Array:
        """The pixels that can show a pattern that multiplies them."""
        lit: Array = self.live & (self.pixels > (1 - DIMMEST) * self.black)
        return lit

    @property
    def dark(self) -> Array | None:
        """Holes and the dark surround, if there is one and it leaves enough to judge by."""
        return self.remember("dark", self._dark)

    def _dark(self) -> Array | None:
        bright = float(np.quantile(self.pixels[SPARSE], 0.9)) - self.black
        dark = ~self.live | (self.pixels - self.black < DARK * bright)
        return dark if DARK / 2 < dark.mean() < 1 - DARK else None

    @property
    def shape(self) -> Shape:
        return self.pixels.shape

    @property
    def half(self) -> Array:
        """The half spectrum. Never write to it."""
        return self.remember("half", lambda: transform(self.pixels))

    @property
    def periodogram(self) -> Periodogram:
        return self.remember("periodogram", lambda: Periodogram(self.pixels))

    @property
    def live(self) -> Array:
        """The pixels that can show interference: all but holes and saturated areas."""
        return self.remember("live", self._live)

    def _live(self) -> Array:
        live = np.ones(self.shape, bool) if self.holes is None else ~self.holes
        for limit in (self.pixels.min(), self.pixels.max()):
            at_limit = self.pixels == limit
            if np.count_nonzero(at_limit) >= SATURATED_SIDE**2:
                live &= ~ndimage.grey_opening(at_limit, (SATURATED_SIDE, SATURATED_SIDE))
        return live
