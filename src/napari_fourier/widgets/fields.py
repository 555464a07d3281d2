"""One control for each kind of parameter."""

import math
from typing import Any

import numpy as np
from magicgui.widgets import Label, LineEdit, Slider, Widget
from napari.layers import Image
from psygnal import Signal

from ..filtering.analysis.measure import grey
from ..filtering.filters.kernel import PRESETS
from ..filtering.parameters import Choice, Direction, Number, Parameter, Weights
from ..filtering.plane import Plane
from ..viewer.lifetime import Scope
from ..viewer.source import Source
from ..viewer.worker import Worker
from .controls.parsing import parse_kernel, parse_number
from .parts import Box, Menu, Note, TextBox, button, labelled, row, tick_box, tip
from .scale import Scale

TICKS = 1000
#: The largest layer that can serve as a kernel, a PSF or H.
MOST_WEIGHTS = 1 << 26


class Field(Box):
    """A labelled control with room for a message underneath."""

    edited = Signal()

    def __init__(self, name: str, parameter: Parameter, *rows: Widget) -> None:
        self.parameter, self.note = parameter, Note()
        super().__init__(*rows, self.note, name=name, tooltip=tip(parameter.help))

    def read(self) -> dict[str, Any]:
        """The step's arguments that this field holds, or a ValueError."""
        raise NotImplementedError

    def attach(self, source: Source, scope: Scope) -> None:
        """The panel has a new image."""

    def activate(self, active: bool) -> None:
        """The panel gained or lost the preview."""

    def rescale(self, scale: Scale, convert: bool = True) -> None:
        """Show the value in other units. Without `convert`, the number stays."""

    def list_layers(self, layers: dict[Image, str]) -> None:
        """The viewer's images changed."""


def caption(name: str, parameter: Parameter) -> str:
    return parameter.label or (name.replace("_", " ").capitalize() if len(name) > 1 else name)


class ChoiceField(Field):
    def __init__(self, name: str, parameter: Choice, value: str) -> None:
        self.menu = Menu(parameter.options, parameter.help)
        self.menu.value = value
        super().__init__(name, parameter, labelled(caption(name, parameter), self.menu))
        self.menu.changed.connect(lambda: self.edited.emit())

    def read(self) -> dict[str, Any]:
        return {self.name: self.menu.value}


class FlagField(Field):
    def __init__(self, name: str, parameter: Parameter, value: bool) -> None:
        self.box = tick_box(caption(name, parameter), value, parameter.help)
        super().__init__(name, parameter, self.box)
        self.box.changed.connect(lambda: self.edited.emit())

    def read(self) -> dict[str, Any]:
        return {self.name: self.box.value}


class NumberField(Field):
    """A slider, logarithmic if its range is positive, with typed entry that may go beyond it."""

    parameter: Number

    def __init__(self, name: str, parameter: Any, value: float | None) -> None:
        self.scale, self._problem, self._by_hand = Scale(), "", False
        #: In the scale's units, but never as a period.
        self.number = float(parameter.start if value is None else value)
        self.slider = Slider(min=0, max=TICKS, readout=False, tooltip=tip(parameter.help))
        self.entry, self._suffix = LineEdit(tooltip=tip(parameter.help)), Label()
        self.entry.native.setFixedWidth(72)
        self._suffix.native.setFixedWidth(48)
        self.auto = tick_box(
            "Auto", parameter.optional and value is None, "Take it from the image."
        )
        self._manual = row(self.slider, self.entry, self._suffix)
        controls = [Box(self.auto, self._manual)] if parameter.optional else [self._manual]
        super().__init__(name, parameter, labelled(caption(name, parameter), *controls))
        for control in (self.slider, self.entry):
            control.changed.connect(self._on_hand)
        self.slider.changed.connect(self._on_slid)
        self.entry.changed.connect(self._on_typed)
        self.auto.changed.connect(self._on_auto)
        self._show()

    def read(self) -> dict[str, Any]:
        if self._problem and not self.auto.value:
            raise ValueError(self._problem)
        return {self.name: None if self.auto.value else self.number}

    def checked(self) -> float | None:
        """For a field outside a form: its number, or None with a message beside it."""
        self.note.say(self._problem, error=True)
        return None if self._problem else self.number

    def attach(self, source: Source, scope: Scope) -> None:
        if (bins := getattr(self.parameter, "start_bins", None)) and not self._by_hand:
            width = bins / max(source.view.shape) * self.scale.factor(self.parameter)
            self.set(float(f"{width:.2g}"))

    def set(self, number: float) -> None:
        """Change the value without emitting `edited`."""
        self.number = number
        self._show()

    def rescale(self, scale: Scale, convert: bool = True) -> None:
        before, self.scale = self.scale, scale
        change = scale.factor(self.parameter) / before.factor(self.parameter)
        self.set(self.number * change if convert else self.number)

    def _flipped(self, number: float) -> float:
        return 1 / number if self.scale.inverts(self.parameter) else number

    def _show(self, text: bool = True) -> None:
        shown, (low, high) = self._flipped(self.number), self.scale.span(self.parameter)
        inside = min(max(shown, low), high)
        share = math.log(inside / low, high / low) if low > 0 else (inside - low) / (high - low)
        with self.slider.changed.blocked(), self.entry.changed.blocked():
            self.slider.value = round(TICKS * share)
            if text:
                self.entry.value, self._problem = f"{shown:.4g}", ""
                self.entry.native.setCursorPosition(0)
        self._suffix.value = self.scale.suffix(self.parameter)
        self._manual.enabled = not self.auto.value

    def _on_hand(self) -> None:
        self._by_hand = True

    def _on_auto(self) -> None:
        self._show()
        self.edited.emit()

    def _on_slid(self) -> None:
        share, (low, high) = self.slider.value / TICKS, self.scale.span(self.parameter)
        shown = f"{low * (high / low) ** share if low > 0 else low + (high - low) * share:.4g}"
        with self.entry.changed.blocked():
            self.entry.value = shown
        self.number, self._problem = self._flipped(float(shown)), ""
        self.edited.emit()

    def _on_typed(self) -> None:
        text = self.entry.value.strip().removesuffix(self._suffix.value)
        try:
            shown = self.parameter.check(caption(self.name, self.parameter), parse_number(text))
            self.number, self._problem = self._flipped(shown), ""
            self._show(text=False)
        except ValueError as error:
            self._problem = str(error)
        self.edited.emit()


