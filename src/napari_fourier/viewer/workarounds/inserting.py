"""Inserting a layer can make napari 0.9 warn of an "invalid range in dataChanged()".

The canvas draws before the layer list has its new row. If the zoom has just changed, the top
layer then reports that from a row that does not exist yet.
"""

from napari.components import ViewerModel
from napari.layers import Layer


def insert_layer(viewer: ViewerModel, height: int, layer: Layer) -> None:
    top = viewer.layers[-1] if height < len(viewer.layers) else layer
    with top.events.scale_factor.blocker():
        viewer.layers.insert(height, layer)
