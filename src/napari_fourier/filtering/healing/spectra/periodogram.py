"""Where a plane's spectrum stands above its background."""

from functools import cached_property

import numpy as np
from scipy import fft

from ...parameters import Array
from ...threads import workers
from . import bins
from .background import background

#: A summit is the highest bin within this many. Closer waves count as one that beats.
SUMMIT_REACH = 3
#: A wave's power in all bins of a periodogram, over that in its highest.
HANN_SPREAD = 2.25
#: An axis with fewer pixels than this gets no window, and no frequencies between its bins.
SHORTEST = 4
#: At most this many summits are looked at, the highest first, which bounds the time taken.
MOST_SUMMITS = 400
#: A ridge is measured up to this many bins from a summit.
RIDGE_REACH = 12
#: A peak ends where half of the bins round it are below this height, or else this many bins out.
BACKGROUND_HEIGHT, WIDEST_PEAK = 2, 32
#: Twins within one column can differ by this share, from rounding.
TWIN_ROUNDING = 1e-4
#: Noise passes the height of chance one time in this many.
RARITY = 50
#: With fewer pixels, healing is mostly the interpreter's work, and a second thread only slows it.
THREADED_FROM = 1 << 19

_STEPS = np.arange(-WIDEST_PEAK, WIDEST_PEAK + 1)
_RINGS = np.rint(np.hypot(_STEPS[:, None], _STEPS)).astype(int).ravel()


def transform(pixels: Array) -> Array:
    """The half spectrum, scaled so that a wave of amplitude 2 on one bin has height 1."""
    threads = workers() if pixels.size >= THREADED_FROM else 1
    half: Array = fft.rfft2(pixels, norm="forward", workers=threads)
    return half


class Periodogram:
    """A standardised plane's power under a Hann window, which keeps peaks from leaking."""

    def __init__(self, pixels: Array) -> None:
        self.shape = pixels.shape
        windowed = pixels * _hann(self.shape[0])[:, None]
        windowed *= _hann(self.shape[1])
        self.power = np.abs(transform(windowed))
        self.power *= self.power
        #: Power over background. Where there is only picture, it is exponential with mean 1.
        self.height = self.power / background(self.power, self.shape)
        #: The height that noise seldom reaches anywhere in it.
        self.chance = chance_height(self.height.size)

    @cached_property
    def highest(self) -> Array:
        """The summits that stand higher than chance allows, highest first."""
        return self.summits(self.height > self.chance)

    def cycles(self, summits: Array) -> Array:
        """The distance of each from zero frequency."""
        return np.asarray(np.linalg.norm(bins.signed(summits, self.shape), axis=-1))

    def height_at(self, summits: Array) -> Array:
        heights: Array = self.height[summits[..., 0], summits[..., 1]]
        return heights

    def summits(self, candidates: Array) -> Array:
        """The (row, column) of each summit in a mask, one of each twin pair, highest first."""
        rows, columns = bins.where(candidates)
        own_column = 2 * columns % self.shape[1] == 0
        keep = ~own_column | (rows <= self.shape[0] // 2)
        keep &= (rows > 0) | (columns > 0)
        for reach in (1, SUMMIT_REACH):  # the small square rules most out cheaply
            rows, columns = rows[keep], columns[keep]
            near = bins.around(self.power, self.shape[1], rows, columns, reach)
            keep = self.power[rows, columns] >= (1 - TWIN_ROUNDING) * near.max(axis=(1, 2))
        found = np.column_stack([rows, columns])[keep]
        found = found[np.argsort(-self.power[tuple(found.T)], kind="stable")[:MOST_SUMMITS]]
        # A wave midway between two bins makes both of them summits.
        close = bins.separation(found[:, None], found, self.shape) < 2
        distinct: Array = found[~np.tril(close, -1).any(axis=1)]
        return distinct

    def centres(self, summits: Array) -> Array:
        """The summits' signed places between the bins. This is exact for a lone steady wave."""
        near = np.sqrt(bins.around(self.power, self.shape[1], summits[..., 0], summits[..., 1], 1))
        lines = np.stack([near[..., 1], near[..., 1, :]], axis=-2).astype(float)
        shift = (lines @ [-2, 0, 2]) / (lines @ [1, 2, 1] + np.finfo(float).tiny)
        shift *= np.array(self.shape) >= SHORTEST
        return bins.signed(summits + np.clip(shift, -0.5, 0.5), self.shape)

    def prominence(self, summits: Array) -> Array:
        """How many times higher each summit is than any ridge that it lies on.

        A straight edge makes a ridge through zero frequency, and scan lines one along an axis.
        """
        radial = np.arctan2(*bins.signed(summits, self.shape).T)
        angles = np.column_stack([radial, 0 * radial, 0 * radial + np.pi / 2])
        directions = np.stack([np.sin(angles), np.cos(angles)], axis=-1)[:, :, None]
        steps = np.outer((-1, 1), np.arange(SUMMIT_REACH, RIDGE_REACH + 1)).reshape(-1, 1)
        lines = np.rint(summits[:, None, None] + steps * directions).astype(int)
        heights = bins.read(self.height, self.shape[1], lines[..., 0], lines[..., 1])
        # In a small spectrum a line comes round to the summit or its twin, which must not count.
        clear = bins.separation(lines, summits[:, None, None], self.shape) > SUMMIT_REACH - 1
        ranked, count = np.sort(np.where(clear, heights, np.inf)), clear.sum(axis=-1, keepdims=True)
        middle = np.dstack([(count - 1) // 2, count // 2])
        medians = np.take_along_axis(ranked, middle, -1).mean(axis=-1)
        # The median of an exponential variable is its mean times the logarithm of 2.
        ridges = np.where(clear.any(axis=-1), medians, 0).max(axis=1) / np.log(2)
        prominence: Array = self.height_at(summits) / np.maximum(ridges, 1)
        return prominence

    def extent(self, summit: Array) -> int:
        """The distance from a summit at which the spectrum is back at its background."""
        heights = bins.around(self.height, self.shape[1], summit[0], summit[1], WIDEST_PEAK)
        back = 2 * np.bincount(_RINGS, heights.ravel() < BACKGROUND_HEIGHT) >= np.bincount(_RINGS)
        return next((radius for radius in range(2, WIDEST_PEAK) if back[radius]), WIDEST_PEAK)


def chance_height(count: int) -> float:
    """The height that the highest of `count` bins of noise seldom passes."""
    return float(np.log(RARITY * max(count, 1)))


def _hann(size: int) -> Array:
    if size < SHORTEST:
        return np.ones(size, np.float32)
    return np.asarray(2 * np.sin(np.pi * np.arange(size) / size) ** 2, np.float32)
