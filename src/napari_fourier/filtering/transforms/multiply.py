"""Multiply a plane's spectrum by a gain, by the cheapest route that gives the defined result.

The definition: centre the plane in twice its size, transform, multiply, invert and crop.
"""

import math
from collections.abc import Sequence
from functools import reduce
from operator import iadd
from typing import TYPE_CHECKING

import numpy as np

from ..grid import Frame, Grid
from ..parameters import Array
from ..plane import Plane
from ..threads import has_own_backend
from .margins import quick_margins
from .routes import Cosine, Fourier, Route, Sine
from .sweep import Gains, Sweep, runs

if TYPE_CHECKING:
    from ..step import Filter

#: This many pixels stay in the processor's cache. A large plane is swept in such pieces.
BLOCK = 1 << 18
#: A narrower plane has too few strips of columns to share among the cores.
NARROWEST = 192


def multiply(plane: Plane, step: "Filter") -> Array:
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        if plane.gains is None:
            ways, gains = _plan(step, plane.frame, keep=False)
        else:
            key = step, plane.frame
            ways, gains = plane.gains.get(key, lambda: _plan(*key, keep=True))
        if _worth_sweeping(plane.frame.shape):
            return Sweep(plane, ways, BLOCK).run(step, gains)
        return _at_once(plane, gains, ways)


def _worth_sweeping(shape: tuple[int, ...]) -> bool:
    large = len(shape) > 1 and shape[-1] >= NARROWEST and math.prod(shape) > 3 * BLOCK
    # A user's backend gets whole planes: it may not reach our threads, or may be on a GPU.
    return large and not has_own_backend()


def _ways(step: "Filter", frame: Frame) -> list[Route]:
    """The routes back from the spectrum, whose results add up. The first also leads there."""
    if frame.boundary == "mirror" and step.even:
        return [Cosine(margins=tuple((0, margin) for margin in quick_margins(step, frame)))]
    if frame.boundary == "periodic" and step.even:
        halves = tuple((m // 2, m - m // 2) for m in quick_margins(step, frame))
        return [Fourier("periodic", halves)]
    if frame.boundary == "mirror" and step.support is None and _is_real_2d(step, frame):
        # Margins of 0 make it equal to an even filter's route, so they share a kept spectrum.
        return [Cosine(margins=((0, 0), (0, 0))), Sine()]
    return [Fourier.around(frame, step.support)]


def _at_once(plane: Plane, gains: Gains, ways: Sequence[Route]) -> Array:
    if plane.transforms is None:
        products = [spectrum := ways[0].forward(plane)]
    else:
        spectrum = plane.transforms.get((ways[0], "whole"), lambda: ways[0].forward(plane))
        products = [np.empty_like(spectrum)]
    products += [np.empty_like(spectrum) for _ in ways[1:]]
    # H still comes in strips, to bound its memory. The first product may overwrite the spectrum.
    width = max(3 * BLOCK // math.prod(spectrum.shape[:-1]), NARROWEST)
    for columns in runs(spectrum.shape[-1], width):
        for product, gain in zip(products[::-1], gains(columns)[::-1], strict=True):
            np.multiply(spectrum[..., columns], gain, product[..., columns])
    parts = (way.inverse(p, plane.frame) for way, p in zip(ways, products, strict=True))
    result: Array = reduce(iadd, parts)
    return result


def _plan(step: "Filter", frame: Frame, keep: bool) -> tuple[list[Route], Gains]:
    """The ways back and their gains. With `keep`, each strip of H is made once for a stack."""
    ways = _ways(step, frame)
    whole, kept = ways[0].grid(frame), dict[tuple[int, int], Sequence[Array]]()

    def gains(columns: slice) -> Sequence[Array]:
        if (key := (columns.start, columns.stop)) in kept:
            return kept[key]
        grid = whole.along(len(whole.shape) - 1, whole.cycles[-1][columns])
        made = [ways[0].gain(step, grid)] if len(ways) == 1 else _even_and_odd(step, grid)
        return kept.setdefault(key, made) if keep else made

    return ways, gains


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
