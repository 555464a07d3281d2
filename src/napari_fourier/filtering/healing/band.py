"""A patch of the spectrum round one peak, seen as a small complex image.

In that image, the view, a steady wave is nearly constant, and the picture is noise that is loud
at edges and faint in smooth areas. Every fit works there, so its cost does not grow with the plane.
"""

import numpy as np
from scipy import ndimage

from ..parameters import Array
from . import bins
from .background import ROUNDING, block_means
from .wave import Wave

#: The side of a patch in bins, and so of a view in cells.
SIDE = 64


def cells(shape: bins.Shape) -> list[int]:
    return [min(n, SIDE) for n in shape]


def coverage(absent: Array | None) -> Array | None:
    """The share of each cell in which a wave can be seen."""
    return None if absent is None else 1 - block_means(absent, cells(absent.shape))


class Axis:
    """One axis of a band. All that a band does is separable."""

    def __init__(self, size: int, centre: float, *, whiten: bool) -> None:
        count = min(size, SIDE)
        offsets = np.arange(count) - count // 2
        self.size, self.middle = size, round(centre)
        self.bins = self.middle + offsets
        #: Where each cell lies, from −0.5 to 0.5.
        self.places = (np.arange(count) + 0.5) / count - 0.5
        self.gain = np.ones(count)
        if count < size:  # a taper keeps each edge's ringing out of the smooth areas
            self.gain = np.sin(np.pi * np.minimum(1 - 2 * abs(offsets) / (count + 1), 0.5)) ** 2
        if whiten:  # the picture is far louder on the side towards zero frequency
            own = max(abs(np.sin(np.pi * centre / size)), ROUNDING)
            self.gain *= np.minimum(abs(np.sin(np.pi * self.bins / size)) / own, 1)
        self._inverse = np.exp(2j * np.pi * np.outer(self.places + 0.5 - 0.5 / size, offsets))
        #: The matrix from bins to cells.
        self.view = self._inverse * self.gain
        twins = (-self.bins - self.bins[0]) % size
        #: The bins whose twins are in the patch too, and those twins.
        self.paired = np.flatnonzero(twins < count)
        self.twins = twins[self.paired]

    def tones(self, frequencies: Array) -> Array:
        """The exact spectrum of a tone at each frequency, as columns: Dirichlet kernels."""
        gap = frequencies - self.bins[:, None]
        spectra: Array = np.sinc(gap) / np.sinc(gap / self.size) * self._shift(self.bins[:, None])
        return spectra

    def modulation(self, frequency: float) -> Array:
        """The matrix from an envelope's cells to the spectrum of a carrier under it."""
        carrier = np.exp(2j * np.pi * (frequency - self.middle) * self.places)
        matrix: Array = self._inverse.conj().T * carrier * self._shift(self.middle) / len(carrier)
        return matrix

    def _shift(self, frequencies: Array | int) -> Array:
        return np.exp(-1j * np.pi * np.asarray(frequencies) * (1 - 1 / self.size))


class Band:
    """The bins round `centre`. `cover` is the plane's `coverage`."""

    def __init__(self, shape: bins.Shape, centre: Array, cover: Array | None = None) -> None:
        self.shape, self.cover = shape, cover
        steep = np.argmax(abs(bins.signed(centre, shape) / shape)) if centre.any() else None
        self.down, self.across = (
            Axis(shape[i], centre[i], whiten=bool(i == steep)) for i in (0, 1)
        )

    @property
    def holds_twin(self) -> bool:
        return bool(len(self.down.paired) and len(self.across.paired))

    def view(self, patch: Array) -> Array:
        seen: Array = self.down.view @ patch @ self.across.view.T
        return seen

    def look(self, half: Array) -> Array:
        """The view of a half spectrum, made up for the share of each cell that is absent."""
        seen = self.view(bins.read(half, self.shape[1], self.down.bins[:, None], self.across.bins))
        return seen if self.cover is None else seen / np.maximum(self.cover, 0.2)

    def subtract(self, half: Array, patch: Array) -> None:
        """Take a wave's patch out of a half spectrum, in place, as far as the wave can be seen."""
        if self.cover is not None:
            down, across = (axis.modulation(axis.middle) for axis in (self.down, self.across))
            envelope = down.conj().T @ patch @ across.conj() * patch.size
            patch = down @ (envelope * self.cover) @ across.T
        bins.subtract(half, self.shape[1], self.down.bins, self.across.bins, patch)

    def envelope(self, wave: Wave) -> Array:
        """A wave's amplitude and drift in each cell."""
        down, across = (
            np.exp(2j * np.pi * np.outer(axis.places, offsets))
            for axis, offsets in zip((self.down, self.across), wave.offsets, strict=True)
        )
        envelope: Array = down @ wave.tones @ across.T
        return envelope

    def modulated(self, wave: Wave, envelopes: Array) -> Array:
        """The patch of a wave's carrier, or of its guide, under each envelope."""
        if wave.guide is not None:
            envelopes = envelopes * self.envelope(wave.guide)
        down, across = self.down.modulation(wave.centre[0]), self.across.modulation(wave.centre[1])
        patches: Array = down @ envelopes @ across.T
        return patches

    def patch(self, wave: Wave, shades: Array | None = None) -> Array:
        """A wave's spectrum, less its twin. `shades` are the powers of brightness, by cell."""
        down, across = self.down.tones(wave.frequencies(0)), self.across.tones(wave.frequencies(1))
        patch: Array = down @ wave.tones @ across.T
        if shades is not None and len(wave.gains):
            envelope = np.tensordot(wave.gains, shades[: len(wave.gains)], 1)
            patch += self.modulated(wave, envelope)
        return patch

    def render(self, patch: Array) -> Array:
        """The view of a patch together with its twin, which is close by near Nyquist."""
        if self.holds_twin:
            twin = patch[..., self.down.twins[:, None], self.across.twins].conj()
            patch = patch.copy()
            patch[..., self.down.paired[:, None], self.across.paired] += twin
        return self.view(patch)

    def weights(self, rest: Array) -> Array:
        """How far to trust each cell: the inverse of the local variance of what is unexplained.

        They are scaled so that a weighted sum of squares is a negative log-likelihood.
        """
        trust = np.ones(rest.shape) if self.cover is None else self.cover**2
        variance, support = (
            ndimage.gaussian_filter(part, 1.2) for part in (trust * abs(rest) ** 2, trust + 1e-6)
        )
        variance /= support
        # A few cells that happen to be silent must not decide the whole fit.
        typical = np.median(variance[trust >= trust.mean() / 2])
        variance += 0.05 * typical + 1e-4 * variance.mean() + ROUNDING**2
        # Filtering leaves fewer independent values than there are cells.
        independent = np.mean(self.down.gain**2) * np.mean(self.across.gain**2)
        weights: Array = trust / variance
        mean_square = np.sum(weights * abs(rest) ** 2) / (trust.sum() + 1e-6)
        weights *= independent / max(mean_square, 0.3)
        return weights
