"""A viewer's one workspace: the working image, the step being edited, and the panel in front."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import ClassVar

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal

from .canvas.framing import Framing
from .canvas.new_layers import put_new_layers_on
from .canvas.stacking import hide_other_images, restack
from .computing.snapshot import Snapshot
from .disk.headers import header_of
from .history import Entry, History, Original, Pending
from .lifetime import Scope
from .roles import finest, images, is_helper, notes, select
from .undo import Move, Moves, Version
from .workarounds.false_warnings import units_told_once
from .workarounds.world_units import world_units
from .workarounds.writer_order import put_our_writer_first
from .working_image import WorkingImage, chosen_layers, obstacle

#: A layer's events that can change the plane, or where it lies.
_LAYER_EVENTS = "data", "set_data", "scale", "translate", "rotate", "shear", "affine", "units"


class Editor:
    """A panel, as the workspace sees it."""

    title: ClassVar[str]

    def take_up(self, image: WorkingImage | None) -> None:
        """Begin work on an image, or go idle."""

    def list_layers(self) -> None:
        """The viewer's layers or their names may have changed."""


class Workspace(Scope):
    """Only the editor in front has the image, so no two can disagree or cover each other."""

    open: ClassVar[dict[int, "Workspace"]] = {}

    #: `pending` began, changed or ended, while the image stayed.
    pending_changed = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer = viewer
        self.editors: list[Editor] = []
        self.front: Editor | None = None
        self.image: WorkingImage | None = None
        #: The working layers, and the selected ones that could not go with them.
        self.layers: list[Image] = []
        self.left_out: list[Image] = []
        #: The step that is being edited. With none, the canvas shows the working image as it is.
        self.pending: Pending | None = None
        #: A pending step that was just left with the user's work in it, until a panel says so.
        self.left_behind: Pending | None = None
        #: The last results that were worked on, whose steps may be used on another image.
        self.last_histories: list[History] = []
        self.done, self.undone = Moves(), Moves()
        put_our_writer_first()
        self._made_for: object = None
        self._subject, self._subject_is = Scope(), object()
        layers, dims = viewer.layers.events, viewer.dims.events
        events = [layers.inserted, layers.removed, layers.reordered, layers.renamed]
        events += [dims.point, dims.order, dims.ndisplay, dims.units]
        events += [viewer.layers.selection.events.changed, viewer.canvas.grid.events.enabled]
        self._soon = self.later(self.sync, on=events)
        self.framing = self.own(Framing(viewer, self._soon.start))

    # The panels.

    @classmethod
    def join(cls, viewer: ViewerModel, editor: Editor) -> "Workspace":
        """The viewer's workspace, which lasts until its last editor leaves."""
        if id(viewer) not in cls.open:
            cls.open[id(viewer)] = cls(viewer)
        workspace = cls.open[id(viewer)]
        workspace.editors.append(editor)
        return workspace

    def leave(self, editor: Editor) -> None:
        self.withdraw(editor)
        self.editors = [other for other in self.editors if other is not editor]
        if not self.editors:
            self.layers, self.left_out, self.last_histories = [], [], []
            self.done, self.undone = Moves(), Moves()
            self.open.pop(id(self.viewer)).close()

    def bring_forward(self, editor: Editor, editing: int | None = None) -> None:
        """Hand the image to an editor, perhaps to change the step numbered `editing`."""
        self._choose()
        with self.rearranging():
            self._leave_pending()
            self.front = editor
            self.pending = None if editing is None else Pending(editor.title, replaces=editing)

    def withdraw(self, editor: Editor) -> None:
        if editor is self.front:
            abandoned = self.image is not None and self.image.abandoned
            self._put_down()
            self._leave_pending()
            self._turn_to(None)
            self.front = None
            if not abandoned:
                self.framing.give_back()

    # The pending step.

    @property
    def editing(self) -> int | None:
        return self.pending.replaces if self.pending else None

    def begin(self) -> None:
        if self.pending is None and self.front is not None:
            self.pending = Pending(self.front.title)

    def propose(self, entries: Iterable[Entry], by_hand: bool = False) -> None:
        """Give the pending step, if there is one, other settings. `by_hand` switches it on."""
        if self.pending is not None:
            self.pending.entries = tuple(entries)
            if by_hand:
                self.pending.touched = self.pending.on = True
        self.pending_changed.emit()

    def switch_pending(self, on: bool) -> None:
        if self.pending is not None:
            self.pending.on = on
        self.pending_changed.emit()

    def dismiss(self) -> None:
        self._leave_pending()
        self.sync()
        self.pending_changed.emit()

    def end_pending(self, applied: bool) -> None:
        """The steps are about to change. Only a step that goes on the end can outlast that."""
        if applied:
            self.pending = None
        elif self.editing is not None:
            self._leave_pending()

    def previews(self, data: object) -> bool:
        """Whether the canvas has these pixels under a preview of something else."""
        previews = (x for x in self.viewer.layers if is_helper(x) and notes(x)["role"] == "result")
        return any(x.visible for x in previews) and any(layer.data is data for layer in self.layers)

    # Undo.

    def make(self, move: Move) -> None:
        """Change the working layers, so that undo can take it back."""
        self.undone.clear()
        self._make(move, self.done)

    def undo(self) -> Move | None:
        """If the move brings a pending step back, its panel has still to take that up."""
        return self._take_back(self.done, self.undone)

    def redo(self) -> Move | None:
        return self._take_back(self.undone, self.done)

    def _take_back(self, moves: Moves, opposite: Moves) -> Move | None:
        if (move := moves.top(self.viewer)) is not None:
            self.pending = None
            self._make(moves.pop(), opposite)
        return move

    def _make(self, move: Move, opposite: Moves) -> None:
        with self.rearranging():
            for old, new in move.swaps:
                if new is not old:
                    new.succeed(old, self.viewer)
            if move.pending is None:
                opposite.push(move.reversed())
            self.work_on([new.layer for _, new in move.swaps])

    def _leave_pending(self) -> None:
        """End the pending step. If the user has worked on it, undo brings it back."""
        pending, self.pending = self.pending, None
        present = bool(self.layers) and all(layer in self.viewer.layers for layer in self.layers)
        if pending is not None and pending.touched and pending.entries and present:
            self.left_behind = pending
            same = [(version, version) for version in map(Version.of, self.layers)]
            self.done.push(Move("leaving a step unapplied", same, pending))

    # The working image.

    def work_on(self, layers: list[Image]) -> None:
        with self.rearranging():
            self._move_to(layers)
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
        self.done.keep_those_in(self.viewer)
        if self._situation() != self._made_for:
            selected = list(filter(is_helper, self.viewer.layers.selection))
            self._put_down()
            self._take_up(self.front)
            # The same image's painting has come back, and the brush with it.
            select(self.viewer, [layer for layer in selected if layer in self.viewer.layers])
        elif self.image is not None:
            self.image.refresh()
        if self.image is not None:
            restack(self.image)
        self.front.list_layers()

    def _choose(self) -> None:
        layers, self.left_out = chosen_layers(self.viewer, self.layers)
        self._move_to(layers)

    def _move_to(self, layers: list[Image]) -> None:
        """A step can be tried on one unfiltered image after another. A result shows as it is."""
        if set(layers) != set(self.layers):
            present = [layer for layer in self.layers if layer in self.viewer.layers]
            if self.editing is not None or any(map(_is_result, present + layers)):
                self._leave_pending()
        self.layers = layers

    def _situation(self) -> tuple[object, bool, object]:
        """All that a `WorkingImage` takes to be fixed: its subject, `beside`, and its place."""
        if not self.layers:
            return None, False, None
        viewer, lead = self.viewer, self.layers[0]
        pixel = Snapshot.of(viewer, lead).pixel
        layers = [(layer.unique_id, History.of(layer).checksum) for layer in self.layers]
        subject = id(self.front), layers, finest(lead).shape, pixel.axes, self.editing
        place = (
            (pixel, world_units(viewer, lead), lead.extent.world.tobytes()),
            tuple(lead.data_to_world(np.arange(lead.ndim) + 1.0)),
            (viewer.dims.displayed, viewer.dims.ndim, obstacle(viewer, lead)),
        )
        return subject, self.framing.beside(lead, pixel.axes), place

    def _turn_to(self, subject: object) -> None:
        if subject != self._subject_is:
            self._subject.close()
            self._subject, self._subject_is = Scope(), subject

    def _take_up(self, front: Editor) -> None:
        steps = History.of(self.layers[0]).entries if self.layers else ()
        if self.editing is not None and self.editing >= len(steps):
            self.pending = None  # the result was altered, and its steps are gone
        subject, beside, _ = self._situation()
        self._turn_to(subject)
        if self.layers:
            image = WorkingImage(self.viewer, self.layers, self.editing, beside, self._subject)
            events = [layer.events[name] for layer in self.layers for name in _LAYER_EVENTS]
            image.listen(events, self._soon.start)
            hide_other_images(image)
            put_new_layers_on(image)
            if any(history.entries for history in image.histories):
                self.last_histories = image.histories
            self.image = image
            front.take_up(image)
            self.framing.show(image)
        self._made_for = self._situation()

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


def _is_result(layer: Image) -> bool:
    """Of steps that were applied here, or of those that its file records."""
    history = History.of(layer)
    return bool(history.entries or ((header := header_of(history.original)) and header.recipe))
