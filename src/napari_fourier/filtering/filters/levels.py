"""Steps that tidy a filtered plane for viewing or counting."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from ..parameters import Array, Flag, Number, Weights
from ..plane import Plane
from ..step import Step


class Absolute(Step, title="Absolute value"):
    """Make a signed result positive."""

    pointwise = True

    def run(self, plane: Plane) -> Array:
        return np.abs(plane.floats())


class Threshold(Step):
    """1 where the plane is at or above a level, and 0 elsewhere."""

    level: Annotated[float, Number("Pixels at or above this become 1, and the rest 0.")] = 0
    relative: Annotated[bool, Flag("The level is a share of each plane's maximum.")] = False

    @property
    def pointwise(self) -> bool:
        return not self.relative

    @property
    def estimates(self) -> bool:
        return self.relative

    def settled(self, planes: Sequence[Plane]) -> Step:
        return _Levels(self._level_in(planes[0]), 1) if self.relative else self

    def run(self, plane: Plane) -> Array:
        return (plane.pixels >= self._level_in(plane)).astype(plane.frame.dtype)

    def _level_in(self, plane: Plane) -> Array:
        return np.array([self.level * float(plane.known.max()) if self.relative else self.level])


class Equalize(Step, title="Equalise histogram"):
    """Replace each pixel by `top` times the share of the plane that is no brighter."""

    top: Annotated[float, Number("The value of the brightest pixel.", positive=True)] = 255

    estimates = True

    def settled(self, planes: Sequence[Plane]) -> Step:
        return _Levels(np.sort(planes[0].known, axis=None), self.top)

    def run(self, plane: Plane) -> Array:
        return self.settled([plane]).run(plane)


class _Levels(Step, stored=False):
    """`top` times the share of the levels that a pixel reaches."""

    levels: Annotated[Array, Weights("In rising order.")]
    top: Annotated[float, Number("The value of a pixel that reaches them all.")]

    def run(self, plane: Plane) -> Array:
        values, ranks = np.unique(plane.pixels, return_inverse=True)
        reached = np.searchsorted(self.levels[0], values, side="right")
        return (self.top * reached / self.levels.size).astype(plane.frame.dtype)[ranks]
