"""Find, measure and paint the peaks that periodic patterns put in a spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..parameters import Array, Number, ParameterError, as_numbers
from ..plane import Plane
from ..threads import one_blas_thread
from . import bins
from .background import caution
from .band import Band, coverage
from .survey import Survey, chance_height, standardised, transform
from .trial import Trial
from .wave import Wave

SENSITIVITY = Number(
    "Raise it to find fainter and patchier patterns, at the risk of taking texture for noise.",
    low=0,
    high=1,
)
RADIUS = Number("A distance in bins.", low=0)
#: Fewer cycles than this across the plane are shading, and not a pattern.
FEWEST_CYCLES = 3
#: Bricks and lines of text can keep roughly in step for this many cycles.
REGULAR_CYCLES = 24
#: A peak this high over its background need not be steady.
TOWERING = 2000


@dataclass(frozen=True)
class Peak:
    """One wave, and so one pair of twin peaks."""

    #: (row, column), in cycles per pixel.
    frequency: tuple[float, float]
    #: Half the height from trough to crest, in the image's intensity.
    amplitude: float
    #: How far the peak spreads over the spectrum, in bins.
    radius: float = 0.0
    #: What the pattern is, in plain words.
    kind: str = "Ripple"
    #: False if it may as well be part of the picture.
    sure: bool = True
    #: False if it stands no higher than noise does by chance.
    significant: bool = True


@one_blas_thread()
def find_peaks(plane: ArrayLike, sensitivity: float = 0.5, unsure: bool = False) -> list[Peak]:
    """The periodic patterns in a 2-D plane, strongest first. It may hold NaN.

    A peak must stand above chance and above any ridge that it lies on. Its wave must also show
    in the smooth parts of the picture and keep its phase across them, as texture does not.
    With `unsure`, peaks that stand out but fail those tests follow, marked as not `sure`.
    """
    peaks = peaks_of(as_plane(plane), SENSITIVITY.check("sensitivity", sensitivity))
    return [peak for peak in peaks if peak.sure or unsure]


def peaks_of(plane: Plane, sensitivity: float) -> list[Peak]:
    gauge = Gauge(plane)
    survey, peaks = gauge.survey, []
    strictness = 2 ** (1 - 2 * sensitivity)
    least = chance_height(survey.height.size) * max(strictness**2, strictness**0.5)
    for summit in survey.summits(survey.height > least):
        cycles = np.linalg.norm(bins.signed(summit, survey.shape))
        height, prominence = survey.height[summit[0], summit[1]], survey.prominence(summit)
        if cycles < FEWEST_CYCLES or prominence < 2 * strictness:
            continue
        trial = gauge.trial(summit)
        stands_out = height > least * caution(cycles) and prominence > 8 * strictness
        if cycles < REGULAR_CYCLES * strictness:
            steady = trial.coherence > 0.96
        else:
            steady = trial.coherence > strictness / 4 or trial.calming > strictness / 10
        # On a ridge, or among the picture's own low frequencies, only the fit can tell.
        proven = trial.calming > 0.3 * strictness * np.sqrt(caution(cycles))
        everywhere = trial.presence > min(1.2 * (1 - sensitivity), 0.8)
        if everywhere and (proven or (stands_out and (steady or height > TOWERING))):
            peaks.append(gauge.peak(summit, trial.best))
        elif stands_out:
            peaks.append(replace(gauge.peak(summit, trial.best), sure=False))
    return sorted(peaks, key=lambda peak: (not peak.sure, -peak.amplitude))


@one_blas_thread()
def refine_peak(plane: ArrayLike, frequency: ArrayLike, reach_bins: float) -> Peak:
    """The highest summit within `reach_bins` of a (row, column) frequency in cycles per pixel.

    Its frequency is good to a small part of a bin, and on the same side as the one given.
    """
    start = as_frequency("frequency", frequency)
    return Gauge(as_plane(plane)).near(start, RADIUS.check("reach_bins", reach_bins))


def paint_peaks(peaks: Iterable[Peak], shape: bins.Shape) -> Array:
    """A centred painting with a dab on each peak and its twin, large enough to see."""
    peaks, shape = list(peaks), as_shape(shape)
    centres = np.array([peak.frequency for peak in peaks]).reshape(-1, 2) * shape
    smallest = np.clip(max(shape) / 200, 3, 12)
    return bins.discs(centres, [max(peak.radius, smallest) for peak in peaks], shape)


class Gauge:
    """Measures the peaks of one plane."""

    def __init__(self, plane: Plane) -> None:
        pixels, self._scale = standardised(plane.pixels)
        self.survey = Survey(pixels)
        self._half, self._cover = transform(pixels), coverage(plane.holes)

    def trial(self, summit: Array) -> Trial:
        centre = self.survey.centres(summit)
        band = Band(self.survey.shape, centre, self._cover)
        return Trial(band, band.look(self._half), centre)

    def peak(self, summit: Array, wave: Wave) -> Peak:
        row, column = bins.signed(wave.centre, self.survey.shape) / self.survey.shape
        amplitude = 2 * abs(wave.amplitude) * self._scale
        return Peak((float(row), float(column)), float(amplitude), self.survey.extent(summit, 32))

    def near(self, frequency: Array, reach: float) -> Peak:
        shape = self.survey.shape
        start = frequency * shape
        summits = self.survey.summits(bins.halved(bins.discs(start[None], reach, shape)))
        summit = summits[0] if len(summits) else np.rint(start).astype(int)
        wave = self.trial(summit).best
        gaps = [np.linalg.norm(bins.signed(s * wave.centre - start, shape)) for s in (1, -1)]
        side = 1 if gaps[0] <= gaps[1] else -1
        peak = self.peak(summit, Wave(side * wave.centre, wave.amplitude))
        height = bins.read(self.survey.height, shape[1], summit[:1], summit[1:])[0]
        return replace(peak, significant=bool(height > chance_height(self.survey.height.size)))


def as_plane(plane: ArrayLike) -> Plane:
    pixels = as_numbers(plane)
    if pixels is None or pixels.ndim != 2 or pixels.size == 0:
        raise ParameterError(
            "plane", plane, "a non-empty 2-D array of real numbers: pick one plane"
        )
    return Plane.of(pixels)


def as_frequency(name: str, value: ArrayLike) -> Array:
    pair = as_numbers(value)
    if pair is None or pair.shape != (2,) or not (np.abs(pair) <= 1).all():
        raise ParameterError(
            name, value, "a (row, column) pair in cycles per pixel, such as (0, 0.1)"
        )
    return pair.astype(float)


def as_shape(shape: bins.Shape) -> bins.Shape:
    sizes = as_numbers(shape)
    if sizes is None or sizes.shape != (2,) or sizes.dtype.kind not in "iu" or sizes.min() < 1:
        raise ParameterError(
            "shape", shape, "the rows and columns of one plane, such as (512, 512)"
        )
    return tuple(sizes.tolist())
