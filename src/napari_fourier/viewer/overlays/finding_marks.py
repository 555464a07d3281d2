"""Where findings lie in the spectrum: a numbered circle on each, and an outline if it spreads."""

from collections.abc import Sequence

import numpy as np
from napari.layers import Vectors
from napari.utils.colormaps.standardize_color import transform_color
from scipy import ndimage
from skimage.measure import find_contours

from ...filtering.analysis.response import transfer_function
from ...filtering.deblurring import Blur, Deblur
from ...filtering.findings import Finding
from ...filtering.grid import Frame
from ...filtering.healing import Heal
from ...filtering.parameters import Array
from ..canvas.helper_layer import HelperLayer
from ..canvas.placement import lifted_points
from ..canvas.spectrum import LiveSpectrum
from .marks import BLUE, HAIRLINE, YELLOW

#: Outlines are traced on a grid of this many cells a side, and stand off by this many.
CELLS, STAND_OFF = 256, 3
#: In cycles per pixel: where the line that stripes draw is outlined, and where it is numbered.
STRIPES_FROM, STRIPES_TO, STRIPES_NUMBER = 0.04, 0.47, 0.35
#: A blur is outlined where it leaves this share of the contrast.
BLURRED = 0.1
#: It is numbered where that comes nearest to this frequency.
BLUR_NUMBER = (-0.02, 0.02)


def mark_findings(spectrum: LiveSpectrum, findings: Sequence[Finding], chosen: int | None) -> None:
    area = spectrum.area
    marks = {n: mark for n, each in enumerate(findings) if (mark := _mark(each))}
    spots, labels = [spot for spot, _ in marks.values()], [str(n + 1) for n in marks]
    index = list(marks).index(chosen) if chosen in marks else None
    segments = [(n == chosen, each) for n, (_, outline) in marks.items() for each in outline]

    def draw(helper: HelperLayer, pixel: float) -> None:
        is_chosen, lines = map(np.array, zip(*segments, strict=True))
        data = lifted_points(area.image, lines * area.steps_per_cycle)
        layer = helper.put(Vectors, data, area.vectors, vector_style="line", opacity=0.85)
        layer.edge_color = np.where(is_chosen[:, None], *transform_color([YELLOW, BLUE]))
        layer.edge_width = HAIRLINE * pixel

    spectrum.marks.circles("findings", spots, index, labels)
    spectrum.marks.show("rings", "outlines", draw if segments else None)
    if index is not None:
        area.reveal(spots[index])


def _mark(finding: Finding) -> tuple[Array, Array] | None:
    """The frequency at which to number a finding, and its outline."""
    if isinstance(step := finding.step, Deblur):
        blur = Blur(step.model, step.size, step.angle)
        outline = _contour(transfer_function(blur, Frame((CELLS, CELLS))), BLURRED)
        distances = np.hypot(*(outline[:, 0] - BLUR_NUMBER).T)
        return (outline[distances.argmin(), 0], outline) if len(outline) else None
    if finding.frequency is not None:
        outline = np.empty(0)
        if isinstance(step, Heal) and len(getattr(finding, "trace", ())) > 1:
            shape = np.array(step.mask.shape)
            outline = _around((np.argwhere(step.mask) - shape // 2) / shape)
        return np.array(finding.frequency), outline
    if finding.angle is None:
        return None
    # What runs one way in the picture lies at right angles to that in the spectrum.
    turn = np.radians(finding.angle)
    way = -np.array([np.cos(turn), np.sin(turn)])
    line = np.outer(np.linspace(STRIPES_FROM, STRIPES_TO, CELLS), way)
    return STRIPES_NUMBER * way, _around(line)


def _around(frequencies: Array) -> Array:
    """The outline of these frequencies and their twins."""
    cells = np.rint(CELLS * frequencies).astype(int)
    clear = np.ones((CELLS + 1, CELLS + 1), bool)
    clear[tuple(CELLS // 2 + np.concatenate([cells, -cells]).T)] = False
    return _contour(ndimage.distance_transform_edt(clear), STAND_OFF)


def _contour(centred: Array, level: float) -> Array:
    """The start and the extent of each of its short segments, in cycles per pixel."""
    lines = find_contours(centred, level)
    segments = [np.stack([line[:-1] - CELLS // 2, np.diff(line, axis=0)], axis=1) for line in lines]
    return np.asarray(np.concatenate([np.empty((0, 2, 2)), *segments]) / CELLS)
