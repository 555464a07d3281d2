"""Whether a plane has stripes, and which way they run."""

from dataclasses import dataclass, replace

import numpy as np

from ..grid import middle
from ..parameters import Array
from ..plane import Plane
from ..threads import side_by_side
from .direction import SURROUND, Rays, degrees_apart, loudest_angle
from .local import TINY, binned, bounds, median_across, ramp
from .persistence import persistence
from .scaled import AXES, Scaled
from .upright import Upright, angle_in_space

#: The shortest side on which stripes can be told from a picture.
SMALLEST = 16
#: A large plane is judged by a middle part of this side, and by a copy shrunk to about that.
JUDGED, SHRUNK = 2048, 512
#: Angles and amplitudes are measured on a middle part of this side.
MEASURED = 1024
#: A ray of less contrast than this is not looked into.
FAINTEST_RAY = 1.3
#: Each pair goes from "no stripes" to "surely stripes". How far their ray must lead the next,
#: of whose contrast only so much is held against it:
RAY_LEAD, BRIGHTEST_RIVAL = (0.15, 0.3), 1.45
#: How much irregular detail must persist, beyond what does so in another direction. Only so
#: much of that is held against it, since stripes may well cross a layered picture.
IRREGULAR, MOST_RIVALRY = (0.065, 0.09), 0.06
#: How much regular banding, along rows or columns, less this multiple of any other direction's:
BANDING, BANDING_RIVALRY = (0.36, 0.45), 3
#: Between two sets of stripes, those along the scan count for more, by degrees off its axes.
OFF_AXIS, PREFERENCE = (0, 0.01, 1, 2), (2.1, 2, 2, 1)
#: The share of a regular pattern that passes for irregular.
LEAK = 0.08
#: Evidence counts this much more when the user has said which way stripes run.
TRUST = 1.5
#: Stripes are measured in stretches of this many rows, against a median over so many columns.
STRETCH, GROUND = 32, 63
#: Beyond this percentile, what stands out from that is more likely the picture.
OUTSTANDING = 99.5
#: Only the certain share of stripes goes. If that is less than this, they are doubtful.
LIKELY = 0.95

MAY_BE_REAL = "They may be part of the picture."
GIVE_ANGLE = f"{MAY_BE_REAL} To remove them, give their angle."
ONLY_PART = "They are hard to tell from the picture, so only a part went. Give their angle."
LIKE_A_SCENE = "They are soft and lie in only a part of the picture, so they may belong to it."


@dataclass(frozen=True)
class Sighting:
    #: In pixels, which may be oblong.
    angle: float
    #: From 0 for no stripes to 1.
    certainty: float
    #: Why they may be the picture's, if they may.
    doubt: str = ""
    #: The angle of other stripes that are as certain, if there are any.
    crossing: float | None = None


NO_STRIPES = Sighting(angle=0, certainty=0)


def stripe_angle(plane: Plane) -> float:
    """The way that stripes run if there are any, and otherwise a ripple or straight edges do."""
    if min(plane.pixels.shape) < SMALLEST // 2 or plane.pixels.min() == plane.pixels.max():
        raise ValueError("The image is too small or too flat to show stripes. Type the angle.")
    scaled = Scaled(plane)
    sighting, part = sight(scaled), middle(scaled.values.shape, MEASURED)
    angle = sighting.angle if sighting.certainty else loudest_angle(scaled.values[part])
    return angle_in_space(angle, plane.frame)


def sight(scaled: Scaled, angle: float | None = None, eagerness: float = 1) -> Sighting:
    """Look for stripes that cover the plane, at one angle or at any."""
    # Beyond what is valid, the filling of holes makes streaks of its own.
    known = bounds(scaled.valid)
    values, valid = scaled.values[known], scaled.valid[known]
    if min(values.shape) < SMALLEST:
        return NO_STRIPES
    sighting = _sight_in(values, valid, angle, eagerness, scaled.negligible)
    shrink = min(values.shape) // SHRUNK
    if sighting.certainty == 1 or shrink < 2:
        return sighting
    values, valid = (binned(whole, shrink, shrink) for whole in (values, valid))
    broad = _sight_in(values, valid > 0.5, angle, eagerness, scaled.negligible / shrink)
    return max(sighting, broad, key=lambda seen: seen.certainty)


def rough_amplitude(scaled: Scaled, angle: float) -> float:
    """The RMS of stripes without a fit: what one stretch has in common with the next but one.

    It can be many times too high, or 0, so it is not for the user's eyes.
    """
    part = middle(scaled.values.shape, MEASURED)
    upright = Upright(scaled.values[part].shape, angle)
    rows = min(STRETCH, upright.height // 4)
    means = binned(upright.stand(scaled.values[part]), rows)
    detail = means - median_across(means, GROUND)
    most = np.percentile(np.abs(detail), OUTSTANDING)
    detail = np.clip(detail, -most, most)
    inside = binned(upright.stand_mask(scaled.valid[part]), rows)
    shared = np.average(detail[2:] * detail[:-2], weights=inside[2:] * inside[:-2] + TINY)
    return float(np.sqrt(max(shared, 0)))


def _sight_in(
    image: Array, valid: Array, given: float | None, eagerness: float, negligible: float
) -> Sighting:
    part = middle(image.shape, JUDGED)
    image, valid = image[part], valid[part]
    rays = Rays(image)
    first = rays.brightest() if given is None else given
    if given is not None:
        eagerness *= TRUST
    # The axes are always tried, since a picture's own lines can outshine scan lines.
    tried = dict.fromkeys([first, rays.brightest(apart_from=first), *AXES])
    angles = [angle for angle in tried if angle == given or rays.contrast(angle) > FAINTEST_RAY]
    measured = side_by_side(lambda a: persistence(image, valid, a, eagerness, negligible), angles)
    seen = dict(zip(angles, measured, strict=True))

    def sighting(angle: float) -> Sighting:
        # What also runs another way is a grid or a lattice.
        own, rivals = seen[angle], [seen[x] for x in seen if degrees_apart(x, angle) > SURROUND]
        rivalry = min(max((rival.irregular for rival in rivals), default=0), MOST_RIVALRY)
        irregular = own.irregular - rivalry - LEAK * (own.whole - own.irregular)
        banding = own.whole - BANDING_RIVALRY * max((rival.whole for rival in rivals), default=0)
        certainty = ramp(eagerness * irregular, IRREGULAR)
        if angle in (given, *AXES):
            certainty = max(certainty, ramp(eagerness * banding, BANDING))
        if angle == given:
            return Sighting(angle, certainty)
        # A picture of straight things, such as bricks, has other rays that are about as bright.
        next_ray = min(rays.contrast(rays.brightest(apart_from=angle)), BRIGHTEST_RIVAL)
        certainty *= ramp(rays.contrast(angle) - next_ray, RAY_LEAD)
        doubt = LIKE_A_SCENE if own.foreign < IRREGULAR[0] else ""
        return Sighting(angle, certainty, ONLY_PART if certainty < LIKELY else doubt)

    def rank(found: Sighting) -> float:
        off_axis = min(found.angle % 90, -found.angle % 90)
        preference = float(np.interp(off_axis, OFF_AXIS, PREFERENCE))
        return found.certainty * seen[found.angle].whole * preference

    if given is not None:
        return sighting(given)
    certain = [found for found in map(sighting, seen) if found.certainty]
    best = max(certain, key=rank, default=NO_STRIPES)
    others = (x for x in certain if degrees_apart(x.angle, best.angle) > SURROUND)
    return replace(best, crossing=next((x.angle for x in others if x.certainty == 1), None))
