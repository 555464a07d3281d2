"""One list from all that was found, with each pattern once and with its verdict.

A pattern has many peaks, and its weaker ones follow the verdict on its strongest.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from . import verdict
from .local.blobs import Blob, blobs_of
from .peaks import LATTICE, SCREEN, WANDERING, Peak, covered, frequencies_of, touches, traced
from .ripples.model import STRONG
from .ripples.search import find_ripples
from .spectra import bins
from .spectra.standard import StandardPlane

#: A blob is only a steady wave if that has this share of its amplitude; or half, if in doubt.
STEADY_SHARE = 0.6
#: Within a doubtful pattern, or beside a stronger one, a wave is sure with this share of the doubt.
STRICTER = 0.5
#: A peak is a point of a lattice if it lies within this many bins of one, up to this order.
TOLERANCE, HIGHEST_ORDER = 1.5, 8
#: Harmonics are sought for so many of the strongest waves.
MOST_PARENTS = 12
#: A screen's dots can be made out from this period in pixels. The copies of the picture round its
#: harmonics reach this share of its frequency.
FINEST_DOTS, COPY = 4, 0.22
#: A doubtful peak is not worth listing with less than this share of the strongest one's amplitude.
SHADOW = 0.1


def with_waves(
    plane: StandardPlane, taken: list[Peak], left: list[Peak], limit: float
) -> list[Peak]:
    """The waves of a plane, and those of the `left` patterns that they do not explain better."""
    waves = sorted(find_ripples(plane, limit), key=lambda peak: -peak.amplitude)
    steady = [wave for wave in waves if wave.doubt < STRICTER * limit]
    for blob in blobs_of(plane, frequencies_of(steady[:MOST_PARENTS])):
        if blob.purity > verdict.COMPANION_PURITY:
            waves = _with_blob(plane, waves, blob, taken, limit)
    waves = _with_harmonics(plane, _with_lattice(plane, waves, limit), limit)
    waves = [wave for wave in waves if wave.significant]
    for pattern in left:
        rivals = [wave for wave in waves if wave.doubt <= limit or wave.kind == LATTICE]
        rivals = [wave for wave in rivals if wave.amplitude > STRONG * pattern.amplitude]
        if not any(touches(wave, [pattern], plane.shape) for wave in rivals):
            own = [w for w in waves if w.doubt > limit and touches(w, [pattern], plane.shape)]
            waves = [pattern, *(wave for wave in waves if wave not in own)]
    return waves


def _with_blob(
    plane: StandardPlane, waves: list[Peak], blob: Blob, taken: list[Peak], limit: float
) -> list[Peak]:
    """The waves, strongest first, with the blob in place of its summits unless one explains it."""
    amplitude = blob.peak.amplitude
    stronger = [peak for peak in [*taken, *waves] if peak.amplitude > amplitude]
    companion = any(peak.doubt <= limit for peak in stronger)
    if not companion and amplitude < verdict.PLAINLY * verdict.faintest(plane) * plane.scale:
        return waves
    doubt = verdict.wandering_doubt(plane, blob, companion=companion)

    inside = covered(frequencies_of(waves) * plane.shape, [blob.peak], plane.shape)
    share = STEADY_SHARE if blob.compact else np.inf
    if doubt > limit:
        share = STEADY_SHARE / 2
    kept = [replace(blob.peak, doubt=doubt)]
    for wave, within in zip(waves, inside, strict=True):
        if within and wave.doubt <= limit and wave.amplitude > share * amplitude:
            return waves
        if not within or (doubt > limit and wave.doubt < STRICTER * limit):
            kept.append(wave)
    return sorted(kept, key=lambda wave: -wave.amplitude)


def _with_lattice(plane: StandardPlane, waves: list[Peak], limit: float) -> list[Peak]:
    """Waves that cross and have harmonics stand or fall together."""
    least = STRONG * max((wave.amplitude for wave in waves if wave.significant), default=np.inf)
    strong = sorted((w for w in waves if w.amplitude >= least), key=lambda wave: -wave.period())
    pair = next((pair for pair in combinations(strong, 2) if _spans(*pair)), None)
    if pair is None:
        return waves
    basis, frequencies = frequencies_of(pair), frequencies_of(waves)
    orders = np.rint(frequencies @ np.linalg.inv(basis))
    misses = np.linalg.norm((frequencies - orders @ basis) * plane.shape, axis=1)
    members = (misses < _reach(*pair)) & (abs(orders).max(axis=1) <= HIGHEST_ORDER)
    if np.count_nonzero(members) <= len(basis):
        return waves
    amplitude = waves[np.argmax(members)].amplitude / plane.scale
    if (doubt := verdict.lattice_doubt(plane, amplitude, pair[0].period())) <= limit:
        return waves
    return [
        replace(wave, kind=LATTICE, doubt=max(doubt, wave.doubt)) if member else wave
        for wave, member in zip(waves, members, strict=True)
    ]


def _with_harmonics(plane: StandardPlane, waves: list[Peak], limit: float) -> list[Peak]:
    """A weaker wave at the sum or difference of two sure ones belongs to them, steady or not."""
    sure = [wave for wave in waves if wave.doubt <= limit]
    parents = [wave for wave in sure[:MOST_PARENTS] if wave.amplitude > STRONG * sure[0].amplitude]
    if not parents or any(wave.kind == LATTICE for wave in waves):
        return waves
    leader, shape, places = parents[0], plane.shape, frequencies_of(parents) * plane.shape
    sums = np.vstack([places[:, None] + places, places[:, None] - places]).reshape(-1, 2)
    misses = bins.separation(frequencies_of(waves)[:, None] * shape, sums, shape).min(axis=1)
    harmonics, others = [], []
    for wave, miss in zip(waves, misses, strict=True):
        if miss < _reach(wave, leader) and wave.amplitude < leader.amplitude / 2:
            harmonics.append(replace(wave, doubt=min(wave.doubt, leader.doubt)))
        else:
            others.append(wave)
    crossed = any(_spans(leader, other) for other in parents)
    dotted = harmonics and harmonics[0].amplitude > SHADOW * leader.amplitude
    if not (crossed and dotted and leader.period() > FINEST_DOTS):
        if leader.kind == WANDERING and harmonics and harmonics[0].kind == WANDERING:
            # Its harmonics wander further than it does, and are too faint to show their extent.
            points = np.vstack([order * leader.places(shape) for order in (2, 3)])
            trace = harmonics[0].trace + traced(points, shape)
            harmonics[0] = replace(harmonics[0], trace=trace, radius=2 * leader.radius)
        return others + harmonics
    # Dots grow and shrink, which puts a distorted copy of the picture round each harmonic.
    points = bins.signed(np.vstack([places, sums]), shape)
    points = points[np.linalg.norm(points / shape, axis=1) * leader.period() > 1 - COPY]
    radius = COPY / leader.period() * min(shape)
    screen = replace(leader, kind=SCREEN, trace=traced(points, shape), radius=radius)
    rest = [wave for wave in others + harmonics if not touches(wave, [screen], shape)]
    return [screen, *rest]


def _reach(*waves: Peak) -> float:
    """How exactly their places are known, in bins."""
    return max(wave.radius if wave.trace else TOLERANCE for wave in waves)


def _spans(first: Peak, second: Peak) -> bool:
    """Whether two waves are alike in period, cross by 30° or more, and one is significant."""
    sine = abs(np.linalg.det(frequencies_of([first, second]))) * first.period() * second.period()
    alike = first.period() < 3 * second.period()
    return bool(sine > 0.5 and alike and (first.significant or second.significant))


def judged(plane: StandardPlane, peaks: list[Peak], limit: float) -> list[Peak]:
    """The peaks with their verdicts, bar those that are too faint to matter."""
    unit = plane.scale / limit**2
    visible, plain = unit * verdict.faintest(plane), unit * verdict.faintest(plane, doubtful=True)
    leader = max(peaks, key=lambda peak: peak.amplitude, default=None)
    if leader is None or leader.amplitude < visible:
        return []
    if leader.kind == LATTICE:  # its many points show plainly together, even in heavy noise
        plain = verdict.PLAINLY * visible
    noticeable = max(SHADOW * leader.amplitude, plain)
    faintest_sure = 0.0
    if leader.doubt > limit:
        peaks = [p if p is leader else replace(p, doubt=p.doubt / STRICTER) for p in peaks]
        # Far below a lattice lie more of its points, which are as steady as any ripple.
        faintest_sure = noticeable if leader.kind == LATTICE else visible
    peaks = [replace(peak, sure=peak.doubt <= limit) for peak in peaks]
    return [p for p in peaks if p.amplitude >= (faintest_sure if p.sure else noticeable)]
