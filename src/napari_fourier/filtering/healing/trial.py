"""Try a steady wave on a peak, to tell interference from a pattern in the picture."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..parameters import Array
from .background import ROUNDING, block_means
from .band import Band
from .fitting import tune
from .wave import Wave


class Trial:
    """Two fits to one view: one that treats all cells alike, and one that favours smooth areas."""

    def __init__(self, band: Band, seen: Array, centre: Array) -> None:
        plain = tune(band, seen, Wave(centre), weighted=False)
        weighted = tune(band, seen, plain, rounds=4)
        # Weights make a steady wave's frequency more exact, but can pull another off its peak.
        self.best = weighted if math.dist(plain.centre, weighted.centre) < 0.1 else plain
        cover = 1 if band.cover is None else band.cover
        self._seen = seen * cover
        self._plain, self._weighted = (
            band.render(band.patch(wave)) * cover for wave in (plain, weighted)
        )

    @property
    def presence(self) -> float:
        """The wave's strength in the smooth areas, as a share of its mean strength.

        Interference gives about 1. Edges, text and texture are missing there, and give about 0.
        """
        return float(np.linalg.norm(self._weighted) / (np.linalg.norm(self._plain) + 1e-30))

    @property
    def coherence(self) -> float:
        """1 if the wave has one strength and phase in 4 × 4 tiles of the plane; near 0 if not."""
        counts = [min(4, n) for n in self._seen.shape]
        match = block_means(self._plain.conj() * self._seen, counts)
        power = block_means(abs(self._plain) ** 2, counts)
        spread = np.sum(abs(match) ** 2 / (power + 1e-30)) * power.sum()
        return float(abs(match.sum()) ** 2 / spread) if spread else 0.0

    @cached_property
    def calming(self) -> float:
        """The mean fall in the logarithm of local variance when the wave is subtracted.

        Subtracting a wave that is not there puts ripple into smooth areas, and makes this negative.
        """
        before, after = (
            ndimage.gaussian_filter(abs(view) ** 2, 1.2) + ROUNDING**2
            for view in (self._seen, self._seen - self._weighted)
        )
        return float(np.log(before / after).mean())
