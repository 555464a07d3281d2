"""Notch pairs, placed with the mouse or typed into a table."""

import math
from typing import Any

import numpy as np
from qtpy.QtWidgets import QTableWidgetItem

from ...filtering.analysis.measure import Wave
from ...filtering.healing import Peak, find_peaks, refine_peak
from ...filtering.parameters import Array, Bandwidth, Centers, Number
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.working_image import WorkingImage
from ..controls.parsing import parse_number
from ..controls.parts import Note, button, holding, row
from ..controls.table import Table, plain_angle
from .fields import Field
from .number_field import NumberField
from .shown_units import Units

RADIUS = Bandwidth(
    "How far the chosen notch, and the next one, reaches to either side.", start=0.01, start_bins=5
)
#: Where a notch that is to be typed starts, in cycles per pixel.
SOMEWHERE = 0.25, 0.25


class NotchField(Field):
    """It holds both `centers` and `radius`."""

    def __init__(self, name: str, parameter: Centers, value: object) -> None:
        self._problem = ""
        self._spectrum: LiveSpectrum | None = None
        #: One row per pair: its row frequency, column frequency and radius, as the step has them.
        self.notches = np.empty((0, 3))
        self.table = Table("Double-click a cell to type its value.")
        self.radius = NumberField("radius", RADIUS, None)
        buttons = row(
            button("Add strongest", self.add_strongest, "Notch the tallest peak that has none."),
            button("Add row", lambda: self.add(SOMEWHERE), "Add a notch, to type its place."),
            button("Remove", self.remove_chosen, "Remove the chosen notch."),
        )
        hint = Note("Click a peak in the spectrum to notch it. Drag a circle to move it.")
        super().__init__(name, parameter, hint, holding(self.table), buttons, self.radius)
        self.table.itemChanged.connect(self._on_typed)
        self.table.itemSelectionChanged.connect(self._on_chosen)
        self.table.deleted.connect(lambda _: self.remove_chosen())
        self.radius.edited.connect(self._on_radius)
        self.radius.centre = self._centre

    @property
    def current(self) -> int | None:
        """The chosen notch, or else the last."""
        chosen, count = self.table.chosen, len(self.notches)
        return chosen if chosen is not None and chosen < count else count - 1 if count else None

    def read(self) -> dict[str, Any]:
        if self._problem:
            raise ValueError(self._problem)
        self.radius.read()
        return {self.name: self.notches[:, :2], "radius": self.notches[:, 2]}

    def load(self, values: dict[str, Any]) -> None:
        centres = np.reshape(values[self.name], (-1, 2))
        self.notches = np.column_stack([centres, np.broadcast_to(values["radius"], len(centres))])
        self._show()

    def attach(self, image: WorkingImage, spectrum: LiveSpectrum | None) -> None:
        super().attach(image, spectrum)
        self._spectrum = spectrum
        image.forget(self, "_spectrum")
        if spectrum is not None:
            spectrum.marks.clicked.connect(lambda at: self._on_click(at, spectrum.snap_bins))
            spectrum.marks.moved.connect(self._on_moved)
        self._show()

    def suggest(self) -> None:
        if not len(self.notches):
            self.radius.suggest()

    def rescale(self, units: Units) -> None:
        if units.name != self.units.name:
            self.notches *= _scale(units) / _scale(self.units)
        self.units = units
        self.radius.rescale(units)
        self._show()

    def add(self, cycles: tuple[float, float]) -> None:
        notch = [*np.multiply(cycles, self.units.frame.scale), self.radius.number]
        self.notches = np.vstack([self.notches, notch])
        self._changed(len(self.notches) - 1)

    def remove_chosen(self) -> None:
        if self.current is not None:
            self.notches = np.delete(self.notches, self.current, 0)
            self._changed()

    def add_strongest(self) -> None:
        def add(peaks: list[Peak]) -> None:
            for peak in peaks:
                at = np.multiply(peak.frequency, self.units.frame.scale)
                gaps = [np.hypot(*(self.notches[:, :2] - sign * at).T) for sign in (1, -1)]
                if not (np.minimum(*gaps) < self.notches[:, 2]).any():
                    return self.add(peak.frequency)
            return self.note.say("No further peak stands out. Click the spectrum to place one.")

        self.measure(lambda grey: find_peaks(grey, unsure=True), add)

    def _on_click(self, cycles: Array, reach: float) -> None:
        def add(peak: Peak) -> None:
            self.add(peak.frequency if peak.significant else (cycles[0], cycles[1]))

        self.measure(lambda grey: refine_peak(grey, cycles, reach), add)

    def _on_moved(self, number: int, cycles: Array) -> None:
        self.notches[number, :2] = cycles * self.units.frame.scale
        self._changed(number)

    def _on_typed(self, item: QTableWidgetItem) -> None:
        number, column = item.row(), item.column()
        notch = self.notches[number]
        cells = self._cells(notch)
        positive = column == 2 or (column == 0 and self.units.period)
        try:
            cells[column] = Number("", positive=positive).check("It", parse_number(item.text()))
        except ValueError as error:
            self._problem = f"Notch {number + 1}: {error}"
            self.edited.emit()
            return
        if column == 2:
            notch[2] = self.units.stored(RADIUS, cells[2], _distance(notch))
        elif self.units.period:
            angle = math.radians(cells[1])
            notch[:2] = -math.sin(angle) / cells[0], math.cos(angle) / cells[0]
        else:
            notch[:2] = cells[:2]
        self._changed(number)

    def _on_radius(self) -> None:
        if self.current is not None:
            self.notches[self.current, 2] = self.radius.number
            self._tabulate()
        self.edited.emit()

    def _on_chosen(self) -> None:
        self.radius.visible = self.current is not None
        if self.current is not None:
            self.radius.set(self.notches[self.current, 2])
        self._mark()

    def _changed(self, chosen: int | None = None) -> None:
        self._show()
        if chosen is not None:
            self.table.selectRow(chosen)
        self.edited.emit()

    def _centre(self) -> float | None:
        return None if self.current is None else _distance(self.notches[self.current])

    def _cells(self, notch: Array) -> list[float]:
        if not self.units.period:
            return list(notch)
        wave = Wave.at(notch[:2])
        radius = self.units.shown(RADIUS, notch[2], wave.frequency)
        return [wave.period, plain_angle(wave.angle), radius]

    def _show(self) -> None:
        self._tabulate()
        self._on_chosen()

    def _tabulate(self) -> None:
        length, frequency, self._problem = self.units.length, self.units.frequency, ""
        header = [f"Period ({length})", "Angle (°)", f"Radius ({length})"]
        if not self.units.period:
            header = [f"{name} ({frequency})" for name in ("y", "x", "Radius")]
        self.table.fill(header, [self._cells(notch) for notch in self.notches], editable=3)
        self._mark()

    def _mark(self) -> None:
        if self._spectrum is not None:
            cycles = self.notches / _scale(self.units)
            marks = self._spectrum.marks
            marks.circles("notch handles", cycles[:, :2], self.current, radii=cycles[:, 2])


def _scale(units: Units) -> Array:
    """What one cycle per pixel is worth in each of a notch's three numbers."""
    return np.array(units.frame.scale)[[0, 1, 1]]


def _distance(notch: Array) -> float:
    """From zero frequency, and kept above 0 so that it has a period."""
    return max(math.hypot(*notch[:2]), 1e-9)
