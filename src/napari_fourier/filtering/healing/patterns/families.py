"""Take out the patterns of every family, each before looking for the next."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from ...parameters import Array
from ...plane import Progress
from ..peaks import BUNDLE, Pattern, Peak
from ..ripples.gaps import Gaps, piled_up
from ..spectra.standard import NEIGHBOURHOOD, StandardPlane, ran_away
from . import bundle, jitter, mosaic

Family = Callable[[StandardPlane], Iterable[Pattern]]

#: Each family, in the order in which they are taken, with the most that a plane can hold of it.
FAMILIES: dict[Family, int] = {bundle.find: 1, jitter.find: 6, mosaic.find: 1}
#: With more doubt than this, a model does not describe what is there.
MOST_DOUBT = 2.0


@dataclass
class Taking:
    """What remains of a plane, what has been taken from it, and what was not wanted."""

    rest: StandardPlane
    taken: list[Peak] = field(default_factory=list)
    left: list[Peak] = field(default_factory=list)
    #: The sum of what was taken, holes too.
    drawn: Array | int = 0


def take(plane: StandardPlane, wanted: Callable[[Peak], bool], progress: Progress) -> Taking:
    taking = Taking(plane)
    for number, (family, most) in enumerate(FAMILIES.items()):
        for _ in range(most):
            progress(number / len(FAMILIES))
            found = taking.rest.remember(family, partial(_plausible, family, taking.rest))
            peak = next(filter(wanted, found), None)
            if peak is None:
                taking.left += found
                break
            taking.rest = taking.rest.remember(peak, partial(_without, taking.rest, found[peak]))
            taking.taken.append(peak)
            taking.drawn += found[peak]
            if peak.kind == BUNDLE:  # its low-pass leaves nothing more to find
                return taking
    return taking


def _plausible(family: Family, plane: StandardPlane) -> dict[Peak, Array]:
    return {
        peak: artefact
        for peak, artefact in family(plane)
        if peak.doubt <= MOST_DOUBT and not ran_away(artefact)
    }


def _without(plane: StandardPlane, artefact: Array) -> StandardPlane:
    """Pixels that the pattern pushed out of range are rebuilt."""
    picture = plane.pixels - artefact
    troughs, crests = (piled_up(sign * plane.pixels) & plane.live for sign in (1, -1))
    if troughs.any() or crests.any():
        gaps = Gaps(~plane.live, troughs, crests, NEIGHBOURHOOD)
        picture = gaps.finished(gaps.filled(picture, plane.pixels), plane.pixels)
    return plane.holding(picture)
