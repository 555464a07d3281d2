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
#: Waves that depend on each other, on the picture or on gaps are fitted this many times.
PASSES = 3
#: Of the strongest waves, so many may drift or follow brightness; and so many lead: they alone
#: rebuild clipped pixels, and are fitted in the last passes. It bounds the time taken.
MOST_FLEXIBLE, LEADING = 8, 16
#: More waves than the first of those are a crowd, as a screen's are. Only so many of it drift.
DRIFTING_IN_CROWD = 2
#: A fit that slides below this many cycles across the plane has found shading, and no wave.
FEWEST_CYCLES = 0.9


@dataclass(frozen=True, eq=False)
class Fit:
    picture: Array
    waves: list[Ripple] = field(default_factory=list)
    gaps: Gaps | None = None
    #: The waves as they would be in the gaps too, if there are any.
    drawn: Array | int = 0


def without_ripples(
    plane: StandardPlane, painted: Array, known: Sequence[Peak], progress: Progress
) -> Fit:
    """A wave is fitted at each summit under a half spectrum's paint, and at each `known` peak.

    Most of a stroke covers no new summit, and then the last fit stands. Never write to it.
    """
    centres = _picked(plane.periodogram, painted)
    missed = _apart(frequencies_of(known) * plane.shape, centres, plane.shape)
    centres = np.vstack([centres, missed])
    last = plane.remember("ripples", Memo)
    return last.get(centres.tobytes(), lambda: _fit(plane, centres, progress))


def _picked(periodogram: Periodogram, painted: Array) -> Array:
    """The centres of the summits that a painting points at, highest first."""
    least = chance_height(int(np.count_nonzero(painted)))
    summits = periodogram.summits(painted & (periodogram.height > least))
    if painted[0, 0]:  # paint that runs over the centre was not aimed at the picture's layout
        needed = least * caution(periodogram.cycles(summits))
        summits = summits[periodogram.height_at(summits) > needed]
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
    rest = _Rest(plane.half.copy(), shape, plane.holes)
    if not (waves := rest.first_fits(centres[:LEADING])):
        return Fit(pixels)
    gaps = Gaps.of(pixels, plane.holes, waves)
    if gaps and gaps.unclipped is not None:
        # Clipping makes harmonics and their sums, which go once the crests are restored.
        rest = _Rest(transform(gaps.unclipped), shape, gaps.absent)
        waves = rest.first_fits(_picked_again(gaps.unclipped, centres)) or waves
    else:
        waves += rest.first_fits(centres[LEADING:])
    if gaps:
        rest.half = transform(gaps.filled(pixels - draw(waves, shape), pixels))
    picture = pixels
    # A few waves get a first pass with no drift, lest that take in a hidden neighbour.
    held = len(waves) <= MOST_FLEXIBLE
    for number in range(held + PASSES):
        progress(number / (held + PASSES))
        if number:
            rest.half = transform(picture)
        if number == 1:  # a strong wave may have hidden one beside it
            fitted = np.array([wave.centre for wave in waves])
            waves += rest.first_fits(_apart(_picked_again(picture, centres), fitted, shape))
        brightness, count = rest.brightness(), LEADING if number > 1 else len(waves)
        waves[:count] = rest.refitted(waves[:count], brightness, flexible=number >= held)
        if not (waves := [wave for wave in waves if not wave.wanders]):
            return Fit(pixels)
        bare = without(pixels, waves, picture, (brightness.min(), brightness.max()))
        picture = gaps.filled(bare, pixels) if gaps else bare
        if ran_away(picture):
            return Fit(pixels)
        if not gaps and not any(wave.restless for wave in waves):
            break
    return Fit(picture, waves, gaps, pixels - bare if gaps else 0)


class _Rest:
    """A half spectrum, from which each wave is taken as soon as it is fitted."""

    def __init__(self, half: Array, shape: bins.Shape, absent: Array | None) -> None:
        self.half, self.shape, self.cover = half, shape, coverage(absent)

    def first_fits(self, centres: Array) -> list[Ripple]:
        waves = []
        for centre in centres:
            band = Band(self.shape, centre, self.cover)
            wave, _ = first_fit(band, band.look(self.half), centre)
            if np.linalg.norm(wave.centre) > FEWEST_CYCLES:
                band.subtract(self.half, band.patch(wave))
                waves.append(wave)
        return waves

    def refitted(self, waves: list[Ripple], brightness: Array, *, flexible: bool) -> list[Ripple]:
        """The waves fitted again. If `flexible`, they may drift or follow brightness."""
        shades = np.cumprod([brightness] * DEGREE, axis=0)
        drifting = DRIFTING_IN_CROWD if len(waves) > MOST_FLEXIBLE else MOST_FLEXIBLE
        fitted: list[Ripple] = []
        for old in waves:
            band = Band(self.shape, old.centre, self.cover)
            terms = terms_of(band, old)
            before = view_of(old, terms, shades)
            wave, seen = old, band.look(self.half) + before
            if old.steady:
                wave, left = tuned(band, seen, old, terms, weighted_rounds=2)
                wave = replace(wave, restless=is_restless(band, left, terms, shades))
            rank = sum(other.restless for other in fitted)
            if flexible and wave.restless and rank < MOST_FLEXIBLE:
                wave = refit(band, seen, wave, shades, drifting=rank < drifting)
            change = view_of(wave, terms_of(band, wave), shades) - before
            band.subtract(self.half, band.patch_of(change))
            fitted.append(wave)
        return fitted

    def brightness(self) -> Array:
        """The picture in each cell, smoothed over at least a pixel so that it is not all noise."""
        view = Band(self.shape, np.zeros(2)).look(self.half).real
        return ndimage.gaussian_filter(view, np.divide(view.shape, self.shape))
