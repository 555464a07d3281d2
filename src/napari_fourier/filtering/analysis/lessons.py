"""Demonstrations for students: phase against magnitude, aliasing, and the textbook pipeline."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..engine import apply, plan
from ..engine.layout import Spacing, as_image, in_memory
from ..grid import Grid
from ..parameters import Array, Number, ParameterError
from ..plane import Plane
from ..step import Filter
from ..transforms.routes import Fourier
from .response import transfer_function
from .spectrum import dft


def rebuild(*, magnitude: ArrayLike | None = None, phase: ArrayLike | None = None) -> Array:
    """The image with one image's magnitude and another's phase.

    With no `magnitude` every frequency is equally strong. With no `phase` every wave peaks at the
    middle of the image. Images of different sizes are cropped to their common top left part.
    """
    given = {"magnitude": magnitude, "phase": phase}
    images = {name: _pixels(image) for name, image in given.items() if image is not None}
    if not images:
        raise ValueError("There is nothing to rebuild from. Give a magnitude or a phase image.")
    common = tuple(map(slice, np.min([image.shape for image in images.values()], axis=0)))
    parts = {name: dft(image[common]) for name, image in images.items()}
    strength = np.abs(parts["magnitude"]) if "magnitude" in parts else 1
    if "phase" not in parts:
        return fft.fftshift(fft.ifft2(np.asarray(strength)).real)
    return np.ascontiguousarray(fft.ifft2(strength * np.exp(1j * np.angle(parts["phase"]))).real)


@dataclass(frozen=True, eq=False)
class Shrunk:
    """An image with only every `factor`-th pixel kept."""

    #: The new Nyquist limit, in cycles per pixel of the original.
    nyquist: float
    #: The percentage of the power beyond it, the mean aside.
    beyond: float
    aliased: Array
    #: The same after an ideal low-pass at the new limit.
    filtered: Array


def shrink(image: ArrayLike, factor: int) -> Shrunk:
    pixels = _pixels(image)
    if not isinstance(factor, int | np.integer) or not 1 <= factor <= max(pixels.shape):
        raise ParameterError("factor", factor, f"a whole number from 1 to {max(pixels.shape)}")
    box = _Box(0.5 / factor)
    power = np.abs(fft.fftshift(dft(pixels - pixels.mean()))) ** 2
    lost = power[transfer_function(box, Plane.of(pixels).frame) == 0].sum()
    every = (slice(None, None, factor),) * 2
    beyond = float(100 * lost / (power.sum() or 1))
    return Shrunk(box.limit, beyond, pixels[every].copy(), apply(pixels, box)[every].copy())


def textbook_stages(
    image: ArrayLike, step: Filter, *, boundary: str | None = "zero", spacing: Spacing = None
) -> dict[str, Array]:
    """Each stage of filtering the slow way, by name. The spectra are complex.

    The last stage equals `apply` with the same arguments.
    """
    pixels = _pixels(image)
    (job,) = plan(pixels, step, boundary, spacing)
    route = Fourier.around(job.frame, step.support if _outgrows(step, pixels) else None)
    padded = route.pad(pixels)
    # (−1)^(x+y), in the form that centres odd sizes too.
    y, x = np.ix_(*(np.arange(n) * (n // 2) % n / n for n in padded.shape))
    signs = np.real_if_close(np.exp(2j * np.pi * (y + x)), tol=1e4)
    transform = fft.fft2(padded * signs)
    gain = transfer_function(step, job.frame, padded.shape)
    inverse = (fft.ifft2(transform * gain) * signs.conj()).real
    cropped = route.crop(inverse).copy()
    if step.mean_gain is not None:
        cropped += step.mean_gain * pixels.mean() - cropped.mean()
    return {
        "padded": padded,
        "times (−1)^(x+y)": (padded * signs).real,
        "spectrum": transform,
        "H": gain,
        "product": transform * gain,
        "inverse": inverse,
        "cropped": cropped,
    }


class _Box(Filter, stored=False):
    """Passes what a coarser grid can hold."""

    limit: Annotated[float, Number("The highest frequency passed, in cycles per pixel.")]

    @property
    def even(self) -> bool:
        return True

    def gain(self, grid: Grid) -> Array:
        rows, columns = (np.abs(cycles) <= self.limit + 1e-12 for cycles in grid.cycles)
        return np.outer(rows, columns).astype(np.float32)


def _outgrows(step: Filter, pixels: Array) -> bool:
    """Whether a kernel reaches further than the usual padding."""
    return any(2 * r >= n for r, n in zip(step.support or (), pixels.shape, strict=False))


def _pixels(image: ArrayLike) -> Array:
    array = in_memory(as_image(image))
    if array.ndim != 2:
        raise ParameterError("The image's shape", array.shape, "that of one grey plane")
    return Plane.of(array).pixels.astype(float)
