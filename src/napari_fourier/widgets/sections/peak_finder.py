"""Find peaks, paint them, and list each with a tick."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from ...filtering.analysis.measure import Wave
from ...filtering.checking import listed
from ...filtering.destriping.destripe import find_stripes
from ...filtering.healing import Denoise, Peak, find_peaks
from ...filtering.parameters import Array
from ...filtering.plane import Plane
from ...viewer.computing.snapshot import Snapshot
from ...viewer.computing.spectrum_options import WHOLE, SpectrumOptions
from ...viewer.overlays.painter import Painter
from ..controls.finding_list import FindingList, words_for
from ..controls.parts import button, holding, row, small_button
from ..controls.table import plain_angle
from ..forms.number_field import NumberField
from ..forms.wording import counted
from .section import Columns, Section

LOOKING = "Looking for peaks…"
CAUTION = "A real lattice looks just like noise, so look at Removed."
#: A peak is faint if its amplitude is less than this share of the strongest's.
FAINT = 0.2
#: In pixels: the list scrolls beyond about three peaks.
TALLEST = 120


class PeakFinder(Section):
    """A tick shows whether its peak is painted, so the eraser and Undo change it too."""

    def __init__(self, open_stripes: Callable[[], object]) -> None:
        super().__init__()
        find = button("Find peaks", self.find, f"Paint every peak that stands out. {CAUTION}")
        self._export = small_button("Export CSV…", self.export, "Save the table.")
        self._all = small_button("Tick all", self._paint_all, "Also the doubtful, as of a lattice.")
        declared = Denoise.parameters["sensitivity"]
        self.sensitivity = NumberField("sensitivity", declared, Denoise.sensitivity)
        self.table = FindingList(
            "A tick paints its peak. Choose a row to ring it. Delete removes it.", TALLEST
        )
        self._to_stripes = button(
            "It has stripes: open Stripes",
            open_stripes,
            "Stripes are spread along a line in the spectrum, and that panel removes them better.",
        )
        buttons = row(find, self._all, self._export)
        self.extend([buttons, self.sensitivity, self.note, holding(self.table), self._to_stripes])
        #: Each peak as Check my image words it, and the bins that paint it, counted row by row.
        self.found: dict[Peak, Array] = {}
        #: The plane that they were found on, and the amplitude below which they are faint.
        self._part, self._faint = WHOLE, 0.0
        #: What the last search painted.
        self._added: Array | None = None
        self.sensitivity.edited.connect(self._on_sensitivity)
        self.table.itemSelectionChanged.connect(self._ring)
        self.table.ticked.connect(self._paint_one)
        self.table.deleted.connect(self._delete)

    @property
    def peaks(self) -> list[Peak]:
        return list(self.found)

    def attach(self, painter: Painter) -> None:
        self.hold(painter.image, spectrum=painter.spectrum, painter=painter)
        self.image.subject.on_close(self._on_abandoned)
        self.image.listen(self.image.changed, self._on_plane)
        self.image.listen(painter.changed, self._show_ticks)
        self._to_stripes.hide()
        self._tabulate()

    def find(self) -> None:
        if self.attached and (sensitivity := self.sensitivity.checked()) is not None:
            self.note.say(LOOKING)
            self.requests.drop()
            self.requests.submit(partial(_search, self.image.snapshot, sensitivity), self._on_found)

    def forget(self) -> None:
        self.requests.drop()
        self.found, self._added = {}, None
        self.note.say()
        self._tabulate()

    def export(self, path: Path | None = None) -> None:
        peaks, pixel = self.peaks, self.image.snapshot.pixel
        columns: Columns = {"Kind": [peak.kind + ("" if peak.sure else "?") for peak in peaks]}
        if pixel.mixed:
            columns["Period"] = [pixel.periods_by_axis(peak.frequency) for peak in peaks]
        else:
            waves = [Wave.at(peak.frequency, pixel.spacing) for peak in peaks]
            columns[f"Period ({pixel.length})"] = [wave.period for wave in waves]
            columns["Angle (°)"] = [plain_angle(wave.angle) for wave in waves]
        columns["Amplitude"] = [peak.amplitude for peak in peaks]
        for axis, name in enumerate("yx"):
            frequencies = [peak.frequency[axis] / pixel.spacing[axis] for peak in peaks]
            columns[f"Frequency {name} (cycles/{pixel.length})"] = frequencies
        columns["Painted"] = ["yes" if tick else "no" for tick in self._ticks()]
        columns["Region"] = [self._part] * len(peaks)
        columns["Finding"] = [words_for(peak, pixel) for peak in peaks]
        self.export_table("peaks", columns, path)

    def _on_abandoned(self) -> None:
        if self.note.value == LOOKING:
            self.note.say()

    def _on_sensitivity(self) -> None:
        if self._added is not None:
            self.find()

    def _on_plane(self) -> None:
        if self.requests.busy:
            self.find()

    def _on_found(self, found: dict[Peak, Array]) -> None:
        snapshot, sure = self.image.snapshot, [peak for peak in found if peak.sure]
        self.found, self._part = found, SpectrumOptions().part(snapshot)
        self._faint = FAINT * max((peak.amplitude for peak in sure), default=0)
        self.table.clearSelection()
        self._tabulate()
        self._repaint(sure)
        faint = sum(peak.amplitude < self._faint for peak in sure)
        self.note.say(_summary(len(sure), faint, len(found) - len(sure)))
        self.worker.submit(
            lambda: any(each.sure for each in find_stripes(Plane.of(snapshot.grey()))),
            self._to_stripes.native.setVisible,
        )

    def _delete(self, number: int) -> None:
        self._paint_one(number, False)
        del self.found[self.peaks[number]]
        self.note.say()
        self._tabulate()

    def _repaint(self, peaks: list[Peak]) -> None:
        strong = self._mask(peak for peak in peaks if peak.amplitude >= self._faint)
        self._added = self.painter.repaint(self._added, self._mask(peaks), ~strong)

    def _paint_all(self) -> None:
        self._repaint(self.peaks)

    def _paint_one(self, number: int, on: bool) -> None:
        """Bins that another ticked peak needs stay painted."""
        one = self.peaks[number]
        own, mask = self._mask([one]), self.painter.mask
        others = self._mask(x for x in compress(self.found, self._ticks()) if x is not one)
        faint = own & (one.amplitude < self._faint)
        self.painter.paint(mask | own if on else mask & (others | ~own), faint)
        if on and self._added is not None:
            self._added |= own

    def _mask(self, peaks: Iterable[Peak]) -> Array:
        mask = np.zeros(self.image.snapshot.shape, bool)
        for peak in peaks:
            mask.flat[self.found[peak]] = True
        return mask

    def _ticks(self) -> list[bool]:
        """Whether each peak is painted."""
        if not self.found:
            return []
        mask = self.painter.mask
        return [bool(mask.take(bins).all()) for bins in self.found.values()]

    def _tabulate(self) -> None:
        self.table.show_words([words_for(peak, self.image.snapshot.pixel) for peak in self.peaks])
        self.table.show_faint([peak.amplitude < self._faint for peak in self.found])
        self._export.visible = bool(self.found)
        self._show_ticks()
        self._ring()

    def _show_ticks(self) -> None:
        ticks = self._ticks()
        self.table.show_ticks(ticks)
        self._all.visible = ticks.count(False) > 1

    def _ring(self) -> None:
        if self.attached:
            chosen = [] if self.table.chosen is None else [self.peaks[self.table.chosen].frequency]
            self.spectrum.marks.circles("chosen peak", chosen, chosen=0)
            for frequency in chosen:
                self.spectrum.area.reveal(frequency)


def _search(snapshot: Snapshot, sensitivity: float) -> dict[Peak, Array]:
    peaks, found = find_peaks(snapshot.grey(), sensitivity, unsure=True), {}
    for peak in sorted(peaks, key=lambda peak: -peak.amplitude):
        (worded,) = listed([peak], snapshot.shape)
        assert isinstance(worded, Peak)
        found[replace(worded, step=None)] = np.flatnonzero(worded.step.mask)
    return found


def _summary(sure: int, faint: int, doubtful: int) -> str:
    unticked = f" {doubtful} more may be part of the picture: tick to try." if doubtful else ""
    if not sure:
        unticked = unticked.replace(" more", "")
        return f"No peak stands out.{unticked or ' Raise the sensitivity, or paint by hand.'}"
    of_them = f", {faint} of them faint" if faint else ""
    return f"Painted {counted(sure, 'peak')}{of_them}.{unticked} {CAUTION}"
