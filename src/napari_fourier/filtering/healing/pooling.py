"""The planes of a channel decide together, so that a stack does not flicker."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from .listing import STRICTER
from .peaks import Peak, covered, frequencies_of, touches
from .ripples.band import Band, coverage
from .ripples.fitting import first_fit
from .ripples.search import as_peak, candidates
from .spectra import bins
from .spectra.standard import StandardPlane

#: A pattern is shared if this share of the planes shows it, and sure if it is sure in as many.
QUORUM = 1 / 3
#: If all that so many planes show is beyond doubt, no more are searched.
FIRST_PLANES = 3
#: A plane has the shared pattern if its own amplitude there is within this factor of that one's.
ALIKE = 3


def shared_peaks(found: Iterator[list[Peak]], limit: float, shape: bins.Shape) -> list[Peak]:
    """The patterns that many of the planes show, each with the verdict of them all."""
    lists = list(islice(found, FIRST_PLANES))
    if not all(peaks and all(peak.doubt < STRICTER * limit for peak in peaks) for peaks in lists):
        lists += found
    quorum = max(2, round(QUORUM * len(lists)))
    waiting = sorted((peak for peaks in lists for peak in peaks), key=lambda peak: peak.doubt)
    shared = []
    while waiting:
        same = covered(frequencies_of(waiting) * shape, waiting[:1], shape)
        same[0] = True
        seen, waiting = list(compress(waiting, same)), list(compress(waiting, ~same))
        if len(seen) >= quorum:
            amplitude, doubt = np.median([peak.amplitude for peak in seen]), seen[quorum - 1].doubt
            shared.append(replace(seen[0], amplitude=float(amplitude), sure=doubt <= limit))
    return shared


def only_shared(plane: StandardPlane, shared: Sequence[Peak], limit: float) -> bool:
    """Whether the stack has only sure ripples, and nothing else stands out in this plane."""
    plain = bool(shared) and all(peak.sure and not peak.trace for peak in shared)
    return plain and bool(covered(candidates(plane.periodogram, limit), shared, plane.shape).all())


def in_keeping(
    plane: StandardPlane, own: list[Peak], shared: Sequence[Peak], limit: float
) -> list[Peak]:
    """A plane's peaks with the stack's verdicts, and the shared ripples that it did not list."""
    places = frequencies_of(own) * plane.shape
    amplitudes = np.array([peak.amplitude for peak in own])
    # What is this plane's alone must be beyond doubt, or chance would decide.
    sure = np.array([peak.doubt <= STRICTER * limit for peak in own], bool)
    unlisted = []
    for common in shared:
        same = covered(places, [common], plane.shape)
        sure[same & (amplitudes < ALIKE * common.amplitude)] = common.sure
        if common.sure and not common.trace and not touches(common, own, plane.shape):
            peak = _own_share(plane, common)
            if peak.significant or ALIKE * peak.amplitude > common.amplitude:
                unlisted.append(peak)
    own = [replace(peak, sure=bool(each)) for peak, each in zip(own, sure, strict=True)]
    return own + unlisted


def _own_share(plane: StandardPlane, common: Peak) -> Peak:
    """A shared ripple as this plane has it. A plain fit will do, since healing fits it again."""
    periodogram, shape = plane.periodogram, plane.shape
    summits = periodogram.highest[covered(periodogram.highest, [common], shape)]
    centre = periodogram.centres(summits[0]) if len(summits) else common.places(shape)[0]
    band = Band(shape, centre, coverage(plane.holes))
    wave, _ = first_fit(band, band.look(plane.half), centre)
    return replace(as_peak(plane, wave, common.radius), significant=bool(len(summits)))
