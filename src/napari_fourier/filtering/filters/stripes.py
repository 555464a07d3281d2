"""Stripes, scan lines and curtaining."""

import math
from typing import Annotated

import numpy as np
from scipy import fft, ndimage, special

from ..analysis.spectrum import window
from ..grid import Grid
from ..parameters import Array, Bandwidth, Direction, Flag, Frequency, Number
from ..plane import Plane
from ..step import Filter
from ..threads import workers
from .profiles import Order, Profile, falloff, precision


def stripe_angle(plane: Plane) -> float:
    """The direction of the plane's strongest stripes, in degrees from horizontal.

    Each ring of the spectrum is divided by its median, and the brightest ray wins.
    """
    middle = tuple(slice(max(n // 2 - 512, 0), n // 2 + 512) for n in plane.pixels.shape)
    pixels = plane.pixels[middle].astype(float)
    if min(pixels.shape) < 8 or not np.ptp(pixels):
        raise ValueError("The image is too small or too flat to show stripes. Type the angle.")
    pixels = (pixels - pixels.mean()) / np.ptp(pixels) * window(pixels.shape)
    size = [2 * n for n in pixels.shape]  # padding lets a ray find a peak between bins
    power = np.abs(fft.fft2(pixels.astype(np.float32), size, workers=workers())) ** 2
    normals = np.radians(np.arange(0, 180, 0.1))[:, None]
    radii = np.arange(4, min(pixels.shape) / 2, 0.5) / min(pixels.shape)
    rays = (-np.sin(normals) * radii * size[0], np.cos(normals) * radii * size[1])
    polar = ndimage.map_coordinates(power, rays, order=1, mode="grid-wrap")
    polar /= np.median(polar, axis=0) + 1e-9 * polar.max()
    normal = normals[polar.sum(axis=1).argmax(), 0]
    dy, dx = plane.frame.pixel_size
    return (
        round(math.degrees(math.atan2(math.sin(normal) / dy, math.cos(normal) / dx)) + 90, 1) % 180
    )


class Stripes(Filter, widget="Stripes", title="Stripes"):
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
        ),
    ]
    spare: Annotated[
        float,
        Frequency("Broader shading than this is left alone.", start=1 / 100, label="Spare from"),
    ]
    spread: Annotated[
        float,
        Number(
            "Open the strip into a wedge, for stripes that are not quite parallel.",
            low=0,
            high=120,
            slider=(0, 30),
            suffix="°",
        ),
    ] = 0
    profile: Profile = "gaussian"
    order: Order = 2
    keep: Annotated[bool, Flag("Show the stripes alone.", label="Keep only the stripes")] = False

    @property
    def dimensions(self) -> tuple[int, ...]:
        return (2,)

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
