"""The spectrum of the stripes, read from the power that stands out near the axis.

It is a product: one curve across the stripes says how broad they are, and one along them how
long. Both are fitted on cells of the DCT that grow with frequency.
"""

from itertools import pairwise

import numpy as np
from scipy import fft

from ..parameters import Array
from .bands import BAND
from .local import TINY, box, ramp

#: Each cell is this many times wider than the last, along the stripes and across them.
GROWTH_ALONG, GROWTH_ACROSS = 1.6, 1.41
#: The first two cells across end at these frequencies. They hold shading, which is no evidence.
SHADING = (1 / 160, 1 / 40)
#: An image that is wider than this may have broader stripes, by the root of the ratio.
SHADING_WIDTH = 512
#: Stripes there are taken to be at most this much stronger than in the next two cells.
SHADING_EXCESS = 1.2
#: And shading with this many times their power, over so many bins, is surely the picture's.
SURPRISE, SURPRISE_BINS = 4, 5
#: Stripes lie within the first slope from the axis. From there to the second is picture alone.
STRIPE_SLOPE, PICTURE_SLOPE = 0.21, 0.84
#: Above this frequency along the stripes, too, all is picture.
SHORTEST = 0.3 / BAND
#: A picture may have this many times more power on the axis than beside it.
ALLOWANCE = 2.0
#: No place counts for more than this many times that quantile of a cell's power.
OUTLIER, USUAL = 4, 0.75
#: Stripes span the image when the second cell along them falls to this share of the first.
SPANNING = (0.1, 0.04)
#: Then so many cells next to the axis show what the picture puts on it.
NEIGHBOURS = 3
#: Below this frequency, stripes that span the image are easily confused with its objects.
BROAD = 0.05
#: Turns of fitting each curve while the other is held.
ROUNDS = 6


class Cells:
    """The DCT of the bands, cut into cells."""

    def __init__(self, bands: int, columns: int) -> None:
        bins = 2 * columns * min(SHADING_WIDTH / columns, 1) ** 0.5
        first, second = max(round(bins * SHADING[0]), 2), max(round(bins * SHADING[1]), 4)
        #: The bins at which cells start and end.
        self.rows = _edges([0, 1, 2], GROWTH_ALONG, bands)
        self.columns = _edges([0, first, second], GROWTH_ACROSS, columns)
        self.counts = np.outer(np.diff(self.rows), np.diff(self.columns))
        along, across = ((e[:-1] + e[1:] - 1) / (4 * e[-1]) for e in (self.rows, self.columns))
        #: Each cell's middle, in cycles per pixel.
        self.along, self.across = along[:, None] / BAND, across

    def powers(self, coefficients: Array) -> Array:
        """Each cell's mean power, with and without what comes from a few places like a horizon."""
        powers = np.empty((2, *self.counts.shape))
        for column, (left, right) in enumerate(pairwise(self.columns)):
            by_place = fft.idct(coefficients[:, left:right], norm="ortho") ** 2
            for row, (top, bottom) in enumerate(pairwise(self.rows)):
                cell = by_place[top:bottom].ravel()
                rank = int(USUAL * cell.size)
                usual = np.partition(cell, rank)[rank]  # far quicker than np.quantile
                powers[:, row, column] = cell.mean(), np.minimum(cell, OUTLIER * usual).mean()
        return powers

    def spread(self, table: Array) -> Array:
        """One value for each cell, as one for each bin."""
        wide = np.repeat(table.astype(np.float32), np.diff(self.columns), axis=1)
        return np.repeat(wide, np.diff(self.rows), axis=0)


