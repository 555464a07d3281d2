"""One dock in view. napari gives each menu entry a dock, and here they share one place."""

from typing import Any, ClassVar

from napari.utils.notifications import show_warning
from napari.viewer import Viewer
from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QDockWidget, QMainWindow, QOpenGLWidget

from ..viewer.lifetime import Scope
from ..viewer.workarounds.canvas_guard import CanvasGuard
from ..viewer.workspace import Editor, Workspace
from .controls.parts import Box
from .quit_guard import QuitGuard, unfinished_work

WIDTH = 364


class Docked(Box, Editor):
    """A panel's life in its dock. It is the workspace's editor in front while it is in view."""

    kinds: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, title: str | None = None) -> None:
        super().__init_subclass__()
        if title is not None:
            cls.title, Docked.kinds[title] = title, cls

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        # Through napari's proxy, layers would not compare by identity.
        self.viewer: Viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.workspace, self.life = Workspace.join(self.viewer, self), Scope()
        self.life.on_close(lambda: self.workspace.leave(self))
        #: They get to filter the events of the window.
        self.window_filters: list[QObject] = []
        self._dock: QDockWidget | None = None
        self._in_view = True
        self._placed = self.life.later(self._on_placed)
        # Qt reports a dock as hidden and shown again whenever it is moved.
        self._settled = self.life.later(self._on_settled)
        # Closing a dock sends no close event: napari only takes the panel out of it.
        self.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(self._abandon)

    def on_front(self) -> None:
        """The user has turned to this panel."""

    def release_layers(self) -> None:
        """The panel has closed, and its controls must not keep images in memory."""

    def come_forward(self, editing: int | None = None) -> None:
        if self.life.closed:
            return
        self._take_place_of_others()
        if self.workspace.front is not self or editing is not None:
            self.workspace.bring_forward(self, editing)
            self.on_front()

    def open_panel(self, title: str, editing: int | None = None) -> Any:
        """Bring another panel forward, as it was left."""
        panel = next((x for x in (self, *self._others()) if x.title == title), None)
        panel = panel or open_dock(self.viewer, self.kinds[title], title)
        panel.come_forward(editing)
        return panel

    def on_docked(self, window: QMainWindow) -> None:
        assert self._dock is not None
        others = self._others()
        for each in self.window_filters:
            window.installEventFilter(each)  # type: ignore[arg-type]
        if window.findChild(QuitGuard) is None and (canvas := window.findChild(QOpenGLWidget)):
            QuitGuard(self.viewer, window)
            CanvasGuard(self.viewer, canvas)
        if self.workspace.front is self:
            self.come_forward()
        else:
            self._dock.hide()
        # The menu and napari's Python call name a dock differently, so each can open its own.
        for twin in others:
            if twin.title == self.title and twin._dock is not None:
                self.viewer.window.remove_dock_widget(twin._dock)
        if not others:
            window.resizeDocks([self._dock], [WIDTH], Qt.Orientation.Horizontal)
        self._dock.visibilityChanged.connect(self._on_visibility)
        if (action := self._dock.toggleViewAction()) is not None:
            action.toggled.connect(self._on_toggled)

    @property
    def _window(self) -> QMainWindow | None:
        window = self._dock.parent() if self._dock else None
        return window if isinstance(window, QMainWindow) else None

    def _others(self) -> list["Docked"]:
        return [x for x in self.workspace.editors if isinstance(x, Docked) and x is not self]

    def _take_place_of_others(self) -> None:
        if (dock := self._dock) is None or (window := self._window) is None:
            return
        for other in [x._dock for x in self._others() if x._dock and not x._dock.isHidden()]:
            dock.setFloating(other.isFloating())
            if other.isFloating():
                dock.setGeometry(other.geometry())
            else:
                window.tabifyDockWidget(other, dock)
            other.hide()
        dock.show()
        dock.raise_()

    def _on_parent(self) -> None:
        parent = self.native.parent()
        if isinstance(parent, QDockWidget) and not self.life.closed:
            self._dock = parent
            self._placed.start()
        elif parent is None and self._dock is not None:
            self._dock = None
            self.native.destroyed.disconnect(self._abandon)
            if self.workspace.front is self and (said := unfinished_work(self.viewer)):
                show_warning(" ".join(said))
            self.life.close()
            self.release_layers()

    def _on_placed(self) -> None:
        if (window := self._window) is not None:
            self.on_docked(window)

    def _on_toggled(self, unhidden: bool) -> None:
        """The menu only unhides a dock, which would leave it behind the one in front."""
        if unhidden and self._dock is not None:
            self._dock.raise_()

    def _on_visibility(self, visible: bool) -> None:
        if (window := self._window) and window.isVisible() and not window.isMinimized():
            self._in_view = visible
            self._settled.start()

    def _on_settled(self) -> None:
        if self._in_view:
            self.come_forward()
        else:
            self.workspace.withdraw(self)

    def _abandon(self) -> None:
        if self.workspace.image is not None:
            self.workspace.image.abandoned = True
        self.life.close()


def open_dock(viewer: Viewer, make: type[Docked], title: str) -> Docked:
    """Dock a new panel under the name that the menu gives it, so that the menu finds it again."""
    panel = make(viewer)
    viewer.window.add_dock_widget(panel, name=f"{title} (Fourier)")
    return panel
