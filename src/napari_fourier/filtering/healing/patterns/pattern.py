"""What every family of patterns gives, and the weighting that they share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...parameters import Array
from ..peaks import Peak
from ..ripples.gaps import Gaps, piled_up
from ..spectra.background import ROUNDING
from ..spectra.standard import StandardPlane

#: Local variance is measured over a square of this many pixels a side.
NEIGHBOURHOOD = 5
#: No pixel counts as quieter than this share of the typical one, lest a few decide the whole fit.
QUIETEST = 0.1
#: With more doubt than this, a model does not describe what is there.
MOST_DOUBT = 2.0
#: Where a pattern all but hides the picture, that is divided by no less than this.
THINNEST_VEIL = 0.1


@dataclass(frozen=True, eq=False)
class Pattern:
    """A fitted pattern."""

    #: How it shows in the spectrum.
    peak: Peak
    #: The plane without it.
    rest: StandardPlane
    #: The worst of its tests, as a multiple of what interference may score.
    #: Up to 1 it behaves as interference does. Beyond that it may be part of the picture.
    doubt: float


@dataclass(frozen=True, eq=False)
class Clue:
    """A place in the spectrum that hints at a pattern. A clue is cheap, and its fit is not."""

    #: Tells this clue from the plane's others, so that its fit can be kept. None keeps nothing.
    name: Hashable
    #: The signed (row, column) bins that a painting must touch.
    bins: Array
    #: It is given the plane. Holding that would make a cycle, which would keep its memory.
    fit: Callable[[StandardPlane], Pattern | None]


def left_of(plane: StandardPlane, picture: Array) -> StandardPlane:
    """The plane as a fit leaves it. Pixels that the pattern pushed out of range are rebuilt."""
    troughs, crests = (piled_up(sign * plane.pixels) & plane.live for sign in (1, -1))
    if troughs.any() or crests.any():
        gaps = Gaps(~plane.live, troughs, crests, NEIGHBOURHOOD)
        picture = gaps.finished(gaps.filled(picture, plane.pixels), plane.pixels)
    return plane.holding(picture)


def quietness(detail: Array, live: Array) -> Array:
    """Weights of one over the local variance, so that edges and texture hardly count in a fit."""
    variance = ndimage.uniform_filter(detail * detail, NEIGHBOURHOOD)
    sample = variance[::7, ::7][live[::7, ::7]]
    typical = float(np.median(sample)) if sample.size else 0
    variance += QUIETEST * typical + ROUNDING * float(variance.mean()) + ROUNDING**2
    weights: Array = live / variance
    return weights
