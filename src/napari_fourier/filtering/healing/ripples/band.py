"""A patch of the spectrum round one peak, seen as a small complex image.

In that image, the view, a steady wave is nearly constant, and the picture is noise that is loud
at edges and faint in smooth areas. Every fit works there, so its cost does not grow with the plane.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...parameters import Array
from ..spectra import bins
from ..spectra.background import ROUNDING, block_means
from .model import Ripple

#: The side of a patch in bins, and so of a view in cells.
SIDE = 64
#: Local variance is measured under a Gaussian of this many cells.
LOCAL = 1.2
#: No cell counts as quieter than these shares of the typical one and of the mean, lest a few
#: that happen to be silent decide the whole fit.
QUIETEST_TYPICAL, QUIETEST_MEAN = 0.05, 1e-4
#: The typical variance is taken from one cell in so many.
SAMPLED = 7
#: Weights are scaled up by no more than one over this, when next to nothing is unexplained.
LEAST_MISFIT = 0.3
#: A cell is made up for what is absent from it as if it kept at least this share.
LEAST_COVER = 0.2
#: Tones are moved by this many bins, which float32 cannot see, so that none gives 0 / 0.
OFF_BIN = np.pi * 1e-8


def cells(shape: bins.Shape) -> list[int]:
    return [min(n, SIDE) for n in shape]


def coverage(absent: Array | None) -> Array | None:
    """The share of each cell in which a wave can be seen."""
    return None if absent is None else 1 - block_means(absent, cells(absent.shape))


def local_mean(view: Array) -> Array:
    """A real view, blurred. For so few cells, a matrix product is the quickest way."""
    blurred: Array = _blur(view.shape[0]) @ view @ _blur(view.shape[1]).T
    return blurred


@lru_cache(maxsize=8)
def _blur(count: int) -> Array:
    return ndimage.gaussian_filter1d(np.eye(count, dtype=np.float32), LOCAL, axis=0)


@lru_cache(maxsize=8)
def _layout(size: int) -> tuple[Array, Array]:
    """The offsets of a band's bins along an axis, and the matrix that takes them to its cells."""
    count = min(size, SIDE)
    offsets = np.arange(count) - count // 2
    places = (np.arange(count) + 0.5) / count - 0.5 / size
    inverse = np.exp(2j * np.pi * np.outer(places, offsets))
    if count < size:  # a taper keeps each edge's ringing out of the smooth areas
        inward = 1 - 2 * abs(offsets) / (count + 1)
        inverse *= np.sin(np.pi * np.minimum(inward, 0.5)) ** 2
    return offsets, inverse.astype(np.complex64)


class Axis:
    """One axis of a band. All that a band does is separable."""

    def __init__(self, size: int, centre: float, *, whiten: bool) -> None:
        #: `viewer` is the matrix from its bins to its cells.
        offsets, self.viewer = _layout(size)
        self.size, self.bins = size, round(centre) + offsets
        # This turn of each bin moves phases from the first pixel to the middle.
        self._shifts = np.exp(-1j * np.pi * (1 - 1 / size) * self.bins[:, None])
        if whiten:  # the picture is far louder on the side towards zero frequency
            own = max(abs(np.sin(np.pi * centre / size)), ROUNDING)
            gain = np.minimum(abs(np.sin(np.pi / size * self.bins)) / own, 1)
            self.viewer = self.viewer * gain.astype(np.float32)
        #: The share of white noise's power that reaches the cells.
        self.passed = np.vdot(self.viewer[0], self.viewer[0]).real / len(offsets)

    def tones(self, frequencies: Array) -> Array:
        """The exact spectrum of a tone at each frequency, as columns: Dirichlet kernels."""
        angle = np.pi * (frequencies + OFF_BIN - self.bins[:, None])
        kernels = np.sin(angle) / (self.size * np.sin(angle / self.size))
        return np.asarray(kernels * self._shifts, np.complex64)


class Band:
    """The bins round a centre. `cover` is the plane's `coverage`."""

    def __init__(self, shape: bins.Shape, centre: Array, cover: Array | None = None) -> None:
        self.shape = shape
        self.cover = np.ones(cells(shape), np.float32) if cover is None else cover
        steepest = np.argmax(abs(np.sin(np.pi * centre / shape))) if centre.any() else None
        self.down, self.across = (Axis(shape[i], centre[i], whiten=i == steepest) for i in (0, 1))
        #: The weight of each cell, if all of the picture is treated alike.
        self.trust = self.cover**2
        self._trust_around = local_mean(self.trust + ROUNDING)
        self._sample = np.flatnonzero(self.trust >= self.trust.mean() / 2)[::SAMPLED]

    def look(self, half: Array) -> Array:
        """The view of a half spectrum, made up for the share of each cell that is absent."""
        patch = bins.read(half, self.shape[1], self.down.bins[:, None], self.across.bins)
        seen: Array = self.down.viewer @ patch @ self.across.viewer.T
        seen *= 1 / np.maximum(self.cover, LEAST_COVER)
        return seen

    def patch(self, wave: Ripple) -> Array:
        """The spectrum of a wave's steady part, less its twin."""
        down, across = self.down.tones(wave.centre[:1]), self.across.tones(wave.centre[1:])
        patch: Array = np.complex64(wave.amplitude) * down * across.T
        return patch

    def patch_of(self, view: Array) -> Array:
        """The patch that gives a view, for the bins near the middle, which the taper spares."""
        patch: Array = self.down.viewer.conj().T @ view @ self.across.viewer.conj() / view.size
        return patch

    def subtract(self, half: Array, patch: Array) -> None:
        """Take a wave's patch out of a half spectrum, in place, as far as the wave can be seen."""
        seen = patch * self.cover.mean()
        bins.subtract(half, self.shape[1], self.down.bins, self.across.bins, seen)

    def weights(self, rest: Array) -> Array:
        """How far to trust each cell: the inverse of the local variance of what is unexplained.

        They are scaled so that a weighted sum of squares is a negative log-likelihood.
        """
        misfit = np.square(abs(rest))
        variance = local_mean(self.trust * misfit) / self._trust_around
        typical = np.sort(variance.take(self._sample))[len(self._sample) // 2]
        variance += QUIETEST_TYPICAL * typical + QUIETEST_MEAN * variance.mean() + ROUNDING**2
        weights: Array = self.trust / variance
        mean_misfit = np.vdot(weights, misfit) / (self.trust.sum() + ROUNDING)
        # Filtering leaves fewer independent values than there are cells.
        weights *= self.down.passed * self.across.passed / max(mean_misfit, LEAST_MISFIT)
        return weights
