"""Decide which summits of a spectrum are ripple, and which belong to the picture."""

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


def find_ripples(plane: StandardPlane, strictness: float, doubtful: list[Peak]) -> list[Peak]:
    """The ripples in a plane, sure or not, given the `doubtful` patterns that it holds."""
    periodogram = plane.periodogram
    least = chance_height(periodogram.height.size) * max(strictness**2, strictness**0.5)
    summits = (
        periodogram.highest if strictness == 1 else periodogram.summits(periodogram.height > least)
    )
    cycles = np.linalg.norm(bins.signed(summits, plane.shape), axis=1)
    prominence = periodogram.prominence(summits)
    worth = (cycles >= FEWEST_CYCLES) & (prominence >= LEAST_PROMINENCE * strictness)
    summits, cycles, prominence = summits[worth], cycles[worth], prominence[worth]
    heights = periodogram.height_at(summits)
    stands_out = (heights > least * caution(cycles)) & (prominence > CLEAR_PROMINENCE * strictness)
    in_pattern = covered(summits, doubtful, plane.shape)

    found = weigh(plane, summits)
    sure = np.zeros(len(found), bool)
    for i, evidence in enumerate(found):
        steady = heights[i] > TOWERING or _steady(evidence, cycles[i], strictness)
        # On a ridge, or among the picture's own low frequencies, only the fit can tell.
        proven = evidence.calming > PROVING_CALMING * strictness * np.sqrt(caution(cycles[i]))
        everywhere = evidence.presence > min(PRESENCE * (1 + np.log2(strictness)), MOST_PRESENCE)
        need = LOCK if in_pattern[i] or cycles[i] < REGULAR_CYCLES else LEAST_LOCK
        locked = evidence.lock > 1 - (1 - need) / strictness or (
            heights[i] < FAINT and not in_pattern[i]
        )
        sure[i] = everywhere and locked and (proven or (stands_out[i] and steady))
    listed = sure | stands_out
    sure &= ~_objects(found, plane.shape)
    # A pattern of the picture's own has harmonics, which are faint enough to look steady.
    amplitudes = np.array([2 * abs(evidence.wave.amplitude) * plane.scale for evidence in found])
    loudest = max([0, *amplitudes[listed & ~sure], *(peak.amplitude for peak in doubtful)])
    if loudest > SHADOW * amplitudes[sure].max(initial=0):
        coherent = np.array([evidence.coherence for evidence in found]) > SHADED_COHERENCE
        sure &= coherent & (cycles >= REGULAR_CYCLES)
    found, sure = [found[i] for i in np.flatnonzero(listed)], sure[listed]
    radii = periodogram.extents(summits[listed])
    return [
        as_peak(plane, e.wave, r, sure=bool(ok))
        for e, r, ok in zip(found, radii, sure, strict=True)
    ]


def as_peak(plane: StandardPlane, wave: Ripple, radius: float, *, sure: bool = True) -> Peak:
    row, column = bins.signed(wave.centre, plane.shape) / plane.shape
    amplitude = 2 * abs(wave.amplitude) * plane.scale
    return Peak((float(row), float(column)), float(amplitude), float(radius), sure=sure)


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

    These make slow waves that cross, and subtracting a sine leaves their edges standing.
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
    near: Array = distances.min(axis=1) < TOLERANCE
    return near
