"""Follow the clues of every family, taking each pattern out before looking for the next."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...parameters import Array
from ..peaks import Peak, paint_peaks
from ..progress import Progress
from ..spectra import bins
from ..spectra.standard import StandardPlane
from . import burst, fringes, halftone, jitter, mosaic
from .pattern import MOST_DOUBT, Clue, Pattern

FAMILIES = (halftone.clues, jitter.clues, burst.clues, fringes.clues, mosaic.clues)
#: At most this many patterns of one family are taken from a plane.
MOST_PATTERNS = 6
#: A doubtful pattern goes only if this share of its trace is painted, so that it was meant.
PAINTED_SHARE = 0.5


def find_patterns(
    plane: StandardPlane, strictness: float, progress: Progress
) -> tuple[list[Peak], StandardPlane]:
    """The patterns in a plane, sure or not; and the plane without the sure ones."""
    allowed = 1 / np.sqrt(strictness)
    taken, left, rest = _search(
        plane, lambda clue: True, lambda pattern: pattern.doubt <= allowed, progress
    )
    return taken + [replace(peak, sure=False) for peak in left], rest


def without_patterns(
    plane: StandardPlane, painted: Array, progress: Progress
) -> tuple[StandardPlane, Array]:
    """The plane without the patterns under a half spectrum's paint; and the paint that is left."""

    def under_paint(points: Array) -> Array:
        rows, columns = np.rint(points).astype(int).T
        return bins.read(painted, plane.shape[1], rows, columns)

    def meant(pattern: Pattern) -> bool:
        share = under_paint(np.multiply(pattern.peak.trace, plane.shape)).mean()
        return bool(pattern.doubt <= 1 or share >= PAINTED_SHARE)

    taken, _, rest = _search(
        plane, lambda clue: bool(under_paint(clue.bins).any()), meant, progress
    )
    return rest, painted & ~bins.halved(paint_peaks(taken, plane.shape)) if taken else painted


def _search(
    plane: StandardPlane,
    follow: Callable[[Clue], bool],
    take: Callable[[Pattern], bool],
    progress: Progress,
) -> tuple[list[Peak], list[Peak], StandardPlane]:
    """The patterns that were taken, those that were left, and what remains of the plane."""
    taken: list[Peak] = []
    left: list[Peak] = []
    for number, family in enumerate(FAMILIES):
        for _ in range(MOST_PATTERNS):
            passed_over: dict[str, Peak] = {}
            for clue in filter(follow, plane.remember(family, partial(_clues, family, plane))):
                progress(number / len(FAMILIES))
                pattern = plane.remember(clue.name, clue.fit)
                if pattern is None or not pattern.doubt <= MOST_DOUBT:
                    continue
                if take(pattern):
                    taken.append(pattern.peak)
                    plane = pattern.rest
                    break
                passed_over.setdefault(pattern.peak.kind, pattern.peak)
            else:
                break
        left += passed_over.values()
    return taken, left, plane


def _clues(family: Callable[[StandardPlane], Iterator[Clue]], plane: StandardPlane) -> list[Clue]:
    return list(family(plane))
