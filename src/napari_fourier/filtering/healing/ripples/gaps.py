"""Pixels that do not show the wave: holes, and those clipped at the ends of the range."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import ndimage

from ...parameters import Array
from .model import Ripple, carriers, draw, period_window

#: The number of pixel pairs, along each axis, from which amplitudes are first measured.
PAIRS = 20_000
#: The most that the share of clipped pixels, times the share of detail that is not wave, may be.
#: Beyond it lies a halftone, whose dots reach both limits and whose greys must stay.
MOST_DOUBT = 0.03
#: With a greater share of clipped pixels than this, too little is left to rebuild them from.
MOST_CLIPPED = 0.8
#: Pixels pile up at a limit if it holds at least this share of them, and at least this many.
PILE_SHARE, PILE_COUNT = 1 / 2000, 8
#: It must also hold half of those that lie within this share of the range of it.
NEAR_LIMIT = 0.01
#: Resaving an image scatters its clipped pixels this far: one 8-bit level.
SCATTER = 1 / 250
#: A clipped pixel is rebuilt from those under a Gaussian of this many pixels. A skirt of this
#: side and this weight reaches across broad gaps.
NEAREST, SKIRT_SIDE, SKIRT_WEIGHT = 0.7, 15, 0.01
#: The weight of the value that is used where no known pixel is in reach.
FALLBACK = 1e-6


@dataclass(frozen=True, eq=False)
class Gaps:
    #: Holes, and clipped areas wider than the wave's period. These stay as they are.
    absent: Array
    #: Troughs and crests that the wave pushed out of range. These are rebuilt.
    troughs: Array
    crests: Array
    #: The side of a square that holds more than a period of the waves.
    window: int
    #: The plane as it would be if its range had no limits, if any pixel is to be rebuilt.
    unclipped: Array | None = None

    @classmethod
    def of(cls, pixels: Array, holes: Array | None, waves: Sequence[Ripple]) -> Self | None:
        """The gaps in a standardised plane, if any, given a rough fit of its strongest waves."""
        side = period_window(waves, pixels.shape) + 2
        low, high = piled_up(pixels), piled_up(-pixels)
        clipped, none = low | high, np.zeros(pixels.shape, bool)
        only_holes = None if holes is None else cls(holes, none, none, side)
        if not clipped.any():
            return only_holes
        absent = ndimage.grey_opening(low, (side, side)) | ndimage.grey_opening(high, (side, side))
        absent |= none if holes is None else holes
        gaps = cls(absent, low & ~absent, high & ~absent, side)
        waves, unexplained = _measured(pixels, ~(clipped | absent), waves)
        share = (clipped & ~absent).mean()
        if share > MOST_CLIPPED or share * unexplained > MOST_DOUBT:
            return only_holes
        drawn = draw(waves, pixels.shape)
        unclipped = np.where(absent, pixels, gaps.filled(pixels - drawn, pixels) + drawn)
        return replace(gaps, unclipped=unclipped)

    def filled(self, picture: Array, pixels: Array) -> Array:
        """`picture`, which is `pixels` less the waves, with its gaps put right."""
        if self.absent.any():
            # A mean over several periods, so that absent pixels hold no trace of the waves.
            picture = filled_in(picture, self.absent, 2 * self.window + 1, pixels)
        if (clipped := self.troughs | self.crests).any():
            guess = _mean(picture, ~clipped, _nearest_first, picture)
            # A clipped pixel still says which side of the limit the truth was on.
            np.minimum(picture, guess, out=picture, where=self.troughs)
            np.maximum(picture, guess, out=picture, where=self.crests)
        return picture

    def finished(self, picture: Array, pixels: Array) -> Array:
        """`picture` with no guess beyond the limits, where it would show beside clipped areas."""
        limited = np.clip(picture, pixels.min(), pixels.max())
        return np.select([self.absent, self.troughs | self.crests], [pixels, limited], picture)


def _measured(pixels: Array, known: Array, waves: Sequence[Ripple]) -> tuple[list[Ripple], float]:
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
        tones.append(np.diff(down, dy, axis=0)[y] * np.diff(across, dx, axis=0)[x])
        differences.append(pixels[y + dy, x + dx] - pixels[y, x])
    # A column for the real part of each amplitude, and one for its imaginary part.
    design, data = 2 * np.vstack(tones).conj().view(float), np.hstack(differences)
    amplitudes = np.array([wave.amplitude for wave in waves], complex)
    parts = amplitudes.view(float)
    # Solving for the change leaves alone whatever the known pixels cannot show.
    parts += np.linalg.lstsq(design.T @ design, design.T @ (data - design @ parts), rcond=1e-5)[0]
    left, detail = abs(data - design @ parts).sum(), abs(data).sum()
    unexplained = (left / detail) ** 2 if detail else 1
    return list(map(Ripple, centres, amplitudes)), float(unexplained)


def piled_up(pixels: Array) -> Array:
    """The pixels at the bottom of the range, if far more lie there than just above it."""
    bottom = pixels.min()
    count = np.count_nonzero(pixels == bottom)
    near = np.count_nonzero(pixels < bottom + NEAR_LIMIT)
    if count < max(PILE_SHARE * pixels.size, PILE_COUNT, near / 2):
        return np.zeros(pixels.shape, bool)
    clipped: Array = pixels <= bottom + SCATTER
    return clipped


def filled_in(values: Array, absent: Array, side: int, otherwise: Array) -> Array:
    """The values, with each absent one replaced by the mean of the others in a square round it."""
    blur = partial(ndimage.uniform_filter, size=side)
    return np.where(absent, _mean(values, ~absent, blur, otherwise), values)


def _mean(values: Array, known: Array, blur: Callable[[Array], Array], otherwise: Array) -> Array:
    """The local mean of the known values, or `otherwise` where none is in reach."""
    support = blur(known.astype("f4")) + FALLBACK
    mean: Array = (blur(values * known) + FALLBACK * otherwise) / support
    return mean


def _nearest_first(values: Array) -> Array:
    skirt = SKIRT_WEIGHT * ndimage.uniform_filter(values, SKIRT_SIDE)
    return np.asarray(ndimage.gaussian_filter(values, NEAREST) + skirt)
