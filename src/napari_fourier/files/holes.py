"""A file's no-data value: masked while a recipe runs, and declared again in the result."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..filtering.parameters import Array
from ..filtering.plane import float_type
from .image import blockwise

#: Writers round the lowest float in different ways, so beyond this the last digits do not count.
_EXTREME, _ROUNDING = 1e38, 1e-5


def masked(data: Any, nodata: float) -> Any:
    return blockwise(partial(_mask, nodata), data, data.dtype)


def as_nan(data: Any, nodata: float) -> Any:
    """For a viewer, which knows no masks."""
    dtype = float_type(data.dtype)
    return blockwise(
        lambda block: np.ma.filled(_mask(nodata, block).astype(dtype), np.nan), data, dtype
    )


def marker(nodata: float, dtype: np.dtype[Any]) -> float:
    """The no-data value, or the one to stand for it in a type that cannot hold it."""
    if dtype.kind == "f":
        top = float(np.finfo(dtype).max)
        return float(dtype.type(np.clip(nodata, -top, top))) if np.isfinite(nodata) else nodata
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    if low <= nodata <= high and nodata == round(nodata):
        return nodata
    return low if low < 0 else high


def declared(data: Any, nodata: float, moved: Callable[[int], None]) -> Any:
    """`nodata` wherever `data` is masked, and nowhere else. `moved` counts values that made way."""
    return blockwise(partial(_declare, nodata, moved), data, data.dtype)


def _mask(nodata: float, block: Array) -> Array:
    if np.isnan(nodata):
        holes = np.isnan(block)
    elif block.dtype.kind == "f" and _EXTREME < abs(nodata) < np.inf:
        holes = np.abs(block.astype(float) / nodata - 1) < _ROUNDING
    else:
        holes = block == nodata
    return np.ma.MaskedArray(block, holes)


def _declare(nodata: float, moved: Callable[[int], None], block: Array) -> Array:
    holes, values = np.ma.getmaskarray(block), np.array(np.ma.getdata(block))
    if (taken := (values == nodata) & ~holes).any():
        inwards = -1 if nodata > 0 else 1
        if values.dtype.kind == "f":
            values[taken] = np.nextafter(values.dtype.type(nodata), inwards * np.inf)
        else:
            values[taken] = nodata + inwards
            moved(int(taken.sum()))
    values[holes] = nodata
    return values
