"""A form built from the declarations of steps, so that a new filter needs no widget code."""

import dataclasses
import inspect
from collections.abc import Sequence
from functools import cache
from typing import Any

from psygnal import Signal

from ...filtering import parameters as kinds
from ...filtering.deblurring.psf import PointSpread
from ...filtering.step import Step
from ..controls.parts import Box, Menu, Note, labelled, tip
from .fields import ChoiceField, Field, FlagField
from .notch_field import NotchField
from .number_field import NumberField
from .weights_field import PsfField, WeightsField

#: The first that matches is used. Radii have no field of their own: they go with their centres.
CONTROLS: dict[type[kinds.Parameter], Any] = {
    kinds.Radii: None,
    kinds.Mask: None,
    kinds.Number: NumberField,
    kinds.Choice: ChoiceField,
    kinds.Flag: FlagField,
    PointSpread: PsfField,
    kinds.Weights: WeightsField,
    kinds.Centers: NotchField,
}


class Form(Box):
    """A choice of steps, and the fields of the chosen one. Steps share the fields they inherit."""

    edited = Signal()

    def __init__(self, steps: Sequence[type[Step]]) -> None:
        self.kind = Menu({step: step.title for step in steps}, "Which filter to use.")
        self.about, self.note = Note(), Note()
        self._fields: dict[type[Step], dict[str, Any]] = {}
        shared_field = cache(_new_field)
        places: dict[Field, int] = {}
        for step in steps:
            own = self._fields[step] = {}
            for place, name in enumerate(declared.name for declared in dataclasses.fields(step)):
                if field := shared_field(name, step.parameters[name], getattr(step, name, None)):
                    own[name], places[field] = field, max(place, places.get(field, 0))
            if "center" in own and "width" in own:
                own["width"].lie_round(own["center"])
        self.fields = sorted(places, key=places.__getitem__)
        chooser = labelled("Filter", self.kind)
        super().__init__(chooser, self.about, *self.fields, self.note)
        chooser.visible = len(steps) > 1
        for emitter in (self.kind.changed, *(field.edited for field in self.fields)):
            emitter.connect(lambda: self.edited.emit())

    @property
    def current(self) -> list[Field]:
        """The fields that apply to the chosen step, as its other fields stand."""
        fields = self._fields[self.kind.value].values()
        choices = {f.name: f.menu.value for f in fields if isinstance(f, ChoiceField)}
        return [field for field in fields if field.parameter.applies(choices)]

    def field(self, name: str) -> Any:
        return self._fields[self.kind.value][name]

    def load(self, step: Step) -> None:
        """Take up a step's values, without emitting `edited`."""
        with self.edited.blocked():
            self.kind.value = type(step)
            for field in self._fields[type(step)].values():
                field.load(step.values())

    def show_automatic(self, values: dict[str, Any]) -> None:
        """Put values that were taken from the image into their greyed-out fields."""
        for field in self.current:
            automatic = isinstance(field, NumberField) and field.auto.value
            if automatic and values.get(field.name) is not None:
                field.set(values[field.name])

    def describe(self) -> None:
        """Show the first line of the step's docstring, with its formula as the tooltip."""
        summary, *details = (inspect.getdoc(self.kind.value) or "").split("\n\n")[:2]
        self.about.say(" ".join(summary.split()))
        self.about.tooltip = tip(" ".join(details).replace("`", ""))

    def step(self) -> Step | None:
        """The step as the form stands, or None after putting a message beside each bad value."""
        current = self.current
        self.note.say()
        for field in self.fields:
            field.visible = field in current
            field.note.say()
        values: dict[str, Any] = {}
        for field in current:
            with field.note.catching():
                values |= field.read()
        notes = {field.name: field.note for field in current}
        try:
            return None if any(x.value for x in notes.values()) else self.kind.value(**values)
        except ValueError as error:
            notes.get(getattr(error, "name", ""), self.note).complain(error)
            return None


def _new_field(name: str, parameter: kinds.Parameter, default: object) -> Any:
    control = next(control for kind, control in CONTROLS.items() if isinstance(parameter, kind))
    return control and control(name, parameter, default)
