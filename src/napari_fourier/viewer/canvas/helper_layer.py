"""A layer that a panel keeps up to date, and takes away again."""

from typing import Any

from napari.layers import Image, Layer

from ..history import History
from ..roles import keeping_selection, marked
from ..workarounds.false_warnings import insert_layer, units_told_once
from ..working_image import WorkingImage
from .placement import Placement
from .stacking import height_for


class HelperLayer:
    """It is made when first needed, and put back if it is deleted."""

    def __init__(
        self, image: WorkingImage, role: str, title: str, source: Image | None = None
    ) -> None:
        owner = image.name if source is None else History.of(source).original.name
        self._image, self._role, self._name = image, role, f"{owner} {title}"
        self._source = image.lead if source is None else source
        self.layer: Any = None
        image.later(self.insert, on=image.viewer.layers.events.removed)
        image.on_close(self.remove)

    def put(self, kind: type[Layer], data: Any, place: Placement, **style: Any) -> Any:
        """Show `data`. `style` is used only if the layer has to be made."""
        if self.layer is None:
            metadata = marked(self._role, self._source, live=True)
            self.layer = kind(data, name=self._name, metadata=metadata, **place, **style)
            self.insert()
        else:
            self.layer.data = data
        return self.layer

    def insert(self) -> None:
        image = self._image
        if self.layer is None or image.obstacle or image.has(self.layer):
            return
        if all(map(image.has, image.layers)):  # else the workspace is about to move on
            with keeping_selection(image.viewer):
                insert_layer(image.viewer, height_for(image.viewer, self.layer), self.layer)

    def remove(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None and self._image.has(layer):
            with keeping_selection(self._image.viewer), units_told_once(self._image.viewer):
                self._image.viewer.layers.remove(layer)
