"""Filters painted on the centred spectrum."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np

from ..grid import Frame, Grid
from ..parameters import Array, Flag, Mask, Number, ParameterError
from ..step import Filter, Step
from ..transforms import Hinted
from .profiles import at_zero


class Painting(Step, stored=False):
    """A step that holds a painting. Painting either twin of a bin paints both."""

    mask: Annotated[Array, Mask("The painted bins of the centred spectrum.")]

    default_boundary = "periodic"
    dimensions = (2,)

    def check(self, frame: Frame) -> None:
        super().check(frame)
        if self.mask.shape != frame.shape:
            cure = f"the plane's shape, {frame.shape}. Recipe([step]) maps it by frequency"
            raise ParameterError("The mask's shape", self.mask.shape, cure)

    def fitted(self, shape: tuple[int, ...]) -> Self:
        if shape == self.mask.shape or len(shape) != 2:
            return self
        return replace(self, mask=resample(self.mask, shape))


class Painted(Painting, Filter, title="Cut painted notches"):
    """Remove the painted frequencies, or keep only them.

    H is 0 on the painted bins and their twins, and rises to 1 along a raised cosine over the
    next `softness` bins. `keep` takes 1 − H.
    """

    softness: Annotated[
        float,
        Number(
            "Fade the painting's edge outward over this many bins, which lessens ringing.",
            low=0,
            high=100,
            slider=(0, 12),
            suffix="bins",
        ),
    ] = 2
    keep: Annotated[bool, Flag("Keep what is painted, and remove the rest.")] = False
    keep_mean: Annotated[bool, Flag("Keep the mean brightness, whatever is painted.")] = True

    def gain(self, grid: Grid) -> Array:
        reach, (height, width) = math.ceil(self.softness), self.mask.shape
        row_bins = _nearest_bins(grid.cycles[0], height)
        column_bins = _nearest_bins(grid.cycles[1], width)
        columns = _around(column_bins, reach, width)
        if not self.keep and not np.isin(columns, self._painted_columns).any():
            return np.ones((1, 1), np.float32)
        # Only rows near paint are worked on. Each run of them has a margin of `reach`, so
        # closing the gaps changes no distance that matters.
        rows, painted = self._near_paint(columns, reach)
        squared = _squared_distance(painted, reach)
        squared = squared[:, np.searchsorted(columns, column_bins)].min(axis=1)
        # One more row, far from any paint, stands for all those left out.
        squared = np.vstack([squared, np.full(grid.shape[1], (reach + 1) ** 2, squared.dtype)])
        row_in_table = np.full(height, len(rows))
        row_in_table[rows] = np.arange(len(rows))
        places = row_in_table[row_bins]
        near = np.flatnonzero((places < len(rows)).any(axis=0))
        gain = np.full(grid.shape, not self.keep, np.float32)
        gain[near] = self._levels(reach).take(squared[places[:, near]].min(axis=0))
        return at_zero(gain, grid, 1) if self.keep_mean else gain

    def _near_paint(self, columns: Array, reach: int) -> tuple[Array, Array]:
        """The uncentred rows within `reach` of paint in these columns, and that paint."""
        height, width = self.mask.shape
        own = self.mask.take((width // 2 + columns) % width, axis=1)
        twins = self.mask.take((width // 2 - columns) % width, axis=1)
        own_rows = np.flatnonzero(own.any(axis=1)) - height // 2
        twin_rows = height // 2 - np.flatnonzero(twins.any(axis=1))
        rows = _around(np.concatenate([own_rows, twin_rows]), reach, height)
        return rows, own[(height // 2 + rows) % height] | twins[(height // 2 - rows) % height]

    def _levels(self, reach: int) -> Array:
        """The gain at each squared distance from paint."""
        distance = np.sqrt(np.arange((reach + 1) ** 2 + 1))
        cosine = np.cos(np.pi * np.minimum(distance / (self.softness + 1), 1))
        return np.asarray((1 + cosine if self.keep else 1 - cosine) / 2, np.float32)

    def changes(self, before: Hinted, grid: Grid) -> Array:
        if not isinstance(before, Painted) or replace(before, mask=self.mask) != self:
            return super().changes(before, grid)
        width = self.mask.shape[1]
        near = _around(_columns_of(self.mask != before.mask), math.ceil(self.softness), width)
        return np.asarray(np.isin(_nearest_bins(grid.cycles[1], width), near).any(axis=0))

    @cached_property
    def _painted_columns(self) -> Array:
        return _columns_of(self.mask)


def resample(mask: Array, shape: tuple[int, ...]) -> Array:
    """A centred painting for a plane of another size, mapped by frequency.

    A bin is painted if it overlaps a painted bin, so no dab is lost on a smaller plane.
    """
    for axis, new in enumerate(shape):
        old = mask.shape[axis]
        bins = np.arange(new) - new // 2
        # Old bins j with |j/old − k/new| < 1/(2 old) + 1/(2 new), in whole numbers.
        first = ((2 * bins - 1) * old - new) // (2 * new) + 1
        last = -((-(2 * bins + 1) * old - new) // (2 * new)) - 1
        lines = mask.take(np.arange(first[0], last[-1] + 1) + old // 2, axis, mode="wrap")
        counts = np.insert(lines.cumsum(axis, dtype=np.int32), 0, 0, axis)
        mask = counts.take(last + 1 - first[0], axis) > counts.take(first - first[0], axis)
    return mask


def _columns_of(mask: Array) -> Array:
    """The uncentred columns in which a centred mask, or its twin, has any paint."""
    columns = np.flatnonzero(mask.any(axis=0)) - mask.shape[1] // 2
    return np.asarray(np.concatenate([columns, -columns]) % mask.shape[1])


def _nearest_bins(cycles: Array, size: int) -> Array:
    """The nearest uncentred bin in one row; in two if padding puts frequencies between bins."""
    below, above = (np.rint(cycles * size + nudge).astype(int) % size for nudge in (-0.01, 0.01))
    return below[None] if np.array_equal(below, above) else np.stack([below, above])


def _around(bins: Array, reach: int, size: int) -> Array:
    """The uncentred bins within `reach` of these, in order."""
    near = np.zeros(size, bool)
    near[(bins[..., None] + np.arange(-reach, reach + 1)) % size] = True
    return np.flatnonzero(near)


def _squared_distance(painted: Array, reach: int) -> Array:
    """The squared distance to paint, wrapping round, and capped at (reach + 1)²."""
    squared = np.where(painted, np.uint16(0), np.uint16((reach + 1) ** 2))
    for axis in (0, 1):
        for step in range(1, reach + 1):  # d² is the sum of the first d odd numbers
            neighbour = np.minimum(np.roll(squared, 1, axis), np.roll(squared, -1, axis))
            np.minimum(squared, neighbour + (2 * step - 1), out=squared)
    return squared
