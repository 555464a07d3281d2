"""The Labels layer on which notches are painted, with each stroke's twin kept in step."""

import numpy as np
from napari.components.overlays import BrushCircleOverlay
from napari.layers import Labels
from psygnal import Signal

from ..filtering.filters.painted import resample
from ..filtering.grid import twin
from ..filtering.parameters import Array
from .chart import Chart
from .layers import insert, keeping_selection, lifted, notes
from .lifetime import Scope
from .paintings import painting_for
from .source import Source


class Painter(Scope):
    """A painting outlives its painter: its layer stays in the viewer, hidden, to be found again."""

    changed = Signal()

    def __init__(self, source: Source, deleted: list[Labels]) -> None:
        """`deleted` holds paintings that have left the viewer, so that they can come back."""
        super().__init__()
        self.source, self._deleted = source, deleted
        for overlay in source.viewer.canvas.overlays.values():
            if isinstance(overlay, BrushCircleOverlay):
                overlay.box = False  # napari's backing box would hide the very peak being aimed at
        self._wiring, self._announcing = Scope(), False
        self._soon = self.later(self.sync)
        self._take(painting_for(self.source, self._deleted))
        self.listen(source.changed, self._on_source)
        self.on_close(self._put_away)

    @property
    def present(self) -> bool:
        return self.source.has(self.layer)

    @property
    def mask(self) -> Array:
        """The painting with its twins, up to the last stroke. Copy it to keep it."""
        self.sync()
        return self._known

    def hand_over_brush(self) -> None:
        if not self.present:
            insert(self.source.viewer, self.layer)
        self.layer.visible = True
        self.source.viewer.layers.selection.active = self.layer
        if self.layer.mode == "pan_zoom" and self.layer.editable:
            self.layer.mode = "paint"

    def paint(self, mask: Array) -> None:
        """Replace the painting, as one step that can be undone."""
        self.sync()
        wanted = resample(mask, self._known.shape) if mask.shape != self._known.shape else mask
        wanted = wanted | twin(wanted)
        with self.layer.block_history():
            for value, where in ((1, wanted), (0, ~wanted)):
                if (changes := where & (self._known != value)).any():
                    indices = changes.reshape(self.layer.data.shape).nonzero()
                    self.layer.data_setitem(indices, value, refresh=False)
        self.sync()

    def repaint(self, old: Array | None, new: Array) -> Array:
        """Swap what an earlier call returned for `new`, and leave the user's own strokes alone."""
        own = self.mask.copy()
        if old is not None and old.shape == own.shape:
            own &= ~old
        self.paint(own | new)
        return self.mask & ~own

    def clear(self) -> None:
        self.paint(np.zeros(self._known.shape, bool))

    def sync(self) -> None:
        """Copy whatever changed to its twin.

        Twins stay out of napari's history: undoing a stroke is a change too, and is mirrored.
        """
        if self._announcing:  # listeners ask for the mask, which was just compared
            return
        if self.layer.data.size != self._known.size:  # somebody assigned other data
            self.layer.data = lifted(self.source, self._known.astype(np.uint8))
        data, known = self.layer.data.reshape(self._known.shape), self._known
        (flat,) = ((data != 0) != known).ravel().nonzero()
        if not flat.size:
            return
        spots = np.unravel_index(flat, known.shape)
        twins = tuple((2 * (n // 2) - at) % n for at, n in zip(spots, known.shape, strict=True))
        values = data[spots]
        data[twins] = values
        known[spots], known[twins] = data[spots] != 0, values != 0
        self._announcing = True
        try:
            self._redraw(data, spots, twins)
            self.changed.emit()
        finally:
            self._announcing = False
        self._soon.stop()  # there is nothing new to look for

    def _redraw(self, data: Array, *changes: tuple[Array, ...]) -> None:
        """Send the canvas only the changed boxes, as napari does for its own brush."""
        dims = self.source.viewer.dims
        if data.dtype != np.uint8 or self.layer.contour or dims.ndisplay != 2:
            self.layer.refresh(thumbnail=False, extent=False)  # the canvas shows other values
            return
        order = np.argsort(dims.displayed)
        for places in changes:
            box = [slice(int(at.min()), int(at.max()) + 1) for at in places]
            part = data[tuple(box)].transpose(order).copy()
            self.layer.events.labels_update(data=part, offset=[box[axis].start for axis in order])

    def _take(self, layer: Labels) -> None:
        self.layer, self._wiring = layer, Scope()
        self._known = np.zeros(self.source.view.shape, bool)
        self._place()
        self.sync()
        # A drag reports each move with `labels_update`; undo and redo only with `set_data`.
        # `paint` comes before the array changes, so it has to wait.
        self._wiring.listen(layer.events.labels_update, self.sync)
        self._wiring.listen(layer.events.set_data, self._soon.start)
        self._wiring.listen(layer.events.paint, self._soon.start)
        self.hand_over_brush()

    def _place(self) -> None:
        for name, value in Chart(self.source).raster(self._known.shape).items():
            if not np.array_equal(getattr(self.layer, name), value):
                setattr(self.layer, name, value)

    def _on_source(self) -> None:
        view = self.source.view
        if (view.axes_from_end, view.shape) == (notes(self.layer)["axes"], self._known.shape):
            self._place()
        else:
            self._put_away()
            self._take(painting_for(self.source, self._deleted))
            self.changed.emit()

    def _put_away(self) -> None:
        self._wiring.close()
        viewer, painted = self.source.viewer, self.layer.data.any()
        if painted and self.present:
            self.layer.mode, self.layer.visible = "pan_zoom", False
            if viewer.layers.selection.active is self.layer and self.source.alive:
                viewer.layers.selection.active = self.source.layer
        elif painted:
            self._deleted.append(self.layer)
        elif self.present:
            with keeping_selection(viewer):
                viewer.layers.remove(self.layer)
