"""A close-up of the picture, before and after, with its own pan and zoom.

It is a plain raster of the visible crop. A second napari canvas would need a second OpenGL context.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtCore import QPointF, QRectF, QSize, Qt
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from qtpy.QtWidgets import QSizePolicy, QWidget

from ...filtering.parameters import Array
from ...viewer.computing.contrast import Limits, mixes
from ...viewer.overlays.marks import YELLOW
from ..controls.parts import tip

LEAST_HEIGHT = 130
MOST_ZOOM = 32
#: One notch of the wheel, in Qt's eighths of a degree. Each doubles or halves the zoom.
NOTCH = 120
#: A press this many pixels from the split takes hold of it.
GRAB = 10
LINE, SHADE = QColor(YELLOW), QColor(0, 0, 0, 150)
HELP = (
    "Drag to pan, and scroll to zoom. Drag the yellow line to move the split. "
    "Double-click for 1:1. A click on the image in the canvas brings that place here."
)


@dataclass
class Lens:
    """Where the close-up looks. All panels of a viewer share one."""

    #: As shares of the plane's height and width on screen.
    centre: Array = field(default_factory=lambda: np.full(2, 0.5))
    #: Screen pixels for each of the image's, if the user has chosen that for a plane of `shape`.
    zoom: float | None = None
    shape: tuple[int, ...] = ()
    #: The share of the width that shows the picture before.
    split: float = 0.5


@dataclass(frozen=True, eq=False)
class Sheet:
    """One channel's plane, and how to colour it."""

    pixels: Array
    limits: Limits
    #: It gives the colormap, gamma and blending.
    like: Image


def coloured(sheets: list[Sheet], rows: Array, columns: Array) -> Array:
    """These pixels of the channels, mixed as on the canvas, as 8-bit red, green and blue."""
    total = np.zeros((len(rows), len(columns), 3), np.float32)
    for sheet in sheets:
        (low, high), layer = sheet.limits, sheet.like
        values = sheet.pixels[np.ix_(rows, columns)].astype(np.float64)
        levels = np.nan_to_num((values - low) / (high - low)).clip(0, 1)
        levels = np.rint(255 * levels).astype(np.uint8)
        ramp = np.linspace(0, 1, 256) ** layer.gamma
        colours = ramp[levels[..., :3]] if layer.rgb else layer.colormap.map(ramp)[levels, :3]
        total = total + colours if mixes(layer) else colours
    return np.asarray(np.rint(255 * total.clip(0, 1)), np.uint8)


