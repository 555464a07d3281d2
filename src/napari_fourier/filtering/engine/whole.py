"""Run a job on an array in memory, a whole plane at a time."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..findings import Finding
from ..grid import Frame
from ..parameters import Array
from ..plane import Memo, Plane, Progress
from ..step import Filter
from ..threads import has_own_backend, one_blas_thread, side_by_side
from .job import Job, Watcher
from .layout import Index, Layout, convert
from .overflow import guarded, warn_if_not_finite

#: Planes with this many pixels run side by side. Tiny ones would only wait for the interpreter.
SMALL_PLANES = range(1 << 14, 1 << 21)
#: A filter shares out its own transforms, which is better for fewer planes than this.
FEWEST_PLANES = 4


class _Progress:
    """Adds up the work of several threads, and tells it on the caller's thread alone."""

    def __init__(self, tell: Progress, count: int) -> None:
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
        self._planes = self.array if self._alone else layout.stacked(self.array)

    def put(self, index: Index, values: Array) -> None:
        if self._alone:
            self.array = np.ascontiguousarray(values).reshape(self._layout.shape)
        else:
            self._planes[index] = values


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
    findings: dict[Index, list[Finding]] = {index: [] for index in indices}

    def work(index: Index) -> int:
        plane = replace(
            kept[index] if kept else Plane.of(stack[index], job.frame),
            frame=job.frame,
            gains=gains,
            tile_of=tile_of,
            progress=progress.within_plane,
            report=findings[index].append,
        )
        values, clipped = _run_plane(job, plane, stack[index])
        output.put(index, values)
        progress.after_plane(index)
        return clipped

    clipped = sum(side_by_side(work, indices, most=None if _core_each(job, len(indices)) else 1))
    watcher.progress(1.0)
    for index in indices:
        for finding in findings[index]:
            watcher.tell(finding, layout, index)
    if layout.has_alpha:
        alpha = np.asarray(image[..., 3], job.frame.dtype)
        output.array[..., 3], outside = convert_unmasked(alpha, image[..., 3], job.dtype)
        clipped += outside
    if clipped:
        watcher.clipped(clipped, job.dtype)
    return with_mask(output.array, image, job)


def _planes_to_keep(stack: Array, indices: list[Index], job: Job) -> dict[Index, Plane]:
    return {i: replace(Plane.of(stack[i], job.frame), transforms=Memo()) for i in indices}


def _core_each(job: Job, count: int) -> bool:
    """Small transforms use the cores poorly, so small planes get a core each."""
    if count == 1:
        return False
    pixels = math.prod(job.frame.shape)
    small = pixels in SMALL_PLANES and pixels >= job.step.threaded_from
    enough = count >= FEWEST_PLANES or not isinstance(job.step, Filter)
    return small and enough and not has_own_backend()


def _run_plane(job: Job, plane: Plane, original: Array) -> tuple[Array, int]:
    """The result in the job's dtype, and how many values did not fit that."""
    step = job.step
    work: Callable[[Plane], Array] = step.run
    if job.region is not None:
        work = partial(job.region.run, step, settled=job.settles == "settled")
    if plane.blank:
        result = np.full(plane.frame.shape, np.nan, plane.frame.dtype)
    elif step.pointwise:
        result = work(plane)
    else:
        result = guarded(work, plane, step.title)
        warn_if_not_finite(result, plane, step.title)
    if plane.holes is None or not step.keeps_holes:
        return convert(result, job.dtype)
    np.copyto(result, np.ma.getdata(original), where=plane.holes)
    return convert_unmasked(result, original, job.dtype)


def convert_unmasked(values: Array, source: Array, dtype: np.dtype[Any]) -> tuple[Array, int]:
    """As `convert`, but what lies under the source's mask does not count as clipped."""
    converted, clipped = convert(values, dtype)
    if clipped and np.ma.is_masked(source):
        clipped -= convert(values[np.ma.getmask(source)], dtype)[1]
    return converted, clipped


def with_mask(result: Array, image: Array, job: Job) -> Array:
    """The result with the image's mask, if that has one."""
    if not (isinstance(image, np.ma.MaskedArray) and job.step.keeps_holes):
        return result
    fill, unfit = convert(np.array([image.fill_value], float), result.dtype)
    chosen = not unfit and image.fill_value != np.ma.default_fill_value(image)
    mask = np.ma.getmaskarray(image).copy()
    return np.ma.MaskedArray(result, mask, fill_value=fill[0] if chosen else None)
