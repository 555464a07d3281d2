"""Rings and circles on the spectrum. Their lines are a hair's breadth at any zoom."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from napari.layers import Points, Shapes
from psygnal import Signal

from ...filtering.parameters import Array
from ..canvas.helper_layer import HelperLayer
from ..canvas.placement import lifted_points
from ..canvas.spectrum_area import STEP, SpectrumArea

BLUE, YELLOW = "#4fc3f7", "#ffd640"
#: In screen pixels: a line's width, a pointer's diameter, and how far a label stands off.
HAIRLINE, POINTER, LABEL_GAP = 1.3, 18, 8
#: In screen pixels: how near a press must be to grab a circle, and how far a click may slip.
GRAB, SLIP = 7, 4
#: Lines follow the zoom once it has paused for this many milliseconds.
ZOOM_PAUSE = 40
_CORNERS = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]])

#: Fills a layer, given one screen pixel in the layer's coordinates.
Drawing = Callable[[HelperLayer, float], None]


class Marks:
    """Each title has a layer, while it has marks. All frequencies are in cycles per pixel."""

    #: A click on bare spectrum, at this frequency.
    clicked = Signal(object)
    #: A circle with a radius was pressed or dragged: its number and frequency.
    moved = Signal(int, object)

    def __init__(self, area: SpectrumArea) -> None:
        self._area, self._image = area, area.image
        self._helpers: dict[str, HelperLayer] = {}
        self._drawings: dict[str, Drawing | None] = {}
        self._ringed: dict[str, object] = {}
        #: The centres and radii of the circles that can be dragged.
        self._handles: tuple[Array, Array] = np.empty((0, 2)), np.empty(0)
        image, viewer = area.image, area.image.viewer
        image.later(self.redraw, ZOOM_PAUSE, on=viewer.scene.camera.events.zoom)
        image.hook(viewer.mouse_drag_callbacks, self._on_press)

    def rings(
        self, title: str, radii: Any, labels: Sequence[str], colour: str, shape: str = "ellipse"
    ) -> None:
        """Ellipses or rectangles round zero frequency, each by its half height and half width."""
        radii = np.reshape(radii, (-1, 2)) * self._area.steps_per_cycle
        if self._ringed.get(title) == (wanted := (radii.tolist(), list(labels))):
            return  # napari is slow to draw shapes, and each preview asks for its cutoffs again
        self._ringed[title] = wanted

        def draw(helper: HelperLayer, pixel: float) -> None:
            boxes = lifted_points(self._image, radii[:, None] * _CORNERS)
            # An invisible stub above each ring carries its label.
            tops = radii[: len(labels), None] * [-1, 0] - [LABEL_GAP * pixel, 0]
            stubs = lifted_points(self._image, tops + np.array([[0, -pixel], [0, pixel]]))
            shapes = [*((box, shape) for box in boxes), *((stub, "line") for stub in stubs)]
            style = {"face_color": "transparent", "opacity": 0.85}
            layer = helper.put(Shapes, shapes, self._area.vectors, **style)
            layer.edge_color = [colour] * len(boxes) + ["transparent"] * len(stubs)
            layer.edge_width = HAIRLINE * pixel
            layer.features = {"label": [""] * len(boxes) + list(labels)}
            layer.text = {"string": "{label}", "size": 8, "color": colour, "anchor": "center"}
            layer.editable = False

        self.show("rings", title, draw if len(radii) else None)

    def circles(
        self, title: str, at: Any, chosen: int | None, labels: Sequence[str] = (), radii: Any = None
    ) -> None:
        """On frequencies and their twins. With `radii`, along the columns, they can be dragged."""
        area, centres, count = self._area, np.reshape(at, (-1, 2)), len(at)
        spots = lifted_points(self._image, np.vstack([centres, -centres]) * area.steps_per_cycle)
        if radii is not None:
            self._handles = centres, radii

        def draw(helper: HelperLayer, pixel: float) -> None:
            style = {"face_color": "transparent", "border_width_is_relative": False}
            layer = helper.put(Points, spots, area.vectors, **style)
            across = 2 * area.steps_per_cycle[1]
            layer.size = POINTER * pixel if radii is None else np.tile(across * radii, 2)
            layer.border_width = HAIRLINE * pixel
            layer.border_color = [YELLOW if n == chosen else BLUE for n in range(count)] * 2
            if labels:
                layer.features = {"label": _joined(labels, centres * area.on_screen) + [""] * count}
                aside = lifted_points(self._image, np.array([-0.75, 0.75]) * POINTER * pixel)
                layer.text = {"string": "{label}", "size": 9, "color": YELLOW, "translation": aside}
            layer.selected_data, layer.editable = set(), False

        self.show("markers", title, draw if count else None)

    def show(self, role: str, title: str, drawing: Drawing | None) -> None:
        if title not in self._helpers:
            self._helpers[title] = HelperLayer(self._image, role, title)
        self._drawings[title] = drawing
        self.redraw(title)

    def redraw(self, *titles: str) -> None:
        """These, or else all. On a spectrum that is not centred they would land elsewhere."""
        for title in titles or self._helpers:
            if (drawing := self._drawings[title]) and self._area.centred:
                drawing(self._helpers[title], 1 / (STEP * float(self._area.on_screen.max())))
            else:
                self._helpers[title].remove()

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        start = self._area.cycles_at(event.position)
        holds_tool = getattr(viewer.layers.selection.active, "mode", "pan_zoom") == "paint"
        if start is None or event.button != 1 or holds_tool:
            return
        (centres, radii), size = self._handles, self._area.on_screen
        for sign in (1, -1):
            gaps = np.hypot(*((centres - sign * start) * size).T) / np.maximum(
                radii * size[1], GRAB
            )
            if (gaps <= 1).any():
                yield from self._drag(event, start, int(gaps.argmin()), sign)
                return
        origin = np.array(event.pos)
        yield
        while event.type == "mouse_move":
            yield
        if not self._image.closed and np.abs(event.pos - origin).max() < SLIP:  # else a pan
            self.clicked.emit(start)

    def _drag(self, event: Any, start: Array, number: int, sign: int) -> Iterator[None]:
        """`sign` is −1 if it is the circle's twin that is held."""
        centre, camera = self._handles[0][number], self._image.viewer.scene.camera
        self.moved.emit(number, centre)
        pans, camera.mouse_pan = camera.mouse_pan, False
        try:
            yield
            while event.type == "mouse_move" and not self._image.closed:
                if (cycles := self._area.cycles_at(event.position)) is not None:
                    self.moved.emit(number, centre + sign * (cycles - start))
                yield
        finally:
            camera.mouse_pan = pans


def _joined(labels: Sequence[str], on_screen: Array) -> list[str]:
    """Labels that would be written over each other go together on the first one's circle."""
    groups: list[list[str]] = [[] for _ in labels]
    for spot, label in zip(on_screen, labels, strict=True):
        groups[int(np.argmax(np.hypot(*(on_screen - spot).T) < POINTER / 2))].append(label)
    return [",".join(group) for group in groups]
