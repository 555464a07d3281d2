"""Local averages and other small tools, which the parts of destriping share."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, cg

from ..parameters import Array

#: Keeps a division finite. Pixels are scaled to about 1 before any work is done.
TINY = 1e-12
#: The steepest step is that at this percentile, in one row of so many.
STEEPEST_PERCENTILE, PROBED = 99.5, 8


def ramp(value: float, ends: tuple[float, float]) -> float:
    """0 at the first end and 1 at the second. A sharp threshold would make a stack flicker."""
    start, stop = ends
    return float(np.clip((value - start) / (stop - start), 0, 1))


def box(values: Array, size: int | tuple[int, ...]) -> Array:
    """The mean over a window."""
    return np.asarray(ndimage.uniform_filter(values, size))


def energy(values: Array, size: int | tuple[int, ...]) -> Array:
    """The mean square over a window."""
    return np.asarray(np.maximum(box(values * values, size), 0))  # a running sum can dip below


def weighted_mean(values: Array, weights: Array, size: tuple[int, int]) -> Array:
    """The weighted mean over a tent-shaped window, about twice `size` at its foot."""
    total, count = (box(box(part, size), size) for part in (weights * values, weights))
    return np.asarray(total / np.maximum(count, TINY))


def median_across(values: Array, width: int) -> Array:
    """The running median of each row."""
    padded = np.pad(values, ((0, 0), (width, width)), "reflect")
    flat = ndimage.median_filter(padded.ravel(), width)  # scipy is far quicker on one axis
    return np.asarray(flat.reshape(padded.shape)[:, width:-width])


def binned(values: Array, rows: int, columns: int = 1) -> Array:
    """The means of blocks of this size. What is left over at the far borders is dropped."""
    height, width = values.shape[0] // rows, values.shape[1] // columns
    tall = values[: height * rows].reshape(height, rows, -1).mean(axis=1, dtype=np.float32)
    parts = (tall[:, first : width * columns : columns] for first in range(columns))
    return np.asarray(sum(parts) / columns)


def bounds(mask: Array) -> tuple[slice, slice]:
    """The smallest box round what is true, or the whole if nothing is."""
    rows, columns = (
        slice(x.argmax(), len(x) - x[::-1].argmax()) for x in (mask.max(1), mask.max(0))
    )
    return rows, columns


def runs(mask: Array) -> list[slice]:
    """Each stretch of a row that is true."""
    return [run for (run,) in ndimage.find_objects(ndimage.label(mask)[0])]


def across(values: Array, lag: int = 1) -> Array:
    """The differences between columns that lie `lag` apart."""
    return np.asarray(values[:, lag:] - values[:, :-lag])


def steepest_step(image: Array) -> float:
    """About the largest difference between neighbours in a row, but for a few outliers."""
    return float(np.percentile(np.abs(across(image[::PROBED])), STEEPEST_PERCENTILE))


def summed(steps: Array) -> Array:
    """The reverse of `across`, from 0 in the first column."""
    return np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)


def solve(
    effect: Callable[[Array], Array], pull: Array, start: Array, steps: int, gain: Array | int = 0
) -> Array:
    """x + effect(x) = pull, by conjugate gradients. They are quicker if effect(x) ≈ gain · x."""

    def operator(apply: Callable[[Array], Array]) -> LinearOperator:
        size = (pull.size, pull.size)
        return LinearOperator(size, lambda x: apply(x.reshape(pull.shape)), dtype=np.float32)

    system, guess = operator(lambda x: x + effect(x)), operator(lambda x: x / (1 + gain))
    found, _ = cg(system, pull.ravel(), start.ravel(), maxiter=steps, M=guess)
    return np.reshape(found, pull.shape)
