"""Inserting a layer under others makes napari 0.9 warn of an "invalid range in dataChanged()".

The canvas draws before the layer list has its new row. If the zoom has just changed, the top
layer then reports that from a row that does not exist yet.
"""

from contextlib import nullcontext

from napari.components import ViewerModel
from napari.layers import Layer


def insert_layer(viewer: ViewerModel, height: int, layer: Layer) -> None:
    under = height < len(viewer.layers)
    with viewer.layers[-1].events.scale_factor.blocker() if under else nullcontext():
        viewer.layers.insert(height, layer)
