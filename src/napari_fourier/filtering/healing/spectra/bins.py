"""Bins of a half spectrum, as `rfft2` stores it. `width` is the plane's, not the half's."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...grid import twin, wrap
from ...parameters import Array

Shape = tuple[int, ...]


def read(half: Array, width: int, rows: Array, columns: Array) -> Array:
    """The values at any signed bins. Those that are not stored come from their twins."""
    stored = columns % width <= width // 2
    own, twins = (sign * rows % len(half) * half.shape[1] for sign in (1, -1))
    places = np.where(stored, own, twins) + np.where(stored, columns, -columns) % width
    values: Array = half.take(places)
    if np.iscomplexobj(values):
        values.imag *= np.where(stored, np.float32(1), np.float32(-1))
    return values


def around(half: Array, width: int, rows: Array, columns: Array, reach: int) -> Array:
    """The square of values within `reach` of each bin, along two new last axes."""
    steps = np.arange(-reach, reach + 1)
    return read(
        half, width, rows[..., None, None] + steps[:, None], columns[..., None, None] + steps
    )


def subtract(half: Array, width: int, rows: Array, columns: Array, patch: Array) -> None:
    """Take a patch and its twin out of the spectrum, in place."""
    for sign in (1, -1):
        places = sign * columns % width
        stored = np.flatnonzero(places <= width // 2)
        if len(stored):
            values = patch[:, stored] if sign == 1 else patch[:, stored].conj()
            half[(sign * rows % len(half))[:, None], places[stored]] -= values


def signed(bins: ArrayLike, shape: Shape) -> Array:
    """(row, column) bins, as the aliases nearest to zero frequency."""
    folded: Array = wrap(np.divide(bins, shape)) * shape
    return folded


def separation(bins: ArrayLike, other: ArrayLike, shape: Shape) -> Array:
    """The distance from each of `bins` to `other` or to its twin, whichever is nearer."""
    gaps = signed([np.subtract(bins, other), np.add(bins, other)], shape)
    distance: Array = np.linalg.norm(gaps, axis=-1).min(axis=0)
    return distance


def to_twin(bins: Array, shape: Shape) -> Array:
    """The distance from each of `bins` to its own twin, which is short near Nyquist too."""
    distance: Array = np.linalg.norm(signed(2 * bins, shape), axis=-1)
    return distance


def halved(centred: Array) -> Array:
    """A centred painting and its twin, as a mask on the half spectrum."""
    return np.fft.ifftshift(centred | twin(centred))[:, : centred.shape[1] // 2 + 1]


def where(mask: Array) -> tuple[Array, Array]:
    """The rows and columns of a mask's bins: `np.nonzero`, but far faster on a sparse mask."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])


def strokes(rows: Array, columns: Array, height: int) -> Array:
    """For each painted bin, the number of the connected stroke that it belongs to."""
    places = []
    for lines in ((rows + height // 2) % height, columns):
        # Narrowing the empty stretches to one line changes no connection, and saves time.
        used, index = np.unique(lines, return_inverse=True)
        places.append(np.minimum(np.diff(used, prepend=used[0]), 2).cumsum()[index])
    compact = np.zeros([place.max() + 1 for place in places], bool)
    compact[tuple(places)] = True
    numbers: Array = ndimage.label(compact, np.ones((3, 3)))[0][tuple(places)]
    return numbers


def discs(centres: Array, radius: float, shape: Shape) -> Array:
    """A centred painting of a disc round each centre and its twin, all in bins."""
    mask = np.zeros(shape, bool)
    paint_discs(mask, centres, radius)
    return mask


def paint_discs(mask: Array, centres: Array, radius: float) -> None:
    """Add the discs to a centred painting. The smallest disc is one bin."""
    height, width = mask.shape
    reach = min(int(radius) + 1, max(height, width))
    steps = np.arange(-reach, reach + 1)
    at_once = max(1, mask.size // len(steps) ** 2)  # which bounds the memory used
    for start in range(0, len(centres), at_once):
        group = centres[start : start + at_once, :, None]
        near = np.rint(group).astype(int) + steps
        gaps = near - group
        distance = np.hypot(gaps[:, 0, :, None], gaps[:, 1, None, :])
        nearest = distance.min(axis=(1, 2), keepdims=True)
        disc, i, j = np.nonzero(distance <= np.maximum(radius, nearest))
        rows, columns = near[disc, 0, i], near[disc, 1, j]
        for sign in (1, -1):
            mask[(height // 2 + sign * rows) % height, (width // 2 + sign * columns) % width] = True