class DirectionField(NumberField):
    """An angle that, until it is set by hand, is estimated from each new image."""

    parameter: Direction

    def __init__(self, name: str, parameter: Direction, value: float | None) -> None:
        super().__init__(name, parameter, value)
        self._source: Source | None = None
        self._worker = Worker(self.note.complain)
        if parameter.estimate is not None:
            estimate = button("Estimate the angle", self.estimate, "Measure it on this plane.")
            self.insert(1, labelled("", estimate))

    def attach(self, source: Source, scope: Scope) -> None:
        self._source = source
        scope.own(self._worker)
        scope.forget(self, "_source")
        if not self._by_hand:
            self.estimate()

    def estimate(self) -> None:
        if self._source is not None and (find := self.parameter.estimate) is not None:
            view = self._source.view
            frame = Scale.of(
                "period own" if self.scale.length != "px" else "px", view, "mirror"
            ).frame
            self._worker.submit(lambda: find(Plane.of(view.grey(), frame)), self._on_estimate)

    def _on_estimate(self, angle: float) -> None:
        self.set(angle)
        self.edited.emit()

    def _on_hand(self) -> None:
        super()._on_hand()
        self._worker.drop()


class WeightsField(Field):
    """A preset, typed weights, or another layer."""

    parameter: Weights
    TYPED = "Typed or pasted"

    def __init__(self, name: str, parameter: Weights, value: None) -> None:
        self.menu = Menu({}, "Where the numbers come from.")
        self.text = TextBox(110, editable=True)
        self.text.value, self.text.tooltip = next(iter(PRESETS.values())), tip(parameter.help)
        self.text.use_columns()
        self.summary = Note()
        rows = labelled(caption(name, parameter), self.menu), self.text, self.summary
        super().__init__(name, parameter, *rows)
        self._watch = Scope()
        self.list_layers({})
        self.menu.changed.connect(self._on_chosen)
        self.text.native.textChanged.connect(self._on_typed)  # magicgui's `changed` never fires

    def list_layers(self, layers: dict[Image, str]) -> None:
        before = self.menu.value
        own = [*PRESETS, self.TYPED] if self.parameter.typed else ["Choose a layer"]
        named = {layer: f"Layer: {name}" for layer, name in layers.items()}
        self.menu.offer({words: words for words in own} | named)
        if self.menu.value != before:
            self._on_chosen()

    def read(self) -> dict[str, Any]:
        self.summary.say()
        if isinstance(layer := self.menu.value, Image):
            weights = _pixels_of(layer)
        elif self.parameter.typed:
            weights = parse_kernel(self.text.value)
        else:
            raise ValueError("Open the image as a layer, and choose it here.")
        weights = self.parameter.check("The array", weights)
        self.summary.say(
            f"{' × '.join(map(str, weights.shape))}, with a sum of {weights.sum():.4g}"
        )
        return {self.name: weights}

    def _on_chosen(self) -> None:
        chosen = self.menu.value
        self._watch.close()
        self._watch = Scope()
        self.text.visible = self.parameter.typed and isinstance(chosen, str)
        if isinstance(chosen, Image):
            self._watch.listen(chosen.events.data, self.edited.emit)
        elif chosen in PRESETS:
            self.text.say(PRESETS[chosen])
        self.edited.emit()

    def _on_typed(self) -> None:
        if self.text.value != PRESETS.get(self.menu.value):
            with self.menu.changed.blocked():
                self.menu.value = self.TYPED
            self.edited.emit()


def _pixels_of(layer: Image) -> Any:
    data = layer.data[0] if layer.multiscale else layer.data
    if math.prod(data.shape) > MOST_WEIGHTS:
        raise ValueError(f"That layer has over {MOST_WEIGHTS:,} values. Crop it first.")
    pixels = np.asarray(data)
    pixels = grey(pixels) if layer.rgb else pixels
    return np.squeeze(pixels) if pixels.ndim > 2 else pixels
