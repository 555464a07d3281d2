"""Move the camera when the spectrum comes and goes, and give the user's view back."""

from collections.abc import Callable
from functools import partial

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QTimer

from ...filtering.parameters import Array
from ..lifetime import Scope
from ..roles import is_figure_of, is_helper, notes
from ..working_image import WorkingImage
from .spectrum_area import SpectrumArea, longer_side

#: The share of the canvas that a fitted picture fills.
FILL = 0.95
#: The spectrum changes sides only for this much more room, so that it does not flit about.
WORTH_MOVING = 1.15
#: Qt has resized the canvas within this many milliseconds of a dock's coming or going.
SETTLING = 100


class Framing(Scope):
    """Boxes are two corners in the world, with their axes in the order of the screen's."""

    def __init__(self, viewer: ViewerModel, resized: Callable[[], object]) -> None:
        super().__init__()
        self._viewer, self._resized = viewer, resized
        self._canvas = np.array(viewer.canvas.size, float)
        self._beside = True
        #: The image's box, and that of all that was last framed.
        self._picture: Array | None = None
        self._whole: Array | None = None
        #: The camera's centre and zoom before the spectrum came, if the user had zoomed in.
        self._own_view: tuple[tuple[float, ...], float] | None = None
        self._settled = self.later(self._on_settled, SETTLING)
        self.listen(viewer.canvas.events.size, self._settled.start)
        self.listen(viewer.dims.events.ndim, self._forget)  # napari then moves the camera

    def beside(self, layer: Image, axes: tuple[int, int]) -> bool:
        """Whether image and spectrum are larger side by side, along the data's axes."""
        size = (np.ptp(layer.extent.world, axis=0) + layer.extent.step)[list(axes)]
        displayed = self._viewer.dims.displayed
        canvas = self._canvas[::-1] if displayed[0] > displayed[-1] else self._canvas

        def room(beside: bool) -> float:
            side, along = longer_side(size, beside), int(beside)
            both = np.maximum(size, side)
            both[along] = size[along] + side
            return float((canvas / both).min() ** 2 * (size.prod() + side**2))

        if room(not self._beside) > WORTH_MOVING * room(self._beside):
            self._beside = not self._beside
        return self._beside

    def show(self, image: WorkingImage) -> None:
        """Bring an image and its spectrum into view, unless they lie as the last ones did."""
        if image.obstacle:
            if self._whole is not None:
                self._forget()
                self._viewer.fit_to_view()
            return
        picture, whole = _box(image, image.corners), _box(image, *_with_spectrum(image))
        if _same(whole, self._whole):
            return
        if self._picture is not None and not _same(picture, self._picture):
            self._own_view = None
        elif self._whole is None or _same(self._whole, picture):
            camera = self._viewer.scene.camera
            self._own_view = None if self._in_view(picture) else (camera.center, camera.zoom)
        self._picture, self._whole = picture, whole
        self._frame(whole)

    def give_back(self) -> None:
        """The panel has gone, and with it the spectrum."""
        if self._picture is not None and not _same(self._picture, self._whole):
            self._frame(self._picture)
        if self._picture is not None and self._own_view is None:
            # The dock's room comes later, when the workspace may have closed.
            QTimer.singleShot(SETTLING, partial(_fit_if_idle, self._viewer, self._picture))
        self._forget()

    def _forget(self) -> None:
        self._picture = self._whole = self._own_view = None

    def _frame(self, box: Array) -> None:
        if _same(box, self._picture) and self._own_view is not None:
            camera = self._viewer.scene.camera
            camera.center, camera.zoom = self._own_view
        else:
            _fit(self._viewer, box)

    def _in_view(self, box: Array) -> bool:
        camera = self._viewer.scene.camera
        reach = np.abs(box - camera.center[-2:]).max(axis=0) * camera.zoom
        return bool((2 * FILL * reach <= self._viewer.canvas.size).all())

    def _on_settled(self) -> None:
        """A user who has moved the camera keeps both their view and the spectrum's side."""
        if self._whole is not None and not _centred(self._viewer, self._whole):
            return
        self._canvas = np.array(self._viewer.canvas.size, float)
        if self._whole is not None and not (self._own_view and _same(self._whole, self._picture)):
            _fit(self._viewer, self._whole)
        self._resized()


def fit_with_figures(image: WorkingImage) -> None:
    """napari's own fit to some of the layers fails if a hidden one has more axes."""
    if image.obstacle:
        image.viewer.fit_to_view()
        return
    axes = list(image.snapshot.axes_from_end)
    figures = (x for x in image.viewer.layers if x.visible and is_figure_of(x, image.lead))
    corners = [x.extent.world[:, axes] for x in figures if x.ndim >= -axes[0]]
    _fit(image.viewer, _box(image, *_with_spectrum(image), *corners))


def _with_spectrum(image: WorkingImage) -> list[Array]:
    """The corners of the image, and of its spectrum if it has one."""
    if any(is_helper(x) and notes(x)["role"] == "spectrum" for x in image.viewer.layers):
        return [image.corners, SpectrumArea(image).corners]
    return [image.corners]


def _box(image: WorkingImage, *corners: Array) -> Array:
    """Round corners whose axes are in the data's order."""
    points = np.vstack(corners)[:, :: -1 if image.transposed else 1]
    return np.array([points.min(axis=0), points.max(axis=0)])


def _same(box: Array, other: Array | None) -> bool:
    return other is not None and np.allclose(box, other, rtol=1e-6, atol=0)


def _fit(viewer: ViewerModel, box: Array) -> None:
    viewer.scene.camera.center = tuple(box.mean(axis=0))
    viewer.scene.camera.zoom = FILL * (viewer.canvas.size / np.ptp(box, axis=0)).min()


def _centred(viewer: ViewerModel, box: Array) -> bool:
    camera = viewer.scene.camera
    return bool(np.abs(camera.center[-2:] - box.mean(axis=0)).max() * camera.zoom < 1)


def _fit_if_idle(viewer: ViewerModel, box: Array) -> None:
    if _centred(viewer, box) and viewer.layers and not any(map(is_helper, viewer.layers)):
        _fit(viewer, box)