class CloseUp(QWidget):
    def __init__(self, lens: Lens) -> None:
        super().__init__()
        self.lens = lens
        self._before: list[Sheet] = []
        self._after: list[Sheet] = []
        self._captions = "", ""
        self._busy = False
        #: Where a pan last was, or None while the split is dragged.
        self._grip: QPointF | None = None
        self.setToolTip(tip(HELP))
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.MinimumExpanding)

    def sizeHint(self) -> QSize:
        return QSize(0, LEAST_HEIGHT)

    def compare(
        self, before: list[Sheet], after: list[Sheet], captions: tuple[str, str], transposed: bool
    ) -> None:
        if transposed:
            before, after = (
                [replace(sheet, pixels=sheet.pixels.swapaxes(0, 1)) for sheet in sheets]
                for sheets in (before, after)
            )
        self._before, self._after, self._captions = before, after, captions
        if after and (shape := after[0].pixels.shape[:2]) != self.lens.shape:
            self.lens.zoom, self.lens.shape = None, shape
        self.update()

    @property
    def zoom(self) -> float:
        """Until the user chooses, the least whole zoom at which the picture fills the close-up."""
        filling = np.ceil((self._size() / self.lens.shape).max())
        return self.lens.zoom or float(np.clip(filling, 1, MOST_ZOOM))

    def say_busy(self, busy: bool) -> None:
        if busy != self._busy:
            self._busy = busy
            self.update()

    def look_at(self, centre: Array) -> None:
        self.lens.centre = centre
        self.update()

    def raster(self) -> Array:
        """What is drawn, one element for each of the screen's own pixels."""
        size, (height, width) = self._size(), self.lens.shape
        # Whole steps from a whole pixel, so that at 1:1 none is doubled or skipped.
        top, left = np.floor(self._middle() - size / 2 / self.zoom)
        rows = np.floor(top + np.arange(size[0]) / self.zoom).astype(int)
        columns = np.floor(left + np.arange(size[1]) / self.zoom).astype(int)
        down, across = rows.clip(0, height - 1), columns.clip(0, width - 1)
        before, after = np.split(across, [math.ceil(self.lens.split * size[1])])
        halves = coloured(self._before, down, before), coloured(self._after, down, after)
        return np.where(np.outer(rows == down, columns == across)[..., None], np.hstack(halves), 0)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), Qt.GlobalColor.black)
        if not self._after:
            return
        pixels: Any = np.ascontiguousarray(self.raster())
        height, width = pixels.shape[:2]
        picture = QImage(pixels.data, width, height, 3 * width, QImage.Format.Format_RGB888)
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        painter.drawImage(0, 0, picture)
        x, zoom = self.lens.split * self.width(), self.zoom
        painter.setPen(LINE)
        painter.drawLine(QPointF(x, 0), QPointF(x, self.height()))
        painter.fillRect(QRectF(x - 2, self.height() / 2 - GRAB, 5, 2 * GRAB), LINE)
        sides = Qt.AlignmentFlag
        self._write(painter, self._captions[0], sides.AlignLeft | sides.AlignTop)
        after = "Working…" if self._busy else self._captions[1]
        self._write(painter, after, sides.AlignRight | sides.AlignTop)
        ratio = f"{zoom:.3g}:1" if zoom >= 1 else f"1:{1 / zoom:.3g}"
        self._write(painter, ratio, sides.AlignRight | sides.AlignBottom)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            self._grip = None if self._on_split(event) else event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None or not self._after:
            return
        if not event.buttons() & Qt.MouseButton.LeftButton:
            shapes = Qt.CursorShape
            self.setCursor(shapes.SplitHCursor if self._on_split(event) else shapes.OpenHandCursor)
        elif self._grip is None:
            self.lens.split = float(np.clip(event.position().x() / self.width(), 0, 1))
            self.update()
        else:
            moved, self._grip = event.position() - self._grip, event.position()
            self.look_at((self._middle() - self._in_image(moved)) / self.lens.shape)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.lens.zoom = 1.0
        self.update()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is None or not self._after:
            return
        offset = event.position() - QPointF(self.rect().center())
        under_pointer = self._middle() + self._in_image(offset)
        whole = min(1.0, 2 ** np.floor(np.log2((self._size() / self.lens.shape).min())))
        zoom = self.zoom * 2 ** (event.angleDelta().y() / NOTCH)
        self.lens.zoom = float(np.clip(zoom, whole, MOST_ZOOM))
        self.look_at((under_pointer - self._in_image(offset)) / self.lens.shape)

    def _size(self) -> Array:
        ratio = self.devicePixelRatioF()
        return np.array([round(ratio * self.height()), round(ratio * self.width())])

    def _middle(self) -> Array:
        """The pixel in the middle, held so that no room is wasted beyond the borders."""
        shape = np.array(self.lens.shape)
        margin = np.minimum(self._size() / self.zoom, shape) / 2
        return np.asarray(np.clip(self.lens.centre * shape, margin, shape - margin))

    def _in_image(self, step: QPointF) -> Array:
        factor = self.devicePixelRatioF() / self.zoom
        return np.array([factor * step.y(), factor * step.x()])

    def _on_split(self, event: QMouseEvent) -> bool:
        return abs(event.position().x() - self.lens.split * self.width()) <= GRAB

    def _write(self, painter: QPainter, text: str, corner: Qt.AlignmentFlag) -> None:
        box = painter.boundingRect(self.rect().adjusted(4, 2, -4, -2), corner, text)
        painter.fillRect(box.adjusted(-4, -2, 4, 2), SHADE)
        painter.setPen(Qt.GlobalColor.white)
        painter.drawText(box, corner, text)
