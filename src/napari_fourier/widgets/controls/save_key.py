"""Take Ctrl+S from napari when it would save a layer that the user never meant."""

from collections.abc import Callable

from qtpy.QtCore import QEvent, QObject
from qtpy.QtGui import QKeyEvent, QKeySequence


class SaveKey(QObject):
    """Calls `save` in napari's place whenever `wanted`."""

    def __init__(self, wanted: Callable[[], bool], save: Callable[[], object]) -> None:
        super().__init__()
        self._wanted, self._save = wanted, save

    def watch(self, window: QObject) -> None:
        window.installEventFilter(self)

    def eventFilter(self, window: QObject | None, event: QEvent | None) -> bool:
        # Qt sends this before it triggers a menu's shortcut, and does not if it is accepted.
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
            return False
        if not (event.matches(QKeySequence.StandardKey.Save) and self._wanted()):
            return False
        event.accept()
        self._save()
        return True
