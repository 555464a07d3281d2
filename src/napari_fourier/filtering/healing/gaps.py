"""Pixels that do not show the wave: holes, and those clipped at the ends of the range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from ..parameters import Array
from .wave import Wave, carriers, draw

#: The number of pixel pairs, along each axis, from which amplitudes are first measured.
PAIRS = 20_000


@dataclass(frozen=True, eq=False)
class Gaps:
    #: Holes, and clipped areas wider than the wave's period. These stay as they are.
    absent: Array
    #: Troughs and crests that the wave pushed out of range. These are rebuilt.
    troughs: Array
    crests: Array

    @classmethod
    def of(cls, pixels: Array, holes: Array | None, period: float) -> Self | None:
        """The gaps in a standardised plane, or None if it has none."""
        low, high = _piled_up(pixels), _piled_up(-pixels)
        share = (np.count_nonzero(low) + np.count_nonzero(high)) / pixels.size
        # A plane with hardly any other values is a two-level drawing, and not clipped.
        if not 0 < share < 0.8:
            none = np.zeros(pixels.shape, bool)
            return None if holes is None else cls(holes, none, none)
        side = int(period / 2) * 2 + 3
        absent = np.zeros(pixels.shape, bool) if holes is None else holes.copy()
        for clipped in (low, high):
            if clipped.any():
                absent |= ndimage.grey_opening(clipped, (side, side))
        return cls(absent, low & ~absent, high & ~absent)

    @property
    def known(self) -> Array:
        known: Array = ~(self.absent | self.troughs | self.crests)
        return known

    @property
    def clipped(self) -> bool:
        return bool(self.troughs.any() or self.crests.any())

    def unclipped(self, pixels: Array, waves: Sequence[Wave]) -> Array:
        """The plane as it would be if its range had no limits, from a rough fit of its waves."""
        drawn = draw(self._measured(pixels - draw(waves, pixels.shape), waves), pixels.shape)
        return np.where(self.absent, pixels, self.filled(pixels - drawn, pixels) + drawn)

    def _measured(self, rest: Array, waves: Sequence[Wave]) -> list[Wave]:
        """Steady waves, corrected by what remains of them in `rest` at the known pixels.

        Gaps hide part of a wave from the spectrum. Differences between known neighbours show
        all of it, and little of the picture.
        """
        centres = np.array([wave.centre for wave in waves])
        down, across = (carriers(n, centres[:, axis]) for axis, n in enumerate(rest.shape))
        known, tones, steps = self.known, [], []
        for dy, dx in ((1, 0), (0, 1)):
            both = known[dy:, dx:] & known[: len(known) - dy, : known.shape[1] - dx]
            pairs = np.flatnonzero(both)
            if len(pairs) > PAIRS:  # at random, since a regular sample would alias with the wave
                pairs = pairs[np.random.default_rng(0).integers(len(pairs), size=PAIRS)]
            y, x = np.unravel_index(pairs, both.shape)
            tones.append(down[y + dy] * across[x + dx] - down[y] * across[x])
            steps.append(rest[y + dy, x + dx] - rest[y, x])
        design = 2 * np.vstack(tones).conj().view(float)
        changes = np.linalg.lstsq(design.T @ design, design.T @ np.hstack(steps), rcond=1e-5)[0]
        pairs_of = zip(waves, changes.view(complex), strict=True)
        return [Wave(wave.centre, wave.amplitude + change) for wave, change in pairs_of]

    def filled(self, picture: Array, pixels: Array) -> Array:
        """`picture`, which is `pixels` less the waves, with its gaps put right."""
        picture = np.where(self.absent, pixels, picture)
        if not self.clipped:
            return picture
        guess = _interpolated(picture, ~(self.troughs | self.crests))
        # A clipped pixel still says which side of the limit the truth was on.
        np.minimum(picture, guess, out=picture, where=self.troughs)
        np.maximum(picture, guess, out=picture, where=self.crests)
        return picture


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
