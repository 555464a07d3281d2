"""A brush that shrinks as the user zooms in, and so never swamps the peak that they went to see."""

from napari.layers import Labels

from ..canvas.spectrum import LiveSpectrum

#: Zooming in leaves it at most this many screen pixels wide, but at least this many bins.
WIDEST, FEWEST_BINS = 48, 3


class Brush:
    def __init__(self, layer: Labels, spectrum: LiveSpectrum) -> None:
        self._layer, self._spectrum = layer, spectrum
        #: The size that the user chose, and the size that was last set here.
        self._chosen = self._fitted = layer.brush_size
        image = spectrum.image
        image.listen(image.viewer.scene.camera.events.zoom, self._follow_zoom)
        image.on_close(lambda: self._limit(None))

    def _follow_zoom(self) -> None:
        self._limit(max(FEWEST_BINS, round(WIDEST * self._spectrum.bins_per_pixel)))

    def _limit(self, most: int | None) -> None:
        if self._layer.brush_size != self._fitted:
            self._chosen = self._layer.brush_size
        self._fitted = min(self._chosen, most or self._chosen)
        if self._fitted != self._layer.brush_size and not self._spectrum.image.abandoned:
            self._layer.brush_size = self._fitted
