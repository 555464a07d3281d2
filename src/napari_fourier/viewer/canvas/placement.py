"""The options that put a layer in its place on the canvas."""

from typing import Any

import numpy as np
from napari.layers import Image
from numpy.typing import ArrayLike

from ...filtering.parameters import Array
from ..working_image import WorkingImage

Placement = dict[str, Any]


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


def on_every_plane(image: WorkingImage, layer: Image) -> Placement:
    """The placement that lays one plane on a working layer, wherever the sliders are.

    A 2-D layer does that for the last two axes. For other axes the plane gets some of length 1,
    each stretched over the whole stack: see `lifted`.
    """
    snapshot = image.snapshot
    first = snapshot.axes[0]
    place = on_image(layer, first)
    for axis in range(first, snapshot.ndim):
        if axis not in snapshot.axes:
            count = snapshot.full_shape[axis]
            place["translate"][axis - first] += place["scale"][axis - first] * (count // 2)
            place["scale"][axis - first] *= 2 * count
    return place


def in_world(image: WorkingImage, scale: ArrayLike, corner: ArrayLike) -> Placement:
    """The placement of a plane with its own scale and first pixel, wherever the sliders are."""
    first = image.snapshot.axes[0]
    (low, high), step = image.ends[:, first:], image.step[first:]
    sizes, origin = 2 * (high - low + step), low + step * np.floor((high - low) / step / 2)
    plane = [axis - first for axis in image.snapshot.axes]
    sizes[plane], origin[plane] = scale, corner
    names = {"units": image.units[first:], "axis_labels": image.lead.axis_labels[first:]}
    return {"scale": sizes, "translate": origin, **names}


def lifted(image: WorkingImage, plane: Array) -> Array:
    """A view of a plane with the axes that `on_every_plane` and `in_world` expect."""
    first, second = image.snapshot.axes
    others = [a - first for a in range(first, image.snapshot.ndim) if a not in (first, second)]
    return np.expand_dims(plane, others)


def lifted_points(image: WorkingImage, points: Array) -> Array:
    """(..., 2) coordinates with the same further axes as `lifted` adds."""
    first, second = image.snapshot.axes
    full = np.zeros((*points.shape[:-1], image.snapshot.ndim - first))
    full[..., [0, second - first]] = points
    return full
