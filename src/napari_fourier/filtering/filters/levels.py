"""Steps that tidy a filtered plane for viewing or counting."""

from typing import Annotated

import numpy as np

from ..parameters import Array, Flag, Number
from ..plane import Plane
from ..step import Step


class Absolute(Step, title="Absolute value"):
    """Make a signed result positive."""

    @property
    def pointwise(self) -> bool:
        return True

    def run(self, plane: Plane) -> Array:
        return np.abs(plane.floats())


class Threshold(Step):
    """1 where the plane is at or above a level, and 0 elsewhere."""

    level: Annotated[float, Number("Pixels at or above this become 1, and the rest 0.")] = 0
    relative: Annotated[bool, Flag("The level is a share of each plane's maximum.")] = False

    @property
    def pointwise(self) -> bool:
        return not self.relative

    def run(self, plane: Plane) -> Array:
        level = self.level * float(plane.known.max()) if self.relative else self.level
        return (plane.pixels >= np.float64(level)).astype(plane.frame.dtype)


class Equalize(Step, title="Equalise histogram"):
    """Replace each pixel by `top` times the share of the plane that is no brighter."""

    top: Annotated[float, Number("The value of the brightest pixel.", positive=True)] = 255

    def run(self, plane: Plane) -> Array:
        _, ranks, counts = np.unique(plane.known, return_inverse=True, return_counts=True)
        levels = self.top * counts.cumsum() / ranks.size
        result = plane.floats()
        result[... if plane.holes is None else ~plane.holes] = levels[ranks]
        return result
