"""napari shapes a new layer after the selected one, which may be the painting or the spectrum."""

import numpy as np
from napari.layers import Labels, Layer, Points, Shapes

from ..roles import finest, is_helper
from ..working_image import WorkingImage
from .placement import on_image


def put_new_layers_on(image: WorkingImage) -> None:
    """Labels, points and shapes that the user adds go on the image, as they would with no panel."""
    layers = image.viewer.layers
    before: list[Layer] = []
    helper: Layer | None = None

    def note_selection() -> None:
        nonlocal helper
        active = layers.selection.active
        before[:], helper = layers, active if active is not None and is_helper(active) else None

    def look() -> None:
        for layer in layers:
            if helper is not None and layer not in before and _made_after(layer, helper):
                _move(layer, image, helper)
        before[:] = layers

    image.listen(layers.events.inserting, note_selection)
    image.later(look, on=layers.events.inserted)


def _made_after(layer: Layer, helper: Layer) -> bool:
    if is_helper(layer) or not isinstance(layer, Labels | Points | Shapes):
        return False
    if isinstance(layer, Labels) and isinstance(helper, Points | Shapes):
        return np.array_equal(layer.translate, helper.extent.world[0])
    return bool(layer.name.startswith(f"{helper.name} - "))


def _move(layer: Layer, image: WorkingImage, helper: Layer) -> None:
    lead = image.lead
    if isinstance(layer, Labels):
        layer.data = np.zeros(finest(lead).shape[: lead.ndim], layer.data.dtype)
    for name, value in on_image(lead, lead.ndim - layer.ndim).items():
        setattr(layer, name, value)
    layer.name = layer.name.replace(helper.name, lead.name)
