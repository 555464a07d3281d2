"""The Deblur panel: a filter panel that can also estimate the blur."""

from dataclasses import replace

from ...files.recipes import Recipe
from ...filtering.deblurring import Deblur, estimate_blur
from ...filtering.plane import Plane
from ...viewer.computing.rendering import Picture
from ...viewer.history import Entry
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.parts import Box, Note, button, labelled
from ..forms.number_field import NumberField
from .filters import FilterPanel

MISFIT = "The image does not fit this blur, so Auto holds back. Try Estimate, or another size."


class DeblurPanel(FilterPanel, title="Deblur"):
    sample = "blurred"

    def build(self) -> None:
        self.estimated, self._may_estimate = Note(), False
        tooltip = "Read the blur's size, and a motion's angle, off this plane's spectrum."
        measure = button("Estimate", self.estimate, tooltip)
        self._estimate_row = Box(labelled("", measure), self.estimated)
        self.form.insert(self.form.index(self.form.field("angle")) + 1, self._estimate_row)
        self._estimator, self._judge = Worker(self.estimated.complain), Worker(lambda _: None)
        self.life.listen(self.form.edited, self.estimated.say)

    def attach(self, image: WorkingImage) -> None:
        super().attach(image)
        image.own(self._estimator)
        image.own(self._judge)
        self.estimated.say()
        self._may_estimate = image.editing is None

    def entries(self) -> list[Entry]:
        undoing = self.form.kind.value is Deblur
        self._estimate_row.visible = undoing and self.form.field("size") in self.form.current
        return super().entries()

    def draft(self, recipe: Recipe) -> Recipe | None:
        first, *finishing = recipe.stages
        quick = first.step.draft() if isinstance(first.step, Deblur) else None
        return None if quick is None else Recipe((replace(first, step=quick), *finishing))

    def estimate(self) -> None:
        if self.image is None:
            return
        snapshot, model = self.image.snapshot, self.form.field("model").menu.value
        frame = self.form.field("size").units.frame

        def take(values: dict[str, float]) -> None:
            for name, value in values.items():
                self.form.field(name).set(value)
            self.form.edited.emit()
            self.estimated.say("This was estimated from the spectrum.")

        self._may_estimate = False
        self.estimated.say("Estimating…")
        self._estimator.submit(lambda: estimate_blur(Plane.of(snapshot.grey(), frame), model), take)

    def on_finished(self, pictures: list[Picture]) -> None:
        super().on_finished(pictures)
        self._judge.drop()
        if self.image is None or not self.previewed:
            return
        snapshot, stage = self.image.snapshot, self.previewed[0].recipe.stages[0]
        step = stage.step
        automatic = any(isinstance(x, NumberField) and x.auto.value for x in self.form.current)
        if isinstance(step, Deblur) and automatic and len(stage.axes or ()) == 2:
            frame = self.form.field("size").units.frame
            self._judge.submit(
                lambda: step.holds_back(Plane.of(snapshot.grey(), frame)), self._warn
            )

    def _warn(self, held_back: bool) -> None:
        """A size that is only the default gives way to an estimate, once for each image."""
        if not held_back:
            return
        self.remark.say(MISFIT)
        size = self.form.field("size")
        if self._may_estimate and size in self.form.current and not size.by_hand:
            self.estimate()
