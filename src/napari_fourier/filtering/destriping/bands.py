"""The canvas boiled down to bands of a few rows, within which a stripe hardly changes.

All that the fit needs of the pixels is the mean and the scatter of their differences in each
band. So the pixels are read once, and the rounds work on an eighth as many numbers.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage

from ..parameters import Array
from ..threads import side_by_side
from .local import TINY, across, binned, box, energy, median_across, weighted_mean

#: Rows to a band.
BAND = 8
#: Columns are compared at these distances. The longer ones pin down broad stripes.
LAGS = (1, 3, 12)
#: Rows that are read at a time, so that they stay in the cache.
STRIP = 8 * BAND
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
class Bands:
    #: For each of LAGS, band and column but the last, the mean difference to one so much further.
    steps: Array
    #: Its variance within the band, which is the picture's and not the stripes'.
    scatter: Array
    #: From 1 down to 0 where pixels are missing or a real feature lies between the columns.
    trust: Array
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
        strips = [slice(top, top + STRIP) for top in range(0, len(canvas), STRIP)]
        moments = side_by_side(lambda s: [_moments(canvas[s], valid[s], n) for n in LAGS], strips)
        steps, scatter, share = np.concatenate(moments, axis=2).swapaxes(0, 1)[..., :-1].copy()
        known = scatter[0, share[0] > 0]
        noise = float(np.median(known) + 1e-4 * known.mean()) if known.size else 0.0
        scatter += QUIETEST * noise + TINY
        return cls(steps, scatter, share, binned(valid, BAND), binned(canvas, BAND), noise)

    def less(self, part: Array) -> Self:
        """Without a part that is known."""
        steps = (self.steps - differences(part)) * (self.trust > 0)
        return replace(self, steps=steps, means=self.means - part)

    def doubted(self) -> Self:
        """With less trust in real edges, and in whatever else is too large to be stripes."""
        no_edge = _no_edge(self.means, self.noise)

        def doubt(index: int) -> Array:
            span = LAGS[index] + 1
            between = ndimage.minimum_filter1d(no_edge, span, origin=-(span // 2))
            trust = self.trust[index] * between[:, :-1]
            lasting, strongest = _sizes(self.steps[index], self.scatter[index], trust)
            # On a drawing, most differences may be exactly 0.
            limit = IMPLAUSIBLE * max(strongest, float(lasting.mean())) + TINY
            excess = np.minimum(energy(self.steps[index], (1, 3)) / limit**2, 1e3)
            return np.asarray(trust / (1 + excess**2))

        return replace(self, trust=np.array(side_by_side(doubt, range(len(LAGS)))))

    @cached_property
    def regional(self) -> Array:
        """The energy of the stripes' differences, region by region."""
        lasting, strongest = _sizes(self.steps[0], self.scatter[0], self.trust[0])
        trust = self.trust[0] + 1e-4
        regional = weighted_mean(np.minimum(lasting, MOST_COUNTED * strongest), trust, REGION) ** 2
        regional += REGION_FLOOR * np.average(regional, weights=trust) + TINY
        return np.pad(regional, ((0, 0), (0, 1)), "edge")


def differences(values: Array) -> Array:
    """At each of LAGS, laid out as `Bands.steps`. They are 0 where they would leave the canvas."""
    steps = np.zeros((len(LAGS), len(values), values.shape[1] - 1), values.dtype)
    for each, lag in zip(steps, LAGS, strict=True):
        further = values[:, lag:]
        np.subtract(further, values[:, :-lag], out=each[:, : further.shape[1]])
    return steps


def gathered(steps: Array) -> Array:
    """The transpose of `differences`."""
    total = np.zeros((*steps.shape[1:-1], steps.shape[-1] + 1), steps.dtype)
    for each, lag in zip(steps, LAGS, strict=True):
        within = each[..., : total[..., lag:].shape[-1]]
        total[..., lag:] += within
        total[..., :-lag] -= within
    return total


def to_rows(banded: Array, numbers: Array) -> Array:
    """One value for each band, interpolated to the rows of these numbers, or held beyond them."""
    position = np.clip((numbers - (BAND - 1) / 2) / BAND, 0, len(banded) - 1)
    above = np.minimum(position.astype(int), len(banded) - 2)
    rows = np.diff(banded, axis=0)[above]
    rows *= (position - above).astype(np.float32)[:, None]
    rows += banded[above]
    return np.asarray(rows)


def _moments(rows: Array, valid: Array, lag: int) -> tuple[Array, Array, Array]:
    """Each band's mean difference, their variance, and the share of them that is valid."""
    known = (valid & np.roll(valid, -lag, axis=1)).astype(np.float32)
    known[:, -lag:] = 0
    steps = (np.roll(rows, -lag, axis=1) - rows) * known
    share = binned(known, BAND)
    mean = binned(steps, BAND) / (share + TINY)
    steps -= known * np.repeat(mean, BAND, axis=0)
    squares, count = (box(part, (1, SCATTER_WIDTH)) for part in (binned(steps**2, BAND), share))
    return mean, np.maximum(squares, 0) / np.maximum(count, 1 / BAND), share


def _sizes(steps: Array, scatter: Array, trust: Array) -> tuple[Array, float]:
    """What is left of steps when averaged along the stripes, and its size where they are thickest.

    A lone pole or wire does not count for the latter.
    """
    weights, along = trust / scatter, (REGION[0], 1)
    lasting = np.abs(box(weights * steps, along)) / np.maximum(box(weights, along), TINY)
    every = REGION[0] // 2  # neighbouring bands say the same
    trust = trust[::every] + 1e-4
    usual = weighted_mean(median_across(lasting[::every], REGION[1]), trust, (3, REGION[1]))
    return lasting, float(np.percentile(usual[trust > trust.max() / 2], STRONGEST))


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
