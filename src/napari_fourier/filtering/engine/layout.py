"""How an array divides into planes, and what type comes back."""

import math
import operator
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import DTypeLike

from ..grid import BOUNDARIES, Frame
from ..parameters import Array, Choice, Number, ParameterError, choose
from ..plane import float_type
from .memory import require

Spacing = Sequence[float] | float | Literal["bins"] | None
#: A plane's place in its stack.
Index = tuple[int, ...]
BOUNDARY = Choice(
    "What is taken to lie beyond the image's borders. Mirror leaves no rim. Zero is the "
    "textbook's padding. Edge repeats the last pixel. Periodic wraps round, with no padding.",
    options={name: name.capitalize() for name in BOUNDARIES},
)
#: The modes in which a PIL image's numbers are not its colours.
_PIL_MODES = ("P", "PA", "CMYK", "YCbCr", "HSV")
_DTYPE_NAMES = {np.dtype(code).name: np.dtype(code).name for code in np.typecodes["All"]}


class ClippingWarning(UserWarning):
    """Values did not fit the dtype that was asked for."""


def is_lazy(image: object) -> bool:
    dask = sys.modules.get("dask.array")  # importing it takes longer than most filters
    return dask is not None and isinstance(image, dask.Array)


def in_memory(array: Any, spare: int = 0) -> Array:
    """A numpy array, masked if `array` is. It must leave `spare` bytes free for each pixel."""
    if isinstance(array, list | tuple) and any(map(np.ma.isMaskedArray, array)):
        return np.ma.stack(array)
    if isinstance(array, np.ndarray):
        return array if np.ma.isMaskedArray(array) else np.asarray(array)
    if not isinstance(getattr(array, "dtype", None), np.dtype):
        return np.asarray(array)
    # It may be on disk, as a Zarr or HDF5 array or an xarray can be.
    shape = tuple(getattr(array, "shape", ()))
    size = math.prod(shape) * (array.dtype.itemsize + spare)
    require(size, f"Loading this {type(array).__name__} of shape {shape}", _keep_lazy(array))
    loaded = np.asanyarray(array.compute() if is_lazy(array) else array)
    if shape and loaded.shape != shape:
        raise ValueError(
            f"The image says that its shape is {shape}, but loads as {loaded.shape}. "
            "If it has several scales, give the one to filter, such as image[0]."
        )
    return in_memory(loaded)


def _keep_lazy(array: Any) -> str:
    if is_lazy(array):
        return "Crop or bin it."
    if hasattr(array, "chunk"):  # an xarray
        return "To keep it lazy, give its dask array, image.data, after .chunk('auto') if need be."
    return "To keep it lazy, give it as a dask array: dask.array.from_array(image)."


