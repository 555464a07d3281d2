"""Where an image's spectrum lies on the canvas."""

import numpy as np
from numpy.typing import ArrayLike

from ...filtering.parameters import Array
from ..working_image import WorkingImage
from .placement import Placement, in_world

#: Points and shapes are drawn in steps of this share of the spectrum's longer side.
STEP = 1 / 1000
#: The gap between image and spectrum, as a share of that side.
GAP = 0.04
#: Beside a long thin image, that side is still this share of the image's length.
SMALLEST = 0.75


def longer_side(image_size: Array, beside: bool) -> float:
    """The spectrum's longer side, for an image of this height and width."""
    across, along = image_size if beside else image_size[::-1]
    return float(max(across, SMALLEST * along))


class SpectrumArea:
    """Next to the image, stretched so that equal frequencies lie on a circle."""

    def __init__(self, image: WorkingImage) -> None:
        self._image = image
        side = longer_side(np.ptp(image.corners, axis=0), image.beside)
        limits = 1 / np.array(image.snapshot.pixel.spacing)
        #: The height and width in the world, which is one cycle per pixel along each axis.
        self.size: Array = side * limits / limits.max()
        #: Zero frequency, in the world.
        self.centre: Array = image.corners.mean(axis=0)
        along = int(image.beside)
        self.centre[along] = image.corners[1, along] + GAP * side + self.size[along] / 2
        self.corners: Array = self.centre + np.outer([-0.5, 0.5], self.size)
        #: One cycle per pixel along each axis, in the coordinates of `vectors`.
        self.steps_per_cycle: Array = self.size / (STEP * side)

    @property
    def on_screen(self) -> Array:
        """The height and width in screen pixels."""
        return self.size * float(self._image.viewer.scene.camera.zoom)

    @property
    def screen_pixel(self) -> float:
        """One screen pixel in the coordinates of `vectors`."""
        return float(1 / (STEP * self.on_screen.max()))

    def raster(self, shape: tuple[int, ...]) -> Placement:
        """The placement of a centred spectrum of any shape."""
        scale = self.size / shape
        return in_world(self._image, scale, self.centre - scale * (np.array(shape) // 2))

    def vectors(self) -> Placement:
        """The placement of points and shapes, with their origin at zero frequency."""
        return in_world(self._image, np.full(2, STEP * self.size.max()), self.centre)

    def cycles_at(self, position: ArrayLike) -> Array | None:
        """The frequency in cycles per pixel under a world position, or None off the spectrum."""
        snapshot, world = self._image.snapshot, np.asarray(position)
        if len(world) < snapshot.ndim or self._image.obstacle:
            return None
        cycles = (world[list(snapshot.axes_from_end)] - self.centre) / self.size
        return cycles if (np.abs(cycles) <= 0.5 + 0.5 / np.array(snapshot.shape)).all() else None

    def reveal(self, cycles: Array) -> None:
        """Move the camera to a frequency if it is out of sight."""
        viewer = self._image.viewer
        camera, spot = viewer.scene.camera, self.centre + cycles * self.size
        spot = spot[::-1] if self._image.transposed else spot
        if (2 * np.abs(spot - camera.center[-2:]) * camera.zoom > viewer.canvas.size).any():
            camera.center = tuple(spot)
