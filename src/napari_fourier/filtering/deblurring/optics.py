"""A microscope's PSF from its optics, in scalar theory.

The pupil is the disc of frequencies k ≤ NA / λ. At a defocus z its phase is 2π z √((n / λ)² − k²),
and the PSF is the squared size of its inverse transform. All is round, so that is an integral
over k for each distance from the axis.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..filters.kernel import Kernel
from ..findings import Finding
from ..grid import Frame
from ..parameters import Array

#: In λ / NA: the diameter of the Airy disc, how far its rings are followed, and the step in which.
AIRY_UNIT, RINGS, STEP = 1.22, 8, 1 / 24
#: A widefield's PSF has no end. It is followed this share of the stack's depth from focus: with
#: half, the middle slice comes out too bright. A confocal's is followed this many axial widths.
DEPTH, CONFOCAL_DEPTH = 0.75, 5
#: The light that defocus spreads further than this many λ / NA is no more than an even glow.
FURTHEST = 24
#: A pixel is sampled at places so many steps apart, and at this many along a side at most.
STEPS_APART, MOST_SAMPLES = 3, 15


@dataclass(frozen=True)
class Optics:
    """Lengths are in the unit of the frame's pixel size. A widefield has no `pinhole`."""

    na: float
    wavelength: float
    immersion: float
    excitation: float
    pinhole: float | None

    @property
    def widths(self) -> tuple[float, float, float]:
        """A widefield PSF's full width at half its height, along each axis of a volume."""
        return 0.886 * self.wavelength / self._sag, 0.514 * self._unit, 0.514 * self._unit

    def too_coarse(self, frame: Frame) -> list[Finding]:
        """A warning if a voxel is larger than the PSF, so that little blur shows."""
        notes = []
        for axis, name in ((-1, "pixels are"), (-3, "slices are"))[: len(frame.shape) - 1]:
            size, width = frame.pixel_size[axis], self.widths[axis]
            if size > width:
                notes.append(
                    f"The {name} {size:.3g} apart, and the PSF is only {width:.2g} wide that way: "
                    f"too coarse to gain much. Steps of {width / 2:.2g} would show all of it."
                )
        if notes and not isinstance(frame.spacing, tuple):
            notes = ["No pixel size was given, so the wavelength was taken to be in pixels."]
        return [Finding("Coarse voxels", "warning", note) for note in notes]

    def reach(self, frame: Frame) -> tuple[int, ...]:
        """How many voxels the PSF is followed from its middle, along each axis."""
        radius, planes = RINGS * self._unit, []
        if len(frame.shape) == 3:
            step, most = frame.pixel_size[0], int(DEPTH * frame.shape[0])
            if self.pinhole is None:
                planes = [most]
                cone = most * step * self.na / (self.immersion - self._sag)
                radius = min(radius + cone, FURTHEST * self._unit)
            else:
                planes = [min(math.ceil(CONFOCAL_DEPTH * self.widths[0] / step), most)]
        sides = zip(frame.shape[-2:], frame.pixel_size[-2:], strict=True)
        return (*planes, *(min(math.ceil(radius / size), n - 1) for n, size in sides))

    @lru_cache(maxsize=4)  # noqa: B019 (a filter's gain is asked for strip by strip)
    def kernel(self, frame: Frame) -> Kernel:
        """The light that falls on each pixel, in each plane. It sums to 1."""
        *planes, rows, columns = self.reach(frame)
        depths = np.arange(planes[0] + 1) * frame.pixel_size[0] if planes else np.zeros(1)
        height, width = frame.pixel_size[-2:]
        furthest = math.hypot((rows + 1) * height, (columns + 1) * width)
        step = STEP * min(self.wavelength, self.excitation) / self.na
        radii = np.arange(0, min(furthest, 2 * FURTHEST * self._unit) + step, step)
        light = self._focused(self.wavelength, depths, radii)
        if self.pinhole is not None:
            light = light @ _through_pinhole(radii, self.pinhole * AIRY_UNIT * self._unit / 2)
            light *= self._focused(self.excitation, depths, radii)

        down, across = _samples(rows, height, step), _samples(columns, width, step)
        distances = np.hypot(down[:, None, :, None], across[None, :, None, :])
        corner = np.array([np.interp(distances, radii, each).sum((2, 3)) for each in light])
        whole = np.pad(corner, [(n - 1, 0) for n in corner.shape], "reflect")
        whole /= whole.sum()
        return Kernel(whole if planes else whole[0])

    @property
    def _unit(self) -> float:
        return self.wavelength / self.na

    @property
    def _sag(self) -> float:
        return self.immersion - math.sqrt(self.immersion**2 - self.na**2)

    def _focused(self, wavelength: float, depths: Array, radii: Array) -> Array:
        """The intensity at each depth and radius. The integral is over the angle of the rays."""
        turns = (radii[-1] * self.na + depths[-1] * self._sag) / wavelength
        count = 32 + math.ceil(6 * turns)
        angles = (np.arange(count) + 0.5) / count * math.asin(self.na / self.immersion)
        across, along = (self.immersion / wavelength * f(angles) for f in (np.sin, np.cos))
        pupil = np.exp(2j * np.pi * np.outer(depths, along)) * across * along
        rings = special.j0(2 * np.pi * np.outer(across, radii))
        return np.asarray((pupil.real @ rings) ** 2 + (pupil.imag @ rings) ** 2)


def _through_pinhole(radii: Array, pinhole: float) -> Array:
    """The area of the ring at each row's radius that a pinhole at each column's radius covers."""
    # The overlap of the pinhole with a disc that ends at each ring's outer edge.
    disc, apart = np.ix_(radii + radii[1] / 2, radii.clip(radii[1] / 1e3))
    overlap = np.zeros((len(radii), len(radii)))
    for own, other in ((disc, pinhole), (pinhole, disc)):
        half = np.arccos(np.clip((apart**2 + own**2 - other**2) / (2 * apart * own), -1, 1))
        overlap += own**2 * (half - np.sin(2 * half) / 2)
    return np.diff(overlap, axis=0, prepend=0)


def _samples(reach: int, side: float, step: float) -> Array:
    """For each pixel from the middle one outward, places that are spread evenly over it."""
    count = min(math.ceil(side / step / STEPS_APART), MOST_SAMPLES)
    return side * np.add.outer(np.arange(reach + 1), (np.arange(count) + 0.5) / count - 0.5)
