"""The layers that the plugin makes: how they are marked, placed and kept up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from numpy.typing import ArrayLike

from ..files.recipes import Recipe
from ..filtering.parameters import Array
from ..filtering.units import LENGTHS
from .source import Source

Placement = dict[str, Any]


def notes(layer: Layer) -> dict[str, Any]:
    """What the plugin wrote on a layer. Empty for anybody else's."""
    found = layer.metadata.get("fourier")
    return found if isinstance(found, dict) else {}


def marked(role: str, source: Layer, **more: object) -> dict[str, Any]:
    return {"fourier": {"role": role, "source": source.unique_id, **more}}


def recipe_of(layer: Layer) -> Recipe:
    """The steps that made a layer."""
    recipe = notes(layer).get("recipe")
    return recipe if isinstance(recipe, Recipe) else Recipe(())


def images(viewer: ViewerModel) -> list[Image]:
    """The image layers that can be worked on: all but those that a panel keeps rewriting."""
    return [x for x in viewer.layers if isinstance(x, Image) and not notes(x).get("live")]


def selected_image(viewer: ViewerModel) -> Image | None:
    """The selected image, or the one that the selected layer belongs to, or the topmost."""
    candidates = images(viewer)
    for layer in viewer.layers.selection:
        for image in candidates:
            if image is layer or (layer not in candidates and is_from(layer, image)):
                return image
    return candidates[-1] if candidates else None


def holds_tool(viewer: ViewerModel) -> bool:
    """Whether the mouse draws on the selected layer, rather than pans."""
    return getattr(viewer.layers.selection.active, "mode", "pan_zoom") != "pan_zoom"


def is_from(layer: Layer, image: Layer) -> bool:
    return bool(notes(layer).get("source") == image.unique_id)


@contextmanager
def keeping_selection(viewer: ViewerModel) -> Iterator[None]:
    """napari selects each new layer, which would take the brush out of the user's hand."""
    before = list(viewer.layers.selection)
    yield
    kept = [layer for layer in before if layer in viewer.layers]
    if kept and set(kept) != set(viewer.layers.selection):
        viewer.layers.selection.active = kept[0]
        viewer.layers.selection.update(kept)


def on_image(layer: Image, first: int = 0) -> Placement:
    """The placement that lays an array on a layer's axes from `first` on."""
    shear = np.eye(layer.ndim)
    shear[np.triu_indices(layer.ndim, 1)] = layer.shear if np.ndim(layer.shear) == 1 else 0
    return {
        "scale": np.array(layer.scale[first:], float),
        "translate": np.array(layer.translate[first:], float),
        "rotate": layer.rotate[first:, first:],
        "shear": shear[first:, first:][np.triu_indices(layer.ndim - first, 1)],
        "affine": layer.affine.affine_matrix[first:, first:],
        "units": layer.units[first:],
        "axis_labels": layer.axis_labels[first:],
    }


