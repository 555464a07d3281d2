"""How far a gain's kernel reaches, which decides both margins and tiles."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..grid import Frame, Grid
from ..parameters import Array
from .hints import Hinted
from .routes import Fourier

#: The most that a margin or a tile may change any pixel, as a share of the image's range.
TOLERANCE = 1e-4


def kernel_weights(step: Hinted, frame: Frame, shape: tuple[int, ...]) -> Array:
    """The kernel's absolute weights on a probe of this shape, with its middle at index 0.

    They are relative to the highest gain, if that is below 1.
    """
    grid = Grid.half(replace(frame, dtype=np.dtype(float)), shape)
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        gain = np.broadcast_to(Fourier().gain(step, grid), grid.shape)
    weights: Array = np.abs(fft.irfftn(gain.astype(complex), shape, overwrite_x=True))
    weights /= min(1, np.abs(gain).max()) or 1
    return weights


def reach(weights: Array, axis: int) -> int:
    """The distance along an axis beyond which the weights add up to next to nothing."""
    line = weights.sum(axis=tuple(other for other in range(weights.ndim) if other != axis))
    places = np.arange(len(line))
    by_distance = np.bincount(np.minimum(places, len(line) - places), line)
    tails = by_distance[:0:-1].cumsum()
    return int(np.count_nonzero(tails > TOLERANCE / weights.ndim))
