"""Demonstrations for students: phase against magnitude, aliasing, and the textbook pipeline."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..engine import plan
from ..engine.layout import Spacing, as_image, in_memory
from ..parameters import Array, ParameterError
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
    limit = 0.5 / factor

    def kept(frequencies: Callable[[int], Array]) -> Array:
        return np.outer(*(np.abs(frequencies(n)) <= limit + 1e-12 for n in pixels.shape))

    power = np.abs(dft(pixels - pixels.mean())) ** 2
    beyond = float(100 * power[~kept(fft.fftfreq)].sum() / (power.sum() or 1))
    # The cosine transform mirrors the borders, as `apply` does.
    filtered = fft.idctn(fft.dctn(pixels) * kept(lambda n: np.arange(n) / (2 * n)))
    return Shrunk(limit, beyond, *(x[::factor, ::factor].copy() for x in (pixels, filtered)))


def textbook_stages(
    image: ArrayLike, step: Filter, *, boundary: str | None = "zero", spacing: Spacing = None
) -> dict[str, Array]:
    """Each stage of filtering the slow way, by name. The spectra are complex.

    The last stage equals `apply` with the same arguments.
    """
    pixels = _pixels(image)
    (job,) = plan(pixels, step, boundary, spacing)
    # A kernel may reach further than the usual padding.
    outgrows = any(2 * r >= n for r, n in zip(step.support or (), pixels.shape, strict=False))
    route = Fourier.around(job.frame, step.support if outgrows else None)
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


def _pixels(image: ArrayLike) -> Array:
    array = in_memory(as_image(image))
    if array.ndim != 2:
        raise ParameterError("The image's shape", array.shape, "that of one grey plane")
    return Plane.of(array).pixels.astype(float)
