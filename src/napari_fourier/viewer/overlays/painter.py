"""The Labels layer on which notches are painted, with each stroke's twin kept in step."""

from collections.abc import Iterator
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image, Labels
from napari.utils.colormaps import DirectLabelColormap
from psygnal import Signal

from ...filtering.filters.painted import resample
from ...filtering.grid import twin
from ...filtering.parameters import Array
from ..canvas.helper_layer import HelperLayer
from ..canvas.placement import lifted
from ..canvas.spectrum import LiveSpectrum
from ..roles import marked, notes, select
from ..workarounds.brush_box import hide_brush_box
from ..working_image import WorkingImage

Tool = Literal["paint", "erase", "pan_zoom"]
#: The labels of paint and of a faint peak's paint. They filter alike.
FULL, FAINT = 1, 2
COLOURS = {None: "#ff5a1f", FAINT: "#ff5a1f55", 0: "transparent"}
#: This many brushes fit across the spectrum: easy to aim, and wide enough for a peak's skirt.
BRUSHES_ACROSS = 30
#: Zooming in leaves the brush at most this many screen pixels wide, but at least this many bins.
WIDEST, FEWEST_BINS = 48, 3

#: Paintings are kept, with their undo history, while they are off show: by image, and then by the
#: plane's axes and the step that is being changed.
_kept: WeakKeyDictionary[Image, dict[tuple[object, int | None], Labels]] = WeakKeyDictionary()


class Painter:
    """A press on the spectrum uses the tool, whichever layer was selected."""

    changed = Signal()

    def __init__(self, spectrum: LiveSpectrum, tool: Tool) -> None:
        self.image = image = spectrum.image
        self.spectrum, self._announcing = spectrum, False
        self._known = np.zeros(image.snapshot.shape, bool)
        self.layer: Labels = _painting_for(spectrum)
        helper = HelperLayer(image, "notches", "notches")
        helper.layer = self.layer
        self.layer.mode = "pan_zoom"  # what napari's new controls show, until it changes
        helper.insert()
        self._reveal()
        self.layer.mode = tool if self.layer.data.any() else "paint"
        # A drag reports each move with `labels_update`; undo and redo only with `set_data`.
        # `paint` comes before the array changes, so it has to wait.
        events = self.layer.events
        self._soon = image.later(self.sync, on=[events.set_data, events.paint])
        self.sync()
        image.listen(events.labels_update, self.sync)
        image.hook(image.viewer.mouse_drag_callbacks, self._on_press)
        image.bind_key(image.viewer, "Space", self._hold_to_pan)
        #: The brush size that the user chose, and the size that was last set here.
        self._chosen = self._fitted = self.layer.brush_size
        image.listen(image.viewer.scene.camera.events.zoom, self._fit_brush)
        image.on_close(self._fit_brush)
        hide_brush_box(image.viewer)

    @property
    def mask(self) -> Array:
        """The painting with its twins, up to the last stroke. Copy it to keep it."""
        self.sync()
        return self._known

    def hand_over(self, tool: Tool | None = None) -> None:
        """Select the painting, so that napari gives it the mouse and the keys."""
        if self.image.has(self.layer):
            self._reveal()
            select(self.image.viewer, [self.layer])
            self.layer.mode = tool or self.layer.mode

    def paint(self, mask: Array, faint: Array | None = None) -> None:
        """Replace the painting, as one step that can be undone. New `faint` bins are drawn so."""
        self.sync()
        wanted = resample(mask, self._known.shape) if mask.shape != self._known.shape else mask
        wanted = wanted | twin(wanted)
        added, pale = wanted & ~self._known, np.False_ if faint is None else faint
        changes = {FULL: added & ~pale, FAINT: added & pale, 0: self._known & ~wanted}
        with self.layer.block_history():
            for value, where in changes.items():
                if where.any():
                    indices = where.reshape(self.layer.data.shape).nonzero()
                    self.layer.data_setitem(indices, value, refresh=False)
        self.sync()

    def repaint(self, old: Array | None, new: Array, faint: Array | None = None) -> Array:
        """Swap what an earlier call returned for `new`, and leave the user's own strokes alone."""
        own = self.mask.copy() if old is None else self.mask & ~old
        self.paint(own | new, faint)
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
            self.layer.data = lifted(self.image, self._known.astype(np.uint8))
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
        dims = self.image.viewer.dims
        if data.dtype != np.uint8 or self.layer.contour or self.image.obstacle:
            self.layer.refresh(thumbnail=False, extent=False)  # the canvas shows other values
            return
        order = np.argsort(dims.displayed)
        for places in changes:
            box = [slice(int(at.min()), int(at.max()) + 1) for at in places]
            part = data[tuple(box)].transpose(order).copy()
            self.layer.events.labels_update(data=part, offset=[box[axis].start for axis in order])

    def _fit_brush(self) -> None:
        """It shrinks while zoomed in, so as not to swamp the peak that the user went to see."""
        if self.layer.brush_size != self._fitted:
            self._chosen = self.layer.brush_size
        most = max(FEWEST_BINS, round(WIDEST * self.spectrum.area.bins_per_pixel))
        self._fitted = self._chosen if self.image.closed else min(self._chosen, most)
        if self._fitted != self.layer.brush_size and not self.image.abandoned:
            self.layer.brush_size = self._fitted

    def _reveal(self) -> None:
        if not self.layer.visible:  # setting it again would bring back an earlier tool
            self.layer.visible = True

    def _on_press(self, viewer: Any, event: Any) -> None:
        """The viewer hears of a press before it looks which layer is to get it."""
        on_spectrum = self.spectrum.area.cycles_at(event.position) is not None
        if on_spectrum and self.layer.mode != "pan_zoom":
            self.hand_over()

    def _hold_to_pan(self, viewer: Any) -> Iterator[None]:
        """As napari's own Space, which would put down only the selected layer's tool."""
        tools = {x: x.mode for x in (self.layer, viewer.layers.selection.active) if x is not None}
        for layer in tools:
            layer.mode = "pan_zoom"
        yield
        for layer, tool in tools.items():
            layer.mode = tool


