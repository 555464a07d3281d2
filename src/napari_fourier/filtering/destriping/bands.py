"""The canvas boiled down to bands of a few rows, within which a stripe hardly changes.

All that the fit needs of the pixels is the mean and the scatter of their differences in each
band. So the pixels are read once, and the rounds work on an eighth as many numbers.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..parameters import Array
from ..threads import side_by_side
from .local import TINY, across, binned, box, energy, median_across, weighted_mean

#: Rows to a band.
BAND = 8
#: Columns are compared at these distances. The longer ones pin down broad stripes.
LAGS = (1, 3, 12)
#: Bands that are read at a time, so that they stay in the cache.
STRIP = 8
#: Columns over which scatter is averaged.
SCATTER_WIDTH = 5
#: No patch is taken to scatter less than this share of the median.
QUIETEST = 0.05
#: An edge is a step that outlasts a median over this many columns, and so many bands...
EDGE_WIDTH, EDGE_BANDS = 31, 5
#: ...and is this many times higher than the stripes round it, and than those at this percentile.
EDGE_HEIGHT, EDGE_PERCENTILE = 3, 90
#: How abruptly a step turns from a stripe into an edge as it grows.
EDGE_SHARPNESS = 8
#: The window, in bands and columns, of a region.
REGION = (9, 31)
#: The strongest stripes are those of the region at this percentile, by its median difference.
STRONGEST = 99.7
#: A difference this many times theirs is more likely a feature of the picture.
IMPLAUSIBLE = 3.5
#: No difference adds more than this many times theirs to the energy of a region...
MOST_COUNTED = 2
#: ...and that is raised by this share of its mean, so that no region is ruled out.
REGION_FLOOR = 0.02


@dataclass(frozen=True)
class Differences:
    """Between columns that lie `lag` apart, for each band."""

    lag: int
    mean: Array
    #: Their variance within the band, which is the picture's and not the stripes'.
    scatter: Array
    #: From 1 down to 0 where pixels are missing or a real feature lies between the columns.
    trust: Array

    @cached_property
    def lasting(self) -> Array:
        """The size of what is left when they are averaged along the stripes."""
        weights, along = self.trust / self.scatter, (REGION[0], 1)
        total, count = box(weights * self.mean, along), box(weights, along)
        return np.asarray(np.abs(total) / np.maximum(count, TINY))

    @cached_property
    def strongest(self) -> float:
        """Their usual size where stripes are thickest. A lone pole or wire does not count."""
        every = REGION[0] // 2  # neighbouring bands say the same
        trust = self.trust[::every] + 1e-4
        usual = median_across(self.lasting[::every], REGION[1])
        usual = weighted_mean(usual, trust, (3, REGION[1]))
        return float(np.percentile(usual[trust > trust.max() / 2], STRONGEST))

    def doubted(self, no_edge: Array) -> Self:
        """With less trust in those that cross an edge, or are too large to be stripes."""
        between = sliding_window_view(no_edge, self.mean.shape[1], axis=1)
        rest = replace(self, trust=self.trust * between.min(axis=1))
        # On a drawing, most differences may be exactly 0.
        limit = IMPLAUSIBLE * max(rest.strongest, float(rest.lasting.mean())) + TINY
        excess = np.minimum(energy(self.mean, (1, 3)) / limit**2, 1e3)
        return replace(self, trust=rest.trust / (1 + excess**2))


@dataclass(frozen=True)
class Bands:
    differences: list[Differences]
    #: 1 where a band lies on valid pixels and 0 where not.
    inside: Array
    #: The mean of each band and column.
    means: Array
    #: The usual variance of a difference.
    noise: float

    @classmethod
    def of(cls, canvas: Array, valid: Array) -> Self:
        count = fft.next_fast_len(-(-len(canvas) // BAND), real=True)
        if missing := count * BAND - len(canvas):
            below = ((0, missing), (0, 0))
            canvas, valid = np.pad(canvas, below, "symmetric"), np.pad(valid, below)
        lags = [lag for lag in LAGS if 2 * lag <= canvas.shape[1]]
        moments = [_moments(canvas, valid, lag) for lag in lags]

        _, scatter, share = moments[0]
        known = scatter[share > 0]
        noise = float(np.median(known) + 1e-4 * known.mean()) if known.size else 0.0
        differences = [
            Differences(lag, mean, scatter + QUIETEST * noise + TINY, share)
            for lag, (mean, scatter, share) in zip(lags, moments, strict=True)
        ]
        return cls(differences, binned(valid, BAND), binned(canvas, BAND), noise)

    def less(self, picture: Array) -> Self:
        """Without a part that is known to be the picture's."""
        differences = [
            replace(known, mean=(known.mean - across(picture, known.lag)) * (known.trust > 0))
            for known in self.differences
        ]
        return replace(self, differences=differences, means=self.means - picture)

    def doubted(self) -> Self:
        """With less trust in real edges, and in whatever else is too large to be stripes."""
        no_edge = _no_edge(self.means, self.noise)
        differences = side_by_side(lambda known: known.doubted(no_edge), self.differences)
        return replace(self, differences=differences)

    @cached_property
    def regional(self) -> Array:
        """The energy of the stripes' differences, region by region."""
        nearest = self.differences[0]
        size = np.minimum(nearest.lasting, MOST_COUNTED * nearest.strongest)
        trust = nearest.trust + 1e-4
        regional = weighted_mean(size, trust, REGION) ** 2
        regional += REGION_FLOOR * np.average(regional, weights=trust) + TINY
        return np.pad(regional, ((0, 0), (0, 1)), "edge")


def to_rows(banded: Array, numbers: Array) -> Array:
    """One value for each band, interpolated to the rows of these numbers, or held beyond them."""
    position = np.clip((numbers - (BAND - 1) / 2) / BAND, 0, len(banded) - 1)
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
    usual = median_across(stripes, 2 * EDGE_WIDTH - 1)
    usual = np.maximum(usual, np.percentile(usual[::4, ::4], EDGE_PERCENTILE))
    height = step / (EDGE_HEIGHT * usual + (noise / 2) ** 0.5 + TINY)
    return np.asarray(1 / (1 + np.minimum(height, 10) ** EDGE_SHARPNESS))