def on_every_plane(source: Source) -> Placement:
    """The placement that lays one plane on the source, wherever the sliders are.

    A 2-D layer does that for the last two axes. For other axes the plane gets some of length 1,
    each stretched over the whole stack: see `lifted`.
    """
    first = source.view.axes[0]
    place = on_image(source.layer, first)
    for axis in range(first, source.view.ndim):
        if axis not in source.view.axes:
            count = source.view.data.shape[axis]
            place["translate"][axis - first] += place["scale"][axis - first] * (count // 2)
            place["scale"][axis - first] *= 2 * count
    return place


def in_world(source: Source, scale: ArrayLike, corner: ArrayLike) -> Placement:
    """The placement of a plane with its own scale and first pixel, wherever the sliders are."""
    first = source.view.axes[0]
    low, high = source.layer.extent.world[:, first:]
    step = source.layer.extent.step[first:]
    sizes, origin = 2 * (high - low + step), low + step * np.floor((high - low) / step / 2)
    plane = [axis - first for axis in source.view.axes]
    sizes[plane], origin[plane] = scale, corner
    names = {name: getattr(source.layer, name)[first:] for name in ("units", "axis_labels")}
    return {"scale": sizes, "translate": origin, **names}


def lifted(source: Source, plane: Array) -> Array:
    """A view of a plane with the axes that `on_every_plane` and `in_world` expect."""
    first, second = source.view.axes
    others = [a - first for a in range(first, source.view.ndim) if a not in (first, second)]
    return np.expand_dims(plane, others)


def lifted_points(source: Source, points: Array) -> Array:
    """(..., 2) coordinates with the same further axes as `lifted` adds."""
    first, second = source.view.axes
    full = np.zeros((*points.shape[:-1], source.view.ndim - first))
    full[..., [0, second - first]] = points
    return full


class Slot:
    """A place for one live layer. It is made when first needed, and again if it was deleted."""

    def __init__(self, source: Source, role: str, title: str) -> None:
        self._source, self._role, self._title = source, role, title
        self._layer: Any = None
        self._form: object = None
        self._place: Placement = {}

    @property
    def layer(self) -> Any:
        """The layer, or None if it is not in the viewer."""
        return self._layer if self._layer is not None and self._source.has(self._layer) else None

    @property
    def deleted(self) -> bool:
        """The user took the layer away."""
        return self._layer is not None and self.layer is None

    def put(self, kind: type[Layer], data: Any, place: Placement, **style: Any) -> Any:
        """Show `data`. `style` is used only if the layer has to be made."""
        form = (kind, len(place["scale"]), style.get("rgb"), style.get("multiscale"))
        if self.layer is not None and form == self._form:
            if data is not None:
                self._layer.data = data
            for name, value in place.items():
                if not np.array_equal(value, self._place[name]):
                    setattr(self._layer, name, value)
        else:
            self.close()
            source = self._source.layer
            name, metadata = f"{source.name} {self._title}", marked(self._role, source, live=True)
            self._layer = kind(data, name=name, metadata=metadata, **place, **style)
            insert(self._source.viewer, self._layer)
        self._form, self._place = form, place
        return self._layer

    def close(self) -> None:
        if (layer := self.layer) is not None:
            self._layer = None
            with keeping_selection(self._source.viewer):
                self._source.viewer.layers.remove(layer)
        self._layer = None


#: The plugin's layers that lie over images, from the bottom up.
_STACKING = ["result", "spectrum", "filter", "notches", "rings", "markers", "region"]


def insert(viewer: ViewerModel, layer: Layer) -> None:
    """Add a layer above the images, but under any live layer that must stay in view."""
    with keeping_selection(viewer):
        viewer.layers.insert(_height(viewer, layer), layer)


def raise_layers(source: Source) -> None:
    """Bring one image's live layers in front of any other image's."""
    layers = source.viewer.layers
    with keeping_selection(source.viewer):
        for layer in [x for x in layers if notes(x).get("live") and is_from(x, source.layer)]:
            if (height := _height(source.viewer, layer)) > layers.index(layer) + 1:
                layers.move(layers.index(layer), height)


def fit(viewer: ViewerModel) -> None:
    if visible := [layer for layer in viewer.layers if layer.visible]:
        viewer.fit_to_view(layers=visible)


def calibrate(source: Source, spacing: tuple[float, float], unit: str) -> None:
    """Give the image a pixel size, and with it whatever the plugin made from it."""
    image, axes = source.layer, list(source.view.axes_from_end)
    change = np.divide(spacing, image.scale[axes])
    for layer in [x for x in source.viewer.layers if x is image or is_from(x, image)]:
        if layer.ndim >= -axes[0]:
            scale, translate, units = layer.scale.copy(), layer.translate.copy(), list(layer.units)
            scale[axes] *= np.abs(change)
            translate[axes] *= np.abs(change)
            for axis in axes:
                units[axis] = unit if unit in LENGTHS else "pixel"
            layer.scale, layer.translate, layer.units = scale, translate, units
    source.refresh()
    fit(source.viewer)


def _height(viewer: ViewerModel, layer: Layer) -> int:
    def rank(other: Layer) -> int:
        role = notes(other).get("role")
        if notes(other).get("live") and role in _STACKING:
            ours = notes(other)["source"] == notes(layer)["source"]
            return _STACKING.index(role) if ours or not notes(layer).get("live") else -1
        return -1 if isinstance(other, Image) else len(_STACKING)

    below = [i for i, x in enumerate(viewer.layers) if x is not layer and rank(x) <= rank(layer)]
    return max(below, default=-1) + 1
