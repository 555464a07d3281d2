"""Lower painted bins to the background, for interference that no wave describes."""

import numpy as np
from scipy import fft

from ..parameters import Array
from ..plane import workers
from . import bins
from .background import background
from .survey import transform

#: Bins are lowered in part from the first of these heights, and in full from the second.
#: Averaged over its neighbours, a bin of noise passes them one time in 50 and in 30,000.
HEIGHTS = (2.0, 4.0)
_NEIGHBOURS = np.array([0.25, 0.5, 0.25], np.float32)


def excess(pixels: Array, painted: Array, targets: Array) -> Array:
    """The part of a plane that stands above the background in the `targets` among the painted bins.

    Each bin keeps the share of its power that the picture is expected to have: Wiener's rule.
    """
    half = _periodic_part(pixels)
    power = np.abs(half) ** 2
    rows, columns = bins.where(targets)
    local = bins.around(power, pixels.shape[1], rows, columns, 1) @ _NEIGHBOURS @ _NEIGHBOURS
    height = local / background(power, pixels.shape, ignore=painted)[rows, columns]
    share = np.interp(height, HEIGHTS, (0, 1)) * (1 - 1 / np.maximum(height, 1))
    removed = np.zeros_like(half)
    removed[rows, columns] = half[rows, columns] * share
    result: Array = fft.irfft2(removed, pixels.shape, norm="forward", workers=workers())
    return result


def _periodic_part(pixels: Array) -> Array:
    """The spectrum without its mean, or the cross that jumps between opposite borders put in it.

    This is Moisan's periodic plus smooth decomposition.
    """
    down = 1 - np.exp(2j * np.pi * fft.fftfreq(pixels.shape[0])[:, None]).astype("c8")
    across = 1 - np.exp(2j * np.pi * fft.rfftfreq(pixels.shape[1])).astype("c8")
    jumps = down * fft.rfft(pixels[-1] - pixels[0])
    jumps += across * fft.fft(pixels[:, -1] - pixels[:, 0])[:, None]
    laplacian = -(abs(down) ** 2 + abs(across) ** 2) * pixels.size
    laplacian[0, 0] = 1
    half: Array = transform(pixels) - jumps / laplacian
    half[0, 0] = 0
    return half
