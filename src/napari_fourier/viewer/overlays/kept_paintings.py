"""Each image's own paintings. They are kept, with their undo history, while they are off show."""

from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image, Labels
from napari.utils.colormaps import DirectLabelColormap

from ...filtering.filters.painted import resample
from ...filtering.grid import twin
from ...filtering.parameters import Array
from ..canvas.placement import lifted
from ..canvas.spectrum_area import SpectrumArea
from ..roles import marked, notes
from ..working_image import WorkingImage

#: The labels of paint and of a faint peak's paint. They filter alike.
FULL, FAINT = 1, 2
COLOURS = {None: "#ff5a1f", FAINT: "#ff5a1f55", 0: "transparent"}
#: This many brushes fit across the spectrum: easy to aim, and wide enough for a peak's skirt.
BRUSHES_ACROSS = 30

#: By image, and then by the plane's axes and the step that is being changed.
_kept: WeakKeyDictionary[Image, dict[tuple[object, int | None], Labels]] = WeakKeyDictionary()


def painting_for(image: WorkingImage, area: SpectrumArea) -> Labels:
    """The layer to paint on, in its place over the spectrum."""
    own, shape = _kept.setdefault(image.lead, {}), image.snapshot.shape
    key = image.snapshot.axes_from_end, image.editing
    layer = own.get(key)
    # A new shape needs a new layer, since napari's undo history would outlive the old one.
    if layer is None or layer.data.shape != lifted(image, np.empty(shape, bool)).shape:
        layer = own[key] = _like(image, layer)
    layer.name = f"{image.name} notches"
    for name, value in area.raster(shape).items():
        setattr(layer, name, value)
    return layer


def painted_on(image: Image) -> list[Array]:
    """An image's paintings for a new step, if they are not blank."""
    layers = (layer for (_, editing), layer in _kept.get(image, {}).items() if editing is None)
    return [painted(layer) for layer in layers if layer.data.any()]


def painted(layer: Labels) -> Array:
    return np.asarray(layer.data.reshape(notes(layer)["shape"]) != 0)


def _like(image: WorkingImage, old: Labels | None) -> Labels:
    """A layer that fits the image, with an old one's painting mapped onto it."""
    mask = source = np.zeros(image.snapshot.shape, bool)
    if old is not None:
        # An untouched painting is mapped from its first size, so that it does not swell.
        first, mapped = notes(old)["mapped"]
        source = first if np.array_equal(mapped, painted(old)) else painted(old)
        mask = resample(source, mask.shape)
        mask = mask | twin(mask)
    layer = Labels(
        lifted(image, mask.astype(np.uint8)),
        metadata=marked("notches", image.lead, live=True, shape=mask.shape, mapped=(source, mask)),
        colormap=DirectLabelColormap(color_dict=COLOURS),
        opacity=0.55,
    )
    layer.brush_size = max(3, round(max(mask.shape) / BRUSHES_ACROSS)) | 1
    return layer
