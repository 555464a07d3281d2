"""Fit the ripples under a painting, and subtract them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ...parameters import Array
from ...plane import Memo, Progress
from ..peaks import SAME, Peak, frequencies_of
from ..spectra import bins
from ..spectra.background import caution
from ..spectra.periodogram import SUMMIT_REACH, Periodogram, chance_height, transform
from ..spectra.standard import StandardPlane, ran_away
from .band import Band, coverage
from .fitting import DEGREE, first_fit, is_restless, refit, terms_of, tuned, view_of
from .gaps import Gaps
from .model import Ripple, draw, without

#: A painted summit is a wave if it is this many times higher than the ridge that it lies on.
PROMINENCE = 5
#: Waves that depend on each other, on the picture or on gaps are fitted this many times. A crowd
#: of them is limited by the picture and not by the fit, and gains nothing after the second.
PASSES = 3
#: Of the strongest waves, so many may drift or follow brightness, and so many serve to rebuild
#: clipped pixels. It bounds the time taken.
MOST_FLEXIBLE, MOST_CLIPPING = 8, 16
#: A fit that slides below this many cycles across the plane has found shading, and no wave.
FEWEST_CYCLES = 0.9


@dataclass(frozen=True, eq=False)
class Fit:
    picture: Array
    waves: list[Ripple] = field(default_factory=list)
    gaps: Gaps | None = None
    #: The waves as they would be in the gaps too, if there are any.
    drawn: Array | int = 0

    @property
    def crowded(self) -> bool:
        """Whether more waves are unsteady than could be fitted so, as those of a screen are."""
        return sum(wave.restless for wave in self.waves) > MOST_FLEXIBLE


def without_ripples(
    plane: StandardPlane, painted: Array, faint: Sequence[Peak], progress: Progress
) -> Fit:
    """A wave is fitted at each summit under a half spectrum's paint, and at each `faint` peak.

    Most of a stroke covers no new summit, and then the last fit stands. Never write to it.
    """
    centres = _picked(plane.periodogram, painted)
    known = frequencies_of(faint) * plane.shape
    centres = np.vstack([centres, _apart(known, centres, plane.shape)])
    last = plane.remember("ripples", Memo)
    return last.get(centres.tobytes(), lambda: _fit(plane, centres, progress))


def _picked(periodogram: Periodogram, painted: Array) -> Array:
    """The centres of the summits that a painting points at, highest first."""
    least = chance_height(int(np.count_nonzero(painted)))
    summits = periodogram.summits(painted & (periodogram.height > least))
    if painted[0, 0]:  # paint that runs over the centre was not aimed at the picture's layout
        cycles = np.linalg.norm(bins.signed(summits, periodogram.shape), axis=1)
        summits = summits[periodogram.height_at(summits) > least * caution(cycles)]
    return periodogram.centres(summits[periodogram.prominence(summits) >= PROMINENCE])


def _picked_again(pixels: Array, centres: Array) -> Array:
    """The summits of other pixels, at or just beside these centres."""
    beside = bins.halved(bins.discs(centres, SUMMIT_REACH + 1, pixels.shape))
    return _picked(Periodogram(pixels), beside)


def _apart(centres: Array, others: Array, shape: bins.Shape) -> Array:
    apart: Array = centres[(bins.separation(centres[:, None], others, shape) > SAME).all(axis=1)]
    return apart


def _fit(plane: StandardPlane, centres: Array, progress: Progress) -> Fit:
    pixels, shape = plane.pixels, plane.shape
    half, cover = plane.half.copy(), coverage(plane.holes)
    if not (waves := _first_fits(centres[:MOST_CLIPPING], half, shape, cover)):
        return Fit(pixels)
    gaps = Gaps.of(pixels, plane.holes, waves)
    if gaps and gaps.unclipped is not None:
        # Clipping makes harmonics and their sums, which go once the crests are restored.
        left = _picked_again(gaps.unclipped, centres)
        waves = _first_fits(left, transform(gaps.unclipped), shape, cover) or waves
    else:
        waves += _first_fits(centres[MOST_CLIPPING:], half, shape, cover)
    if gaps:
        cover = coverage(gaps.absent)
        half = transform(gaps.filled(pixels - draw(waves, shape), pixels))
    fit = Fit(pixels)
    for number in range(PASSES):
        progress(number / PASSES)
        if number:
            half = transform(fit.picture)
        if number == 1:  # a strong wave may have hidden one beside it
            known = np.array([wave.centre for wave in waves])
            hidden = _apart(_picked_again(fit.picture, centres), known, shape)
            waves = waves + _first_fits(hidden, half, shape, cover)
        brightness = _brightness(half, shape)
        if not (waves := _refitted(waves, half, shape, brightness, cover)):
            return Fit(pixels)
        span = brightness.min(), brightness.max()
        fit = Fit(without(pixels, waves, fit.picture if number else None, span), waves)
        if gaps:
            fit = Fit(gaps.filled(fit.picture, pixels), waves, gaps, pixels - fit.picture)
        elif not any(wave.restless for wave in waves) or (number and fit.crowded):
            break
    return Fit(pixels) if ran_away(fit.picture) else fit


def _first_fits(
    centres: Array, half: Array, shape: bins.Shape, cover: Array | None
) -> list[Ripple]:
    """A steady wave at each centre. They are taken out of `half`, one after the other."""
    waves = []
    for centre in centres:
        band = Band(shape, centre, cover)
        wave, _ = first_fit(band, band.look(half), centre)
        if np.linalg.norm(wave.centre) > FEWEST_CYCLES:
            band.subtract(half, band.patch(wave))
            waves.append(wave)
    return waves


def _refitted(
    waves: list[Ripple], half: Array, shape: bins.Shape, brightness: Array, cover: Array | None
) -> list[Ripple]:
    """Each wave fitted again. `half` is the spectrum without them."""
    shades = np.cumprod([brightness] * DEGREE, axis=0)
    fitted: list[Ripple] = []
    for old in waves:
        band = Band(shape, old.centre, cover)
        terms = terms_of(band, old)
        wave, seen = old, band.look(half) + view_of(old, terms, shades)
        if old.steady:
            wave, rest = tuned(band, seen, old, terms, weighted_rounds=2)
            wave = replace(wave, restless=is_restless(band, rest, terms, shades))
        if wave.restless and sum(other.restless for other in fitted) < MOST_FLEXIBLE:
            wave = refit(band, seen, wave, shades)
        band.subtract(half, band.patch(wave) - band.patch(old))
        fitted.append(wave)
    return [wave for wave in fitted if not wave.wanders]


def _brightness(half: Array, shape: bins.Shape) -> Array:
    """The picture in each cell, smoothed over at least a pixel so that it is not its own noise."""
    view = Band(shape, np.zeros(2)).look(half).real
    return ndimage.gaussian_filter(view, np.divide(view.shape, shape))
