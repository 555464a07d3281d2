"""Broad humps of a spectrum, which no single bin gives away."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...parameters import Array
from . import bins
from .background import TINY
from .standard import StandardPlane

#: The spectrum is summed over blocks: about this many each way, of at least this many bins.
BLOCKS, LEAST_SIDE = 96, 5
#: The blocks are smoothed by a Gaussian of this many.
SMOOTHING = 0.7
#: A block is compared with those at these multiples of its frequency. An edge raises them all.
INWARD, OUTWARD = 0.65, 1.4
#: A blob's top is this many times higher than both, and the highest of a square of so many blocks.
RISE, TOP_OF = 2.5, 5
#: The rest of it rises this many times, and has at least this share of the top's power.
FOOT_RISE, FOOT = 2, 0.01
#: A stroke of paint may be aimed at a blob if it covers this many bins.
LEAST_STROKE = 100
#: Fewer cycles than this across the plane are the picture's own layout.
FEWEST_CYCLES = 14
#: Only so many of the highest blobs are given.
MOST_BLOBS = 5
#: A blob is wide if the bins next to its highest hold less than this share of its power.
SHARP_SHARE = 0.5
#: It is only a few steady waves if so many such cores hold this share.
FEW_WAVES, WAVES_SHARE = 3, 0.9


@dataclass(frozen=True, eq=False)
class Blob:
    #: The signed (row, column) of its middle, in bins.
    centre: Array
    #: The same of its highest bin.
    summit: Array
    #: How far it reaches from its middle along each axis, in bins.
    reach: Array
    #: The share of its power that lies next to its highest bin; but 1 for a few steady waves.
    sharpness: float

    @property
    def wide(self) -> bool:
        return self.sharpness < SHARP_SHARE


def blobs_of(plane: StandardPlane) -> list[Blob]:
    """The highest blobs, one of each twin pair, highest first."""
    if min(plane.shape) < 4 * FEWEST_CYCLES:
        return []
    return plane.remember("blobs", lambda: _blobs(plane.periodogram.power, plane.shape))


def painted_blobs(plane: StandardPlane, painted: Array) -> list[Blob]:
    """The largest strokes on a half spectrum, taken as blobs however little they stand out."""
    rows, columns = bins.where(painted)
    if not len(rows):
        return []
    strokes = bins.strokes(rows, columns, len(painted))
    points, sizes = bins.signed(np.column_stack([rows, columns]), plane.shape), np.bincount(strokes)
    found = []
    for stroke in np.argsort(-sizes)[:MOST_BLOBS]:
        if sizes[stroke] < LEAST_STROKE:
            break
        covered = points[strokes == stroke]
        # A stroke that crosses the axis goes on as the twin of another.
        crossing = rows[(strokes == stroke) & (columns == 0)]
        others = strokes[(columns == 0) & np.isin(rows, -crossing % len(painted))]
        covered = np.vstack([covered, -points[np.isin(strokes, others)]])
        centre = covered.mean(axis=0)
        if np.linalg.norm(centre) >= FEWEST_CYCLES:
            reach = abs(covered - centre).max(axis=0)
            found.append(_measured(plane.periodogram.power, plane.shape, centre, reach))
    return found


def _blobs(power: Array, shape: bins.Shape) -> list[Blob]:
    sides = np.maximum(LEAST_SIDE, np.array(shape) // BLOCKS) | 1
    blocks = _centred_blocks(power, shape, sides)
    down, across = (np.arange(count) - count // 2 for count in blocks.shape)
    rows, columns = down[:, None] * sides[0], across * sides[1]
    blocks = blocks * ((rows / shape[0]) ** 2 + (columns / shape[1]) ** 2)  # pictures fall as 1/f²
    smooth = ndimage.gaussian_filter(blocks, SMOOTHING)
    around = np.maximum(_zoomed(smooth, INWARD), _zoomed(smooth, OUTWARD))
    rise = smooth / (around + TINY) * (rows**2 + columns**2 >= FEWEST_CYCLES**2)
    one_twin = (columns > 0) | ((columns == 0) & (rows > 0))
    tops = np.argwhere(
        (rise > RISE) & one_twin & (smooth == ndimage.maximum_filter(smooth, TOP_OF))
    )

    found, taken = [], np.zeros(blocks.shape, bool)
    for top in sorted(map(tuple, tops), key=lambda top: -smooth[top])[:MOST_BLOBS]:
        if taken[top]:
            continue
        labels, _ = ndimage.label((rise > FOOT_RISE) & (smooth > FOOT * smooth[top]))
        inside = labels == labels[top]
        taken |= inside
        covered = (np.argwhere(inside) + np.array([down[0], across[0]])) * sides
        centre = np.average(covered, axis=0, weights=blocks[inside] + TINY)
        # The middle of a ring is at zero frequency, and gives it no one direction.
        if np.linalg.norm(centre) > np.linalg.norm(covered, axis=1).mean() / 2:
            reach = abs(covered - centre).max(axis=0) + sides / 2
            found.append(_measured(power, shape, centre, reach))
    return found


def _centred_blocks(power: Array, shape: bins.Shape, sides: Array) -> Array:
    """Sums over the whole spectrum. With odd sides, the twin of a block is a block."""
    down, across = (np.array(shape) // sides - 1) // 2
    start = sides[1] // 2 + 1
    right = power[:, start : start + across * sides[1]].reshape(len(power), across, sides[1])
    near_zero = power[:, 1:start].sum(axis=1)
    twins = np.roll(near_zero[::-1], 1)
    strips = np.column_stack([power[:, 0] + near_zero + twins, right @ np.ones(sides[1], "f4")])
    last_row = down * sides[0] + sides[0] // 2
    strips = strips[np.arange(-last_row, last_row + 1)]
    half = strips.reshape(2 * down + 1, sides[0], across + 1).sum(axis=1)
    return np.hstack([half[::-1, :0:-1], half])


def _zoomed(blocks: Array, factor: float) -> Array:
    """For each block, the one at `factor` times its frequency."""
    for axis, count in enumerate(blocks.shape):
        places = np.rint(factor * (np.arange(count) - count // 2)).astype(int) + count // 2
        blocks = blocks.take(places, axis, mode="clip")
    return blocks


def _measured(power: Array, shape: bins.Shape, centre: Array, reach: Array) -> Blob:
    first, last = np.rint([centre - reach, centre + reach]).astype(int)
    patch = bins.patches(power, shape[1], *map(np.arange, first, last + 1))
    total, summits, shares = float(patch.sum()) + TINY, [], []
    for _ in range(FEW_WAVES):
        row, column = np.unravel_index(np.argmax(patch), patch.shape)
        core = patch[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        summits.append(first + np.array([row, column]))
        shares.append(float(core.sum()) / total)
        core[...] = 0
    return Blob(centre, summits[0], reach, 1.0 if sum(shares) > WAVES_SHARE else shares[0])
