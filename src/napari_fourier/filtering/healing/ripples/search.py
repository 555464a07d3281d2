"""Decide which summits of a spectrum are ripple, and which belong to the picture."""

from dataclasses import dataclass, replace

import numpy as np

from ...parameters import Array
from ..peaks import Peak, covered
from ..spectra import bins
from ..spectra.background import caution
from ..spectra.periodogram import chance_height
from ..spectra.standard import StandardPlane
from .evidence import Evidence, weigh
from .model import Ripple

#: Fewer cycles than this across the plane are shading, and not a pattern.
FEWEST_CYCLES = 3
#: A summit is worth a fit if it is this many times higher than the ridge that it lies on, and
#: stands out if it is this many.
LEAST_PROMINENCE, CLEAR_PROMINENCE = 2, 8
#: Bricks and lines of text can keep roughly in step for this many cycles.
REGULAR_CYCLES = 24
#: The coherence that a wave needs with fewer cycles than that, and with more.
STRICT_COHERENCE, LAX_COHERENCE = 0.96, 0.25
#: The calming that makes up for a lack of coherence, and the calming that proves a wave by itself.
SOME_CALMING, PROVING_CALMING = 0.1, 0.3
#: The presence that a wave needs at the default sensitivity, and at the lowest.
PRESENCE, MOST_PRESENCE = 0.6, 0.8
#: A peak this high over its background need not be steady.
TOWERING = 2000
#: Within a doubtful pattern, such as muscle or a fingerprint makes, a wave needs this much lock.
LOCK = 0.85
#: Elsewhere it needs this much, unless it is so faint, by height, that noise hides its phase.
LEAST_LOCK, FAINT = 0.62, 150
#: Beside a doubtful peak with this many times its amplitude, a wave needs this much coherence.
SHADOW, SHADED_COHERENCE = 2.5, 0.85
#: Waves with a longer period than this many pixels may be rows and columns of objects.
OBJECT_PERIOD = 16
#: They are not, if subtracting them calms the picture this much.
PURE_CALMING = 1.0
#: The harmonics of such rows are known up to this order, and within this many bins.
OBJECT_ORDERS, TOLERANCE = 12, 1.5
#: Two waves cross if the sine of the angle between them is above this.
CROSSING = 0.3


@dataclass(frozen=True)
class Candidate:
    """A summit that is worth a fit, and what that fit showed."""

    peak: Peak
    evidence: Evidence
    #: Its distance from zero frequency, in bins.
    cycles: float
    height: float
    #: Whether it is clearly above both chance and any ridge.
    stands_out: bool
    #: Whether it lies within a doubtful pattern.
    in_pattern: bool


def find_ripples(plane: StandardPlane, strictness: float, doubtful: list[Peak]) -> list[Peak]:
    """The ripples in a plane, sure or not, given the `doubtful` patterns that it holds."""
    candidates = _candidates(plane, strictness, doubtful)
    objects = _objects([candidate.evidence for candidate in candidates], plane.shape)
    listed = []
    for candidate, is_object in zip(candidates, objects, strict=True):
        behaves = _behaves(candidate, strictness)
        if behaves or candidate.stands_out:
            listed.append((candidate, behaves and not is_object))
    # A pattern of the picture's own has harmonics, which are faint enough to look steady.
    doubtful = doubtful + [candidate.peak for candidate, sure in listed if not sure]
    strongest = max((candidate.peak.amplitude for candidate, sure in listed if sure), default=0)
    overshadowed = any(peak.amplitude > SHADOW * strongest for peak in doubtful)
    peaks = []
    for candidate, sure in listed:
        if overshadowed and sure:
            sure = (
                candidate.cycles >= REGULAR_CYCLES
                and candidate.evidence.coherence > SHADED_COHERENCE
            )
        peaks.append(replace(candidate.peak, sure=bool(sure)))
    return peaks


