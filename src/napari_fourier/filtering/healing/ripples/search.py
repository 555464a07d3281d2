"""Find the steady waves of a plane: try one on each summit, and see how it behaves."""

from dataclasses import replace

import numpy as np

from ...parameters import Array
from .. import verdict
from ..peaks import Peak
from ..spectra import bins
from ..spectra.background import ROUNDING, TINY, block_means, caution
from ..spectra.periodogram import HANN_SPREAD, chance_height
from ..spectra.standard import StandardPlane
from .band import Band, coverage, local_mean
from .fitting import TWIN_REACH, first_fit, terms_of, tuned
from .model import Ripple

#: Fewer cycles than this across the plane are shading. A doubtful wave needs twice as many.
FEWEST_CYCLES = 3
#: A summit is worth a fit if it is this many times higher than the ridge that it lies on, and
#: stands out if it is this many. To be sure, it must beat chance over that ridge.
LEAST_PROMINENCE, CLEAR_PROMINENCE = 2, 8
#: Weights make a steady wave's frequency more exact, but can pull another off its peak. A fit
#: that they move by more than this many bins is not used.
LONGEST_PULL = 0.1
#: The plane is cut into this many tiles each way, to see whether the wave keeps in step.
TILES = 4
#: So many summits, the highest, are tried again without a dark surround.
MOST_RETRIED = 16


def find_ripples(plane: StandardPlane, limit: float) -> list[Peak]:
    """A wave for each summit, with its doubt. `limit` is the most with which one is sure."""
    periodogram = plane.periodogram
    least, summits = chance_height(periodogram.height.size), periodogram.highest
    if limit > 1:  # chance peaks multiply fast below the usual height, so it is lowered little
        summits = periodogram.summits(periodogram.height > least / limit**0.5)
    cycles = np.linalg.norm(bins.signed(summits, plane.shape), axis=1)
    centres, radii = periodogram.centres(summits), periodogram.extents(summits)
    height, prominence = (
        periodogram.height_at(summits) / caution(cycles),
        periodogram.prominence(summits),
    )
    standing = np.minimum(height, prominence) / least
    clear = (height > least) & (prominence > CLEAR_PROMINENCE)

    peaks: list[Peak] = []
    cover = coverage(plane.holes)
    for i in np.flatnonzero((cycles >= FEWEST_CYCLES) & (prominence >= LEAST_PROMINENCE)):
        evidence = weigh(plane, centres[i], cover)
        doubt = verdict.steady_doubt(evidence, cycles[i], standing[i])
        if doubt > limit and clear[i] and len(peaks) < MOST_RETRIED and plane.dark is not None:
            # A wave that multiplies the light is missing from a dark surround, which is no fault.
            evidence = weigh(plane, centres[i], coverage(plane.dark))
            doubt = min(doubt, verdict.steady_doubt(evidence, cycles[i], standing[i]))
        wave = evidence.wave
        if doubt > limit:  # its fit says little, so it is measured by the power round its summit
            wave = replace(wave, amplitude=_by_power(plane, summits[i]))
        # One that neither stands out nor behaves is no finding, but may be a point of a lattice.
        significant = bool(doubt <= limit or (clear[i] and cycles[i] >= 2 * FEWEST_CYCLES))
        peaks.append(replace(as_peak(plane, wave, radii[i]), doubt=doubt, significant=significant))
    return peaks


def weigh(plane: StandardPlane, centre: Array, cover: Array | None) -> verdict.Evidence:
    """Two fits to a view: one that treats all cells alike, and one that favours smooth areas."""
    band = Band(plane.shape, centre, cover)
    seen = band.look(plane.half)
    plain, plain_rest = first_fit(band, seen, centre)
    weighted, rest = tuned(band, seen, plain, terms_of(band, plain), weighted_rounds=3)
    pulled = np.linalg.norm(plain.centre - weighted.centre) >= LONGEST_PULL

    seen, plain_rest, rest = (view * band.cover for view in (seen, plain_rest, rest))
    view, tiles = seen - plain_rest, [min(TILES, n) for n in seen.shape]
    match = block_means(view.conj() * seen, tiles).astype(complex)
    power = block_means(abs(view) ** 2, tiles).astype(float) + TINY
    before, after = (local_mean(abs(each) ** 2) + ROUNDING**2 for each in (seen, rest))
    return verdict.Evidence(
        wave=plain if pulled else weighted,
        presence=float(np.linalg.norm(seen - rest) / (np.linalg.norm(view) + TINY)),
        coherence=abs(match.sum()) ** 2 / (np.sum(abs(match) ** 2 / power) * power.sum() + TINY**2),
        lock=abs(match.sum()) / (abs(match).sum() + TINY),
        calming=float(np.log(before / after).mean()),
        to_twin=float(bins.to_twin(centre, plane.shape)),
    )


def as_peak(plane: StandardPlane, wave: Ripple, radius: float) -> Peak:
    row, column = bins.signed(wave.centre, plane.shape) / plane.shape
    amplitude = abs(wave.amplitude)
    # Near Nyquist one phase falls between the pixels, and a fit can give that any strength.
    if bins.to_twin(wave.centre, plane.shape) < TWIN_REACH:
        amplitude = min(amplitude, _by_power(plane, wave.centre))
    return Peak((float(row), float(column)), float(2 * amplitude * plane.scale), float(radius))


def _by_power(plane: StandardPlane, place: Array) -> float:
    """The amplitude of a wave that would have the power round this (row, column) bin."""
    rows, columns = np.rint(place).astype(int)[:, None]
    near = bins.around(plane.periodogram.power, plane.shape[1], rows, columns, 2)
    return float(np.sqrt(near.sum() / HANN_SPREAD))
