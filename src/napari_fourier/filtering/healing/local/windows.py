"""The spectra of square windows, and the power that the picture alone would have in them."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ...parameters import Array
from ..spectra.background import ROUNDING

#: Each ring of a window's spectrum is sampled in this many directions.
DIRECTIONS = 15
#: A ridge through a bin is measured at these shares of the bin's frequency.
INWARD = (0.5, 0.62, 0.75)
#: With fewer cycles than this across a window, a wave cannot be told from the picture.
FEWEST_CYCLES = 3
#: A bin stands out at this height over the ground, which noise hardly ever reaches.
STANDING = 10


def sine(side: int) -> Array:
    """A taper whose squares add up to 1 when windows overlap by half."""
    along = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side)
    return np.outer(along, along)


@lru_cache(maxsize=8)
def places(side: int) -> Array:
    """The signed (row, column) of each bin of a window's half spectrum, as a flat list."""
    grid = np.meshgrid(fft.fftfreq(side, 1 / side), np.arange(side // 2 + 1), indexing="ij")
    return np.stack(grid, axis=-1).reshape(-1, 2)


def index_of(points: Array, side: int) -> Array:
    """Where the bins nearest to these (row, column) points, or their twins, are in that list."""
    whole = np.rint(points).astype(int)
    whole = np.where(whole[..., 1:] % side > side // 2, -whole, whole) % side
    index: Array = whole[..., 0] * (side // 2 + 1) + whole[..., 1]
    return index


class Ground:
    """The picture's own power at some `bins` of each window.

    It falls with frequency, so that a whole ring of peaks stands above it too. An edge or a thin
    straight thing makes a ridge through zero frequency, which counts as ground.
    """

    def __init__(self, side: int, bins: Array) -> None:
        points, radii = places(side)[bins], np.arange(FEWEST_CYCLES, side // 2 + 1)
        turns = np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
        directions = np.column_stack([np.cos(turns), np.sin(turns)])
        self._rings = index_of(radii[:, None, None] * directions, side)
        ring = np.rint(np.linalg.norm(points, axis=1)).astype(int)
        self._ring = ring.clip(radii[0], radii[-1]) - radii[0]
        self._inward = [index_of(share * points, side) for share in INWARD]

    def falling(self, power: Array) -> Array:
        """`power` has a row for each window."""
        # The median of an exponential variable is its mean times the logarithm of 2.
        rings = np.sort(power.take(self._rings, 1))[..., DIRECTIONS // 2] / np.float32(np.log(2))
        rings[:, 1:-1] = (rings[:, :-2] + 2 * rings[:, 1:-1] + rings[:, 2:]) / 4
        falling = np.minimum.accumulate(rings + np.float32(ROUNDING**2), axis=1)
        return np.asarray(falling.take(self._ring, 1))

    def ridge(self, power: Array) -> Array:
        inner, middle, outer = (power.take(bins, 1) for bins in self._inward)
        ridge: Array = (middle + np.minimum(inner, outer)) / 2
        return ridge
