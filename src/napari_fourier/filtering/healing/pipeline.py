"""Heal one plane: take out the patterns and the ripples under a painting, and lower the rest."""

from ..parameters import Array
from ..plane import Progress
from . import glare
from .lowering import lowered
from .patterns.search import without_patterns
from .progress import stages
from .ripples.removal import without_ripples
from .spectra import bins
from .spectra.periodogram import chance_height
from .spectra.standard import StandardPlane

#: What is left on glaring objects is fitted too, if it stands this many times higher than chance.
BEYOND_CHANCE = 2


def interference(plane: StandardPlane, mask: Array, progress: Progress) -> Array:
    """What healing takes away under a centred painting, in the plane's standard units."""
    dimmed = glare.dimmed(plane)
    if dimmed is None:
        return _under_paint(plane, mask, progress)
    behind, stage = dimmed.plane, stages(progress, 3)
    first = _under_paint(behind, mask, stage[0])
    # The filled pixels lack the ripple, which weakens it. So it is put there, and fitted again.
    behind = behind.holding(behind.pixels + dimmed.glaring * first)
    found: Array = _under_paint(behind, mask, stage[1])
    found *= behind.scale / plane.scale
    # A pattern that multiplies is far stronger on the glaring objects than behind them.
    rest = plane.holding(plane.pixels - found)
    height = rest.periodogram.height
    if height[bins.halved(mask)].max() > BEYOND_CHANCE * chance_height(height.size):
        found += _under_paint(rest, mask, stage[2])
    return found


def _under_paint(plane: StandardPlane, mask: Array, progress: Progress) -> Array:
    stage = stages(progress, 2)
    rest, painted = without_patterns(plane, bins.halved(mask), stage[0])
    picture = rest.pixels
    if painted.any():
        picture, waves, gaps = without_ripples(rest, painted, stage[1])
        picture = lowered(picture, painted, waves)
        if gaps is not None:
            picture = gaps.finished(picture, rest.pixels)
    found: Array = plane.pixels - picture
    return found
