"""A filter drawn over the spectrum."""

import numpy as np
from napari.layers import Image

from ...filtering.analysis.response import transfer_function
from ...filtering.engine.chain import Stage
from ...filtering.grid import Frame
from ...filtering.parameters import Array, Bandwidth, Frequency
from ...filtering.step import Filter
from ..canvas.helper_layer import HelperLayer
from ..canvas.placement import lifted
from ..canvas.spectrum import LiveSpectrum
from ..worker import Worker
from .marks import YELLOW, Rings

WEAKER, STRONGER = (255, 90, 31), (40, 140, 255)
#: The tint's opacity where a frequency is removed outright, out of 255.
DEEPEST = 100
#: The least and the most cells along each side.
SIDE = 512, 1024


class Tint:
    """Tints what a filter weakens orange and what it strengthens blue, and rings its cutoffs."""

    def __init__(self, spectrum: LiveSpectrum) -> None:
        self._image, self._area = spectrum.image, spectrum.area
        self._helper = HelperLayer(self._image, "filter", "filter")
        self._cutoffs = Rings(spectrum, "cutoffs", YELLOW)
        self._worker = self._image.own(Worker(lambda _: self.show(None)))

    def show(self, stage: Stage | None) -> None:
        if stage is None:
            self._worker.drop()
            self._helper.remove()
            self._cutoffs.show([])
            return
        snapshot = self._image.snapshot

        def job() -> tuple[Array, list[Array]]:
            step, frame = snapshot.filter_in(stage)
            return _tinted(step, frame), _cutoffs(step, frame)

        self._worker.submit(job, self._draw)

    def _draw(self, outcome: tuple[Array, list[Array]]) -> None:
        picture, cutoffs = outcome
        data, place = lifted(self._image, picture), self._area.raster(picture.shape[:2])
        self._helper.put(Image, data, place, rgb=True, interpolation2d="linear")
        self._cutoffs.show(cutoffs)


def _tinted(step: Filter, frame: Frame) -> Array:
    size = int(np.clip(max(frame.shape), *SIDE))
    gain = np.abs(transfer_function(step, frame, (size, size)))
    picture = np.empty((size, size, 4), np.uint8)
    picture[..., :3] = np.where(gain[..., None] > 1, STRONGER, WEAKER)
    change = np.where(gain > 1, (gain - 1) / max(gain.max() - 1, 1), 1 - gain)
    picture[..., 3] = DEEPEST * np.nan_to_num(change)
    return picture


def _cutoffs(step: Filter, frame: Frame) -> list[Array]:
    """The half height and half width of each ring, in cycles per pixel."""
    if 3 not in step.dimensions:  # only a radial filter's frequencies are rings
        return []
    values = step.values()
    rings = [
        values[name] / np.array(frame.scale)
        for name, kind in step.parameters.items()
        if isinstance(kind, Frequency) and not isinstance(kind, Bandwidth)
        if values[name] and kind.applies(values)
    ]
    return [ring for ring in rings if ring.min() < np.sqrt(0.5)]  # the corners lie this far out
