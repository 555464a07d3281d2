"""Apply any step to any array: plan it, then run it whole, in tiles or lazily."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..findings import Finding, SettingsWarning, warn_of
from ..grid import Frame
from ..plane import Progress, float_type, ignore
from ..step import Step
from .chain import Copy, Stage
from .doubts import doubts, warn_of_channels
from .job import Job, Watcher, leaves
from .layout import Spacing, as_image, check_dtype, in_memory, is_blank, is_lazy
from .memory import require
from .planning import plan
from .settling import sampled, settle
from .tiles import run_in_tiles, tiling
from .whole import run_job, with_mask


def apply(
    image: ArrayLike,
    step: Step | Stage,
    *,
    boundary: str | None = None,
    spacing: Spacing = None,
    axes: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    rgb: bool | None = None,
    channel_axis: int | None = None,
    report: Callable[[Finding], None] = warn_of,
) -> Any:
    """Filter an image, a stack or a colour image. The input is never written to.

    Parameters
    ----------
    image
        Any real array. A dask array gives a lazy one back. Masked, NaN and infinite pixels
        come back as they were.
    step
        A filter, another step, a `Stage` or a `Recipe`.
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
        has length 3 or 4 and no axis is named.
    channel_axis
        The axis that holds channels, if they are not colours. A stage may be for one of them, and
        automatic settings are settled once for each. Otherwise all planes count as one channel.
    report
        Is called with each `Finding`: what a step removed, left, chose or doubts. By default
        doubts are raised as warnings, and the rest is not said.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> nf.apply(np.full((2, 2), 100, np.uint8), nf.LowPass(0.1))
    array([[100., 100.],
           [100., 100.]], dtype=float32)
    """
    image = as_image(image, spare=check_dtype(np.float32 if dtype is None else dtype).itemsize)
    jobs = plan(image, step, boundary, spacing, axes, dtype, rgb, channel_axis)
    if axes is None and rgb is None and channel_axis is None:
        for layout in {job.layout for job in jobs if not job.step.pointwise}:
            warn_of_channels(layout)
    for message in doubts(jobs):
        warnings.warn(message, SettingsWarning, stacklevel=2)
    return run(image, jobs, Watcher(found=report))


def run(image: Any, jobs: Sequence[Job], watcher: Watcher | None = None) -> Any:
    """Run the jobs in turn. What cannot fit in memory is refused before any is started."""
    watcher = watcher or Watcher()
    if not is_lazy(image):
        for job in leaves(jobs):
            tiling(job)
        size = image.size * max((job.dtype.itemsize for job in jobs), default=0)
        require(size, "The result", "Give the image as a dask array, and the result is lazy too.")
        if watcher.whole and jobs and is_blank(jobs[0].layout.stacked(image)):
            raise ValueError("Every pixel is masked, NaN or infinite: there is nothing to filter.")
    for number, job in enumerate(jobs):
        image = _run_one(image, job, watcher.part(number, len(jobs)))
    return image


def settled(image: Any, jobs: Sequence[Job], progress: Progress = ignore) -> list[Job]:
    """The jobs with what `run` would settle on the whole image. It reads a sample of the planes.

    A part of the image that keeps every axis and channel then gives the whole one's pixels.
    """
    if all(job.settles != "by channel" for job in leaves(jobs)):
        return list(jobs)
    from .lazy import planewise

    image, done = planewise(image, jobs[0].layout), []
    for job in jobs:
        if branches := _branches(job):
            parts = (settled(_channel(image, job, n), x, progress) for n, x in enumerate(branches))
            job = replace(job, branches=tuple(map(tuple, parts)), settles="settled")
        elif job.settles == "by channel":
            job = settle(job, (in_memory(image[x]) for x in sampled(image, job)), progress)
        done.append(job)
        image = run(image, [job], Watcher(clipped=ignore, found=ignore))
    return done


def _run_one(image: Any, job: Job, watcher: Watcher) -> Any:
    if branches := _branches(job):
        return _run_branches(image, job, branches, watcher)
    if is_lazy(image):
        from .lazy import run_lazily  # importing dask takes longer than most filters

        return run_lazily(image, job, watcher)
    if job.settles == "by channel":
        job = settle(job, (image[place] for place in sampled(image, job)), watcher.progress)
    cuts = tiling(job)
    return run_in_tiles(image, job, cuts, watcher) if cuts else run_job(image, job, watcher)


def _branches(job: Job) -> tuple[tuple[Job, ...], ...]:
    """The jobs of each channel, if the channels must go separate ways."""
    layout = job.layout
    if job.settles != "by channel" or layout.channels == 1:
        return job.branches
    own = (replace(job, layout=layout.one_channel()),)
    return (own, own, own, ()) if layout.has_alpha else (own,) * layout.channels


def _channel(image: Any, job: Job, number: int) -> Any:
    before = (slice(None),) * (job.layout.channel_axis or 0)
    return image[(*before, slice(number, number + 1))]


def _run_branches(
    image: Any, job: Job, branches: Sequence[tuple[Job, ...]], watcher: Watcher
) -> Any:
    axis, parts = job.layout.channel_axis, []
    for number, jobs in enumerate(branches):
        corner = [number if each == axis else 0 for each in range(image.ndim)]
        dtype = jobs[-1].dtype if jobs else image.dtype
        if dtype != job.dtype:
            frame = Frame(job.frame.shape, dtype=float_type(dtype))
            jobs = (*jobs, Job(Copy(), job.layout.one_channel(), frame, job.dtype))
        own = watcher.part(number, len(branches)).piece(corner)
        parts.append(run(_channel(image, job, number), jobs, own))
    if is_lazy(image):
        return np.concatenate(parts, axis)
    return with_mask(np.concatenate([np.ma.getdata(part) for part in parts], axis), image, job)
