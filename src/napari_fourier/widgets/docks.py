"""One dock in view. napari gives each menu entry a dock, and here they share one place."""

from collections.abc import Callable, Iterable

from magicgui.widgets import Widget
from napari.viewer import Viewer
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QMainWindow, QOpenGLWidget

from ..viewer.lifetime import Scope
from ..viewer.workarounds.canvas_guard import guard_canvas

WIDTH = 364


def open_dock(viewer: Viewer, make: Callable[[Viewer], Widget], title: str) -> Widget:
    """Dock a new panel under the name that the menu gives it, so that the menu finds it again."""
    panel = make(viewer)
    viewer.window.add_dock_widget(panel, name=f"{title} (Fourier)")
    return panel


class Docking:
    """Tells a panel what becomes of its dock."""

    #: The panel has been put in a dock of this window.
    docked = Signal(object)
    #: The dock came into view, or was hidden or covered by another tab.
    shown = Signal(bool)
    #: The dock was closed.
    removed = Signal()

    def __init__(self, viewer: Viewer, panel: Widget, life: Scope) -> None:
        self._viewer, self._panel, self._life = viewer, panel, life
        self.dock: QDockWidget | None = None
        self._placed = life.later(self._on_placed)
        # Qt reports a dock as hidden and shown again whenever it is moved.
        self._settled = life.later(lambda: self.shown.emit(self._in_view))
        self._in_view = True
        # Closing a dock sends no close event: napari only takes the panel out of it.
        panel.native_parent_changed.connect(self._on_parent)

    @property
    def window(self) -> QMainWindow | None:
        window = self.dock.parent() if self.dock else None
        return window if isinstance(window, QMainWindow) else None

    def take_place_of(self, others: Iterable["Docking"]) -> None:
        """Show this dock where the others were, and hide them."""
        if self.dock is None or (window := self.window) is None:
            return
        for other in others:
            if other.dock is None or other.dock.isHidden():
                continue
            if other.dock.isFloating():
                self.dock.setFloating(True)
                self.dock.setGeometry(other.dock.geometry())
            else:
                self.dock.setFloating(False)
                window.tabifyDockWidget(other.dock, self.dock)
            other.dock.hide()
        self.dock.show()
        self.dock.raise_()

    def _on_parent(self) -> None:
        parent = self._panel.native.parent()
        if parent is None and self.dock is not None:
            self.dock = None
            self.removed.emit()
        elif isinstance(parent, QDockWidget) and not self._life.closed:
            self.dock = parent
            self._placed.start()

    def _on_placed(self) -> None:
        if self.dock is None or (window := self.window) is None:
            return
        guard_canvas(self._viewer, window.findChild(QOpenGLWidget))
        self.docked.emit(window)
        self.dock.visibilityChanged.connect(self._on_visibility)
        if (action := self.dock.toggleViewAction()) is not None:
            action.toggled.connect(self._on_toggled)

    def widen(self) -> None:
        if self.dock is not None and (window := self.window) is not None:
            window.resizeDocks([self.dock], [WIDTH], Qt.Orientation.Horizontal)

    def _on_toggled(self, unhidden: bool) -> None:
        """The menu only unhides a dock, which would leave it behind the one in front."""
        if unhidden and self.dock is not None:
            self.dock.raise_()

    def _on_visibility(self, visible: bool) -> None:
        window = self.window
        if window is not None and window.isVisible() and not window.isMinimized():
            self._in_view = visible
            self._settled.start()
