"""One live panel for each filter family."""

from dataclasses import replace
from typing import ClassVar

from napari.layers import Image
from napari.viewer import Viewer

from ..files.recipes import Recipe
from ..filtering.engine.chain import BINS, PIXELS, Stage
from ..filtering.parameters import Centers, Frequency, Length
from ..filtering.step import STEPS, Step
from ..viewer.lifetime import Scope
from ..viewer.overlay import Overlay, filter_in
from ..viewer.preview import Picture
from ..viewer.source import Source
from ..viewer.spectrum import LiveSpectrum
from ..viewer.worker import Worker
from .fields import NumberField
from .finish import Finish
from .form import Form
from .inspector import Inspector
from .panel import Readout
from .parts import Menu, Note, labelled, tick_box
from .power_share import PowerShare
from .preview_panel import PreviewPanel
from .scale import Scale

FLAT = -1


class FilterPanel(PreviewPanel):
    """Offers every step that names this `family` as its widget."""

    family: ClassVar[str]

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        steps = [step for step in STEPS.values() if step.widget == self.family]
        self.form = Form(sorted(steps, key=lambda step: not step.first))
        self.scale = Scale()
        #: The stage from before a change of units that the new ones cannot express.
        self._held: Stage | None = None
        self._stage: Stage | None = None
        self._overlay: Overlay | None = None
        self._settler = self.life.own(Worker(lambda _: None))  # the preview reports any error
        self.units = Menu({}, "How cutoffs are given. Changing it keeps the filter as it is.")
        self.depth = Menu({}, "Filter each plane by itself, or the stack as one volume.")
        self._units_row, self._depth_row = (
            labelled("Units", self.units),
            labelled("Axes", self.depth),
        )
        self._units_note, self.readout = Note(), Readout()
        self.power, self.finish, self.inspector = PowerShare(), Finish(), Inspector(self)
        clickable = any(isinstance(field.parameter, Centers) for field in self.form.fields)
        self.with_spectrum = tick_box(
            "Show the spectrum",
            clickable,
            "Put it beside the image, with the filter drawn over it.",
        )
        for field in self.form.fields:
            if getattr(field.parameter, "passes", None):
                self.form.insert(self.form.index(field) + 1, self.power)
        rows = self.form, self._units_row, self._units_note, self._depth_row, self.with_spectrum
        self.body.extend([*rows, self.readout, self.finish, self.inspector])
        for emitter in (self.form.edited, self.depth.changed):
            self.life.listen(emitter, self._on_edited)
        self.life.listen(self.finish.edited, self.refresh)
        self.life.listen(self.units.changed, self._on_units)
        self.life.listen(self.with_spectrum.changed, self._want_spectrum)
        self.start()

    def attach(self, source: Source, scope: Scope) -> None:
        super().attach(source, scope)
        spectrum = source.shared(LiveSpectrum)
        self._overlay, self._held = scope.own(Overlay(source)), None
        scope.own(self.power)
        scope.on_close(lambda: spectrum.want(self, False))
        scope.forget(self, "_overlay")
        scope.listen(source.changed, self._on_source)
        scope.listen(spectrum.dismissed, lambda: setattr(self.with_spectrum, "value", False))
        self.readout.attach(spectrum, scope)
        self.inspector.attach(source, scope)
        self.units.offer({})  # each image starts in its own units
        self._read_source()
        for field in self.form.fields:
            field.attach(source, scope)
        self._want_spectrum()
        self.refresh()

    def list_layers(self, layers: dict[Image, str]) -> None:
        for field in self.form.fields:
            field.list_layers(layers)

    def recipe(self) -> Recipe | None:
        if self.source is None or not self.source.alive:
            return None
        self.form.describe()
        self._stage = self._stage_for(step) if (step := self.form.step()) is not None else None
        self._units_note.say(
            self._held
            and "These units stretch the spectrum. The filter keeps its shape until you edit it."
        )
        if self._stage is None:
            return None
        stages = self.finish.stages(self._stage, self.source.view.data.dtype)
        return None if stages is None else Recipe(tuple(stages))

    def on_drawn(self, picture: Picture) -> None:
        super().on_drawn(picture)
        self._show_automatic()
        self._show_filter()

    def on_turned(self) -> None:
        super().on_turned()
        self._show_filter()

    def _show_automatic(self) -> None:
        """Put the values that were taken from the image into their greyed-out fields."""
        fields = [f for f in self.form.current if isinstance(f, NumberField) and f.auto.value]

        def show(settled: Step) -> None:
            for field in fields:
                if field.auto.value:
                    field.set(getattr(settled, field.name))

        self._settler.drop()
        if fields and self.source is not None and (stage := self._stage) is not None:
            view = self.source.view
            self._settler.submit(lambda: filter_in(view, stage)[0], show)

    def _show_filter(self) -> None:
        in_front = self.preview is not None and self.preview.in_front
        if self._overlay is not None:
            self._overlay.show(self._stage if in_front else None)
        self.inspector.show_stage(self._stage)
        for field in self.form.fields:
            field.activate(in_front)

    def _stage_for(self, step: Step) -> Stage:
        assert self.source is not None
        view, current = self.source.view, self.form.current
        self.finish.suggest(step.default_boundary)
        if self.scale.frame.boundary != self.finish.boundary.value:
            self._rescale(convert=False)  # as in the book, D0 counts bins of whatever is padded
        self._depth_row.visible = solid = bool(view.stack_axes) and 3 in step.dimensions
        solid = solid and self.depth.value != FLAT
        axes = sorted([*view.axes, *([self.depth.value] if solid else [])])
        measured = any(isinstance(f.parameter, Frequency | Length | Centers) for f in current)
        self._units_row.visible = measured
        units = self.scale.units if measured else (solid and view.unit) or PIXELS
        cutoffs = [
            f
            for f in current
            if isinstance(f, NumberField) and getattr(f.parameter, "passes", None)
        ]
        self.power.follow(cutoffs[0] if cutoffs and not solid else None, view)
        stage = Stage(step, self.finish.boundary.value, units, tuple(a - view.ndim for a in axes))
        return replace(stage, step=self._held.step, units=self._held.units) if self._held else stage

    def _read_source(self) -> bool:
        """Fit the choices to the image, and say whether that may have changed the stage."""
        assert self.source is not None
        view, labels = self.source.view, self.source.layer.axis_labels
        options = Scale.options(view)
        calibrated = len(options) > len(self.units.choices)
        self.units.offer(options, next(iter(options)) if calibrated else None)
        solids = {axis: f"3-D, with axis {labels[axis]}" for axis in view.stack_axes}
        self.depth.offer({FLAT: "2-D, plane by plane"} | solids)
        before = self.scale
        self._rescale(convert=self.units.value != "bins" or before.units != BINS)
        return self.scale != before

    def _rescale(self, convert: bool) -> None:
        assert self.source is not None
        scale = Scale.of(self.units.value, self.source.view, self.finish.boundary.value)
        if scale != self.scale:
            self.scale = scale
            for field in self.form.fields:
                field.rescale(scale, convert)

    def _on_source(self) -> None:
        before = self._stage
        if self._read_source():
            self._held = None
        self.recipe()
        if self._stage != before and self.preview is not None and self.preview.showing:
            self.refresh()

    def _on_edited(self) -> None:
        self._held = None
        self.refresh()

    def _on_units(self) -> None:
        if self.source is not None:
            before = self.scale
            self._rescale(convert=True)
            if self._held or not before.alike(self.scale) or self.depth.value != FLAT:
                self._held = self._stage
            self.refresh()

    def _want_spectrum(self) -> None:
        if self.source is not None:
            try:
                self.source.shared(LiveSpectrum).want(self, self.with_spectrum.value)
            except ValueError as error:
                self.with_spectrum.value = False
                self.message.complain(error)


class LowPassPanel(FilterPanel):
    family, sample = "Low-pass", "test_pattern"


class HighPassPanel(FilterPanel):
    family, sample = "High-pass", "test_pattern"


class BandPanel(FilterPanel):
    family = "Band"


class NotchPanel(FilterPanel):
    family = "Notch"


class StripesPanel(FilterPanel):
    family, sample = "Stripes", "stripes"


class SharpenPanel(FilterPanel):
    family, sample = "Sharpen", "blurred"


class KernelPanel(FilterPanel):
    family, sample = "Kernel", "test_pattern"


class DeblurPanel(FilterPanel):
    family, sample = "Deblur", "blurred"
