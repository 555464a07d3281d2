"""Apply any step to any array: plan it, then run it whole, in tiles or lazily."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..step import Step
from .doubts import SettingsWarning, doubts, warn_of_channels
from .job import Job, Watcher
from .layout import Spacing, as_image, check_dtype, is_lazy
from .memory import require
from .planning import plan
from .tiles import run_in_tiles, tiling
from .whole import run_job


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
        Any real array. A dask array gives a lazy one back. Masked, NaN and infinite pixels
        come back as they were.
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
    image = as_image(image, spare=check_dtype(np.float32 if dtype is None else dtype).itemsize)
    jobs = plan(image, step, boundary, spacing, axes, dtype, rgb)
    if axes is None and rgb is None:
        for layout in {job.layout for job in jobs if not job.step.pointwise}:
            warn_of_channels(layout)
    for message in doubts(jobs):
        warnings.warn(message, SettingsWarning, stacklevel=2)
    return run(image, jobs)


def run(image: Any, jobs: Sequence[Job], watcher: Watcher | None = None) -> Any:
    """Run the jobs in turn. What cannot fit in memory is refused before any is started."""
    watcher = watcher or Watcher()
    if is_lazy(image):
        from .lazy import run_lazily  # importing dask takes longer than most filters

        return run_lazily(image, jobs, watcher.clipped, watcher.found)
    tilings = [tiling(job) for job in jobs]
    size = image.size * max(job.dtype.itemsize for job in jobs)
    require(size, "The result", "Give the image as a dask array, and the result is lazy too.")
    for number, (job, cuts) in enumerate(zip(jobs, tilings, strict=True)):
        part = watcher.part(number, len(jobs))
        image = run_in_tiles(image, job, cuts, part) if cuts else run_job(image, job, part)
    return image
