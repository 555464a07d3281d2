"""The Deblur panel: a filter panel that can also estimate the blur."""

from dataclasses import replace

from ...files.recipes import Recipe
from ...filtering.deblurring import Deblur, estimate_blur
from ...filtering.plane import Plane
from ...viewer.history import Entry
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.parts import Box, Note, button, labelled
from .filters import FilterPanel


class DeblurPanel(FilterPanel, title="Deblur"):
    sample = "blurred"

    def build(self) -> None:
        self.estimated = Note()
        tooltip = "Read the blur's size, and a motion's angle, off this plane's spectrum."
        measure = button("Estimate", self.estimate, tooltip)
        self._estimate_row = Box(labelled("", measure), self.estimated)
        self.form.insert(self.form.index(self.form.field("angle")) + 1, self._estimate_row)
        self._estimator = Worker(self.estimated.say)
        self.life.listen(self.form.edited, self._forget_estimate)

    def attach(self, image: WorkingImage) -> None:
        image.own(self._estimator)
        super().attach(image)

    def on_new_image(self) -> None:
        super().on_new_image()
        self.estimated.say()
        if self._has_size and not self.form.field("size").by_hand:
            self.estimate()

    @property
    def estimating(self) -> bool:
        return self._estimator.busy

    def entries(self) -> list[Entry]:
        self._estimate_row.visible = self._has_size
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
            self.estimated.say("Estimated from the spectrum.")

        self.estimated.say("Estimating…")
        self._estimator.submit(lambda: estimate_blur(Plane.of(snapshot.grey(), frame), model), take)

    @property
    def _has_size(self) -> bool:
        return self.form.kind.value is Deblur and self.form.field("size") in self.form.current

    def _forget_estimate(self) -> None:
        """An edit wins over an estimate that is still on its way."""
        self._estimator.drop()
        self.estimated.say()
