"""Jobs on dask arrays: one task for each plane, tile or run of small planes."""

import math
import uuid
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, pairwise, product
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import Task, TaskRef

from ..parameters import Array
from ..plane import ignore
from ..threads import CORES, using, workers
from .job import Job, Watcher
from .layout import Layout, in_memory, is_lazy
from .settling import sampled, settle
from .tiles import Cut, run_tile, tiling
from .whole import run_job, with_mask

#: Small planes from one chunk share a task, up to this many pixels.
BLOCK_PIXELS = 1 << 20
#: dask keeps a key for every block, so an array with more would fill memory by being described.
MAX_BLOCKS = 10**7
#: Tasks run side by side, so each should do with this fraction of the memory.
SHARE = max(CORES, 4)

Region = tuple[slice, ...]
#: For each chunk that a piece is made of, the part to take and where it goes.
Moves = list[tuple[Region, Region]]


def run_lazily(image: Any, job: Job, watcher: Watcher) -> Any:
    """Nothing is computed here, but a plane that could never fit in memory is refused."""
    if np.isnan(image.shape).any():
        raise ValueError("The image's shape is unknown. Call its compute_chunk_sizes() first.")
    check_blocks(image.shape, image.chunksize)
    tiles = tiling(job, SHARE)
    cuts = _cuts(image, job, tiles)
    # Blocks already run side by side, so only a lone one may use every core.
    threads = workers() if all(len(cut.edges) == 2 for cut in cuts) else 1
    listener = replace(watcher, progress=ignore, planes=None)
    layer = _Blocks(image, cuts, _Work(job, bool(tiles), threads, listener))
    graph = HighLevelGraph.from_collections(layer.name, layer, [image])
    chunks = tuple(cut.sizes for cut in cuts)
    nothing = da.utils.meta_from_array(image)
    meta = with_mask(np.empty(nothing.shape, job.dtype), nothing, job)
    return da.Array(graph, layer.name, chunks, meta=meta)


def planewise(image: Any, layout: Layout) -> Any:
    """The image as a dask array, so that steps run only on the planes that are read."""
    if is_lazy(image):
        return image
    chunks = tuple(-1 if axis in layout.axes else 1 for axis in range(image.ndim))
    # dask would copy a numpy array, so its planes are cut out as they are asked for.
    return da.from_array(_Uncopied(image), chunks, name=False, asarray=False, meta=image[:0])


class _Uncopied:
    def __init__(self, array: Any) -> None:
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim
        self._array = array

    def __getitem__(self, place: Region) -> Array:
        return in_memory(self._array[place])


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


@dataclass
class _Work:
    job: Job
    tiled: bool
    threads: int
    listener: Watcher

    def settle(self, *sample: Array) -> Job:
        """The result is kept, so that planes asked for later need not read the sample again."""
        if (job := self.job).settles == "by channel":
            self.job = settle(job, sample)
        return self.job

    def __call__(self, job: Job, pixels: Array, crop: Region, corner: list[int]) -> Array:
        watcher = self.listener.piece(corner)
        with using(self.threads):
            if self.tiled:
                return run_tile(pixels, job, crop, watcher)
            return run_job(pixels, job, watcher)


def _join(moves: Moves, *chunks: Array) -> Array:
    if len(chunks) == 1:
        return in_memory(chunks[0][moves[0][0]])
    joined = np.empty([span.stop for span in moves[-1][1]], chunks[0].dtype)
    if masked := [chunk for chunk in chunks if isinstance(chunk, np.ma.MaskedArray)]:
        joined = np.ma.MaskedArray(joined, False, fill_value=masked[0].fill_value)
    for chunk, (part, place) in zip(chunks, moves, strict=True):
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
        #: The task that gives the job, once that is settled.
        self._job_key = f"settled-{self.name}"
        self._sample = sampled(image, work.job)

    def __len__(self) -> int:
        return math.prod(map(len, self._ranges)) + 1

    def __iter__(self) -> Iterator[Any]:
        return chain([self._job_key], product([self.name], *self._ranges))

    def __contains__(self, key: Any) -> bool:
        return key == self._job_key or (isinstance(key, tuple) and key[0] == self.name)

    def __getitem__(self, key: Any) -> Task:
        if key not in self:
            raise KeyError(key)
        if key == self._job_key:
            sample = self._sample if self._work.job.settles == "by channel" else []
            return Task(key, self._work.settle, *(self._read([[s] for s in x]) for x in sample))
        runs, crop = zip(*map(Cut.piece, self._cuts, key[1:]), strict=True)
        corner = [cut.edges[i] for cut, i in zip(self._cuts, key[1:], strict=True)]
        # Tasks that share nothing leave dask free to stream them.
        waits = self._work.job.settles == "by channel"
        job = TaskRef(self._job_key) if waits else self._work.job
        return Task(key, self._work, job, self._read(runs), crop, corner)

    def _read(self, runs: Sequence[Sequence[slice]]) -> Task:
        """The task that pieces these runs along each axis together from the source's chunks."""
        sources, moves = [], []
        for parts in product(*map(_parts, self._edges, runs)):
            index, part, place = zip(*parts, strict=True)
            sources.append(TaskRef((self._source, *index)))
            moves.append((part, place))
        return Task(None, _join, moves, *sources)

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> Any:
        return self.keys()

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> tuple[Layer, Any]:
        tasks = {key: self[key] for key in keys if key in self}
        if any(self._job_key in task.dependencies for task in tasks.values()):
            tasks[self._job_key] = self[self._job_key]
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
