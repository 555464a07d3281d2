"""Points and shapes on the canvas: notch handles, labelled rings, and the region of interest."""

from typing import Any

import numpy as np
from napari.layers import Points, Shapes
from psygnal import Signal

from ..filtering.parameters import Array
from .layers import Slot, holds_tool, lifted_points, on_every_plane
from .lifetime import Scope
from .source import Source
from .spectrum import LiveSpectrum

BLUE, YELLOW = "#4fc3f7", "#ffd640"
_CORNERS = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]])


class Rings(Scope):
    """Circles or squares round zero frequency, each with a label."""

    def __init__(
        self, source: Source, title: str, colour: str, shape: str = "ellipse", above: bool = False
    ) -> None:
        super().__init__()
        self._source, self._spectrum = source, source.shared(LiveSpectrum)
        self._colour, self._shape, self._side = colour, shape, -1 if above else 1
        self._slot = self.own(Slot(source, "rings", title))
        self._rings: dict[str, list[float]] = {}
        self._drawn: object = None
        self.listen(source.changed, self._draw)
        self.listen(self._spectrum.changed, self._draw)

    def show(self, rings: dict[str, list[float]]) -> None:
        """`rings` maps each label to its half height and half width in cycles per pixel."""
        self._rings = rings
        self._draw()

    def _draw(self) -> None:
        if not (self._rings and self._spectrum.drawable):
            self._slot.close()
            return
        chart = self._spectrum.chart
        radii = np.array(list(self._rings.values())) * chart.steps_per_cycle
        boxes = list(lifted_points(self._source, radii[:, None] * _CORNERS))
        # An invisible stub above or below each ring carries its label.
        tops = self._side * (radii[:, None] * [[1, 0], [1, 0]] + [[30, -1], [30, 1]])
        stubs = list(lifted_points(self._source, tops))
        shapes = [*((box, self._shape) for box in boxes), *((stub, "line") for stub in stubs)]
        drawn = (radii.tobytes(), list(self._rings), self._source.view.axes, boxes[0].shape)
        fresh, self._drawn = drawn != self._drawn or self._slot.layer is None, drawn
        style = {"face_color": "transparent", "opacity": 0.85}
        layer = self._slot.put(Shapes, shapes if fresh else None, chart.vectors(), **style)
        if fresh:
            layer.edge_color = [self._colour] * len(boxes) + ["transparent"] * len(stubs)
            layer.edge_width = 5
            layer.features = {"label": [""] * len(boxes) + list(self._rings)}
            layer.text = {"string": "{label}", "size": 8, "color": self._colour, "anchor": "center"}
            layer.editable = False


