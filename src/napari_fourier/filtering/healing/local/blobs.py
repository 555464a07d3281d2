"""The parts of the spectrum that stand out in many windows, and how the wave there behaves."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...parameters import Array
from ..peaks import WANDERING, Peak
from ..spectra import bins
from ..spectra.background import TINY
from ..spectra.standard import StandardPlane
from .windows import (
    GROUND,
    HANN,
    PLACES,
    RADII,
    SHRINK,
    SIDE,
    STANDING,
    Survey,
    index_of,
    survey_of,
    surveys_of,
)

#: Blobs are sought from this many cycles across a window.
FEWEST_CYCLES = 5
#: Only so many blobs of each survey are measured, the strongest.
MOST_BLOBS = 24
#: A blob counts if a wave shows there in the first share of the windows. That is missing where it
#: has less than the second share of its typical strength.
SHOWN, MISSING = 0.25, 0.4
#: A blob is compact if this share of it lies within this many bins of its middle.
COMPACT, LOBE = 0.9, 2.5
#: Broad bands have up to this many cycles across a window of the plane shrunk by these factors.
BAND_CYCLES, BAND_SHRINKS = 12, (2, 3)
#: They stand this many times above the ground, in this share of the windows and this many at least.
BAND_HEIGHT, BAND_SHOWN, BAND_WINDOWS = 60, 0.2, 4
#: Their disc reaches this many times the finest frequency that was seen.
BAND_MARGIN = 1.5

_STEPS = np.argwhere(np.ones((9, 9))) - 4
_DISTANCES = np.linalg.norm(_STEPS, axis=1)
#: The steps from a summit to the bins of its own wave, and to those just beyond them.
CORE, _SURROUND = _STEPS[_DISTANCES < 1.5], _STEPS[abs(_DISTANCES - 3.3) < 0.5]
#: A ridge through a summit is measured at these distances beyond it.
_OUTWARD = np.arange(3, 12)[:, None]
#: A wave's power in its core, over the square of its amplitude.
CORE_POWER = np.sum(HANN**2) * SIDE**2 / 4


@dataclass(frozen=True, eq=False)
class Blob:
    #: The (row, column) frequency of its middle and of all its bins, and the width of a bin, in
    #: cycles per pixel.
    frequency: Array
    trace: Array
    bin_width: float
    #: In standard units, in a typical window that shows it.
    amplitude: float
    #: The share of the lit windows in which it stands out, and from which it is not missing.
    shown: float
    spread: float
    #: Its summit over the bins round it, or over a ridge beyond it, in the clearer windows.
    purity: float
    #: The amplitude at twice its frequency, as a share of its own.
    overtone: float
    #: Whether one steady wave could have made it.
    compact: bool


def blobs_of(plane: StandardPlane, steady: Array) -> list[Blob]:
    """The strongest first, one of each twin pair; but none if `steady` frequencies explain all."""
    found = []
    for survey in surveys_of(plane):
        gaps = bins.separation(PLACES[survey.often, None], steady / survey.bin_width, (SIDE, SIDE))
        if (gaps < LOBE + 1).any(axis=1).all():
            continue
        # What is finer than this, the finer survey sees too.
        finest = SIDE if survey.bin_width == 1 / SIDE else SHRINK * (FEWEST_CYCLES + 0.5)
        groups, weights = _connected(survey.often), survey.excess[:, survey.often].sum(axis=0)
        for group in np.argsort(-np.bincount(groups, weights))[:MOST_BLOBS]:
            own = survey.often[groups == group]
            cycles = RADII[own[np.argmax(weights[groups == group])]]
            if FEWEST_CYCLES <= cycles < finest and (blob := _measured(survey, own)):
                found.append(blob)
    return sorted(found, key=lambda blob: -blob.amplitude)


def _connected(members: Array) -> Array:
    """For each bin, the number of its blob. Blobs go on past Nyquist, and as their twins."""
    numbers = np.full(len(PLACES), -1, np.int32)  # older versions of csgraph take no other type
    numbers[members] = np.arange(len(members))
    around = PLACES[members, None] + CORE
    neighbours = numbers[index_of(np.hstack([around, -around]), SIDE)]
    linked = neighbours >= 0
    ends = np.nonzero(linked)[0].astype(np.int32), neighbours[linked]
    links = sparse.csr_array((np.ones(len(ends[0])), ends), (len(members),) * 2)
    groups: Array = csgraph.connected_components(links, directed=False)[1]
    return groups


def _measured(survey: Survey, own: Array) -> Blob | None:
    """Each window's summit within the blob is followed, so a wave may bend."""
    power, excess, windows = survey.power, survey.excess, np.arange(len(survey.power))
    summits = own[np.argmax(power[:, own] + STANDING * excess[:, own], axis=1)]
    core, surround, octave = (
        power[windows[:, None], index_of(order * PLACES[summits, None] + steps, SIDE)]
        for order, steps in ((1, CORE), (1, _SURROUND), (2, CORE))
    )
    height = excess[windows, summits]
    shown = height > STANDING * np.median(surround, axis=1)
    if shown.mean() < SHOWN:
        return None
    amplitudes = np.sqrt(core.sum(axis=1) / CORE_POWER)
    amplitudes[~(2 * PLACES[summits] % SIDE).any(axis=1)] /= 2  # a twin on the same bin
    amplitude = float(np.median(amplitudes[shown]))
    # A wave that multiplies the light is rightly weaker where that is dim.
    expected = amplitude * np.minimum(survey.light / (np.median(survey.light[shown]) + TINY), 1)
    # Stripes raise a whole line through zero frequency, and chance makes summits along it.
    beyond = PLACES[summits, None] * (1 + _OUTWARD / RADII[summits, None, None])
    ridge = np.median(power[windows[:, None], index_of(beyond, SIDE)], axis=1)
    purity = height / (np.maximum(surround.mean(axis=1), ridge) + TINY)
    top = PLACES[np.bincount(summits, height).argmax()] + CORE
    middle = np.average(top, axis=0, weights=power[:, index_of(top, SIDE)].sum(axis=0))
    near = bins.separation(PLACES[own], middle, (SIDE, SIDE)) < LOBE
    return Blob(
        frequency=middle * survey.bin_width,
        trace=PLACES[own] * survey.bin_width,
        bin_width=survey.bin_width,
        amplitude=amplitude,
        shown=float(shown.mean()),
        spread=float(np.mean(amplitudes > MISSING * expected)),
        purity=float(np.quantile(purity[shown], 0.8)),
        overtone=float(np.median(octave[shown].sum(axis=1) / core[shown].sum(axis=1)) ** 0.5),
        compact=bool(excess[:, own[near]].sum() > COMPACT * excess[:, own].sum()),
    )


