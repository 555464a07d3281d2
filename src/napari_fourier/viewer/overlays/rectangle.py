"""A rectangle on the image that the user can move and resize."""

from collections.abc import Callable

import numpy as np
from napari.layers import Shapes

from ..canvas.helper_layer import HelperLayer
from ..canvas.placement import lifted_points, on_every_plane
from ..computing.spectrum_options import Bounds
from ..working_image import WorkingImage
from .marks import YELLOW

#: Its line's width, as a share of the image's longer side.
LINE = 1 / 250


def add_rectangle(
    image: WorkingImage, start: Bounds | None, moved: Callable[[Bounds | None], object]
) -> None:
    """At `start` if that lies on the plane, or else on the plane's middle half.

    `moved` gets the bounds of the newest shape, or None if there is none: now and at each change.
    """
    (first, second), shape = image.snapshot.axes, np.array(image.snapshot.shape)
    fits = start and (start[2:] <= shape).all()
    top, left, bottom, right = start if start and fits else (*shape / 4, *shape * 3 / 4)
    corners = np.array([[top, left], [top, right], [bottom, right], [bottom, left]])
    box, place = lifted_points(image, corners - 0.5), on_every_plane(image, image.lead)
    style = {"face_color": f"{YELLOW}10", "edge_color": YELLOW, "edge_width": LINE * shape.max()}
    layer = HelperLayer(image, "region", "region").put(Shapes, [box], place, **style)
    if image.has(layer):
        image.viewer.layers.selection.active = layer
        layer.mode, layer.selected_data = "select", {0}

    def bounds() -> Bounds:
        corners = np.rint(layer.data[-1][:, [0, second - first]] + 0.5).astype(int)
        top, left = near = corners.min(axis=0).clip(0, shape - 1)
        bottom, right = corners.max(axis=0).clip(near + 1, shape)
        return int(top), int(left), int(bottom), int(right)

    changes = layer.events.set_data, layer.events.data
    image.later(lambda: moved(bounds() if layer.data else None), on=changes)
    moved(bounds())
