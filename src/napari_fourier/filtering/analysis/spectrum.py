"""The spectrum of an image, in its usual views."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..engine import apply
from ..parameters import Array, Choice, Flag
from ..plane import Plane
from ..step import Step
from ..threads import workers

VIEWS: dict[str, Callable[[Array], Array]] = {
    "log-magnitude": lambda f: np.log1p(np.abs(f)),
    "magnitude": np.abs,
    "power": lambda f: f.real**2 + f.imag**2,
    "phase": np.angle,
    "real": lambda f: f.real.copy(),
    "imaginary": lambda f: f.imag.copy(),
}
#: The views that show how strong each wave is, and nothing of its phase.
STRENGTHS = ("log-magnitude", "magnitude", "power")
#: The share of each axis that each window tapers.
TAPERS = {"hann": 1.0, "tukey": 0.25}


class Spectrum(Step, stored=False):
    """Turn each plane into a view of its spectrum."""

    keeps_holes: ClassVar[bool] = False

    kind: Annotated[
        str,
        Choice(
            "Which part of the complex spectrum to show.",
            label="View",
            options={name: name.replace("-", " ").capitalize() for name in VIEWS},
        ),
    ] = "log-magnitude"
    border: Annotated[
        str,
        Choice(
            "Opposite borders rarely match, which draws a bright cross. A window fades them out; "
            "periodic plus smooth removes the mismatch and leaves the peaks sharp.",
            label="Borders",
            options={
                "none": "Untreated",
                "hann": "Hann window",
                "tukey": "Tukey window",
                "periodic": "Periodic plus smooth",
            },
        ),
    ] = "none"
    centered: Annotated[bool, Flag("Put zero frequency in the middle.", label="Centred")] = True
    scaling: Annotated[
        str,
        Choice(
            "Where the factor 1/MN goes. On the forward transform, zero frequency is the mean.",
            options={"inverse": "1/MN on the inverse", "forward": "1/MN on the forward"},
        ),
    ] = "inverse"

    def run(self, plane: Plane) -> Array:
        transform = dft(plane.floats(), self.border)
        if self.scaling == "forward":
            transform /= transform.size
        view = VIEWS[self.kind](transform)
        return fft.fftshift(view) if self.centered else view

    def invert(self, magnitude: Array, phase: Array, phase_view: "Spectrum | None" = None) -> Array:
        """The plane that has this view as its `magnitude`, and this `phase`.

        `phase_view` says how the phase was made, if it is not centred as the magnitude is.
        """
        undo: dict[str, Any] = {
            "magnitude": np.asarray,
            "log-magnitude": np.expm1,
            "power": np.sqrt,
        }
        if self.kind not in undo or (phase_view and phase_view.kind != "phase"):
            raise ValueError("The inverse needs one magnitude or power view, and one phase view.")
        if magnitude.shape != phase.shape:
            raise ValueError(
                f"The magnitude has shape {magnitude.shape} and the phase {phase.shape}. "
                "Take both from images of the same size."
            )
        if not (np.isfinite(magnitude).all() and np.isfinite(phase).all()):
            raise ValueError(
                "The magnitude or the phase holds NaN or infinity. Replace those values."
            )
        magnitude = fft.ifftshift(magnitude) if self.centered else magnitude
        phase = fft.ifftshift(phase) if (phase_view or self).centered else phase
        transform = undo[self.kind](magnitude) * np.exp(1j * phase)
        norm: Any = "forward" if self.scaling == "forward" else "backward"
        return np.ascontiguousarray(fft.ifftn(transform, norm=norm, workers=workers()).real)


def spectrum(
    image: ArrayLike,
    kind: str = "log-magnitude",
    *,
    border: str = "none",
    centered: bool = True,
    scaling: str = "inverse",
    axes: Sequence[int] | None = None,
    rgb: bool | None = None,
) -> Any:
    """The spectrum of each plane and colour channel, in the image's shape.

    Parameters
    ----------
    kind
        "log-magnitude", which is log(1 + |F|), "magnitude", "power", "phase", "real" or
        "imaginary".
    border
        "none", "hann", "tukey", or "periodic" for the periodic part of the image.
    centered
        Put zero frequency at (M // 2, N // 2).
    scaling
        Which transform carries the factor 1/MN: "inverse", as in numpy, or "forward".
    axes, rgb
        As for `apply`.

    Examples
    --------
    >>> import napari_fourier as nf
    >>> nf.spectrum([[1, 4], [4, 2]], "real", centered=False)
    array([[11., -1.],
           [-1., -5.]])
    """
    return apply(image, Spectrum(kind, border, centered, scaling), axes=axes, rgb=rgb)


def dft(pixels: Array, border: str = "none") -> Array:
    """The uncentred DFT of a float plane, after treating its borders."""
    if border in TAPERS:
        # Taper only what varies, or the mean would leak into the lowest frequencies.
        mean = pixels.mean()
        pixels = (pixels - mean) * window(pixels.shape, TAPERS[border]) + mean
    transform: Array = fft.fftn(pixels, workers=workers())
    if border == "periodic":
        transform -= smooth_part(pixels, transform.dtype)
    return transform


def window(shape: tuple[int, ...], taper: float = 1.0) -> Array:
    """A periodic Tukey window that fades over this share of each axis. At 1 it is Hann's."""

    def line(n: int) -> Array:
        inward = np.minimum(np.arange(n), n - np.arange(n)) / (taper * n / 2)
        faded = np.sin(np.pi / 2 * np.minimum(inward, 1)) ** 2 if n > 2 else np.ones(n)
        return faded.astype(np.float32)

    return reduce(np.multiply.outer, map(line, shape))


def smooth_part(pixels: Array, dtype: np.dtype[Any]) -> Array:
    """The DFT of the smooth image that holds the jumps between opposite borders (Moisan 2011)."""
    turns = np.ix_(*(np.exp(2j * np.pi * fft.fftfreq(n)).astype(dtype) for n in pixels.shape))
    jumps = np.zeros(pixels.shape, dtype)
    for axis, turn in enumerate(turns):
        jump = pixels.take([-1], axis) - pixels.take([0], axis)
        jumps += fft.fftn(jump) * (1 - turn)
    sines = np.ix_(*(np.sin(np.pi * fft.fftfreq(n)).astype(pixels.dtype) for n in pixels.shape))
    laplacian = reduce(np.add, (-4 * sine**2 for sine in sines))
    laplacian[(0,) * pixels.ndim] = 1  # the jumps sum to 0 there
    jumps /= laplacian
    return jumps
