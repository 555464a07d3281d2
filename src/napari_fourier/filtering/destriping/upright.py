"""Stand stripes of any angle upright, and lay them back."""

import math

import numpy as np
from scipy import fft, special

from ..grid import Frame
from ..parameters import Array
from ..threads import workers

#: Rows that are shifted at a time, so that their transforms stay in the cache.
STRIP = 64
#: Columns between the picture and the seam where a shifted row wraps round.
MARGIN = 4


def angle_in_pixels(angle: float, frame: Frame) -> float:
    """An angle in real space, as it runs through pixels that may be oblong."""
    height, width = frame.pixel_size
    return _stretched(angle, width / height)


def angle_in_space(angle: float, frame: Frame) -> float:
    height, width = frame.pixel_size
    return round(_stretched(angle, height / width), 2) % 180


def _stretched(angle: float, factor: float) -> float:
    if factor == 1 or angle % 90 == 0:
        return angle % 180
    return math.degrees(math.atan2(factor * special.sindg(angle), special.cosdg(angle))) % 180


class Upright:
    """A transposition if stripes lie nearer to the rows, then a shear onto a wider canvas."""

    def __init__(self, shape: tuple[int, ...], angle: float) -> None:
        self.transposed = abs(angle - 90) > 45
        self.height, self.width = shape[::-1] if self.transposed else shape
        slope = special.tandg(angle) if self.transposed else special.cotdg(angle)
        #: How far each row moves to the right.
        self.shifts = slope * (np.arange(self.height) - self.height / 2)
        self.slanted = bool(slope)
        self.left = math.ceil(np.abs(self.shifts).max()) + MARGIN if self.slanted else 0
        self.canvas_width = fft.next_fast_len(self.width + 2 * self.left, real=True)

    def stand(self, image: Array) -> Array:
        """A new canvas, on which the image is mirrored beyond its sides."""
        rows = np.ascontiguousarray(self._rows(image))
        right = self.canvas_width - self.width - self.left
        canvas = np.pad(rows, ((0, 0), (self.left, right)), "symmetric")
        return _shifted(canvas, self.shifts) if self.slanted else canvas

    def stand_mask(self, mask: Array) -> Array:
        """The same for a mask, to the nearest pixel. It is false beyond the sides."""
        canvas = np.zeros((self.height, self.canvas_width), bool)
        starts = (self.left + np.rint(self.shifts)).astype(int).tolist()
        for row, source, start in zip(canvas, self._rows(mask), starts, strict=True):
            row[start : start + self.width] = source
        return canvas

    def lay(self, canvas: Array) -> Array:
        """The reverse of `stand`. It overwrites the canvas."""
        if self.slanted:
            _shifted(canvas, -self.shifts)
        return self._rows(canvas[:, self.left : self.left + self.width])

    def _rows(self, image: Array) -> Array:
        return image.T if self.transposed else image


def _shifted(canvas: Array, shifts: Array) -> Array:
    """Move each row in place. A turn of phase does not blur even the finest stripe."""
    width = canvas.shape[1]
    turns = (-2 * np.pi * fft.rfftfreq(width)).astype(np.float32)
    for top in range(0, len(canvas), STRIP):
        rows = slice(top, top + STRIP)
        phase = shifts[rows, None].astype(np.float32) * turns
        spectrum = fft.rfft(canvas[rows], workers=workers())
        spectrum *= np.cos(phase) + 1j * np.sin(phase)
        canvas[rows] = fft.irfft(spectrum, width, workers=workers())
    return canvas
