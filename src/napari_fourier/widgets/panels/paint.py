"""Paint notches: dab a peak in the spectrum, and watch the noise go."""

from collections.abc import Callable
from functools import partial

from napari.viewer import Viewer

from ...files.recipes import Recipe
from ...filtering.analysis.spectrum import Spectrum
from ...filtering.engine.chain import PIXELS, Stage
from ...filtering.filters.painted import Painted, Painting
from ...filtering.healing import Heal
from ...filtering.parameters import Array
from ...filtering.plane import ignore
from ...filtering.step import Step
from ...viewer.computing.rendering import Picture
from ...viewer.computing.spectrum_options import SpectrumOptions
from ...viewer.history import Entry
from ...viewer.overlays.painter import Painter, painted
from ...viewer.working_image import WorkingImage
from ..controls.parts import Fold, button, labelled, radios, tick_box
from ..controls.readout import Readout
from ..forms.fields import FlagField
from ..forms.number_field import NumberField
from ..sections.lattice_picker import LatticePicker
from ..sections.peak_finder import PeakFinder
from ..sections.tools import Tools
from .preview_base import PreviewPanel

HINT = "Dab the bright spots, away from the centre."
NOTHING_HEALED = "Heal finds no pattern under this paint, so it removes nothing that shows."


class PaintPanel(PreviewPanel, title="Paint notches"):
    steady = True
    why_idle = "Nothing is painted, so there is nothing to apply. Dab a peak, or press Find peaks."

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.painter: Painter | None = None
        #: The last painting on show, for another image: its mask, and its original's name and key.
        self._spare: tuple[Array, str, object] | None = None
        #: The painting that the list of peaks and the lattice belong to.
        self._painting: object = None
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
        self.tools, self.readout = Tools(self.clear_painting), Readout()
        choose = partial(setattr, self.action, "value")
        self.finder = PeakFinder(partial(self.open_panel, "Stripes"))
        self.lattice = LatticePicker(partial(choose, "keep"))
        self._borrow = button("", self.use_spare, "Paint the same frequencies on this image.")
        self._cut = button("Cut it instead", partial(choose, "cut"), "Remove all that is painted.")
        self.body.extend([self.tools, self.readout, labelled("Paint will", self.action)])
        self.body.extend([self.softness, self.keep_mean, self.region, self.finder, self._borrow])
        self.body.extend([self.lattice, self.of_result, Fold("Borders", self.no_cross)])
        layout = self.native.layout()
        layout.insertWidget(layout.indexOf(self.remark.native) + 1, self._cut.native)
        self._cut.hide()
        settings = self.action.changed, self.softness.edited, self.keep_mean.edited
        self.life.listen(settings, self.edited)
        self.start()

    def spectrum_options(self) -> SpectrumOptions:
        return SpectrumOptions(Spectrum(border="periodic" if self.no_cross.value else "none"))

    def attach(self, image: WorkingImage) -> None:
        snapshot = image.snapshot
        painting = image.lead.unique_id, snapshot.axes_from_end, snapshot.shape, image.editing
        if painting != self._painting:
            self._painting = painting
            self.finder.forget()
            self.lattice.forget()
        super().attach(image)
        spectrum = self.spectrum
        assert spectrum is not None
        self.painter = Painter(spectrum, self.tools.tool)
        image.listen(self.painter.changed, self.edited)
        image.listen(self.no_cross.changed, lambda: spectrum.configure(self.spectrum_options()))
        image.on_close(self._put_painting_away)
        self.readout.attach(spectrum, HINT)
        for section in (self.tools, self.finder, self.lattice):
            section.attach(self.painter)

    def on_front(self) -> None:
        super().on_front()
        if self.painter is not None:
            self.painter.hand_over()

    def entries(self) -> list[Entry]:
        healing = self.action.value == "heal"
        self.softness.visible = self.keep_mean.visible = not healing
        if self.painter is None or not (mask := self.painter.mask).any():
            return []
        if healing:
            return [Entry(self._recipe(Heal(mask)))]
        if (softness := self.softness.checked()) is None:
            return []
        keep = self.action.value == "keep"
        return [Entry(self._recipe(Painted(mask, softness, keep, self.keep_mean.box.value)))]

    def draft(self, recipe: Recipe) -> Recipe | None:
        step = recipe.stages[0].step
        return self._recipe(Painted(step.mask)) if isinstance(step, Heal) else None

    def on_finished(self, pictures: list[Picture]) -> None:
        super().on_finished(pictures)
        healing = bool(self.previewed) and self.action.value == "heal"
        self._cut.visible = in_vain = healing and not any(x.changed for x in pictures)
        if in_vain:
            self.remark.say(NOTHING_HEALED)
        _, name, key = self._spare or (None, "", None)
        blank = self.painter is not None and not self.painter.mask.any()
        self._borrow.visible = blank and key not in (None, self.in_hand.original.key)
        self._borrow.text = f"Use the painting of “{name[:24]}”".replace("&", "&&")

    def load_entry(self, entry: Entry) -> None:
        step = entry.recipe.stages[0].step
        assert isinstance(step, Painting)
        super().load_entry(entry)
        with self.loading():
            self.load(step)

    def load(self, step: Painting) -> None:
        """Take up a saved painting, in place of the present one. Undo brings that back."""
        self.action.value = "heal"
        if isinstance(step, Painted):
            self.softness.set(step.softness)
            self.keep_mean.box.value = step.keep_mean
            self.action.value = "keep" if step.keep else "cut"
        if self.painter is not None:
            self.painter.paint(step.mask)
        self.refresh()

    def apply(self, then: Callable[[], object] = ignore) -> None:
        """Keep only is for one painting: left on, it would wipe the picture at the next dab."""

        def finish() -> None:
            if self.action.value == "keep":
                with self.loading():
                    self.action.value = "heal"
            then()

        super().apply(finish)

    def use_spare(self) -> None:
        if self.painter is not None and self._spare is not None:
            self.painter.paint(self._spare[0])

    def clear_painting(self) -> None:
        self.finder.forget()
        self.lattice.forget()
        if self.painter is not None:
            self.painter.clear()

    def _recipe(self, step: Step) -> Recipe:
        return Recipe((Stage(step, "periodic", PIXELS, self.in_hand.snapshot.axes_from_end),))

    def _put_painting_away(self) -> None:
        painter, self.painter = self.painter, None
        if painter is not None and (mask := painted(painter.layer)).any():
            self._spare = mask, painter.image.original.name, painter.image.original.key