def as_image(image: Any, spare: int = 0) -> Any:
    """A real, non-empty numpy, masked or dask array. `spare` is as for `in_memory`."""
    if getattr(image, "mode", None) in _PIL_MODES and hasattr(image, "has_transparency_data"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    if not is_lazy(image):
        image = in_memory(image, spare)
    if image.dtype.kind == "c":
        raise ValueError(
            f"The image is complex ({image.dtype}), and only real images can be filtered. "
            "Filter image.real and image.imag separately."
        )
    if image.dtype.kind not in "biuf":
        raise ParameterError("The image's dtype", str(image.dtype), "bool, integer or float")
    if image.ndim == 0 or image.size == 0:
        cure = "at least one axis long, with no axis of length 0"
        raise ParameterError("The image's shape", image.shape, cure)
    return image


def is_blank(image: Array) -> bool:
    """Whether every pixel is a hole. It reads only as far as the first row that has another."""
    rows = (image[index] for index in np.ndindex(image.shape[:-1]))
    return not any(np.isfinite(np.ma.compressed(row)).any() for row in rows)


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    #: The axes of one plane, in the order that steps see them.
    axes: tuple[int, ...]
    #: The last axis is colour.
    rgb: bool
    #: The axis that counts channels or colours, if one is known to.
    channel_axis: int | None = None

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        axes: Sequence[int] | None,
        rgb: bool | None,
        channel_axis: int | None = None,
    ) -> Self:
        """Naming any axis turns off the guess that a last axis of 3 or 4 is colour."""
        could_be_colour = len(shape) > 2 and shape[-1] in (3, 4)
        if rgb and not could_be_colour:
            raise ParameterError("The colour image's shape", shape, "(..., rows, columns, 3 or 4)")
        rgb = could_be_colour and axes is None and channel_axis is None if rgb is None else rgb
        last = len(shape) - 1
        channels = last if rgb else None
        if channel_axis is not None:
            named = _counted(shape, [channel_axis])
            if not (named and last) or channels not in (None, *named):
                cure = "the last axis, which is colour" if rgb else f"an axis of the shape {shape}"
                raise ParameterError("channel_axis", channel_axis, cure)
            (channels,) = named
        others = tuple(axis for axis in range(len(shape)) if axis != channels)
        chosen = others[-2:] if axes is None else _counted(shape, axes)
        if not 1 <= len(set(chosen)) == len(chosen) <= 3 or channels in chosen:
            cure = f"one to three different axes from 0 to {others[-1]}"
            if channels is not None and channels < last:
                cure += f", without {channels}, which holds the channels"
            raise ParameterError("axes", axes, cure)
        return cls(shape, chosen, rgb, channels)

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.axes)

    @property
    def stack_axes(self) -> list[int]:
        """The axes that count the planes, colour included."""
        return [axis for axis in range(len(self.shape)) if axis not in self.axes]

    @property
    def order(self) -> list[int]:
        """The axes that a stage counts back through: the stack's, and then the plane's."""
        return [*(axis for axis in self.stack_axes if axis != self.channel_axis), *self.axes]

    def counted_back(self, axes: Sequence[int]) -> tuple[int, ...]:
        """Axes that count back from the array's last one, as a stage counts: past the channels."""
        order = [axis - len(self.shape) for axis in self.order]
        return tuple(order.index(axis) - len(order) if axis in order else axis for axis in axes)

    @property
    def channels(self) -> int:
        """How many there are, alpha included."""
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @property
    def planes_per_channel(self) -> int:
        return math.prod(self.shape[axis] for axis in self.stack_axes) // self.channels

    def one_channel(self) -> Self:
        """The layout of any one channel, cut out so that its axis stays."""
        shape = tuple(1 if axis == self.channel_axis else n for axis, n in enumerate(self.shape))
        return replace(self, shape=shape, rgb=False)

    @property
    def has_alpha(self) -> bool:
        return self.rgb and self.shape[-1] == 4

    def is_colour(self, axis: int) -> bool:
        return self.rgb and axis == len(self.shape) - 1

    def stacked(self, array: Array) -> Array:
        """A view with the plane's axes last and alpha left out."""
        colours = array[..., :3] if self.rgb else array
        return np.moveaxis(colours, self.axes, range(-len(self.axes), 0))

    def planes(self, array: Array) -> Iterator[Array]:
        """Each plane, as a view if `array` is in memory."""
        stack = self.stacked(array)
        return (in_memory(stack[index]) for index in np.ndindex(stack.shape[: -len(self.axes)]))

    def frame(self, dtype: np.dtype[Any], boundary: str, spacing: Spacing) -> Frame:
        boundary = BOUNDARY.check("boundary", boundary)
        sizes = check_spacing(spacing, len(self.axes))
        return Frame(self.plane_shape, boundary, sizes, float_type(dtype))


def _counted(shape: tuple[int, ...], axes: Sequence[int]) -> tuple[int, ...]:
    """The axes counted from 0, or none if any is no axis of the shape."""
    try:
        return tuple(range(len(shape))[operator.index(axis)] for axis in axes)
    except (TypeError, IndexError):
        return ()


def check_spacing(spacing: Spacing, count: int) -> tuple[float, ...] | Literal["bins"] | None:
    if spacing is None:
        return None
    if choose(spacing, {"bins": "Bins"}):
        return "bins"
    sizes = list(spacing) if np.iterable(spacing) else [spacing] * count
    if isinstance(spacing, str) or len(sizes) != count:
        raise ParameterError("spacing", spacing, f'{count} pixel sizes, "bins" or None')
    return tuple(Number("", positive=True).check("A spacing", size) for size in sizes)


def check_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    dtype = choose(dtype, _DTYPE_NAMES) or dtype
    try:
        if (checked := np.dtype(dtype)).kind in "biuf":
            return checked
    except TypeError:
        pass
    raise ParameterError("dtype", dtype, "a bool, integer or float type")


def convert(values: Array, dtype: np.dtype[Any]) -> tuple[Array, int]:
    """Float `values` rounded and clipped to `dtype`, and how many did not fit."""
    if dtype.kind == "f":
        if dtype.itemsize >= values.dtype.itemsize:
            return values.astype(dtype, copy=False), 0
        top = np.finfo(dtype).max
        outside = np.isfinite(values) & (np.abs(values) > top)
        return np.where(outside, np.copysign(top, values), values).astype(dtype), int(outside.sum())
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    rounded = np.rint(values, dtype=np.promote_types(values.dtype, float_type(dtype)))
    # The largest 64-bit integers round up to a float that no longer fits.
    ceiling = np.nextafter(float(high), 0) if float(high) > high else high
    clipped = np.clip(np.nan_to_num(rounded), low, ceiling)
    return clipped.astype(dtype), int(np.count_nonzero(clipped != rounded))


def clipping_message(count: int, dtype: np.dtype[Any]) -> str:
    return f"{count} values did not fit {dtype} and were clipped. A float result would keep them."


def warn_clipped(count: int, dtype: np.dtype[Any]) -> None:
    warnings.warn(clipping_message(count, dtype), ClippingWarning, stacklevel=5)
