"""Split the bands into stripes and a picture.

The picture should have small differences, each weighted by one over its local variance, so that
edges and texture do not pass for stripes. The stripes are an envelope times a random field with
a fitted spectrum. Weights, envelope, spectrum and stripes are found by turns.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from ..parameters import Array
from ..threads import workers
from .bands import Bands
from .local import TINY, across, box, energy, ramp, weighted_mean
from .prior import ALLOWANCE, Prior, fit_prior

ROUNDS, STEPS = 5, 10
#: Windows, in bands and columns: for what is left of the picture's variance, for the strength
#: of a region's stripes, and for that of single ones.
PICTURE, REGION, STREAK = (1, 5), (9, 31), (5, 7)
#: The envelope goes as these powers of the energy in a region and in a streak...
REGION_POWER, STREAK_POWER = 0.4, 0.25
#: ...each of which is raised by this share of its mean, so that nowhere is ruled out.
REGION_FLOOR, STREAK_FLOOR = 0.02, 0.2
#: No patch is fitted more closely than this share of its stripes' energy.
TOLERANCE = 0.03
#: The ends of streaks: their share of the stripes' variance, their length in bands, the window
#: in which they are sought, and the most that one may exceed the mean.
END_SHARE, END_BANDS, END, END_MOST = 0.15, 2, (3, 5), 30
#: The skewness at which stripes begin to count as shadows, and at which they surely do.
LOPSIDED = (0.5, 1.5)
#: Windows for finding the gaps between shadows, and for joining them up.
GAP, BETWEEN_GAPS = (1, 9), (9, 65)


def separate(bands: Bands, eagerness: float, progress: Callable[[float], None]) -> Array:
    """The stripes, for each band and column."""
    stripes, spanning = np.zeros_like(bands.inside), 1.0
    regional = _regional_energy(bands)
    for number in range(ROUNDS):
        progress(number / (ROUNDS + 1))
        # The first round has no envelope, which would hide that stripes span the image.
        envelope = np.ones_like(stripes)
        if number:
            envelope = spanning + (1 - spanning) * _envelope(bands, stripes, regional)
        fit = Fit(bands, stripes, regional, envelope)
        prior = fit.prior(ALLOWANCE / eagerness)
        if not prior.variance.any():
            return np.zeros_like(stripes)
        spanning = prior.spanning
        stripes = fit.replacement(prior.variance * eagerness**3)
    progress(ROUNDS / (ROUNDS + 1))
    if prior.spanning < 1:
        stripes += (1 - prior.spanning) * _ends(bands, stripes, regional, prior)
    return stripes - _shadow_level(stripes, bands)


class Fit:
    """One round's least squares, with weights from the stripes so far."""

    def __init__(self, bands: Bands, stripes: Array, regional: Array, envelope: Array) -> None:
        self.bands, self.stripes, self.envelope = bands, stripes, envelope
        self.weights: dict[int, Array] = {}
        #: Which way the differences that are left would move the stripes.
        self.pull = np.zeros_like(stripes)
        #: The mean weight on each frequency across, as if the weights were alike everywhere.
        self.precision = np.full(stripes.shape[1], TINY, np.float32)
        half_turns = np.linspace(0, np.pi / 2, stripes.shape[1], endpoint=False)
        for known in bands.differences:
            lag = known.lag
            left = known.mean - across(stripes, lag)
            variance = known.scatter + energy(left, PICTURE) + TOLERANCE * regional[:, lag:]
            weights = self.weights[lag] = known.trust / variance
            _add_back(self.pull, weights * left, lag)
            typical = np.mean(weights * envelope[:, lag:] ** 2)
            self.precision += 4 * typical * np.sin(lag * half_turns) ** 2

    def prior(self, allowance: float) -> Prior:
        """The spectrum, from the stripes so far and one unrestrained step further."""
        seen = _dct(self.stripes * self.bands.inside / self.envelope)
        seen[:, 1:] += _dct(self.pull * self.envelope)[:, 1:] / self.precision[1:]
        weights = self.weights[1][self.bands.inside[:, 1:] > 0]
        weights = weights / (weights.mean() + TINY)
        evenness = float(np.exp(np.log(weights + 1e-3).mean()))
        return fit_prior(seen, self.precision, evenness, allowance)

    def replacement(self, variance: Array) -> Array:
        """Better stripes, of this spectrum."""
        gain = np.sqrt(variance) * self.precision / (1 + variance * self.precision)
        start = gain * _dct(self.stripes / self.envelope, len(variance))
        return self._solve(self.pull + self._resistance(self.stripes), variance, start)

    def addition(self, variance: Array) -> Array:
        """Further stripes, of this spectrum."""
        return self._solve(self.pull, variance, np.zeros_like(variance))

    def _resistance(self, stripes: Array) -> Array:
        """How much of the pull these stripes would take up."""
        total = np.zeros_like(stripes)
        for lag, weights in self.weights.items():
            steps = across(stripes, lag)
            steps *= weights
            _add_back(total, steps, lag)
        return total

    def _solve(self, pull: Array, variance: Array, start: Array) -> Array:
        """Conjugate gradients, on DCT coefficients that are scaled to unit variance."""
        spread = np.sqrt(variance)
        damping = 1 / (1 + variance * self.precision).ravel()

        def to_stripes(unknowns: Array) -> Array:
            return self.envelope * _idct(spread * unknowns.reshape(spread.shape), len(pull))

        def to_unknowns(force: Array) -> Array:
            return (spread * _dct(self.envelope * force, len(spread))).ravel()

        def operator(apply: Callable[[Array], Array]) -> LinearOperator:
            return LinearOperator((spread.size, spread.size), apply, dtype=np.float32)

        system = operator(lambda x: x + to_unknowns(self._resistance(to_stripes(x))))
        guess = operator(lambda x: damping * x)
        unknowns, _ = cg(system, to_unknowns(pull), start.ravel(), maxiter=STEPS, M=guess)
        return to_stripes(unknowns)


