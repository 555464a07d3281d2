"""Find and measure the patterns in a plane's spectrum."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..engine.layout import in_memory
from ..engine.overflow import guarded
from ..parameters import Array, Number, ParameterError, as_numbers
from ..plane import Plane, Progress, ignore
from ..threads import one_blas_thread
from . import verdict
from .glare import dimmed
from .listing import judged, with_waves
from .local.blobs import broad_bands
from .patterns.families import take
from .peaks import BUNDLE, Peak, touches
from .pipeline import stages
from .ripples.band import coverage
from .ripples.model import Ripple
from .ripples.search import as_peak, weigh
from .spectra import bins
from .spectra.standard import StandardPlane

SENSITIVITY = Number(
    "Raise it to find fainter and patchier patterns, at the risk of taking texture for noise.",
    low=0,
    high=1,
)
RADIUS = Number("A distance in bins.", low=0)


@one_blas_thread()
def find_peaks(plane: ArrayLike, sensitivity: float = 0.5, unsure: bool = False) -> list[Peak]:
    """The interference in a 2-D plane, strongest first. The plane may hold NaN.

    A pattern must stand out in the spectrum. It must also run on across the picture, keep step, and
    lie on a picture rather than be one. With `unsure`, those that stand out but may be part of the
    specimen follow the others, marked as not `sure`.
    """
    sensitivity = SENSITIVITY.check("sensitivity", sensitivity)
    peaks = peaks_of(as_standard(plane), sensitivity, ignore)
    return [peak for peak in peaks if peak.sure or unsure]


def peaks_of(plane: StandardPlane, sensitivity: float, progress: Progress) -> list[Peak]:
    """All that is found: the sure ones first, and then by strength."""
    limit, stage = verdict.limit(sensitivity), stages(progress, 2)
    peaks = _search(plane, limit, stage[0])
    if (behind := dimmed(plane)) is not None:
        peaks = _merged(_search(behind, limit, stage[1]), peaks, plane.shape)
    return sorted(peaks, key=lambda peak: (not peak.sure, -peak.amplitude))


def _search(plane: StandardPlane, limit: float, progress: Progress) -> list[Peak]:
    patterns = take(plane, lambda peak: peak.doubt <= limit, progress)
    peaks = patterns.taken
    if any(peak.kind == BUNDLE for peak in peaks):
        return peaks
    peaks = judged(plane, peaks + with_waves(patterns.rest, peaks, patterns.left, limit), limit)
    if not any(peak.sure for peak in peaks):
        # A listed pattern stands out in windows too, so broad bands must be stronger.
        explained = max((peak.amplitude for peak in peaks), default=0)
        peaks += [p for p in judged(plane, broad_bands(plane), limit) if p.amplitude > explained]
    return peaks


def _merged(first: list[Peak], second: list[Peak], shape: bins.Shape) -> list[Peak]:
    """Both lists, with each pattern once: the sure find if there is one, or else the first."""
    merged: list[Peak] = []
    for peak in sorted(first + second, key=lambda peak: not peak.sure):
        if not touches(peak, [other for other in merged if other.kind == peak.kind], shape):
            merged.append(peak)
    return merged


@one_blas_thread()
def refine_peak(plane: ArrayLike, frequency: ArrayLike, reach_bins: float) -> Peak:
    """The highest summit within `reach_bins` of a (row, column) frequency in cycles per pixel.

    Its frequency is good to a small part of a bin, and on the same side as the one given. It is
    not `significant` if noise alone could have made it.
    """
    start, reach = as_frequency("frequency", frequency), RADIUS.check("reach_bins", reach_bins)
    standard = as_standard(plane)
    peak = peak_near(standard, start, reach)
    if not peak.significant and (behind := dimmed(standard)) is not None:
        return peak_near(behind, start, reach)
    return peak


def peak_near(plane: StandardPlane, frequency: Array, reach: float) -> Peak:
    shape, periodogram = plane.shape, plane.periodogram
    start = frequency * shape
    summits = periodogram.summits(bins.halved(bins.discs(start[None], reach, shape)))[:1]
    height = periodogram.height_at(summits).max(initial=0)
    if not len(summits):
        summits = np.rint(start).astype(int)[None]
    wave = weigh(plane, periodogram.centres(summits)[0], coverage(plane.holes)).wave
    gaps = [np.linalg.norm(bins.signed(side * wave.centre - start, shape)) for side in (1, -1)]
    centre = wave.centre if gaps[0] <= gaps[1] else -wave.centre
    peak = as_peak(plane, Ripple(centre, wave.amplitude), periodogram.extent(summits[0]))
    return replace(peak, significant=bool(height > periodogram.chance))


def as_standard(plane: ArrayLike) -> StandardPlane:
    # What is no plane is refused before it is loaded.
    pixels = in_memory(plane) if len(getattr(plane, "shape", (0, 0))) == 2 else None
    if pixels is None or pixels.ndim != 2 or pixels.size == 0 or pixels.dtype.kind not in "biuf":
        cure = "a non-empty 2-D array of real numbers: pick one plane"
        raise ParameterError("plane", plane, cure)
    filled = Plane.of(pixels)
    guarded(Plane.floats, filled, "finding peaks")  # it names a value that would swamp the others
    return StandardPlane.of(filled.pixels, filled.holes)


def as_frequency(name: str, value: ArrayLike) -> Array:
    pair = as_numbers(value)
    if pair is None or pair.shape != (2,) or not (np.abs(pair) <= 1).all():
        cure = "a (row, column) pair in cycles per pixel, such as (0, 0.1)"
        raise ParameterError(name, value, cure)
    return pair.astype(float)
