"""Jobs on dask arrays."""

from collections.abc import Sequence
from typing import Any

from .engine import Job, Watcher, run
from .parameters import Array


def run_lazily(image: Any, jobs: Sequence[Job]) -> Any:
    for job in jobs:
        whole = {*job.layout.axes, *([image.ndim - 1] if job.layout.rgb else [])}
        image = image.rechunk({axis: -1 if axis in whole else 1 for axis in range(image.ndim)})
        image = image.map_blocks(_run_block, job, dtype=job.dtype)
    return image


def _run_block(block: Array, job: Job) -> Any:
    return run(block, [job], Watcher(whole=False))
