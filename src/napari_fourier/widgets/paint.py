"""Paint notches: dab a peak in the spectrum, and watch the noise go."""

from collections.abc import Callable
from dataclasses import replace

from napari.layers import Labels
from napari.viewer import Viewer

from ..files.recipes import Recipe
from ..filtering.engine.chain import PIXELS, Stage
from ..filtering.filters.painted import Painted, Painting
from ..filtering.healing import Heal
from ..filtering.step import Step
from ..viewer.lifetime import Scope
from ..viewer.painter import Painter
from ..viewer.source import Source
from ..viewer.spectrum import LiveSpectrum
from .fields import FlagField, NumberField
from .finder import LatticePicker, PeakFinder
from .panel import Readout
from .parts import Note, button, labelled, radios, row, tick_box
from .preview_panel import PreviewPanel


class PaintPanel(PreviewPanel):
    steady = True

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.painter: Painter | None = None
        self._deleted: list[Labels] = []
        self.action = radios(
            {"heal": "Heal", "cut": "Cut", "keep": "Keep only"},
            "Heal fits the interference under the paint and subtracts it, which keeps the picture. "
            "Cut removes the painted frequencies outright. Keep only removes all the others.",
        )
        declared = Painted.parameters
        self.softness = NumberField("softness", declared["softness"], Painted.softness)
        self.keep_mean = FlagField("keep_mean", declared["keep_mean"], True)
        self.no_cross = tick_box(
            "Hide the cross that the borders cause",
            True,
            "Opposite borders rarely match, which draws a cross through the spectrum. "
            "This changes only how the spectrum is shown.",
        )
        self.restore = button(
            "Bring back the spectrum and painting", self.activate, "Nothing was lost."
        )
        self.readout, self.finder, self.lattice = Readout(), PeakFinder(), LatticePicker()
        tools = row(
            button("Brush", lambda: self._use("paint"), "Paint. The [ and ] keys set the size."),
            button("Eraser", lambda: self._use("erase"), "Erase a stroke, and its twin with it."),
            button("Undo", lambda: self._edit(Labels.undo), "Take back the last change."),
            button("Redo", lambda: self._edit(Labels.redo), "Make it again."),
            button("Clear", self.clear_painting, "Undo brings it back."),
        )
        hint = Note(
            "Dab the bright spots in the spectrum, away from its centre. Hold Space to pan."
        )
        self.body.extend(
            [hint, self.restore, tools, self.readout, labelled("Painted", self.action)]
        )
        self.body.extend([self.softness, self.keep_mean, self.finder, self.lattice, self.no_cross])
        for emitter in (self.action.changed, self.softness.edited, self.keep_mean.edited):
            self.life.listen(emitter, self.refresh)
        self.life.listen(self.no_cross.changed, self._configure)
        self.life.listen(
            self.viewer.layers.events.removed, self.life.later(self._offer_restore).start
        )
        self.start()

    def attach(self, source: Source, scope: Scope) -> None:
        super().attach(source, scope)
        spectrum = source.shared(LiveSpectrum)
        scope.on_close(lambda: spectrum.want(self, False))
        scope.forget(self, "painter")
        spectrum.want(self)
        self.painter = scope.own(Painter(source, self._deleted))
        scope.listen(self.painter.changed, self.refresh)
        scope.listen(spectrum.dismissed, self._offer_restore)
        self.readout.attach(spectrum, scope)
        self.finder.attach(self.painter, scope)
        self.lattice.attach(self.painter, scope)
        self.activate()

    def activate(self) -> None:
        if self.painter is not None and self.painter.source.alive:
            self.painter.source.shared(LiveSpectrum).want(self)
            self._configure()
            self.painter.hand_over_brush()
            self._offer_restore()
        super().activate()

    def recipe(self) -> Recipe | None:
        healing = self.action.value == "heal"
        self.softness.visible = self.keep_mean.visible = not healing
        if self.painter is None:
            return None
        mask = self.painter.mask
        if healing:
            return self._recipe(Heal(mask))
        if (softness := self.softness.checked()) is None:
            return None
        keep = self.action.value == "keep"
        return self._recipe(Painted(mask, softness, keep, self.keep_mean.box.value))

    def draft(self, recipe: Recipe) -> Recipe | None:
        step = recipe.stages[0].step
        return self._recipe(Painted(step.mask)) if isinstance(step, Heal) else None

    def clear_painting(self) -> None:
        if self.painter is not None:
            self.painter.clear()

    def load(self, step: Painting) -> None:
        """Take up a saved painting, in place of the present one. Undo brings that back."""
        if isinstance(step, Painted):
            self.softness.set(step.softness)
            self.keep_mean.box.value = step.keep_mean
        self.action.value = (
            ("keep" if step.keep else "cut") if isinstance(step, Painted) else "heal"
        )
        if self.painter is not None:
            self.painter.paint(step.mask)
        self.activate()
        self.refresh()

    def _recipe(self, step: Step) -> Recipe:
        assert self.painter is not None
        return Recipe((Stage(step, "periodic", PIXELS, self.painter.source.view.axes_from_end),))

    def _use(self, tool: str) -> None:
        self.activate()
        if self.painter is not None:
            self.painter.layer.mode = tool

    def _edit(self, change: Callable[[Labels], None]) -> None:
        if self.painter is not None:
            self.painter.sync()
            change(self.painter.layer)
            self.painter.sync()

    def _configure(self) -> None:
        if self.source is not None:
            spectrum = self.source.shared(LiveSpectrum)
            border = "periodic" if self.no_cross.value else "none"
            step = replace(
                spectrum.options.step, kind="log-magnitude", centered=True, border=border
            )
            spectrum.configure(replace(spectrum.options, step=step))

    def _offer_restore(self) -> None:
        if self.painter is not None:
            spectrum = self.painter.source.shared(LiveSpectrum)
            self.restore.visible = not (self.painter.present and spectrum.shown)
