"""Keep a step to a part of the image, or protect a part from its fit."""

from typing import Any

import numpy as np
from napari.layers import Labels, Shapes
from psygnal import Signal

from ...filtering.parameters import Array
from ...filtering.region import Region
from ...filtering.step import Step
from ...viewer.canvas.placement import lifted, on_every_plane
from ...viewer.canvas.preview import PAUSE
from ...viewer.lifetime import Scope
from ...viewer.overlays.marks import YELLOW
from ...viewer.overlays.rectangle import LINE
from ...viewer.roles import is_helper
from ...viewer.working_image import WorkingImage
from ..controls.parts import Menu, labelled, small_button
from .region_mask import covered
from .section import Section

WHOLE, PROTECT = "whole", "protect"
MODES = {WHOLE: "Whole image", "only": "Only here", PROTECT: "Protect"}
#: A stored region lets the picture show through.
OPACITY = 0.3
#: The events after which a drawing may cover other pixels. Each kind of layer has some of them.
_EVENTS = {"data", "set_data", "paint", "edge_width", "scale", "translate", "rotate", "affine"}


class RegionPicker(Section):
    """The drawing is one of the user's own layers, so it stays for the next step or image."""

    edited = Signal()

    def __init__(self) -> None:
        self.mode = Menu(MODES, Region.parameters["mode"].help)
        self.drawing = Menu({}, "The Shapes or Labels layer that marks the region, on every plane.")
        new = small_button("New", self.draw, "Draw another region, on a new Shapes layer.")
        self._drawing_row = labelled("Drawn on", self.drawing, new)
        super().__init__(labelled("Where", self.mode), self._drawing_row)
        self._watch = Scope()
        self._softness = Region.softness
        #: What the drawing covered when it was last read, and whether it has been touched since.
        self._mask: Array | None = None
        self._touched = True
        self._drawing_row.hide()
        for menu in (self.mode, self.drawing):
            menu.changed.connect(self._on_chosen)

    def attach(self, image: WorkingImage) -> None:
        self.hold(image)
        image.on_close(lambda: self._watch.close())
        events = image.viewer.layers.events
        image.later(self._on_layers, on=[events.inserted, events.removed, events.renamed])
        self._offer()

    def suit(self, step: Step | None) -> None:
        """Offer Protect to a step that estimates. If it is chosen, it stays, and is refused."""
        protects = self.mode.value == PROTECT or (step is not None and step.estimates)
        self.mode.offer({mode: MODES[mode] for mode in MODES if protects or mode != PROTECT})

    def read(self) -> Region | None:
        if self.mode.value == WHOLE or not self.attached:
            return None
        if self.drawing.value is None:
            raise ValueError("There is no Shapes or Labels layer. Press New, and draw the region.")
        if not (mask := self._covered()).any():
            raise ValueError(f'Draw the region over the image, on "{self.drawing.value.name}".')
        return Region(mask, self.mode.value, self._softness)

    def load(self, region: Region | None) -> None:
        """Show a stored region: on a layer that still covers just that, or else on a new one."""
        self.mode.offer(MODES, WHOLE if region is None else region.mode)
        self._softness = Region.softness if region is None else region.softness
        chosen = None
        if region is not None and self.attached:
            image, mask = self.image, region.mask
            same = (x for x in self._drawings() if np.array_equal(covered(x, image), mask))
            if (chosen := next(same, None)) is None:
                chosen = self._add(Labels, lifted(image, mask.astype(np.uint8)), opacity=OPACITY)
            chosen.visible = True
        self._offer(chosen)

    def draw(self) -> None:
        """Hand the user a new layer, with its rectangle tool."""
        if self.attached:
            snapshot = self.image.snapshot
            line = {"edge_color": YELLOW, "edge_width": LINE * max(snapshot.shape)}
            ndim = snapshot.ndim - snapshot.axes[0]
            layer = self._add(Shapes, ndim=ndim, face_color="transparent", **line)
            layer.mode = "add_rectangle"
            self._offer(layer)
            self.edited.emit()

    def _add(self, kind: type[Shapes | Labels], *data: Array, **style: Any) -> Any:
        place = on_every_plane(self.image, self.image.lead)
        return self.image.viewer.add_layer(kind(*data, name="Region", **place, **style))

    def _drawings(self) -> list[Shapes | Labels]:
        """The uppermost first."""
        layers = self.image.viewer.layers[::-1] if self.attached else []
        return [x for x in layers if isinstance(x, Shapes | Labels) and not is_helper(x)]

    def _offer(self, chosen: Shapes | Labels | None = None) -> None:
        """List the drawings, and follow the chosen one while there is a region."""
        self.drawing.offer({layer: layer.name for layer in self._drawings()}, chosen)
        self._drawing_row.visible = wanted = self.mode.value != WHOLE
        self._watch.close()
        self._watch, self._touched = Scope(), True
        if wanted and (layer := self.drawing.value) is not None:
            emitters = [layer.events[name] for name in _EVENTS & set(layer.events)]
            self._watch.listen(emitters, lambda: setattr(self, "_touched", True))
            self._watch.later(self._on_settled, PAUSE, on=emitters)

    def _covered(self) -> Array:
        if self._touched or self._mask is None:
            self._mask, self._touched = covered(self.drawing.value, self.image), False
        return self._mask

    def _on_settled(self) -> None:
        """napari also redraws a layer that has not changed, as when a slider moves."""
        before = self._mask
        if before is None or not np.array_equal(before, self._covered()):
            self.edited.emit()

    def _on_chosen(self) -> None:
        if self.mode.value != WHOLE and self.drawing.value is None:
            self.draw()
        else:
            self._offer()
            self.edited.emit()

    def _on_layers(self) -> None:
        before = self.drawing.value
        self._offer()
        if self.mode.value != WHOLE and self.drawing.value is not before:
            self.edited.emit()
