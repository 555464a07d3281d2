"""Move large arrays between disk and dask a few blocks at a time."""

import math
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import dask.array as da
import numpy as np
from dask.base import compute_as_if_collection

from ..filtering.engine.lazy import BLOCK_PIXELS, check_blocks
from ..filtering.engine.memory import require
from ..filtering.parameters import Array
from ..filtering.plane import Progress
from ..filtering.threads import CORES

Region = tuple[slice, ...]
Read = Callable[[Region], Any]

#: A plane with more pixels than this is read in squares of side `SQUARE`.
LARGE_PLANE, SQUARE = 1 << 26, 2048
#: About this much of a result is computed, then written, at a time.
BATCH_BYTES = 1 << 26


@dataclass(frozen=True)
class RawArray:
    """An uncompressed array in a file. It holds nothing open, so any process can use it."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Literal["C", "F"] = "C"

    def __post_init__(self) -> None:
        end = self.offset + math.prod(self.shape) * self.dtype.itemsize
        if (size := self.path.stat().st_size) < end:
            raise ValueError(f"It is cut short, at {size:,} of {end:,} bytes. Copy it again.")

    def __getitem__(self, region: Region) -> Array:
        # A map for each read, since every page that a lasting map touches stays resident.
        mapped = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        return np.array(mapped[region], self.dtype.newbyteorder("="))

    def __setitem__(self, region: Region, values: Array) -> None:
        # No map here: on a full disk it would kill the process rather than raise.
        cut = max((a for a, n in enumerate(values.shape) if n != self.shape[a]), default=0)
        corner = np.array([span.start for span in region])
        strides = np.array([math.prod(self.shape[a + 1 :]) for a in range(values.ndim)])
        with self.path.open("r+b") as file:
            for index in np.ndindex(values.shape[:cut]):
                start = int(corner @ strides + np.array(index, int) @ strides[:cut])
                file.seek(self.offset + start * self.dtype.itemsize)
                file.write(np.ascontiguousarray(values[index], self.dtype).data)


def lazily(
    source: Any, axes: str, stored: Sequence[int] | None = None, read: Read | None = None
) -> Any:
    """`source` as a dask array of whole planes, in step with the chunks that it is `stored` in.

    If it cannot go to another process, give a function that can `read` a region of it anywhere.
    """
    shape, dtype = tuple(source.shape), np.dtype(source.dtype)
    stored = stored or [1] * len(shape)
    require(math.prod(stored) * dtype.itemsize, "Reading one chunk", "Use smaller chunks.")
    pixels = math.prod(n for n, letter in zip(shape, axes, strict=True) if letter in "YX")
    chunks, spare = list(shape), BLOCK_PIXELS // max(pixels, 1)
    for axis in reversed(range(len(shape))):
        if axes[axis] not in "YXS":
            chunks[axis] = max(spare // stored[axis], 1) * stored[axis]
            spare //= max(shape[axis], 1)
        elif axes[axis] != "S" and pixels > LARGE_PLANE:
            chunks[axis] = SQUARE // stored[axis] * stored[axis] or SQUARE
    check_blocks(shape, [max(n, 1) for n in chunks])
    # Not from_array, which would make a task for every block before any is needed.
    blocks = da.core.normalize_chunks(tuple(chunks), shape)
    return da.map_blocks(
        partial(_block, read or source.__getitem__, _edges(blocks)),
        chunks=blocks,
        meta=np.empty((0,) * len(shape), dtype.newbyteorder("=")),
        name=f"read-{uuid.uuid4().hex}",
    )


def store(data: Any, target: Any, progress: Progress, threads: int = CORES) -> None:
    """Fill `target` from this thread alone, so that nothing is written after an error."""
    if isinstance(data, np.ndarray):
        target[tuple(slice(0, n) for n in data.shape)] = data
        progress(1.0)
        return
    each = math.prod(data.chunksize) * data.dtype.itemsize
    count = threads * max(1, min(BATCH_BYTES // each // threads, 16))
    edges, indices = _edges(data.chunks), enumerate(np.ndindex(data.numblocks), start=1)
    while batch := list(islice(indices, count)):
        keys = [(data.name, *index) for _, index in batch]
        blocks = list(compute_as_if_collection(da.Array, data.dask, keys, num_workers=threads))
        for done, index in batch:
            target[_region(edges, index)] = blocks.pop(0)
            progress(done / data.npartitions)


def _block(read: Read, edges: Sequence[Array], block_id: tuple[int, ...] = ()) -> Array:
    block = np.asarray(read(_region(edges, block_id)))
    return block.astype(block.dtype.newbyteorder("="), copy=False)


def _edges(chunks: Sequence[Sequence[int]]) -> list[Array]:
    return [np.cumsum([0, *sizes]) for sizes in chunks]


def _region(edges: Sequence[Array], index: tuple[int, ...]) -> Region:
    return tuple(slice(int(e[i]), int(e[i + 1])) for e, i in zip(edges, index, strict=True))
