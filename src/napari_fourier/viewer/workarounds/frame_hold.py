"""Let a quick preview finish before the window is redrawn.

napari 0.9's window keeps Python's interpreter lock while it repaints, which stalls the preview.
A stroke would be drawn, its result would wait for that, and then the window would be drawn again.
Putting off the first repaint shows both in one frame, and sooner.
"""

from contextlib import suppress
from weakref import ref

from qtpy.QtCore import QCoreApplication, QEvent, QObject

from ..lifetime import Later

#: The longest that a repaint is put off, in milliseconds: two frames of a usual screen.
LONGEST = 33


class FrameHold(QObject):
    """An event filter for the window."""

    def __init__(self) -> None:
        super().__init__()
        self._holding = False
        #: The window whose repaint was put off. It asks for no other until it gets that one.
        #: A strong reference could be a closed window's last, and dropping it would destroy the
        #: window in the middle of its own event.
        self._owed: ref[QObject] | None = None
        self._deadline = Later(self.release, LONGEST)

    def hold(self) -> None:
        """Put off repaints until `release`. No frame is put off twice."""
        if not self._holding and self._owed is None:
            self._holding = True
            self._deadline.start()

    def release(self) -> None:
        self._deadline.stop()
        held, self._holding = self._holding, False
        if held and self._owed is not None and (window := self._owed()) is not None:
            with suppress(RuntimeError):  # the window has been deleted
                QCoreApplication.postEvent(window, QEvent(QEvent.Type.UpdateRequest))

    close = release

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if watched is None or event is None or event.type() != QEvent.Type.UpdateRequest:
            return False
        self._owed = ref(watched) if self._holding else None
        return self._holding
