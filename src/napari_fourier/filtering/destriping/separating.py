"""Split the bands into stripes and a picture.

The picture should have small differences, each weighted by one over its local variance, so that
edges and texture do not pass for stripes. The stripes are an envelope times a random field with
a fitted spectrum. Shading, weights, envelope, spectrum and stripes are found by turns.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from ..parameters import Array
from ..plane import Progress
from ..threads import workers
from .bands import Bands
from .local import TINY, across, add_back, energy, ramp, weighted_mean
from .prior import ALLOWANCE, fit_prior
from .shading import fit_shading, guess_shading

#: Rounds of fitting, and steps of conjugate gradients in each.
ROUNDS, STEPS = 5, 10
#: The picture's shading is fitted again in so many of the first rounds.
SHADING_ROUNDS = 3
#: Windows, in bands and columns, for the picture's variance and for the strength of one streak.
PICTURE, STREAK = (1, 9), (7, 5)
#: The envelope goes as these powers of the energy in a region and in a streak.
REGION_POWER, STREAK_POWER = 0.4, 0.3
#: A streak's energy is raised by this share of the mean, so that none is ruled out.
STREAK_FLOOR = 0.07
#: This share of a region's stripes counts as variance of the picture. It evens out the weights,
#: without which the steps would crawl. Stripes that span the image need so much less of it.
TOLERANCE, SPANNING_TIGHTENS = 0.4, 0.9
#: The ends of streaks: their share of the stripes' variance, their length in bands, the window
#: in which they are sought, and the most that one may exceed the mean.
END_SHARE, END_BANDS, END, END_MOST = 0.3, 2, (3, 5), 30
#: The skewness at which stripes begin to count as shadows, and at which they surely do.
LOPSIDED = (0.5, 1.5)
#: Windows for finding the gaps between shadows, and for joining them up.
GAP, BETWEEN_GAPS = (1, 9), (9, 65)


def separate(measured: Bands, eagerness: float, progress: Progress) -> Array:
    """The stripes, for each band and column."""
    stripes, spanning, shading = np.zeros_like(measured.inside), 1.0, guess_shading(measured)
    bands = measured.less(shading).doubted()
    for number in range(ROUNDS):
        progress(number / (ROUNDS + 1))
        # An envelope would hide that stripes span the image, so the first round has none.
        envelope = spanning + (1 - spanning) * _envelope(bands, stripes)
        tolerance = TOLERANCE * (1 - SPANNING_TIGHTENS * spanning) if number else TOLERANCE
        fit = Fit(bands, stripes, envelope, tolerance)
        if number < SHADING_ROUNDS:
            shading = fit_shading(bands, shading, stripes, fit.weights)
            bands = measured.less(shading).doubted()
            fit = Fit(bands, stripes, envelope, tolerance)
        variance, spanning = fit.prior(ALLOWANCE / eagerness)
        if not variance.any():
            return np.zeros_like(stripes)
        stripes = fit.replacement(variance * eagerness**3)
    progress(ROUNDS / (ROUNDS + 1))
    if spanning < 1:
        stripes += (1 - spanning) * _ends(bands, stripes, variance)
    return stripes - _shadow_level(stripes, bands)


class Fit:
    """One round's least squares, with weights from the stripes so far."""

    def __init__(self, bands: Bands, stripes: Array, envelope: Array, tolerance: float) -> None:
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
            variance = known.scatter + energy(left, PICTURE) + tolerance * bands.regional[:, lag:]
            weights = self.weights[lag] = known.trust / variance
            add_back(self.pull, weights * left, lag)
            typical = np.mean(weights * envelope[:, lag:] ** 2)
            self.precision += 4 * typical * np.sin(lag * half_turns) ** 2

    def prior(self, allowance: float) -> tuple[Array, float]:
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
            add_back(total, steps, lag)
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


def _envelope(bands: Bands, stripes: Array) -> Array:
    """How strong stripes are at each place, against their mean."""
    broad = _relative(bands.regional, bands) ** REGION_POWER
    own = _relative(energy(np.gradient(stripes / broad, axis=1), STREAK), bands)
    return broad * ((own + STREAK_FLOOR) / (1 + STREAK_FLOOR)) ** STREAK_POWER


def _ends(bands: Bands, stripes: Array, variance: Array) -> Array:
    """Short streaks where the long ones start or stop, which is too abrupt for their spectrum."""
    change = energy(np.gradient(np.gradient(stripes, axis=1), axis=0), END)
    abrupt = np.minimum(_relative(change / bands.regional, bands), END_MOST)
    envelope = np.sqrt(abrupt * _relative(bands.regional, bands))
    turns = np.linspace(0, np.pi, len(stripes), endpoint=False, dtype=np.float32)[:, None]
    short = END_SHARE * variance.sum(axis=0) / len(stripes) / (1 + (END_BANDS * turns) ** 2)
    return Fit(bands, stripes, envelope, TOLERANCE).addition(short)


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


def _dct(values: Array, rows: int | None = None) -> Array:
    """The first rows of the 2-D DCT."""
    along = fft.dct(values, axis=0, norm="ortho", workers=workers())[:rows]
    return np.asarray(fft.dct(along, norm="ortho", overwrite_x=True, workers=workers()))


def _idct(coefficients: Array, rows: int) -> Array:
    along = fft.idct(coefficients, norm="ortho", workers=workers())
    return np.asarray(fft.idct(along, n=rows, axis=0, norm="ortho", workers=workers()))