def _candidates(plane: StandardPlane, strictness: float, doubtful: list[Peak]) -> list[Candidate]:
    periodogram = plane.periodogram
    # Chance peaks multiply fast below the usual height, so that is lowered less than it is raised.
    least = chance_height(periodogram.height.size) * max(strictness**2, strictness**0.5)
    summits = periodogram.highest
    if strictness != 1:
        summits = periodogram.summits(periodogram.height > least)
    cycles = np.linalg.norm(bins.signed(summits, plane.shape), axis=1)
    prominence = periodogram.prominence(summits)
    worth = (cycles >= FEWEST_CYCLES) & (prominence >= LEAST_PROMINENCE * strictness)
    summits, cycles, prominence = summits[worth], cycles[worth], prominence[worth]
    heights = periodogram.height_at(summits)
    stands_out = (heights > least * caution(cycles)) & (prominence > CLEAR_PROMINENCE * strictness)
    found, radii = weigh(plane, summits), periodogram.extents(summits)
    peaks = [as_peak(plane, found[i].wave, radius) for i, radius in enumerate(radii)]
    in_pattern = covered(summits, doubtful, plane.shape)
    return list(map(Candidate, peaks, found, cycles, heights, stands_out, in_pattern))


def _behaves(candidate: Candidate, strictness: float) -> bool:
    """Whether a wave behaves as interference does."""
    evidence, cycles = candidate.evidence, candidate.cycles
    if evidence.presence <= min(PRESENCE * (1 + np.log2(strictness)), MOST_PRESENCE):
        return False
    if candidate.in_pattern or candidate.height >= FAINT:
        lock = LOCK if candidate.in_pattern or cycles < REGULAR_CYCLES else LEAST_LOCK
        if (1 - evidence.lock) * strictness >= 1 - lock:
            return False
    # On a ridge, or among the picture's own low frequencies, only the fit can tell.
    if evidence.calming > PROVING_CALMING * strictness * np.sqrt(caution(cycles)):
        return True
    steady = candidate.height > TOWERING or _steady(evidence, cycles, strictness)
    return bool(candidate.stands_out and steady)


def as_peak(plane: StandardPlane, wave: Ripple, radius: float) -> Peak:
    row, column = bins.signed(wave.centre, plane.shape) / plane.shape
    amplitude = 2 * abs(wave.amplitude) * plane.scale
    return Peak((float(row), float(column)), float(amplitude), float(radius))


def _steady(evidence: Evidence, cycles: float, strictness: float) -> bool:
    if cycles < REGULAR_CYCLES * strictness:
        return evidence.coherence > STRICT_COHERENCE
    coherent = evidence.coherence > LAX_COHERENCE * strictness
    return coherent or evidence.calming > SOME_CALMING * strictness


def _crossed(waves: list[Ripple], shape: bins.Shape) -> Array | None:
    """The centres of the first wave and of the first that crosses it, if any does."""
    angles = np.array([np.arctan2(*(wave.centre / shape)) for wave in waves])
    crossing = np.flatnonzero(abs(np.sin(angles - angles[:1])) > CROSSING)
    return np.array([waves[0].centre, waves[crossing[0]].centre]) if len(crossing) else None


def _objects(found: list[Evidence], shape: bins.Shape) -> Array:
    """Which of the waves come from rows and columns of objects.

    These make slow waves that cross and have harmonics. Subtracting a sine leaves their edges.
    """
    slow = [
        evidence.wave
        for evidence in found
        if np.linalg.norm(evidence.wave.centre / shape) < 1 / OBJECT_PERIOD
        and evidence.lock > LOCK
        and evidence.calming < PURE_CALMING
    ]
    slow.sort(key=lambda wave: float(np.linalg.norm(wave.centre / shape)))
    if (basis := _crossed(slow, shape)) is None:
        return np.zeros(len(found), bool)
    centres = np.array([evidence.wave.centre for evidence in found])
    distances = bins.separation(centres[:, None], bins.combinations(basis, OBJECT_ORDERS), shape)
    on_lattice: Array = distances.min(axis=1) < TOLERANCE
    return on_lattice & (np.count_nonzero(on_lattice) > len(basis))
