"""Ask before the window closes on work that has not been applied or saved."""

import numpy as np
from napari.viewer import Viewer
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QMainWindow, QMessageBox, QOpenGLWidget

from ..filtering.filters.painted import Painting
from ..viewer.history import History
from ..viewer.overlays.painter import painted_on
from ..viewer.roles import images
from ..viewer.workspace import Workspace

#: The question lists at most this many things.
MOST_LISTED = 8


class QuitGuard(QObject):
    """It stays for the life of the window, as results do. `viewer.close()` is never held up."""

    def __init__(self, viewer: Viewer, window: QMainWindow) -> None:
        super().__init__(window)  # type: ignore[arg-type]
        self._viewer, self._agreed = viewer, False
        window.installEventFilter(self)  # type: ignore[arg-type]

    def eventFilter(self, window: QObject | None, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.Close or self._agreed:
            return False
        assert isinstance(window, QMainWindow)
        canvas = window.findChild(QOpenGLWidget)
        by_program = canvas is None or not canvas.isVisible()  # which closes the canvas first
        if by_program or not (said := unfinished_work(self._viewer)):
            return False
        self._agreed = _ask(window, said)
        if self._agreed and not event.spontaneous():
            return False
        if self._agreed:  # closed from here, napari does not ask a second time
            QTimer.singleShot(0, window.close)
        event.ignore()
        return True


def unfinished_work(viewer: Viewer) -> list[str]:
    """A sentence for each painting that was not applied, and each result that was not saved."""
    histories = {layer: History.of(layer) for layer in images(viewer)}
    stages = (s for x in histories.values() for entry in x.entries for s in entry.recipe.stages)
    applied = [stage.step.mask for stage in stages if isinstance(stage.step, Painting)]
    said = [
        f"The paint on “{layer.name}” has not been applied."
        for layer in histories
        if any(not any(np.array_equal(mask, x) for x in applied) for mask in painted_on(layer))
    ]
    workspace = Workspace.open.get(id(viewer))
    pending = workspace.pending if workspace and histories else None
    if pending and pending.touched and pending.replaces is not None:
        said.append(f"The change to step {pending.replaces + 1} has not been applied.")
    return said + [
        f"“{layer.name}” has not been saved."
        for layer, history in histories.items()
        if history.recipe.stages and not history.saved
        if not any(_leads_to(history, other) for other in histories.values())
    ]


def _leads_to(history: History, other: History) -> bool:
    """Whether a result is only a stage on the way to another."""
    own, others = ([entry.recipe for entry in each.entries] for each in (history, other))
    same_start = other.original.key == history.original.key
    return same_start and len(others) > len(own) and others[: len(own)] == own


def _ask(window: QMainWindow, said: list[str]) -> bool:
    more = [f"And {len(said) - MOST_LISTED} more."] if len(said) > MOST_LISTED else []
    text = "\n".join([*said[:MOST_LISTED], *more])
    box = QMessageBox(QMessageBox.Icon.Warning, "Unsaved work", text, parent=window)
    box.setTextFormat(Qt.TextFormat.PlainText)
    close = box.addButton("Close anyway", QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton("Go back", QMessageBox.ButtonRole.RejectRole))
    box.exec()
    box.deleteLater()
    return bool(box.clickedButton() is close)
