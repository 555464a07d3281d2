"""Keep the work in sight: helper layers in their order, and other images out of the way."""

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..choosing import alike
from ..computing.contrast import mixes, shows_through
from ..history import History
from ..roles import images, is_figure_of, is_helper, keeping_selection, notes
from ..working_image import WorkingImage

#: The helper layers that lie over all images, from the bottom up.
_ORDER = ["spectrum", "filter", "notches", "rings", "markers", "region"]


def height_for(viewer: ViewerModel, helper: Layer) -> int:
    """A preview goes just above its image, so that a channel keeps its place in a composite."""
    others = [layer for layer in viewer.layers if layer is not helper]
    if notes(helper)["role"] not in _ORDER:
        return 1 + [layer.unique_id for layer in others].index(notes(helper)["source"])
    below = [number for number, layer in enumerate(others) if _rank(layer) <= _rank(helper)]
    return max(below, default=-1) + 1


def restack(image: WorkingImage) -> None:
    """Put back whatever was dragged to where it would be hidden."""
    layers = image.viewer.layers
    for helper in sorted(filter(is_helper, layers), key=_rank):
        if _rank(helper) < 0 and notes(helper)["source"] not in [x.unique_id for x in layers]:
            continue
        place, height = layers.index(helper), height_for(image.viewer, helper)
        covered = any(0 <= _rank(x) < _rank(helper) for x in layers[place:])
        if covered or (_rank(helper) < 0 and place != height):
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
    soon, events = image.later(judge), image.viewer.layers.events
    for emitter in (events.inserted, events.reordered):
        image.listen(emitter, soon.start)


def set_visible(image: WorkingImage, layer: Image, visible: bool) -> None:
    """Show or hide one of the user's layers until the work ends."""

    def restore() -> None:
        if image.has(layer) and layer.visible == visible:
            layer.visible = not visible

    if layer.visible != visible:
        layer.visible = visible
        image.on_close(restore)


def _goes_with(image: WorkingImage, layer: Image) -> bool:
    """Whether a layer is a figure, another channel, or an earlier stage that lies hidden below."""
    if any(is_figure_of(layer, working) for working in image.layers):
        return True
    original, height = History.of(layer).original, image.viewer.layers.index
    for working, history in zip(image.layers, image.histories, strict=True):
        if history.original.key == original.key:
            return height(layer) < height(working) and not shows_through(working)
    same_image = original.image == image.histories[0].original.image
    upper = max(layer, image.lead, key=height)
    return same_image and alike(layer, image.lead) and mixes(upper)


def _rank(layer: Layer) -> int:
    """−1 for an image or its preview. The user's points and labels stay on top."""
    if is_helper(layer) and notes(layer)["role"] in _ORDER:
        return _ORDER.index(notes(layer)["role"])
    return -1 if isinstance(layer, Image) else len(_ORDER)
