"""The folded sections of the Spectrum panel: the inverse transform and the learning tools."""

from dataclasses import replace
from functools import partial

from magicgui.widgets import SpinBox, Widget
from napari.layers import Image

from ...filtering.analysis.lessons import Shrunk, rebuild, shrink
from ...filtering.engine import apply
from ...filtering.plane import Plane
from ...viewer.canvas.figures import Figure
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.snapshot import Snapshot
from ...viewer.computing.spectrum_options import SpectrumOptions
from ...viewer.roles import notes
from ..controls.parts import ERROR_COLOUR, Fold, Menu, Note, button, labelled, tick_box
from .section import Section

NONE = "None"


class FromParts(Section, Fold):
    """A section that makes an image from a magnitude layer and a phase layer."""

    def __init__(self, title: str, heading: Widget) -> None:
        super().__init__(title, heading)
        self.magnitude = Menu({}, "The layer that gives the strength of each wave.")
        self.phase = Menu({}, "The layer that gives the position of each wave.")
        self.menus = {"magnitude": self.magnitude, "phase": self.phase}
        self.body.extend(labelled(part.title(), menu) for part, menu in self.menus.items())

    def attach(self, spectrum: LiveSpectrum) -> None:
        self.hold(spectrum.image, spectrum=spectrum)


class Inverse(FromParts):
    def __init__(self) -> None:
        about = "An exact pair, with untreated borders."
        split = button("Add magnitude and phase layers", self.split, about)
        super().__init__("Inverse transform", split)
        invert = button("Invert", self.invert, "Make the image that has this magnitude and phase.")
        self.body.extend([invert, self.note])

    def list_layers(self, layers: dict[Image, str]) -> None:
        kinds = {layer: getattr(notes(layer).get("spectrum"), "kind", "") for layer in layers}
        for part, menu in self.menus.items():
            newest = [x for x in layers if x not in menu.choices and part in kinds[x]]
            menu.offer(layers, newest[-1] if newest else None)

    def split(self) -> None:
        def job(options: SpectrumOptions, snapshot: Snapshot) -> list[Figure]:
            plane = Plane.of(options.plane(snapshot)).pixels.astype(float)
            steps = [replace(options.step, kind=part, border="none") for part in self.menus]
            return [Figure(step.kind, apply(plane, step), step) for step in steps]

        if self.attached:
            self.add_figures(partial(job, self.spectrum.options))

    def invert(self) -> None:
        if not self.attached:
            return
        magnitude, phase = (Snapshot.of(self.image.viewer, x.value) for x in self.menus.values())
        # A layer that the plugin did not make is read as the panel is set.
        view, phase_view = (
            notes(menu.value).get("spectrum") or replace(self.spectrum.options.step, kind=part)
            for part, menu in self.menus.items()
        )
        self.add_figures(
            lambda _: [Figure("inverse", view.invert(magnitude.grey(), phase.grey(), phase_view))]
        )


class Lessons(FromParts):
    def __init__(self) -> None:
        heading = Note("Rebuild an image from the parts of one spectrum, or of two.")
        super().__init__("Learning tools", heading)
        self.factor = SpinBox(value=3, min=2, max=64, tooltip="Keep one pixel in this many.")
        self.mark = tick_box(
            "Mark the new Nyquist limit", False, "What lies outside it will alias."
        )
        self.factor.changed.connect(lambda: setattr(self.mark, "value", True))
        self.beyond = Note()
        rows = (
            button("Rebuild", self.rebuild, "Choose None to leave one part out."),
            Note("Aliasing: see what happens when pixels are dropped."),
            labelled("Shrink by", self.factor),
            self.mark,
            self.beyond,
            button("Shrink with and without anti-aliasing", self.shrink, "Adds both as layers."),
            Note("For the stages of the textbook pipeline, open See the filter in a filter panel."),
        )
        self.body.extend([*rows, self.note])

    def attach(self, spectrum: LiveSpectrum) -> None:
        super().attach(spectrum)
        emitters = self.factor.changed, self.mark.changed, self.image.changed
        self.image.listen(emitters, self._mark_limit)
        self.phase.value = self.image.lead
        self._mark_limit()

    def list_layers(self, layers: dict[Image, str]) -> None:
        for menu in self.menus.values():
            menu.offer({NONE: NONE} | layers)

    def rebuild(self) -> None:
        if not self.attached:
            return
        chosen = {part: menu.value for part, menu in self.menus.items() if menu.value != NONE}
        parts = {part: Snapshot.of(self.image.viewer, layer) for part, layer in chosen.items()}

        def job(_: Snapshot) -> list[Figure]:
            planes = {part: snapshot.grey() for part, snapshot in parts.items()}
            return [Figure(f"from {' and '.join(parts)}", rebuild(**planes))]

        self.add_figures(job)

    def shrink(self) -> None:
        self.mark.value, factor = True, self.factor.value

        def job(snapshot: Snapshot) -> list[Figure]:
            shrunk, figure = shrink(snapshot.grey(), factor), partial(Figure, zoom=factor)
            return [figure("aliased", shrunk.aliased), figure("anti-aliased", shrunk.filtered)]

        self.add_figures(job)

    def _mark_limit(self) -> None:
        snapshot, factor = self.image.snapshot, self.factor.value
        radii, labels = [0.5 / factor] * 2 if self.mark.value else [], ["new Nyquist limit"]
        self.spectrum.marks.rings("Nyquist limit", radii, labels, ERROR_COLOUR, "rectangle")
        self.worker.drop()
        self.beyond.say()
        if self.mark.value:
            self.worker.submit(lambda: shrink(snapshot.grey(), factor), self._on_measured)

    def _on_measured(self, shrunk: Shrunk) -> None:
        self.beyond.say(f"{shrunk.beyond:.3g} % of the power, the mean aside, lies beyond it.")
