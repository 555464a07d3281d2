"""The canvas boiled down to bands of a few rows, within which a stripe hardly changes.

All that the fit needs of the pixels is the mean and the scatter of their differences in each
band. So the pixels are read once, and the rounds work on an eighth as many numbers.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from ..parameters import Array
from ..threads import side_by_side
from .local import TINY, across, binned, box, median_across

#: Rows to a band.
BAND = 8
#: Columns are compared at these distances. The longer ones pin down broad stripes.
LAGS = (1, 4, 16)
#: Bands that are read at a time, so that they stay in the cache.
STRIP = 8
#: Columns over which scatter is averaged.
SCATTER_WIDTH = 5
#: No patch is taken to scatter less than this share of the median.
QUIETEST = 0.05
#: An edge is a step that outlasts a median over this many columns, and so many bands...
EDGE_WIDTH, EDGE_BANDS = 31, 5
#: ...and is this many times higher than the stripes round it.
EDGE_HEIGHT = 3
#: How abruptly a step turns from a stripe into an edge as it grows.
EDGE_SHARPNESS = 8


@dataclass(frozen=True)
class Differences:
    """Between columns that lie `lag` apart, for each band."""

    lag: int
    mean: Array
    #: Their variance within the band, which is the picture's and not the stripes'.
    scatter: Array
    #: From 1 down to 0 where pixels are missing or a real edge lies between the columns.
    trust: Array


@dataclass(frozen=True)
class Bands:
    differences: tuple[Differences, ...]
    #: 1 where a band lies on valid pixels and 0 where not.
    inside: Array
    #: The same, but also 0 on real edges that run along the stripes.
    clear: Array

    @classmethod
    def of(cls, canvas: Array, valid: Array) -> Self:
        count = fft.next_fast_len(-(-len(canvas) // BAND), real=True)
        below = ((0, count * BAND - len(canvas)), (0, 0))
        canvas, valid = np.pad(canvas, below, "symmetric"), np.pad(valid, below)
        inside = binned(valid, BAND)
        lags = [lag for lag in LAGS if 2 * lag <= canvas.shape[1]]
        moments = [_moments(canvas, valid, lag) for lag in lags]

        _, scatter, share = moments[0]
        known = scatter[share > 0]
        noise = float(np.median(known) + 1e-4 * known.mean()) if known.size else 0.0
        no_edge = _no_edge(binned(canvas, BAND), noise)
        differences = (
            Differences(lag, mean, scatter + QUIETEST * noise + TINY, share * _least(no_edge, lag))
            for lag, (mean, scatter, share) in zip(lags, moments, strict=True)
        )
        return cls(tuple(differences), inside, inside * no_edge)


def to_rows(banded: Array, height: int) -> Array:
    """One value for each band, interpolated to one for each of `height` rows."""
    position = np.clip((np.arange(height) - (BAND - 1) / 2) / BAND, 0, len(banded) - 1)
    above = np.minimum(position.astype(int), len(banded) - 2)
    rows = np.diff(banded, axis=0)[above]
    rows *= (position - above).astype(np.float32)[:, None]
    rows += banded[above]
    return np.asarray(rows)


def _moments(canvas: Array, valid: Array, lag: int) -> tuple[Array, ...]:
    """Each band's mean difference, their variance, and the share of them that is valid."""

    def read(top: int) -> tuple[Array, Array, Array]:
        rows = slice(top, top + STRIP * BAND)
        known = (valid[rows, lag:] & valid[rows, :-lag]).astype(np.float32)
        steps = across(canvas[rows], lag) * known
        share = binned(known, BAND)
        mean = binned(steps, BAND) / (share + TINY)
        steps -= known * np.repeat(mean, BAND, axis=0)
        squares, count = (box(part, (1, SCATTER_WIDTH)) for part in (binned(steps**2, BAND), share))
        return mean, np.maximum(squares, 0) / np.maximum(count, 1 / BAND), share

    strips = side_by_side(read, range(0, len(canvas), STRIP * BAND))
    return tuple(np.concatenate(parts) for parts in zip(*strips, strict=True))


def _no_edge(means: Array, noise: float) -> Array:
    """About 0 on real steps that run along the stripes, and 1 elsewhere."""
    means = box(means, (EDGE_BANDS, 1))
    ground = median_across(means, EDGE_WIDTH)
    step = np.pad(np.abs(across(ground, 4)), ((0, 0), (2, 2)))
    stripes = np.abs(means - ground)
    usual = np.maximum(median_across(stripes, 2 * EDGE_WIDTH - 1), np.median(stripes))
    height = step / (EDGE_HEIGHT * usual + (noise / 2) ** 0.5 + TINY)
    return np.asarray(1 / (1 + np.minimum(height, 10) ** EDGE_SHARPNESS))


def _least(values: Array, lag: int) -> Array:
    """The least value from each column to the one `lag` further on."""
    least = values[:, lag:].copy()
    for offset in range(lag):
        np.minimum(least, values[:, offset : offset - lag], out=least)
    return least
