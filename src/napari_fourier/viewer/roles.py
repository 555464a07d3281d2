"""What the plugin writes on its layers, and how it tells them from the user's."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

KEY = "fourier"


def notes(layer: Layer) -> dict[str, Any]:
    """What the plugin wrote on a layer. Empty for anybody else's."""
    found = layer.metadata.get(KEY)
    return found if isinstance(found, dict) else {}


def marked(role: str, source: Layer, **more: object) -> dict[str, Any]:
    """The metadata of a layer that the plugin makes from `source`."""
    return {KEY: {"role": role, "source": source.unique_id, **more}}


def is_helper(layer: Layer) -> bool:
    """Whether a panel keeps rewriting the layer, and takes it away on closing."""
    return bool(notes(layer).get("live"))


def is_figure_of(layer: Layer, image: Layer) -> bool:
    return notes(layer).get("role") == "view" and notes(layer)["source"] == image.unique_id


def images(viewer: ViewerModel) -> list[Image]:
    """The layers that can be worked on, from the bottom up."""
    return [x for x in viewer.layers if isinstance(x, Image) and not is_helper(x)]


def finest(layer: Image) -> Any:
    """A layer's data at full resolution."""
    return layer.data[0] if layer.multiscale else layer.data


def levels_like(layer: Image, data: Any) -> Any:
    """The data, as a pyramid if the layer has one."""
    if not layer.multiscale:
        return data
    levels = layer.downsample_factors.round().astype(int)
    return [data, *(data[tuple(slice(None, None, n) for n in steps)] for steps in levels[1:])]


def select(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    selection = viewer.layers.selection
    if layers and set(layers) != set(selection):
        selection.active = layers[0]
        selection.update(layers)


@contextmanager
def keeping_selection(viewer: ViewerModel) -> Iterator[None]:
    """napari selects each new layer, which would take the brush out of the user's hand."""
    before = list(viewer.layers.selection)
    yield
    select(viewer, [layer for layer in before if layer in viewer.layers])
