"""With layers in nm and in µm, napari 0.9 has two worlds.

The sliders, camera and mouse use the smallest unit, but a layer's `extent` and `world_to_data`
use its own.
"""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...filtering.parameters import Array


def world_units(viewer: ViewerModel, layer: Layer) -> tuple[Any, ...]:
    """The canvas's unit along each of a layer's axes."""
    shared = viewer.layers.units  # None if some layer's units cannot be converted
    return tuple(layer.units if shared is None else shared[-layer.ndim :])


def to_world(viewer: ViewerModel, layer: Layer) -> Array:
    """How many of the canvas's units make one of the layer's, along each axis."""
    pairs = zip(layer.units, world_units(viewer, layer), strict=True)
    return np.array([1.0 if own == world else (1 * own).m_as(world) for own, world in pairs])
