"""The steps so far and the one being edited. Each can be reopened, switched off or deleted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from magicgui.widgets import CheckBox
from napari.layers import Image
from psygnal import Signal

from ...viewer.history import Entry
from ...viewer.working_image import WorkingImage
from ...viewer.workspace import Workspace
from ..controls.parts import Box, Note, row, small_button, tick_box, tip
from ..controls.scroller import Scroller
from ..forms.wording import words_for

#: In pixels: the list gives way down to about one step, and scrolls beyond about four.
LEAST, MOST = 44, 120
TICK_WIDTH = 22
NOT_APPLIED = "font-style: italic; color: #c98a1b"


class StepList(Box):
    """A view of the workspace. Layers that share their steps share their rows."""

    #: The user wants these layers to have these entries, and says what they did in these words.
    revised = Signal(object, object, str)
    #: The user wants to change these layers' step with this number.
    reopened = Signal(object, int)

    def __init__(
        self, workspace: Workspace, begin: Callable[[], object], undo: Callable[[], object]
    ) -> None:
        self._workspace, self.rows, self.pending_rows = workspace, Box(), Box()
        self.begin = small_button("+ Preview a step", begin, "Try these settings as one more step.")
        self.undo = small_button("Undo step", undo, "")
        self.redo = small_button("Redo step", workspace.redo, "")
        super().__init__(row(Note("Steps"), self.begin, self.undo, self.redo))
        self._all_rows = Box(self.rows, self.pending_rows)
        self._scroller = Scroller(self._all_rows, LEAST, MOST)
        self.native.layout().addWidget(self._scroller)
        #: Whether the panel has settings that could become a step.
        self.can_begin = False
        self.hide()

    def list_steps(self, image: WorkingImage | None) -> None:
        _empty(self.rows)
        if image is not None and image.entries is not None:
            self._add_rows(image.layers, image.entries, "")
        elif image is not None:
            for layer, history in zip(image.layers, image.histories, strict=True):
                self._add_rows([layer], history.entries, f"{image.channel_name(history)}: ")

    def refresh(self) -> None:
        """Rows are kept while they can be, since this follows every move of a slider."""
        workspace, image = self._workspace, self._workspace.image
        pending = workspace.pending if image else None
        words = [words_for(entry) for entry in pending.entries] if pending else []
        on = pending is not None and pending.on
        if image and image.editing is not None:
            changed, words = "; ".join(words) or "Nothing", []
            _fill(self.rows[image.editing], f"{image.editing + 1}. {changed}", on)
        elif image and image.entries is not None:
            words = [f"{n}. {x}" for n, x in enumerate(words, len(image.entries) + 1)]
        if len(self.pending_rows) != len(words):
            _empty(self.pending_rows)
            self.pending_rows.extend(self._pending_row("×", "Dismiss this step.") for _ in words)
        for line, text in zip(self.pending_rows, words, strict=True):
            _fill(line, text, on)
        moves = workspace.done.top(workspace.viewer), workspace.undone.top(workspace.viewer)
        for control, move in zip((self.undo, self.redo), moves, strict=True):
            control.tooltip = tip(f"{control.text.split()[0]} {move.words}.") if move else ""
            control.visible = move is not None
        self.begin.visible = can_begin = self.can_begin and pending is None
        listed = bool(len(self.rows) or words)
        self._scroller.setVisible(listed)
        self.visible = image is not None and (listed or can_begin or any(moves))

    def _add_rows(self, layers: list[Image], entries: tuple[Entry, ...], channel: str) -> None:
        for number, entry in enumerate(entries):
            if number == self._workspace.editing:
                self.rows.append(self._pending_row("Revert", "Leave this step as it was."))
                continue
            earlier, later, step = entries[:number], entries[number + 1 :], f"step {number + 1}"
            switched = (*earlier, replace(entry, on=not entry.on), *later)
            switch = partial(self.revised.emit, layers, switched, f"switching {step}")
            delete = partial(self.revised.emit, layers, (*earlier, *later), f"deleting {step}")
            on = _tick(entry.on, "Switch this step off or on. The result follows.")
            on.changed.connect(lambda _, switch=switch: switch())
            words = Note(f"{channel}{number + 1}. {words_for(entry)}")
            words.enabled = entry.on
            reopen = partial(self.reopened.emit, layers, number)
            edit = small_button("Edit", reopen, "Reopen this step, and change it.")
            self.rows.append(row(on, words, edit, small_button("×", delete, "Delete this step.")))

    def _pending_row(self, dismiss: str, tooltip: str) -> Box:
        on, words = _tick(True, "Show or hide the preview of this step."), Note(" ")
        on.changed.connect(self._workspace.switch_pending)
        words.native.setStyleSheet(NOT_APPLIED)
        return row(on, words, small_button(dismiss, self._workspace.dismiss, tooltip))


def _tick(on: bool, tooltip: str) -> CheckBox:
    tick = tick_box("", on, tooltip)
    tick.native.setFixedWidth(TICK_WIDTH)
    return tick


def _fill(line: Box, words: str, on: bool) -> None:
    tick, note, _ = line
    note.value = f"{words} (not applied)"
    with tick.changed.blocked():
        tick.value = on


def _empty(rows: Box) -> None:
    for old in list(rows):
        rows.remove(old)
        old.native.deleteLater()
