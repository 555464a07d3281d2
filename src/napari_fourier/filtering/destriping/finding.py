"""Whether a plane has stripes, and which way they run."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..parameters import Array
from ..plane import Plane
from .direction import SURROUND, Rays, degrees_apart
from .lines import faulty_lines
from .local import binned, ramp
from .persistence import Persistence, persistence
from .scaled import Scaled
from .upright import angle_in_space

#: The shortest side on which stripes can be told from a picture.
SMALLEST = 16
#: A large plane is judged by up to four tiles of this side, and by a copy shrunk to half of it.
TILE = 1024
#: Each pair goes from "no stripes" to "surely stripes". How far their ray must stand out:
RAY_CONTRAST = (1.35, 1.6)
#: How much irregular detail must persist, beyond what does so in another direction. Only so
#: much of that is held against it, since stripes may well cross a layered picture.
IRREGULAR, MOST_RIVALRY = (0.065, 0.09), 0.06
#: How much regular banding, along rows or columns, less this multiple of any other direction's:
BANDING, BANDING_RIVALRY = (0.25, 0.35), 3
#: Between two sets of stripes, those along the scan count for more, by degrees off its axes.
SCAN_PREFERENCE = {0: 2.1, 0.01: 2, 1: 2, 2: 1}
#: The share of a regular pattern that passes for irregular.
LEAK = 0.08
#: Evidence counts this much more when the user has said which way stripes run.
TRUST = 1.5

Tiles = list[tuple[Array, Array]]


@dataclass(frozen=True)
class FoundStripes:
    #: The way they run, in degrees anticlockwise from horizontal.
    angle: float

    def __str__(self) -> str:
        return f"Stripes run at {self.angle:g}°."


@dataclass(frozen=True)
class Sighting:
    #: In pixels, which may be oblong. With no stripes, that of a ripple or straight edges.
    angle: float
    #: From 0 for no stripes to 1.
    certainty: float
    #: The share of that which rests on regular banding alone.
    regular: float = 0


def find_stripes(plane: Plane) -> FoundStripes | None:
    """The stripes or faulty lines that `Destripe()` would remove, if there are any."""
    if plane.pixels.ndim != 2 or min(plane.pixels.shape) < SMALLEST:
        return None
    scaled = Scaled.of(plane)
    sighting = sight(scaled)
    if sighting.certainty:
        return FoundStripes(angle_in_space(sighting.angle, plane.frame))
    for angle, lines in faulty_lines(scaled.values, scaled.valid).items():
        if lines:
            return FoundStripes(angle)
    return None


def stripe_angle(plane: Plane) -> float:
    """The way that stripes run if there are any, and otherwise a ripple or straight edges do."""
    if min(plane.pixels.shape) < SMALLEST // 2 or plane.pixels.min() == plane.pixels.max():
        raise ValueError("The image is too small or too flat to show stripes. Type the angle.")
    return angle_in_space(sight(Scaled.of(plane)).angle, plane.frame)


def sight(scaled: Scaled, angle: float | None = None, eagerness: float = 1) -> Sighting:
    """Look for stripes that cover the plane, at one angle or at any."""
    sighting = _sight_in(_tiles(scaled.values, scaled.valid), angle, eagerness)
    shrink = min(scaled.values.shape) // (TILE // 2)
    if sighting.certainty == 1 or shrink < 2:
        return sighting
    values, valid = (binned(part, shrink, shrink) for part in (scaled.values, scaled.valid))
    broad = _sight_in(_tiles(values, valid > 0.5), angle, eagerness)
    return max(sighting, broad, key=lambda seen: seen.certainty)


def _sight_in(tiles: Tiles, given: float | None, eagerness: float) -> Sighting:
    rays = Rays.of([tile for tile, _ in tiles])
    first = rays.brightest() if given is None else given
    # The axes are always tried, since a picture's own lines can outshine scan lines.
    angles = (first, rays.brightest(apart_from=first), 0.0, 90.0)
    standing_out = {angle: ramp(rays.contrast(angle), RAY_CONTRAST) for angle in angles}
    if given is not None:
        standing_out[given] = 1.0
        eagerness *= TRUST
    seen = {
        angle: persistence(tiles, angle, eagerness)
        for angle, share in standing_out.items()
        if share
    }

    def sighting(angle: float) -> Sighting:
        rivals = [seen[other] for other in seen if degrees_apart(other, angle) > SURROUND]
        irregular, banding = _evidence(seen[angle], rivals)
        sure = ramp(eagerness * irregular, IRREGULAR)
        if angle == given or angle % 90 == 0:
            banded = ramp(eagerness * banding, BANDING)
            return Sighting(angle, standing_out[angle] * max(sure, banded), max(banded - sure, 0))
        return Sighting(angle, standing_out[angle] * sure)

    def rank(found: Sighting) -> float:
        if not found.certainty:
            return 0
        off_axis = min(found.angle % 90, -found.angle % 90)
        preference = np.interp(off_axis, *zip(*SCAN_PREFERENCE.items(), strict=True))
        return found.certainty * seen[found.angle].whole * float(preference)

    if given is not None:
        return sighting(given)
    return max([Sighting(rays.loudest, 0.0), *map(sighting, seen)], key=rank)


def _evidence(own: Persistence, rivals: list[Persistence]) -> tuple[float, float]:
    """For irregular stripes and for banding. What also runs another way is a grid or lattice."""
    irregular = own.irregular - min(max((r.irregular for r in rivals), default=0), MOST_RIVALRY)
    irregular -= LEAK * (own.whole - own.irregular)
    banding = own.whole - BANDING_RIVALRY * max((r.whole for r in rivals), default=0)
    return irregular, banding


def _tiles(values: Array, valid: Array) -> Tiles:
    cuts = map(_cuts, values.shape)
    return [(values[part], valid[part]) for part in product(*cuts)]


def _cuts(length: int) -> list[slice]:
    """All of a short side, or the middle of each half of a long one."""
    if length <= np.sqrt(2) * TILE:
        return [slice(None)]
    half = min(length // 4, TILE // 2)
    return [slice(middle - half, middle + half) for middle in (length // 4, 3 * length // 4)]
