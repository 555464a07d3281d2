"""The live spectrum layer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from napari.layers import Image
from psygnal import Signal

from ...filtering.analysis.spectrum import STRENGTHS
from ...filtering.parameters import Array
from ..computing import contrast
from ..computing.snapshot import Snapshot
from ..computing.spectrum_options import SpectrumOptions, calibration_of, colormap_for, limits_for
from ..overlays.marks import Marks
from ..roles import notes
from ..worker import Worker
from ..working_image import WorkingImage
from .helper_layer import HelperLayer
from .placement import lifted
from .pyramid import SMALLEST, peak_pyramid
from .spectrum_area import SpectrumArea

#: A click means a peak within this many screen pixels, but within these many bins.
SNAP_PIXELS, SNAP_BINS = 10, (2, 100)


class LiveSpectrum:
    """It follows the sliders. Raises ValueError if the plane is too large."""

    #: The options changed.
    changed = Signal()

    def __init__(
        self, image: WorkingImage, options: SpectrumOptions, failed: Callable[[Exception], object]
    ) -> None:
        image.snapshot.require_room()
        self.image, self.options = image, options
        self.area = SpectrumArea(image, options.step.centered)
        self._helper = HelperLayer(image, "spectrum", "spectrum")
        self.layer = self._draw([np.zeros(image.snapshot.shape, np.float32)], (0, 1))
        self.marks = Marks(self.area)
        self._worker = image.own(Worker(failed))
        self._result: Snapshot | None = None
        self._computed: object = None
        self._scaled_for: object = None
        image.listen(image.changed, self._on_plane)
        self._compute()

    @property
    def snap_bins(self) -> float:
        """How far a click may be from the peak that it means."""
        return float(np.clip(SNAP_PIXELS * self.area.bins_per_pixel, *SNAP_BINS))

    def configure(self, options: SpectrumOptions) -> None:
        if options == self.options:
            return
        # While a rectangle is dragged, each result is worth showing.
        if options.pooled or replace(options, region=None) != replace(self.options, region=None):
            self._worker.drop()
        if options.step.centered != self.area.centred:
            self.area.centred = options.step.centered
            self.marks.redraw()
        self.options = options
        self._compute()
        self.changed.emit()

    def show_result(self, planes: list[Array] | None) -> None:
        """Show the spectrum of these planes in place of the image's, with the same contrast."""
        if planes or self._result:
            own = self.image.snapshot
            flat = replace(own.pixel, axes=(0, 1))
            self._result = Snapshot(tuple(planes), own.rgb, (0, 0), flat) if planes else None
            self._computed = None
            self._compute()

    def _on_plane(self) -> None:
        if not self.options.pooled:
            self._worker.drop()
        self._compute()

    def _compute(self) -> None:
        own, options, size = self.image.snapshot, self.options, self.area.size
        snapshot, wanted = self._result or own, (options.subject(own), options)
        if wanted == self._computed or self.image.obstacle:
            return
        self._computed, scale_for = wanted, (options, own.edition)
        rescale = scale_for != self._scaled_for  # the contrast holds while the sliders move

        def job() -> tuple[list[Array], contrast.Limits]:
            values = options.readable(snapshot, self._worker.check)
            levels = peak_pyramid(values, size) if options.step.kind in STRENGTHS else [values]
            if rescale and snapshot is not own:
                values = options.readable(own, self._worker.check)
            return levels, limits_for(values, options.step)

        def done(outcome: tuple[list[Array], contrast.Limits]) -> None:
            levels, limits = outcome
            self._draw(levels, limits)
            if rescale:
                self._scaled_for = scale_for
                self.layer.colormap = colormap_for(options.step)
                contrast.set_limits(self.layer, limits)

        self._worker.submit(job, done)

    def _draw(self, levels: list[Array], limits: contrast.Limits) -> Image:
        multiscale = max(self.image.snapshot.shape) > SMALLEST
        data = [lifted(self.image, level) for level in levels]
        place = self.area.raster(levels[0].shape)
        style = {"multiscale": multiscale, "rgb": False, "contrast_limits": limits}
        layer: Image = self._helper.put(Image, data if multiscale else data[0], place, **style)
        notes(layer).update(calibration_of(self.options.step, self.image.snapshot))
        if not np.array_equal(layer.scale, place["scale"]):  # a rectangle has its own bins
            layer.scale, layer.translate = place["scale"], place["translate"]
        return layer
