"""Beads, stars and hot pixels, whose glare fills the spectrum and hides a faint ripple."""

import numpy as np
from scipy import ndimage

from ..parameters import Array
from .ripples.gaps import filled_in
from .spectra.standard import StandardPlane

#: About this many rows are looked at, to see whether there is any glare.
SAMPLE_ROWS = 32
#: A pixel is glaring if it lies this many times the span of the quartiles beyond them.
FENCE = 3
#: Glare matters if it raises the power of the fine detail this many times.
LOUDNESS = 20
#: A glaring pixel is replaced by the mean of the others in a square of this side.
FILL_SIDE = 15
#: With a greater share of glaring pixels than this, too little is left to fit.
MOST_GLARE = 0.5


def dimmed(plane: StandardPlane) -> StandardPlane | None:
    """The plane with holes in place of its glare, if it has any."""
    return plane.remember("dimmed", lambda: _dimmed(plane.source, plane.holes))


def _dimmed(pixels: Array, holes: Array | None) -> StandardPlane | None:
    sample = pixels[:: max(1, len(pixels) // SAMPLE_ROWS)].astype(float).ravel()
    ranked = np.sort(sample[::3])
    lower, middle, upper = (ranked[quarter * len(ranked) // 4] for quarter in (1, 2, 3))
    span = upper - lower
    low, high = lower - FENCE * span, upper + FENCE * span
    farthest = max(float(pixels.max()) - high, low - float(pixels.min()))
    if not span or farthest <= 0:
        return None
    loud, quiet = (abs(np.diff(values)) / farthest for values in (sample, sample.clip(low, high)))
    # A lone hot pixel can lie outside the sample, and still outweigh all the others.
    if max(np.mean(loud**2), 1 / pixels.size) <= LOUDNESS * np.mean(quiet**2):
        return None
    glaring = ndimage.maximum_filter((pixels < low) | (pixels > high), 3)
    if glaring.mean() > MOST_GLARE:
        return None
    calm = filled_in(pixels - middle, glaring, FILL_SIDE, np.zeros(1))
    return StandardPlane.of(middle + calm, glaring if holes is None else glaring | holes)
