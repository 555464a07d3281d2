"""Models of blur."""

from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import special

from ..filters.kernel import Kernel
from ..filters.profiles import low_pass
from ..grid import Frame, Grid
from ..parameters import Array, Choice, Direction, Length, Number, ParameterError, Weights
from ..step import Filter, Step

#: The textbook's turbulence constants count D in the bins of an image this wide.
TURBULENCE_BINS = 480


class BlurModel(Step, stored=False):
    """The fields that describe a blur, whether it is to be made or undone."""

    model: Annotated[
        str,
        Choice(
            "What caused the blur.",
            label="Blur",
            options={
                "gaussian": "Gaussian",
                "defocus": "Defocus (disc)",
                "motion": "Straight motion",
                "turbulence": "Turbulence",
                "psf": "Measured PSF",
            },
        ),
    ] = "gaussian"
    size: Annotated[
        float,
        Length(
            "The Gaussian's σ, the disc's radius, or the length of the motion.",
            when={"model": ("gaussian", "defocus", "motion")},
        ),
    ] = 1.5
    angle: Annotated[
        float,
        Direction("The direction of motion: 0° is horizontal.", when={"model": ("motion",)}),
    ] = 0
    k: Annotated[
        float,
        Number(
            "The turbulence constant: 0.00025 is slight, 0.001 mild and 0.0025 severe.",
            positive=True,
            slider=(1e-5, 0.02),
            label="Constant k",
            when={"model": ("turbulence",)},
        ),
    ] = 0.001
    psf: Annotated[
        Array | None,
        Weights(
            "The image of a point, centred, at the image's pixel size. It is scaled to sum to 1.",
            optional=True,
            label="PSF",
            when={"model": ("psf",)},
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model == "psf" and (self.psf is None or not self.psf.sum() > 0):
            raise ParameterError("psf", self.psf, "an array whose sum is greater than 0")

    @property
    def dimensions(self) -> tuple[int, ...]:
        if self.model == "psf" and self.psf is not None:
            return (self.psf.ndim,)
        return (1, 2, 3) if self.model == "gaussian" else (2,)


class Blur(BlurModel, Filter, widget="Deblur", title="Simulate the blur"):
    """Blur a sharp image as a lens, a movement or the air would.

    Gaussian: H = exp(−2π² size² D²). Defocus: H = 2 J1(x) / x with x = 2π size D. Motion:
    H = sinc(size · the frequency along the motion). Turbulence: H = exp(−k (480 D)^(5/3)), with
    D in cycles per pixel.
    """

    @cached_property
    def _kernel(self) -> Kernel | None:
        measured = self.psf if self.model == "psf" else None
        return None if measured is None else Kernel(measured / measured.sum())

    @property
    def even(self) -> bool:
        return self._kernel.even if self._kernel else self.model != "motion" or not self.angle % 90

    @property
    def support(self) -> tuple[int, ...] | None:
        return self._kernel.support if self._kernel else None

    def extent(self, frame: Frame) -> tuple[float, ...]:
        """Roughly how many pixels the blur spreads a point along each axis."""
        if self._kernel:
            return self._kernel.support
        if self.model == "turbulence":
            return (TURBULENCE_BINS * self.k**0.6,) * len(frame.shape)
        radius = self.size * {"gaussian": 3, "defocus": 1, "motion": 0.5}[self.model]
        return tuple(radius / size for size in frame.pixel_size)

    def gain(self, grid: Grid) -> Array:
        if self._kernel:
            return self._kernel.gain(grid)
        if self.model == "turbulence":
            return np.exp(-self.k * grid.per_pixel().squared(1 / TURBULENCE_BINS) ** (5 / 6))
        grid = grid.per_length()
        if self.model == "gaussian":
            return low_pass(grid, 1 / (2 * np.pi * self.size), "gaussian")
        if self.model == "defocus":
            x = np.sqrt(grid.squared(1 / (2 * np.pi * self.size))).clip(1e-6, 1e12)
            return np.asarray(2 * special.j1(x) / x)
        u, v = grid.frequencies
        along = v * special.cosdg(self.angle) - u * special.sindg(self.angle)
        return np.asarray(np.sinc(self.size * along), grid.frame.dtype)
