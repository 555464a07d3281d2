"""Keep the work in sight: helper layers in their order, and other images out of the way."""

from functools import partial

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..computing.contrast import mixes, shows_through
from ..history import History
from ..roles import images, is_figure_of, is_helper, keeping_selection, notes
from ..working_image import WorkingImage, alike

#: The helper layers that lie over all images, from the bottom up.
_ORDER = ["result", "spectrum", "filter", "notches", "rings", "markers", "region"]


def height_for(viewer: ViewerModel, helper: Layer) -> int:
    """Previews lie over all images, so that the list keeps its order whichever is clicked."""
    others = [layer for layer in viewer.layers if layer is not helper]
    rank = partial(_rank, viewer)
    below = [number for number, layer in enumerate(others) if rank(layer) <= rank(helper)]
    return max(below, default=-1) + 1


def restack(image: WorkingImage) -> None:
    """Put back whatever was dragged to where it would be hidden."""
    layers, rank = image.viewer.layers, partial(_rank, image.viewer)
    for helper in sorted(filter(is_helper, layers), key=rank):
        place = layers.index(helper)
        if any(rank(x) < rank(helper) for x in layers[place:]):
            height = height_for(image.viewer, helper)
            with keeping_selection(image.viewer):
                layers.move(place, height + (height > place))


def hide_other_images(image: WorkingImage) -> None:
    """Hide what would cover the working image or its spectrum, for as long as it is worked on."""
    judged: list[Image] = []

    def judge() -> None:
        """Only when the images change, so that the user can still show one by its eye."""
        if judged != images(image.viewer) and all(map(image.has, image.layers)):
            judged[:] = images(image.viewer)
            for layer in judged:
                if layer not in image.layers and not _goes_with(image, layer):
                    set_visible(image, layer, False)

    for layer in image.layers:
        set_visible(image, layer, True)
    judge()
    events = image.viewer.layers.events
    image.later(judge, on=[events.inserted, events.reordered])


def set_visible(image: WorkingImage, layer: Image, visible: bool) -> None:
    """Show or hide one of the user's layers until the work ends."""

    def restore() -> None:
        if image.has(layer) and layer.visible == visible:
            layer.visible = not visible

    if layer.visible != visible:
        layer.visible = visible
        image.on_close(restore)


def other_channels(image: WorkingImage) -> list[Image]:
    """The channels that are seen in a composite with the working ones."""
    keys = {history.original.key for history in image.histories}
    seen = (x for x in images(image.viewer) if x.visible and notes(x).get("role") != "view")
    return [x for x in seen if History.of(x).original.key not in keys and _goes_with(image, x)]


def is_base(image: WorkingImage, layer: Image) -> bool:
    """Whether an opaque layer has channels above it that are not being worked on."""
    height = image.viewer.layers.index
    return not mixes(layer) and any(height(x) > height(layer) for x in other_channels(image))


def _goes_with(image: WorkingImage, layer: Image) -> bool:
    """Whether a layer is a figure, another channel, or an earlier stage that lies hidden below."""
    if any(is_figure_of(layer, working) for working in image.layers):
        return True
    original, height = History.of(layer).original, image.viewer.layers.index
    for working, history in zip(image.layers, image.histories, strict=True):
        if history.original.key == original.key:
            return height(layer) < height(working) and not shows_through(working)
    same_image = original.image == image.original.image
    upper = max(layer, image.lead, key=height)
    return same_image and alike(layer, image.lead) and mixes(upper)


def _rank(viewer: ViewerModel, layer: Layer) -> tuple[int, int]:
    """Images come first, and previews in their order. The user's points and labels stay on top."""
    role = notes(layer).get("role") if is_helper(layer) else None
    if role not in _ORDER:
        return -1 if isinstance(layer, Image) else len(_ORDER), 0
    if role != "result":
        return _ORDER.index(role), 0
    heights = {each.unique_id: height for height, each in enumerate(viewer.layers)}
    return _ORDER.index(role), heights.get(notes(layer)["source"], 0)