def fit_prior(
    seen: Array, precision: Array, evenness: float, allowance: float
) -> tuple[Array, float]:
    """Fit |seen|² ≈ allowance · picture + length · breadth.

    `seen` is the DCT of the bands, and `precision` the weight of each of its columns.
    `evenness` is 1 for a picture of even texture, and falls as objects and flat areas make it up.

    It gives the variance of each coefficient in the units of the weights, with rows of 0 left off,
    and a number from 0 for streaks that start and fade to 1 for stripes that span the image.
    """
    cells, whitened = Cells(*seen.shape), seen * np.sqrt(precision)
    power, typical = cells.powers(whitened)
    picture = _picture_power(power, cells)
    weight = np.add.reduceat(precision, cells.columns[:-1]) / np.diff(cells.columns)
    length, breadth = _factors(typical, picture, weight, cells, allowance)
    spanning = ramp(length[1], SPANNING)

    # Next to the axis, all but the drift of spanning stripes is picture. As much lies on the axis.
    near = slice(1, NEIGHBOURS + 1)
    beside_axis = np.mean(power[near] - np.outer(length[near], power[0]), axis=0)
    picture[0] = np.maximum(picture[0], spanning * beside_axis)
    on_axis = _tamed(np.maximum(power[0] - allowance * picture[0], 0) / weight)
    breadth += spanning * (on_axis - breadth)

    rows = cells.rows[np.count_nonzero(length)]
    variance, picture = cells.spread(np.outer(length, breadth))[:rows], cells.spread(picture)[:rows]
    across = np.arange(seen.shape[1]) / (2 * seen.shape[1])
    variance *= 1 - spanning * (1 - evenness) / (1 + (across / BROAD) ** 2)
    variance[:, 0] = 0  # differences across say nothing of it

    broadest = slice(cells.columns[1])
    found = box(whitened[:rows, broadest] ** 2, (1, SURPRISE_BINS))
    unexplained = found - SURPRISE * variance[:, broadest] * precision[broadest]
    picture[:, broadest] = np.maximum(picture[:, broadest], unexplained)
    return variance / picture, spanning


def _edges(first: list[int], growth: float, count: int) -> Array:
    edges = list(first)
    while edges[-1] * growth**1.5 < count:
        edges.append(max(edges[-1] + 1, int(edges[-1] * growth)))
    return np.array([edge for edge in edges if edge < count] + [count])


def _picture_power(power: Array, cells: Cells) -> Array:
    """The picture's power in each cell, from the same ring further from the axis."""
    along, across = cells.along, cells.across
    octaves = np.log2(np.hypot(along, across))
    beside = along > np.minimum(STRIPE_SLOPE * across, SHORTEST)
    beside &= along < PICTURE_SLOPE * across
    nearness = np.exp(-(((octaves[..., None] - octaves[beside]) / 0.5) ** 2)) + 1e-30
    nearness *= cells.counts[beside]
    level = nearness @ power[beside] / nearness.sum(axis=-1)
    return np.asarray(level + 1e-6 * power.mean() + TINY)  # a drawing may have no power there


def _factors(
    power: Array, picture: Array, weight: Array, cells: Cells, allowance: float
) -> tuple[Array, Array]:
    """Fit the variance as length · breadth, in turns, by Fisher scoring. Length falls from 1."""
    count = cells.counts * (cells.along <= STRIPE_SLOPE * cells.across)
    excess, visibility = power / picture - allowance, weight / picture
    evidence = np.arange(len(weight)) >= len(SHADING)
    breadth = np.maximum(excess[0], 0) / visibility[0]
    length = np.maximum(excess * evidence * (count > 0), 0).sum(axis=1)
    length /= length[0] + TINY

    def regress(on: Array, axis: int) -> Array:
        trust = count / (allowance + np.outer(length, breadth) * visibility) ** 2
        information = np.sum(trust * on * on, axis=axis) + TINY**2
        return np.asarray(np.maximum(np.sum(trust * on * excess, axis=axis) / information, 0))

    for _ in range(ROUNDS):
        length = np.minimum.accumulate(regress(visibility * breadth * evidence, axis=1))
        breadth = _tamed(regress(visibility * length[:, None], axis=0))
    return np.r_[1, length[1:] / (length[0] + TINY)], breadth * length[0]


def _tamed(breadth: Array) -> Array:
    """With the cells of shading brought into line with the next two."""
    shading, beyond = np.split(breadth, [len(SHADING)])
    shading[:] = np.clip(shading[-1], beyond[:2].min(), SHADING_EXCESS * beyond[:2].mean())
    return breadth