def broad_bands(plane: StandardPlane) -> list[Peak]:
    """Bands that bend so much that each window holds another wave, as a monitor's moiré does.

    They are one peak, painted as a disc. It is never sure: nothing tells them from a specimen's.
    """
    slow = np.flatnonzero((RADII >= FEWEST_CYCLES - 1) & (RADII < BAND_CYCLES))
    for survey in (
        survey_of(plane, by) for by in BAND_SHRINKS if min(plane.shape) >= 2 * SIDE * by
    ):
        power = survey.power
        ground = np.maximum(GROUND.falling(power)[:, slow], GROUND.ridge(power, slow))
        height = power[:, slow] / ground
        shown = np.flatnonzero(height.max(axis=1) > BAND_HEIGHT)
        if len(shown) >= max(BAND_SHOWN * len(power), BAND_WINDOWS):
            summits = slow[height[shown].argmax(axis=1)]
            cores = power[shown[:, None], index_of(PLACES[summits, None] + CORE, SIDE)].sum(axis=1)
            row, column = (PLACES[summits[cores.argmax()]] * survey.bin_width).tolist()
            amplitude = float(np.sqrt(cores.mean() / CORE_POWER)) * plane.scale
            radius = BAND_MARGIN * float(RADII[summits].max()) * survey.bin_width * max(plane.shape)
            return [
                Peak((row, column), amplitude, radius, WANDERING, trace=((0, 0),), doubt=np.inf)
            ]
    return []
