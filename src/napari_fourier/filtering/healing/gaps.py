"""Pixels that do not show the wave: holes, and those clipped at the ends of the range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from ..parameters import Array
from .wave import Wave, carriers, draw, period_window

#: The number of pixel pairs, along each axis, from which amplitudes are first measured.
PAIRS = 20_000
#: The most that the share of clipped pixels, times the share of detail that is not wave, may be.
#: Beyond it lies a halftone, whose dots reach both limits and whose greys must stay.
MOST_DOUBT = 0.03


@dataclass(frozen=True, eq=False)
class Gaps:
    #: Holes, and clipped areas wider than the wave's period. These stay as they are.
    absent: Array
    #: Troughs and crests that the wave pushed out of range. These are rebuilt.
    troughs: Array
    crests: Array
    #: The plane as it would be if its range had no limits, if any pixel is to be rebuilt.
    unclipped: Array | None = None

    @classmethod
    def of(cls, pixels: Array, holes: Array | None, waves: Sequence[Wave]) -> Self | None:
        """The gaps in a standardised plane, if any, given a rough fit of its strongest waves."""
        none = np.zeros(pixels.shape, bool)
        only_holes = None if holes is None else cls(holes, none, none)
        low, high = _piled_up(pixels), _piled_up(-pixels)
        clipped = low | high
        if not clipped.any():
            return only_holes
        side = period_window(waves, pixels.shape) + 2
        absent = ndimage.grey_opening(low, (side, side)) | ndimage.grey_opening(high, (side, side))
        absent |= none if holes is None else holes
        gaps = cls(absent, low & ~absent, high & ~absent)
        waves, unexplained = _measured(pixels, ~(clipped | absent), waves)
        share = (clipped & ~absent).mean()
        if share > 0.8 or share * unexplained > MOST_DOUBT:
            return only_holes
        drawn = draw(waves, pixels.shape)
        unclipped = np.where(absent, pixels, gaps.filled(pixels - drawn, pixels) + drawn)
        return replace(gaps, unclipped=unclipped)

    def filled(self, picture: Array, pixels: Array) -> Array:
        """`picture`, which is `pixels` less the waves, with its gaps put right."""
        picture = np.where(self.absent, pixels, picture)
        if (clipped := self.troughs | self.crests).any():
            guess = _interpolated(picture, ~clipped)
            # A clipped pixel still says which side of the limit the truth was on.
            np.minimum(picture, guess, out=picture, where=self.troughs)
            np.maximum(picture, guess, out=picture, where=self.crests)
        return picture

    def finished(self, picture: Array, pixels: Array) -> Array:
        """`picture` with no guess beyond the limits, where it would show beside clipped areas."""
        limited = np.clip(picture, pixels.min(), pixels.max())
        return np.select([self.absent, self.troughs | self.crests], [pixels, limited], picture)


def _measured(pixels: Array, known: Array, waves: Sequence[Wave]) -> tuple[list[Wave], float]:
    """The waves with their full amplitudes, and the share of fine detail that they leave.

    Gaps hide part of a wave from the spectrum. Differences between known neighbours show all of
    it, and little of the picture.
    """
    centres = np.array([wave.centre for wave in waves])
    down, across = (carriers(n, centres[:, axis]) for axis, n in enumerate(pixels.shape))
    tones, differences = [], []
    for dy, dx in ((1, 0), (0, 1)):
        both = known[dy:, dx:] & known[: len(known) - dy, : known.shape[1] - dx]
        pairs = np.flatnonzero(both)
        if len(pairs) > PAIRS:  # at random, since a regular sample would alias with the wave
            pairs = pairs[np.random.default_rng(0).integers(len(pairs), size=PAIRS)]
        y, x = np.unravel_index(pairs, both.shape)
        tones.append(down[y + dy] * across[x + dx] - down[y] * across[x])
        differences.append(pixels[y + dy, x + dx] - pixels[y, x])
    design, data = 2 * np.vstack(tones).conj().view(float), np.hstack(differences)
    amplitudes = np.array([wave.amplitude for wave in waves], complex)
    parts = amplitudes.view(float)
    # Solving for the change leaves alone whatever the known pixels cannot show.
    parts += np.linalg.lstsq(design.T @ design, design.T @ (data - design @ parts), rcond=1e-5)[0]
    unexplained = (abs(data - design @ parts).sum() / abs(data).sum()) ** 2 if data.any() else 1
    return list(map(Wave, centres, amplitudes)), float(unexplained)


def _piled_up(pixels: Array) -> Array:
    """The pixels at the bottom of the range, if far more lie there than just above it."""
    bottom = pixels.min()
    count = np.count_nonzero(pixels == bottom)
    if count < max(pixels.size / 2000, 8) or count < np.count_nonzero(pixels < bottom + 0.01) / 2:
        return np.zeros(pixels.shape, bool)
    # One more 8-bit level, since resaving an image scatters its clipped pixels that far.
    clipped: Array = pixels <= bottom + 1 / 250
    return clipped


def _interpolated(values: Array, known: Array) -> Array:
    """A mean of the known values near each pixel, in which the nearest count for the most."""
    sums = []
    for part in (values * known, known.astype(np.float32)):
        wider = sum(share * ndimage.uniform_filter(part, n) for share, n in ((1e-2, 7), (1e-3, 21)))
        sums.append(ndimage.gaussian_filter(part, 0.7) + wider)
    mean: Array = (sums[0] + 1e-6 * values) / (sums[1] + 1e-6)
    return mean
