"""One live panel for each filter family."""

from dataclasses import replace
from typing import Any

from magicgui.widgets import Label
from napari.layers import Image
from napari.viewer import Viewer

from ...files.recipes import Recipe
from ...filtering.engine.chain import PIXELS, Stage
from ...filtering.parameters import Centers, Frequency, Length
from ...filtering.step import STEPS, Filter, Step
from ...viewer.computing.rendering import Picture
from ...viewer.computing.snapshot import Snapshot
from ...viewer.computing.spectrum_options import SpectrumOptions
from ...viewer.history import Entry
from ...viewer.overlays.marks import YELLOW
from ...viewer.overlays.tint import STRONGER, WEAKER, Tint
from ...viewer.working_image import WorkingImage
from ..controls.parts import Menu, Note, labelled, row, set_quietly, tick_box
from ..controls.readout import Readout
from ..forms.fields import Field
from ..forms.finish import Finish
from ..forms.form import Form
from ..forms.number_field import NumberField
from ..forms.power_share import PowerShare
from ..forms.shown_units import Units
from ..sections.inspector import Inspector
from .preview_base import PreviewPanel

FLAT = -1
LEGEND = (
    f'<span style="color: rgb{WEAKER}">■</span> weakened &nbsp; '
    f'<span style="color: rgb{STRONGER}">■</span> strengthened &nbsp; '
    f'<span style="color: {YELLOW}">○</span> cutoff'
)
STRETCHED = "These units stretch the spectrum. The filter keeps its shape until you edit it."
NO_STRIPES = "If you see some, give their angle or raise the strength."
MIXED = "This image's axes have different units, so the filter works in pixels."


