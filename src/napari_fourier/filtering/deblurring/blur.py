"""Models of blur."""

from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from scipy import special

from ..filters.kernel import Kernel
from ..filters.profiles import low_pass
from ..findings import Finding
from ..grid import Frame, Grid
from ..parameters import Array, Choice, Direction, Length, Number, ParameterError
from ..plane import Plane
from ..step import Filter, Step
from .optics import Optics
from .psf import PointSpread

#: The textbook's turbulence constants count D in the bins of an image this wide.
TURBULENCE_BINS = 480
MICROSCOPES = ("widefield", "confocal")
#: A wavelength of more pixels than this is surely in another unit than the pixel size.
LONGEST_WAVE = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Optical(Number):
    """What only a microscope has. It is None for other blurs, and never taken from the image."""

    positive: bool = True
    since: int = 2

    def check(self, name: str, value: Any) -> Any:
        return None if value is None else super().check(name, value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Wavelength(Optical, Length):
    pass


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
                "widefield": "Widefield",
                "confocal": "Confocal",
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
        PointSpread(
            "The image of a point, centred, at the image's pixel size. It is scaled to sum to 1.",
            optional=True,
            label="PSF",
            when={"model": ("psf",)},
        ),
    ] = None
    _: KW_ONLY
    axial_size: Annotated[
        float | None,
        Length(
            "In a volume, the Gaussian's σ along the first axis. Auto makes it the same as across.",
            optional=True,
            start=3,
            since=2,
            when={"model": ("gaussian",)},
        ),
    ] = None
    na: Annotated[
        float | None,
        Optical(
            "The objective's numerical aperture, which is engraved on it.",
            slider=(0.05, 1.7),
            start=1.4,
            label="NA",
            when={"model": MICROSCOPES},
        ),
    ] = None
    immersion: Annotated[
        float | None,
        Optical(
            "The immersion's refractive index: air 1, water 1.33, glycerol 1.47, oil 1.515.",
            low=1,
            slider=(1, 1.8),
            start=1.515,
            when={"model": MICROSCOPES},
        ),
    ] = None
    wavelength: Annotated[
        float | None,
        Wavelength(
            "That of the emitted light, in the unit of the pixel size.",
            start=5,
            when={"model": MICROSCOPES},
        ),
    ] = None
    excitation: Annotated[
        float | None,
        Wavelength(
            "The laser's wavelength. If none is given, that of the emitted light stands in.",
            start=4.7,
            when={"model": ("confocal",)},
        ),
    ] = None
    pinhole: Annotated[
        float,
        Number(
            "The pinhole's diameter, in Airy units.",
            positive=True,
            slider=(0.1, 5),
            suffix="AU",
            since=2,
            when={"model": ("confocal",)},
        ),
    ] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model == "psf" and (self.psf is None or not self.psf.sum() > 0):
            raise ParameterError("psf", self.psf, "an array whose sum is greater than 0")
        self.optics  # noqa: B018 (it refuses what is missing)

    @property
    def optics(self) -> Optics | None:
        if self.model not in MICROSCOPES:
            return None
        if self.na is None or self.wavelength is None or self.immersion is None:
            missing = next(x for x in ("na", "wavelength", "immersion") if getattr(self, x) is None)
            raise ParameterError(missing, None, f"given for a {self.model} microscope")
        if self.na >= self.immersion:
            raise ParameterError("na", self.na, f"below the immersion's index, {self.immersion:g}")
        pinhole = self.pinhole if self.model == "confocal" else None
        excitation = self.excitation if pinhole and self.excitation else self.wavelength
        return Optics(self.na, self.wavelength, self.immersion, excitation, pinhole)

    @cached_property
    def blur(self) -> "Blur":
        """The blur alone, with none of the values that it does not use."""
        values = self.values()
        used = (name for name, kind in BlurModel.parameters.items() if kind.applies(values))
        return Blur(**{name: values[name] for name in used})

    @property
    def trusted(self) -> bool:
        """Whether it was measured or computed, where a size is only a guess."""
        return self.model in ("psf", *MICROSCOPES)

    @property
    def dimensions(self) -> tuple[int, ...]:
        if self.model == "psf" and self.psf is not None:
            return (self.psf.ndim,)
        return (1, 2, 3) if self.model == "gaussian" else (2, 3) if self.optics else (2,)

    def check(self, frame: Frame) -> None:
        super().check(frame)
        if self.optics and self.optics.wavelength > LONGEST_WAVE * (pixel := frame.pixel_size[-1]):
            cure = f"in the same unit as the pixel size, which is {pixel:g}"
            raise ParameterError("wavelength", self.wavelength, cure)

    def doubts(self, frame: Frame) -> list[Finding]:
        """Warnings of values that were given but have no effect."""
        values, notes = self.values(), []
        for field in fields(self):
            value, kind = values[field.name], self.parameters[field.name]
            if kind.applies(values) or (np.ndim(value) == 0 and value == field.default):
                continue
            ((name, users),) = kind.when.items()
            notes.append(
                f"{field.name} has no effect, because the {name} is {values[name]!r}. "
                f"Give {name}={users[0]!r} to use it."
            )
        if self.model == "gaussian" and self.axial_size and len(frame.shape) < 3:
            notes.append("axial_size has no effect plane by plane. Give three axes to use it.")
        return [Finding("Unused setting", "warning", note) for note in notes]


