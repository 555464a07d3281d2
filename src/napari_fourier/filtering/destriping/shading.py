"""Slopes, bows and broad bands: they run along the stripes, but belong to the picture.

The fit expects the picture's differences to be 0, and would cut them into terraces. So a spline is
laid through all that runs along the canvas, and taken off first. It is stiff, and bends only where
the profile strays far more than stripes of that strength could make it.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy import fft, linalg

from ..parameters import Array
from .bands import LAGS, Bands, differences, gathered
from .local import TINY, box, energy, median_across, summed

#: The first guess is the running median, over this many columns, of slopes over that many.
GUESS_WIDTH, SLOPE_WIDTH = 15, 5
#: Columns that nothing is known of follow their neighbours with this share of the mean weight.
LOOSEST = 1e-4
#: A bend is a third difference, so any parabola is free.
BEND = (-1, 3, -3, 1)
#: The shortest period that the spline follows, in pixels: at its most supple, at the start, when
#: the stripes are first measured, and at its stiffest.
SUPPLE, STARTING, MEASURING, STIFF = 10, 40, 200, 400
#: Turns of fitting the spline and its stiffness, and the columns over which bends are averaged.
TURNS, BEND_WIDTH = 8, 15
#: The stiffness is this share of the stripes' power over that of the bends.
RESISTANCE = 0.15
#: The stripes' power is read at a period of this many roots of the width. But a band would
#: swamp the median of fewer waves than this.
BROAD, FEWEST_WAVES = 2, 11
#: Or it is read at this period if it is higher there, as that of regular banding may be.
BANDING = 20
#: They are thicker where detail of this period, which no shading has, is so over this width.
FINE, FINE_WIDTH = 4, 41
#: The median of a squared standard normal number.
MEDIAN_SQUARE = 0.455
#: Shading counts from this many times the power that stripes have in one wave, and how abruptly.
SIGNIFICANT, SHARPNESS = 30, 3


def guess_shading(bands: Bands) -> Array:
    """A rough start, one value for each column, that passes over sharp edges."""
    slopes = median_across(box(bands.steps[0], (1, SLOPE_WIDTH)), GUESS_WIDTH)
    weights = bands.trust[0] / bands.scatter[0] + TINY
    return summed(np.average(slopes, 0, weights, keepdims=True))


def fit_shading(bands: Bands, shading: Array, stripes: Array, weights: Array) -> Array:
    """Better shading. `bands` are without that so far, and `weights` are those of their steps."""
    left = bands.trust * (bands.steps - differences(stripes))
    known = bands.inside.max(axis=0) > 0
    # One profile is the same in every band, and a second lets it lean or twist.
    courses, _ = np.linalg.qr(np.vander(np.arange(len(stripes)), 2, increasing=True))
    better = np.zeros_like(stripes)
    for course in courses.T.astype(np.float32):
        rest = _profile(course**2 @ weights, gathered(course @ (weights * left)))
        left -= differences(np.outer(course, rest))
        better += np.outer(course, _spline(course @ (shading + stripes) + rest, known))
    return better


def _profile(weights: Array, pull: Array) -> Array:
    """The profile whose differences, with these weights for each lag, take up this pull."""
    diagonals = np.zeros((max(LAGS) + 1, len(pull)))
    for lag, each in zip(LAGS, weights, strict=True):
        total = each[: len(pull[lag:])] + LOOSEST * each.mean() + TINY
        diagonals[0, lag:] += total
        diagonals[0, :-lag] += total
        diagonals[lag, :-lag] -= total
    diagonals[0, 0] *= 2  # differences say nothing of the level, so the first column is held
    return np.asarray(linalg.solveh_banded(diagonals, pull, lower=True), np.float32)


def _spline(profile: Array, known: Array) -> Array:
    """The part of a profile that is too broad and too strong to be stripes."""
    profile = profile.astype(float)
    period = min(known.sum() / FEWEST_WAVES, BROAD * np.sqrt(known.sum()))

    def usual(powers: Array) -> float:
        return float(np.median(powers[known])) / MEDIAN_SQUARE + TINY**2

    detail = profile - _smoothed(profile, _stiffness(MEASURING))
    power = max(usual(_power(detail, each)) for each in (BANDING, period))
    spline = _smoothed(profile, _stiffness(STARTING))
    fine = _power(profile - spline, FINE)
    thickness = np.maximum(box(fine, FINE_WIDTH)[1:-2], fine[known].mean()) / usual(fine)
    for _ in range(TURNS):
        bends = energy(np.diff(spline, len(BEND) - 1), BEND_WIDTH) + TINY**2
        stiffness = RESISTANCE * power * np.maximum(thickness, 1) / bends
        spline = _smoothed(profile, np.clip(stiffness, _stiffness(SUPPLE), _stiffness(STIFF)))
    spline -= spline[known].mean()
    excess = np.sum(spline[known] ** 2) / (SIGNIFICANT * power)
    return np.asarray(spline * (1 - 1 / (1 + excess**SHARPNESS)))


def _stiffness(period: float) -> float:
    """That of a spline which follows half of a wave of this period."""
    return float((period / (2 * np.pi)) ** (2 * (len(BEND) - 1)))


def _smoothed(profile: Array, stiffness: Array | float) -> Array:
    """The curve with the least sum of squared misses and of stiffness times squared bends."""
    diagonals, bends = np.zeros((len(BEND), len(profile))), len(profile) - len(BEND) + 1
    diagonals[0] = 1
    for first, second in combinations_with_replacement(range(len(BEND)), 2):
        diagonals[second - first, first : first + bends] += BEND[first] * BEND[second] * stiffness
    return np.asarray(linalg.solveh_banded(diagonals, profile, lower=True))


def _power(profile: Array, period: float) -> Array:
    """At each place, the power within an octave of this period. White noise gives its variance."""
    frequencies = np.arange(len(profile)) / (2 * len(profile))
    gain = np.cos(np.pi / 2 * np.log2(np.clip(frequencies * period, 0.5, 2))) ** 2
    return np.asarray(fft.idct(fft.dct(profile) * gain) ** 2 / (np.mean(gain**2) + TINY))
