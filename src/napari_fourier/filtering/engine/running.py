"""Apply any step to any array."""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..grid import Frame
from ..parameters import Array, ParameterError
from ..plane import Memo, Plane, float_type
from ..step import Step
from ..threads import has_own_backend, one_blas_thread, side_by_side
from ..units import ratio
from .chain import BINS, Chain, Stage
from .layout import (
    Layout,
    Spacing,
    as_image,
    check_dtype,
    check_spacing,
    convert,
    is_lazy,
    warn_clipped,
)
from .memory import require

#: Planes with this many pixels run side by side. Tiny ones would only wait for the interpreter.
SMALL_PLANES = range(1 << 14, 1 << 21)


def apply(
    image: ArrayLike,
    step: Step,
    *,
    boundary: str | None = None,
    spacing: Spacing = None,
    axes: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    rgb: bool | None = None,
) -> Any:
    """Filter an image, a stack or a colour image. The input is never written to.

    Parameters
    ----------
    image
        Any real array. A dask array gives a lazy one back. NaN and infinite pixels come back
        as they were.
    step
        A filter, another step, or a `Recipe`.
    boundary
        What lies beyond the borders: "mirror", "zero", "edge" or "periodic". The default is
        mirror, but periodic for a painting.
    spacing
        The pixel size along each of `axes`, which makes frequencies cycles per unit rather than
        per pixel. "bins" counts them in samples of the padded transform, as the textbook does.
    axes
        The axes of one plane; three make a 3-D filter. The default is the last two before colour.
    dtype
        Round and clip to this type, with a warning if anything clips. The default is float32,
        or float64 for input that float32 cannot hold.
    rgb
        Whether the last axis is colour, with alpha passed through. The default is yes if it
        has length 3 or 4 and `axes` is not given.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> nf.apply(np.full((2, 2), 100, np.uint8), nf.LowPass(0.1))
    array([[100., 100.],
           [100., 100.]], dtype=float32)
    """
    image = as_image(image)
    return run(image, plan(image, step, boundary, spacing, axes, dtype, rgb))


@dataclass(frozen=True)
class Job:
    """One step with every setting settled and checked."""

    step: Step
    layout: Layout
    frame: Frame
    dtype: np.dtype[Any]


@dataclass
class Watcher:
    """What an interactive caller adds to a run."""

    #: Called with the share done between planes, on the caller's thread. It may raise to cancel.
    progress: Callable[[float], None] = lambda share: None
    #: Called with the number of values that did not fit the dtype.
    clipped: Callable[[int, np.dtype[Any]], None] = field(default=warn_clipped)
    #: Keeps the planes and their transforms for the next run on the same image.
    planes: Memo | None = None
    #: Refuse an image with no finite pixel. Off for a part of a larger image.
    whole: bool = True

    def part(self, number: int, total: int) -> "Watcher":
        """The watcher for one of `total` jobs. Only the first sees the image's own planes."""
        return replace(
            self,
            progress=lambda share: self.progress((number + share) / total),
            planes=None if number else self.planes,
        )


def plan(
    image: Any,
    step: Step,
    boundary: str | None = None,
    spacing: Spacing = None,
    axes: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    rgb: bool | None = None,
) -> list[Job]:
    """The jobs that `apply` would run. It looks only at the image's shape and dtype."""
    if not isinstance(step, Step):
        raise ParameterError("step", step, "a step such as LowPass(0.1)")
    layout = Layout.of(image.shape, axes, rgb)
    chained = isinstance(step, Chain)
    stages = step.stages if isinstance(step, Chain) else (Stage(step),)
    unit = step.unit if isinstance(step, Chain) else None
    jobs, current = [], image.dtype
    for number, stage in enumerate(stages or [Stage(_Copy())], start=1):
        own, sizes = _place(stage, layout, spacing, unit) if chained else (layout, spacing)
        fitted = stage.step.fitted(own.plane_shape) if chained else stage.step
        chosen = boundary if stage.boundary is None else stage.boundary
        frame = own.frame(current, fitted.default_boundary if chosen is None else chosen, sizes)
        fitted.check(frame)
        if dtype is not None and number >= len(stages):
            current = check_dtype(dtype)
        elif stage.dtype != "source":
            current = np.dtype(stage.dtype or float_type(current))
        jobs.append(Job(fitted, own, frame, current))
    return jobs


