"""The power that the picture alone would have at each bin."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from ...parameters import Array
from .bins import Shape

#: Ripple below this share of a plane's range is rounding error.
ROUNDING = 1e-6
#: Added to what is divided by, so that a blank plane gives 0 and no warning.
TINY = 1e-30
#: With fewer cycles than this across the plane, a picture's own layout makes peaks and ridges.
FEW_CYCLES = 16
#: A large spectrum is sampled at about this many bins along each axis.
SAMPLES = 384
#: Their logarithms are averaged over blocks of this side.
BLOCK_SIDE = 8
#: Ignored bins are inferred from blocks under a Gaussian of this many.
INFERENCE_REACH = 1.5
#: The typical level at a distance from zero frequency weighs as much as this share of free bins.
TYPICAL_WEIGHT = 0.02


def background(power: Array, shape: Shape, ignore: Array | None = None) -> Array:
    """A smooth estimate under a half spectrum's power, which peaks do not raise.

    Pictures fall off about as 1/f², so that slope is taken out first. The rest is averaged as
    a logarithm over blocks of samples. Bins in `ignore` are inferred from their neighbours.
    """
    floor = np.float32(ROUNDING**2 / np.prod(shape))
    rows, columns = fft.fftfreq(shape[0]), fft.rfftfreq(shape[1])
    lowest = 1 / max(shape)  # which keeps the slope above 0 at zero frequency
    slope = (rows[:, None] ** 2 + lowest**2).astype("f4") + (columns**2).astype("f4")
    sample = tuple(slice(None, None, max(1, n // SAMPLES)) for n in shape)
    level = np.log((power[sample] + floor) * slope[sample])
    side = max(BLOCK_SIDE, BLOCK_SIDE**2 // min(level.shape))  # longer in a thin spectrum
    counts = [max(1, n // side) for n in level.shape]
    blocks = block_means(level, counts)
    if ignore is not None:
        free = ~ignore[sample]
        blocks = _inferred(blocks, block_means(level * free, counts), block_means(free, counts))
    # Rows wrap round, so each end borrows a row of blocks from the other.
    blocks = np.pad(blocks, ((2, 2), (0, 0)), "wrap")
    blocks = ndimage.median_filter(blocks, 3)[1:-1]
    # The mean logarithm of an exponential variable falls short by Euler's constant.
    blocks = (blocks + np.euler_gamma).astype("f4")
    down, across = _spread(len(rows), counts[0], 1), _spread(len(columns), counts[1], 0)
    result: Array = np.exp(down @ blocks @ across.T)
    result /= slope
    return np.maximum(result, floor, out=result)


def caution(cycles: ArrayLike) -> Array:
    """How many times higher a bin must be to count, at this distance from zero frequency."""
    factor: Array = 1 + (FEW_CYCLES / np.maximum(cycles, 0.1)) ** 2
    return factor


def block_means(values: Array, counts: Sequence[int]) -> Array:
    """The means over a grid of nearly equal blocks, `counts` of them along the last two axes."""
    rows, columns = values.shape[-2:]
    means: Array = values @ _averaging(columns, counts[1]).T
    return means if counts[0] == rows else _averaging(rows, counts[0]) @ means


@lru_cache(maxsize=32)
def _averaging(size: int, count: int) -> Array:
    edges = np.arange(count + 1) * size // count
    inside = (np.arange(size) >= edges[:-1, None]) & (np.arange(size) < edges[1:, None])
    return (inside / np.diff(edges)[:, None]).astype(np.float32)


def _inferred(blocks: Array, free_part: Array, free_share: Array) -> Array:
    """Block levels with the ignored share of each taken from free bins nearby.

    Far from any free bin, the level is the typical one at that distance from zero frequency.
    """
    count = max(blocks.shape)
    rows, columns = ((np.arange(n) + 0.5) / n for n in blocks.shape)
    radius = np.hypot(np.minimum(rows, 1 - rows)[:, None], columns / 2)
    rings, ring = np.unique((radius * count).astype(int), return_inverse=True)
    typical = np.array([np.median(blocks[ring == i]) for i in range(len(rings))])[ring]
    excess, support = (
        ndimage.gaussian_filter(part, INFERENCE_REACH, mode=("wrap", "reflect"))
        for part in (free_part - typical * free_share, free_share + TYPICAL_WEIGHT)
    )
    levels: Array = free_part + (1 - free_share) * (typical + excess / support)
    return levels


@lru_cache(maxsize=8)
def _spread(size: int, count: int, margin: int) -> Array:
    """The matrix that interpolates linearly from the centres of `count` blocks to `size` bins."""
    knots = np.arange(count + 2 * margin)
    places = np.clip((np.arange(size) + 0.5) * count / size - 0.5 + margin, 0, knots[-1])
    weights: Array = np.maximum(0, 1 - np.abs(places[:, None] - knots)).astype("f4")
    return weights
