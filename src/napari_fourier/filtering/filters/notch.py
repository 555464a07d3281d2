"""Notch pairs at given frequencies."""

from functools import cached_property
from typing import Annotated

import numpy as np

from ..grid import Grid
from ..parameters import Array, Centers, ParameterError, Radii
from ..plane import Memo
from ..step import Filter
from .notch_gain import NotchGain
from .profiles import Order, Profile


class Notches(Filter, stored=False):
    centers: Annotated[
        tuple[tuple[float, float], ...],
        Centers("One (row, column) frequency per notch. Its twin comes with it.", start=()),
    ]
    radius: Annotated[
        float | tuple[float, ...], Radii("How far each notch reaches in the spectrum.", start=0.01)
    ]
    profile: Profile = "butterworth"
    order: Order = 2

    dimensions = (2,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.radius, tuple) and len(self.radius) != len(self.centers):
            cure = f"one number, or one for each of the {len(self.centers)} centres"
            raise ParameterError("radius", self.radius, cure)

    def rejected(self, grid: Grid) -> Array:
        def prepare() -> NotchGain:
            centers = np.reshape(self.centers, (-1, 2))
            radii = np.broadcast_to(self.radius, len(centers))[:, None]
            scale = np.array(grid.frame.scale)
            return NotchGain(grid.frame, centers / scale, radii / scale, self.profile, self.order)

        return self._prepared.get(grid.frame, prepare).on(grid)

    @cached_property
    def _prepared(self) -> Memo:
        return Memo()


class NotchReject(Notches, widget="Notch", title="Reject"):
    """Remove the waves at the given frequencies.

    H is the product, over centres c, of high-pass(distance to c) · high-pass(distance to −c).
    Distances wrap at Nyquist.
    """

    def gain(self, grid: Grid) -> Array:
        return self.rejected(grid)


class NotchPass(Notches, widget="Notch", title="Pass"):
    """Keep only the waves at the given frequencies.

    H = 1 − the matching notch-reject.
    """

    def gain(self, grid: Grid) -> Array:
        return 1 - self.rejected(grid)
