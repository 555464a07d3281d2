"""Pictures to look at, added as ordinary layers in a row under the image and its spectrum."""

from dataclasses import dataclass

import numpy as np
from napari.layers import Image

from ...filtering.analysis.lessons import textbook_stages
from ...filtering.analysis.response import spatial_kernel, transfer_function
from ...filtering.analysis.spectrum import Spectrum
from ...filtering.engine import apply
from ...filtering.engine.chain import Stage
from ...filtering.parameters import Array
from ..computing import contrast
from ..computing.snapshot import Snapshot
from ..computing.spectrum_options import calibration_of, colormap_for, limits_for
from ..roles import images, is_figure_of, keeping_selection, marked
from ..workarounds.false_warnings import insert_layer
from ..working_image import WorkingImage
from .framing import fit_with_figures
from .placement import in_world, lifted
from .spectrum_area import SpectrumArea

#: The gap between figures, as a share of the image's longer side.
GAP = 0.05
#: What can be shown of a filter.
GAIN, KERNEL, FILTERED = "H as an image", "Spatial kernel", "Filtered spectrum"
STAGES = "Stages of the textbook pipeline"


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    pixels: Array
    #: How it was made, if it is a view of a spectrum.
    spectrum: Spectrum | None = None
    #: The size of its pixels, in the image's.
    zoom: float = 1
    #: It is a filter's H, so its pixels are bins too.
    is_gain: bool = False


def add_layers(image: WorkingImage, figures: list[Figure]) -> None:
    viewer = image.viewer
    for figure in figures:
        height = viewer.layers.index(images(viewer)[-1]) + 1
        with keeping_selection(viewer):
            insert_layer(viewer, height, layer_of(image, figure))
    fit_with_figures(image)


def layer_of(image: WorkingImage, figure: Figure) -> Image:
    axes, across = list(image.snapshot.axes), image.snapshot.axes_from_end[1]
    gap = GAP * np.ptp(image.corners, axis=0).max()
    top = max(image.corners[1, 0], SpectrumArea(image).corners[1, 0]) + gap
    row = [x for x in images(image.viewer) if is_figure_of(x, image.lead) and x.ndim >= -across]
    left = max([image.ends[0, axes[1]], *(x.extent.world[1, across] + gap for x in row)])
    pixels, step = figure.pixels, figure.spectrum
    bins = Spectrum("real") if figure.is_gain else step
    calibration = calibration_of(bins, image.snapshot) if bins else {}
    return Image(
        lifted(image, pixels),
        name=f"{image.lead.name} {figure.title}",
        metadata=marked("view", image.lead, **calibration),
        rgb=False,
        colormap=colormap_for(step) if step else "gray",
        contrast_limits=limits_for(pixels, step) if step else contrast.own_limits(pixels),
        **in_world(image, image.step[axes] * figure.zoom, (top, left)),
    )


def figures_of(stage: Stage, what: str, snapshot: Snapshot) -> list[Figure]:
    step, frame = snapshot.filter_in(stage)
    if what == GAIN:
        gain = transfer_function(step, frame)
        return [Figure("H" if np.isrealobj(gain) else "|H|", real_or_abs(gain), is_gain=True)]
    if what == KERNEL:
        return [Figure("spatial kernel", spatial_kernel(step, frame))]
    if what == FILTERED:
        result = apply(snapshot.grey(), stage.step, boundary=frame.boundary, spacing=frame.spacing)
        view = Spectrum(border="none" if frame.boundary == "periodic" else "periodic")
        return [Figure("filtered spectrum", apply(result, view), view)]
    if step is not stage.step:
        raise ValueError(
            f"“{stage.step.title}” is more than one multiplication, so it has no such stages."
        )
    stages = textbook_stages(snapshot.grey(), step, boundary=frame.boundary, spacing=frame.spacing)
    figures = []
    for number, (name, values) in enumerate(stages.items(), start=1):
        if name in ("spectrum", "product"):
            figures.append(Figure(f"{number}. {name} (log)", np.log1p(np.abs(values)), Spectrum()))
        else:
            figures.append(Figure(f"{number}. {name}", real_or_abs(values), is_gain=name == "H"))
    return figures


def real_or_abs(values: Array) -> Array:
    return values if np.isrealobj(values) else np.abs(values)
