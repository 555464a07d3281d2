"""Survey a sample of windows for blobs: parts of the spectrum that stand out in many of them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse
from scipy.sparse import csgraph

from ...parameters import Array
from ..peaks import WANDERING, Peak, traced
from ..spectra import bins
from ..spectra.background import TINY
from ..spectra.standard import StandardPlane, binned, lit
from .windows import STANDING, Ground, index_of, places, sine

#: A survey looks at windows of this side, and at no more than so many along each axis.
SIDE, SAMPLES = 64, 6
#: Waves are sought from this many cycles across a window, and slower ones in the plane shrunk by
#: this factor, and again.
FEWEST_CYCLES, SHRINK = 5, 3
#: A bin is part of a blob if it stands out in this share of the windows.
OFTEN = 0.12
#: Only so many blobs of each survey are measured, the strongest.
MOST_BLOBS = 24
#: A blob counts if a wave shows there in the first share of the windows. That is missing where it
#: has less than the second share of its typical strength.
SHOWN, MISSING = 0.25, 0.4
#: A blob is compact if this share of it lies within this many bins of its middle.
COMPACT, LOBE = 0.9, 2.5
#: Broad bands have up to this many cycles across a window of the plane shrunk by these factors.
BAND_CYCLES, BAND_SHRINKS = 12, (2, 3)
#: They have this purity, and their disc reaches this many cycles.
BAND_PURITY, BAND_DISC = 50, 16

PLACES = places(SIDE)
RADII = np.linalg.norm(PLACES, axis=1)
_HANN = sine(SIDE) ** 2 / np.sum(sine(SIDE) ** 2)
_GROUND = Ground(SIDE, np.arange(len(PLACES)))
_STEPS = np.argwhere(np.ones((9, 9))) - 4
_DISTANCES = np.linalg.norm(_STEPS, axis=1)
#: The steps from a summit to the bins of its own wave, and to those just beyond them.
_CORE, _SURROUND = _STEPS[_DISTANCES < 1.5], _STEPS[abs(_DISTANCES - 3.3) < 0.5]
#: A ridge through a summit is measured at these distances beyond it.
_OUTWARD = np.arange(3, 12)[:, None]
#: A wave's power in its core, over the square of its amplitude.
_CORE_POWER = np.sum(_HANN**2) * SIDE**2 / 4


@dataclass(frozen=True, eq=False)
class Survey:
    """A sample of a plane's windows. Those that are dark, or mostly holes, are left out."""

    #: The width of a bin, in cycles per pixel of the plane.
    bin_width: float
    #: Each window's mean light.
    light: Array
    #: A row for each window, and a column for each of `PLACES`.
    power: Array
    #: The same, with 0 wherever it does not stand out.
    excess: Array
    #: The bins that often stand out.
    often: Array


def surveys_of(plane: StandardPlane) -> list[Survey]:
    """Those in which anything stands out."""
    shrinks = [by for by in (1, SHRINK, SHRINK**2) if min(plane.shape) > 1.25 * SIDE * by]
    surveys = plane.remember("surveys", lambda: [_survey(plane, by) for by in shrinks])
    return [survey for survey in surveys if len(survey.often)]


