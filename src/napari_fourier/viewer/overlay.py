"""A filter drawn over the spectrum."""

from dataclasses import replace

import numpy as np
from napari.layers import Image

from ..filtering.analysis.response import transfer_function
from ..filtering.engine.chain import Chain, Stage
from ..filtering.grid import Frame, Grid
from ..filtering.parameters import Array, Bandwidth, Frequency
from ..filtering.plane import Plane
from ..filtering.step import Filter
from .layers import Slot, lifted
from .lifetime import Scope
from .source import Source
from .spectrum import LiveSpectrum
from .view import View
from .worker import Worker

WEAKER, STRONGER, RING = (255, 90, 31), (40, 140, 255), (255, 214, 64, 255)


def filter_in(view: View, stage: Stage) -> tuple[Filter, Frame]:
    """A stage's H for the current plane. Of a 3-D filter, the slice at zero axial frequency."""
    flat = replace(stage, axes=view.axes_from_end)
    (job,) = view.jobs(view.block(), Chain((flat,)))
    found = job.step if isinstance(job.step, Filter) else None
    found = found or job.step.as_filter(Plane.of(view.grey(), job.frame))
    if found is None:
        raise ValueError(f"{job.step.title} is not a multiplication, so it has no H to show.")
    return found, job.frame


class Overlay(Scope):
    """Tints what a filter weakens orange and what it strengthens blue, and rings its cutoffs."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source, self._spectrum = source, source.shared(LiveSpectrum)
        self._stage: Stage | None = None
        self._slot = self.own(Slot(source, "filter", "filter"))
        self._worker = self.own(Worker(lambda _: self._slot.close()))
        self.listen(self._spectrum.changed, self._update)

    def show(self, stage: Stage | None) -> None:
        self._stage = stage
        self._update()

    def _update(self) -> None:
        view, stage = self._source.view, self._stage
        if stage is None or not self._spectrum.drawable:
            self._worker.drop()
            self._slot.close()
        else:
            self._worker.submit(lambda: (view, _picture(*filter_in(view, stage))), self._draw)

    def _draw(self, outcome: tuple[View, Array]) -> None:
        view, picture = outcome
        if self._spectrum.drawable and view is self._source.view:
            place = self._spectrum.chart.raster(picture.shape[:2])
            data = lifted(self._source, picture)
            self._slot.put(Image, data, place, rgb=True, interpolation2d="linear")


def _picture(step: Filter, frame: Frame) -> Array:
    size = int(np.clip(max(frame.shape), 512, 1024))
    gain = np.abs(transfer_function(step, frame, (size, size)))
    picture = np.empty((size, size, 4), np.uint8)
    picture[..., :3] = np.where(gain[..., None] > 1, STRONGER, WEAKER)
    change = np.where(gain > 1, (gain - 1) / max(gain.max() - 1, 1), 1 - gain)
    picture[..., 3] = 100 * np.nan_to_num(change)
    if step.even and 3 in step.dimensions:  # only a radial filter's frequencies are rings
        distance = np.sqrt(Grid.centred(frame, (size, size)).squared())
        thickness = max(frame.scale) / 600
        for name, parameter in step.parameters.items():
            ringed = isinstance(parameter, Frequency) and not isinstance(parameter, Bandwidth)
            if ringed and (radius := getattr(step, name)) and parameter.applies(step.values()):
                picture[np.abs(distance - radius) < thickness] = RING
    return picture
