"""Keep napari 0.9 from crashing when a layer is removed.

After a removal it sends its pending OpenGL commands to whichever context is current. If Qt has
just repainted a panel, that is not the canvas's: the uploads are lost, and a later draw can
crash the process. The panels add and remove layers all the time, so they set the context first.
"""

from typing import Any

from napari.viewer import Viewer
from qtpy.QtCore import QObject


class CanvasGuard(QObject):
    """It stays for the life of the canvas, since closing a panel removes layers too."""

    def __init__(self, viewer: Viewer, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        # napari's own callbacks always run first, so these are the events just before them.
        events = viewer.layers.events
        for emitter in (events.begin_batch, events.removing, events.removed):
            emitter.connect(self.make_current)

    def make_current(self) -> None:
        self._canvas.makeCurrent()
