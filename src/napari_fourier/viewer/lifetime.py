"""Objects that listen to napari, and let go of it cleanly."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, Protocol, TypeVar

from napari.utils.key_bindings import coerce_keybinding
from qtpy.QtCore import QTimer


class Closable(Protocol):
    def close(self) -> object: ...


C = TypeVar("C", bound=Closable)


class Later:
    """A restartable one-shot timer. It owns no Qt object, so it is safe to stop at any time."""

    def __init__(self, callback: Callable[[], object], milliseconds: int) -> None:
        self._callback, self._milliseconds, self._turn = callback, milliseconds, 0
        self.waiting = False

    def start(self) -> None:
        self.stop()
        self.waiting = True
        QTimer.singleShot(self._milliseconds, partial(self._fire, self._turn))

    def stop(self) -> None:
        self._turn += 1
        self.waiting = False

    def _fire(self, turn: int) -> None:
        if turn == self._turn:
            self.waiting = False
            self._callback()


class Scope:
    """Whatever is registered here is undone by `close`, last first."""

    def __init__(self) -> None:
        self._exits = ExitStack()
        self.closed = False

    def listen(self, emitters: Any, callback: Callable[[], object]) -> None:
        """Call `callback` with no arguments on a napari or psygnal event, or on any of a list."""

        def relay(*_: object) -> None:
            if not self.closed:
                callback()

        for emitter in emitters if isinstance(emitters, list | tuple) else [emitters]:
            emitter.connect(relay)
            self.on_close(partial(emitter.disconnect, relay))

    def later(self, callback: Callable[[], object], milliseconds: int = 0, on: Any = ()) -> Later:
        """A timer that runs `callback` once, after napari's own event. The events `on` start it."""
        timer = Later(callback, milliseconds)
        self.on_close(timer.stop)
        self.listen(on, timer.start)
        return timer

    def forget(self, owner: object, *names: str) -> None:
        """Set these attributes to None on closing."""
        for name in names:
            self.on_close(partial(setattr, owner, name, None))

    def hook(self, callbacks: list[Any], callback: Callable[..., object]) -> None:
        """Join one of napari's lists of mouse callbacks."""
        callbacks.append(callback)
        self.on_close(lambda: callbacks.remove(callback))

    def bind_key(self, viewer: Any, key: str, callback: Callable[..., object]) -> None:
        """Borrow a key, and then give it back to whoever had it."""
        before = viewer.keymap.get(coerce_keybinding(key))
        viewer.bind_key(key, callback, overwrite=True)
        self.on_close(lambda: viewer.bind_key(key, before, overwrite=True))

    def own(self, part: C) -> C:
        self.on_close(part.close)
        return part

    def on_close(self, callback: Callable[[], object]) -> None:
        self._exits.callback(callback)

    def close(self) -> None:
        self.closed = True
        self._exits.close()
