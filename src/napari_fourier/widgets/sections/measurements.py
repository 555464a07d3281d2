"""Peaks that were clicked in the spectrum: their spacings and angles."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count, product
from pathlib import Path
from string import ascii_uppercase

import numpy as np

from ...filtering.analysis.lattices import find_lattice
from ...filtering.analysis.measure import Wave
from ...filtering.healing import Peak, refine_peak
from ...filtering.parameters import Array
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.spectrum_options import WHOLE
from ...viewer.workspace import Workspace
from ..controls.parts import Box, Note, button, holding, labelled, row, small_button
from ..controls.table import Table, plain_angle
from ..forms.number_field import number_entry
from .section import Columns, Section
from .size_entry import set_pixel_size, typed_size, unit_menu

HINT = "Click peaks in the spectrum to measure them."
NOISE = "No peak there: it stands no higher than the noise round it."
#: Two clicks within this many bins found the same peak.
SAME_PEAK = 0.5

#: The pixels that a peak was measured on: the layer's name, and its plane, colour and rectangle.
Source = tuple[str, str]


class Measurements(Section):
    def __init__(
        self, workspace: Workspace, keep_lattice: Callable[[Array, Array], object]
    ) -> None:
        """`keep_lattice` is given two frequencies, when the user asks for a Bragg filter."""
        super().__init__()
        self._workspace = workspace
        #: By the image that they were measured on, and its plane.
        self._by_image: dict[object, list[tuple[Peak, Source]]] = {}
        self._measured: list[tuple[Peak, Source]] = []
        self.table = Table("Two columns compare with peak 1. Delete removes a row.")
        self.known = number_entry("The true spacing of the chosen peak, or else of the first.")
        self.unit, self.legend = unit_menu("nm"), Note()
        calibrate = small_button("Calibrate", self.calibrate, "Set the pixel size to match.")
        self._bragg = button(
            "Bragg-filter",
            lambda: keep_lattice(*(np.array(peak.frequency) for peak in self.peaks[:2])),
            "Keep the lattice of peaks 1 and 2.",
        )
        export = button("Export CSV…", self.export, "Save this table.")
        clear = button("Clear", self.clear_peaks, "Empty this table.")
        known = labelled("Known spacing", self.known, self.unit, calibrate)
        self._actions = Box(known, row(self._bragg, export, clear))
        self.extend([self.note, holding(self.table), self.legend, self._actions])
        self.table.itemSelectionChanged.connect(self._mark)
        self.table.deleted.connect(self._delete)

    @property
    def peaks(self) -> list[Peak]:
        return [peak for peak, _ in self._measured]

    def labelled_peaks(self) -> dict[str, tuple[float, float]]:
        """The frequencies that were measured on the spectrum in view, by number and spacing."""
        pixel, labelled = self.image.snapshot.pixel, {}
        for number, (peak, source) in enumerate(self._measured, start=1):
            period = f"{Wave.at(peak.frequency, pixel.spacing).period:.4g} {pixel.length}"
            period = pixel.periods_by_axis(peak.frequency) if pixel.mixed else period
            if source == self._source():
                labelled[f"{number}: {period}"] = peak.frequency
        return labelled

    def attach(self, spectrum: LiveSpectrum) -> None:
        self.hold(spectrum.image, spectrum=spectrum)
        key = self.image.original.key, self.image.snapshot.axes
        self._measured = self._by_image.setdefault(key, [])
        spectrum.marks.clicked.connect(self.measure)
        self.note.say(HINT)
        self._show()

    def measure(self, cycles: Array) -> None:
        """Measure the peak near a frequency, in cycles per pixel."""
        snapshot, options = self.image.snapshot, self.spectrum.options
        reach = self.spectrum.snap_bins / max(snapshot.shape)

        def job() -> Peak:
            plane = options.plane(snapshot)
            return refine_peak(plane, cycles, max(2, reach * max(plane.shape)))

        self.requests.submit(job, partial(self._add, self._source()))

    def measure_lattice(self) -> None:
        """Measure two peaks of the image's lattice, as two clicks on them would."""

        def measure(basis: Array | None) -> None:
            for frequency in () if basis is None else basis:
                self.measure(frequency)

        if self.attached:
            snapshot = self.image.snapshot
            self.requests.submit(lambda: find_lattice(snapshot.grey()), measure)

    def calibrate(self) -> None:
        """Scale both axes alike, so that the chosen peak has the known spacing."""
        if not (self.attached and self.peaks):
            return
        pixel, number = self.image.snapshot.pixel, self.table.chosen or 0
        with self.note.catching():
            known = typed_size(self.known.value)
            if pixel.mixed:
                raise ValueError("This image's axes have different units. Type its pixel size.")
            factor = known / Wave.at(self.peaks[number].frequency, pixel.spacing).period
            height, width = (size * factor for size in pixel.spacing)
            set_pixel_size(self._workspace, height, width, self.unit.value)
            self.note.say(f"By peak {number + 1}, a pixel is {width:.5g} {self.unit.value} wide.")

    def clear_peaks(self) -> None:
        self._measured.clear()
        self._show()

    def export(self, path: Path | None = None) -> None:
        more: Columns = {
            "Amplitude": [peak.amplitude for peak in self.peaks],
            "Layer": [layer for _, (layer, _) in self._measured],
            "Region": [part for _, (_, part) in self._measured],
        }
        self.export_table("spacings", self._columns() | more, path)

    def _source(self) -> Source:
        part = replace(self.spectrum.options, pooled=False).part(self.image.snapshot)
        return " + ".join(layer.name for layer in self.image.layers), part

    def _add(self, source: Source, peak: Peak) -> None:
        self.note.say(HINT if peak.significant else NOISE)
        others = [other.frequency for other, where in self._measured if where == source]
        gaps = (np.reshape(others, (-1, 2)) - peak.frequency) * self.image.snapshot.shape
        if peak.significant and (np.hypot(*gaps.T) > SAME_PEAK).all():
            self._measured.append((peak, source))
            self._show()
            self.table.scrollToBottom()

    def _delete(self, number: int) -> None:
        del self._measured[number]
        self._show()

    def _show(self) -> None:
        columns = self._columns()
        letters = _letters([source for _, source in self._measured])
        if letters:
            numbered = enumerate(self._measured, start=1)
            columns["Peak"] = [f"{n} in {letters[source]}" for n, (_, source) in numbered]
        several = len({layer for layer, _ in letters}) > 1
        legend = "{0}: “{1}”, {2}" if several else "{0}: {2}"
        self.legend.say("\n".join(legend.format(x, *source) for source, x in letters.items()))
        rows = list(zip(*columns.values(), strict=True))
        self.table.fill([name.replace(" ", "\n", 1) for name in columns], rows)
        self._actions.visible, self._bragg.enabled = bool(rows), len(rows) > 1
        self._mark()

    def _mark(self) -> None:
        if self.attached:
            centres = [peak.frequency for peak in self.peaks]
            numbers = [str(number + 1) for number in range(len(centres))]
            self.spectrum.marks.circles("measured peaks", centres, self.table.chosen, numbers)

    def _columns(self) -> Columns:
        pixel, frequencies = self.image.snapshot.pixel, [peak.frequency for peak in self.peaks]
        columns: Columns = {"Peak": [str(number + 1) for number in range(len(frequencies))]}
        if pixel.mixed:
            return columns | {"Period along each axis": [*map(pixel.periods_by_axis, frequencies)]}
        waves = [Wave.at(each, pixel.spacing) for each in frequencies]
        ways = np.array([complex(*np.divide(each, pixel.spacing)) for each in frequencies])
        return columns | {
            f"Spacing ({pixel.length})": [wave.period for wave in waves],
            "Angle (°)": [plain_angle(wave.angle) for wave in waves],
            "Angle to 1 (°)": np.abs(np.angle(ways / ways[:1], deg=True)).round(3),
            "Ratio to 1": [wave.period / waves[0].period for wave in waves],
        }


def _letters(sources: list[Source]) -> dict[Source, str]:
    """A short name for each source. Empty if every peak is of all of one lone plane."""
    distinct = dict.fromkeys(sources)
    if [part for _, part in distinct] == [WHOLE]:
        return {}
    names = ("".join(x) for size in count(1) for x in product(ascii_uppercase, repeat=size))
    return dict(zip(distinct, names, strict=False))
