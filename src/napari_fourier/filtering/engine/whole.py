"""Run a job on an array in memory, a whole plane at a time."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..grid import Frame
from ..parameters import Array
from ..plane import Memo, Plane
from ..threads import has_own_backend, one_blas_thread, side_by_side
from .job import Job, Watcher
from .layout import Index, Layout, convert

#: Planes with this many pixels run side by side. Tiny ones would only wait for the interpreter.
SMALL_PLANES = range(1 << 14, 1 << 21)
#: Fewer planes than this would leave a core idle at the end.
FEWEST_PLANES = 4


@dataclass(frozen=True)
class _Outcome:
    """What there is to tell of one plane."""

    clipped: int
    blank: bool
    findings: list[Any]


class _Progress:
    """Adds up the work of several threads, and tells it on the caller's thread alone."""

    def __init__(self, tell: Callable[[float], None], count: int) -> None:
        self._tell, self._count = tell, count
        self._caller = threading.get_ident()
        self._finished: list[Index] = []
        self._cancelled = False

    def within_plane(self, share: float) -> None:
        if threading.get_ident() == self._caller:
            try:
                self._tell((len(self._finished) + share) / self._count)
            except BaseException:
                self._cancelled = True
                raise
        elif self._cancelled:
            raise CancelledError

    def after_plane(self, index: Index) -> None:
        self._finished.append(index)
        if len(self._finished) < self._count:
            self.within_plane(0.0)


class _Output:
    """The result, as its planes arrive."""

    def __init__(self, layout: Layout, dtype: np.dtype[Any], count: int) -> None:
        self._layout = layout
        # A lone plane's result is the output itself, which saves a copy.
        self._alone = count == 1 and list(layout.axes) == sorted(layout.axes)
        self.array = np.empty(() if self._alone else layout.shape, dtype)

    def put(self, index: Index, values: Array) -> None:
        if self._alone:
            self.array = np.ascontiguousarray(values).reshape(self._layout.shape)
        else:
            self._layout.stacked(self.array)[index] = values


@one_blas_thread()
def run_job(image: Array, job: Job, watcher: Watcher, tile_of: Frame | None = None) -> Array:
    """The job on each plane of the image, which may be a piece of the one that was planned."""
    layout = replace(job.layout, shape=image.shape)
    stack = layout.stacked(image)
    indices = list(np.ndindex(stack.shape[: -len(layout.axes)]))
    kept = None
    if watcher.planes is not None:
        kept = watcher.planes.get(layout, lambda: _planes_to_keep(stack, indices, job))
    gains = Memo() if len(indices) > 1 else None
    output = _Output(layout, job.dtype, len(indices))
    progress = _Progress(watcher.progress, len(indices))

    def work(index: Index) -> _Outcome:
        findings: list[Any] = []
        plane = replace(
            kept[index] if kept else Plane.of(stack[index], job.frame),
            frame=job.frame,
            gains=gains,
            tile_of=tile_of,
            progress=progress.within_plane,
            report=findings.append,
        )
        values, clipped = convert(_run_plane(job, plane, stack[index]), job.dtype)
        output.put(index, values)
        progress.after_plane(index)
        return _Outcome(clipped, plane.blank, findings)

    outcomes = side_by_side(work, indices, most=None if _core_each(job, len(indices)) else 1)
    watcher.progress(1.0)
    if watcher.whole and all(outcome.blank for outcome in outcomes):
        raise ValueError("Every pixel of the image is NaN or infinite: there is nothing to filter.")
    for index, outcome in zip(indices, outcomes, strict=True):
        for finding in outcome.findings:
            watcher.found(index, finding)
    clipped = sum(outcome.clipped for outcome in outcomes)
    if layout.has_alpha:
        output.array[..., 3], outside = convert(image[..., 3].astype(job.frame.dtype), job.dtype)
        clipped += outside
    if clipped:
        watcher.clipped(clipped, job.dtype)
    return output.array


def _planes_to_keep(stack: Array, indices: list[Index], job: Job) -> dict[Index, Plane]:
    return {i: replace(Plane.of(stack[i], job.frame), transforms=Memo()) for i in indices}


def _core_each(job: Job, count: int) -> bool:
    """Small transforms use the cores poorly, so small planes get a core each."""
    small = math.prod(job.frame.shape) in SMALL_PLANES
    return small and count >= FEWEST_PLANES and not has_own_backend()


def _run_plane(job: Job, plane: Plane, original: Array) -> Array:
    if plane.blank:
        return original.astype(plane.frame.dtype)
    result = job.step.run(plane)
    if plane.holes is not None and job.step.keeps_holes:
        np.copyto(result, original, where=plane.holes)
    return result
