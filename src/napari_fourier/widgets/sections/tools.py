"""The painting tools. The one in hand stays pressed."""

from collections.abc import Callable
from functools import partial

from napari.layers import Labels

from ...viewer.overlays.painter import Painter, Tool
from ..controls.parts import Box, button

TOOLS: dict[Tool, tuple[str, str]] = {
    "paint": ("Brush", "Paint. The [ and ] keys set the size. Hold Space to pan."),
    "erase": ("Eraser", "Erase a stroke, and its twin with it."),
    "pan_zoom": ("Pan", "Drag the canvas. The wheel zooms with any tool."),
}
PRESSED = "QPushButton:checked { background: #3d62d0; color: white }"


class Tools(Box):
    def __init__(self, clear: Callable[[], object]) -> None:
        self.tool: Tool = "paint"
        self._painter: Painter | None = None
        self.buttons = {
            tool: button(name, partial(self._use, tool), tooltip)
            for tool, (name, tooltip) in TOOLS.items()
        }
        super().__init__(
            *self.buttons.values(),
            button("Undo", partial(self._edit, Labels.undo), "Take back the last change."),
            button("Redo", partial(self._edit, Labels.redo), "Make it again."),
            button("Clear", clear, "Undo brings it back."),
            across=True,
        )
        for each in self.buttons.values():
            each.native.setCheckable(True)
            each.native.setStyleSheet(PRESSED)

    def attach(self, painter: Painter) -> None:
        self._painter = painter
        painter.image.listen(painter.layer.events.mode, self._show)
        painter.image.on_close(lambda: setattr(self, "_painter", None))
        self._show()

    def _use(self, tool: Tool) -> None:
        if self._painter is not None:
            self.tool = tool
            self._painter.hand_over(tool)
        self._show()

    def _edit(self, change: Callable[[Labels], None]) -> None:
        if self._painter is not None:
            self._painter.sync()
            change(self._painter.layer)
            self._painter.sync()

    def _show(self) -> None:
        in_hand = self._painter.layer.mode if self._painter else None
        for tool, each in self.buttons.items():
            with each.changed.blocked():
                each.native.setChecked(tool == in_hand)
