"""What a filter may promise about its gain, to earn a faster route."""

from dataclasses import dataclass, replace

import numpy as np

from ..grid import Frame, Grid
from ..parameters import Array


class Hinted:
    """A gain H, with hints. The defaults promise nothing, and are always right."""

    def gain(self, grid: Grid) -> Array:
        raise NotImplementedError

    @property
    def even(self) -> bool:
        """H is real, and unchanged when any one axis is reversed. That allows a plain DCT."""
        return False

    @property
    def support(self) -> tuple[int, ...] | None:
        """How many pixels the kernel reaches along each axis, if it ends at all."""
        return None

    @property
    def finest(self) -> float:
        """The width of H's narrowest feature, in the units of cutoffs. 0 if it is not known."""
        return 0.0

    def changes(self, before: "Hinted", grid: Grid) -> Array:
        """Whether each of the grid's columns may have another gain than it had `before`."""
        return np.ones(grid.shape[-1], bool)


@dataclass(frozen=True)
class OnFrame(Hinted):
    """For a tile: the gain as it is on the whole plane, where bins have another size."""

    inner: Hinted
    frame: Frame

    def gain(self, grid: Grid) -> Array:
        return self.inner.gain(replace(grid, frame=self.frame))

    @property
    def even(self) -> bool:
        return self.inner.even

    @property
    def support(self) -> tuple[int, ...] | None:
        return self.inner.support