def _regional_energy(bands: Bands) -> Array:
    """The energy of the differences that last along the stripes, region by region."""
    known = bands.differences[0]
    weights, along = known.trust / known.scatter, (REGION[0], 1)
    lasting = box(weights * known.mean, along) / np.maximum(box(weights, along), TINY)
    size = np.pad(np.abs(lasting), ((0, 0), (0, 1)), "edge")
    regional = weighted_mean(size, bands.clear + 1e-4, REGION) ** 2
    return np.asarray(regional + REGION_FLOOR * _mean(regional, bands) + TINY)


def _envelope(bands: Bands, stripes: Array, regional: Array) -> Array:
    """How strong stripes are at each place, against their mean."""
    broad = _relative(regional, bands) ** REGION_POWER
    own = _relative(energy(np.gradient(stripes / broad, axis=1), STREAK), bands)
    return broad * ((own + STREAK_FLOOR) / (1 + STREAK_FLOOR)) ** STREAK_POWER


def _ends(bands: Bands, stripes: Array, regional: Array, prior: Prior) -> Array:
    """Short streaks where the long ones start or stop, which is too abrupt for their spectrum."""
    change = energy(np.gradient(np.gradient(stripes, axis=1), axis=0), END)
    abrupt = np.minimum(_relative(change / regional, bands), END_MOST)
    envelope = np.sqrt(abrupt * _relative(regional, bands))
    turns = np.linspace(0, np.pi, len(stripes), endpoint=False, dtype=np.float32)[:, None]
    variance = (
        END_SHARE * prior.variance.sum(axis=0) / len(stripes) / (1 + (END_BANDS * turns) ** 2)
    )
    return Fit(bands, stripes, regional, envelope).addition(variance)


def _shadow_level(stripes: Array, bands: Bands) -> Array | float:
    """Shadows only darken. So lopsided stripes should be 0 in the gaps, not on average."""
    centred = stripes - _mean(stripes, bands)
    centred /= np.sqrt(_mean(centred**2, bands)) + TINY
    share = ramp(abs(_mean(centred * centred * centred, bands)), LOPSIDED)
    if not share:
        return 0.0
    slopes = _relative(energy(np.gradient(stripes, axis=1), GAP), bands)
    gaps = (bands.inside + 1e-6) / (slopes + 0.01) ** 2
    return share * weighted_mean(stripes, gaps, BETWEEN_GAPS)


def _mean(values: Array, bands: Bands) -> float:
    return float(np.average(values, weights=bands.inside))


def _relative(values: Array, bands: Bands) -> Array:
    return values / (_mean(values, bands) + TINY**2)


def _add_back(total: Array, steps: Array, lag: int) -> None:
    """The transpose of `across`."""
    total[:, lag:] += steps
    total[:, :-lag] -= steps


def _dct(values: Array, rows: int | None = None) -> Array:
    """The first rows of the 2-D DCT."""
    along = fft.dct(values, axis=0, norm="ortho", workers=workers())[:rows]
    return np.asarray(fft.dct(along, norm="ortho", overwrite_x=True, workers=workers()))


def _idct(coefficients: Array, rows: int) -> Array:
    along = fft.idct(coefficients, norm="ortho", workers=workers())
    return np.asarray(fft.idct(along, n=rows, axis=0, norm="ortho", workers=workers()))
