"""Filters given as numbers: a spatial kernel, or H itself."""

from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..grid import Grid, wrap
from ..parameters import Array, Flag, Weights
from ..step import Filter

#: Ready-made kernels, as a user would type them.
PRESETS = {
    "Sobel, vertical edges": "-1 0 1\n-2 0 2\n-1 0 1",
    "Sobel, horizontal edges": "-1 -2 -1\n0 0 0\n1 2 1",
    "Prewitt, vertical edges": "-1 0 1\n-1 0 1\n-1 0 1",
    "Prewitt, horizontal edges": "-1 -1 -1\n0 0 0\n1 1 1",
    "Box 3×3": "1/9 1/9 1/9\n1/9 1/9 1/9\n1/9 1/9 1/9",
    "Gaussian 3×3": "[1 2 1\n 2 4 2\n 1 2 1] / 16",
    "Laplacian, 4 neighbours": "0 1 0\n1 -4 1\n0 1 0",
    "Laplacian, 8 neighbours": "1 1 1\n1 -8 1\n1 1 1",
}


class Kernel(Filter, widget="Kernel", title="Spatial kernel"):
    """Convolve or correlate with a table of weights.

    H is the DFT of the weights with element `shape // 2` at the origin, so the result equals
    `scipy.ndimage.convolve`, or `correlate`.

    >>> import napari_fourier as nf
    >>> nf.apply([[0, 3, 6, 9]], nf.Kernel([1, 1, 1])).round(6)
    array([[ 3.,  9., 18., 24.]])
    """

    weights: Annotated[Array, Weights("The kernel, one row per line.", typed=True)]
    correlate: Annotated[
        bool, Flag("Lay the weights on the image as written. Convolution turns them by 180°.")
    ] = False

    @property
    def dimensions(self) -> tuple[int, ...]:
        return (self.weights.ndim,)

    @property
    def support(self) -> tuple[int, ...]:
        return tuple(n // 2 for n in self.weights.shape)

    @cached_property
    def even(self) -> bool:
        return all(
            n % 2 and np.array_equal(self.weights, np.flip(self.weights, axis))
            for axis, n in enumerate(self.weights.shape)
        )

    def gain(self, grid: Grid) -> Array:
        turn, real = 2 * np.pi if self.correlate else -2 * np.pi, grid.frame.dtype
        gain = self.weights.astype(real)
        # One axis at a time. Each pass uses up the last axis and puts its frequencies first.
        for n, cycles in zip(self.weights.shape[::-1], grid.cycles[::-1], strict=True):
            angles = (turn * wrap(np.outer(cycles, np.arange(n) - n // 2))).astype(real)
            waves = np.cos(angles) if self.even else np.cos(angles) + 1j * np.sin(angles)
            gain = np.tensordot(waves, gain, (1, -1))
        return gain


class TransferFunction(Filter, widget="Kernel", title="Layer as transfer function"):
    """Multiply the spectrum by an image of H.

    `gains` is centred and spans the whole spectrum, whatever its size: each frequency takes the
    nearest value. Where twins differ they share their mean, which keeps the result real.
    """

    gains: Annotated[Array, Weights("H as an image, with zero frequency in the middle.", label="H")]

    default_boundary = "periodic"

    @property
    def dimensions(self) -> tuple[int, ...]:
        return (self.gains.ndim,)

    def gain(self, grid: Grid) -> Array:
        def nearest(sign: int) -> NDArray[np.float64]:
            axes = zip(grid.cycles, self.gains.shape, strict=True)
            bins = ((sign * np.rint(f * n).astype(int) + n // 2) % n for f, n in axes)
            return self.gains[np.ix_(*bins)]

        return (nearest(1) + nearest(-1)) / 2