class Markers(Scope):
    """Circles on the spectrum that the mouse can place and drag."""

    #: A click on bare spectrum, at this frequency in cycles per pixel.
    clicked = Signal(object)
    #: A circle was pressed or dragged: its number and frequency.
    moved = Signal(int, object)

    def __init__(self, source: Source, title: str) -> None:
        super().__init__()
        self._source, self._spectrum = source, source.shared(LiveSpectrum)
        self._slot = self.own(Slot(source, "markers", title))
        self._centres, self._radii = np.empty((0, 2)), np.empty(0)
        self._chosen: int | None = None
        self._active = self._fixed = False
        self.hook(source.viewer.mouse_drag_callbacks, self._on_press)
        self.listen(source.changed, self._draw)
        self.listen(self._spectrum.changed, self._draw)

    def show(self, centres: Any, radii: Any, chosen: int | None = None) -> None:
        """Centres in cycles per pixel, and radii in cycles per pixel along the columns."""
        self._centres = np.reshape(centres, (-1, 2))
        self._radii, self._chosen = np.broadcast_to(radii, len(self._centres)), chosen
        self._draw()

    def point_at(self, centres: Any) -> None:
        """Ring these frequencies with circles that cannot be dragged, and show the first."""
        self._fixed = True
        self.show(centres, 0.028, chosen=0)
        if len(self._centres):
            self._spectrum.chart.reveal(self._centres[0])

    def take_mouse(self, active: bool = True, keep_tool: bool = False) -> None:
        """Answer clicks on the spectrum. They only arrive while no drawing tool is in hand."""
        viewer, began, self._active = self._source.viewer, active and not self._active, active
        if began and not keep_tool and self._source.alive and holds_tool(viewer):
            viewer.layers.selection.active = self._source.layer

    def _draw(self) -> None:
        if not (len(self._centres) and self._spectrum.drawable):
            self._slot.close()
            return
        chart = self._spectrum.chart
        spots = np.concatenate([self._centres, -self._centres]) * chart.steps_per_cycle
        style = {"face_color": "transparent", "border_width": 0.1}
        layer = self._slot.put(Points, lifted_points(self._source, spots), chart.vectors(), **style)
        layer.size = np.tile(2 * self._radii * chart.steps_per_cycle[1], 2)
        layer.border_color = [
            YELLOW if n == self._chosen else BLUE for n in range(len(self._radii))
        ] * 2
        layer.selected_data, layer.editable = set(), False

    def _on_press(self, viewer: Any, event: Any) -> Any:
        start = self._spectrum.cycles_at(event.position)
        if start is None or not self._active or event.button != 1 or holds_tool(viewer):
            return
        grabbed, origin, camera = (
            None if self._fixed else self._under(start),
            np.array(event.pos),
            viewer.scene.camera,
        )
        if grabbed is None:
            yield
            while event.type == "mouse_move":
                yield
            if not self.closed and np.abs(event.pos - origin).max() < 4:  # else it was a pan
                self.clicked.emit(start)
            return
        number, sign = grabbed
        offset = self._centres[number] - sign * start
        self.moved.emit(number, self._centres[number])
        camera.mouse_pan = False
        try:
            yield
            while event.type == "mouse_move" and not self.closed:
                if (cycles := self._spectrum.cycles_at(event.position)) is not None:
                    self.moved.emit(number, sign * cycles + offset)
                yield
        finally:
            camera.mouse_pan = True

    def _under(self, cycles: Array) -> tuple[int, int] | None:
        """The circle under a frequency: its number, and −1 if it is the twin."""
        size = self._spectrum.chart.size * self._source.viewer.scene.camera.zoom
        reach = np.maximum(self._radii * size[1], 7)  # in screen pixels
        for sign in (1, -1):
            distances = np.hypot(*((self._centres - sign * cycles) * size).T)
            if (distances <= reach).any():
                return int(np.argmin(distances / reach)), sign
        return None


class Region(Scope):
    """A rectangle on the image that the user can move and resize."""

    changed = Signal()

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source, self._axes = source, source.view.axes
        self._slot = self.own(Slot(source, "region", "region"))
        shape = np.array(source.view.shape)
        box = lifted_points(source, (shape / 2 + _CORNERS * shape / 4) - 0.5)
        style = {"face_color": "#ffd64010", "edge_color": YELLOW, "edge_width": shape.max() / 250}
        layer = self._slot.put(
            Shapes, [box], on_every_plane(source), shape_type="rectangle", **style
        )
        source.viewer.layers.selection.active = layer
        layer.mode, layer.selected_data = "select", {0}
        soon = self.later(self.changed.emit)
        for emitter in (
            layer.events.set_data,
            layer.events.data,
            source.viewer.layers.events.removed,
        ):
            self.listen(emitter, soon.start)
        self.listen(source.changed, self._on_source)

    @property
    def deleted(self) -> bool:
        return self._slot.layer is None

    @property
    def bounds(self) -> tuple[int, int, int, int] | None:
        """Top, left, bottom and right of the newest shape, in pixels. None if there is none."""
        layer, (first, second) = self._slot.layer, self._axes
        if layer is None or not layer.data:
            return None
        corners, shape = (
            layer.data[-1][:, [0, second - first]] + 0.5,
            np.array(self._source.view.shape),
        )
        top, left = start = np.clip(np.rint(corners.min(axis=0)), 0, shape - 1).astype(int)
        bottom, right = np.clip(np.rint(corners.max(axis=0)), start + 1, shape).astype(int)
        return int(top), int(left), int(bottom), int(right)

    def _on_source(self) -> None:
        place, layer = on_every_plane(self._source), self._slot.layer
        if (
            layer is not None
            and self._axes == self._source.view.axes
            and layer.ndim == len(place["scale"])
        ):
            self._slot.put(Shapes, None, place)
        else:
            self._slot.close()
        self.changed.emit()
