"""A form built from the declarations of steps, so that a new filter needs no widget code."""

import inspect
from collections.abc import Sequence
from typing import Any

from psygnal import Signal

from ...filtering import parameters as kinds
from ...filtering.parameters import Parameter, ParameterError
from ...filtering.step import Step
from ..controls.parts import Box, Menu, Note, labelled, tip
from .fields import ChoiceField, Field, FlagField, default_of
from .notch_field import NotchField
from .number_field import NumberField
from .psf_field import PsfField
from .weights_field import WeightsField

#: The first that matches is used. Radii have no field of their own: they go with their centres.
CONTROLS: dict[type[Parameter], Any] = {
    kinds.Radii: None,
    kinds.Mask: None,
    kinds.Number: NumberField,
    kinds.Choice: ChoiceField,
    kinds.Flag: FlagField,
    kinds.Weights: WeightsField,
    kinds.Centers: NotchField,
}


class Form(Box):
    """A choice of steps, and the fields of the chosen one. Steps share the fields they inherit."""

    edited = Signal()

    def __init__(self, steps: Sequence[type[Step]]) -> None:
        self.kind = Menu({step: step.title for step in steps}, "Which filter to use.")
        self.about, self.note = Note(), Note()
        self._fields: dict[type[Step], list[Field]] = {step: [] for step in steps}
        made: dict[object, Field] = {}
        places: dict[object, int] = {}
        for step in steps:
            for place, (name, parameter) in enumerate(step.parameters.items()):
                control = _control_for(name, parameter)
                default = default_of(step, name)
                key = name, parameter, default
                if control is not None:
                    made[key] = made[key] if key in made else control(name, parameter, default)
                    places[key] = max(place, places.get(key, 0))
                    self._fields[step].append(made[key])
        self.fields = [made[key] for key in sorted(made, key=places.__getitem__)]
        chooser = labelled("Filter", self.kind)
        super().__init__(chooser, self.about, *self.fields, self.note)
        chooser.visible = len(steps) > 1
        self.kind.changed.connect(lambda: self.edited.emit())
        for fields in self._fields.values():
            _tie_width_to_centre({field.name: field for field in fields})
        for field in self.fields:
            field.edited.connect(self.edited.emit)

    @property
    def current(self) -> list[Field]:
        """The fields that apply to the chosen step, as its other fields stand."""
        fields = self._fields[self.kind.value]
        choices = {f.name: f.menu.value for f in fields if isinstance(f, ChoiceField)}
        return [field for field in fields if field.parameter.applies(choices)]

    def field(self, name: str) -> Any:
        return next(field for field in self._fields[self.kind.value] if field.name == name)

    def load(self, step: Step) -> None:
        """Take up a step's values, without emitting `edited`."""
        values = step.values()
        with self.edited.blocked():
            self.kind.value = type(step)
            for field in self._fields[type(step)]:
                field.load(values)
                if isinstance(field, NumberField) and field.centre is not None:
                    field.move_centre(values["center"])

    def describe(self) -> None:
        """Show the first line of the step's docstring, with its formula as the tooltip."""
        summary, *details = (inspect.getdoc(self.kind.value) or "").split("\n\n")[:2]
        self.about.say(" ".join(summary.split()))
        self.about.tooltip = tip(" ".join(details).replace("`", ""))

    def step(self, **more: Any) -> Step | None:
        """The step as the form stands, or None after putting a message beside each bad value."""
        current = {field.name: field for field in self.current}
        problems: dict[str, object] = {}
        values, step = dict(more), None
        for name, field in current.items():
            try:
                values |= field.read()
            except ValueError as error:
                problems[name] = error
        try:
            step = None if problems else self.kind.value(**values)
        except ValueError as error:
            named = isinstance(error, ParameterError) and error.name in current
            problems[getattr(error, "name", "") if named else ""] = error
        for field in self.fields:
            field.visible = applies = current.get(field.name) is field
            field.note.say(problems.get(field.name, "") if applies else "", error=True)
        self.note.say(problems.get("", ""), error=True)
        return step


def _control_for(name: str, parameter: Parameter) -> Any:
    if name == "psf" and isinstance(parameter, kinds.Weights):
        return PsfField
    return next(control for kind, control in CONTROLS.items() if isinstance(parameter, kind))


def _tie_width_to_centre(fields: dict[str, Any]) -> None:
    """A band keeps the width that is shown while its centre is moved."""
    if "center" in fields and "width" in fields and fields["width"].centre is None:
        centre, width = fields["center"], fields["width"]
        width.move_centre(centre.number)
        centre.edited.connect(lambda: width.move_centre(centre.number, keep_shown=True))
