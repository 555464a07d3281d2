"""Where a batch computes: on this machine's threads, or on a dask.distributed cluster."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any

import dask.array as da
import numpy as np
from dask.system import CPU_COUNT

from ...filtering.engine import Job
from ...filtering.engine.layout import clipping_message
from ...filtering.engine.lazy import SHARE, Clipped
from ...filtering.engine.memory import available, needed
from ...filtering.engine.tiles import tiling
from ...filtering.threads import WORKERS


@dataclass(frozen=True)
class Tally:
    """Counts clipped values, from whichever thread or worker meets them."""

    queue: Any
    #: Puts (count, dtype) on the queue. It travels with the tasks.
    add: Clipped

    def notes(self) -> list[str]:
        counts: Counter[str] = Counter()
        for _ in range(self.queue.qsize()):
            count, name = self.queue.get()
            counts[name] += count
        return [clipping_message(count, np.dtype(name)) for name, count in counts.items()]


class Scheduler:
    """This machine."""

    def prepare(self, data: Any) -> Any:
        return data

    def threads(self, jobs: Sequence[Job]) -> int:
        """How many blocks to compute at once."""
        whole = [needed(job.step, job.frame) for job in jobs if not tiling(job, SHARE)]
        return max(1, min(CPU_COUNT, available() // max(whole, default=1)))

    def tally(self) -> Tally:
        queue: SimpleQueue[tuple[int, str]] = SimpleQueue()
        return Tally(queue, lambda count, dtype: queue.put((count, dtype.name)))


@dataclass(frozen=True)
class Cluster(Scheduler):
    client: Any

    def prepare(self, data: Any) -> Any:
        return data if isinstance(data, da.Array) else da.from_array(data, chunks=-1, name=False)

    def threads(self, jobs: Sequence[Job]) -> int:
        return max(1, int(sum(self.client.nthreads().values())))

    def tally(self) -> Tally:
        from distributed import Queue

        queue = Queue(client=self.client)
        # Only its name travels: a scheduler that unpickles a Queue waits on itself for ever.
        return Tally(queue, partial(_put, queue.name))


def _put(name: str, count: int, dtype: np.dtype[Any]) -> None:
    from distributed import Queue

    Queue(name).put((count, dtype.name))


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
    token = WORKERS.set(1)  # each worker already runs a block on every core
    try:
        with client:
            yield Cluster(client)
    finally:
        WORKERS.reset(token)
