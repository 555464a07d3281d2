"""Peaks that were clicked in the spectrum: their spacings and angles."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...filtering.analysis.measure import Wave
from ...filtering.healing import Peak, refine_peak
from ...filtering.parameters import Array
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.pixel_size import PixelSize
from ...viewer.overlays.marks import Markers
from ...viewer.worker import Worker
from ...viewer.workspace import Workspace
from ..controls import dialogs
from ..controls.parts import Box, Note, button, holding, labelled, row, small_button
from ..controls.table import Table, plain_angle
from ..forms.number_field import number_entry
from .size_entry import set_pixel_size, typed_size, unit_menu

HINT = "Click peaks in the spectrum to measure them."
NOISE = "No peak there: it stands no higher than the noise round it."
#: Two clicks within this many bins found the same peak.
SAME_PEAK = 0.5


class Measurements(Box):
    def __init__(
        self, workspace: Workspace, keep_lattice: Callable[[Array, Array], object]
    ) -> None:
        """`keep_lattice` is given two frequencies, when the user asks for a Bragg filter."""
        self._workspace, self._keep_lattice = workspace, keep_lattice
        #: By the image that they were measured on, and its plane.
        self._by_image: dict[object, list[Peak]] = {}
        self.peaks: list[Peak] = []
        self._spectrum: LiveSpectrum | None = None
        self._markers: Markers | None = None
        self.note = Note(HINT)
        self.table = Table("The last two columns compare with peak 1. Delete removes a row.")
        self.known = number_entry("The true spacing of the chosen peak, or else of the first.")
        self.unit = unit_menu("nm")
        calibrate = small_button("Calibrate", self.calibrate, "Set the pixel size to match.")
        self._bragg = button(
            "Bragg-filter", self._ask_lattice, "Keep the lattice of peaks 1 and 2."
        )
        self._actions = Box(
            labelled("Known spacing", self.known, self.unit, calibrate),
            row(
                self._bragg,
                button("Export CSV…", self._ask_export, "Save this table."),
                button("Clear", self.clear_peaks, "Empty this table."),
            ),
        )
        super().__init__(self.note, holding(self.table), self._actions)
        self._worker = Worker(self.note.complain)
        self.table.itemSelectionChanged.connect(self._mark)
        self.table.deleted.connect(self._delete)

    def attach(self, spectrum: LiveSpectrum) -> None:
        image = spectrum.image
        key = image.histories[0].original.key, image.snapshot.axes
        self.peaks = self._by_image.setdefault(key, [])
        self._spectrum, self._markers = spectrum, Markers(spectrum, "measured peaks")
        self._markers.clicked.connect(self._measure)
        image.own(self._worker)
        image.on_close(self._detach)
        self.note.say(HINT)
        self._show()

    def calibrate(self) -> None:
        """Scale both axes alike, so that the chosen peak has the known spacing."""
        if self._spectrum is None or not self.peaks:
            return
        pixel, number = self._spectrum.image.snapshot.pixel, self.table.chosen or 0
        try:
            known = typed_size(self.known.value)
            if pixel.mixed:
                raise ValueError("This image's axes have different units. Type its pixel size.")
        except ValueError as error:
            self.note.complain(error)
            return
        factor = known / Wave.at(self.peaks[number].frequency, pixel.spacing).period
        height, width = (size * factor for size in pixel.spacing)
        set_pixel_size(self._workspace, height, width, self.unit.value)
        self.note.say(f"By peak {number + 1}, a pixel is {width:.5g} {self.unit.value} wide.")

    def clear_peaks(self) -> None:
        self.peaks.clear()
        self._show()

    def export(self, path: Path) -> None:
        dialogs.export(path, self._for_export(), self.note)

    def _ask_export(self) -> None:
        dialogs.ask_to_export(self, "spacings", self._for_export(), self.note)

    def _ask_lattice(self) -> None:
        self._keep_lattice(*(np.array(peak.frequency) for peak in self.peaks[:2]))

    def _detach(self) -> None:
        self._spectrum = self._markers = None

    def _measure(self, cycles: Array) -> None:
        assert self._spectrum is not None
        snapshot, reach = self._spectrum.image.snapshot, self._spectrum.snap_bins
        options = replace(self._spectrum.options, pooled=False)

        def job() -> Peak:
            plane = next(options.planes(snapshot))
            return refine_peak(
                plane, cycles, max(2, reach * max(plane.shape) / max(snapshot.shape))
            )

        self._worker.submit(job, self._add)

    def _add(self, peak: Peak) -> None:
        assert self._spectrum is not None
        self.note.say(HINT if peak.significant else NOISE)
        if not peak.significant:
            return
        shape = self._spectrum.image.snapshot.shape
        gaps = [np.hypot(*(np.subtract(x.frequency, peak.frequency) * shape)) for x in self.peaks]
        if min(gaps, default=math.inf) > SAME_PEAK:
            self.peaks.append(peak)
            self._show()
            self.table.scrollToBottom()

    def _delete(self, number: int) -> None:
        del self.peaks[number]
        self._show()

    def _show(self) -> None:
        header, rows = self._rows()
        self.table.fill([name.replace(" ", "\n", 1) for name in header], rows)
        self._actions.visible, self._bragg.enabled = bool(rows), len(rows) > 1
        self._mark()

    def _mark(self) -> None:
        if self._markers is not None:
            centres = [peak.frequency for peak in self.peaks]
            self._markers.show(centres, chosen=self.table.chosen, numbered=True)

    def _for_export(self) -> dialogs.Table:
        header, rows = self._rows()
        pairs = zip(rows, self.peaks, strict=True)
        return [*header, "Amplitude"], [[*cells, peak.amplitude] for cells, peak in pairs]

    def _rows(self) -> tuple[list[str], list[list[float | str]]]:
        assert self._spectrum is not None
        pixel = self._spectrum.image.snapshot.pixel
        numbered = list(enumerate(self.peaks, start=1))
        if pixel.mixed:
            rows = [[str(n), pixel.periods_by_axis(peak.frequency)] for n, peak in numbered]
            return ["Peak", "Period along each axis"], [[*cells] for cells in rows]
        header = ["Peak", f"Spacing ({pixel.length})", "Angle (°)", "Angle to 1 (°)", "Ratio to 1"]
        return header, [[str(n), *_compared(peak, self.peaks[0], pixel)] for n, peak in numbered]


def _compared(peak: Peak, first: Peak, pixel: PixelSize) -> list[float]:
    """A peak's spacing and angle, and then its angle and its spacing's ratio to the first's."""
    wave, reference = (Wave.at(each.frequency, pixel.spacing) for each in (peak, first))
    own, other = (complex(*np.divide(each.frequency, pixel.spacing)) for each in (peak, first))
    between = abs(float(np.angle(own / other, deg=True)))
    return [wave.period, plain_angle(wave.angle), round(between, 3), wave.period / reference.period]
