"""Long work, with progress and Cancel."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from magicgui.widgets import ProgressBar, Widget
from psygnal import Signal

from ...filtering.plane import Progress
from ...viewer.lifetime import Scope
from ...viewer.worker import Worker
from .parts import Box, Note, button, row

T = TypeVar("T")


class Task(Box):
    """Buttons that give way to a progress bar and Cancel while their work runs."""

    #: The work began, or ended in any way.
    toggled = Signal()

    def __init__(self, life: Scope, message: Note, *buttons: Widget) -> None:
        self.message, self.running = message, False
        self._worker = life.own(Worker(self._fail))
        self.bar, self.buttons = ProgressBar(min=0, max=100), row(*buttons)
        cancel = button("Cancel", self.cancel, "Stop, and keep nothing half made.")
        self._progress = row(self.bar, cancel)
        super().__init__(self.buttons, self._progress)
        self._progress.hide()

    def run(self, job: Callable[[Progress], T], done: Callable[[T], object]) -> None:
        def finish(outcome: T) -> None:
            self._show(running=False)
            done(outcome)

        self.message.say()
        self.bar.native.setRange(0, 0)  # busy, until there is a share to show
        self._show(running=True)
        self._worker.drop()
        self._worker.submit(lambda: job(partial(self._worker.report, self._advance)), finish)

    def cancel(self) -> None:
        self._worker.drop()
        self._show(running=False)
        self.message.say("Cancelled.")

    def _advance(self, share: float) -> None:
        self.bar.native.setRange(0, 100)
        self.bar.native.setValue(round(100 * share))

    def _show(self, running: bool) -> None:
        self.running = self._progress.visible = running
        self.buttons.visible = not running
        self.toggled.emit()

    def _fail(self, error: Exception) -> None:
        self._show(running=False)
        self.message.complain(error)
