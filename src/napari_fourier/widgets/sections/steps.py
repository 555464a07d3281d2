"""The steps so far, each of which can be reopened, switched off or deleted."""

from dataclasses import replace
from functools import partial

from psygnal import Signal

from ...viewer.history import Entry
from ..controls.parts import Box, Note, row, small_button, tick_box
from ..controls.scroller import Scroller
from ..forms.wording import words_for

#: In pixels: the list gives way down to about one step, and scrolls beyond about four.
LEAST, MOST = 44, 120
TICK_WIDTH = 22


class StepList(Box):
    #: The user wants these entries in place of the present ones.
    revised = Signal(object)
    #: The user wants to change the step with this number.
    reopened = Signal(int)

    def __init__(self) -> None:
        self.title, self.rows = Note(), Box()
        super().__init__(self.title)
        self.native.layout().addWidget(Scroller(self.rows, LEAST, MOST))
        self._entries: tuple[Entry, ...] = ()
        self.hide()

    def show_entries(self, entries: tuple[Entry, ...] | None, editing: int | None = None) -> None:
        """`entries` is None for layers that do not share their steps."""
        self._entries = entries or ()
        self.title.say(
            "These layers have different steps. Select one to see them."
            if entries is None
            else "Steps so far"
        )
        for old in list(self.rows):
            self.rows.remove(old)
            old.native.deleteLater()
        self.rows.extend(self._row(n, x, n == editing) for n, x in enumerate(self._entries))
        self.visible = entries != ()

    def _row(self, number: int, entry: Entry, editing: bool) -> Box:
        on = tick_box("", entry.on, "Switch this step off or on. The result follows.")
        on.native.setFixedWidth(TICK_WIDTH)
        on.changed.connect(partial(self._switch, number))
        words = Note(f"{number + 1}. {words_for(entry)}")
        words.enabled = entry.on
        if editing:
            words.native.setStyleSheet("font-weight: bold")
        reopen = partial(self.reopened.emit, number)
        return row(
            on,
            words,
            small_button("Edit", reopen, "Reopen this step, and change it."),
            small_button("×", partial(self._delete, number), "Delete this step."),
        )

    def _switch(self, number: int, on: bool) -> None:
        entries = [*self._entries]
        entries[number] = replace(entries[number], on=on)
        self.revised.emit(entries)

    def _delete(self, number: int) -> None:
        self.revised.emit([*self._entries[:number], *self._entries[number + 1 :]])
