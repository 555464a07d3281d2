"""Drift as a Gaussian process, and the evidence for it."""

import numpy as np

from ..parameters import Array
from . import bins
from .band import Axis, Band
from .wave import Wave

#: The log-odds needed to believe in drift, or in each further power of brightness.
EVIDENCE = 12.0
#: The powers of drift that are tried, as multiples of the least that the noise lets one see.
_STRENGTHS = np.logspace(-1, 9, 21)[:, None]


class Drift:
    """Random tones within `reach` bins of a carrier, fainter the further out they lie."""

    def __init__(self, band: Band, weights: Array, centre: Array, reach: float) -> None:
        self._weights, self._centre, self._reach = weights, centre, reach
        axes = band.down, band.across
        radii = [_radius(axis, reach, band.shape) for axis in axes]
        self._offsets = tuple(_offsets(radius) for radius in radii)
        distance = np.hypot(self._offsets[0][:, None] / radii[0], self._offsets[1] / radii[1])
        self._used = (distance > 0) & (distance < 1.01)
        self._prior = np.exp(-4 * distance[self._used] ** 2)
        self._down, self._across = (
            axis.view @ axis.tones(middle + offsets)
            for axis, middle, offsets in zip(axes, centre, self._offsets, strict=True)
        )
        # Tones are separable, so their weighted overlaps come from two small products.
        gram = np.tensordot(
            _pairs(self._down), np.tensordot(weights, _pairs(self._across), 1), (0, 0)
        )
        rows, columns = np.nonzero(self._used)
        gram = gram[rows[:, None], rows, columns[:, None], columns]
        power, self._modes = np.linalg.eigh(gram * np.outer(self._prior, self._prior))
        strengths = _STRENGTHS / power.max(initial=1)
        signal = strengths * np.maximum(power, 0)
        #: For each strength: how much of each mode is believed, and the price of that freedom.
        self._shrink = strengths / (1 + signal)
        self._price = np.log1p(signal).sum(axis=1) + EVIDENCE * (reach > 0)

    def fit(self, views: Array) -> tuple[float, Wave]:
        """The negative log-evidence of the most probable wave, and that wave.

        `views` holds the carrier, the carrier under each power of brightness, and last the data.
        """
        weighted = views * self._weights
        overlap = (self._down.conj().T @ weighted @ self._across.conj())[:, self._used]
        overlap = self._modes.conj().T @ (overlap * self._prior).T
        # The views' normal matrix for each strength, with the drift integrated out.
        normal = np.tensordot(weighted.conj(), views, ((1, 2), (1, 2)))
        normal = normal - (overlap.conj().T * self._shrink[:, None]) @ overlap
        fits = []
        for count in range(1, len(views)):
            ridge = (1e-9 * normal[0, 0, 0].real + 1e-30) * np.eye(count)
            target = normal[:, :count, -1]
            solved = np.linalg.solve(normal[:, :count, :count] + ridge, target[..., None])[..., 0]
            misfit = (normal[:, -1, -1] - (target.conj() * solved).sum(axis=1)).real
            costs = misfit + self._price + EVIDENCE * count
            fits.append((costs.min(), costs.argmin(), solved[costs.argmin()]))
        cost, strength, solved = min(fits, key=lambda fit: fit[0])
        rest = overlap[:, -1] - overlap[:, : len(solved)] @ solved
        drift = np.zeros(self._used.shape, complex)
        drift[self._used] = self._prior * (self._modes @ (self._shrink[strength] * rest))
        return cost, Wave(self._centre, solved[0], solved[1:], drift, self._offsets, self._reach)


def _radius(axis: Axis, reach: float, shape: bins.Shape) -> float:
    """`reach` along one axis. Drift is as smooth either way, so a long axis has more bins of it."""
    stretch = min(axis.size / np.sqrt(np.prod(shape)), 2)
    return float(np.clip(reach * stretch, 0.1, len(axis.bins) / 4))


def _offsets(radius: float) -> Array:
    step = min(0.75, radius / 3)
    count = int(radius / step + 1e-6) if radius > 0.5 else 0
    return np.arange(-count, count + 1) * step


def _pairs(columns: Array) -> Array:
    products: Array = columns.conj()[:, :, None] * columns[:, None]
    return products
