"""How an image's power is spread over its frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..engine.doubts import warn_of_channels
from ..engine.layout import Layout, Spacing, as_image
from ..engine.overflow import guarded
from ..filters.profiles import EDGE
from ..grid import Grid
from ..parameters import Array, Number, ParameterError, as_numbers
from ..plane import Plane
from ..step import Filter
from ..transforms.routes import Cosine, Fourier


@dataclass(frozen=True, eq=False)
class Power:
    """|F|² of the padded image, summed over its planes and folded onto the bins of `grid`."""

    grid: Grid
    values: Array

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        boundary: str | None = None,
        spacing: Spacing = None,
        axes: Sequence[int] | None = None,
        rgb: bool | None = None,
    ) -> Self:
        array = as_image(image)
        layout = Layout.of(array.shape, axes, rgb)
        frame = layout.frame(array.dtype, "mirror" if boundary is None else boundary, spacing)
        route = Cosine() if frame.boundary == "mirror" else Fourier.around(frame)
        grid = route.grid(frame)

        def power(plane: Plane) -> Array:
            return np.asarray(np.square(np.abs(route.forward(plane)), dtype=float))

        values = np.zeros(grid.shape)
        for pixels in layout.planes(array):
            values += guarded(power, Plane.of(pixels, frame), "its power")
        # Where only positive frequencies are stored, each stands for its negative too.
        for axis in range(values.ndim) if frame.boundary == "mirror" else [values.ndim - 1]:
            cycles = grid.cycles[axis]
            np.moveaxis(values, axis, 0)[(cycles > 0) & (cycles < 0.5 / EDGE)] *= 2
        if not values.any():
            raise ValueError("The image has no power: every pixel is 0, masked, NaN or infinite.")
        return cls(grid, values)

    def enclosed(self, cutoffs: Array) -> Array:
        """The percentage of the power at or inside each cutoff."""
        edges, back = np.unique(cutoffs, return_inverse=True)
        rings = np.searchsorted(edges**2 * EDGE, self.grid.squared(dtype=float).ravel())
        sums = np.bincount(rings, self.values.ravel(), len(edges) + 1).cumsum()
        shares: Array = 100 * sums[back] / sums[-1]
        return shares

    def curve(self) -> tuple[Array, Array]:
        """Rising cutoffs, a fraction of a bin apart, and the percentage inside each."""
        frame = self.grid.frame
        step = max(s / n for s, n in zip(frame.scale, frame.padded, strict=True)) / 8
        rings = np.ceil(np.sqrt(self.grid.squared(step))).astype(np.intp)
        sums = np.bincount(rings.ravel(), self.values.ravel()).cumsum()
        return step * np.arange(len(sums)), 100 * sums / sums[-1]

    def removed_by(self, step: Filter) -> float:
        """The percentage of the power that a filter takes. It is negative if power is added."""
        grids = [self.grid]
        if self.grid.frame.boundary == "mirror" and not step.even:
            grids.append(self.grid.along(0, -self.grid.cycles[0]))
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            kept = np.mean([np.sum(self.values * np.abs(step.gain(grid)) ** 2) for grid in grids])
        return float(100 * (1 - kept / self.values.sum()))


def enclosed_power(
    image: ArrayLike,
    cutoffs: ArrayLike,
    *,
    boundary: str | None = None,
    spacing: Spacing = None,
    axes: Sequence[int] | None = None,
    rgb: bool | None = None,
) -> Any:
    """The percentage of the image's power inside each cutoff, zero frequency included.

    That is 100 · (the sum of |F|² over D ≤ D0) / (the sum of all |F|²). The planes of a stack
    and the channels of a colour image are pooled. The keywords are as for `apply`.

    >>> import napari_fourier as nf
    >>> nf.enclosed_power([[2, 0], [2, 0]], [0.25, 0.5], boundary="periodic")
    array([ 50., 100.])
    """
    radii = as_numbers(cutoffs)
    if radii is None:
        raise ParameterError("cutoffs", cutoffs, "a number or a list of numbers")
    for radius in radii.flat:
        Number("", low=0).check("A cutoff", radius)
    image = as_image(image)
    if axes is None and rgb is None:
        warn_of_channels(Layout.of(np.shape(image), axes, rgb))
    shares = Power.of(image, boundary, spacing, axes, rgb).enclosed(radii.astype(float).ravel())
    return shares.reshape(radii.shape)[()]
