"""Lower painted bins to the background, for interference that no wave describes."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import fft

from ..parameters import Array
from ..threads import workers
from .ripples.model import REACHES, Ripple
from .spectra import bins
from .spectra.background import background, caution
from .spectra.periodogram import periodic_part

#: Bins are lowered in part from the first of these heights, and in full from the second.
#: Averaged over its neighbours, a bin of noise passes them now and then, and hardly ever.
HEIGHTS = (2.0, 4.0)
#: The length in bins from which a run of high bins is a streak.
STREAK = 32
#: It must also be this many times longer than its stroke is wide.
SLENDERNESS = 4
#: Lowering fades in between these cycles across the plane, since slower change is shading.
SHADING_CYCLES = (3, 6)
_NEIGHBOURS = np.array([0.25, 0.5, 0.25], np.float32)


def lowered(pixels: Array, painted: Array, waves: Sequence[Ripple]) -> Array:
    """A plane, already without its `waves`, less what stands above the background under paint.

    Each bin keeps the share of its power that the picture is expected to have: Wiener's rule.
    """
    rows, columns = bins.where(painted)
    strokes = bins.strokes(rows, columns, len(painted))
    # What is left round a wave that its fit explains is picture, unless it runs on as a streak.
    touches = partial(_near, strokes, rows, columns, pixels.shape)
    explained = touches([wave for wave in waves if wave.explained])
    explained &= ~touches([wave for wave in waves if not wave.explained])
    if (explained & ~_long(strokes, rows, columns, np.ones(len(rows), bool))).all():
        return pixels
    half = periodic_part(pixels)
    power = np.abs(half) ** 2
    local = bins.around(power, pixels.shape[1], rows, columns, 1) @ _NEIGHBOURS @ _NEIGHBOURS
    height = local / background(power, pixels.shape, ignore=painted)[rows, columns]
    cycles = np.hypot(np.minimum(rows, len(half) - rows), columns)
    height /= caution(cycles)
    share = np.interp(height, HEIGHTS, (0, 1)) * np.interp(cycles, SHADING_CYCLES, (0, 1))
    share *= 1 - 1 / np.maximum(height, 1)
    share[explained & ~_long(strokes, rows, columns, height > HEIGHTS[1])] = 0
    removed = np.zeros_like(half)
    removed[rows, columns] = half[rows, columns] * share
    result: Array = pixels - fft.irfft2(removed, pixels.shape, norm="forward", workers=workers())
    return result


def _near(
    strokes: Array, rows: Array, columns: Array, shape: bins.Shape, waves: Sequence[Ripple]
) -> Array:
    """Whether each bin's stroke touches one of the waves."""
    zone = bins.discs(np.array([wave.centre for wave in waves]), REACHES[-1], shape)
    inside = zone[(rows + shape[0] // 2) % shape[0], (columns + shape[1] // 2) % shape[1]]
    return np.isin(strokes, strokes[inside])


def _long(strokes: Array, rows: Array, columns: Array, chosen: Array) -> Array:
    """Whether, in each bin's stroke, the chosen bins run on far longer than the stroke is wide."""
    lengths = []
    for lines in (rows, columns):
        step = lines.max() + 1
        distinct = np.unique(strokes[chosen] * step + lines[chosen])
        lengths.append(np.bincount(distinct // step, minlength=strokes.max() + 1))
    length = np.maximum(*lengths)
    long: Array = ((length >= STREAK) & (length**2 > SLENDERNESS * np.bincount(strokes)))[strokes]
    return long
