"""Which summits of a spectrum a painting points at."""

import numpy as np

from ...parameters import Array
from ..spectra import bins
from ..spectra.background import caution
from ..spectra.periodogram import Periodogram, chance_height

#: A painted summit is a wave if it is this many times higher than the ridge that it lies on.
PROMINENCE = 5


class Picker:
    """A painting, which notes what it picks. A fit depends on nothing else about it."""

    def __init__(self, painted: Array) -> None:
        self._painted = painted
        self._picks: list[tuple[Periodogram, float, Array]] = []

    def summits(self, periodogram: Periodogram, strictness: float = 1) -> Array:
        """Those under the paint, highest first."""
        summits = _under(self._painted, periodogram, strictness)
        self._picks.append((periodogram, strictness, summits))
        return summits

    def __eq__(self, other: object) -> bool:
        """Whether another painting would have picked the same, and so led to the same fit."""
        return isinstance(other, Picker) and all(
            np.array_equal(summits, _under(other._painted, periodogram, strictness))
            for periodogram, strictness, summits in self._picks
        )


def _under(painted: Array, periodogram: Periodogram, strictness: float) -> Array:
    least = strictness * chance_height(int(np.count_nonzero(painted)))
    summits = periodogram.summits(painted & (periodogram.height > least))
    if painted[0, 0]:  # paint that runs over the centre was not aimed at the picture's layout
        cycles = np.linalg.norm(bins.signed(summits, periodogram.shape), axis=1)
        summits = summits[periodogram.height_at(summits) > least * caution(cycles)]
    prominent: Array = summits[periodogram.prominence(summits) >= PROMINENCE]
    return prominent
