"""What a file's stored numbers stand for: its no-data value, and its calibration function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..filtering.parameters import Array
from ..filtering.plane import float_type, ignore

#: Writers round the lowest float in different ways, so beyond this the last digits do not count.
_EXTREME, _ROUNDING = 1e38, 1e-5


@dataclass(frozen=True)
class Coding:
    """The shell and the window both decode before a recipe runs, and encode its result."""

    #: The name of the type that the file stores. Numbers of any other have been measured already.
    stored: str = ""
    nodata: float | None = None
    measure: Callable[[Array], Array] | None = None

    def decoded(self, data: Any, result: DTypeLike = float) -> Any:
        """Masked at the holes. It is measured only if the `result`'s type can hold measurements."""
        floats, as_stored = np.dtype(result).kind == "f", data.dtype.name == self.stored
        measure = self.measure if floats and as_stored else None
        nodata = self.nodata if as_stored else self.marker(data.dtype)
        if nodata is None and measure is None:
            return data
        dtype = float_type(data.dtype) if measure else data.dtype

        def decode(block: Array) -> Array:
            values = measure(block).astype(dtype) if measure else block
            if nodata is None:
                return values
            if block.dtype.kind == "f" and _EXTREME < abs(nodata) < np.inf:
                holes = np.abs(block.astype(float) / nodata - 1) < _ROUNDING
            else:
                holes = block == nodata
            if np.isnan(nodata) or not floats:
                holes |= np.isnan(block)
            return np.ma.MaskedArray(values, holes)

        return blockwise(decode, data, dtype)

    def encoded(self, data: Any, moved: Callable[[int], None] = ignore, nan: bool = False) -> Any:
        """The marker, or `nan`, at the holes alone. `moved` counts the values that made way."""
        if (marker := self.marker(data.dtype)) is None:
            return data

        def encode(block: Array) -> Array:
            holes, values = np.ma.getmaskarray(block), np.array(np.ma.getdata(block))
            taken, inwards = (values == marker) & ~holes, -1 if marker > 0 else 1
            if values.dtype.kind == "f":
                values[taken] = np.nextafter(values.dtype.type(marker), inwards * np.inf)
            elif taken.any():
                values[taken] = marker + inwards
                moved(int(taken.sum()))
            values[holes] = np.nan if nan else marker
            return values

        return blockwise(encode, data, data.dtype)

    def for_layer(self, data: Any) -> Any:
        """As `encoded`, but the holes in floats are NaN, which a viewer leaves blank."""
        return self.encoded(data, nan=data.dtype.kind == "f")

    def viewed(self, data: Any) -> Any:
        """The measurements, with NaN at the holes."""
        data = self.decoded(data)
        return data if self.nodata is None else self.for_layer(data.astype(float_type(data.dtype)))

    def marker(self, dtype: np.dtype[Any]) -> float | None:
        """The no-data value, or the one to stand for it in a type that cannot hold it."""
        if (nodata := self.nodata) is None:
            return None
        if dtype.kind == "f":
            top = float(np.finfo(dtype).max)
            return float(dtype.type(np.clip(nodata, -top, top))) if np.isfinite(nodata) else nodata
        low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        if low <= nodata <= high and nodata == round(nodata):
            return nodata
        return low if low < 0 else high


def blockwise(change: Callable[[Array], Array], data: Any, dtype: np.dtype[Any]) -> Any:
    """`change` on an array, or lazily on each block of a dask array."""
    if isinstance(data, np.ndarray):
        return change(data)
    return data.map_blocks(change, meta=np.empty((0,) * data.ndim, dtype))
