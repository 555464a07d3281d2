"""The product of many notches, without evaluating each one everywhere.

A notch is evaluated only as far as it matters. A Butterworth notch's tail is long but smooth,
so with many of them the tails are multiplied on a coarse grid and interpolated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from .grid import Frame, Grid, wrap
from .parameters import Array
from .profiles import EDGE, at_zero, falloff, precision

#: A notch is dropped where it lowers the gain by less than this.
NEGLIGIBLE = 1e-5
#: Where the tail begins, as (distance / radius)².
TAIL = 16
#: The coarse grid has this many nodes to a radius, for each unit of the order.
NODES = 1.5


@dataclass(frozen=True, eq=False)
class NotchGain:
    frame: Frame
    #: Both (notches, 2), in cycles per pixel. Twins are not listed.
    centres: Array
    radii: Array
    profile: str
    order: float
    _across: dict[bytes, tuple["_Windows", Array | None]] = field(default_factory=dict)

    def on(self, grid: Grid) -> Array:
        rows, columns = grid.cycles
        key = columns.tobytes()  # the same for every block of rows
        if key not in self._across:
            self._across[key] = self._prepare(columns, precision(self.profile, grid))
        windows, tails = self._across[key]
        if tails is None:
            gain = np.ones(grid.shape, grid.frame.dtype)
            windows.multiply(gain, rows, self._notch)
        else:
            down = _cubic(rows, len(tails), tails.dtype)
            used = np.unique(down.indices)
            gain = down[:, used].toarray() @ tails[used]
            windows.multiply(gain, rows, self._core)
        # The mean can dwarf the image's range, so its gain is never approximated.
        return at_zero(gain, grid, self._at_zero)

    def _prepare(self, columns: Array, dtype: np.dtype[Any]) -> tuple["_Windows", Array | None]:
        """Each notch's window, and the tails on coarse rows and these columns."""
        both = np.concatenate([self.centres, -self.centres]), np.tile(self.radii, (2, 1))
        if (tails := self._tails) is None:
            return _Windows(*both, columns, self._reach(NEGLIGIBLE), dtype), None
        across = _cubic(columns, tails.shape[1], tails.dtype)
        return _Windows(*both, columns, TAIL, dtype), np.ascontiguousarray((across @ tails.T).T)

    def _notch(self, squared: Array) -> Array:
        lost = falloff(squared, self.profile, self.order)
        return np.subtract(1, lost, out=lost)

    def _tail(self, squared: Array) -> Array:
        """The notch itself from TAIL outward, and a smooth, shallow dip inside."""
        inside = squared < TAIL
        lifted, depth = squared.copy(), TAIL - squared[inside]
        lifted[inside] += depth * depth * depth / (3 * TAIL**2)
        return self._notch(lifted)

    def _core(self, squared: Array) -> Array:
        tail = self._tail(squared)
        return self._notch(squared) / tail

    def _reach(self, negligible: float) -> float:
        if self.profile == "butterworth":
            return float(negligible ** -min(1 / self.order, 6))
        return EDGE if self.profile == "ideal" else -4 * math.log(negligible)

    @cached_property
    def _at_zero(self) -> float:
        squared = np.square(wrap(self.centres) / self.radii).sum(axis=1)
        return float(np.prod(self._notch(squared)) ** 2)

    @cached_property
    def _tails(self) -> Array | None:
        """All tails on a coarse uncentred grid, or None if that would not pay."""
        if self.profile != "butterworth" or not 2 <= self.order <= 3 or len(self.centres) < 8:
            return None
        shape = np.ceil(NODES * self.order / self.radii.min(axis=0))
        if (3 * shape > self.frame.padded).any():
            return None
        tails = np.ones(shape.astype(int), self.frame.dtype)
        rows, columns = (np.arange(n) / n for n in tails.shape)
        reach = self._reach(NEGLIGIBLE / 20)  # many faint tails add up
        windows = _Windows(self.centres, self.radii, columns, reach, tails.dtype)
        windows.multiply(tails, rows, self._tail)
        twins: Array = np.roll(tails[::-1, ::-1], 1, (0, 1))
        return twins * tails


class _Windows:
    """The boxes in which (distance / radius)² from each centre is within `reach`."""

    def __init__(
        self, centres: Array, radii: Array, columns: Array, reach: float, dtype: np.dtype[Any]
    ) -> None:
        self._centres, self._radii, self._reach, self._dtype = centres, radii, reach, dtype
        self._across = [
            [(run, squared[run]) for run in _runs(squared <= reach)]
            for squared in self._squared(columns, 1)
        ]

    def multiply(self, gain: Array, rows: Array, factor: Callable[[Array], Array]) -> None:
        down = self._squared(rows, 0)
        inside = down <= self._reach
        for notch in np.flatnonzero(inside.any(axis=1)):
            for run, (columns, across) in product(_runs(inside[notch]), self._across[notch]):
                gain[run, columns] *= factor(down[notch, run, None] + across)

    def _squared(self, cycles: Array, axis: int) -> Array:
        offsets = wrap(cycles - self._centres[:, axis, None]) / self._radii[:, axis, None]
        return np.asarray(np.square(offsets), self._dtype)


def _runs(inside: Array) -> list[slice]:
    """The runs of True: one, or two where a notch wraps round."""
    (found,) = inside.nonzero()
    if found.size and found[-1] - found[0] >= found.size:
        (gaps,) = (np.diff(found) > 1).nonzero()
        return [slice(run[0], run[-1] + 1) for run in np.split(found, gaps + 1)]
    return [slice(found[0], found[-1] + 1)] if found.size else []


def _cubic(cycles: Array, count: int, dtype: np.dtype[Any]) -> Any:
    """The sparse matrix of Lagrange weights from `count` nodes to these frequencies."""
    node, t = np.divmod(cycles * count, 1)
    a, b, c, d = t + 1, t, t - 1, t - 2
    weights = np.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], axis=1)
    nodes = (node.astype(int)[:, None] + np.arange(-1, 3)) % count
    parts = weights.astype(dtype).ravel(), nodes.ravel(), 4 * np.arange(len(t) + 1)
    return sparse.csr_array(parts, shape=(len(t), count))
