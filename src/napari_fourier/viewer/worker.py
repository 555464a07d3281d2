"""Compute off the GUI thread, where the newest request wins."""

import atexit
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from threading import Thread
from typing import Any, ClassVar, TypeVar
from weakref import WeakSet

from qtpy.QtCore import QObject, Qt, Signal

T = TypeVar("T")

#: What bad input or a bad file raises. Anything else is a bug, and is raised on the GUI thread.
EXPECTED = (ValueError, MemoryError, OSError)
NAME = "napari-fourier"


class Cancelled(Exception):
    """Stops a job whose result nobody wants."""


class _Courier(QObject):
    """Carries calls to the GUI thread."""

    sent = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.sent.connect(self.receive, Qt.ConnectionType.QueuedConnection)

    def post(self, call: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # Qt has ended, and nobody is left to tell
            self.sent.emit(call)

    def receive(self, call: Callable[[], None]) -> None:
        call()


_courier = cache(_Courier)


class Worker:
    """Runs one job at a time. A new job replaces any that has not started, unless `queued`.

    A job that has started still delivers, so a picture keeps moving during a drag. `drop`
    discards that one too. Only the GUI thread changes a worker, so it needs no lock.
    """

    _all: ClassVar[WeakSet["Worker"]] = WeakSet()

    def __init__(self, failed: Callable[[Exception], object], queued: bool = False) -> None:
        self._failed, self._post = failed, _courier().post
        self._waiting: deque[tuple[Any, Any]] = deque(maxlen=None if queued else 1)
        #: That of the job that has started, until it has delivered.
        self._thread: Thread | None = None
        self._dropped = False
        Worker._all.add(self)

    @property
    def busy(self) -> bool:
        return self._thread is not None

    @classmethod
    def all_idle(cls) -> bool:
        return not any(worker.busy for worker in cls._all)

    @classmethod
    def stop_all(cls) -> None:
        """A thread that Python's exit catches inside a transform takes the process down."""
        for worker in list(cls._all):
            worker.drop()
            if worker._thread is not None:
                worker._thread.join()

    def submit(self, job: Callable[[], T], done: Callable[[T], object]) -> None:
        """Run `job` in the background, then `done` with its result on the GUI thread."""
        self._waiting.append((job, done))
        self._start_next()

    def drop(self) -> None:
        self._waiting.clear()
        self._dropped = True

    close = drop

    def check(self) -> None:
        """For a running job: stop here if it was dropped."""
        if self._dropped:
            raise Cancelled

    def report(self, callback: Callable[[T], object], value: T) -> None:
        """For a running job: `check`, then pass `value` to the GUI thread."""
        self.check()
        self._post(lambda: self._dropped or callback(value))

    def _start_next(self) -> None:
        if self._waiting and not self.busy:
            self._dropped, work = False, partial(self._work, *self._waiting.popleft())
            self._thread = Thread(target=work, name=NAME, daemon=True)
            self._thread.start()

    def _work(self, job: Callable[[], T], done: Callable[[T], object]) -> None:
        try:
            self._post(partial(self._deliver, done, job()))
        except Exception as error:
            self._post(partial(self._deliver, self._fail, error))

    def _deliver(self, callback: Callable[[Any], object], outcome: object) -> None:
        wanted, self._thread = not self._dropped, None
        self._start_next()
        if wanted:
            callback(outcome)

    def _fail(self, error: Exception) -> None:
        self._failed(error)
        if not isinstance(error, EXPECTED):
            raise error


atexit.register(Worker.stop_all)
