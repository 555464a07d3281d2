"""Where a plane's spectrum stands above its background."""

import numpy as np
from scipy import fft

from ..parameters import Array
from ..threads import workers
from . import bins
from .background import background

#: A summit is the highest bin within this many. Closer waves are fitted as one that beats.
SUMMIT_REACH = 3
#: Sidebands are looked for within this many bins of a summit.
SIDEBAND_REACH = 16
#: An axis with fewer pixels than this gets no window, and no frequencies between its bins.
SHORTEST = 4
#: At most this many summits are looked at, the highest first, which bounds the time taken.
MOST_SUMMITS = 400


def standardised(pixels: Array) -> tuple[Array, float]:
    """The plane as float32 with a range of 1 about 0, so that no power overflows; and its range."""
    low, high = float(pixels.min()), float(pixels.max())
    scale = high - low or 1.0
    exact = np.result_type(pixels.dtype, np.float32)
    standard = np.subtract(pixels, low / 2 + high / 2, dtype=exact, order="C")
    standard /= scale
    standard = standard.astype(np.float32, copy=False)
    standard -= standard.mean()
    return standard, scale


def transform(pixels: Array) -> Array:
    """The half spectrum, scaled so that a wave of amplitude 2 on one bin has height 1."""
    half: Array = fft.rfft2(pixels, norm="forward", workers=workers())
    return half


class Survey:
    """A standardised plane's power under a Hann window, which keeps peaks from leaking."""

    def __init__(self, pixels: Array) -> None:
        self.shape = pixels.shape
        windowed = pixels * _hann(self.shape[0])[:, None]
        windowed *= _hann(self.shape[1])
        self.power = np.abs(transform(windowed))
        self.power *= self.power
        #: Power over background. Where there is only picture, it is exponential with mean 1.
        self.height = self.power / background(self.power, self.shape)

    def summits(self, candidates: Array) -> Array:
        """The (row, column) of each summit in a mask, one of each twin pair, highest first."""
        rows, columns = bins.where(candidates)
        own_column = 2 * columns % self.shape[1] == 0
        keep = ~own_column | (rows <= self.shape[0] // 2)
        keep &= (rows > 0) | (columns > 0)
        for reach in (1, SUMMIT_REACH):  # the small square rules most out cheaply
            rows, columns = rows[keep], columns[keep]
            near = bins.around(self.power, self.shape[1], rows, columns, reach)
            # Twins within one column can differ by rounding.
            keep = self.power[rows, columns] >= 0.9999 * near.max(axis=(1, 2))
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

    def prominence(self, summit: Array) -> float:
        """How many times higher a summit is than any ridge that it lies on.

        A straight edge makes a ridge through zero frequency, and scan lines one along an axis.
        """
        radial = np.arctan2(*bins.signed(summit, self.shape))
        steps = np.r_[-12:-2, 3:13][:, None]
        ridge = 0.0
        for angle in (radial, 0, np.pi / 2):
            line = np.rint(summit + steps * [np.sin(angle), np.cos(angle)]).astype(int)
            line = line[bins.separation(line, summit, self.shape) > 2]
            if len(line):
                typical = np.median(bins.read(self.height, self.shape[1], line[:, 0], line[:, 1]))
                ridge = max(ridge, float(typical) / np.log(2))
        return float(self.height[summit[0], summit[1]]) / max(ridge, 1)

    def sidebands(self, summits: Array) -> Array:
        """Which summits look like the modulation of a much higher one nearby.

        Modulation is symmetric, so there is a like summit on the far side of the carrier.
        """
        power = self.power[tuple(summits.T)]
        found = np.zeros(len(summits), bool)
        for sign in (1, -1):
            gaps = np.rint(bins.signed(sign * summits - summits[:, None], self.shape)).astype(int)
            near = np.linalg.norm(gaps, axis=-1) < SIDEBAND_REACH
            side, carrier = np.nonzero(near & (power > 4 * power[:, None]))
            opposite = summits[side] + 2 * gaps[side, carrier]
            far = bins.around(self.power, self.shape[1], opposite[:, 0], opposite[:, 1], 1)
            found[side[far.max(axis=(1, 2)) > power[side] / 4]] = True
        return found

    def extent(self, summit: Array, limit: int) -> int:
        """The distance from a summit at which the spectrum is back at its background."""
        steps = np.arange(-limit, limit + 1)
        ring = np.rint(np.hypot(steps[:, None], steps))
        near = bins.around(self.height, self.shape[1], summit[0], summit[1], limit)
        return next((r for r in range(2, limit) if np.median(near[ring == r]) < 2), limit)


def chance_height(count: int) -> float:
    """The height that the highest of `count` bins of noise passes one time in fifty."""
    return float(np.log(50 * max(count, 1)))


def _hann(size: int) -> Array:
    if size < SHORTEST:
        return np.ones(size, np.float32)
    return (2 * np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
