"""Two warnings that napari 0.9 gives for no good reason when a layer comes or goes."""

from contextlib import AbstractContextManager, nullcontext

from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import notification_manager


def insert_layer(viewer: ViewerModel, height: int, layer: Layer) -> None:
    """The canvas draws before the layer list has its new row.

    Whatever the top layer then reports is an "invalid range in dataChanged()" to Qt.
    """
    top = viewer.layers[-1] if height < len(viewer.layers) else layer
    with top.events.blocker(), units_told_once(viewer):
        viewer.layers.insert(height, layer)


def units_told_once(viewer: ViewerModel) -> AbstractContextManager[object]:
    """With one image calibrated and another not, it says so again at every change of layers."""
    if viewer.layers and viewer.layers.units is None:
        blocked: AbstractContextManager[object] = notification_manager.notification_ready.blocker()
        return blocked
    return nullcontext()
