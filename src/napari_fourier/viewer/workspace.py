"""A viewer's one workspace: which image is being worked on, and which panel is working on it."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import ClassVar, Protocol

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from .canvas.framing import Framing
from .canvas.stacking import hide_other_images, restack
from .choosing import chosen_layers
from .computing.snapshot import Snapshot
from .history import History, Original
from .lifetime import Scope
from .roles import finest, images, is_helper, notes, select
from .workarounds.false_warnings import units_told_once
from .workarounds.world_units import world_units
from .working_image import WorkingImage, obstacle

#: A layer's events that can change the plane, or where it lies.
_LAYER_EVENTS = "data", "set_data", "scale", "translate", "rotate", "shear", "affine", "units"


class Editor(Protocol):
    """A panel, as the workspace sees it."""

    def take_up(self, image: WorkingImage | None) -> None:
        """Begin work on an image, or go idle."""

    def list_layers(self) -> None:
        """The viewer's layers or their names may have changed."""


class Workspace(Scope):
    """Only the editor in front has the image, so no two can disagree or cover each other."""

    open: ClassVar[dict[int, "Workspace"]] = {}

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer = viewer
        self.editors: list[Editor] = []
        self.front: Editor | None = None
        self.image: WorkingImage | None = None
        #: The working layers, and the selected ones that could not go with them.
        self.layers: list[Image] = []
        self.left_out: list[Image] = []
        #: The steps of the last result that was worked on, to be used on another image.
        self.last_history: History | None = None
        self._editing: int | None = None
        self._made_for: object = None
        self._soon = self.later(self.sync)
        self.framing = self.own(Framing(viewer, self._soon.start))
        layers, dims = viewer.layers.events, viewer.dims.events
        for emitter in (
            *(layers.inserted, layers.removed, layers.reordered, layers.renamed),
            *(dims.point, dims.order, dims.ndisplay, dims.units),
            viewer.layers.selection.events.changed,
            viewer.canvas.grid.events.enabled,
        ):
            self.listen(emitter, self._soon.start)

    @classmethod
    def join(cls, viewer: ViewerModel, editor: Editor) -> "Workspace":
        """The viewer's workspace, which lasts until its last editor leaves."""
        if id(viewer) not in cls.open:
            cls.open[id(viewer)] = cls(viewer)
        workspace = cls.open[id(viewer)]
        workspace.editors.append(editor)
        return workspace

    def previews(self, data: object) -> bool:
        """Whether the canvas shows these pixels with a step that has not been applied."""
        pending = any(notes(layer).get("pending") for layer in self.viewer.layers)
        return pending and any(layer.data is data for layer in self.layers)

    def leave(self, editor: Editor) -> None:
        self.withdraw(editor)
        self.editors = [other for other in self.editors if other is not editor]
        if not self.editors:
            self.layers, self.left_out, self.last_history = [], [], None
            self.open.pop(id(self.viewer)).close()

    def bring_forward(self, editor: Editor, editing: int | None = None) -> None:
        """Hand the image to an editor, to add a step or to change the one numbered `editing`."""
        if editor is not self.front or editing != self._editing:
            self._choose()
            with self.rearranging():
                self.front, self._editing = editor, editing

    def withdraw(self, editor: Editor) -> None:
        if editor is self.front:
            abandoned = self.image is not None and self.image.abandoned
            self._put_down()
            self.front = self._editing = None
            if not abandoned:
                self.framing.give_back()

    def work_on(self, layers: list[Image]) -> None:
        with self.rearranging():
            self.layers, self._editing = layers, None
            select(self.viewer, layers)

    def redraw(self) -> None:
        """Have the editor in front begin afresh, since it now wants other helper layers."""
        self._put_down()
        self.sync()

    @contextmanager
    def rearranging(self) -> Iterator[None]:
        """Take the helper layers off the canvas while the user's own are changed."""
        self._put_down()
        try:
            yield
        finally:
            self.sync()

    def sync(self) -> None:
        """Catch up with the viewer now, rather than when the event loop next turns."""
        if self.closed or self.front is None:
            return
        for layer in images(self.viewer):
            Original.of(layer).mark(layer)
        self._choose()
        if self._situation() != self._made_for:
            selected = list(filter(is_helper, self.viewer.layers.selection))
            self._put_down()
            self._take_up()
            # The same image's painting has come back, and the brush with it.
            select(self.viewer, [layer for layer in selected if layer in self.viewer.layers])
        elif self.image is not None:
            self.image.refresh()
        if self.image is not None:
            restack(self.image)
        self.front.list_layers()

    def _choose(self) -> None:
        layers, self.left_out = chosen_layers(self.viewer, self.layers)
        if layers != self.layers:
            self.layers, self._editing = layers, None

    def _situation(self) -> object:
        """All that a `WorkingImage` takes to be fixed."""
        if not self.layers:
            return ()
        viewer, lead = self.viewer, self.layers[0]
        snapshot = Snapshot.of(viewer, lead)
        return (
            [(layer.unique_id, History.of(layer).fingerprint) for layer in self.layers],
            (finest(lead).shape, snapshot.pixel, world_units(viewer, lead)),
            tuple(lead.data_to_world(np.arange(lead.ndim) + 1.0)),
            lead.extent.world.tobytes(),
            (viewer.dims.displayed, viewer.dims.ndim, obstacle(viewer, lead)),
            (self._editing, self.framing.beside(lead, snapshot.axes)),
        )

    def _take_up(self) -> None:
        assert self.front is not None
        if self.layers:
            lead = self.layers[0]
            if self._editing is not None and self._editing >= len(History.of(lead).entries):
                self._editing = None  # the result was altered, and its steps are gone
            beside = self.framing.beside(lead, Snapshot.of(self.viewer, lead).axes)
            self.image = image = WorkingImage(self.viewer, self.layers, self._editing, beside)
            for layer in self.layers:
                for name in _LAYER_EVENTS:
                    image.listen(getattr(layer.events, name), self._soon.start)
            hide_other_images(image)
            if image.histories[0].entries:
                self.last_history = image.histories[0]
        self.front.take_up(self.image)
        self._made_for = self._situation()
        if self.image is not None:
            self.framing.show(self.image)

    def _put_down(self) -> None:
        image, self.image, self._made_for = self.image, None, None
        if image is None:
            return
        selected = list(self.viewer.layers.selection)
        # napari collects garbage after each removal, or once after a batch.
        removes = not image.abandoned and any(map(is_helper, self.viewer.layers))
        batch = self.viewer.layers.batched_update() if removes else nullcontext()
        with units_told_once(self.viewer), batch:
            image.close()
        if self.front is not None:
            self.front.take_up(None)
        if not image.abandoned and not any(map(image.has, selected)):
            select(self.viewer, [layer for layer in self.layers if image.has(layer)])
