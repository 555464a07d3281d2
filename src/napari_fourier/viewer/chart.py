"""Where an image's spectrum lies on the canvas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..filtering.parameters import Array
from .layers import Placement, in_world
from .source import Source

#: Points and shapes are drawn in steps of this share of the spectrum's longer side.
STEP = 1 / 1000


@dataclass(frozen=True, eq=False)
class Chart:
    """To the right of the image, stretched so that equal frequencies lie on a circle."""

    source: Source

    @property
    def size(self) -> Array:
        """The height and width in the world, which is one cycle per pixel along each axis."""
        height, width = np.ptp(self._image, axis=0)
        limits = 1 / np.array(self.source.view.spacing)
        size: Array = max(height, 0.75 * width) * limits / limits.max()
        return size

    @property
    def centre(self) -> Array:
        """Zero frequency, in the world."""
        (top, _), (bottom, right) = self._image
        return np.array([(top + bottom) / 2, right + self.size[1] / 2 + 0.04 * self.size.max()])

    @property
    def steps_per_cycle(self) -> Array:
        """One cycle per pixel along each axis, in the coordinates of `vectors`."""
        return np.asarray(self.size / (STEP * self.size.max()))

    def raster(self, shape: tuple[int, ...]) -> Placement:
        """The placement of a centred spectrum of any shape."""
        scale = self.size / shape
        return in_world(self.source, scale, self.centre - scale * (np.array(shape) // 2))

    def vectors(self) -> Placement:
        """The placement of points and shapes, with their origin at zero frequency."""
        return in_world(self.source, np.full(2, STEP * self.size.max()), self.centre)

    def cycles_at(self, position: ArrayLike) -> Array | None:
        """The frequency in cycles per pixel under a world position, or None off the spectrum."""
        view = self.source.view
        world = np.asarray(position)
        if len(world) < view.ndim:
            return None
        cycles = (world[list(view.axes_from_end)] - self.centre) / self.size
        return cycles if (np.abs(cycles) <= 0.5 + 0.5 / np.array(view.shape)).all() else None

    def reveal(self, cycles: Array) -> None:
        """Move the camera to a frequency if it is out of sight."""
        viewer = self.source.viewer
        camera, spot = viewer.scene.camera, self.centre + cycles * self.size
        if viewer.dims.displayed[0] > viewer.dims.displayed[-1]:  # transposed
            spot = spot[::-1]
        if (2 * np.abs(spot - camera.center[-2:]) * camera.zoom > viewer.canvas.size).any():
            camera.center = tuple(spot)

    @property
    def _image(self) -> Array:
        """The outer corners of the image, in the world."""
        extent, axes = self.source.layer.extent, list(self.source.view.axes)
        corners: Array = extent.world[:, axes] + np.outer([-0.5, 0.5], extent.step[axes])
        return corners
