"""The three edge shapes that most filter families share."""

from typing import Annotated, Any

import numpy as np

from ..grid import Grid
from ..parameters import Array, Choice, Number

Profile = Annotated[
    str,
    Choice(
        "The shape of the filter's edge. Ideal is abrupt and rings; Gaussian is gentle and never "
        "rings; Butterworth lies between them.",
        options={"ideal": "Ideal", "butterworth": "Butterworth", "gaussian": "Gaussian"},
    ),
]
Order = Annotated[
    float,
    Number(
        "How steep the Butterworth edge is. Above 2 it starts to ring.",
        positive=True,
        high=1000,
        slider=(1, 20),
        when={"profile": ("butterworth",)},
    ),
]

#: Ratios this close to an ideal filter's edge are on it, and so inside.
EDGE = 1 + 1e-9
#: A Gaussian stops falling at this (D / D0)², which keeps slow subnormals out of the transform.
GAUSSIAN_END = 80


def precision(profile: str, grid: Grid) -> np.dtype[Any]:
    """An ideal edge is decided in float64, so that rounding never moves a bin across it."""
    return np.dtype(float) if profile == "ideal" else grid.frame.dtype


def falloff(squared: Array, profile: str, order: float) -> Array:
    """The low-pass gain at (D / D0)². Overwrites its argument."""
    if profile == "ideal":
        return (squared <= EDGE).astype(np.float32)
    if profile == "gaussian":
        np.minimum(squared, GAUSSIAN_END, out=squared)
        squared *= -0.5
        return np.exp(squared, out=squared)
    if order == 2:  # the usual order, and four times as quick as a power
        np.square(squared, out=squared)
    else:
        squared **= order
    squared += 1
    return np.divide(1, squared, out=squared)


def low_pass(grid: Grid, cutoff: float, profile: str, order: float = 2) -> Array:
    return falloff(grid.squared(cutoff, precision(profile, grid)), profile, order)


def high_pass(grid: Grid, cutoff: float, profile: str, order: float = 2) -> Array:
    return 1 - low_pass(grid, cutoff, profile, order)


def at_zero(gain: Array, grid: Grid, value: float) -> Array:
    """`gain` with zero frequency set to `value`, if the grid holds it."""
    gain[np.ix_(*(cycles == 0 for cycles in grid.cycles))] = value
    return gain
