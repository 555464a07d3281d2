"""Bins of a half spectrum, as `rfft2` stores it. `width` is the plane's, not the half's."""

import numpy as np
from numpy.typing import ArrayLike

from ..grid import twin, wrap
from ..parameters import Array

Shape = tuple[int, ...]


def read(half: Array, width: int, rows: Array, columns: Array) -> Array:
    """The values at any signed bins. Those that are not stored come from their twins."""
    sign = np.where(columns % width <= width // 2, 1, -1)
    values: Array = half[sign * rows % len(half), sign * columns % width]
    return np.conjugate(values, out=values, where=sign < 0) if np.iscomplexobj(half) else values


def around(half: Array, width: int, rows: Array, columns: Array, reach: int) -> Array:
    """The square of values within `reach` of each bin, along two new last axes."""
    steps = np.arange(-reach, reach + 1)
    return read(
        half, width, rows[..., None, None] + steps[:, None], columns[..., None, None] + steps
    )


def subtract(half: Array, width: int, rows: Array, columns: Array, patch: Array) -> None:
    """Take a patch and its twin out of the spectrum, in place."""
    for sign, values in ((1, patch), (-1, patch.conj())):
        places = sign * columns % width
        stored = places <= width // 2
        half[np.ix_(sign * rows % len(half), places[stored])] -= values[:, stored]


def signed(bins: ArrayLike, shape: Shape) -> Array:
    """(row, column) bins, as the aliases nearest to zero frequency."""
    folded: Array = wrap(np.divide(bins, shape)) * shape
    return folded


def separation(bins: ArrayLike, other: ArrayLike, shape: Shape) -> Array:
    """The distance from each of `bins` to `other` or to its twin, whichever is nearer."""
    gaps = signed([np.subtract(bins, other), np.add(bins, other)], shape)
    distance: Array = np.linalg.norm(gaps, axis=-1).min(axis=0)
    return distance


def halved(centred: Array) -> Array:
    """A centred painting and its twin, as a mask on the half spectrum."""
    return np.fft.ifftshift(centred | twin(centred))[:, : centred.shape[1] // 2 + 1]


def where(mask: Array) -> tuple[Array, Array]:
    """The rows and columns of a mask's bins: `np.nonzero`, but far faster on a sparse mask."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])


def discs(centres: Array, radii: ArrayLike, shape: Shape) -> Array:
    """A centred painting of a disc round each centre and its twin, all in bins."""
    mask = np.zeros(shape, bool)
    for centre, radius in zip(centres, np.broadcast_to(radii, len(centres)), strict=True):
        reach = min(int(radius) + 1, max(shape))
        rows, columns = (round(c) + np.arange(-reach, reach + 1) for c in centre)
        distance = np.hypot(rows[:, None] - centre[0], columns - centre[1])
        i, j = np.nonzero(distance <= max(radius, distance.min()))
        for sign in (1, -1):
            mask[
                (shape[0] // 2 + sign * rows[i]) % shape[0],
                (shape[1] // 2 + sign * columns[j]) % shape[1],
            ] = True
    return mask
