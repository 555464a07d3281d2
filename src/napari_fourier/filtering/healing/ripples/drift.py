"""Drift as a Gaussian process, and the evidence for it."""

import numpy as np
from scipy import linalg

from ...parameters import Array
from ..spectra import bins
from ..spectra.background import TINY
from .band import Axis, Band
from .model import Ripple

#: The log-odds needed to believe in drift, or in each further power of brightness.
EVIDENCE = 12.0
#: A tone at the rim of the reach is expected to be e to the minus this as strong as the innermost.
FALL = 4
#: Tones lie at most this many bins apart, and at least three fit within the reach.
SPACING = 0.75
#: The power of drift is tried at steps of this factor, between these multiples of the least that
#: the noise lets one see.
POWER_STEP, POWER_LIMITS = 8.0, (0.1, 1e9)
#: Along a long axis, drift reaches at most this many times further, in bins.
MOST_STRETCH = 2


class Drift:
    """Random tones within `reach` bins of a carrier, fainter the further out they lie."""

    def __init__(self, band: Band, weights: Array, centre: Array, reach: float) -> None:
        self._weights, self._centre, self._reach = weights, centre, reach
        axes = band.down, band.across
        radii = [_radius(axis, reach, band.shape) for axis in axes]
        self._offsets = tuple(_offsets(radius) for radius in radii)
        distance = np.hypot(self._offsets[0][:, None] / radii[0], self._offsets[1] / radii[1])
        self._used = (distance > 0) & (distance < 1.01)
        self._prior = np.exp(-FALL * distance[self._used] ** 2)
        self._down, self._across = (
            axis.view(axis.tones(middle + offsets)).astype(complex)
            for axis, middle, offsets in zip(axes, centre, self._offsets, strict=True)
        )
        # Tones are separable, so their weighted overlaps come from two small products.
        overlaps = np.tensordot(
            _pairs(self._down), np.tensordot(weights, _pairs(self._across), 1), (0, 0)
        )
        rows, columns = np.nonzero(self._used)
        height, width = self._used.shape
        index = np.add.outer(rows * height * width**2 + columns * width, rows * width**2 + columns)
        self._overlaps = overlaps.take(index) * np.outer(self._prior, self._prior)

    def fit(self, views: Array) -> tuple[float, Ripple]:
        """The negative log-evidence of the most probable wave, and that wave.

        `views` holds the carrier, the carrier under each power of brightness, and last the data.
        """
        weighted = views.astype(complex) * self._weights
        normal = np.tensordot(weighted.conj(), views, ((1, 2), (1, 2)))
        if not self._used.any():
            cost, solved = _likeliest_terms(normal)
            return cost + EVIDENCE * (self._reach > 0), Ripple(self._centre, solved[0], solved[1:])
        matches = (self._down.conj().T @ weighted @ self._across.conj())[:, self._used]
        matches = (matches * self._prior).T
        lowest, highest = np.divide(POWER_LIMITS, np.linalg.norm(self._overlaps) + TINY)
        power = float(np.clip(self._rough_power(normal, matches), lowest, highest))
        best = self._fit_at(power, normal, matches)
        for step in (POWER_STEP, 1 / POWER_STEP):
            start = power
            while lowest <= power * step <= highest:
                other = self._fit_at(power * step, normal, matches)
                if other[0] >= best[0]:
                    break
                best, power = other, power * step
            if power != start:
                break
        return best

    def _rough_power(self, normal: Array, matches: Array) -> float:
        """The power of drift that would account for what a fit without drift leaves."""
        _, solved = _likeliest_terms(normal)
        rest = matches[:, -1] - matches[:, : len(solved)] @ solved
        spread = np.linalg.norm(self._overlaps) ** 2 + TINY
        return float(POWER_STEP * np.linalg.norm(rest) ** 2 / spread)

    def _fit_at(self, power: float, normal: Array, matches: Array) -> tuple[float, Ripple]:
        matrix = power * self._overlaps
        matrix.flat[:: len(matrix) + 1] += 1
        factor = linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        # The transpose is in LAPACK's own order, and is the conjugate.
        tones = power * linalg.cho_solve(factor, matches.conj(), check_finite=False).conj()
        cost, solved = _likeliest_terms(normal - matches.conj().T @ tones)
        price = 2 * np.log(factor[0].diagonal().real).sum() + EVIDENCE
        drift = np.zeros(self._used.shape, complex)
        drift[self._used] = self._prior * (tones[:, -1] - tones[:, : len(solved)] @ solved)
        wave = Ripple(self._centre, solved[0], solved[1:], drift, self._offsets, self._reach)
        return cost + price, wave


def _likeliest_terms(normal: Array) -> tuple[float, Array]:
    """The cost and the coefficients of as many leading terms as the evidence supports."""
    ridge = 1e-9 * normal[0, 0].real + TINY
    fits = []
    for count in range(1, len(normal)):
        target = normal[:count, -1]
        solved = np.linalg.solve(normal[:count, :count] + ridge * np.eye(count), target)
        misfit = (normal[-1, -1] - np.vdot(target, solved)).real
        fits.append((float(misfit) + EVIDENCE * count, solved))
    return min(fits, key=lambda fit: fit[0])


def _radius(axis: Axis, reach: float, shape: bins.Shape) -> float:
    """`reach` along one axis. Drift is as smooth either way, so a long axis has more bins of it."""
    stretch = min(axis.size / np.sqrt(np.prod(shape)), MOST_STRETCH)
    return float(np.clip(reach * stretch, 0.1, len(axis.bins) / 4))


def _offsets(radius: float) -> Array:
    step = min(SPACING, radius / 3)
    count = int(radius / step + 1e-6) if radius > 0.5 else 0
    return np.arange(-count, count + 1) * step


def _pairs(columns: Array) -> Array:
    products: Array = columns.conj()[:, :, None] * columns[:, None]
    return products
