"""H, a strip of columns at a time, and the multiplication by it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..grid import Frame, Grid
from ..parameters import Array
from .hints import Hinted
from .routes import Route


class Gains:
    """One gain for each way back from the spectrum."""

    def __init__(self, step: Hinted, frame: Frame, ways: Sequence[Route], keep: bool) -> None:
        """With `keep`, each strip of H is made once for a whole stack."""
        self.ways = ways
        self._step, self._grid, self._keep = step, ways[0].grid(frame), keep
        self._kept: dict[tuple[int, int], list[Array]] = {}

    def times(
        self, strip: Array, columns: slice, out: Sequence[Array], dtype: DTypeLike | None = None
    ) -> None:
        """Multiply these columns of a spectrum by each gain, in `dtype` if one is given."""
        # Backwards, since the first product may overwrite the strip.
        for gain, product in zip(self._on(columns)[::-1], out[::-1], strict=True):
            np.multiply(strip, gain, product, dtype=dtype)

    def _on(self, columns: slice) -> list[Array]:
        if (key := (columns.start, columns.stop)) in self._kept:
            return self._kept[key]
        grid = self._grid.along(len(self._grid.shape) - 1, self._grid.cycles[-1][columns])
        if len(self.ways) == 1:
            gains = [self.ways[0].gain(self._step, grid)]
        else:
            gains = _even_and_odd(self._step, grid)
        if self._keep:
            self._kept[key] = gains
        return gains


def _even_and_odd(step: Hinted, grid: Grid) -> list[Array]:
    """The gains of the cosines and the sines, for a slanted filter on the mirrored plane.

    cos a · cos b is the mean of two slanted waves. Scaling them by H(u, v) and H(u, −v) gives
    the gains' mean times cos a · cos b, less half their difference times sin a · sin b.
    """
    both = grid.along(1, np.concatenate([grid.cycles[1], -grid.cycles[1]]))
    plus, minus = np.hsplit(np.broadcast_to(step.gain(both), both.shape), 2)
    odd = np.subtract(minus, plus, dtype=grid.frame.dtype)
    odd *= 0.5
    return [plus + odd, odd]