class FilterPanel(PreviewPanel):
    """Offers every step that names the panel's title as its widget."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        steps = [step for step in STEPS.values() if step.widget == self.title]
        steps.sort(key=lambda step: (not step.first, not issubclass(step, Filter)))
        self.form = Form(steps)
        self._units = Units()
        #: A stage that the fields cannot express in the chosen units. It stands until an edit.
        self._held: Stage | None = None
        self._stage: Stage | None = None
        self._tint: Tint | None = None
        #: The original whose size and content the fields' suggestions were taken from.
        self._suggested_for: object = None
        self._unsuggested: set[Field] = set()
        self.units = Menu({}, "How cutoffs are given. Changing it keeps the filter as it is.")
        self.depth = Menu({}, "Filter each plane by itself, or the stack as one volume.")
        self._units_row = labelled("Units", self.units)
        self._depth_row = labelled("Axes", self.depth)
        self._units_note, self.readout, self._legend = Note(), Readout(), Label(value=LEGEND)
        self.power, self.finish = PowerShare(), Finish()
        self.inspector = Inspector()
        clickable = any(isinstance(field.parameter, Centers) for field in self.form.fields)
        self.with_spectrum = tick_box(
            "Show the spectrum", clickable, "Put it by the image, with the filter drawn over it."
        )
        cutoff = _cutoff_in(self.form.fields) or self.form.note
        self.form.insert(self.form.index(cutoff) + 1, self.power)
        self.body.extend([self.form, self._units_row, self._units_note, self._depth_row])
        self.body.extend([self.region, row(self.with_spectrum, self.of_result), self._legend])
        self.body.extend([self.readout, self.finish, self.inspector])
        self.life.listen([self.form.edited, self.depth.changed], self._on_edited)
        self.life.listen(self.finish.edited, self.edited)
        self.life.listen(self.units.changed, self._on_units)
        self.life.listen(self.with_spectrum.changed, self.workspace.redraw)
        self.build()
        self.start()

    def build(self) -> None:
        """Add what only this family has."""

    def spectrum_options(self) -> SpectrumOptions | None:
        return SpectrumOptions() if self.with_spectrum.value else None

    def attach(self, image: WorkingImage) -> None:
        self._offer_choices(image)
        super().attach(image)
        self._tint = Tint(self.spectrum) if self.spectrum else None
        image.forget(self, "_tint")
        self._legend.visible = self.spectrum is not None
        image.own(self.power)
        image.listen(image.changed, self._follow_power)
        self.readout.attach(self.spectrum)
        self.inspector.attach(image)
        for field in self.form.fields:
            field.attach(image, self.spectrum)
        image.subject.on_close(self._note_unfinished)

    def on_new_image(self) -> None:
        """Values that the user has not set may now follow the image."""
        self._unsuggested = set(self.form.fields)

    @property
    def estimating(self) -> bool:
        return any(isinstance(x, NumberField) and x.worker.busy for x in self.form.fields)

    def _note_unfinished(self) -> None:
        """An estimate ends with the image, so it is begun again if that comes back."""
        if self.estimating:
            self._suggested_for = None

    def on_layers(self, layers: dict[Image, str]) -> None:
        for field in self.form.fields:
            field.list_layers(layers)

    def entries(self) -> list[Entry]:
        if (image := self.image) is None:
            return []
        self.form.describe()
        original = image.original.key, image.snapshot.axes
        if self.workspace.pending is not None and original != self._suggested_for:
            self._suggested_for = original
            if image.editing is None:
                self.on_new_image()
        for field in self._unsuggested.intersection(self.form.current):  # estimates take time
            self._unsuggested.remove(field)
            field.suggest()
        self._stage = self._stage_for(step) if (step := self.form.step()) is not None else None
        mixed = image.snapshot.pixel.mixed and not self._units_row.native.isHidden()
        self._units_note.say(STRETCHED if self._held else MIXED if mixed else "")
        self._follow_power()
        if self._stage is None or getattr(step, "centers", None) == ():  # no notch is placed yet
            return []
        so_far = image.histories[0].entries
        reopened = () if image.editing is None else so_far[image.editing].recipe.stages
        stages = self.finish.stages(self._stage, image.original.data.dtype, bool(so_far), reopened)
        return [Entry(Recipe(tuple(stages)), as_periods=self._units.period)] if stages else []

    def load_entry(self, entry: Entry) -> None:
        super().load_entry(entry)
        stage, snapshot = entry.recipe.stages[0], self.in_hand.snapshot
        self.units.offer(Units.options(snapshot), Units.key_for(stage, entry.as_periods))
        depths = [snapshot.ndim + axis for axis in stage.axes or ()]
        set_quietly(self.depth, next((a for a in depths if a in snapshot.depth_axes), FLAT))
        self.finish.load(entry.recipe.stages)
        self._use_units(stage.units)  # a recipe from elsewhere may be in another length
        self.form.load(stage.step)
        self._use_units()
        self._unsuggested.clear()
        self._held = None
        self.refresh()

    def on_finished(self, pictures: list[Picture]) -> None:
        super().on_finished(pictures)
        if self.previewed:
            for finding in pictures[0].findings:
                self.form.show_automatic({"angle": finding.angle, **finding.settings})
        if self._tint is not None:
            self._tint.show(self._stage if self.previewed else None)
        self.inspector.show_stage(self._stage)

    def _stage_for(self, step: Step) -> Stage:
        snapshot = self.in_hand.snapshot
        self.finish.boundary.suggest(step.default_boundary)
        self._use_units()  # as in the book, D0 counts bins of whatever is padded
        self._depth_row.visible = solid = bool(snapshot.depth_axes) and 3 in step.dimensions
        if solid and 2 not in step.dimensions and self.depth.value == FLAT:  # as for a 3-D PSF
            set_quietly(self.depth, (slice_axes(snapshot) or snapshot.depth_axes)[-1])
        solid = solid and self.depth.value != FLAT
        axes = sorted([*snapshot.axes, *([self.depth.value] if solid else [])])
        kinds = [field.parameter for field in self.form.current]
        measured = any(isinstance(kind, Frequency | Length | Centers) for kind in kinds)
        self._units_row.visible = measured
        units = self._units.name if measured else (solid and snapshot.pixel.unit) or PIXELS
        from_end = tuple(axis - snapshot.ndim for axis in axes)
        stage = Stage(step, self.finish.boundary.value, units, from_end)
        return replace(stage, step=self._held.step, units=self._held.units) if self._held else stage

    def _follow_power(self) -> None:
        flat = self._stage is not None and len(self._stage.axes or ()) == 2
        self.power.follow(_cutoff_in(self.form.current) if flat else None, self.in_hand.snapshot)

    def _offer_choices(self, image: WorkingImage) -> None:
        snapshot, before = image.snapshot, self._units
        options = Units.options(snapshot)
        calibrated = len(options) > len(self.units.choices) and self.units.value != "bins"
        self.units.offer(options, next(iter(options)) if calibrated else None)
        labels = image.file_axes or image.lead.axis_labels
        solids = {axis: f"3-D, with axis {labels[axis]}" for axis in snapshot.depth_axes}
        self.depth.offer({FLAT: "2-D, plane by plane"} | solids)
        self._use_units()
        if self._units != before:
            self._held = None

    def _use_units(self, length: str | None = None) -> None:
        """Numbers stay while their unit does. Otherwise the filter keeps its size in pixels."""
        snapshot, boundary = self.in_hand.snapshot, self.finish.boundary.value
        if (units := Units.of(self.units.value, snapshot, boundary, length)) != self._units:
            self._units = units
            for field in self.form.fields:
                field.rescale(units)

    def _on_edited(self) -> None:
        self._held = None
        self.edited()

    def _on_units(self) -> None:
        if self.image is not None:
            before = self._units
            self._use_units()
            if self._held or not before.alike(self._units) or self.depth.value != FLAT:
                self._held = self._stage
            self.refresh()


def slice_axes(snapshot: Snapshot) -> list[int]:
    """The axes of the stack that are measured as the plane is."""
    units = snapshot.pixel.units
    return [axis for axis in snapshot.depth_axes if units[axis] == units[snapshot.axes[1]]]


def _cutoff_in(fields: list[Field]) -> Any:
    return next((field for field in fields if getattr(field.parameter, "passes", None)), None)


class LowPassPanel(FilterPanel, title="Low-pass"):
    sample = "test_pattern"


class HighPassPanel(FilterPanel, title="High-pass"):
    sample = "test_pattern"


class BandPanel(FilterPanel, title="Band"):
    pass


class NotchPanel(FilterPanel, title="Notch"):
    why_idle = "There is nothing to apply. Click a peak in the spectrum, or add a row."


class StripesPanel(FilterPanel, title="Stripes"):
    sample = "stripes"

    def on_finished(self, pictures: list[Picture]) -> None:
        super().on_finished(pictures)
        findings = [finding for picture in pictures for finding in picture.findings]
        # A note gives another cause, such as a plane that is too small.
        if self.previewed and {(x.outcome, x.note) for x in findings} == {("nothing", "")}:
            self.remark.say(f"{self.remark.value} {NO_STRIPES}")


class SharpenPanel(FilterPanel, title="Sharpen"):
    sample = "blurred"


class KernelPanel(FilterPanel, title="Kernel"):
    sample = "test_pattern"
