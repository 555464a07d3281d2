"""Filter a plane that is too large for memory in overlapping tiles."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft

from ..grid import Frame, Grid
from ..parameters import Array, Bandwidth, Mask, Weights
from ..step import Filter, Product, Step
from ..transforms.margins import TOLERANCE
from ..transforms.routes import Fourier
from .job import Job, Watcher
from .layout import convert
from .memory import available, needed, require
from .whole import run_job

#: Tiles aim at this many pixels, and a kernel is measured on at most `PROBE_PIXELS`.
TILE_PIXELS, PROBE_PIXELS = 1 << 22, 1 << 24


@dataclass(frozen=True)
class Cut:
    """How one axis is divided."""

    edges: Sequence[int]
    #: How many more pixels each piece reads on either side.
    halo: int = 0
    #: Whether that margin continues from the far end, or stops at the border.
    wraps: bool = False

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in pairwise(self.edges))

    def piece(self, number: int) -> tuple[list[slice], slice]:
        """The runs of the input that a piece needs, and its own place once they are joined."""
        start, stop, end = self.edges[number], self.edges[number + 1], self.edges[-1]
        first, last = start - self.halo, stop + self.halo
        runs = [slice(max(first, 0), min(last, end))]
        if not self.wraps:
            first = max(first, 0)
        else:
            runs = [slice(first + end, end)] * (first < 0) + runs
            runs += [slice(0, last - end)] * (last > end)
        return runs, slice(start - first, stop - first)


def tiling(job: Job, share: int = 1) -> dict[int, Cut]:
    """Cuts for a plane that needs over 1/`share` of the memory. Raises if it cannot be done."""
    size, free = needed(job.step, job.frame), available()
    if size * share <= free:
        return {}
    if (reach := _reach(job.step, job.frame, free)) is not None:
        side = round(TILE_PIXELS ** (1 / len(reach)))
        while side >= 16:
            cuts = [
                _cut(n, max(side, halo), halo, job.frame.boundary == "periodic")
                for n, halo in zip(job.frame.shape, reach, strict=True)
            ]
            tile = replace(job.frame, shape=tuple(cut.sizes[0] + 2 * cut.halo for cut in cuts))
            smallest = side < 32 or side <= min(reach)
            if needed(job.step, tile) * (1 if smallest else 2 * share) <= free:
                return dict(zip(job.layout.axes, cuts, strict=True))
            side //= 2
    shape = " × ".join(map(str, job.frame.shape))
    cure = "It reaches too far for tiles. Crop or bin the image, or use a Gaussian or a kernel."
    require(size, f"{job.step.title} on {shape} pixels", cure)
    return {}


def run_tile(pixels: Array, job: Job, crop: tuple[slice, ...], watcher: Watcher) -> Array:
    """Filter one tile, with its margins, as a part of the job's plane."""
    step = _on_frame(job.step, job.frame) if isinstance(job.step, Filter) else job.step
    frame = replace(job.frame, shape=tuple(pixels.shape[axis] for axis in job.layout.axes))
    values = run_job(pixels, Job(step, job.layout, frame, frame.dtype), watcher)
    values, outside = convert(values[crop].copy(), job.dtype)
    if outside:
        watcher.clipped(outside, job.dtype)
    return values


def run_in_tiles(image: Array, job: Job, cuts: dict[int, Cut], watcher: Watcher) -> Array:
    """The job on an array that is in memory, or mapped into it."""
    every = [cuts.get(axis) or Cut((0, n)) for axis, n in enumerate(image.shape)]
    for axis, n in enumerate(image.shape[: image.ndim - job.layout.rgb]):
        if axis not in cuts:
            every[axis] = Cut(range(n + 1))
    counts, clipped = [len(cut.edges) - 1 for cut in every], list[int]()
    counter = replace(watcher, clipped=lambda count, dtype: clipped.append(count))
    output = np.empty(image.shape, job.dtype)
    for done, index in enumerate(np.ndindex(*counts)):
        runs, crop = zip(*map(Cut.piece, every, index), strict=True)
        place = tuple(slice(*cut.edges[i : i + 2]) for cut, i in zip(every, index, strict=True))
        pixels = image[np.ix_(*(np.r_[tuple(each)] for each in runs))]
        piece = counter.piece(job.layout, [span.start for span in place])
        piece.progress = watcher.part(done, math.prod(counts)).progress
        output[place] = run_tile(pixels, job, crop, piece)
    if clipped:
        watcher.clipped(sum(clipped), job.dtype)
    return output


def _cut(length: int, side: int, halo: int, wraps: bool) -> Cut:
    if side + 2 * halo >= length:
        return Cut((0, length))
    side = fft.next_fast_len(side + 2 * halo, real=True) - 2 * halo
    # The last piece is no thinner than the halo, or its own padding would be too short.
    starts = (min(start, length - halo) for start in range(0, length, side))
    return Cut((*starts, length), halo, wraps)


def _on_frame(step: Filter, frame: Frame) -> Filter:
    """`step` with the gains that it has on the whole plane, where bins have another size."""

    class Part(Filter, stored=False):
        even, support = step.even, step.support

        def gain(self, grid: Grid) -> Array:
            return step.gain(replace(grid, frame=frame))

    return Part()


def _reach(step: Step, frame: Frame, free: int) -> tuple[int, ...] | None:
    """How far along each axis a pixel's neighbours matter, if that is a bounded distance."""
    if not isinstance(step, Filter):
        return (0,) * len(frame.shape) if step.pointwise else None
    if step.mean_gain is not None:
        return None
    if step.support is not None:
        return step.support
    # A probe must be fine enough not to step over a narrow notch.
    size, finest = 64, min(_widths(step), default=math.inf) / max(frame.scale)
    while True:
        shape = tuple(min(size, n) for n in frame.padded)
        if math.prod(shape) > min(PROBE_PIXELS, free // 32) or shape == frame.padded:
            return None
        if finest * size >= 1:
            spans = zip(_spread(step, frame, shape), shape, frame.padded, strict=True)
            reach = [span for span, n, whole in spans if span <= n // 4 or n == whole]
            if len(reach) == len(shape):
                return tuple(reach)
        size *= 2


def _spread(step: Filter, frame: Frame, shape: tuple[int, ...]) -> Iterator[int]:
    """For each axis, the distance beyond which the kernel's weights add up to next to nothing."""
    route = Fourier.around(replace(frame, boundary="periodic"))
    grid = Grid.half(replace(frame, dtype=np.dtype(float)), shape)
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        gain = np.broadcast_to(route.gain(step, grid), grid.shape)
    allowed = TOLERANCE / len(shape) * min(1, np.abs(gain).max())
    weights = np.abs(fft.irfftn(gain.astype(complex), shape, overwrite_x=True))
    for axis, n in enumerate(shape):
        line = weights.sum(axis=tuple(a for a in range(len(shape)) if a != axis))
        by_distance = np.bincount(np.minimum(np.arange(n), n - np.arange(n)), line)
        yield int(np.count_nonzero(by_distance[:0:-1].cumsum() > allowed))


def _widths(step: Step) -> Iterator[Any]:
    """The widths of the step's features in the spectrum. A painting's can be a single bin."""
    if isinstance(step, Product):
        for factor in step.factors:
            yield from _widths(factor) if factor.support is None else ()
    for name, value in step.values().items():
        if isinstance(step.parameters[name], Bandwidth):
            yield from np.ravel(value)
        elif isinstance(step.parameters[name], Mask | Weights) and value is not None:
            yield 0
