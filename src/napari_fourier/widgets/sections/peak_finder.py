"""Find peaks, paint them, and list each with a tick."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np
from psygnal import Signal

from ...filtering.analysis.measure import Wave
from ...filtering.checking import listed
from ...filtering.healing import Denoise, Peak, find_peaks
from ...filtering.parameters import Array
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


@dataclass(frozen=True, eq=False)
class Found:
    #: As Check my image words it.
    peak: Peak
    #: The bins that paint it, counted row by row.
    bins: Array
    faint: bool


class PeakFinder(Section):
    """A tick shows whether its peak is painted, so the eraser and Undo change it too."""

    #: A search ended on this plane.
    searched = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        find = button("Find peaks", self.find, f"Paint every peak that stands out. {CAUTION}")
        self._export = small_button("Export CSV…", self.export, "Save the table.")
        self._all = small_button("Tick all", self._paint_all, "Also the doubtful, as of a lattice.")
        declared = Denoise.parameters["sensitivity"]
        self.sensitivity = NumberField("sensitivity", declared, Denoise.sensitivity)
        self.table = FindingList(
            "A tick paints its peak. Choose a row to ring it. Delete removes it.", TALLEST
        )
        buttons = row(find, self._all, self._export)
        self.extend([buttons, self.sensitivity, self.note, holding(self.table)])
        self.found: list[Found] = []
        #: The plane that they were found on, and what the last search painted.
        self._part = WHOLE
        self._added: Array | None = None
        self.sensitivity.edited.connect(self._on_sensitivity)
        self.table.itemSelectionChanged.connect(self._ring)
        self.table.ticked.connect(self._paint_one)
        self.table.deleted.connect(self._delete)

    @property
    def peaks(self) -> list[Peak]:
        return [each.peak for each in self.found]

    def attach(self, painter: Painter) -> None:
        self.hold(painter.image, spectrum=painter.spectrum, painter=painter)
        self.image.subject.on_close(self._on_abandoned)
        self.image.listen(self.image.changed, self._on_plane)
        self.image.listen(painter.changed, self._show_ticks)
        self._tabulate()

    def find(self) -> None:
        if self.attached and (sensitivity := self.sensitivity.checked()) is not None:
            self.note.say(LOOKING)
            self.requests.drop()
            self.requests.submit(partial(_search, self.image.snapshot, sensitivity), self._on_found)

    def forget(self) -> None:
        self.requests.drop()
        self.found, self._added = [], None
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

    def _on_found(self, found: list[Found]) -> None:
        self.found, self._part = found, SpectrumOptions().part(self.image.snapshot)
        self.table.clearSelection()
        self._tabulate()
        sure = [each for each in found if each.peak.sure]
        self._repaint(sure)
        self.note.say(_summary(sure, len(found) - len(sure)))
        self.searched.emit(self.image.snapshot)

    def _delete(self, number: int) -> None:
        self._paint_one(number, False)
        del self.found[number]
        self.note.say()
        self._tabulate()

    def _repaint(self, wanted: list[Found]) -> None:
        strong = self._mask(each for each in wanted if not each.faint)
        self._added = self.painter.repaint(self._added, self._mask(wanted), ~strong)

    def _paint_all(self) -> None:
        self._repaint(self.found)

    def _paint_one(self, number: int, on: bool) -> None:
        """Bins that another ticked peak needs stay painted."""
        one = self.found[number]
        own, mask = self._mask([one]), self.painter.mask
        others = self._mask(x for x in compress(self.found, self._ticks()) if x is not one)
        self.painter.paint(mask | own if on else mask & (others | ~own), own & one.faint)
        if on and self._added is not None:
            self._added |= own

    def _mask(self, found: Iterable[Found]) -> Array:
        mask = np.zeros(self.image.snapshot.shape, bool)
        for each in found:
            mask.flat[each.bins] = True
        return mask

    def _ticks(self) -> list[bool]:
        """Whether each peak is painted."""
        if not self.found:
            return []
        mask = self.painter.mask
        return [bool(mask.take(each.bins).all()) for each in self.found]

    def _tabulate(self) -> None:
        self.table.show_words([words_for(peak, self.image.snapshot.pixel) for peak in self.peaks])
        self.table.show_faint([each.faint for each in self.found])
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


def _search(snapshot: Snapshot, sensitivity: float) -> list[Found]:
    peaks = find_peaks(snapshot.grey(), sensitivity, unsure=True)
    peaks.sort(key=lambda peak: -peak.amplitude)
    least = FAINT * max((peak.amplitude for peak in peaks if peak.sure), default=0)
    found = []
    for peak in peaks:
        (worded,) = listed([peak], snapshot.shape)
        assert isinstance(worded, Peak)
        bins = np.flatnonzero(worded.step.mask)
        found.append(Found(replace(worded, step=None), bins, peak.amplitude < least))
    return found


def _summary(sure: list[Found], doubtful: int) -> str:
    unticked = f" {doubtful} more may be part of the picture: tick to try." if doubtful else ""
    if not sure:
        unticked = unticked.replace(" more", "")
        return f"No peak stands out.{unticked or ' Raise the sensitivity, or paint by hand.'}"
    faint = sum(each.faint for each in sure)
    of_them = f", {faint} of them faint" if faint else ""
    return f"Painted {counted(len(sure), 'peak')}{of_them}.{unticked} {CAUTION}"
