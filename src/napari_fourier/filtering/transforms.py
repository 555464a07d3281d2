"""Multiply a plane's spectrum by a gain, by the cheapest route that gives the defined result.

The definition: centre the plane in twice its size, transform, multiply, invert and crop.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from .grid import BOUNDARIES, Frame, Grid
from .margins import quick_margins
from .parameters import Array
from .plane import Plane
from .threads import CORES, side_by_side, workers

if TYPE_CHECKING:
    from .step import Filter

#: H is made this many bins at a time, so that it stays in the processor's cache.
BLOCK = 1 << 18


def multiply(plane: Plane, step: "Filter") -> Array:
    frame = plane.frame
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        if frame.boundary == "mirror" and step.even:
            return _one_part(plane, step, Cosine(quick_margins(step, frame)))
        if frame.boundary == "mirror" and step.support is None and _is_real_2d(step, frame):
            return _two_parts(plane, step)
        return _one_part(plane, step, Fourier.around(frame, step.support))


@dataclass(frozen=True)
class Cosine:
    """The DCT-II is the DFT of the mirrored plane, with no padding stored."""

    #: How far the mirror is written out past the end of each axis, if at all.
    margins: tuple[int, ...] = ()

    def shape(self, frame: Frame) -> tuple[int, ...]:
        return tuple(map(sum, zip_longest(frame.shape, self.margins, fillvalue=0)))

    def grid(self, frame: Frame) -> Grid:
        return Grid(frame, tuple(np.arange(n) / (2 * n) for n in self.shape(frame)))

    def room(self, shape: tuple[int, ...], frame: Frame) -> Array:
        """An empty array whose rows are not a power of two apart, which would crowd the cache."""
        *leading, last = shape
        return np.empty((*leading, last + (0 if last % 256 else 16)), frame.dtype)[..., :last]

    def forward(self, plane: Plane) -> Array:
        data = self.room(self.shape(plane.frame), plane.frame)
        level = _level_into(data[tuple(map(slice, plane.frame.shape))], plane.pixels)
        for axis, margin in enumerate(self.margins):
            lines, end = np.moveaxis(data, axis, 0), plane.frame.shape[axis]
            lines[end:] = lines[end - margin : end][::-1]
        spectrum: Array = fft.dctn(data, overwrite_x=True, workers=workers())
        spectrum[(0,) * data.ndim] += level * data.size * 2**data.ndim
        return spectrum

    def gain(self, step: "Filter", grid: Grid) -> Array:
        return step.gain(grid)

    def inverse(self, spectrum: Array, frame: Frame) -> Array:
        result: Array = fft.idctn(spectrum, overwrite_x=True, workers=workers())
        result = result[tuple(map(slice, frame.shape))]
        if result.flags.c_contiguous or spectrum.base is None:
            return np.ascontiguousarray(result)
        # Close the gaps between the rows in place, which is cheaper than a new array.
        packed = spectrum.base.ravel()[: result.size].reshape(result.shape)
        for rows in _blocks(result.shape):
            packed[rows] = result[rows]
        return packed


@dataclass(frozen=True)
class Fourier:
    """The real DFT of the padded plane."""

    boundary: str
    margins: tuple[tuple[int, int], ...]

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

    def shape(self, frame: Frame) -> list[int]:
        return [n + sum(margin) for n, margin in zip(frame.shape, self.margins, strict=True)]

    def grid(self, frame: Frame) -> Grid:
        return Grid.half(frame, self.shape(frame))

    def room(self, shape: tuple[int, ...], frame: Frame) -> Array:
        return np.empty(shape, np.result_type(frame.dtype, np.complex64))

    def pad(self, pixels: Array) -> Array:
        if self.boundary == "periodic":
            return pixels
        padded: Array = np.pad(pixels, self.margins, BOUNDARIES[self.boundary])  # type: ignore[call-overload]
        return padded

    def crop(self, padded: Array) -> Array:
        spans = zip(self.margins, padded.shape, strict=True)
        return np.ascontiguousarray(padded[tuple(slice(a, n - b) for (a, b), n in spans)])

    def forward(self, plane: Plane) -> Array:
        data = np.empty(self.shape(plane.frame), plane.frame.dtype)
        level = _level_into(data, self.pad(plane.pixels))
        spectrum: Array = fft.rfftn(data, workers=workers())
        spectrum[(0,) * data.ndim] += level * data.size
        return spectrum

    def gain(self, step: "Filter", grid: Grid) -> Array:
        gain = step.gain(grid)
        nyquist = np.isclose(grid.cycles[0], -0.5, rtol=0, atol=1e-12)
        if gain.size > 1 and not step.even and nyquist.any():
            # This row stands for +0.5 as much as for −0.5, and H may differ between them.
            gain = np.array(np.broadcast_to(gain, grid.shape))
            other = step.gain(grid.along(0, np.array([0.5])))
            corner = np.isclose(grid.cycles[-1], 0.5, rtol=0, atol=1e-12)  # its own twin
            gain[nyquist] = np.where(corner, other, (gain[nyquist] + other) / 2)
        return gain

    def inverse(self, spectrum: Array, frame: Frame) -> Array:
        # In two calls, because irfftn would copy the whole spectrum first.
        if leading := tuple(range(spectrum.ndim - 1)):
            spectrum = fft.ifftn(spectrum, axes=leading, overwrite_x=True, workers=workers())
        return self.crop(fft.irfft(spectrum, self.shape(frame)[-1], workers=workers()))


def _blocks(shape: tuple[int, ...]) -> list[slice]:
    """An array's rows in runs that fit the cache."""
    count = max(1, BLOCK // math.prod(shape[1:]))
    return [slice(start, min(start + count, shape[0])) for start in range(0, shape[0], count)]


def _by_blocks(shape: tuple[int, ...], work: Callable[[slice], object]) -> None:
    blocks = _blocks(shape)
    cores = min(len(blocks) // 3, CORES) or 1  # a thread is not worth fewer blocks

    def share(first: int) -> None:
        for rows in blocks[first::cores]:
            work(rows)

    list(side_by_side(share, range(cores)))


def _one_part(plane: Plane, step: "Filter", route: Cosine | Fourier) -> Array:
    spectrum, product = _transform(plane, route)
    gain = _gains(plane, step, route, lambda grid: route.gain(step, grid))
    _by_blocks(spectrum.shape, lambda rows: np.multiply(spectrum[rows], gain(rows), product[rows]))
    return route.inverse(product, plane.frame)


def _two_parts(plane: Plane, step: "Filter") -> Array:
    """A slanted filter on the mirrored plane, still with no padding.

    cos a · cos b is the mean of two slanted waves. Scaling them by H(u, v) and H(u, −v) gives
    the gains' mean times cos a · cos b, less half their difference times sin a · sin b.
    """

    def halves(grid: Grid) -> Array:
        plus, minus = step.gain(grid), step.gain(grid.along(1, -grid.cycles[1]))
        parts = np.empty((2, *grid.shape), plane.frame.dtype)
        np.add(plus, minus, out=parts[0])
        np.subtract(plus, minus, out=parts[1])
        parts *= 0.5
        return parts

    route = Cosine()
    spectrum, cosines = _transform(plane, route)
    # One row and column more, since the DST counts frequencies from 1.
    sines = np.zeros([n + 1 for n in spectrum.shape], spectrum.dtype)
    gains = _gains(plane, step, route, halves)

    def split(rows: slice) -> None:
        even, odd = gains(rows)
        np.multiply(spectrum[rows], odd, out=sines[rows, :-1])
        np.multiply(spectrum[rows], even, out=cosines[rows])

    _by_blocks(spectrum.shape, split)
    result = route.inverse(cosines, plane.frame)
    result -= fft.idstn(sines[1:, 1:], overwrite_x=True, workers=workers())
    return result


def _transform(plane: Plane, route: Cosine | Fourier) -> tuple[Array, Array]:
    """The forward transform, and where to put its product with H."""
    if plane.transforms is None:
        spectrum = route.forward(plane)
        return spectrum, spectrum
    spectrum = plane.transforms.get(route, lambda: route.forward(plane))
    return spectrum, route.room(spectrum.shape, plane.frame)


def _gains(
    plane: Plane, step: "Filter", route: Cosine | Fourier, gain: Callable[[Grid], Array]
) -> Callable[[slice], Array]:
    """H for a block of rows. For a stack, each block is made only once."""
    grid = route.grid(plane.frame)
    kept: dict[int, Array] | None = None
    if plane.gains is not None:
        kept = plane.gains.get((step, route, plane.frame), dict)

    def block(rows: slice) -> Array:
        if kept is not None and rows.start in kept:
            return kept[rows.start]
        made = gain(grid.along(0, grid.cycles[0][rows]))
        return made if kept is None else kept.setdefault(rows.start, made)

    return block


def _is_real_2d(step: "Filter", frame: Frame) -> bool:
    origin = Grid(frame, (np.zeros(1), np.zeros(1)))
    return len(frame.shape) == 2 and np.isrealobj(step.gain(origin))


def _level_into(data: Array, pixels: Array) -> float:
    """Copy the pixels less their rough mean, so faint detail on a high offset survives float32."""
    sample = pixels[tuple(slice(None, None, n // 16 + 1) for n in pixels.shape)]
    level = data.dtype.type(sample.mean(dtype=float))
    _by_blocks(
        data.shape, lambda rows: np.subtract(pixels[rows], level, data[rows], dtype=data.dtype)
    )
    return float(level)
