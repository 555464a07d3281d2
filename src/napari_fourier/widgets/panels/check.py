"""Check my image: what is wrong with it, and the steps that would mend that."""

from dataclasses import replace
from functools import partial

import numpy as np
from napari.viewer import Viewer

from ...files.recipes import Recipe
from ...filtering.checking import cure
from ...filtering.engine.chain import PIXELS, Stage
from ...filtering.filters.painted import Painted
from ...filtering.findings import Finding
from ...filtering.healing import Heal
from ...filtering.healing.peaks import LATTICE
from ...viewer.computing.checkup import SIDE, examination_of, picture_of
from ...viewer.computing.rendering import Picture
from ...viewer.computing.snapshot import Snapshot
from ...viewer.computing.spectrum_options import SpectrumOptions
from ...viewer.history import Entry
from ...viewer.lifetime import Scope
from ...viewer.overlays.finding_marks import mark_findings
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.finding_list import FindingList, words_for
from ..controls.parts import Note, button, holding
from .preview_base import PreviewPanel

CHECKING = "Checking for patterns, stripes and blur…"
#: It holds a picture's place, so that no row moves from under the pointer.
BLANK = np.zeros((SIDE, SIDE), np.uint8)


class CheckPanel(PreviewPanel, title="Check my image"):
    sample, steady = "faults", True
    why_idle = "Nothing is ticked, so there is nothing to apply."

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.findings: list[Finding] = []
        #: Where the user's tick differs from the check's. It outlasts a second check.
        self._ticks: dict[Finding, bool] = {}
        #: The pixels that the findings are of, and the plane of them that was last in view.
        self._checked: Scope | None = None
        self._plane: Snapshot | None = None
        self.status = Note()
        self.table = FindingList("Choose a row to see its place in the spectrum.")
        self._measure = button(
            "Measure the lattice", self.measure_lattice, "Read its spacings and angles."
        )
        self._resume = button(
            "Preview what is ticked", self.begin, "Until then it is neither shown nor saved."
        )
        self._worker = Worker(self.status.complain)
        self.body.extend(
            [self.status, holding(self.table), self._resume, self._measure, self.of_result]
        )
        self.table.ticked.connect(self._on_ticked)
        self.table.itemSelectionChanged.connect(self._mark)
        self.start()

    def spectrum_options(self) -> SpectrumOptions:
        return SpectrumOptions()

    def attach(self, image: WorkingImage) -> None:
        if image.subject is not self._checked:
            self._check(image)
        super().attach(image)
        self._plane = image.snapshot
        image.listen(image.changed, self._on_changed)
        self._show()

    def entries(self) -> list[Entry]:
        if self.image is None:
            return []
        axes = self.image.snapshot.axes_from_end
        steps = cure(filter(self._is_ticked, self.findings))
        return [Entry(Recipe((Stage(x, x.default_boundary, PIXELS, axes),))) for x in steps]

    def draft(self, recipe: Recipe) -> Recipe:
        """Painted peaks are cut out at once, while the slower steps are on their way."""
        healing = [stage for stage in recipe.stages if isinstance(stage.step, Heal)]
        return Recipe(tuple(replace(x, step=Painted(x.step.values()["mask"])) for x in healing))

    def show_pending(self) -> None:
        super().show_pending()
        ticked = any(self._is_ticked(finding) for finding in self.findings)
        self._resume.visible = ticked and self.workspace.pending is None

    def on_finished(self, pictures: list[Picture]) -> None:
        """The steps need not report what the list already says."""
        listed = {(each.kind, outcome) for each in self.findings for outcome in ("removed", "left")}

        def news(picture: Picture) -> Picture:
            said = [each for each in picture.findings if (each.kind, each.outcome) not in listed]
            return replace(picture, findings=said)

        super().on_finished([news(picture) for picture in pictures])

    def measure_lattice(self) -> None:
        self.open_panel("Spectrum").measured.measure_lattice()

    def _check(self, image: WorkingImage) -> None:
        self._checked, self.findings = image.subject, []
        self.table.show_words([])
        self.status.say(CHECKING)
        snapshot, worker = image.snapshot, image.subject.own(self._worker)
        filtered = any(history.recipe.stages for history in image.histories)

        def job() -> None:
            examination = examination_of(snapshot, lambda _: worker.check())
            for findings in examination.findings():
                worker.report(self._on_found, findings)
            worker.report(self.status.say, _verdict(findings, filtered))
            for number, finding in enumerate(findings):
                picture = picture_of(examination.removed(finding, findings), finding.period())
                worker.report(partial(self.table.show_picture, number), picture)

        worker.drop()
        worker.submit(job, lambda _: None)

    def _on_changed(self) -> None:
        """Other pixels need another check. Another plane of the same ones does not."""
        old, new = self._plane, self.in_hand.snapshot
        self._plane = new
        if old is None or new.edition != old.edition or new.index == old.index:
            self._check(self.in_hand)
            self._show()
            self.refresh()

    def _on_found(self, findings: list[Finding]) -> None:
        """The list so far. A tick goes with its step, as stripes gain an amplitude meanwhile."""
        entries = self.entries()
        clicked = {x.step: self._ticks.pop(x) for x in self.findings if x in self._ticks}
        self._ticks |= {x: clicked[x.step] for x in findings if x.step in clicked}
        self.findings = findings
        self._show()
        for number in range(len(findings)):
            self.table.show_picture(number, BLANK)
        if self.entries() != entries:
            self.refresh()

    def _is_ticked(self, finding: Finding) -> bool:
        sure = any(each.sure for each in self._sharing_step(finding))
        return self._ticks.get(finding, sure and not self._has_had(finding))

    def _has_had(self, finding: Finding) -> bool:
        """Once the fault is gone, the same step would go on to take the picture's own lines."""
        histories = self.image.histories if self.image else []
        return any(stage.step == finding.step for x in histories for stage in x.recipe.stages)

    def _sharing_step(self, finding: Finding) -> list[Finding]:
        """What one step mends goes or stays together."""
        return [each for each in self.findings if each.step == finding.step]

    def _on_ticked(self, number: int, on: bool) -> None:
        self._ticks |= dict.fromkeys(self._sharing_step(self.findings[number]), on)
        self._show()
        self.edited()

    def _show(self) -> None:
        self.table.show_words([self._words(each) for each in self.findings])
        self.table.show_ticks([self._is_ticked(each) for each in self.findings])
        self._measure.visible = any(each.kind == LATTICE for each in self.findings)
        self._mark()

    def _words(self, finding: Finding) -> str:
        snapshot, layers = self.in_hand.snapshot, self.in_hand.layers
        layer, *place = finding.plane
        where = [f"“{layers[layer or 0].name}”"] if len(layers) > 1 else []
        if snapshot.stack_axes:
            where.append(f"plane {'/'.join(str(place[axis]) for axis in snapshot.stack_axes)}")
        seen = f" It shows best in {', '.join(where)}." if where else ""
        again = " Its step has been applied once." if self._has_had(finding) else ""
        return words_for(finding, snapshot.pixel) + seen + again

    def _mark(self) -> None:
        if self.spectrum is not None:
            mark_findings(self.spectrum, self.findings, self.table.chosen)


def _verdict(findings: list[Finding], filtered: bool) -> str:
    if filtered:
        left = "This is left:" if findings else "Nothing more was found."
        return f"Checked again after the steps. {left}"
    if not findings:
        return "Nothing found: no pattern, stripes or blur."
    if not any(finding.sure for finding in findings):
        return "None of this is surely a fault. Tick a row to try it."
    return "Each picture shows what its tick takes away."
