"""The transforms that lead to a plane's spectrum and back, along any of its axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ..grid import BOUNDARIES, Frame, Grid
from ..parameters import Array
from ..plane import Plane
from ..threads import workers
from .hints import Hinted

Axes = Sequence[int]


@dataclass(frozen=True)
class Route:
    """Padding, and a transform. Both work axis by axis, so a plane can go through in pieces."""

    boundary: str = "mirror"
    #: How many pixels are added before and after each axis, if any.
    margins: tuple[tuple[int, int], ...] = ()

    def grid(self, frame: Frame) -> Grid:
        raise NotImplementedError

    def dtype(self, frame: Frame) -> np.dtype[Any]:
        """The type of the spectrum."""
        return frame.dtype

    def there(self, data: Array, axes: Axes) -> Array:
        """Pad and transform these axes. `data` may be overwritten."""
        raise NotImplementedError

    def back(self, spectrum: Array, axes: Axes, frame: Frame) -> Array:
        """Invert and crop these axes. `spectrum` may be overwritten."""
        raise NotImplementedError

    def total(self, frame: Frame) -> int:
        """What a plane of ones has at zero frequency."""
        return math.prod(self.shape(frame))

    def gain(self, step: Hinted, grid: Grid) -> Array:
        return step.gain(grid)

    def shape(self, frame: Frame) -> list[int]:
        margins = self.margins or [(0, 0)] * len(frame.shape)
        return [n + sum(margin) for n, margin in zip(frame.shape, margins, strict=True)]

    def pad(self, data: Array, axes: Axes | None = None) -> Array:
        margins = self._along(axes)
        if not any(map(any, margins)):
            return data
        padded: Array = np.pad(data, margins, BOUNDARIES[self.boundary])  # type: ignore[call-overload]
        return padded

    def crop(self, padded: Array, axes: Axes | None = None) -> Array:
        return padded[tuple(slice(before, -after or None) for before, after in self._along(axes))]

    def level(self, plane: Plane) -> float:
        """A rough mean. Transformed apart, it lets faint detail on a high offset survive."""
        if self.boundary == "zero":
            return 0.0
        sample = plane.pixels[tuple(slice(None, None, n // 16 + 1) for n in plane.frame.shape)]
        return float(plane.frame.dtype.type(sample.mean(dtype=float)))

    def forward(self, plane: Plane) -> Array:
        """The whole spectrum at once."""
        *leading, last = plane.frame.shape
        # Spare columns keep rows from lying a power of two apart, which would crowd the cache.
        room = np.empty((*leading, last + (0 if last % 256 else 16)), plane.frame.dtype)
        level = self.level(plane)
        data = np.subtract(plane.pixels, level, room[..., :last], dtype=room.dtype)
        spectrum = self.there(data, range(data.ndim))
        spectrum[(0,) * data.ndim] += level * self.total(plane.frame)
        return spectrum

    def inverse(self, spectrum: Array, frame: Frame) -> Array:
        return self.back(spectrum, range(spectrum.ndim), frame)

    def _along(self, axes: Axes | None) -> list[tuple[int, int]]:
        return [m if axes is None or a in axes else (0, 0) for a, m in enumerate(self.margins)]


class Cosine(Route):
    """The DCT-II is the DFT of the mirrored plane, with no padding stored."""

    def grid(self, frame: Frame) -> Grid:
        return Grid(frame, tuple(np.arange(n) / (2 * n) for n in self.shape(frame)))

    def total(self, frame: Frame) -> int:
        return super().total(frame) << len(frame.shape)

    def there(self, data: Array, axes: Axes) -> Array:
        padded = self.pad(data, axes)
        return np.asarray(fft.dctn(padded, axes=axes, overwrite_x=True, workers=workers()))

    def back(self, spectrum: Array, axes: Axes, frame: Frame) -> Array:
        return self.crop(fft.idctn(spectrum, axes=axes, overwrite_x=True, workers=workers()), axes)


class Sine(Route):
    """A way back only: it builds sines from the DCT's bins, which must be 0 on both axes."""

    def back(self, spectrum: Array, axes: Axes, frame: Frame) -> Array:
        spectrum = np.roll(spectrum, -1, tuple(axes))  # the DST counts frequencies from 1
        return np.asarray(fft.idstn(spectrum, axes=axes, overwrite_x=True, workers=workers()))


class Fourier(Route):
    """The real DFT of the padded plane."""

    @classmethod
    def around(cls, frame: Frame, support: tuple[int, ...] | None = None) -> "Fourier":
        if frame.boundary == "periodic":
            margins = [(0, 0) for _ in frame.shape]
        elif support is None:
            margins = [(n // 2, n - n // 2) for n in frame.shape]
        else:  # a kernel that ends cannot tell a short margin from a long one
            margins = [
                (reach, fft.next_fast_len(n + 2 * reach, real=True) - n - reach)
                for n, reach in zip(frame.shape, support, strict=True)
            ]
        return cls(frame.boundary, tuple(margins))

    def grid(self, frame: Frame) -> Grid:
        return Grid.half(frame, self.shape(frame))

    def dtype(self, frame: Frame) -> np.dtype[Any]:
        return np.result_type(frame.dtype, np.complex64)

    def there(self, data: Array, axes: Axes) -> Array:
        transform = fft.rfftn if data.ndim - 1 in axes else fft.fftn
        padded = self.pad(data, axes)
        return np.asarray(transform(padded, axes=axes, overwrite_x=True, workers=workers()))

    def back(self, spectrum: Array, axes: Axes, frame: Frame) -> Array:
        # In two calls, because irfftn would copy the whole spectrum first.
        if leading := [axis for axis in axes if axis < spectrum.ndim - 1]:
            spectrum = fft.ifftn(spectrum, axes=leading, overwrite_x=True, workers=workers())
        if spectrum.ndim - 1 in axes:
            spectrum = fft.irfft(spectrum, self.shape(frame)[-1], workers=workers())
        return self.crop(spectrum, axes)

    def gain(self, step: Hinted, grid: Grid) -> Array:
        nyquist = np.abs(grid.cycles[0] + 0.5) < 1e-12
        if step.even or not nyquist.any():
            return step.gain(grid)
        # This row stands for +0.5 as much as for −0.5, and H may differ between them.
        both = grid.along(0, np.append(grid.cycles[0], 0.5))
        if (gain := step.gain(both)).size == 1:
            return gain
        gain, other = np.split(np.array(np.broadcast_to(gain, both.shape)), [-1])
        corner = np.abs(grid.cycles[-1] - 0.5) < 1e-12  # its own twin
        gain[nyquist] = np.where(corner, other, (gain[nyquist] + other) / 2)
        return gain
