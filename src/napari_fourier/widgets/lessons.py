"""The folded sections of the Spectrum panel: the inverse transform and the learning tools."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from magicgui.widgets import SpinBox, Widget
from napari.layers import Image

from ..filtering.analysis.lessons import Shrunk, rebuild, shrink
from ..filtering.engine import apply
from ..filtering.plane import Plane
from ..viewer.layers import notes
from ..viewer.lifetime import Scope
from ..viewer.marks import Rings
from ..viewer.pictures import Figure, add_pictures
from ..viewer.source import Source
from ..viewer.view import View
from ..viewer.worker import Worker
from .parts import ERROR_COLOUR, Fold, Menu, Note, button, labelled, tick_box

if TYPE_CHECKING:
    from .spectrum import SpectrumPanel

NONE = "None"


class Workshop(Fold):
    """A section that makes pictures from a magnitude layer and a phase layer."""

    def __init__(self, panel: "SpectrumPanel", title: str) -> None:
        super().__init__(title)
        self._panel, self.note = panel, Note()
        self.magnitude = Menu({}, "The layer that gives the strength of each wave.")
        self.phase = Menu({}, "The layer that gives the position of each wave.")
        self._worker = Worker(self.note.complain)

    def attach(self, source: Source, scope: Scope) -> None:
        scope.own(self._worker)

    def lay_out(self, *widgets: Widget) -> None:
        self.body.extend([*widgets, self.note])

    def make(
        self, job: Callable[[], list[Figure]], then: Callable[[list[Image]], object] = len
    ) -> None:
        if (source := self._panel.source) is not None:
            self.note.say()
            self._worker.submit(job, lambda figures: then(add_pictures(source, figures)))

    def view_of(self, layer: Image) -> View:
        return View.of(self._panel.viewer, layer)


class Inverse(Workshop):
    def __init__(self, panel: "SpectrumPanel") -> None:
        super().__init__(panel, "Inverse transform")
        self.lay_out(
            button(
                "Add magnitude and phase layers",
                self.split,
                "An exact pair, with untreated borders.",
            ),
            labelled("Magnitude", self.magnitude),
            labelled("Phase", self.phase),
            button("Invert", self.invert, "Make the image that has this magnitude and phase."),
        )

    def list_layers(self, layers: dict[Image, str]) -> None:
        def kind(layer: Image) -> str | None:
            return getattr(notes(layer).get("spectrum"), "kind", None)

        for menu, wanted in ((self.magnitude, "magnitude"), (self.phase, "phase")):
            newest = [x for x in layers if x not in menu.choices and wanted in (kind(x) or "")]
            menu.offer(layers, newest[-1] if newest else None)

    def split(self) -> None:
        if (source := self._panel.source) is None:
            return
        view, options = source.view, replace(self._panel.wanted, pooled=False)
        steps = [replace(options.step, kind=kind, border="none") for kind in ("magnitude", "phase")]

        def job() -> list[Figure]:
            plane = Plane.of(next(options.planes(view))).pixels.astype(float)
            return [Figure(step.kind, apply(plane, step), step) for step in steps]

        self.make(job)

    def invert(self) -> None:
        if self.magnitude.value is None:
            return
        layers = self.magnitude.value, self.phase.value
        magnitude, phase = map(self.view_of, layers)
        # A layer that the plugin did not make is read as the panel is set.
        usual = self._panel.wanted.step
        made = [
            notes(layer).get("spectrum") or replace(usual, kind=kind)
            for layer, kind in zip(layers, ("magnitude", "phase"), strict=True)
        ]
        self.make(
            lambda: [Figure("inverse", made[0].invert(magnitude.grey(), phase.grey(), made[1]))]
        )


class Lessons(Workshop):
    def __init__(self, panel: "SpectrumPanel") -> None:
        super().__init__(panel, "Learning tools")
        self.factor = SpinBox(value=3, min=2, max=64, tooltip="Keep one pixel in this many.")
        self.mark = tick_box(
            "Mark the new Nyquist limit", False, "What lies outside it will alias."
        )
        self.beyond = Note()
        self.lay_out(
            Note("Rebuild an image from the parts of one spectrum, or of two."),
            labelled("Magnitude", self.magnitude),
            labelled("Phase", self.phase),
            button("Rebuild", self.rebuild, "Choose None to leave one part out."),
            Note("Aliasing: see what happens when pixels are dropped."),
            labelled("Shrink by", self.factor),
            self.mark,
            self.beyond,
            button("Shrink with and without anti-aliasing", self.shrink, "Adds both as layers."),
            Note("For the stages of the textbook pipeline, open See the filter in a filter panel."),
        )
        self._limit: Rings | None = None
        self._gauge = Worker(self.note.complain)
        self.factor.changed.connect(lambda: setattr(self.mark, "value", True))
        for emitter in (self.factor.changed, self.mark.changed):
            panel.life.listen(emitter, self._mark_limit)

    def attach(self, source: Source, scope: Scope) -> None:
        super().attach(source, scope)
        self._limit = scope.own(Rings(source, "Nyquist limit", ERROR_COLOUR, "rectangle"))
        scope.own(self._gauge)
        scope.listen(source.changed, self._mark_limit)
        scope.forget(self, "_limit")
        self.phase.value = source.layer
        self._mark_limit()

    def list_layers(self, layers: dict[Image, str]) -> None:
        for menu in (self.magnitude, self.phase):
            menu.offer({NONE: NONE} | layers)

    def rebuild(self) -> None:
        chosen = {"magnitude": self.magnitude.value, "phase": self.phase.value}
        views = {part: self.view_of(x) for part, x in chosen.items() if isinstance(x, Image)}
        title = f"from {' and '.join(views)}"
        self.make(lambda: [Figure(title, rebuild(**{k: v.grey() for k, v in views.items()}))])

    def shrink(self) -> None:
        if (source := self._panel.source) is None:
            return
        view, factor, self.mark.value = source.view, self.factor.value, True

        def job() -> list[Figure]:
            shrunk = shrink(view.grey(), factor)
            figure = partial(Figure, zoom=factor)
            return [figure("aliased", shrunk.aliased), figure("anti-aliased", shrunk.filtered)]

        self.make(job)

    def _mark_limit(self) -> None:
        if self._limit is None or (source := self._panel.source) is None:
            return
        view, factor = source.view, self.factor.value
        self._limit.show({"new Nyquist limit": [0.5 / factor] * 2} if self.mark.value else {})
        self._gauge.drop()
        self.beyond.say()
        if self.mark.value:
            self._gauge.submit(lambda: shrink(view.grey(), factor), self._on_gauged)

    def _on_gauged(self, shrunk: Shrunk) -> None:
        self.beyond.say(f"{shrunk.beyond:.3g} % of the power, the mean aside, lies beyond it.")
