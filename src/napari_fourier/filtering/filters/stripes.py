"""Stripes, scan lines and curtaining."""

import math
from typing import Annotated

import numpy as np
from scipy import special

from ..destriping import Destripe, stripe_angle
from ..destriping.upright import angle_in_pixels
from ..grid import Grid, middle
from ..parameters import Array, Bandwidth, Direction, Flag, Frequency, Number
from ..plane import Plane
from ..step import Filter
from .profiles import Order, Profile, falloff, precision

#: Where widgets open `spare`, in cycles per pixel.
SPARE = 1 / 100
#: The widths that `stripe_width` tries, in bins along the stripes.
WIDTHS = np.geomspace(0.5, 64, 15)
#: It tries them on a part of the plane with at most this side.
SAMPLE_SIDE = 768


def stripe_width(plane: Plane) -> float:
    """The width at which `Stripes` comes closest to `Destripe`, in the units of the frame."""
    part = Plane.of(plane.pixels[middle(plane.pixels.shape, SAMPLE_SIDE)])
    angle = angle_in_pixels(stripe_angle(plane), plane.frame)
    wanted = Destripe(angle).run(part)
    along = np.abs([special.sindg(angle), special.cosdg(angle)])

    def misfit(width: float) -> float:
        return float(np.std(Stripes(angle, width, SPARE).run(part) - wanted, dtype=float))

    width = min(WIDTHS / (along @ part.pixels.shape), key=misfit)
    return float(width * np.hypot(*(along * plane.frame.scale)))


class Stripes(Filter, widget="Stripes", title="Manual stripe filter"):
    """Remove stripes, scan lines or curtaining that run in one direction.

    With s and t the frequencies across and along the stripes, H = 1 − low-pass(t; width/2 +
    |s| · tan(spread/2)) · high-pass(s; spare). Ideal with no spread is a narrow rectangle.
    """

    angle: Annotated[
        float,
        Direction(
            "The way the stripes run, anticlockwise: 0° is horizontal and 90° vertical.",
            start=0,
            estimate=stripe_angle,
        ),
    ]
    width: Annotated[
        float,
        Bandwidth(
            "Widen this for stripes that fade or break along their length.",
            start=0.005,
            start_bins=2.5,
            label="Filter width",
            estimate=stripe_width,
        ),
    ]
    spare: Annotated[
        float,
        Frequency("Broader shading than this is left alone.", start=SPARE, label="Broadest stripe"),
    ]
    spread: Annotated[
        float,
        Number(
            "Open the strip into a wedge, for stripes that are not quite parallel.",
            low=0,
            high=120,
            slider=(0, 30),
            suffix="°",
            label="Spread of angles",
        ),
    ] = 0
    profile: Profile = "gaussian"
    order: Order = 2
    keep: Annotated[bool, Flag("Show the stripes alone.", label="Keep only the stripes")] = False

    dimensions = (2,)

    @property
    def even(self) -> bool:
        return self.angle % 90 == 0

    def gain(self, grid: Grid) -> Array:
        # The normal is found in real space, so that bins on an oblong image do not tilt it.
        normal = np.array([special.cosdg(self.angle), special.sindg(self.angle)])
        normal *= np.multiply(grid.frame.scale, grid.frame.pixel_size)
        down, right = normal / np.hypot(*normal)
        u, v = grid.frequencies
        dtype = precision(self.profile, grid)
        across = (u * down).astype(dtype) + (v * right).astype(dtype)
        along = (u * right).astype(dtype) - (v * down).astype(dtype)
        opening = math.tan(math.radians(self.spread / 2))
        along /= self.width / 2 + (opening * np.abs(across) if opening else 0)
        across /= self.spare
        strip = falloff(np.square(along, out=along), self.profile, self.order)
        strip *= 1 - falloff(np.square(across, out=across), self.profile, self.order)
        return strip if self.keep else 1 - strip
