"""Keep controls from taking a turn of the wheel, or a key, that was not meant for them."""

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QKeyEvent
from qtpy.QtWidgets import QAbstractSpinBox, QComboBox, QLineEdit, QSlider, QTableView, QWidget

FLIP_KEY = "T"
#: The property that marks a text field as one for numbers, where that key means nothing.
NUMERIC = "numeric"
_TURNED_BY_WHEEL = QComboBox, QAbstractSpinBox, QSlider


class Manners(QObject):
    """An event that is ignored here goes on to the parents: the scroll area, and then napari."""

    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)  # type: ignore[arg-type]
        for control in panel.findChildren(QWidget):
            numeric = isinstance(control, QLineEdit) and control.property(NUMERIC)
            if isinstance(control, _TURNED_BY_WHEEL):
                control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # the wheel would give focus
            if numeric or isinstance(control, (*_TURNED_BY_WHEEL, QTableView)):
                control.installEventFilter(self)  # type: ignore[arg-type]

    def eventFilter(self, control: QObject | None, event: QEvent | None) -> bool:
        if event is None or not isinstance(control, QWidget):
            return False
        turned = event.type() == QEvent.Type.Wheel and isinstance(control, _TURNED_BY_WHEEL)
        pressed = isinstance(event, QKeyEvent) and event.text().upper() == FLIP_KEY
        if pressed or (turned and not control.hasFocus()):
            event.ignore()
            return True
        return False