def run(image: Any, jobs: Sequence[Job], watcher: Watcher | None = None) -> Any:
    """Run the jobs in turn. What cannot fit in memory is refused before any is started."""
    from .tiles import run_in_tiles, tiling  # tiles are themselves run as jobs

    watcher = watcher or Watcher()
    if is_lazy(image):
        from .lazy import run_lazily

        return run_lazily(image, jobs, watcher.clipped)
    tilings = [tiling(job) for job in jobs]
    size = image.size * max(job.dtype.itemsize for job in jobs)
    require(size, "The result", "Give the image as a dask array, and the result is lazy too.")
    for number, (job, cuts) in enumerate(zip(jobs, tilings, strict=True)):
        part = watcher.part(number, len(jobs))
        image = run_in_tiles(image, job, cuts, part) if cuts else run_job(image, job, part)
    return image


class _Copy(Step, stored=False):
    """What an empty recipe does."""

    @property
    def pointwise(self) -> bool:
        return True

    def run(self, plane: Plane) -> Array:
        return plane.floats()


def _place(
    stage: Stage, layout: Layout, spacing: Spacing, unit: str | None
) -> tuple[Layout, Spacing]:
    """A stage's own axes and spacing. A recipe's `spacing` covers the last axes, two or more."""
    others = [axis for axis in range(len(layout.shape) - layout.rgb) if axis not in layout.axes]
    order = [*others, *layout.axes]
    back = stage.axes or tuple(range(-len(layout.axes), 0))
    if -min(back) > len(order):
        raise ValueError(
            f"The recipe's {stage.step.title} step needs {-min(back)} axes, but the image has "
            f"shape {layout.shape}. Give it a stack."
        )
    own = replace(layout, axes=tuple(order[axis] for axis in back))
    if stage.units is not None and not stage.physical:
        return own, "bins" if stage.units == BINS else None
    given = len(spacing) if isinstance(spacing, Sequence | np.ndarray) else len(order)
    sizes = check_spacing(spacing, min(max(given, len(layout.axes)), len(order)))
    if stage.physical and not isinstance(sizes, tuple):
        raise ValueError(
            f"The recipe's {stage.step.title} step is in {stage.units}, but the image has no "
            f"pixel size. Calibrate the image, or give its spacing in {unit}."
        )
    if not isinstance(sizes, tuple):
        return own, sizes
    if -min(back) > len(sizes):
        raise ParameterError("spacing", spacing, f"the sizes of the last {-min(back)} axes")
    factor = ratio(unit, stage.units) if unit and stage.units else 1.0
    return own, [sizes[axis] * factor for axis in back]


@one_blas_thread()
def run_job(image: Array, job: Job, watcher: Watcher) -> Array:
    layout = replace(job.layout, shape=image.shape)
    stack = layout.stacked(image)
    indices = list(np.ndindex(stack.shape[: -len(layout.axes)]))
    count, kept = len(indices), None
    if watcher.planes is not None:
        kept = watcher.planes.get(
            layout,
            lambda: {i: replace(Plane.of(stack[i], job.frame), transforms=Memo()) for i in indices},
        )
    gains = Memo() if count > 1 else None
    # A lone plane's result is the output itself, which saves a copy.
    alone = count == 1 and list(layout.axes) == sorted(layout.axes)
    output = np.empty(() if alone else image.shape, job.dtype)
    planes = output if alone else layout.stacked(output)

    finished, caller = itertools.count(1), threading.get_ident()

    def work(index: tuple[int, ...]) -> tuple[int, bool]:
        nonlocal output
        plane = kept[index] if kept else Plane.of(stack[index], job.frame)
        values = _run_plane(job.step, replace(plane, frame=job.frame, gains=gains), stack[index])
        values, outside = convert(values, job.dtype)
        if alone:
            output = np.ascontiguousarray(values).reshape(image.shape)
        else:
            planes[index] = values
        if (done := next(finished)) < count and threading.get_ident() == caller:
            watcher.progress(done / count)
        return outside, plane.blank

    # Small transforms use the cores poorly, so small planes get a core each.
    small = count > 3 and math.prod(job.frame.shape) in SMALL_PLANES and not has_own_backend()
    outcomes = side_by_side(work, indices, most=None if small else 1)
    watcher.progress(1.0)
    clipped, blank = map(sum, zip(*outcomes, strict=True))
    if blank == count and watcher.whole:
        raise ValueError("Every pixel of the image is NaN or infinite: there is nothing to filter.")
    if layout.has_alpha:
        output[..., 3], outside = convert(image[..., 3].astype(job.frame.dtype), job.dtype)
        clipped += outside
    if clipped:
        watcher.clipped(clipped, job.dtype)
    return output


def _run_plane(step: Step, plane: Plane, original: Array) -> Array:
    if plane.blank:
        return original.astype(plane.frame.dtype)
    result = step.run(plane)
    if plane.holes is not None and step.keeps_holes:
        np.copyto(result, original, where=plane.holes)
    return result
