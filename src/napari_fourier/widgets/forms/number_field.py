"""A number, set with a slider, typed, or estimated from the image."""

import math
from collections.abc import Callable
from typing import Any

from magicgui.widgets import Label, LineEdit, Slider

from ...filtering.parameters import Number
from ...filtering.plane import Plane
from ..controls.manners import NUMERIC
from ..controls.parsing import parse_number
from ..controls.parts import Box, labelled, row, set_quietly, small_button, tick_box, tip
from .fields import Field
from .shown_units import Units

TICKS = 1000
ENTRY_WIDTH, SUFFIX_WIDTH = 68, 46


def number_entry(tooltip: str) -> LineEdit:
    entry = LineEdit(tooltip=tip(tooltip))
    entry.native.setFixedWidth(ENTRY_WIDTH)
    entry.native.setProperty(NUMERIC, True)
    return entry


class NumberField(Field):
    """The slider is logarithmic if its range is positive. A typed value may go beyond it."""

    parameter: Number

    def __init__(self, name: str, parameter: Any, value: float | None) -> None:
        self.by_hand = False
        #: For a width, the frequency that it lies round.
        self.centre: Callable[[], float | None] = lambda: None
        self.slider = Slider(min=0, max=TICKS, readout=False, tooltip=tip(parameter.help))
        self.entry, self._suffix = number_entry(parameter.help), Label()
        self._suffix.native.setFixedWidth(SUFFIX_WIDTH)
        automatic = parameter.optional and value is None
        self.auto = tick_box("Auto", automatic, "Take it from the image.")
        self._manual = row(self.slider, self.entry, self._suffix)
        rows = Box(self.auto, self._manual)
        self._estimates = parameter.estimate is not None and not parameter.optional
        if self._estimates:
            words = f"Estimate the {name}"
            rows.append(small_button(words, self.estimate, "Measure it on this plane."))
        self._row = labelled("", rows)
        self.auto.visible = parameter.optional
        super().__init__(name, parameter, self._row)
        self.slider.changed.connect(self._on_slid)
        self.entry.changed.connect(self._on_typed)
        self.auto.changed.connect(lambda: self.edit(self.number))
        self.set((parameter.start or 0) if value is None else value)

    def read(self) -> dict[str, Any]:
        if self._problem and not self.auto.value:
            raise ValueError(self._problem)
        return {self.name: None if self.auto.value else self.number}

    def checked(self) -> float | None:
        """For a field outside a form: its number, or None with a message beside it."""
        self.note.say(self._problem, error=True)
        return None if self._problem else self.number

    def load(self, values: dict[str, Any]) -> None:
        set_quietly(self.auto, values[self.name] is None)
        self.worker.drop()
        self.set(self.number if self.auto.value else values[self.name])

    def set(self, number: float) -> None:
        """Change the value, which is as the step takes it, without emitting `edited`."""
        self.number, self._problem = float(number), ""
        self._show()
        set_quietly(self.entry, f"{self._shown:.4g}")
        self.entry.native.setCursorPosition(0)

    def edit(self, number: float) -> None:
        self.set(number)
        self.edited.emit()

    def suggest(self) -> None:
        if self.by_hand:
            return
        if bins := getattr(self.parameter, "start_bins", None):
            self.set(bins / max(self.units.frame.shape) * self.units.factor(self.parameter))
        if self._estimates:
            self.estimate()

    def estimate(self) -> None:
        if (find := self.parameter.estimate) is not None:
            frame = self.units.frame
            self.worker.drop()
            self.measure(lambda grey: find(Plane.of(grey, frame)), self.edit)

    def rescale(self, units: Units) -> None:
        before, self.units = self.units, units
        converted = self.number * units.factor(self.parameter) / before.factor(self.parameter)
        self.set(self.number if units.name == before.name else converted)
        if self.worker.busy:  # with an estimate in the old units
            self.estimate()

    def lie_round(self, centre: "NumberField") -> None:
        """Make this the width of a band, which stays as it is shown while its centre is moved."""

        def follow() -> None:
            if math.isfinite(self._shown):
                self.number = self.units.stored(self.parameter, self._shown, centre.number)
            self._show()

        self.centre = lambda: centre.number
        centre.edited.connect(follow)
        self.set(self.number)

    def _show(self) -> None:
        """All but the text, which the user may be typing."""
        units, parameter, centre = self.units, self.parameter, self.centre()
        self._shown = units.shown(parameter, self.number, centre)
        low, high = units.span(parameter, centre)
        inside = min(max(self._shown, low), high)
        share = math.log(inside / low, high / low) if low > 0 else (inside - low) / (high - low)
        set_quietly(self.slider, round(TICKS * share))
        self._row[0].value = units.caption(self.name, parameter, centre)
        self._suffix.value = units.suffix(parameter)
        self._manual.enabled = not self.auto.value

    def _on_slid(self) -> None:
        share = self.slider.value / TICKS
        low, high = self.units.span(self.parameter, self.centre())
        shown = low * (high / low) ** share if low > 0 else low + (high - low) * share
        self.entry.value = f"{shown:.4g}"

    def _on_typed(self) -> None:
        self.by_hand, self._problem = True, ""
        self.worker.drop()
        text = self.entry.value.strip().removesuffix(self._suffix.value)
        try:
            shown = self.parameter.check(self._row[0].value, parse_number(text))
            self.number = self.units.stored(self.parameter, shown, self.centre())
            self._show()
        except ValueError as error:
            self._problem = str(error)
        self.edited.emit()
