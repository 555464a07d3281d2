"""Filters that strengthen fine detail."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from ..grid import Grid
from ..parameters import Array, Frequency, Number
from ..plane import Plane
from ..step import Filter, Step
from .profiles import Order, Profile, high_pass
from .radial import Radial


class Unsharp(Radial, widget="Sharpen", title="Unsharp or high-boost"):
    """Add back the detail that a blur would take.

    H = 1 + amount · high-pass. An amount of 1 is unsharp masking, and more is high-boost.
    """

    cutoff: Annotated[float, Frequency("Detail finer than this is strengthened.", start=1 / 16)]
    amount: Annotated[
        float,
        Number("1 is unsharp masking. More is high-boost.", low=0, slider=(0, 5), start=1),
    ]
    profile: Profile = "butterworth"
    order: Order = 2

    def gain(self, grid: Grid) -> Array:
        return 1 + self.amount * high_pass(grid, self.cutoff, self.profile, self.order)


class Laplacian(Radial, widget="Sharpen", title="Laplacian"):
    """The second derivative: a signed map of edges and spots.

    H = −4π²D², with D in cycles per pixel, or per unit if there is a pixel size.
    """

    def gain(self, grid: Grid) -> Array:
        return -4 * np.pi**2 * grid.per_length().squared()


class LaplacianSharpen(Radial, widget="Sharpen", title="Laplacian sharpening"):
    """Subtract the Laplacian, which sharpens the finest detail most.

    H = 1 + amount · 4π²D². D is always in cycles per pixel, so that an amount of 1 is usable.
    """

    amount: Annotated[
        float, Number("How much of the Laplacian to subtract.", low=0, slider=(0, 5))
    ] = 1

    def gain(self, grid: Grid) -> Array:
        return 1 + self.amount * 4 * np.pi**2 * grid.per_pixel().squared()


class HighFrequencyEmphasis(Radial, widget="Sharpen", title="High-frequency emphasis"):
    """Weigh shading and detail separately.

    H = k1 + k2 · high-pass.
    """

    cutoff: Annotated[float, Frequency("Where shading ends and detail begins.", start=1 / 24)]
    k1: Annotated[
        float, Number("The gain for shading.", slider=(0, 2), start=0.5, label="Offset (k1)")
    ]
    k2: Annotated[
        float, Number("The extra gain for detail.", slider=(0, 5), start=1.5, label="Boost (k2)")
    ]
    profile: Profile = "butterworth"
    order: Order = 2

    def gain(self, grid: Grid) -> Array:
        return self.k1 + self.k2 * high_pass(grid, self.cutoff, self.profile, self.order)


class Homomorphic(Step, widget="Sharpen", title="Homomorphic"):
    """Even out the lighting and raise local contrast.

    The result is exp(log f filtered by γL + (γH − γL) · high-pass). A plane that reaches 0 or
    below is first lifted, so that its minimum is 1/255 of its range, and lowered afterwards.
    """

    cutoff: Annotated[float, Frequency("Where lighting ends and detail begins.", start=1 / 80)]
    gamma_low: Annotated[
        float,
        Number(
            "Below 1 evens out the lighting.", low=0, high=10, slider=(0, 1), label="Lighting (γL)"
        ),
    ] = 0.5
    gamma_high: Annotated[
        float,
        Number("Above 1 strengthens detail.", low=0, high=10, slider=(0, 3), label="Detail (γH)"),
    ] = 1.2
    profile: Profile = "gaussian"
    order: Order = 2

    def as_filter(self, plane: Plane) -> Filter:
        boost = self.gamma_high - self.gamma_low
        return HighFrequencyEmphasis(self.cutoff, self.gamma_low, boost, self.profile, self.order)

    def run(self, plane: Plane) -> Array:
        pixels = plane.floats()
        low, high = float(pixels.min()), float(pixels.max())
        floor = (high - low) / 255 or 1.0
        logs = np.log(pixels if low > 0 else pixels - low + floor)
        logs = self.as_filter(plane).run(replace(plane, pixels=logs, transforms=None))
        result: Array = np.exp(np.minimum(logs, np.log(np.finfo(logs.dtype).max) - 1))
        return result if low > 0 else result - floor + low
