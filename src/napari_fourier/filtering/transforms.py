"""Multiply a plane's spectrum by a gain, by the cheapest route that gives the defined result.

The definition: centre the plane in twice its size, transform, multiply, invert and crop.
"""

from collections.abc import Sequence
from functools import reduce
from operator import iadd
from typing import TYPE_CHECKING

import numpy as np

from .grid import Frame, Grid
from .margins import quick_margins
from .parameters import Array
from .plane import Plane
from .routes import Cosine, Fourier, Route, Sine
from .sweep import Gains, Sweep
from .threads import has_own_backend

if TYPE_CHECKING:
    from .step import Filter

#: This many pixels stay in the processor's cache. A larger plane is swept in such pieces.
BLOCK = 1 << 18


def multiply(plane: Plane, step: "Filter") -> Array:
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        ways = _ways(step, plane.frame)
        gains = _gains(plane, step, ways)
        # A user's backend gets whole planes: it may not reach our threads, or may be on a GPU.
        if plane.pixels.size <= BLOCK or plane.pixels.ndim == 1 or has_own_backend():
            return _at_once(plane, gains, ways)
        return Sweep(plane, ways, BLOCK).run(step, gains)


def _ways(step: "Filter", frame: Frame) -> list[Route]:
    """The routes back from the spectrum, whose results add up. The first also leads there."""
    if frame.boundary == "mirror" and step.even:
        return [Cosine(margins=tuple((0, margin) for margin in quick_margins(step, frame)))]
    if frame.boundary == "periodic" and step.even:
        return [
            Fourier("periodic", tuple((m // 2, m - m // 2) for m in quick_margins(step, frame)))
        ]
    if frame.boundary == "mirror" and step.support is None and _is_real_2d(step, frame):
        return [Cosine(margins=((0, 0), (0, 0))), Sine()]
    return [Fourier.around(frame, step.support)]


def _at_once(plane: Plane, gains: Gains, ways: Sequence[Route]) -> Array:
    route, kept = ways[0], plane.transforms
    spectrum = (
        kept.get((route, "whole"), lambda: route.forward(plane)) if kept else route.forward(plane)
    )
    out = None if kept or len(ways) > 1 else spectrum
    parts = (
        way.inverse(np.multiply(spectrum, gain, out, dtype=spectrum.dtype), plane.frame)
        for way, gain in zip(ways, gains(slice(None)), strict=True)
    )
    result: Array = reduce(iadd, parts)
    return result


def _gains(plane: Plane, step: "Filter", ways: Sequence[Route]) -> Gains:
    """For a stack, each strip of H is made only once."""
    route, whole = ways[0], ways[0].grid(plane.frame)
    kept: dict[int | None, Sequence[Array]] | None = None
    if plane.gains is not None:
        kept = plane.gains.get((step, route, plane.frame), dict)

    def strip(columns: slice) -> Sequence[Array]:
        if kept is not None and columns.start in kept:
            return kept[columns.start]
        grid = whole.along(len(whole.shape) - 1, whole.cycles[-1][columns])
        made = [route.gain(step, grid)] if len(ways) == 1 else _even_and_odd(step, grid)
        return made if kept is None else kept.setdefault(columns.start, made)

    return strip


def _even_and_odd(step: "Filter", grid: Grid) -> list[Array]:
    """The gains of the cosines and the sines, for a slanted filter on the mirrored plane.

    cos a · cos b is the mean of two slanted waves. Scaling them by H(u, v) and H(u, −v) gives
    the gains' mean times cos a · cos b, less half their difference times sin a · sin b.
    """
    both = grid.along(1, np.concatenate([grid.cycles[1], -grid.cycles[1]]))
    plus, minus = np.hsplit(np.broadcast_to(step.gain(both), both.shape), 2)
    odd = np.subtract(minus, plus, dtype=grid.frame.dtype)
    odd *= 0.5
    return [plus + odd, odd]


def _is_real_2d(step: "Filter", frame: Frame) -> bool:
    origin = Grid(frame, (np.zeros(1), np.zeros(1)))
    return len(frame.shape) == 2 and np.isrealobj(step.gain(origin))
