"""Filter a large plane in pieces that stay in the processor's cache, on every core.

There are three passes. Blocks of rows are transformed. Then each strip of columns is
transformed, multiplied by H and inverted. Then blocks of rows are inverted. Between passes the
plane is a "sheet": pixels down its columns, and frequencies along its rows.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from ..grid import Frame
from ..parameters import Array
from ..plane import Plane
from ..threads import side_by_side
from .gains import Gains
from .hints import Hinted
from .routes import Route

T = TypeVar("T")

#: The bytes in a line of the processor's cache.
LINE = 64


@dataclass
class _Kept:
    """What is worth keeping when one plane meets many filters."""

    #: Each strip of the spectrum, by its first column.
    strips: dict[int, Array]
    #: The last run's filter and sheets. A run takes them out, so no two threads share them.
    last: dict[Frame, tuple[Hinted, list[Array]]] = field(default_factory=dict)


class Sweep:
    def __init__(self, plane: Plane, ways: Sequence[Route], block: int) -> None:
        """`block` is roughly how many pixels a piece holds."""
        frame, route = plane.frame, ways[0]
        self._plane, self._frame, self._ways, self._route = plane, frame, ways, route
        self._grid, self._dtype = route.grid(frame), route.dtype(frame)
        self._level = route.level(plane)
        *height, width = self._grid.shape
        self._shape = (*frame.shape[:-1], width)
        self._down, self._across = range(len(height)), [len(height)]
        # An odd number of cache lines, since rows a power of two apart would crowd the cache.
        lines = block * frame.dtype.itemsize // (math.prod(height) * LINE) | 1
        self._strips = runs(width, max(lines, 3) * LINE // self._dtype.itemsize)
        # Rows go in few blocks, since each one may have to wait for a busy window's Python.
        count = block // math.prod(route.shape(frame)[1:]) or 1
        self._blocks = runs(frame.shape[0], min(max(count, frame.shape[0] // 16), 4 * count))

    def run(self, step: Hinted, gains: Gains) -> Array:
        """The sum of what each way back makes of the spectrum times its own gain."""
        if self._plane.transforms is not None:
            return self._rerun(self._plane.transforms.get(self._route, self._keep), step, gains)
        sheets = [self._rows(), *(self._sheet() for _ in self._ways[1:])]

        def filter_strip(columns: slice) -> None:
            self._filter(self._columns(sheets[0], columns), gains, sheets, columns)

        _share(filter_strip, self._strips)
        return self._finish(sheets)

    def _rerun(self, kept: _Kept, step: Hinted, gains: Gains) -> Array:
        """Start from the spectrum, and leave alone the strips that a stroke did not touch."""
        strips = self._strips
        if last := kept.last.pop(self._frame, None):
            changed, sheets = step.changes(last[0], self._grid), last[1]
            strips = [columns for columns in strips if changed[columns].any()]
        else:
            sheets = [self._sheet() for _ in self._ways]
        _share(lambda c: self._filter(kept.strips[c.start], gains, sheets, c), strips)
        result = self._finish(sheets)
        # Only the real DFT's last pass leaves its sheet as it was.
        kept.last = {self._frame: (step, sheets)} if self._dtype.kind == "c" else {}
        return result

    def _filter(
        self, spectrum: Array, gains: Gains, sheets: Sequence[Array], columns: slice
    ) -> None:
        """Multiply one strip and invert it into the sheets. A kept strip is read-only."""
        products = [spectrum if spectrum.flags.writeable else np.empty_like(spectrum)]
        products += [np.empty_like(spectrum) for _ in self._ways[1:]]
        gains.times(spectrum, columns, products, self._dtype)
        for way, product, sheet in zip(self._ways, products, sheets, strict=True):
            sheet[..., columns] = way.back(product, self._down, self._frame)

    def _finish(self, sheets: Sequence[Array]) -> Array:
        """Invert the rows, in place if the sheet can hold the result."""
        fits = (self._shape, self._dtype) == (self._frame.shape, self._frame.dtype)
        result = sheets[0] if fits else np.empty(self._frame.shape, self._frame.dtype)

        def invert(rows: slice) -> None:
            result[rows] = self._route.back(sheets[0][rows], self._across, self._frame)
            for way, sheet in zip(self._ways[1:], sheets[1:], strict=True):
                result[rows] += way.back(sheet[rows], self._across, self._frame)

        _share(invert, self._blocks)
        return result

    def _sheet(self) -> Array:
        return np.empty(self._shape, self._dtype)

    def _rows(self) -> Array:
        sheet = self._sheet()

        def transform(rows: slice) -> None:
            data = self._plane.pixels[rows].astype(self._frame.dtype, order="C")
            data -= self._level
            sheet[rows] = self._route.there(data, self._across)

        _share(transform, self._blocks)
        return sheet

    def _columns(self, sheet: Array, columns: slice) -> Array:
        spectrum = self._route.there(sheet[..., columns].copy(), self._down)
        if columns.start == 0:
            spectrum[(0,) * sheet.ndim] += self._level * self._route.total(self._frame)
        return spectrum

    def _keep(self) -> _Kept:
        strips = _share(partial(self._columns, self._rows()), self._strips)
        for strip in strips:
            strip.flags.writeable = False
        return _Kept({c.start: strip for c, strip in zip(self._strips, strips, strict=True)})


def _share(work: Callable[[slice], T], pieces: Sequence[slice]) -> list[T]:
    # However many cores there are, the pieces in hand add only a part to the memory used.
    return side_by_side(work, pieces, most=max(2, len(pieces) // 3))


def runs(length: int, each: int) -> list[slice]:
    return [slice(start, start + each) for start in range(0, length, each)]