def _painting_for(spectrum: LiveSpectrum) -> Labels:
    """The layer to paint on, in its place over the spectrum."""
    image = spectrum.image
    own, shape = _kept.setdefault(image.lead, {}), image.snapshot.shape
    key = image.snapshot.axes_from_end, image.editing
    layer = own.get(key)
    # A new shape needs a new layer, since napari's undo history would outlive the old one.
    if layer is None or layer.data.shape != lifted(image, np.empty(shape, bool)).shape:
        layer = own[key] = _like(image, layer)
    layer.name = f"{image.name} notches"
    for name, value in spectrum.area.raster(shape).items():
        setattr(layer, name, value)
    return layer


def painted_on(image: Image) -> list[Array]:
    """An image's paintings for a new step, if they are not blank."""
    layers = (layer for (_, editing), layer in _kept.get(image, {}).items() if editing is None)
    return [painted(layer) for layer in layers if layer.data.any()]


def painted(layer: Labels) -> Array:
    return np.asarray(layer.data.reshape(notes(layer)["shape"]) != 0)


def _like(image: WorkingImage, old: Labels | None) -> Labels:
    """A layer that fits the image, with an old one's painting mapped onto it."""
    mask = source = np.zeros(image.snapshot.shape, bool)
    if old is not None:
        # An untouched painting is mapped from its first size, so that it does not swell.
        first, mapped = notes(old)["mapped"]
        source = first if np.array_equal(mapped, painted(old)) else painted(old)
        mask = resample(source, mask.shape)
        mask = mask | twin(mask)
    layer = Labels(
        lifted(image, mask.astype(np.uint8)),
        metadata=marked("notches", image.lead, live=True, shape=mask.shape, mapped=(source, mask)),
        colormap=DirectLabelColormap(color_dict=COLOURS),
        opacity=0.55,
    )
    layer.brush_size = max(3, round(max(mask.shape) / BRUSHES_ACROSS)) | 1
    return layer
