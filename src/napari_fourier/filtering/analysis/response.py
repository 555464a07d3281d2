"""What a filter looks like, as a gain and as a kernel."""

import numpy as np
from scipy import fft

from ..grid import Frame, Grid
from ..parameters import Array, ParameterError
from ..step import Filter
from .measure import ring_numbers


def transfer_function(step: Filter, frame: Frame, shape: tuple[int, ...] | None = None) -> Array:
    """H, centred, on the plane's own bins or on a grid of another shape."""
    grid = Grid.centred(frame, shape)
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        return np.array(np.broadcast_to(step.gain(grid), grid.shape))


def cross_section(step: Filter, frame: Frame) -> tuple[Array, Array]:
    """Frequencies in cycles per unit, and the mean of |H| round the ring at each."""
    gain = np.abs(transfer_function(step, frame))
    width, rings = ring_numbers(Grid.centred(frame).per_length())
    counts = np.bincount(rings)
    used = np.flatnonzero(counts)
    return width * used, np.bincount(rings, gain.ravel())[used] / counts[used]


def spatial_kernel(step: Filter, frame: Frame) -> Array:
    """The filter's response to one bright pixel at (M // 2, N // 2)."""
    gain = fft.ifftshift(transfer_function(step, frame))
    return fft.fftshift(fft.ifftn(gain).real)


def nearest_mask(step: Filter, frame: Frame, size: int = 3) -> tuple[Array, float]:
    """The size × size convolution kernel whose H is nearest in least squares, and its error.

    By Parseval's identity that is the middle of the full kernel. The error is the RMS difference
    between the two gains, as a share of the RMS of H.
    """
    if size % 2 != 1 or not 1 <= size <= min(frame.shape):
        raise ParameterError("size", size, f"an odd number from 1 to {min(frame.shape)}")
    kernel = spatial_kernel(step, frame).astype(float)
    middle = tuple(slice(n // 2 - size // 2, n // 2 + size // 2 + 1) for n in kernel.shape)
    mask, total = kernel[middle].copy(), np.linalg.norm(kernel)
    kernel[middle] = 0
    return mask, float(np.linalg.norm(kernel) / (total or 1))
