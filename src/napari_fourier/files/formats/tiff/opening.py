"""Open a TIFF so that it shows its own pixels and no others, and read them lazily."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....filtering.parameters import Array
from ... import streaming
from ...streaming import RawArray, Region, lazily
from . import ome, tags

#: Where an image is in a file: the number of its series, and of its level.
Place = tuple[int, int]

#: With these on, tifffile would gather planes from the other files of a set.
_ALONE: dict[str, Any] = {"is_mmstack": False, "is_ndtiff": False}

_complaints: ContextVar[list[logging.LogRecord]] = ContextVar("complaints")


def _divert(record: logging.LogRecord) -> bool:
    if (listener := _complaints.get(None)) is None or record.levelno < logging.WARNING:
        return True
    listener.append(record)
    return False


tifffile.logger().addFilter(_divert)


@contextmanager
def opened(path: Path, notes: list[str]) -> Iterator[Any]:
    """The file. tifffile logs damage and goes on with what is left, so that is raised here."""
    records: list[logging.LogRecord] = []
    with ExitStack() as stack:
        stack.callback(_complaints.reset, _complaints.set(records))
        tiff = stack.enter_context(tifffile.TiffFile(path, **_ALONE))
        if options := _options(tiff, path, notes):
            tiff = stack.enter_context(tifffile.TiffFile(path, **_ALONE, **options))
        yield tiff
    for record in records:
        message = record.getMessage().rpartition("> ")[2]
        if record.levelno > logging.WARNING or "missing" in message or "corrupt" in message:
            raise ValueError(
                f"It is damaged or cut short, so copy it again. tifffile says: {message}."
            )
        if "GDAL_NODATA" not in message:  # we read that tag ourselves
            notes.append(f"tifffile says: {message}.")


def pixels(path: Path, tiff: Any, place: Place, alone: bool) -> Any:
    """numpy for one plane of moderate size that is `alone` in its file, and dask for the rest."""
    series = _series(tiff, place)
    if series.dtype is None or not series.size or not {"Y", "X"} <= set(series.axes):
        raise ValueError(f"Its pixels, of shape {series.shape}, are not stored as an image.")
    small = alone and series.size == series.keyframe.size <= streaming.LARGE_PLANE
    if series.dataoffset is not None and series.transform is None:
        dtype = series.dtype.newbyteorder(tiff.byteorder)
        raw = RawArray(path, series.dataoffset, series.shape, dtype)
        return raw[()] if small else lazily(raw, series.axes)
    _check_complete(series, tiff.filehandle.size)
    if small:
        return series.asarray(maxworkers=1)
    status = path.stat()
    read = partial(_decoded, path, (status.st_mtime_ns, status.st_size), place)
    with _as_zarr(series) as array:
        return lazily(array, series.axes, array.chunks, read)


def _options(tiff: Any, path: Path, notes: list[str]) -> dict[str, Any]:
    """The arguments with which tifffile must open the file again, if any."""
    if tiff.is_ome:
        try:
            xml = ome.own_xml(tiff, path, notes)
        except ome.Undescribed as reason:
            notes.append(str(reason))
            return {"is_ome": False, "is_imagej": False}
        return {"omexml": xml} if xml else {}
    # A stack that was written plane by plane claims to be that many separate images.
    series = tiff.series
    alike = len({(each.shape, each.dtype, len(each)) for each in series}) == 1
    is_stack = len(series) > 1 and series[0].kind == "shaped" and alike and len(series[0]) == 1
    return {"is_shaped": False} if is_stack else {}


def _series(tiff: Any, place: Place) -> Any:
    series = tiff.series[place[0]].levels[place[1]]
    if (nodata := tags.nodata(series.keyframe)) is not None and series.dtype.kind == "f":
        series.keyframe.nodata = nodata  # what the tiles that a sparse file leaves out hold
    return series


def _check_complete(series: Any, file_size: int) -> None:
    """Decoders make flat rows of what is not there."""
    segments = math.prod(series.keyframe.chunked)
    for page in series.pages:
        if page is None or len(page.dataoffsets) < segments:
            raise ValueError("Some of its strips or tiles are missing. Copy or export it again.")
        end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
        # LSM gives the size of a strip before compression.
        if end > file_size and series.kind != "lsm":
            raise ValueError(f"It is cut short, at {file_size:,} of {end:,} bytes. Copy it again.")


@contextmanager
def _as_zarr(series: Any) -> Iterator[Any]:
    import zarr  # slow to load, and single planes do without it

    whole = series.keyframe.size <= streaming.LARGE_PLANE
    with closing(series.aszarr(level=0, chunkmode="page" if whole else "strile")) as store:
        yield zarr.open_array(store, mode="r")


def _decoded(path: Path, stamp: tuple[int, int], place: Place, region: Region) -> Array:
    """Any process can call this. The file is open only while one thread reads it."""
    tiff, lock = _parsed(path, stamp)
    with lock, tiff:
        tiff.filehandle.open()
        with _as_zarr(_series(tiff, place)) as array:
            return np.asarray(array[region])


@lru_cache(maxsize=16)
def _parsed(path: Path, stamp: tuple[int, int]) -> tuple[Any, threading.Lock]:
    """Parsing visits every page, so it is not repeated for each. `stamp` tells a rewritten file."""
    with opened(path, []) as tiff:
        tiff.series  # noqa: B018 (this parses it)
    return tiff, threading.Lock()
