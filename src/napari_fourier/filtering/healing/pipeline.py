"""Heal one plane: take out the special patterns, the steady waves, and what still stands out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..parameters import Array
from ..plane import Progress
from . import glare
from .local.sifting import local_pattern
from .lowering import lowered, unexplained
from .patterns.families import painted_patterns
from .peaks import Peak, paint_peaks
from .progress import stages
from .ripples.removal import without_ripples
from .spectra import bins
from .spectra.periodogram import chance_height
from .spectra.standard import StandardPlane

#: What is left on glaring objects is fitted too, if it stands this many times higher than chance.
BEYOND_CHANCE = 2


def interference(
    plane: StandardPlane, mask: Array, progress: Progress, faint: Sequence[Peak] = ()
) -> Array:
    """What healing takes away under a centred painting, in the plane's standard units.

    A wave is fitted at each of the `faint` peaks, whether or not it stands out in this plane.
    """
    under_paint = partial(_under_paint, mask=mask, faint=faint)
    dimmed = glare.dimmed(plane)
    if dimmed is None:
        return under_paint(plane, progress)
    behind, stage = dimmed.plane, stages(progress, 3)
    first = under_paint(behind, stage[0])
    # The filled pixels lack the ripple, which weakens it. So it is put there, and fitted again.
    behind = behind.holding(behind.pixels + dimmed.glaring * first)
    found: Array = under_paint(behind, stage[1])
    found *= behind.scale / plane.scale
    # A pattern that multiplies is far stronger on the glaring objects than behind them.
    rest = plane.holding(plane.pixels - found)
    height = rest.periodogram.height
    if height[bins.halved(mask)].max() > BEYOND_CHANCE * chance_height(height.size):
        found += under_paint(rest, stage[2])
    return found


def _under_paint(
    plane: StandardPlane, progress: Progress, mask: Array, faint: Sequence[Peak]
) -> Array:
    stage, painted = stages(progress, 3), bins.halved(mask)
    patterns = painted_patterns(plane, painted, stage[0])
    rest = patterns.rest
    picture = rest.pixels
    drawn: Array | int = sum(pattern.artefact for pattern in patterns.taken)
    if patterns.taken:
        peaks = [pattern.peak for pattern in patterns.taken]
        painted = painted & ~bins.halved(paint_peaks(peaks, plane.shape))
    if painted.any():
        fit = without_ripples(rest, painted, faint, stage[1])
        picture, drawn = fit.picture, drawn + fit.drawn
        if (painted := unexplained(rest, painted, fit.waves)).any():
            local = local_pattern(rest, picture, painted, stage[2], screen=fit.crowded)
            picture, drawn = lowered(picture - local * rest.live, painted), drawn + local
        if fit.gaps is not None:
            picture = fit.gaps.finished(picture, rest.pixels)
    found: Array = plane.pixels - picture
    # Holes hold no pattern, but a region's protected pixels under them do.
    return found if plane.holes is None else np.where(plane.holes, drawn, found)
