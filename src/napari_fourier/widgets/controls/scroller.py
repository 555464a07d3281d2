"""A scroll area that takes only the height that its content needs."""

from qtpy.QtCore import QEvent, QSize, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy, QWidget

from .parts import Box


class Scroller(QScrollArea):
    def __init__(self, content: Box, least: int, most: int | None = None) -> None:
        """It gives way down to `least` pixels when room is short."""
        super().__init__()
        self._content: QWidget = content.native
        self._least, self._most = least, most
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.setWidget(self._content)
        content.native.layout().setAlignment(Qt.AlignmentFlag.AlignTop)

    def sizeHint(self) -> QSize:
        content = self._content
        wraps = content.hasHeightForWidth()
        height = content.heightForWidth(content.width()) if wraps else content.sizeHint().height()
        height = max(height, content.minimumSizeHint().height()) + 2 * self.frameWidth()
        return QSize(0, min(height, self._most or height))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, min(self._least, self.sizeHint().height()))

    def viewportEvent(self, event: QEvent | None) -> bool:
        if event is not None and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().viewportEvent(event)
