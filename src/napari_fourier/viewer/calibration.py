"""Give the working image a pixel size."""

from collections.abc import Mapping

from ..files.image import ImageFile
from ..filtering.units import LENGTHS
from .computing.pixel_size import steps_of
from .history import History
from .roles import images, is_figure_of
from .working_image import WorkingImage, alike
from .workspace import Workspace

#: A size and its unit for some of a layer's axes, counted from the end.
Sizes = Mapping[int, tuple[float, str]]


def sizes_in_file(image: WorkingImage) -> Sizes:
    """The pixel size that the image's file has and its layer lacks. Empty if there is none."""
    pixel = image.snapshot.pixel
    return {} if pixel.unit or pixel.mixed else sizes_in(image.header, image)


def sizes_in(header: ImageFile | None, image: WorkingImage) -> Sizes:
    if header is None or header.unit is None:
        return {}
    axes = enumerate(image.file_axes, start=-image.lead.ndim)
    return {axis: (header.sizes[x], header.unit) for axis, x in axes if x in header.sizes}


def calibrate(workspace: Workspace, sizes: Sizes) -> None:
    """Scale the working layers, and with them their other channels, originals and results."""
    working = workspace.layers
    lead = working[0]
    originals = [History.of(layer).original for layer in working]
    keys, in_files = {x.key for x in originals}, {x.image for x in originals if x.path}
    changes = {axis: size / steps_of(lead)[axis] for axis, (size, _) in sizes.items()}
    family = []
    for layer in images(workspace.viewer):
        original = History.of(layer).original
        channel = original.image in in_files and alike(layer, lead)
        if original.key in keys or channel or is_figure_of(layer, lead):
            family.append(layer)
    with workspace.rearranging():
        dims = workspace.viewer.dims
        steps = dims.current_step
        for layer in family:
            scale, translate, units = layer.scale.copy(), layer.translate.copy(), list(layer.units)
            for axis, (_, unit) in sizes.items():
                if -axis <= layer.ndim:
                    scale[axis] *= changes[axis]
                    translate[axis] *= changes[axis]
                    units[axis] = unit if unit in LENGTHS else "pixel"
            layer.scale, layer.translate, layer.units = scale, translate, units
        dims.current_step = steps  # napari keeps the place in the world, which is another plane
