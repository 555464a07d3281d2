"""Where a batch computes: on this machine's threads, or on a dask.distributed cluster."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import dask.array as da

from ...filtering.engine import Job
from ...filtering.engine.lazy import SHARE
from ...filtering.engine.memory import available, needed
from ...filtering.engine.tiles import tiling
from ...filtering.plane import Progress, ignore
from ...filtering.threads import CORES, using
from .report import Entry, Tally

T = TypeVar("T")

#: Seconds between looks at whether the batch was cancelled.
PATIENCE = 0.1
#: Fewer files than this are quicker one after another, each on every core.
_FEWEST_FILES = 3
#: Files beyond one for each core, so that no core waits while a result is flushed to disk.
_SPARE_FILES = 1


class Scheduler:
    """This machine."""

    def files_at_once(self, count: int) -> int:
        """How many small files to filter side by side. 0 is to treat them as large ones."""
        return 0 if count < _FEWEST_FILES else min(count, CORES + _SPARE_FILES)

    def call(self, task: Callable[[Progress], T], progress: Progress) -> T:
        """Run a task that takes a `progress`, which may raise to cancel it."""
        return task(progress)

    def prepare(self, data: Any) -> Any:
        return data

    def threads(self, jobs: Sequence[Job]) -> int:
        """How many blocks of one image to compute at once."""
        whole = [needed(job.step, job.frame) for job in jobs if not tiling(job, SHARE)]
        return max(1, min(CORES, available() // max(whole, default=1)))

    def tally(self) -> Tally:
        entries: list[Entry] = []
        return Tally(entries.append, entries.copy)


class OneCore(Scheduler):
    """For a small file, which is filtered in memory while others are."""

    def prepare(self, data: Any) -> Any:
        return data.compute(scheduler="synchronous") if isinstance(data, da.Array) else data

    def threads(self, jobs: Sequence[Job]) -> int:
        return 1


@dataclass(frozen=True)
class Cluster(Scheduler):
    client: Any

    def files_at_once(self, count: int) -> int:
        return min(count, 2 * self.threads(()))  # half are being sent back or written

    def call(self, task: Callable[[Progress], T], progress: Progress) -> T:
        future = self.client.get_executor(pure=False).submit(task, ignore)
        while wait([future], PATIENCE).not_done:
            progress(0.0)
        return cast(T, future.result())

    def prepare(self, data: Any) -> Any:
        return data if isinstance(data, da.Array) else da.from_array(data, chunks=-1, name=False)

    def threads(self, jobs: Sequence[Job]) -> int:
        return max(1, int(sum(self.client.nthreads().values())))

    def tally(self) -> Tally:
        from distributed import Queue

        # Only a name travels: a scheduler that unpickles a Queue waits on itself for ever.
        name = uuid.uuid4().hex
        return Tally(
            put=lambda entry: Queue(name).put(pickle.dumps(entry)),
            entries=lambda: [pickle.loads(entry) for entry in Queue(name).get(batch=True)],
        )


@contextmanager
def connect(address: str | None) -> Iterator[Scheduler]:
    if address is None:
        yield Scheduler()
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'A scheduler needs dask.distributed. In your clone, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach the scheduler at {address}: {error}. Check that it runs there."
        ) from error
    with client, using(1):  # each worker already runs a block on every core
        yield Cluster(client)
