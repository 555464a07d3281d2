"""A file as layers: one for each channel, in its colour, calibrated and in its place."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel

from ...files.formats import read_images
from ...files.image import ImageFile
from ...files.provenance import SourceFile
from ...filtering.engine.memory import available
from ...filtering.grid import middle
from ...filtering.units import LENGTHS
from ..history import FILE_KEY
from ..roles import select
from .headers import channel_axis, colour_of, remember

#: More channels than this are a spectrum, and go on a slider.
MOST_CHANNELS = 8
#: Up to this many bytes are read at once. A lazy result is filtered again at each plane shown.
MOST_LOADED = 500_000_000
#: Contrast limits come from this many rows and columns at most.
LOOKED_AT = 4096

#: The data and the options of `add_image`.
LayerData = tuple[Any, dict[str, Any]]


def read_layers(path: Path) -> tuple[list[list[LayerData]], list[str]]:
    """The layers of each image in a file, and what the user should know of how it was read."""
    remember(path, images := read_images(path))
    notes = [f"{path.name}: {note}" for note in images[0].notes]
    return [layers_of(image, path, series) for series, image in enumerate(images)], notes


def add_layers(viewer: ViewerModel, images: list[list[LayerData]]) -> None:
    """Add them all, and select the first image."""
    added: list[list[Any]] = [
        [viewer.add_image(data, **options) for data, options in image] for image in images
    ]
    select(viewer, [layer for layer in added[0] if layer.visible])


def layers_of(file: ImageFile, path: Path, series: int = 0) -> list[LayerData]:
    if file.data.nbytes <= min(MOST_LOADED, available() / 10):
        file = replace(file, data=np.asarray(file.data))
    name = path.name.removesuffix(path.suffix).removesuffix(".ome")
    name += f" #{series + 1}" if series else ""
    letter = channel_axis(file)
    if letter is None or not 1 < file.length(letter) <= MOST_CHANNELS:
        data, axes = file.data, file.axes
        if letter == "S":
            data, axes = np.moveaxis(data, -1, -3), axes[:-3] + "S" + axes[-3:-1]
        options = _options(file, axes[: data.ndim - file.rgb], name, SourceFile(path, series))
        return [(data, options | _contrast(data, file))]
    layers, axes, count = [], file.axes.replace(letter, "", 1), file.length(letter)
    for number in range(count):
        data = file.data[(slice(None),) * file.axes.index(letter) + (number,)]
        label = file.channel_names[number] if file.channel_names else f"C{number + 1}"
        options = _options(file, axes, f"{name} {label}", SourceFile(path, series, number))
        options |= {"colormap": f"#{bytes(colour_of(file, number)).hex()}", "blending": "additive"}
        options["visible"] = not (file.alpha and letter == "S" and number == count - 1)
        layers.append((data, options | _contrast(data, file, mixed=True)))
    return layers


def _contrast(data: Any, file: ImageFile, mixed: bool = False) -> dict[str, Any]:
    """From the plane that is shown first. Of a lazy stack napari looks at a corner of another."""
    if data.dtype.itemsize == 1 and data.dtype.kind != "i":
        return {}
    plane = data[tuple(n // 2 for n in data.shape[: data.ndim - 2 - file.rgb])]
    values = np.asarray(plane[middle(plane.shape[:2], LOOKED_AT)])
    values = replace(file.coding, measure=None).viewed(values)
    values = values[np.isfinite(values)].astype(float)
    if not (values.size and np.ptp(values)):
        return {}
    low, high = values.min(), values.max()
    # A channel that was centred on 0 would wash the others in its colour.
    signed = mixed and data.dtype.kind == "f" and low < 0 < high
    return {"contrast_limits": (0 if signed else low, high)}


def _options(file: ImageFile, axes: str, name: str, source: SourceFile) -> dict[str, Any]:
    options = {
        "name": name,
        "rgb": file.rgb,
        "axis_labels": tuple(axes.lower()),
        "metadata": {FILE_KEY: (str(source.path.absolute()), source.channel, source.series)},
        "translate": [file.origin.get(letter, 0.0) for letter in axes],
    }
    if file.unit:
        options["scale"] = [file.sizes.get(letter, 1.0) for letter in axes]
    if file.unit in LENGTHS:
        options["units"] = [file.unit if letter in file.sizes else "pixel" for letter in axes]
    return options
