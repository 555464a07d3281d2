"""How many threads the transforms and the matrix products use."""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

import numpy as np
from scipy import fft
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
U = TypeVar("U")

CORES = os.cpu_count() or 1
#: Threads for each transform. Callers that already run planes in parallel set it to 1.
WORKERS: ContextVar[int] = ContextVar("workers", default=-1)

_lock, _limit, _users = threading.Lock(), ExitStack(), set[object]()
_controller = cache(ThreadpoolController)


def workers() -> int:
    return WORKERS.get()


def side_by_side(work: Callable[[T], U], items: Sequence[T], wanted: bool = True) -> Generator[U]:
    """`map`, on every core if `wanted`. Within `work`, transforms then use one thread each."""
    count = min(len(items), CORES if workers() < 0 else workers())
    if not wanted or count < 2:
        yield from map(work, items)
        return
    context = copy_context()  # it also holds numpy's error state
    context.run(WORKERS.set, 1)
    pool = ThreadPoolExecutor(count)
    try:
        yield from pool.map(lambda item: context.copy().run(work, item), items)
    finally:
        pool.shutdown(cancel_futures=True)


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
