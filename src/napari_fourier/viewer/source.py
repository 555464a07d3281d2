"""One image layer, watched on behalf of every panel that works on it."""

from collections.abc import Callable
from typing import ClassVar, TypeVar

from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal

from .lifetime import Closable, Scope
from .view import View

C = TypeVar("C", bound=Closable)


class Source(Scope):
    """It lives while some panel holds it, and its caches go with it."""

    #: The data, the plane, the axes or the layer's place on the canvas changed.
    changed = Signal()

    _open: ClassVar[dict[tuple[int, int], "Source"]] = {}

    def __init__(self, viewer: ViewerModel, layer: Image) -> None:
        super().__init__()
        self.viewer, self.layer = viewer, layer
        self.view = View.of(viewer, layer)
        self._version = self._holders = 0
        self._moved = False
        #: The window is being destroyed, so its layers must not be touched any more.
        self.abandoned = False
        self._parts: dict[object, object] = {}
        self._soon = self.later(self.refresh)
        for emitter in (viewer.dims.events.point, viewer.dims.events.order, layer.events.set_data):
            self.listen(emitter, self._soon.start)
        for name in ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"):
            self.listen(getattr(layer.events, name), self._on_moved)
        self.listen(layer.events.data, self._on_data)

    @classmethod
    def hold(cls, viewer: ViewerModel, layer: Image, scope: Scope) -> "Source":
        """The layer's one Source, held until `scope` closes."""
        key = id(viewer), id(layer)
        if key not in cls._open:
            cls._open[key] = cls(viewer, layer)
        source = cls._open[key]
        source._holders += 1

        def release() -> None:
            source._holders -= 1
            if not source._holders:
                cls._open.pop(key).close()

        scope.on_close(release)
        return source

    @property
    def alive(self) -> bool:
        return self.has(self.layer)

    def has(self, layer: object) -> bool:
        return not self.abandoned and layer in self.viewer.layers

    def shared(self, kind: Callable[["Source"], C]) -> C:
        """The one `kind(source)` that all panels share."""
        if kind not in self._parts:
            self._parts[kind] = self.own(kind(self))
        return self._parts[kind]  # type: ignore[return-value]

    def refresh(self) -> None:
        """Catch up with the layer now, rather than when the event loop next turns."""
        if not self.alive:
            return
        view = View.of(self.viewer, self.layer, self._version)
        if view != self.view or self._moved:
            self.view, self._moved = view, False
            self.changed.emit()

    def close(self) -> None:
        super().close()
        self._parts.clear()

    def _on_moved(self) -> None:
        self._moved = True
        self._soon.start()

    def _on_data(self) -> None:
        self._version += 1
        self._soon.start()
