"""Split the bands into stripes and a picture.

The picture should have small differences, each weighted by one over its local variance, so that
edges and texture do not pass for stripes. The stripes are an envelope times a random field with
a fitted spectrum. Shading, weights, envelope, spectrum and stripes are found by turns.
"""

import numpy as np
from scipy import fft

from ..parameters import Array
from ..plane import Progress
from ..threads import workers
from .bands import LAGS, Bands, differences, gathered
from .local import TINY, energy, ramp, solve, weighted_mean
from .prior import ALLOWANCE, fit_prior
from .shading import fit_shading, guess_shading

#: Rounds of fitting, and steps of conjugate gradients in each.
ROUNDS, STEPS = 5, 10
#: The picture's shading is fitted again in so many of the first rounds.
SHADING_ROUNDS = 3
#: The picture's variance is the mean over this many columns.
PICTURE = 9
#: The window, in bands and columns, for the strength of one streak.
STREAK = (7, 5)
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
        tolerance = TOLERANCE * (1 - SPANNING_TIGHTENS * spanning)
        if number < SHADING_ROUNDS:
            weights = _weights(bands, stripes, tolerance)
            shading = fit_shading(bands, shading, stripes, weights)
            bands = measured.less(shading).doubted()
        fit = Fit(bands, stripes, envelope, _weights(bands, stripes, tolerance))
        variance, spanning = fit.prior(ALLOWANCE / eagerness)
        if not variance.any():
            return np.zeros_like(stripes)
        stripes = fit.solved(variance * eagerness**3)
    progress(ROUNDS / (ROUNDS + 1))
    if spanning < 1:
        stripes += (1 - spanning) * _ends(bands, stripes, variance)
    return stripes - _shadow_level(stripes, bands)


class Fit:
    """One round's least squares, which starts from the stripes so far."""

    def __init__(self, bands: Bands, stripes: Array, envelope: Array, weights: Array) -> None:
        self.bands, self.stripes, self.envelope, self.weights = bands, stripes, envelope, weights
        half_turns = np.linspace(0, np.pi / 2, stripes.shape[1], endpoint=False)
        gains = 4 * np.sin(np.outer(LAGS, half_turns), dtype=np.float32) ** 2
        #: The mean weight on each frequency across, as if the weights were alike everywhere.
        self.precision = np.mean(weights * envelope[:, 1:] ** 2, axis=(1, 2)) @ gains + TINY

    def prior(self, allowance: float) -> tuple[Array, float]:
        """The spectrum, from the stripes so far and one unrestrained step further."""
        seen = _dct(self.stripes * self.bands.inside / self.envelope)
        pull = self._pull(self.bands.steps - differences(self.stripes))
        seen[:, 1:] += pull[:, 1:] / self.precision[1:]
        weights = self.weights[0, self.bands.inside[:, 1:] > 0]
        evenness = float(np.exp(np.log(weights / (weights.mean() + TINY) + 1e-3).mean()))
        return fit_prior(seen, self.precision, evenness, allowance)

    def solved(self, variance: Array) -> Array:
        """Better stripes, of this spectrum. The unknowns are their DCT, scaled to unit variance."""
        spread, gain, rows = np.sqrt(variance), variance * self.precision, len(variance)

        def to_stripes(unknowns: Array) -> Array:
            return self.envelope * _idct(spread * unknowns, len(self.stripes))

        def effect(unknowns: Array) -> Array:
            return np.asarray(spread * self._pull(differences(to_stripes(unknowns)), rows))

        pull = spread * self._pull(self.bands.steps, rows)
        start = spread * self.precision / (1 + gain) * _dct(self.stripes / self.envelope, rows)
        return to_stripes(solve(effect, pull, start, STEPS, gain))

    def _pull(self, steps: Array, rows: int | None = None) -> Array:
        """Which way these differences would move the first rows of the stripes' DCT."""
        return _dct(self.envelope * gathered(self.weights * steps), rows)


def _weights(bands: Bands, stripes: Array, tolerance: float) -> Array:
    """One over the variance of the picture's differences, as far as they are trusted."""
    left = energy(bands.steps - differences(stripes), (1, 1, PICTURE))
    return np.asarray(bands.trust / (bands.scatter + left + tolerance * bands.regional[:, 1:]))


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
    weights = _weights(bands, stripes, TOLERANCE)
    return Fit(bands.less(stripes), np.zeros_like(stripes), envelope, weights).solved(short)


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
