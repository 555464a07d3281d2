"""Levels of a spectrum in which no peak can vanish."""

import numpy as np

from ...filtering.parameters import Array

#: A spectrum is never drawn much smaller than this many screen pixels.
SMALLEST = 128


def peak_pyramid(values: Array, size: Array) -> list[Array]:
    """`values`, then ever coarser maxima of it. `size` is the shape it is drawn in.

    napari shows a level until two of its cells share a screen pixel, and then skips every other.
    So each coarse level is widened by a 2×2 maximum. The first has hardly shrunk, which makes
    napari leave the exact values as soon as a bin is smaller than a screen pixel.
    """
    levels, pooled = [values], values
    density = (values.shape / size).max()
    while max(pooled.shape) > SMALLEST:
        widened = pooled
        for axis in (0, 1):
            if widened.shape[axis] > 1:
                lines = np.moveaxis(widened, axis, 0)
                widened = np.moveaxis(np.maximum(lines[1:], lines[:-1]), 0, axis)
        levels.append(widened)
        density /= 2
        for axis, count in enumerate(np.ceil(density * size).astype(int)):
            if count < pooled.shape[axis]:
                starts = np.arange(count) * pooled.shape[axis] // count
                pooled = np.maximum.reduceat(pooled, starts, axis)
    return levels
