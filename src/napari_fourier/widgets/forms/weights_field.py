"""An array of weights: a preset, typed numbers, or another layer, such as a measured PSF."""

import math
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QLabel

from ...filtering.analysis.measure import grey
from ...filtering.deblurring import prepare_psf
from ...filtering.filters.kernel import PRESETS
from ...filtering.parameters import Array, Weights
from ...filtering.plane import Memo
from ...filtering.units import LENGTHS, ratio
from ...viewer.computing.pixel_size import PixelSize
from ...viewer.history import fingerprint
from ...viewer.lifetime import Scope
from ...viewer.roles import finest
from ..controls.parsing import parse_kernel
from ..controls.parts import Menu, Note, TextBox, holding, labelled, row, set_quietly, tip
from .fields import Field
from .shown_units import caption

#: The largest layer that can serve as a kernel, a PSF or H.
MOST_WEIGHTS = 1 << 26
TYPED, LOADED, UNCHOSEN = "Typed or pasted", "As in the step", "Choose a layer"
#: The side of a PSF's picture, in pixels.
PICTURE = 72
UNCALIBRATED = "Only one of the two has a pixel size, so they are taken to be the same."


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
            return _pixels_of(layer)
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
            set_quietly(self.menu, TYPED)
            self.edited.emit()


class PsfField(WeightsField):
    """A layer is prepared for the working image, and shown as it is used."""

    def __init__(self, name: str, parameter: Weights, value: None) -> None:
        super().__init__(name, parameter, value)
        self._prepared, self._picture = Memo(), QLabel()
        self._picture.setFixedSize(PICTURE, PICTURE)
        self._picture.setToolTip("The PSF as it is used, with its faint parts brightened.")
        self.remove(self.summary)
        self._used = row(holding(self._picture), self.summary)
        self.insert(1, self._used)

    def read(self) -> dict[str, Any]:
        self._used.hide()
        said: list[str] = []
        if isinstance(layer := self.menu.value, Image):
            spacings = self._spacings(layer, said)
            key = layer.unique_id, fingerprint(finest(layer)), spacings
            prepared = self._prepared.get(key, lambda: prepare_psf(_pixels_of(layer), *spacings))
            weights, said = prepared.weights, [*prepared.notes, *said]
        else:
            weights = super().read()[self.name]
        self.summary.say(" ".join([f"Using {' × '.join(map(str, weights.shape))} pixels.", *said]))
        self._picture.setPixmap(_picture_of(weights))
        self._used.show()
        return {self.name: weights}

    def _spacings(self, layer: Image, said: list[str]) -> tuple[Any, Any]:
        """The PSF's pixel size and the image's, in one unit. None, unless both have one."""
        if self.image is None:
            return None, None
        snapshot = self.image.snapshot
        own, wanted = PixelSize.of(layer, (layer.ndim - 2, layer.ndim - 1)), snapshot.pixel
        own_axes = [a for a, n in enumerate(finest(layer).shape[: layer.ndim]) if n > 1]
        depths = [a for a in snapshot.stack_axes if wanted.units[a] in LENGTHS]
        axes = [*depths[-1:], *snapshot.axes][-len(own_axes) :]
        if own.unit not in LENGTHS or wanted.unit not in LENGTHS or len(axes) != len(own_axes):
            said += [UNCALIBRATED] if bool(own.unit) != bool(wanted.unit) else []
            return None, None
        factor, theirs = ratio(own.length, wanted.length), tuple(wanted.sizes[a] for a in axes)
        ours = (
            own.sizes[axis] * factor if own.units[axis] in LENGTHS else same
            for axis, same in zip(own_axes, theirs, strict=True)
        )
        return tuple(ours), theirs


def _picture_of(weights: Array) -> QPixmap:
    plane = weights[len(weights) // 2] if weights.ndim == 3 else weights
    shares = plane.clip(0) / (plane.max() or 1)
    levels: Any = np.ascontiguousarray(255 * np.sqrt(shares.clip(0)), np.uint8)
    height, width = levels.shape
    picture = QImage(levels.data, width, height, width, QImage.Format.Format_Grayscale8)
    return QPixmap.fromImage(picture.scaled(PICTURE, PICTURE, Qt.AspectRatioMode.KeepAspectRatio))


def _pixels_of(layer: Image) -> Array:
    if math.prod(finest(layer).shape) > MOST_WEIGHTS:
        raise ValueError(f"That layer has over {MOST_WEIGHTS:,} values. Crop it first.")
    pixels = np.asarray(finest(layer))
    pixels = grey(pixels) if layer.rgb else pixels
    return np.squeeze(pixels) if pixels.ndim > 2 else pixels


def _exactly(weight: float) -> str:
    return repr(float(weight)).removesuffix(".0")
