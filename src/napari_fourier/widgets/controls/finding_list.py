"""Findings in their own words, each with a tick and perhaps a picture."""

from collections.abc import Sequence
from typing import Any

from qtpy.QtCore import QSignalBlocker, QSize, Qt, Signal
from qtpy.QtGui import QColor, QIcon, QImage, QMouseEvent, QPixmap, QResizeEvent
from qtpy.QtWidgets import QAbstractItemView, QTableWidgetItem

from ...filtering.findings import Finding
from ...filtering.parameters import Array
from ...viewer.computing.pixel_size import PixelSize
from .table import Table

GREY = QColor("#80868e")
#: In a table, napari's themes draw a small tick with no box. These look like its other boxes.
BOXES = """
QTableView::indicator { width: 16px; height: 16px; border: 1px solid gray; border-radius: 2px }
QTableView::indicator:checked { background: #4660c8; image: url("theme_dark:/check.svg") }
QTableView::item:selected { background: rgba(70, 96, 200, 90) }
"""
#: The boxes lie within this many pixels of the left side.
BOX_ROOM = 24
STATES = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


def words_for(finding: Finding, pixel: PixelSize) -> str:
    """As the shell and Python give it. Only a layer can have another unit along each axis."""
    words = str(finding.calibrated(pixel.spacing, pixel.unit))
    if pixel.mixed and finding.frequency and any(finding.frequency):
        words += f" It repeats every {pixel.periods_by_axis(finding.frequency)}."
    return words


class FindingList(Table):
    """It is as tall as its rows, up to `tallest` pixels."""

    #: The user has ticked or unticked this row.
    ticked = Signal(int, bool)

    def __init__(self, tooltip: str, tallest: int | None = None) -> None:
        super().__init__(tooltip)
        assert self._top is not None
        self._tallest = tallest
        self.setColumnCount(1)
        self.setWordWrap(True)
        self.setStyleSheet(BOXES)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self._top.setStretchLastSection(True)
        self._top.hide()
        self.itemChanged.connect(self._on_changed)

    def show_words(self, sentences: Sequence[str]) -> None:
        """Numbered from 1. Rows that were there keep their ticks and pictures."""
        with QSignalBlocker(self):
            self.setRowCount(len(sentences))
            for number, words in enumerate(sentences):
                self.cell(number, 0).setText(f"{number + 1}. {words}")
        self.setVisible(bool(sentences))
        self._fit()

    def show_ticks(self, ticks: Sequence[bool]) -> None:
        with QSignalBlocker(self):
            for number, tick in enumerate(ticks):
                self.cell(number, 0).setCheckState(STATES[tick])

    def show_faint(self, faint: Sequence[bool]) -> None:
        with QSignalBlocker(self):
            for number, grey in enumerate(faint):
                self.cell(number, 0).setData(Qt.ItemDataRole.ForegroundRole, GREY if grey else None)

    def show_picture(self, number: int, greys: Array) -> None:
        height, width = greys.shape
        pixels: Any = greys.tobytes()
        picture: QPixmap = QPixmap.fromImage(
            QImage(pixels, width, height, width, QImage.Format.Format_Grayscale8)
        )
        icon = QIcon(picture)
        icon.addPixmap(picture, QIcon.Mode.Selected)  # else Qt would tint it
        self.setIconSize(QSize(width, height))
        with QSignalBlocker(self):
            self.cell(number, 0).setIcon(icon)
        self._fit()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        """A tall row's box is easy to miss, so the room above and below it counts too."""
        beside = event is not None and event.position().x() < BOX_ROOM
        item = self.itemAt(event.position().toPoint()) if event and beside else None
        if item is None:
            super().mouseReleaseEvent(event)
        else:
            item.setCheckState(STATES[item.checkState() != Qt.CheckState.Checked])

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self.resizeRowsToContents()
        height = sum(map(self.rowHeight, range(self.rowCount()))) + 2 * self.frameWidth()
        self.setFixedHeight(min(height, self._tallest or height))

    def _on_changed(self, item: QTableWidgetItem) -> None:
        self.ticked.emit(item.row(), item.checkState() == Qt.CheckState.Checked)
