"""The settings that are folded away: boundary, finishing steps and output type."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from psygnal import Signal

from ...filtering.engine.chain import DTYPE, PIXELS, Stage
from ...filtering.engine.layout import BOUNDARY
from ...filtering.filters.levels import Absolute, Equalize, Threshold
from ...filtering.parameters import Number
from ...filtering.step import Step
from ..controls.parts import Fold, Menu, labelled, tick_box
from .number_field import NumberField

LEVEL = Number("Pixels at or above this become 1, and the rest 0.", slider=(-50, 255))
SHARE = Number(
    "The level, as a share of each plane's maximum.", low=0, high=100, slider=(0, 100), suffix="%"
)


class Finish(Fold):
    edited = Signal()

    def __init__(self) -> None:
        self.boundary = Menu(BOUNDARY.options, BOUNDARY.help)
        self.absolute = tick_box("Absolute value", False, "Make a signed result positive.")
        self.equalize = tick_box("Equalise histogram", False, "Spread the grey levels evenly.")
        self.threshold = Menu(
            {"none": "None", "level": "At a level", "share": "At a share of the maximum"},
            "Turn the result into 0 and 1.",
        )
        self.levels = {
            "level": NumberField("level", LEVEL, 0),
            "share": NumberField("share", SHARE, 25),
        }
        self.dtype = Menu({"": "Float (nothing is clipped)", **DTYPE.options}, DTYPE.help)
        super().__init__(
            "Boundary, finishing and output type",
            labelled("Boundary", self.boundary),
            self.absolute,
            self.equalize,
            labelled("Threshold", self.threshold),
            *self.levels.values(),
            labelled("Output type", self.dtype),
        )
        for control in (self.boundary, self.absolute, self.equalize, self.threshold, self.dtype):
            control.changed.connect(lambda: self.edited.emit())
        for field in self.levels.values():
            field.edited.connect(self.edited.emit)

    def load(self, stages: Sequence[Stage]) -> None:
        """Take up a filter's stage and those that finish it, without emitting `edited`."""
        steps = {type(stage.step): stage.step.values() for stage in stages[1:]}
        with self.edited.blocked():
            self.boundary.value = stages[0].boundary or stages[0].step.default_boundary
            self.boundary.by_hand |= self.boundary.value != stages[0].step.default_boundary
            self.absolute.value, self.equalize.value = Absolute in steps, Equalize in steps
            self.dtype.value = stages[-1].dtype or ""
            self.threshold.value = "none"
            if threshold := steps.get(Threshold):
                kind, scale = ("share", 100) if threshold["relative"] else ("level", 1)
                self.threshold.value = kind
                self.levels[kind].set(scale * threshold["level"])

    def stages(
        self,
        first: Stage,
        source: np.dtype[np.generic],
        chained: bool,
        reopened: Sequence[Stage] = (),
    ) -> list[Stage] | None:
        """The filter's stage and those that finish it. None if the threshold is no number.

        `source` is the original's type, and `chained` says that other steps come before.
        `reopened` are the stages of the step that is being changed, if one is.
        """
        steps: list[Step] = [Absolute()] if self.absolute.value else []
        if self.equalize.value:
            steps.append(self._equalizer(source, reopened))
        for kind, field in self.levels.items():
            field.visible = self.threshold.value == kind
        if (chosen := self.levels.get(self.threshold.value)) is not None:
            if (level := chosen.checked()) is None:
                return None
            relative = self.threshold.value == "share"
            steps.append(Threshold(level / 100 if relative else level, relative))
        stages = [first, *(Stage(step, units=PIXELS, axes=first.axes) for step in steps)]
        dtype = self.dtype.value or None
        if dtype == "source" and (steps or chained):  # by then the stage's source is a float
            dtype = source.name if source.name in DTYPE.options else None
        return [*stages[:-1], replace(stages[-1], dtype=dtype)]

    def _equalizer(self, source: np.dtype[np.generic], reopened: Sequence[Stage]) -> Step:
        """It fills the output type's range. A reopened step keeps its own, as no field shows it."""
        own = [stage.step for stage in reopened if isinstance(stage.step, Equalize)]
        if own and self.dtype.value == (reopened[-1].dtype or ""):
            return own[-1]
        wanted = np.dtype(source if self.dtype.value in ("", "source") else self.dtype.value)
        return Equalize(np.iinfo(wanted.name).max if wanted.kind in "iu" else 1)
