"""The product of many notches, without evaluating each one everywhere.

A notch is evaluated only as far as it matters. A Butterworth notch's tail is long but smooth, so
it may be split in two: a shallow dip with the same tail, and a core that makes up the difference
in a small box. The dips are multiplied on a coarse grid and interpolated.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..grid import Frame, Grid, wrap
from ..parameters import Array
from ..plane import Memo
from .notch_boxes import Boxes
from .profiles import EDGE, at_zero, falloff, precision

#: Roughly the error in the gain from dropping a tail, or from interpolating it.
NEGLIGIBLE = 1e-5
#: The nodes that each frequency is interpolated from, counted from the one below it.
NODES = np.arange(-2, 4)
POLYNOMIALS = np.linalg.inv(np.vander(NODES))
#: The Butterworth orders whose tails are both long and smooth enough for a coarse grid.
SPLIT_ORDERS = (1, 4)
#: Bins between the coarse grid's nodes: at least, and for each root of a radius in bins.
#: A finer grid makes the cores smaller, and these cost about the least in all.
CLOSEST_NODES, NODES_APART = 6, 2.2
#: Fitted to NEGLIGIBLE: a core ends at (nodes apart in radii / scale) ** power.
CORE_SCALE, CORE_POWER = 0.055, 4 / 3
SMALLEST_CORE = 6


@dataclass(frozen=True, eq=False)
class NotchGain:
    frame: Frame
    #: Both (notches, 2), in cycles per pixel. Twins are not listed.
    centres: Array
    radii: Array
    profile: str
    order: float
    _last_rows: Memo = field(default_factory=Memo)

    def on(self, grid: Grid) -> Array:
        rows, columns = grid.cycles
        dtype = precision(self.profile, grid)
        # The rows are the same for every strip of columns.
        boxes, down = self._last_rows.get(rows.tobytes(), lambda: self._prepare(rows, dtype))
        if self._dips is None:
            gain = np.ones(grid.shape, grid.frame.dtype)
            for box, (squared,) in boxes.on(columns):
                gain[box] *= self._notch(squared)
        else:
            nodes, weights = _lagrange(columns, self._dips.shape[1], dtype)
            used, places = np.unique(nodes, return_inverse=True)
            across = np.zeros((len(used), len(columns)), dtype)
            across[places.reshape(nodes.shape), np.arange(len(columns))[:, None]] = weights
            gain = (down @ self._dips.take(used, axis=1)) @ across
            for box, squared in boxes.on(columns):
                notch, dip = self._notch(squared)
                gain[box] *= np.divide(notch, dip, out=notch)
        # The mean can dwarf the image's range, so its gain is never approximated.
        return at_zero(gain, grid, self._at_zero)

    def _prepare(self, rows: Array, dtype: np.dtype[Any]) -> tuple[Boxes, Any]:
        """Each notch's box, and the matrix that interpolates the dips to these rows."""
        both = np.concatenate([self.centres, -self.centres]), np.tile(self.radii, (2, 1))
        if self._dips is None:
            return Boxes(*both, rows, self._reach, [None], dtype), None
        nodes, weights = _lagrange(rows, len(self._dips), dtype)
        parts = weights.ravel(), nodes.ravel(), len(NODES) * np.arange(len(rows) + 1)
        down = sparse.csr_array(parts, shape=(len(rows), len(self._dips)))
        cores = np.tile(self._cores, 2)
        return Boxes(*both, rows, cores, [None, cores], dtype), down

    def _notch(self, squared: Array) -> Array:
        lost = falloff(squared, self.profile, self.order)
        return np.subtract(1, lost, out=lost)

    @cached_property
    def _reach(self) -> float:
        """The (distance / radius)² at which a notch is dropped. Many faint tails add up."""
        negligible = NEGLIGIBLE / max(1, len(self.centres) / 4)
        if self.profile == "butterworth":
            return float(negligible ** -min(1 / self.order, 6))
        return EDGE if self.profile == "ideal" else -2 * math.log(negligible / 10)

    @cached_property
    def _at_zero(self) -> float:
        squared = np.square(wrap(self.centres) / self.radii).sum(axis=1)
        return float(np.prod(self._notch(squared)) ** 2)

    @cached_property
    def _coarse(self) -> Array | None:
        """The coarse grid's shape, or None if that would not pay."""
        covered = np.minimum(2 * self.radii * self._reach**0.5, 1).prod(axis=1).sum()
        lowest, highest = SPLIT_ORDERS
        if self.profile != "butterworth" or not lowest <= self.order <= highest or covered < 0.5:
            return None
        bins = np.array(self.frame.padded)
        radius = np.median(self.radii, axis=0) * bins
        shape = bins / np.maximum(CLOSEST_NODES, NODES_APART * np.sqrt(radius))
        # A tail has a crease where distances wrap, which only a fine grid can follow.
        crease = self.order * np.power(2 * self.radii.max(axis=0).clip(max=1), 2 * self.order)
        shape = np.maximum(shape, crease / NEGLIGIBLE).clip(len(NODES))
        return np.ceil(shape).astype(int) if (2 * shape <= bins).all() else None

    @cached_property
    def _cores(self) -> Array:
        """The (distance / radius)² at which each core ends."""
        apart = (1 / (self.radii * self._coarse)).max(axis=1)
        fitted, over_all_nodes = (apart / CORE_SCALE) ** CORE_POWER, (len(NODES) * apart) ** 2
        return np.asarray(np.maximum(fitted, over_all_nodes).clip(SMALLEST_CORE))

    @cached_property
    def _dips(self) -> Array | None:
        """The product of all dips, on the coarse uncentred grid."""
        if self._coarse is None:
            return None
        dips = np.ones(self._coarse, self.frame.dtype)
        rows, columns = (np.arange(n) / n for n in dips.shape)
        reach = np.maximum(self._reach, self._cores)
        boxes = Boxes(self.centres, self.radii, rows, reach, [self._cores], dips.dtype)
        for box, (squared,) in boxes.on(columns):
            dips[box] *= self._notch(squared)
        return np.asarray(dips * np.roll(dips[::-1, ::-1], 1, (0, 1)))


def _lagrange(cycles: Array, count: int, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """Which of `count` nodes each frequency is interpolated from, and with what weights."""
    below, fraction = np.divmod(cycles * count, 1)
    weights = np.vander(fraction, len(NODES)) @ POLYNOMIALS
    return (below.astype(int)[:, None] + NODES) % count, weights.astype(dtype)