def _survey(plane: StandardPlane, shrink: int) -> Survey:
    pixels = binned(plane.pixels, shrink)
    down, across = (
        np.linspace(0, size - SIDE, min(SAMPLES, 4 * size // SIDE - 3)).astype(int)
        for size in pixels.shape
    )
    windows, live = (
        sliding_window_view(values, (SIDE, SIDE))[np.ix_(down, across)].reshape(-1, SIDE, SIDE)
        for values in (pixels, plane.live[::shrink, ::shrink])
    )
    means = np.tensordot(windows, _HANN)
    usable = lit(means - plane.black) & (np.tensordot(live, _HANN) > 0.7)
    halves = fft.rfft2((windows[usable] - means[usable, None, None]) * _HANN)
    power = np.abs(halves.reshape(-1, len(PLACES))) ** 2

    ground = np.maximum(_GROUND.falling(power), _GROUND.ridge(power))
    standing = (power > STANDING * ground) & (RADII >= FEWEST_CYCLES - 1)
    often = np.flatnonzero(standing.sum(axis=0) > max(OFTEN * len(power), 1))
    return Survey(1 / (SIDE * shrink), means[usable] - plane.black, power, power * standing, often)


@dataclass(frozen=True, eq=False)
class Blob:
    #: Its middle and all its bins, with its amplitude in a typical window that shows it.
    peak: Peak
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
            if FEWEST_CYCLES <= cycles < finest and (blob := _measured(plane, survey, own)):
                found.append(blob)
    return sorted(found, key=lambda blob: -blob.peak.amplitude)


def _connected(members: Array) -> Array:
    """For each bin, the number of its blob. Blobs go on past Nyquist, and as their twins."""
    numbers = np.full(len(PLACES), -1, np.int32)  # older versions of csgraph take no other type
    numbers[members] = np.arange(len(members))
    around = PLACES[members, None] + _CORE
    neighbours = numbers[index_of(np.hstack([around, -around]), SIDE)]
    linked = neighbours >= 0
    ends = np.nonzero(linked)[0].astype(np.int32), neighbours[linked]
    links = sparse.csr_array((np.ones(len(ends[0])), ends), (len(members),) * 2)
    groups: Array = csgraph.connected_components(links, directed=False)[1]
    return groups


def _measured(plane: StandardPlane, survey: Survey, own: Array) -> Blob | None:
    """Each window's summit within the blob is followed, so a wave may bend."""
    power, excess, windows = survey.power, survey.excess, np.arange(len(survey.power))
    summits = own[np.argmax(power[:, own] + STANDING * excess[:, own], axis=1)]
    core, surround, octave = (
        power[windows[:, None], index_of(order * PLACES[summits, None] + steps, SIDE)]
        for order, steps in ((1, _CORE), (1, _SURROUND), (2, _CORE))
    )
    height = excess[windows, summits]
    shown = height > STANDING * np.median(surround, axis=1)
    if np.count_nonzero(shown) < max(SHOWN * len(shown), 1):
        return None
    amplitudes = np.sqrt(core.sum(axis=1) / _CORE_POWER)
    amplitudes[~(2 * PLACES[summits] % SIDE).any(axis=1)] /= 2  # a twin on the same bin
    amplitude = float(np.median(amplitudes[shown]))
    # A wave that multiplies the light is rightly weaker where that is dim.
    expected = amplitude * np.minimum(survey.light / (np.median(survey.light[shown]) + TINY), 1)
    # Stripes raise a whole line through zero frequency, and chance makes summits along it.
    beyond = PLACES[summits, None] * (1 + _OUTWARD / RADII[summits, None, None])
    ridge = np.median(power[windows[:, None], index_of(beyond, SIDE)], axis=1)
    purity = height / (np.maximum(surround.mean(axis=1), ridge) + TINY)
    top = PLACES[np.bincount(summits, height).argmax()] + _CORE
    middle = np.average(top, axis=0, weights=power[:, index_of(top, SIDE)].sum(axis=0))
    near = bins.separation(PLACES[own], middle, (SIDE, SIDE)) < LOBE
    (row, column), width = (middle * survey.bin_width).tolist(), survey.bin_width * max(plane.shape)
    trace = traced(PLACES[own] * survey.bin_width * plane.shape, plane.shape)
    return Blob(
        Peak((row, column), amplitude * plane.scale, width, WANDERING, trace=trace),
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
    for shrink in BAND_SHRINKS:
        fits = min(plane.shape) >= 2 * SIDE * shrink
        blob = _measured(plane, _survey(plane, shrink), slow) if fits else None
        if blob and blob.purity > BAND_PURITY:
            radius = BAND_DISC * blob.peak.radius
            return [replace(blob.peak, radius=radius, trace=((0, 0),), doubt=np.inf)]
    return []
