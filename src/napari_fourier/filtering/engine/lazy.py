"""Jobs on dask arrays: one task for each plane, tile or run of small planes."""

import math
import uuid
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import Task, TaskRef

from ..parameters import Array
from ..plane import ignore
from ..threads import CORES, WORKERS, workers
from .job import Clipped, Found, Job, Watcher
from .layout import in_memory, warn_clipped
from .tiles import Cut, run_tile, tiling
from .whole import run_job, with_mask

#: Small planes from one chunk share a task, up to this many pixels.
BLOCK_PIXELS = 1 << 20
#: dask keeps a key for every block, so an array with more would fill memory by being described.
MAX_BLOCKS = 10**7
#: Tasks run side by side, so each should do with this fraction of the memory.
SHARE = max(CORES, 4)

Region = tuple[slice, ...]


def run_lazily(
    image: Any, jobs: Sequence[Job], clipped: Clipped = warn_clipped, found: Found = ignore
) -> Any:
    """Nothing is computed here, but a plane that could never fit in memory is refused."""
    if np.isnan(image.shape).any():
        raise ValueError("The image's shape is unknown. Call its compute_chunk_sizes() first.")
    check_blocks(image.shape, image.chunksize)
    listener = Watcher(clipped=clipped, found=found)
    for job in jobs:
        tiles = tiling(job, SHARE)
        cuts = _cuts(image, job, tiles)
        # Blocks already run side by side, so only a lone one may use every core.
        threads = workers() if all(len(cut.edges) == 2 for cut in cuts) else 1
        layer = _Blocks(image, cuts, _Work(job, bool(tiles), threads, listener))
        graph = HighLevelGraph.from_collections(layer.name, layer, [image])
        chunks = tuple(cut.sizes for cut in cuts)
        nothing = da.utils.meta_from_array(image)
        meta = with_mask(np.empty(nothing.shape, job.dtype), nothing, job)
        image = da.Array(graph, layer.name, chunks, meta=meta)
    return image


def check_blocks(shape: Sequence[int], block: Sequence[int]) -> None:
    count = math.prod(-(-n // size) for n, size in zip(shape, block, strict=True))
    if count > MAX_BLOCKS:
        raise ValueError(
            f"An image of shape {tuple(shape)} makes {count:,} blocks, and the limit is "
            f"{MAX_BLOCKS:,}. Filter a part of it at a time."
        )


def _cuts(image: Any, job: Job, tiles: dict[int, Cut]) -> list[Cut]:
    """Stack axes are only ever divided, so that no plane waits for another's chunk."""
    cuts = [tiles.get(axis) or Cut((0, n)) for axis, n in enumerate(image.shape)]
    block = [cut.edges[1] for cut in cuts]
    stack = [axis for axis in job.layout.stack_axes if not job.layout.is_colour(axis)]
    spare = BLOCK_PIXELS // math.prod(job.frame.shape)
    for axis in reversed(stack):
        block[axis] = max(1, min(spare, image.chunksize[axis]))
        spare //= block[axis]
    check_blocks(image.shape, block)
    for axis in stack:
        chunks = pairwise(accumulate(image.chunks[axis], initial=0))
        starts = (start for chunk in chunks for start in range(*chunk, block[axis]))
        cuts[axis] = Cut((*starts, image.shape[axis]))
    return cuts


@dataclass(frozen=True)
class _Work:
    job: Job
    tiled: bool
    threads: int
    listener: Watcher

    def __call__(self, plan: "_Assembly", *chunks: Array) -> Array:
        watcher = self.listener.piece(self.job.layout, plan.corner)
        token = WORKERS.set(self.threads)
        try:
            if self.tiled:
                return run_tile(plan.join(chunks), self.job, plan.crop, watcher)
            return run_job(plan.join(chunks), self.job, watcher)
        finally:
            WORKERS.reset(token)


@dataclass(frozen=True)
class _Assembly:
    """How one task's input is pieced together from chunks."""

    #: For each chunk, the part to take and where it goes.
    moves: list[tuple[Region, Region]]
    crop: Region
    #: Where the result's first pixel lies in the whole image.
    corner: list[int]

    def join(self, chunks: Sequence[Array]) -> Array:
        if len(chunks) == 1:
            return in_memory(chunks[0][self.moves[0][0]])
        joined = np.empty([span.stop for span in self.moves[-1][1]], chunks[0].dtype)
        if masked := [chunk for chunk in chunks if isinstance(chunk, np.ma.MaskedArray)]:
            joined = np.ma.MaskedArray(joined, False, fill_value=masked[0].fill_value)
        for chunk, (part, place) in zip(chunks, self.moves, strict=True):
            joined[place] = chunk[part]
        return joined


class _Blocks(Layer):
    """Makes each task only when it is asked for.

    `rechunk` and `map_overlap` make them all at once, which for a terabyte is millions.
    """

    has_legacy_tasks = False

    def __init__(self, image: Any, cuts: Sequence[Cut], work: _Work) -> None:
        super().__init__()
        self.name = f"fourier-{uuid.uuid4().hex}"
        self._source, self._cuts, self._work = image.name, cuts, work
        self._edges = [tuple(accumulate(sizes, initial=0)) for sizes in image.chunks]
        self._ranges = [range(len(cut.edges) - 1) for cut in cuts]

    def __len__(self) -> int:
        return math.prod(map(len, self._ranges))

    def __iter__(self) -> Iterator[Any]:
        return product([self.name], *self._ranges)

    def __contains__(self, key: Any) -> bool:
        return isinstance(key, tuple) and key[0] == self.name

    def __getitem__(self, key: Any) -> Task:
        if key not in self:
            raise KeyError(key)
        runs, crop = zip(*map(Cut.piece, self._cuts, key[1:]), strict=True)
        sources, moves = [], []
        for parts in product(*map(_parts, self._edges, runs)):
            index, part, place = zip(*parts, strict=True)
            sources.append(TaskRef((self._source, *index)))
            moves.append((part, place))
        corner = [cut.edges[i] for cut, i in zip(self._cuts, key[1:], strict=True)]
        return Task(key, self._work, _Assembly(moves, crop, corner), *sources)

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> Any:
        return self.keys()

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> tuple[Layer, Any]:
        tasks = {key: self[key] for key in keys if key in self}
        needs = {key: set(task.dependencies) for key, task in tasks.items()}
        return MaterializedLayer(tasks, annotations=self.annotations), needs


def _parts(edges: Sequence[int], runs: Sequence[slice]) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each chunk that the runs cross, the part of it, and where that goes."""
    filled = 0
    for run in runs:
        start = run.start
        while start < run.stop:
            chunk = bisect_right(edges, start) - 1
            size, offset = min(run.stop, edges[chunk + 1]) - start, start - edges[chunk]
            yield chunk, slice(offset, offset + size), slice(filled, filled + size)
            start, filled = start + size, filled + size
