"""Open a TIFF so that it shows its own pixels and no others, and read them lazily."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....filtering.parameters import Array
from ... import streaming
from ...streaming import RawArray, Region, lazily
from . import ome_sets, tags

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
    token = _complaints.set(records)
    try:
        with _open(path, notes) as tiff:
            yield tiff
    finally:
        _complaints.reset(token)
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
        return raw.whole() if small else lazily(raw, series.axes)
    _check_complete(series, tiff.filehandle.size)
    if small:
        return series.asarray(maxworkers=1)
    status = path.stat()
    stamp = (status.st_mtime_ns, status.st_size)
    source = _Compressed(path, place, stamp, series.shape, series.dtype)
    return lazily(source, series.axes, source.chunks)


def _open(path: Path, notes: list[str]) -> Any:
    tiff = tifffile.TiffFile(path, **_ALONE)
    try:
        options = {}
        if tiff.is_ome:
            options = ome_sets.options(tiff, path, notes)
        elif _is_written_plane_by_plane(tiff):
            options = {"is_shaped": False}
    except BaseException:
        tiff.close()
        raise
    if not options:
        return tiff
    tiff.close()
    return tifffile.TiffFile(path, **_ALONE, **options)


def _is_written_plane_by_plane(tiff: Any) -> bool:
    """Such a stack claims to be that many separate images."""
    series = tiff.series
    alike = len({(each.shape, each.dtype, len(each)) for each in series}) == 1
    return len(series) > 1 and series[0].kind == "shaped" and alike and len(series[0]) == 1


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


@dataclass(frozen=True)
class _Compressed:
    """A series that must be decoded. It holds nothing open, so any process can use it."""

    path: Path
    place: Place
    #: Tells a rewritten file from the one in the cache.
    stamp: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def chunks(self) -> tuple[int, ...]:
        return tuple(_parsed(self.path, self.stamp).array(self.place).chunks)

    def __getitem__(self, region: Region) -> Array:
        return _parsed(self.path, self.stamp).read(self.place, region)


class _Parsed:
    """A file whose headers are known. It is open only while one thread reads it."""

    def __init__(self, path: Path) -> None:
        with opened(path, []) as self._tiff:
            self._tiff.series  # noqa: B018 (this parses it)
        self._arrays: dict[Place, Any] = {}
        self._lock = threading.Lock()

    def array(self, place: Place) -> Any:
        import zarr  # slow to load, and single planes do without it

        with self._lock, self._open():
            if place not in self._arrays:
                series = _series(self._tiff, place)
                whole = series.keyframe.size <= streaming.LARGE_PLANE
                store = series.aszarr(level=0, chunkmode="page" if whole else "strile")
                self._arrays[place] = zarr.open_array(store, mode="r")
            return self._arrays[place]

    def read(self, place: Place, region: Region) -> Array:
        array = self.array(place)
        with self._lock, self._open(), closing(array.store):
            return np.asarray(array[region])

    def _open(self) -> "closing[Any]":
        self._tiff.filehandle.open()
        return closing(self._tiff)


@lru_cache(maxsize=16)
def _parsed(path: Path, stamp: tuple[int, int]) -> _Parsed:
    """Parsing visits every page, so it must not be repeated for each."""
    return _Parsed(path)
