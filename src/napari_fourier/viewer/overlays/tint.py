"""A filter drawn over the spectrum."""

from functools import partial

import numpy as np
from napari.layers import Image

from ...filtering.analysis.response import transfer_function
from ...filtering.engine.chain import Stage
from ...filtering.parameters import Array, Bandwidth, Frequency
from ..canvas.helper_layer import HelperLayer
from ..canvas.placement import lifted
from ..canvas.spectrum import LiveSpectrum
from ..computing.snapshot import Snapshot
from ..worker import Worker
from .marks import YELLOW

WEAKER, STRONGER = (255, 90, 31), (40, 140, 255)
#: The tint's opacity where a frequency is removed outright, out of 255.
DEEPEST = 100
#: The least and the most cells along each side.
SIDE = 512, 1024
#: The spectrum's corners lie this many cycles per pixel from its centre.
CORNER = np.sqrt(0.5)


class Tint:
    """Tints what a filter weakens orange and what it strengthens blue, and rings its cutoffs."""

    def __init__(self, spectrum: LiveSpectrum) -> None:
        self._spectrum, self._image = spectrum, spectrum.image
        self._helper = HelperLayer(self._image, "filter", "filter")
        self._worker = self._image.own(Worker(lambda _: self.show(None)))

    def show(self, stage: Stage | None) -> None:
        if stage is None:
            self._worker.drop()
            self._helper.remove()
            self._spectrum.marks.rings("cutoffs", [], [], YELLOW)
        else:
            self._worker.submit(partial(_tinted, self._image.snapshot, stage), self._draw)

    def _draw(self, outcome: tuple[Array, list[Array]]) -> None:
        picture, cutoffs = outcome
        data, place = lifted(self._image, picture), self._spectrum.area.raster(picture.shape[:2])
        self._helper.put(Image, data, place, rgb=True, interpolation2d="linear")
        self._spectrum.marks.rings("cutoffs", cutoffs, [], YELLOW)


def _tinted(snapshot: Snapshot, stage: Stage) -> tuple[Array, list[Array]]:
    """The tint, and the half height and half width of each cutoff's ring in cycles per pixel."""
    step, frame = snapshot.filter_in(stage)
    size = int(np.clip(max(frame.shape), *SIDE))
    gain = np.abs(transfer_function(step, frame, (size, size)))
    picture = np.empty((size, size, 4), np.uint8)
    picture[..., :3] = np.where(gain[..., None] > 1, STRONGER, WEAKER)
    change = np.where(gain > 1, (gain - 1) / max(gain.max() - 1, 1), 1 - gain)
    picture[..., 3] = DEEPEST * np.nan_to_num(change)
    if 3 not in step.dimensions:  # only a radial filter's frequencies are rings
        return picture, []
    values = step.values()
    rings = [
        values[name] / np.array(frame.scale)
        for name, kind in step.parameters.items()
        if isinstance(kind, Frequency) and not isinstance(kind, Bandwidth)
        if values[name] and kind.applies(values)
    ]
    return picture, [ring for ring in rings if ring.min() < CORNER]
