"""Follow the clues of every family, taking each pattern out before looking for the next."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ...parameters import Array
from ...plane import Progress
from ..peaks import Peak, paint_peaks
from ..spectra import bins
from ..spectra.standard import StandardPlane, ran_away
from . import burst, fringes, halftone, jitter, mosaic
from .pattern import MOST_DOUBT, Clue, Pattern

Family = Callable[[StandardPlane], Iterable[Clue]]

#: What a scan adds is taken out before what the optics multiplied. A burst comes before jitter,
#: which would describe it too, but less exactly.
FAMILIES = (halftone.clues, burst.clues, jitter.clues, fringes.clues, mosaic.clues)
#: At most this many patterns of one family are taken from a plane.
MOST_PATTERNS = 6
#: A doubtful pattern goes only if this share of its trace is painted, so that it was meant.
PAINTED_SHARE = 0.5


def find_patterns(
    plane: StandardPlane, strictness: float, progress: Progress
) -> tuple[list[Peak], StandardPlane]:
    """The patterns in a plane, sure or not; and the plane without the sure ones."""

    def sure(pattern: Pattern) -> bool:
        return bool(pattern.doubt * np.sqrt(strictness) <= 1)

    families: list[Family] = [partial(_clues, family) for family in FAMILIES]
    taken, left, rest = _search(plane, families, sure, progress)
    return taken + [replace(peak, sure=False) for peak in left], rest


def without_patterns(
    plane: StandardPlane, painted: Array, progress: Progress
) -> tuple[StandardPlane, Array]:
    """The plane without the patterns under a half spectrum's paint; and the paint that is left."""

    def under_paint(points: Array) -> Array:
        rows, columns = np.rint(points).astype(int).T
        return bins.read(painted, plane.shape[1], rows, columns)

    def touched(family: Family, rest: StandardPlane) -> list[Clue]:
        return [clue for clue in _clues(family, rest) if under_paint(clue.bins).any()]

    def meant(pattern: Pattern) -> bool:
        share = under_paint(np.multiply(pattern.peak.trace, plane.shape)).mean()
        return bool(pattern.doubt <= 1 or share >= PAINTED_SHARE)

    families: list[Family] = [partial(touched, family) for family in FAMILIES]
    taken, _, rest = _search(plane, families, meant, progress)
    if not taken:
        strokes = partial(fringes.painted_clues, painted=painted)
        taken, _, rest = _search(plane, [strokes], meant, lambda share: progress(1), most=1)
    return rest, painted & ~bins.halved(paint_peaks(taken, plane.shape)) if taken else painted


def _clues(family: Family, plane: StandardPlane) -> list[Clue]:
    return plane.remember(family, lambda: list(family(plane)))


def _search(
    plane: StandardPlane,
    families: list[Family],
    take: Callable[[Pattern], bool],
    progress: Progress,
    most: int = MOST_PATTERNS,
) -> tuple[list[Peak], list[Peak], StandardPlane]:
    """The patterns that were taken, those that were left, and what remains of the plane."""
    taken: list[Peak] = []
    left: list[Peak] = []
    for number, family in enumerate(families):
        for _ in range(most):
            progress(number / len(families))
            pattern, passed_over = _first_to_take(plane, family(plane), take)
            if pattern is None:
                left += passed_over[:1]  # the others are mostly the same, seen from another clue
                break
            taken.append(pattern.peak)
            plane = pattern.rest
    return taken, left, plane


def _first_to_take(
    plane: StandardPlane, clues: Iterable[Clue], take: Callable[[Pattern], bool]
) -> tuple[Pattern | None, list[Peak]]:
    """The first pattern to be taken, if any; and those that were found before it."""
    passed_over: list[Peak] = []
    for clue in clues:
        fit = partial(clue.fit, plane)
        pattern = fit() if clue.name is None else plane.remember(clue.name, fit)
        if pattern is None or not pattern.doubt <= MOST_DOUBT or ran_away(pattern.rest.pixels):
            continue
        if take(pattern):
            return pattern, passed_over
        passed_over.append(pattern.peak)
    return None, passed_over
