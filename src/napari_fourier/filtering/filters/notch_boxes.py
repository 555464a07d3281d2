"""The bins near each of many notches, and their distances from it, in few numpy calls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from ..grid import wrap
from ..parameters import Array

#: For each notch, its runs along one axis, and that axis's terms of the distance on them.
Runs = dict[int, list[tuple[slice, Array]]]


@dataclass(frozen=True, eq=False)
class Boxes:
    """The box round each centre in which (distance / radius)² can be within `reach`."""

    #: Both (notches, 2), in cycles per pixel.
    centres: Array
    radii: Array
    rows: Array
    reach: float | Array
    #: One layer of distances for each. None gives the true ones. An array holds each notch's
    #: core, within which they get a smooth bump that turns the notch into a shallow dip.
    cores: list[Array | None]
    dtype: np.dtype[Any]

    def on(self, columns: Array) -> Iterator[tuple[tuple[slice, slice], Array]]:
        """Each box that meets these columns, and the layers of (distance / radius)² within it."""
        for notch, runs in self._runs(columns, axis=1).items():
            for (rows, down), (run, across) in product(self._down.get(notch, ()), runs):
                yield (rows, run), down.transpose(0, 2, 1) @ across

    @cached_property
    def _down(self) -> Runs:
        return self._runs(self.rows, axis=0)

    def _runs(self, cycles: Array, axis: int) -> Runs:
        """The two axes' terms multiply to y² · 1 + 1 · x² + bump(y) · bump(x)."""
        centres, radii = self.centres[:, axis], self.radii[:, axis]
        notches, places = _near(cycles, centres, radii * np.sqrt(self.reach))
        squared = np.square(wrap(cycles[places] - centres[notches]) / radii[notches])
        terms = np.zeros((len(self.cores), 3, len(squared)), self.dtype)
        terms[:, axis], terms[:, 1 - axis] = squared, 1
        for layer, cores in zip(terms, self.cores, strict=True):
            if cores is not None:
                depth = np.maximum(1 - squared / cores[notches], 0)
                layer[2] = depth**2 * np.sqrt(0.3 * cores[notches] * depth)
        # A box that wraps round has two runs.
        starts = np.flatnonzero(np.diff(notches * (len(cycles) + 1) + places, prepend=-2) > 1)
        runs: Runs = {}
        for a, b in pairwise([*starts, len(squared)]):
            run = slice(places[a], places[a] + b - a)
            runs.setdefault(notches[a], []).append((run, terms[..., a:b]))
        return runs


def _near(cycles: Array, centres: Array, spans: Array) -> tuple[Array, Array]:
    """The indices of every centre and frequency that lie within its span, wrapping, in order."""
    order = np.argsort(cycles % 1)
    line = (cycles[order] % 1 + np.arange(-1, 2)[:, None]).ravel()
    spans = np.minimum(spans, 1) + 1e-12
    first, last = np.searchsorted(line, centres % 1 + [-spans, spans])
    counts = np.minimum(last - first, len(cycles))
    owners = np.repeat(np.arange(len(centres)), counts)
    steps = np.arange(len(owners)) + (first + counts - counts.cumsum())[owners]
    return owners, np.sort(owners * len(cycles) + order.take(steps, mode="wrap")) % len(cycles)
