"""Multiply a plane's spectrum by a gain, by the cheapest route that gives the defined result.

The definition: centre the plane in twice its size, transform, multiply, invert and crop.
"""

import math

import numpy as np

from ..grid import Frame, Grid
from ..parameters import Array
from ..plane import Plane
from ..threads import has_own_backend
from .gains import Gains
from .hints import Hinted, OnFrame
from .margins import quick_margins
from .routes import Cosine, Fourier, Route, Sine
from .sweep import Sweep, runs

#: This many pixels stay in the processor's cache. A large plane is swept in such pieces.
BLOCK = 1 << 18
#: A plane of no more blocks than this is quicker in one piece.
FEWEST_BLOCKS = 3
#: A narrower plane has too few strips of columns to share among the cores.
NARROWEST = 192


def multiply(plane: Plane, step: Hinted) -> Array:
    frame = plane.frame
    if plane.tile_of is not None:
        step = OnFrame(step, plane.tile_of)

    def prepare() -> Gains:
        return Gains(step, frame, _ways(step, frame), keep=plane.gains is not None)

    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        gains = prepare() if plane.gains is None else plane.gains.get((step, frame), prepare)
        if _worth_sweeping(frame.shape):
            return Sweep(plane, gains.ways, BLOCK).run(step, gains)
        return _at_once(plane, gains)


def _worth_sweeping(shape: tuple[int, ...]) -> bool:
    large = len(shape) > 1 and shape[-1] >= NARROWEST and math.prod(shape) > FEWEST_BLOCKS * BLOCK
    # A user's backend gets whole planes: it may not reach our threads, or may be on a GPU.
    return large and not has_own_backend()


def _ways(step: Hinted, frame: Frame) -> list[Route]:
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


def _at_once(plane: Plane, gains: Gains) -> Array:
    first, *others = gains.ways
    if plane.transforms is None:
        spectrum = first.forward(plane)
        products = [spectrum]
    else:
        spectrum = plane.transforms.get((first, "whole"), lambda: first.forward(plane))
        products = [np.empty_like(spectrum)]
    products += [np.empty_like(spectrum) for _ in others]
    # H still comes in strips, to bound its memory.
    width = max(FEWEST_BLOCKS * BLOCK // math.prod(spectrum.shape[:-1]), NARROWEST)
    for columns in runs(spectrum.shape[-1], width):
        gains.times(spectrum[..., columns], columns, [each[..., columns] for each in products])
    result = first.inverse(products[0], plane.frame)
    for way, product in zip(others, products[1:], strict=True):
        result += way.inverse(product, plane.frame)
    return result


def _is_real_2d(step: Hinted, frame: Frame) -> bool:
    origin = Grid(frame, (np.zeros(1), np.zeros(1)))
    return len(frame.shape) == 2 and np.isrealobj(step.gain(origin))
