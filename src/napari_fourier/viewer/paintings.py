"""Find an image's painting again, or make it one."""

import numpy as np
from napari.layers import Labels
from napari.utils.colormaps import DirectLabelColormap

from ..filtering.filters.painted import resample
from ..filtering.grid import twin
from ..filtering.parameters import Array
from .chart import Chart
from .layers import images, is_from, lifted, marked, notes
from .source import Source

COLOUR = "#ff5a1f"


def painting_for(source: Source, deleted: list[Labels]) -> Labels:
    """The layer to paint on. One that had left the viewer is taken out of `deleted`."""
    if (old := _latest(source, deleted)) is None:
        return _make(source, np.zeros(source.view.shape, bool))
    deleted[:] = [x for x in deleted if x is not old]
    if old.data.shape == lifted(source, np.empty(source.view.shape, bool)).shape:
        notes(old)["source"] = source.layer.unique_id
        return old
    # napari's history would outlive the shape, so another size needs another layer.
    if old in source.viewer.layers:
        source.viewer.layers.remove(old)
    return _resized(source, old)


def _latest(source: Source, deleted: list[Labels]) -> Labels | None:
    """This image's painting of these axes, or else one whose image is gone."""
    viewer, wanted = source.viewer, ("notches", source.view.axes_from_end)
    layers = [*deleted, *viewer.layers]
    paintings = [x for x in layers if (notes(x).get("role"), notes(x).get("axes")) == wanted]
    own = [x for x in paintings if is_from(x, source.layer)]
    orphans = [x for x in paintings if not any(is_from(x, image) for image in images(viewer))]
    return next(reversed(own or orphans), None)


def _resized(source: Source, old: Labels) -> Labels:
    painted = old.data.reshape(notes(old)["shape"]) != 0
    # An untouched painting is mapped from its first size, so that it does not swell.
    origin, mapped = notes(old).get("mapped", (None, None))
    origin = origin if np.array_equal(mapped, painted) else painted
    new = _make(source, resample(origin, source.view.shape))
    notes(new)["mapped"] = origin, new.data.reshape(source.view.shape) != 0
    return new


def _make(source: Source, mask: Array) -> Labels:
    image, axes = source.layer, source.view.axes_from_end
    layer = Labels(
        lifted(source, (mask | twin(mask)).astype(np.uint8)),
        name=f"{image.name} notches",
        metadata=marked("notches", image, live=True, axes=axes, shape=mask.shape),
        colormap=DirectLabelColormap(color_dict={None: COLOUR, 0: "transparent"}),
        opacity=0.55,
        **Chart(source).raster(mask.shape),
    )
    # A thirtieth of the spectrum's width is easy to aim, and covers a peak's skirt.
    layer.brush_size = max(3, round(max(mask.shape) / 30)) | 1
    return layer
