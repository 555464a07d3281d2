"""Find the steady waves of a plane: try one on each summit, and see how it behaves."""

from dataclasses import replace

import numpy as np

from ...parameters import Array
from .. import verdict
from ..peaks import Peak
from ..spectra import bins
from ..spectra.background import ROUNDING, TINY, block_means, caution
from ..spectra.periodogram import HANN_SPREAD, Periodogram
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
#: So many of the highest summits are tried, and so many of those again without a dark surround.
MOST_TRIED, MOST_RETRIED = 160, 16


def candidates(periodogram: Periodogram, limit: float) -> Array:
    """The summits that are worth a fit. `limit` is the most doubt with which a wave is sure."""
    summits = periodogram.highest
    if limit > 1:  # chance peaks multiply fast below the usual height, so it is lowered little
        summits = periodogram.summits(periodogram.height > periodogram.chance / limit**0.5)
    fast = periodogram.cycles(summits) >= FEWEST_CYCLES
    return np.asarray(summits[fast & (periodogram.prominence(summits) >= LEAST_PROMINENCE)])


def find_ripples(plane: StandardPlane, limit: float) -> list[Peak]:
    """A wave for each of the candidates, with its doubt."""
    periodogram, cover = plane.periodogram, coverage(plane.holes)
    summits = candidates(periodogram, limit)[:MOST_TRIED]
    peaks: list[Peak] = []
    for summit, prominence in zip(summits, periodogram.prominence(summits), strict=True):
        centre, cycles = periodogram.centres(summit), float(periodogram.cycles(summit))
        height = float(periodogram.height_at(summit) / caution(cycles))
        standing = min(height, prominence) / periodogram.chance
        clear = height > periodogram.chance and prominence > CLEAR_PROMINENCE
        evidence = weigh(plane, centre, cover)
        doubt = verdict.steady_doubt(evidence, cycles, standing)
        if doubt > limit and clear and len(peaks) < MOST_RETRIED and plane.dark is not None:
            # A wave that multiplies the light is missing from a dark surround, which is no fault.
            evidence = weigh(plane, centre, coverage(plane.dark))
            doubt = min(doubt, verdict.steady_doubt(evidence, cycles, standing))
        # A doubtful wave's fit says little, so it is measured by the power round its summit.
        amplitude = evidence.wave.amplitude if doubt <= limit else _by_power(plane, summit)
        peak = as_peak(plane, Ripple(evidence.wave.centre, amplitude), periodogram.extent(summit))
        # One that neither stands out nor behaves is no finding, but may be a point of a lattice.
        significant = bool(doubt <= limit or (clear and cycles >= 2 * FEWEST_CYCLES))
        peaks.append(replace(peak, doubt=doubt, significant=significant))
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
