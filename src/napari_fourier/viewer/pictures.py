"""Pictures to look at, added as ordinary layers in a row under the image."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from napari.layers import Image

from ..filtering.analysis.lessons import textbook_stages
from ..filtering.analysis.response import spatial_kernel, transfer_function
from ..filtering.analysis.spectrum import Spectrum, spectrum
from ..filtering.engine import apply
from ..filtering.engine.chain import Stage
from ..filtering.parameters import Array
from . import contrast
from .layers import fit, in_world, insert, is_from, lifted, marked, notes
from .overlay import filter_in
from .source import Source
from .spectrum import colormap_for, limits_for
from .view import View


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    pixels: Array
    #: How it was made, if it is a view of a spectrum.
    spectrum: Spectrum | None = None
    #: The size of its pixels, in the image's.
    zoom: float = 1


def add_pictures(source: Source, figures: list[Figure]) -> list[Image]:
    added = [_add(source, figure) for figure in figures] if source.alive else []
    fit(source.viewer)
    return added


def _add(source: Source, figure: Figure) -> Image:
    viewer, axes, extent = source.viewer, list(source.view.axes), source.layer.extent
    (top, left), (bottom, right) = extent.world[:, axes]
    height, width = np.array([bottom - top, right - left]) + extent.step[axes]
    gap = 0.05 * max(height, width)
    bottom += max(0.75 * width - height, 0) / 2  # the spectrum of a wide image reaches lower
    row = [x for x in viewer.layers if notes(x).get("role") == "view" and is_from(x, source.layer)]
    across = source.view.axes_from_end[1]
    left = max([left, *(x.extent.world[1, across] + gap for x in row if x.ndim >= -across)])
    pixels, step = figure.pixels, figure.spectrum
    layer = Image(
        lifted(source, pixels),
        name=f"{source.layer.name} {figure.title}",
        metadata=marked("view", source.layer, spectrum=step),
        rgb=False,
        colormap=colormap_for(step) if step else "gray",
        contrast_limits=limits_for(pixels, step) if step else contrast.own_limits(pixels),
        **in_world(source, extent.step[axes] * figure.zoom, (bottom + gap, left)),
    )
    insert(viewer, layer)
    return layer


def _gain(view: View, stage: Stage) -> list[Figure]:
    gain = transfer_function(*filter_in(view, stage))
    return [Figure("H", gain) if np.isrealobj(gain) else Figure("|H|", np.abs(gain))]


def _kernel(view: View, stage: Stage) -> list[Figure]:
    return [Figure("spatial kernel", spatial_kernel(*filter_in(view, stage)))]


def _filtered_spectrum(view: View, stage: Stage) -> list[Figure]:
    _, frame = filter_in(view, stage)
    result = apply(view.grey(), stage.step, boundary=frame.boundary, spacing=frame.spacing)
    step = Spectrum(border="none" if frame.boundary == "periodic" else "periodic")
    return [Figure("filtered spectrum", spectrum(result, border=step.border), step)]


def _stages(view: View, stage: Stage) -> list[Figure]:
    step, frame = filter_in(view, stage)
    if step is not stage.step:
        raise ValueError(
            f"“{stage.step.title}” is more than one multiplication, so it has no such stages."
        )
    stages = textbook_stages(view.grey(), step, boundary=frame.boundary, spacing=frame.spacing)
    figures = []
    for number, (name, values) in enumerate(stages.items(), start=1):
        if name in ("spectrum", "product"):
            figures.append(Figure(f"{number}. {name} (log)", np.log1p(np.abs(values)), Spectrum()))
        else:
            figures.append(
                Figure(f"{number}. {name}", values if np.isrealobj(values) else abs(values))
            )
    return figures


#: What can be shown of a filter, by the words that offer it.
PICTURES: dict[str, Callable[[View, Stage], list[Figure]]] = {
    "H as an image": _gain,
    "Spatial kernel": _kernel,
    "Filtered spectrum": _filtered_spectrum,
    "Stages of the textbook pipeline": _stages,
}
