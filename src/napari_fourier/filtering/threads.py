"""How many threads the transforms and the matrix products use."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import fft
from threadpoolctl import ThreadpoolController

from .cgroups import core_limits

T = TypeVar("T")
U = TypeVar("U")


def usable_cores(quota: Path | None = None) -> int:
    """The cores that this process may use. A cluster or a container can allow only some."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min([cores, *core_limits(quota)]))


CORES = usable_cores()
#: Threads for each transform. Callers that already run planes in parallel set it to 1.
WORKERS: ContextVar[int] = ContextVar("workers", default=-1)

_lock, _limit, _users = threading.Lock(), ExitStack(), set[object]()
_controller = cache(ThreadpoolController)


def workers() -> int:
    return WORKERS.get()


@contextmanager
def using(count: int) -> Iterator[None]:
    """Give each transform in the block this many threads."""
    token = WORKERS.set(count)
    try:
        yield
    finally:
        WORKERS.reset(token)


def side_by_side(work: Callable[[T], U], items: Sequence[T], most: int | None = None) -> list[U]:
    """`map` on every core, or on at `most` that many. Transforms within share what is left.

    The caller works too, and whoever is free takes the next item, so a slow core holds nobody up.
    """
    cores = CORES if workers() < 0 else workers()
    count = min(len(items), cores, cores if most is None else most)
    if count < 2:
        return list(map(work, items))
    waiting, results = deque(range(len(items))), dict[int, U]()

    def take_turns() -> None:
        WORKERS.set(cores // count)
        try:
            while (number := _next(waiting)) is not None:
                results[number] = work(items[number])
        finally:
            waiting.clear()  # after an error, nobody starts another

    # New threads, since a sleeping one tends to wake on the core of whoever woke it.
    pool = ThreadPoolExecutor(count - 1)
    # The context also holds numpy's error state.
    helpers = [pool.submit(copy_context().run, take_turns) for _ in range(count - 1)]
    pool.shutdown(wait=False)  # each ends with its work, and need not be woken for it
    try:
        copy_context().run(take_turns)
    finally:
        wait(helpers)
    for helper in helpers:
        helper.result()
    return [results[number] for number in range(len(items))]


def _next(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def has_own_backend() -> bool:
    """Whether the user chose a `scipy.fft` backend, which other threads might not inherit."""
    with fft.skip_backend("scipy"):
        for transform in (fft.rfftn, fft.dctn):
            with suppress(NotImplementedError):
                transform(np.zeros((2, 2), np.float32))
                return True
    return False


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small, and BLAS threads spin on the cores that transforms need.

    The limit is global, so the first caller in sets it and the last one out lifts it.
    """
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users.add(user := object())
    try:
        yield
    finally:
        with _lock:
            _users.remove(user)
            if not _users:
                _limit.close()
