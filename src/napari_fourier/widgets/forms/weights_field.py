"""An array of weights: a preset, typed numbers, or another layer."""

import math
from typing import Any

import numpy as np
from napari.layers import Image

from ...filtering.analysis.measure import grey
from ...filtering.filters.kernel import PRESETS
from ...filtering.parameters import Array, Weights
from ...viewer.lifetime import Scope
from ...viewer.roles import finest
from ..controls.parsing import parse_kernel
from ..controls.parts import Menu, Note, TextBox, labelled, tip
from .fields import Field
from .shown_units import caption

#: The largest layer that can serve as a kernel, a PSF or H.
MOST_WEIGHTS = 1 << 26
TYPED, LOADED, UNCHOSEN = "Typed or pasted", "As in the step", "Choose a layer"


class WeightsField(Field):
    parameter: Weights

    def __init__(self, name: str, parameter: Weights, value: None) -> None:
        self.menu = Menu({}, "Where the numbers come from.")
        self.text = TextBox(84, editable=True)
        self.text.value, self.text.tooltip = next(iter(PRESETS.values())), tip(parameter.help)
        self.text.use_columns()
        self.summary = Note()
        rows = labelled(caption(name, parameter), self.menu), self.text, self.summary
        super().__init__(name, parameter, *rows)
        self._watch = Scope()
        self._layers: dict[Image, str] = {}
        self._loaded: Array | None = None
        self.list_layers({})
        self.menu.changed.connect(self._on_chosen)
        self.text.native.textChanged.connect(self._on_typed)  # magicgui's `changed` never fires

    def list_layers(self, layers: dict[Image, str]) -> None:
        before, self._layers = self.menu.value, layers
        own = [*PRESETS, TYPED] if self.parameter.typed else [UNCHOSEN]
        own += [] if self._loaded is None else [LOADED]
        named = {layer: f"Layer: {name}" for layer, name in layers.items()}
        self.menu.offer({words: words for words in own} | named)
        if self.menu.value != before:
            self._on_chosen()

    def read(self) -> dict[str, Any]:
        self.summary.say()
        weights = self.parameter.check("The array", self._weights())
        shape = " × ".join(map(str, weights.shape))
        self.summary.say(f"{shape}, with a sum of {weights.sum():.4g}")
        return {self.name: weights}

    def load(self, values: dict[str, Any]) -> None:
        if (weights := values[self.name]) is None:
            return
        self._loaded = weights
        self.list_layers(self._layers)
        if self.parameter.typed and weights.ndim == 2:
            self.text.say("\n".join(" ".join(map(_exactly, line)) for line in weights))
        self.menu.value = LOADED
        self._on_chosen()

    def _weights(self) -> Any:
        if isinstance(layer := self.menu.value, Image):
            return pixels_of(layer)
        if self.menu.value == LOADED:
            return self._loaded
        if self.parameter.typed:
            return parse_kernel(self.text.value)
        raise ValueError("Open the image as a layer, and choose it here.")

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
                self.menu.value = TYPED
            self.edited.emit()


def pixels_of(layer: Image) -> Array:
    if math.prod(finest(layer).shape) > MOST_WEIGHTS:
        raise ValueError(f"That layer has over {MOST_WEIGHTS:,} values. Crop it first.")
    pixels = np.asarray(finest(layer))
    pixels = grey(pixels) if layer.rgb else pixels
    return np.squeeze(pixels) if pixels.ndim > 2 else pixels


def _exactly(weight: float) -> str:
    return repr(float(weight)).removesuffix(".0")
