"""Heal one plane: take out the special patterns, the steady waves, and what still stands out."""

from collections.abc import Sequence

import numpy as np

from ..parameters import Array
from ..plane import Progress
from .glare import dimmed
from .local.sifting import local_pattern
from .lowering import lowered, unexplained
from .patterns.families import Taking, take
from .peaks import BUNDLE, Peak, paint_peaks
from .ripples.removal import MOST_FLEXIBLE, without_ripples
from .spectra import bins
from .spectra.standard import StandardPlane

#: What is left on glaring objects is fitted too, if it stands this many times higher than chance.
BEYOND_CHANCE = 2
#: A doubtful pattern goes only if this share of its trace is painted, so that it was meant.
PAINTED_SHARE = 0.5


def stages(progress: Progress, count: int) -> list[Progress]:
    """A listener for each of `count` equal stages of the work."""

    def stage(number: int) -> Progress:
        return lambda share: progress((number + share) / count)

    return [stage(number) for number in range(count)]


def interference(
    plane: StandardPlane, mask: Array, progress: Progress, known: Sequence[Peak] = ()
) -> Array:
    """What healing takes away under a centred painting, in the plane's standard units.

    If the painted peaks are `known`, each sure ripple is fitted even where it hardly shows.
    """
    painted, stage = bins.halved(mask), stages(progress, 2)
    if (behind := dimmed(plane)) is None:
        return _under_paint(plane, painted, known, progress)
    found = _under_paint(behind, painted, known, stage[0]) * (behind.scale / plane.scale)
    # A pattern that multiplies is far stronger on the glaring objects than behind them.
    rest = plane.holding(plane.pixels - found)
    if rest.periodogram.height[painted].max() > BEYOND_CHANCE * rest.periodogram.chance:
        found += _under_paint(rest, painted, known, stage[1])
    return found


def _under_paint(
    plane: StandardPlane, painted: Array, known: Sequence[Peak], progress: Progress
) -> Array:
    stage = stages(progress, 3)
    patterns = Taking(plane)
    if not known or any(peak.trace for peak in known):  # or else there are only ripples
        patterns = take(plane, lambda peak: _is_meant(peak, painted, plane.shape), stage[0])
    rest = patterns.rest
    if patterns.taken:
        painted = painted & ~bins.halved(paint_peaks(patterns.taken, plane.shape))
    ripples = [peak for peak in known if peak.sure and not peak.trace]
    fit = without_ripples(rest, painted, ripples, stage[1])
    picture, drawn = fit.picture, patterns.drawn + fit.drawn
    if painted.any() and (painted := unexplained(rest, painted, fit.waves)).any():
        screen = len(fit.waves) > MOST_FLEXIBLE
        local = local_pattern(rest, picture, painted, stage[2], screen=screen)
        picture, drawn = lowered(picture - local * rest.live, painted), drawn + local
    if fit.gaps is not None:
        picture = fit.gaps.finished(picture, rest.pixels)
    found: Array = plane.pixels - picture
    # Holes hold no pattern, but glaring objects and a region's protected pixels under them do.
    return found if plane.holes is None else np.where(plane.holes, drawn, found)


def _is_meant(peak: Peak, painted: Array, shape: bins.Shape) -> bool:
    """A touch of paint is enough for a sure pattern, unless its cure is a low-pass."""
    rows, columns = np.rint(peak.places(shape)).astype(int).T
    share = bins.read(painted, shape[1], rows, columns).mean()
    return bool(share >= PAINTED_SHARE or (share and peak.doubt <= 1 and peak.kind != BUNDLE))
