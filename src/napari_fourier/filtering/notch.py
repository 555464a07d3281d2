"""Notch pairs at given frequencies."""

from typing import Annotated

import numpy as np

from .grid import Grid, wrap
from .parameters import Array, Centers, ParameterError, Radii
from .profiles import EDGE, Order, Profile, falloff, precision
from .step import Filter

#: A notch is evaluated only where it lowers the gain by more than this.
NEGLIGIBLE = 1e-5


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

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.radius, tuple) and len(self.radius) != len(self.centers):
            cure = f"one number, or one for each of the {len(self.centers)} centres"
            raise ParameterError("radius", self.radius, cure)

    @property
    def dimensions(self) -> tuple[int, ...]:
        return (2,)

    def rejected(self, grid: Grid) -> Array:
        centers = np.reshape(self.centers, (-1, 2))
        radii = np.tile(np.broadcast_to(self.radius, len(centers)), 2)
        centers = np.concatenate([centers, -centers]) / grid.frame.scale
        dtype, reach = precision(self.profile, grid), self._reach_squared()

        def squared(axis: int, chosen: Array | slice) -> Array:
            offsets = wrap(grid.cycles[axis] - centers[chosen, axis, None])
            ratios: Array = offsets * (grid.frame.scale[axis] / radii[chosen, None])
            return np.square(ratios).astype(dtype)

        gain = np.ones(grid.shape, grid.frame.dtype)
        down = squared(0, slice(None))
        near = down.min(axis=1) <= reach
        for dy, dx in zip(down[near], squared(1, near), strict=True):
            rows, columns = _span(dy <= reach), _span(dx <= reach - dy.min())
            lost = falloff(dy[rows, None] + dx[columns], self.profile, self.order)
            gain[rows, columns] *= np.subtract(1, lost, out=lost)
        return gain

    def _reach_squared(self) -> float:
        if self.profile == "butterworth":
            return float(NEGLIGIBLE ** -min(1 / self.order, 6))
        return EDGE if self.profile == "ideal" else float(-4 * np.log(NEGLIGIBLE))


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


def _span(inside: Array) -> slice:
    (found,) = inside.nonzero()
    return slice(found[0], found[-1] + 1) if found.size else slice(0)
