"""Names of release 0.1.0 that have another form today. Only old import paths lead here."""

import numpy as np
from numpy.typing import ArrayLike

from ..parameters import Array
from ..plane import Plane
from . import finding
from .peaks import Peak
from .ripples import fitting, search
from .ripples.band import Band, coverage
from .ripples.model import Ripple
from .spectra.periodogram import Periodogram
from .spectra.standard import StandardPlane
from .steps import Heal
from .verdict import Evidence

#: Limits of the released finder and fit.
REGULAR_CYCLES, TOWERING, SIDEBAND_REACH = 24, 2000, 16
REACHES = (2.0, 3.5, 5.5, 8.0)

Survey, Trial, Wave = Periodogram, Evidence, Ripple


def as_plane(plane: ArrayLike) -> Plane:
    standard = finding.as_standard(plane)
    holes = False if standard.holes is None else standard.holes
    return Plane.of(np.where(holes, np.nan, standard.source))


def heal(plane: Plane, mask: Array) -> Array:
    return Heal(mask).run(plane)


def peaks_of(plane: Plane, sensitivity: float) -> list[Peak]:
    standard = StandardPlane.of(plane.pixels, plane.holes)
    return [peak for peak in finding.peaks_of(standard, sensitivity, plane.progress) if peak.sure]


def standardised(pixels: Array) -> tuple[Array, float]:
    standard = StandardPlane.of(pixels)
    return standard.pixels, standard.scale


def tune(
    band: Band, seen: Array, wave: Ripple, shades: Array | None = None, *, rounds: int = 2
) -> Ripple:
    for _ in range(rounds):
        if shades is not None and len(wave.gains):
            wave = fitting.refit(band, seen, wave, shades[: len(wave.gains)])
        else:
            wave, _rest = fitting.tuned(band, seen, wave, fitting.terms_of(band, wave), 1)
    return wave


class Drift:
    """Fits a carrier and its gains. `reach` has no effect."""

    def __init__(self, band: Band, weights: Array, centre: Array, reach: float) -> None:
        self._root, self._centre = np.sqrt(weights), centre

    def fit(self, views: Array) -> tuple[float, Ripple]:
        """The cost and the wave. `views` holds the carrier, its shaded copies, and the data."""
        columns = (views * self._root).reshape(len(views), -1).T
        terms, data = columns[:, :-1], columns[:, -1]
        solved = np.linalg.lstsq(terms, data)[0]
        cost = np.linalg.norm(data - terms @ solved) ** 2 + fitting.EVIDENCE * len(solved)
        return float(cost), Ripple(self._centre, solved[0], solved[1:])


class Gauge:
    def __init__(self, plane: Plane) -> None:
        self._plane = StandardPlane.of(plane.pixels, plane.holes)
        self.survey = self._plane.periodogram

    def trial(self, summit: Array) -> Evidence:
        return search.weigh(self._plane, self.survey.centres(summit), coverage(self._plane.holes))

    def near(self, frequency: Array, reach: float) -> Peak:
        return finding.peak_near(self._plane, frequency, reach)
