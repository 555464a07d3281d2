"""The spectrum of the stripes, read from the power that stands out near the axis.

It is a product: one curve across the stripes says how broad they are, and one along them how
long. Both are fitted on cells of the DCT that grow with frequency.
"""

from dataclasses import dataclass

import numpy as np

from ..parameters import Array
from .bands import BAND
from .local import TINY, ramp

#: Each cell is this many times wider than the last, along the stripes and across them.
GROWTH_ALONG, GROWTH_ACROSS = 1.6, 1.41
#: The first two cells across end at these frequencies. They hold shading, which is no evidence.
SHADING = (1 / 160, 1 / 40)
#: Stripes there are taken to be at most this much stronger than in the next two cells.
SHADING_EXCESS = 1.5
#: Stripes lie within the first slope from the axis. From there to the second is picture alone.
STRIPE_SLOPE, PICTURE_SLOPE = 0.21, 0.84
#: Above this frequency along the stripes, too, all is picture.
SHORTEST = 0.3 / BAND
#: A picture may have this many times more power on the axis than beside it.
ALLOWANCE = 2.0
#: Standard errors by which a cell along the stripes must stand out, from doubtful to sure.
SIGNIFICANT = (1.5, 2.5)
#: Stripes span the image when the second cell along them falls to this share of the first.
SPANNING = (0.12, 0.05)
#: Below this frequency, stripes that span the image are easily confused with its objects.
BROAD = 0.05
ROUNDS = 6


@dataclass(frozen=True)
class Prior:
    #: The variance of each DCT coefficient, in the units of the weights. Rows of 0 are left off.
    variance: Array
    #: From 0 for streaks that start and fade, to 1 for stripes that span the image.
    spanning: float


def fit_prior(seen: Array, precision: Array, evenness: float, allowance: float) -> Prior:
    """Fit |seen|² ≈ allowance · picture + along · across.

    `seen` is the DCT of the bands, and `precision` the weight of each of its columns.
    `evenness` is 1 for a picture of even texture, and falls as objects and flat areas make it up.
    """
    bands, columns = seen.shape
    shading = [max(round(2 * columns * f), least) for f, least in zip(SHADING, (2, 4), strict=True)]
    edges_along = _edges([0, 1, 2], GROWTH_ALONG, bands)
    edges_across = _edges([0, *shading], GROWTH_ACROSS, columns)
    along = np.arange(bands)[:, None] / (2 * bands * BAND)
    across = np.arange(columns) / (2 * columns)

    def by_cell(values: Array) -> Array:
        sums = np.add.reduceat(values, edges_across[:-1], axis=1).astype(float)
        return np.add.reduceat(sums, edges_along[:-1], axis=0)

    power = seen * seen * precision
    picture = _picture_power(power, along, across)
    near_axis = ((along <= STRIPE_SLOPE * across) & (across > 0)).astype(np.float32)
    count = by_cell(near_axis)
    near_axis /= picture
    excess = by_cell(near_axis * power) / np.maximum(count, 1) - allowance
    visibility = by_cell(near_axis * precision) / np.maximum(count, 1)
    length, breadth = _factors(excess, visibility, count, allowance)

    spanning = ramp(length[1] / (length[0] + TINY), SPANNING)
    length = np.trim_zeros(np.repeat(length, np.diff(edges_along)), "b")
    breadth = np.repeat(breadth, np.diff(edges_across))
    breadth *= 1 - spanning * (1 - evenness**3) / (1 + (across / BROAD) ** 2)
    breadth[0] = 0  # differences across say nothing of it
    variance = np.outer(length, breadth) / picture[: len(length)]
    return Prior(variance.astype(np.float32), spanning)


def _edges(first: list[int], growth: float, count: int) -> Array:
    edges = list(first)
    while edges[-1] * growth**1.5 < count:
        edges.append(max(edges[-1] + 1, int(edges[-1] * growth)))
    return np.array([edge for edge in edges if edge < count] + [count])


def _picture_power(power: Array, along: Array, across: Array) -> Array:
    """The picture's power at each frequency, from the same ring further from the axis."""
    squared = along.astype(np.float32) ** 2 + across.astype(np.float32) ** 2
    octaves = np.log2(np.maximum(squared / np.float32(SHADING[0] ** 2), 1)) / 2
    beside = along > np.minimum(STRIPE_SLOPE * across, SHORTEST)
    beside &= along < PICTURE_SLOPE * across
    rings = (2 * octaves[beside]).astype(int)
    count = np.bincount(rings)
    filled = count >= min(4, count.max())
    middle = np.bincount(rings, octaves[beside])[filled] / count[filled]
    level = np.bincount(rings, power[beside])[filled] / count[filled]
    level += 1e-6 * power.mean() + TINY  # a drawing may have no power at all there
    return np.asarray(np.exp(np.interp(octaves, middle, np.log(level)).astype(np.float32)))


def _factors(
    excess: Array, visibility: Array, count: Array, allowance: float
) -> tuple[Array, Array]:
    """Fit excess ≈ visibility · length · breadth, one factor at a time, by Fisher scoring."""
    evidence = np.arange(excess.shape[1]) >= len(SHADING)
    breadth = np.maximum(excess[0], 0) / (visibility[0] + TINY)
    length = np.maximum(excess[:, evidence], 0).sum(axis=1)
    length /= length[0] + TINY

    def regress(on: Array, axis: int) -> tuple[Array, Array]:
        weight = count / (allowance + np.outer(length, breadth) * visibility) ** 2
        information = np.sum(weight * on * on, axis=axis) + TINY**2
        return np.sum(weight * on * excess, axis=axis) / information, np.sqrt(2 / information)

    for _ in range(ROUNDS):
        length, error = regress(visibility * breadth * evidence, axis=1)
        length[1:] *= [ramp(score, SIGNIFICANT) for score in (length / error)[1:]]
        length = np.minimum.accumulate(np.maximum(length, 0))
        breadth = np.maximum(regress(visibility * length[:, None], axis=0)[0], 0)
        beyond = breadth[evidence][:2]
        breadth[~evidence] = np.clip(breadth[1], beyond.min(), SHADING_EXCESS * beyond.mean())
    return length, breadth
