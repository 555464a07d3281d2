"""Lower painted bins to the background, for streaks that no wave describes."""

import numpy as np
from scipy import fft, spatial

from ..analysis.spectrum import smooth_part
from ..parameters import Array
from ..threads import workers
from .ripples.model import Ripple
from .spectra import bins
from .spectra.background import background, caution
from .spectra.periodogram import HANN_SPREAD, RIDGE_REACH, transform
from .spectra.standard import StandardPlane
from .verdict import faintest

#: A dab is done with if steady waves have this share of the power round them.
EXPLAINED = 0.4
#: Bins are lowered in part from the first of these heights, and in full from the second.
#: Averaged over its neighbours, a bin of noise passes them now and then, and hardly ever.
HEIGHTS = (2.0, 4.0)
#: A stroke is along a streak from this length in bins, if it is this many times longer than wide.
STREAK, SLENDERNESS = 32, 4
#: Lowering fades in between these cycles across the plane, since slower change is shading.
SHADING_CYCLES = (3, 6)
_NEIGHBOURS = np.array([0.25, 0.5, 0.25], np.float32)


def unexplained(plane: StandardPlane, painted: Array, waves: list[Ripple]) -> Array:
    """The paint, less the dabs that hold little but steady waves. What is left there is picture."""
    if not waves or waves[0].restless:
        return painted
    rows, columns = bins.where(painted)
    strokes = bins.strokes(rows, columns, len(painted))
    power, centres = plane.periodogram.power[rows, columns], np.array([w.centre for w in waves])
    summits = np.rint(np.vstack([centres, -centres])) % plane.shape
    tree = spatial.KDTree(summits, boxsize=np.array(plane.shape))
    distance, nearest = tree.query(np.column_stack([rows, columns]))
    fitted = np.array([-np.inf if w.restless else abs(w.amplitude) ** 2 for w in waves] * 2)
    own = np.bincount(strokes, np.where(distance == 0, HANN_SPREAD * fitted[nearest], 0))
    done = own > EXPLAINED * np.bincount(strokes, power * (distance <= RIDGE_REACH))
    done |= 2 * np.sqrt(np.bincount(strokes, power)) < faintest(plane)
    left = np.zeros_like(painted)
    left[rows, columns] = ~done[strokes] | _long(strokes, rows, columns)
    return left


def lowered(pixels: Array, painted: Array) -> Array:
    """A plane less what stands above the background under a half spectrum's long strokes.

    Each bin keeps the share of its power that the picture is expected to have: Wiener's rule.
    """
    rows, columns = bins.where(painted)
    long = _long(bins.strokes(rows, columns, len(painted)), rows, columns)
    if not long.any():
        return pixels
    rows, columns = rows[long], columns[long]
    # The jumps between opposite borders put a cross in the spectrum, which is no streak.
    half = transform(pixels)
    half -= smooth_part(pixels, half.dtype)[:, : half.shape[1]] / pixels.size
    half[0, 0] = 0
    power = np.abs(half) ** 2
    local = bins.around(power, pixels.shape[1], rows, columns, 1) @ _NEIGHBOURS @ _NEIGHBOURS
    height = local / background(power, pixels.shape, ignore=painted)[rows, columns]
    cycles = np.hypot(np.minimum(rows, len(half) - rows), columns)
    height /= caution(cycles)
    share = np.interp(height, HEIGHTS, (0, 1)) * np.interp(cycles, SHADING_CYCLES, (0, 1))
    share *= 1 - 1 / np.maximum(height, 1)
    removed = np.zeros_like(half)
    removed[rows, columns] = half[rows, columns] * share
    result: Array = pixels - fft.irfft2(removed, pixels.shape, norm="forward", workers=workers())
    return result


def _long(strokes: Array, rows: Array, columns: Array) -> Array:
    """Whether each bin's stroke is far longer than it is wide."""
    lengths = []
    for lines in (rows, columns):
        step = lines.max() + 1
        lengths.append(np.bincount(np.unique(strokes * step + lines) // step))
    length = np.maximum(*lengths)
    long: Array = ((length >= STREAK) & (length**2 > SLENDERNESS * np.bincount(strokes)))[strokes]
    return long
