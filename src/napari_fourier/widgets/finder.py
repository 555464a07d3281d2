"""The parts of Paint notches that paint for the user: the peak finder and the lattice."""

from pathlib import Path

import numpy as np

from ..files.tables import write_csv
from ..filtering.analysis.measure import Wave
from ..filtering.healing import Denoise, Lattice, Peak, find_peaks, fit_lattice, paint_peaks
from ..filtering.parameters import Array, Number
from ..viewer.lifetime import Scope
from ..viewer.marks import Markers
from ..viewer.painter import Painter
from ..viewer.spectrum import LiveSpectrum
from ..viewer.worker import Worker
from .fields import NumberField
from .parts import Box, Fold, Note, ask_path, button
from .table import fill, number_table

CAUTION = "A real lattice looks just like periodic noise, so look at Removed before you apply."
SPOT = Number(
    "The radius painted at each lattice point.",
    positive=True,
    high=1000,
    slider=(1, 30),
    suffix="bins",
    label="Spot radius",
)


class PeakFinder(Box):
    def __init__(self) -> None:
        self.find_button = button(
            "Find peaks", self.find, f"Paint every peak that stands out. {CAUTION}"
        )
        self.sensitivity = NumberField(
            "sensitivity", Denoise.parameters["sensitivity"], Denoise.sensitivity
        )
        self.note, self.table = Note(), number_table(126, "Choose a row to ring its peak.")
        self._found = Box(self.table, button("Export CSV…", self._ask_export, "Save this table."))
        super().__init__(self.find_button, self.sensitivity, self.note, self._found)
        self.peaks: list[Peak] = []
        self._painter: Painter | None = None
        self._markers: Markers | None = None
        #: What the last search painted, which the next one replaces.
        self._added: Array | None = None
        self._worker = Worker(self.note.complain)
        self._found.hide()
        self.sensitivity.edited.connect(self._on_sensitivity)
        self.table.native.itemSelectionChanged.connect(self._ring)

    def attach(self, painter: Painter, scope: Scope) -> None:
        self._painter, self._markers = painter, scope.own(Markers(painter.source, "chosen peak"))
        self._added, self.peaks, self._found.visible = None, [], False
        self.note.say()
        scope.own(self._worker)
        scope.listen(painter.source.changed, self._on_source)
        scope.forget(self, "_painter", "_markers")

    def find(self) -> None:
        if self._painter is None or (sensitivity := self.sensitivity.checked()) is None:
            return
        view = self._painter.source.view
        self.note.say("Looking for peaks…")
        self._worker.drop()
        self._worker.submit(lambda: find_peaks(view.grey(), sensitivity), self._on_found)

    def export(self, path: Path) -> None:
        try:
            write_csv(path, *self._measured())
        except ValueError as error:
            self.note.complain(error)
        else:
            self.note.say(f"Saved {path}.")

    def _ask_export(self) -> None:
        if path := ask_path(self, "Export the peaks", "CSV (*.csv)", "peaks.csv"):
            self.export(path)

    def _on_sensitivity(self) -> None:
        if self._added is not None:
            self.find()

    def _on_source(self) -> None:
        if self._worker.busy:
            self.find()
        self._tabulate()

    def _on_found(self, peaks: list[Peak]) -> None:
        assert self._painter is not None
        dabs = paint_peaks(peaks, self._painter.source.view.shape)
        self._added, self.peaks = self._painter.repaint(self._added, dabs), peaks
        self.table.native.clearSelection()
        self._tabulate()
        found = f"Painted {len(peaks)} peak{'s' * (len(peaks) > 1)}. {CAUTION}"
        self.note.say(
            found if peaks else "No peak stands out. Raise the sensitivity, or paint by hand."
        )

    def _tabulate(self) -> None:
        header, rows = self._measured()
        fill(self.table, header[:3], [values[:3] for values in rows])
        self._found.visible = bool(rows)

    def _measured(self) -> tuple[list[str], list[tuple[float, ...]]]:
        assert self._painter is not None
        view = self._painter.source.view
        header = [f"Period ({view.length})", "Angle (°)", "Amplitude"]
        header += [f"Frequency {axis} (cycles/{view.length})" for axis in "yx"]
        waves = [(Wave.at(peak.frequency, view.spacing), peak) for peak in self.peaks]
        return header, [
            (wave.period, wave.angle, peak.amplitude, *np.divide(peak.frequency, view.spacing))
            for wave, peak in waves
        ]

    def _ring(self) -> None:
        if self._markers is not None:
            rows = self.table.native.selectionModel().selectedRows()
            self._markers.point_at([self.peaks[index.row()].frequency for index in rows])


class LatticePicker(Fold):
    def __init__(self) -> None:
        about = Note(
            "Two peaks in different directions give the whole lattice. "
            "With Keep only, that is Bragg filtering."
        )
        self.pick_button = button(
            "Pick two peaks", self.pick, "Then click two peaks next to the centre."
        )
        self.radius, self.note = NumberField("radius", SPOT, 4), Note()
        super().__init__("Lattice", about, self.pick_button, self.radius, self.note)
        self._painter: Painter | None = None
        self._markers: Markers | None = None
        self._picks: list[Array] = []
        self._lattice: Lattice | None = None
        self._added: Array | None = None
        self._worker = Worker(self.note.complain)
        self.radius.edited.connect(self._paint)

    def attach(self, painter: Painter, scope: Scope) -> None:
        self._painter, self._markers = painter, scope.own(Markers(painter.source, "picked peak"))
        self._markers.clicked.connect(self._on_click)
        self._lattice = self._added = None
        self.note.say()
        scope.own(self._worker)
        scope.forget(self, "_painter", "_markers")

    def pick(self) -> None:
        if self._painter is not None and self._markers is not None:
            self._picks = []
            self._painter.layer.mode = "pan_zoom"
            self._markers.take_mouse()
            self.note.say("Click the first peak in the spectrum.")

    def _on_click(self, cycles: Array) -> None:
        assert self._painter is not None
        assert self._markers is not None
        self._picks.append(cycles)
        self._markers.point_at(self._picks if len(self._picks) < 2 else [])
        self.note.say(
            "Now click a second, in another direction." if len(self._picks) < 2 else "Fitting…"
        )
        if len(self._picks) == 2:
            view, (first, second) = self._painter.source.view, self._picks
            self._markers.take_mouse(False)
            self._worker.submit(lambda: fit_lattice(view.grey(), first, second), self._on_fitted)

    def _on_fitted(self, lattice: Lattice) -> None:
        assert self._painter is not None
        self._lattice, self._added = lattice, None
        self._paint()
        self._painter.hand_over_brush()

    def _paint(self) -> None:
        radius = self.radius.checked()
        if self._painter is None or self._lattice is None or radius is None:
            return
        spots = self._lattice.paint(self._painter.source.view.shape, radius)
        self._added = self._painter.repaint(self._added, spots)
        spectrum = self._painter.source.shared(LiveSpectrum)
        self.note.say("\n".join(map(spectrum.describe, self._lattice.basis)))