class Blur(BlurModel, Filter, widget="Deblur", title="Simulate the blur"):
    """Blur a sharp image as a lens, a movement or the air would.

    Gaussian: H = exp(−2π² size² D²). Defocus: H = 2 J1(x) / x with x = 2π size D. Motion:
    H = sinc(size · the frequency along the motion). Turbulence: H = exp(−k (480 D)^(5/3)), with
    D in cycles per pixel. A microscope's PSF is computed from its optics, at the image's own
    pixel size. In a volume, the first axis is the optical one.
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

    def run(self, plane: Plane) -> Array:
        for doubt in self.doubts(plane.frame):
            plane.report(doubt)
        return super().run(plane)

    def extent(self, frame: Frame) -> tuple[float, ...]:
        """Roughly how many pixels the blur spreads a point along each axis."""
        if self._kernel:
            return self._kernel.support
        if self.optics:
            return self.optics.reach(frame)
        if self.model == "turbulence":
            return (TURBULENCE_BINS * self.k**0.6,) * len(frame.shape)
        radius = self.size * {"gaussian": 3, "defocus": 1, "motion": 0.5}[self.model]
        first, *others = (radius / size for size in frame.pixel_size)
        return first * self._stretch(frame), *others

    def in_focus(self) -> "Blur":
        """The blur that a point has within its own slice."""
        if self.psf is None or self.psf.ndim < 3:
            return self
        return replace(self, psf=self.psf[self.psf.max((1, 2)).argmax()].clip(0))

    def _stretch(self, frame: Frame) -> float:
        """How many times as long a Gaussian is along the first axis."""
        return self.axial_size / self.size if self.axial_size and len(frame.shape) == 3 else 1

    def gain(self, grid: Grid) -> Array:
        if kernel := self.optics.kernel(grid.frame) if self.optics else self._kernel:
            return kernel.gain(grid)
        if self.model == "turbulence":
            return np.exp(-self.k * grid.per_pixel().squared(1 / TURBULENCE_BINS) ** (5 / 6))
        grid = grid.per_length()
        if self.model == "gaussian":
            grid = grid.along(0, grid.cycles[0] * self._stretch(grid.frame))
            return low_pass(grid, 1 / (2 * np.pi * self.size), "gaussian")
        if self.model == "defocus":
            x = np.sqrt(grid.squared(1 / (2 * np.pi * self.size))).clip(1e-6, 1e12)
            return np.asarray(2 * special.j1(x) / x)
        u, v = grid.frequencies
        along = v * special.cosdg(self.angle) - u * special.sindg(self.angle)
        return np.asarray(np.sinc(self.size * along), grid.frame.dtype)


def gain_on(grid: Grid, step: Filter) -> Array:
    """The filter's gain in every bin of the grid."""
    with np.errstate(over="ignore", under="ignore"):
        return np.broadcast_to(step.gain(grid), grid.shape)
