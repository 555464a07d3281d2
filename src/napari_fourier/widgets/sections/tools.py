"""The painting tools. The one in hand stays pressed."""

from collections.abc import Callable
from functools import partial

from napari.layers import Labels

from ...viewer.overlays.painter import Painter, Tool
from ..controls.parts import button, row
from .section import Section

TOOLS: dict[Tool, tuple[str, str]] = {
    "paint": ("Brush", "Paint. The [ and ] keys set the size. Hold Space to pan."),
    "erase": ("Eraser", "Erase a stroke, and its twin with it."),
    "pan_zoom": ("Pan", "Drag the canvas. The wheel zooms with any tool."),
}
PRESSED = "QPushButton:checked { background: #3d62d0; color: white }"


class Tools(Section):
    def __init__(self, clear: Callable[[], object]) -> None:
        self.tool: Tool = "paint"
        self.buttons = {
            tool: button(name, partial(self._use, tool), tooltip)
            for tool, (name, tooltip) in TOOLS.items()
        }
        for each in self.buttons.values():
            each.native.setCheckable(True)
            each.native.setStyleSheet(PRESSED)
        undo = button("Undo", partial(self._edit, Labels.undo), "Take back the last change.")
        redo = button("Redo", partial(self._edit, Labels.redo), "Make it again.")
        wipe = button("Clear", clear, "Undo brings it back.")
        super().__init__(row(*self.buttons.values(), undo, redo, wipe))

    def attach(self, painter: Painter) -> None:
        self.hold(painter.image, painter=painter)
        self.image.listen(painter.layer.events.mode, self._show)
        self._show()

    def _use(self, tool: Tool) -> None:
        if self.attached:
            self.tool = tool
            self.painter.hand_over(tool)
        self._show()

    def _edit(self, change: Callable[[Labels], None]) -> None:
        if self.attached:
            self.painter.sync()
            change(self.painter.layer)
            self.painter.sync()

    def _show(self) -> None:
        for tool, each in self.buttons.items():
            with each.changed.blocked():
                each.native.setChecked(self.attached and tool == self.painter.layer.mode)
