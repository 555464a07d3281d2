"""Where an image's spectrum lies on the canvas."""

import numpy as np
from numpy.typing import ArrayLike

from ...filtering.grid import wrap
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

    def __init__(self, image: WorkingImage, centred: bool = True) -> None:
        self.image, self.centred, self._camera = image, centred, image.viewer.scene.camera
        side = longer_side(np.ptp(image.corners, axis=0), image.beside)
        limits = 1 / np.array(image.snapshot.pixel.spacing)
        #: The height and width in the world, which is one cycle per pixel along each axis.
        self.size: Array = side * limits / limits.max()
        #: Zero frequency in the world, if the spectrum is centred.
        self.centre: Array = image.corners.mean(axis=0)
        along = int(image.beside)
        self.centre[along] = image.corners[1, along] + GAP * side + self.size[along] / 2
        self.corners: Array = self.centre + np.outer([-0.5, 0.5], self.size)
        #: The placement of points and shapes, and one cycle per pixel in their coordinates.
        self.vectors = in_world(image, np.full(2, STEP * side), self.centre)
        self.steps_per_cycle: Array = self.size / (STEP * side)

    @property
    def on_screen(self) -> Array:
        """The height and width in screen pixels."""
        return self.size * float(self._camera.zoom)

    @property
    def bins_per_pixel(self) -> float:
        """How many bins one pixel of the screen covers."""
        return float(max(self.image.snapshot.shape) / self.on_screen.max())

    def raster(self, shape: tuple[int, ...]) -> Placement:
        """The placement of a centred spectrum of any shape."""
        scale = self.size / shape
        return in_world(self.image, scale, self.centre - scale * (np.array(shape) // 2))

    def cycles_at(self, position: ArrayLike) -> Array | None:
        """The frequency in cycles per pixel under a world position, or None off the spectrum."""
        snapshot, world = self.image.snapshot, np.asarray(position)
        if len(world) < snapshot.ndim or self.image.obstacle:
            return None
        cycles: Array = (world[list(snapshot.axes_from_end)] - self.centre) / self.size
        shape = np.array(snapshot.shape)
        if (np.abs(cycles) > 0.5 + 0.5 / shape).any():
            return None
        return cycles if self.centred else wrap(cycles + shape // 2 / shape)

    def in_view(self) -> Array:
        """The least and the most cycles per pixel that the canvas shows along each axis."""
        half = np.array(self.image.viewer.canvas.size) / self._camera.zoom / 2
        ends = self._camera.center[-2:] + np.array([-half, half])
        return np.asarray(
            (ends[:, :: -1 if self.image.transposed else 1] - self.centre) / self.size
        )

    def reveal(self, cycles: ArrayLike) -> None:
        """Move the camera to a frequency if it is out of sight."""
        if (np.clip(cycles, *self.in_view()) != cycles).any():
            spot = self.centre + self.size * cycles
            self._camera.center = tuple(spot[::-1] if self.image.transposed else spot)
