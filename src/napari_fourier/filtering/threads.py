"""How many threads the transforms and the matrix products use."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache

from threadpoolctl import ThreadpoolController

#: Threads for each transform. Callers that already run planes in parallel set it to 1.
WORKERS: ContextVar[int] = ContextVar("workers", default=-1)

_lock, _limit, _users = threading.Lock(), ExitStack(), set[object]()
_controller = cache(ThreadpoolController)


def workers() -> int:
    return WORKERS.get()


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
