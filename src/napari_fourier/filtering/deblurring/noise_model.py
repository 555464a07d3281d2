"""Tell a blurred scene from its noise, by the shape of the spectrum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft, optimize

from ..analysis.spectrum import window
from ..grid import Grid
from ..parameters import Array
from ..plane import Plane
from ..step import Filter
from ..threads import workers

#: The fit looks at about this many pixels, from the middle of the plane.
SAMPLE = 1 << 20


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Power = |H|² · scale · D^−slope + noise, relative to the image's variance.

    The arrays describe groups of bins that share a distance D and a blur |H|².
    """

    scale: float
    slope: float
    noise: float
    cycles: Array
    blur: Array
    counts: Array
    power: Array

    @classmethod
    def fit(cls, plane: Plane, blur: Filter) -> Self:
        """Maximum likelihood, given that each bin's power is exponentially distributed."""
        half = round(SAMPLE ** (1 / plane.pixels.ndim) / 2)
        middle = tuple(slice(max(n // 2 - half, 0), n // 2 + half) for n in plane.pixels.shape)
        pixels = plane.pixels[middle].astype(float)
        taper = window(pixels.shape)
        pixels = (pixels - pixels.mean()) / (pixels.std() or 1) * taper
        power = np.abs(fft.rfftn(pixels, workers=workers())) ** 2 / np.sum(taper**2)
        grid = Grid.half(plane.frame, pixels.shape)
        cycles, passed = _distance(grid), _passed(grid, blur)
        keys = np.rint(-8 * np.log2(cycles) + 8) * 100 + np.rint(-np.log2(passed))
        groups = keys.astype(np.intp).ravel()
        counts = np.bincount(groups)
        used = counts > 0
        counts = counts[used]
        cycles, passed, power = (
            np.bincount(groups, values.ravel())[used] / counts for values in (cycles, passed, power)
        )

        def cost(x: Array) -> float:
            expected = passed * np.exp(x[0]) * cycles ** -x[1] + np.exp(x[2])
            return float(np.average(np.log(expected) + power / expected, weights=counts))

        # No image is taken to be cleaner than 8 bits, which keeps errors in the model harmless.
        bounds = [(-30, 10), (0, 6), (np.log(2e-5), 1)]
        fits = (optimize.minimize(cost, [-5, 2, noise], bounds=bounds) for noise in (-10, -3))
        scale, slope, noise = min(fits, key=lambda fit: fit.fun).x
        return cls(np.exp(scale), slope, np.exp(noise), cycles, passed, counts, power)

    def expected(self, grid: Grid, blur: Filter) -> Array:
        return _passed(grid, blur) * self.scale * _distance(grid) ** -self.slope + self.noise

    def error(self, passed: Array) -> Array:
        """The expected squared error of restorations that let each row's share of the scene by."""
        prior = self.scale * self.cycles**-self.slope
        trust = self.blur * prior / (self.blur * prior + self.noise)
        scene = trust**2 * self.power / self.blur + (1 - trust) * prior
        errors = scene * (1 - passed) ** 2 + self.noise * passed**2 / self.blur
        total: Array = errors @ self.counts
        return total


def _distance(grid: Grid) -> Array:
    """D in cycles per smallest pixel side, kept off 0."""
    sizes = grid.frame.pixel_size
    frame = replace(grid.frame, spacing=tuple(size / min(sizes) for size in sizes))
    return np.sqrt(replace(grid, frame=frame).squared()).clip(0.5 / max(grid.shape))


def _passed(grid: Grid, blur: Filter) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.abs(blur.gain(grid)) ** 2).clip(1e-14, 1)
