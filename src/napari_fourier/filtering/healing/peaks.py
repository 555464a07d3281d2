"""How a pattern shows in the spectrum, and how it is painted there."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..findings import Finding
from ..parameters import Array, ParameterError, as_numbers
from .spectra import bins

WANDERING, LATTICE, SCREEN = "Wandering ripple", "Lattice", "Halftone"
JITTER, BURST, BUNDLE, TILES = "Line jitter", "Burst", "Fibre bundle", "Tile grid"
#: What is said of a doubtful pattern.
SPECIMEN = "It may be part of the specimen."
#: So that it can be seen, a dab's radius is this share of the spectrum's side, within these bins.
DAB_SHARE, DAB_LIMITS = 1 / 200, (3, 12)
#: Two places within this many bins of each other are the same.
SAME = 2


@dataclass(frozen=True, init=False)
class Peak(Finding):
    """One pattern: a pair of twin peaks, or a line, an arc, a set of blobs or a comb.

    Its `kind` is "Ripple", "Wandering ripple", "Halftone", "Lattice", "Line jitter", "Burst",
    "Fibre bundle" or "Tile grid".
    """

    frequency: tuple[float, float] = field(kw_only=True)
    amplitude: float = field(kw_only=True)
    #: How far the peak spreads over the spectrum, in bins. With a `trace`, from each point of it.
    radius: float = 0.0
    #: False if it stands no higher than noise does by chance.
    significant: bool = True
    #: The frequencies that the pattern covers, unless it is one round peak.
    trace: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    #: The worst of its measures, as a multiple of what interference may score.
    doubt: float = field(default=0.0, compare=False, repr=False)

    def __init__(
        self,
        frequency: tuple[float, float],
        amplitude: float,
        radius: float = 0.0,
        kind: str = "Ripple",
        sure: bool = True,
        significant: bool = True,
        trace: tuple[tuple[float, float], ...] = (),
        doubt: float = 0.0,
        **rest: Any,
    ) -> None:
        super().__init__(kind, sure=sure, frequency=frequency, amplitude=amplitude, **rest)
        vars(self).update(radius=radius, significant=significant, trace=trace, doubt=float(doubt))

    def places(self, shape: bins.Shape) -> Array:
        """The (row, column) bins that it lies on, in a spectrum of this shape."""
        return np.multiply(self.trace or [self.frequency], shape)


class Pattern(NamedTuple):
    """A fitted pattern: its peak, and what it adds to each pixel, holes too, in standard units."""

    peak: Peak
    artefact: Array


def frequencies_of(peaks: Iterable[Peak]) -> Array:
    return np.reshape([peak.frequency for peak in peaks], (-1, 2))


def traced(points: Array, shape: bins.Shape) -> tuple[tuple[float, float], ...]:
    """A `Peak.trace` through these (row, column) bins."""
    frequencies = np.unique(np.rint(points), axis=0) / shape
    return tuple((row, column) for row, column in frequencies.tolist())


def covered(points: Array, peaks: Iterable[Peak], shape: bins.Shape) -> Array:
    """Which of these (row, column) bins lie on any of the peaks or their twins."""
    found = np.zeros(len(points), bool)
    for peak in peaks:
        reach = max(SAME, peak.radius if peak.trace else 0)
        found |= (bins.separation(points[:, None], peak.places(shape), shape) < reach).any(axis=1)
    return found


def touches(peak: Peak, others: Iterable[Peak], shape: bins.Shape) -> bool:
    return bool(covered(np.multiply([peak.frequency], shape), others, shape)[0])


def paint_peaks(peaks: Iterable[Peak], shape: bins.Shape) -> Array:
    """A centred painting of each peak and its twin, in its own shape and large enough to see."""
    shape = as_shape(shape)
    smallest = np.clip(DAB_SHARE * max(shape), *DAB_LIMITS)
    mask = np.zeros(shape, bool)
    for peak in peaks:
        bins.paint_discs(mask, peak.places(shape), max(peak.radius, smallest))
    return mask


def as_shape(shape: bins.Shape) -> bins.Shape:
    sizes = as_numbers(shape)
    if sizes is None or sizes.shape != (2,) or sizes.dtype.kind not in "iu" or sizes.min() < 1:
        raise ParameterError(
            "shape", shape, "the rows and columns of one plane, such as (512, 512)"
        )
    return tuple(sizes.tolist())
