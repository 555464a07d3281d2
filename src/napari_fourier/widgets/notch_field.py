"""Notch pairs, placed with the mouse or typed into a table."""

from typing import Any

import numpy as np
from qtpy.QtWidgets import QTableWidgetItem

from ..filtering.analysis.measure import Wave
from ..filtering.healing import Peak, find_peaks, refine_peak
from ..filtering.parameters import Array, Bandwidth, Centers, Number
from ..viewer.lifetime import Scope
from ..viewer.marks import Markers
from ..viewer.source import Source
from ..viewer.spectrum import LiveSpectrum
from ..viewer.worker import Worker
from .controls.parsing import parse_number
from .fields import Field, NumberField
from .parts import Note, button, row
from .scale import Scale
from .table import fill, number_table

RADIUS = Bandwidth("The radius of the chosen notch, and of the next one.", start=0.01, start_bins=5)


class NotchField(Field):
    """It holds both `centers` and `radius`, in the scale's units."""

    def __init__(self, name: str, parameter: Centers, value: object) -> None:
        self.scale = Scale()
        #: One row per pair: its row frequency, column frequency and radius.
        self.notches = np.empty((0, 3))
        self._source: Source | None = None
        self._markers: Markers | None = None
        self._problem = ""
        self.table = number_table(130, "Double-click a cell to type its value.")
        self.radius = NumberField("radius", RADIUS, None)
        buttons = row(
            button(
                "Add strongest", self.add_strongest, "Notch the tallest peak that has none yet."
            ),
            button("Add row", lambda: self.add((0.25, 0.25)), "Add a notch, to type its place."),
            button("Remove", self.remove_chosen, "Remove the chosen notch."),
        )
        hint = Note("Click a peak in the spectrum to notch it. Drag a circle to move it.")
        super().__init__(name, parameter, hint, self.table, buttons, self.radius)
        self._worker = Worker(self.note.complain)
        self._clicks: list[Array] = []
        self.table.native.itemChanged.connect(self._on_typed)
        self.table.native.itemSelectionChanged.connect(self._on_chosen)
        self.radius.edited.connect(self._on_radius)

    @property
    def chosen(self) -> int | None:
        rows = self.table.native.selectionModel().selectedRows()
        return rows[0].row() if rows and rows[0].row() < len(self.notches) else None

    def read(self) -> dict[str, Any]:
        if self._problem:
            raise ValueError(self._problem)
        self.radius.read()
        return {self.name: self.notches[:, :2], "radius": self.notches[:, 2]}

    def attach(self, source: Source, scope: Scope) -> None:
        self._source, self._markers = source, scope.own(Markers(source, "notch handles"))
        self.radius.attach(source, scope)
        self._markers.clicked.connect(self._on_click)
        self._markers.moved.connect(self._on_moved)
        scope.own(self._worker)
        scope.on_close(self._detach)
        self._show()

    def activate(self, active: bool) -> None:
        if self._markers is not None:
            self._markers.take_mouse(active)

    def rescale(self, scale: Scale, convert: bool = True) -> None:
        change = np.divide(scale.frame.scale, self.scale.frame.scale)
        self.notches *= change[[0, 1, 1]] if convert else 1
        self.scale = scale
        self.radius.rescale(scale, convert)
        self._show()

    def add(self, cycles: tuple[float, float]) -> None:
        notch = [*np.multiply(cycles, self.scale.frame.scale), self.radius.number]
        self.notches = np.vstack([self.notches, notch])
        self._changed(len(self.notches) - 1)

    def remove_chosen(self) -> None:
        if len(self.notches):
            self.notches = np.delete(self.notches, -1 if self.chosen is None else self.chosen, 0)
            self._changed()

    def add_strongest(self) -> None:
        def add(peaks: list[Peak]) -> None:
            for peak in peaks:
                at = np.multiply(peak.frequency, self.scale.frame.scale)
                gaps = [np.hypot(*(self.notches[:, :2] - sign * at).T) for sign in (1, -1)]
                if not (np.minimum(*gaps) < self.notches[:, 2]).any():
                    return self.add(peak.frequency)
            return self.note.say("No further peak stands out. Click the spectrum to place one.")

        if self._source is not None:
            view = self._source.view
            self._worker.submit(lambda: find_peaks(view.grey()), add)

    def _detach(self) -> None:
        self._source = self._markers = None
        self._clicks.clear()

    def _on_click(self, cycles: Array) -> None:
        assert self._source is not None
        view, reach = self._source.view, self._source.shared(LiveSpectrum).snap_bins
        self._clicks.append(cycles)
        clicks = list(self._clicks)  # a later job replaces a waiting one, so it covers them all

        def add(peaks: list[Peak]) -> None:
            for click, peak in zip(clicks, peaks, strict=True):
                if any(click is waiting for waiting in self._clicks):
                    self._clicks = [waiting for waiting in self._clicks if waiting is not click]
                    self.add(peak.frequency)

        self._worker.submit(lambda: [refine_peak(view.grey(), at, reach) for at in clicks], add)

    def _on_moved(self, number: int, cycles: Array) -> None:
        self.notches[number, :2] = cycles * self.scale.frame.scale
        self._changed(number)

    def _on_typed(self, item: QTableWidgetItem) -> None:
        name, parameter = ("The radius", RADIUS) if item.column() == 2 else ("It", Number(""))
        try:
            self.notches[item.row(), item.column()] = parameter.check(
                name, parse_number(item.text())
            )
        except ValueError as error:
            self._problem = f"Notch {item.row() + 1}: {error}"
            self.edited.emit()
        else:
            self._changed(item.row())

    def _on_radius(self) -> None:
        if self.chosen is not None:
            self.notches[self.chosen, 2] = self.radius.number
            self._show()
        self.edited.emit()

    def _on_chosen(self) -> None:
        if self.chosen is not None:
            self.radius.set(self.notches[self.chosen, 2])
        self._mark()

    def _changed(self, chosen: int | None = None) -> None:
        self._show()
        if chosen is not None:
            self.table.native.selectRow(chosen)
            self._on_chosen()
        self.edited.emit()

    def _show(self) -> None:
        frame, unit, self._problem = self.scale.frame, self.scale.frequency, ""
        header = [f"y\n{unit}", f"x\n{unit}", f"Radius\n{unit}", f"Period\n{self.scale.length}"]
        rows = [
            (*notch, Wave.at(notch[:2] / frame.scale, frame.pixel_size).period)
            for notch in self.notches
        ]
        fill(self.table, header, rows, editable=3)
        self._mark()

    def _mark(self) -> None:
        if self._markers is not None:
            cycles = self.notches / np.array(self.scale.frame.scale)[[0, 1, 1]]
            self._markers.show(cycles[:, :2], cycles[:, 2], self.chosen)
