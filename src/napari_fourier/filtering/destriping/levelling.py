"""Scan lines that jump or drift for good, levelled by the median of their differences.

Here scan lines are rows. Nothing tells such a jump from a real edge that is just as straight, so
this is done only when asked.
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy import ndimage

from ..findings import Finding
from ..parameters import Array
from .local import TINY, box, steepest_step
from .scaled import Scaled

JUMPS = "Jumps between scan lines"
#: About how many columns are read.
SAMPLE = 512
#: Steps are left out where their mean over so many rows and columns is this many times the usual.
FLANK, STEEPER = (3, 9), 3
#: The sample's tilt and bow are a polynomial of this degree, and stay.
DEGREE = 3
#: A jump is this many times the step at this percentile, beyond the median of so many rows.
JUMP, USUAL, TREND_ROWS = 4, 80, 31
#: It is for good if it outlasts a median over this many rows.
LASTING_ROWS = 15


def level(scaled: Scaled, angle: float, drifting: bool) -> list[Finding]:
    """Take their jumps off the lines of this angle, and perhaps their drift, in place."""
    image, valid = scaled.along(angle)
    steps = _steps(image, valid)
    if np.isnan(steps).all():
        return []
    # The flanks of particles would drag the medians their way.
    flanks = np.abs(box(np.nan_to_num(steps - _medians(steps)[:, None]), FLANK))
    steps[flanks > STEEPER * np.median(flanks[np.isfinite(steps)])] = np.nan
    jumps, drift = _split(_medians(steps))
    # A rough picture leaves a drift of its own, but not the same one in each half of the rows.
    left, right = (_split(_medians(half))[1] for half in np.array_split(steps, 2, axis=1))
    agreed = max(1 - np.var((left - right) / 2) / (np.var(drift) + TINY**2), 0)
    levels = jumps - jumps.mean() + drifting * agreed * drift
    if np.abs(levels).max() <= scaled.negligible:
        return []
    image -= levels[:, None]
    return [Finding(JUMPS, "removed", angle=angle, amplitude=float(levels.std()))]


def highest_jump(image: Array, valid: Array) -> float:
    """The height of the largest jump that lasts and is steeper than the picture, or 0."""
    jumps, _ = _split(_medians(_steps(image, valid)))
    height = float(np.abs(np.diff(ndimage.median_filter(jumps, LASTING_ROWS))).max())
    return height if height > steepest_step(image) else 0.0


def _steps(image: Array, valid: Array) -> Array:
    """From each row to the next. NaN where either is not valid."""
    columns = np.flatnonzero(valid.any(axis=0))
    columns = columns[:: max(len(columns) // SAMPLE, 1)]
    return np.diff(np.where(valid[:, columns], image[:, columns], np.nan), axis=0)


def _medians(steps: Array) -> Array:
    known = np.flatnonzero(np.isfinite(steps).any(axis=1))
    if not known.size:
        return np.zeros(len(steps))
    found = np.nanmedian(steps[known], axis=1)
    # Rows with nothing to go by follow the slope, and not their neighbours' jumps.
    medians = np.interp(np.arange(len(steps)), known, ndimage.median_filter(found, TREND_ROWS))
    medians[known] = found
    return np.asarray(medians)


def _split(steps: Array) -> tuple[Array, Array]:
    """For each row, the sum of the jumps so far, and that of the other steps less tilt and bow."""
    beyond = steps - ndimage.median_filter(steps, TREND_ROWS)
    jumps = np.where(np.abs(beyond) > JUMP * np.percentile(np.abs(beyond), USUAL), beyond, 0)
    jumped, drift = np.cumsum(np.pad([jumps, steps - jumps], ((0, 0), (1, 0))), axis=1)
    rows = np.arange(len(drift))
    return jumped, drift - Polynomial.fit(rows, drift, DEGREE)(rows)
