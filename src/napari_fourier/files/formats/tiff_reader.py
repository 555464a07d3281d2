"""Read TIFF files: plain, ImageJ, OME and BigTIFF."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ...filtering.parameters import Array
from ...filtering.units import ratio, symbol
from ..image import ImageFile, calibration
from ..streaming import LARGE_PLANE, RawArray, Region, lazily

#: A private tag, which every flavour of TIFF can carry.
RECIPE_TAG = 65123
_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}


@dataclass(frozen=True)
class TiffExtras:
    """What a result needs to be laid out and labelled like its source."""

    #: Arguments for `tifffile.imwrite`.
    tags: dict[str, Any]
    planar: bool = False
    imagej: dict[str, Any] | None = None
    #: Metadata for tifffile's OME writer.
    ome: dict[str, Any] | None = None


def read_tiff(path: Path) -> ImageFile:
    with _complaints() as notes, _open(path) as tiff:
        number, others = _choose_series(tiff)
        series = tiff.series[number]
        page, axes = series.keyframe, series.axes
        if others:
            notes.append(f"The file holds {others + 1} images, and only the largest was read.")
        if len(series.levels) > 1:
            notes.append("Only the finest level of the pyramid was read.")
        data = _pixels(path, number, series)
        planar = "S" in axes[:-1]
        if planar:
            data, axes = np.moveaxis(data, axes.index("S"), -1), axes.replace("S", "") + "S"
        tags = {"resolution": page.resolution, "resolutionunit": page.resolutionunit}
        imagej = tiff.imagej_metadata if series.kind == "imagej" else None
        if imagej and "cf" in imagej:
            notes.append("Values were read as stored, without ImageJ's calibration function.")
        ome = _ome_pixels(tiff, number)
        extras = TiffExtras(
            tags if min(page.resolution) > 0 else {},
            planar,
            imagej and imagej | {"description": page.description},
            None if ome is None else _ome_metadata(ome),
        )
        recipe = tiff.pages.first.tags.valueof(RECIPE_TAG)
        image = ImageFile(data, axes, recipe=recipe if isinstance(recipe, str) else None)
        image = _interpret(image, page, extras, notes).calibrated(_lengths(tiff, number))
    return replace(image, notes=tuple(notes))


def tiff_calibration(path: Path) -> tuple[dict[str, float], str | None]:
    with _complaints(), tifffile.TiffFile(path) as tiff:
        # Only OME needs the list of series, which can mean reading every page's header.
        return calibration(_lengths(tiff, _choose_series(tiff)[0] if tiff.is_ome else None))


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    with tifffile.TiffFile(path) as tiff:
        series = tiff.series
        alike = len({(each.shape, each.dtype, len(each)) for each in series}) == 1
        if not (len(series) > 1 and series[0].kind == "shaped" and alike and len(series[0]) == 1):
            yield tiff
            return
    # A stack that was written plane by plane claims to be that many separate images.
    with tifffile.TiffFile(path, is_shaped=False) as tiff:
        yield tiff


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """tifffile logs damage and goes on with what is left, which would pass for the whole."""
    thread, notes, errors = threading.get_ident(), list[str](), list[str]()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread != thread or record.levelno < logging.WARNING:
            return True
        message = record.getMessage().rpartition("> ")[2]
        lost = record.levelno > logging.WARNING or "missing" in message or "corrupt" in message
        (errors if lost else notes).append(f"tifffile says: {message}.")
        return False

    tifffile.logger().addFilter(divert)
    try:
        yield notes
    finally:
        tifffile.logger().removeFilter(divert)
    if errors:
        raise ValueError(f"It is damaged or cut short, so copy it again. {errors[0]}")


def _choose_series(tiff: Any) -> tuple[int, int]:
    """The largest image, and how many others there are that are not thumbnails."""
    if not tiff.series:
        raise ValueError("It holds no image.")
    full = [n for n, series in enumerate(tiff.series) if not series.keyframe.is_reduced] or [0]
    best = max(full, key=lambda n: tiff.series[n].size)
    area = tiff.series[best].keyframe.size
    return best, sum(4 * tiff.series[n].keyframe.size > area for n in full) - 1


def _pixels(path: Path, number: int, series: Any) -> Any:
    page = series.keyframe
    if series.dtype is None or not series.size or not {"Y", "X"} <= set(series.axes):
        raise ValueError(f"Its pixels, of shape {series.shape}, are not stored as an image.")
    if series.dataoffset is None and len(page.dataoffsets) < math.prod(page.chunked):
        raise ValueError("Some of its strips or tiles are missing. Copy or export it again.")
    if series.dataoffset is not None:
        dtype = series.dtype.newbyteorder(series.parent.byteorder)
        source: Any = RawArray(path, series.dataoffset, series.shape, dtype)
        stored = None
    else:
        status = path.stat()
        stamp = (status.st_mtime_ns, status.st_size)
        source = _Compressed(path, number, stamp, series.shape, series.dtype)
        stored = source.chunks
    data = lazily(source, series.axes, stored)
    small = series.size == page.size <= LARGE_PLANE
    return data.compute(scheduler="synchronous") if small else data


@dataclass(frozen=True)
class _Compressed:
    """A series that must be decoded. It holds nothing open, so any process can use it."""

    path: Path
    number: int
    #: Tells a rewritten file from the one in the cache.
    stamp: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def chunks(self) -> tuple[int, ...]:
        return tuple(_parsed(self)[1].chunks)

    def __getitem__(self, region: Region) -> Array:
        tiff, array, lock = _parsed(self)
        with lock:
            try:
                tiff.filehandle.open()
                return np.asarray(array[region])
            finally:
                array.store.close()
                tiff.close()


@lru_cache(maxsize=4)
def _parsed(source: _Compressed) -> tuple[Any, Any, threading.Lock]:
    """Parsing visits every page, so it must not be repeated for each."""
    import zarr

    with _open(source.path) as tiff:
        series = tiff.series[source.number]
        whole = series.keyframe.size <= LARGE_PLANE
        store = series.aszarr(level=0, chunkmode="page" if whole else "strile")
        return tiff, zarr.open_array(store, mode="r"), threading.Lock()


def _interpret(image: ImageFile, page: Any, extras: TiffExtras, notes: list[str]) -> ImageFile:
    """Turn stored numbers into brightness, and say which samples are colour and alpha."""
    data, axes, kind, samples = image.data, image.axes, page.photometric, page.samplesperpixel
    if kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7):
        kind = PHOTOMETRIC.RGB  # the JPEG decoder converts it
    elif kind == PHOTOMETRIC.PALETTE and (extras.imagej or extras.ome is not None):
        kind = PHOTOMETRIC.MINISBLACK  # measurements, with a lookup table only for display
    elif kind == PHOTOMETRIC.PALETTE and samples == 1 and page.colormap is not None:
        table = page.colormap.T
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        colours = [_looked_up(data, column) for column in table.T]
        kind, data = PHOTOMETRIC.MINISBLACK, colours[0]
        if (table != table[:, :1]).any():
            kind, data, axes, samples = PHOTOMETRIC.RGB, np.stack(colours, -1), axes + "S", 3
        notes.append("The palette was replaced by its colours.")
    elif kind == PHOTOMETRIC.MINISWHITE:
        if samples == 1 and data.dtype.kind in "bu" and not extras.imagej:
            white = data.dtype.type(2**page.bitspersample - 1)
            kind, data = PHOTOMETRIC.MINISBLACK, data ^ white
            notes.append("The file stores white as 0. It was inverted, so that white is high.")
    elif kind not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED):
        name = getattr(kind, "name", kind)
        raise ValueError(f"Its colours are stored as {name}. Convert it to RGB or grey.")
    alpha = page.extrasamples[-1:] in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,))
    rgb = kind == PHOTOMETRIC.RGB and samples == 3 + alpha
    tags = extras.tags | {"photometric": kind, "extrasamples": page.extrasamples or None}
    carried = {"tiff": replace(extras, tags=tags)}
    return replace(image, data=data, axes=axes, rgb=rgb, alpha=alpha, extras=carried)


def _looked_up(indices: Any, table: Array) -> Any:
    if isinstance(indices, np.ndarray):
        return table.take(indices)
    return indices.map_blocks(table.take, dtype=table.dtype)


def _lengths(tiff: Any, number: int | None) -> dict[str, tuple[float, str]]:
    """The pixel size and its unit along each axis."""
    if number is not None and (ome := _ome_pixels(tiff, number)) is not None:
        found = {
            axis: (float(size), ome.get(f"PhysicalSize{axis}Unit", "µm"))
            for axis in "ZYX"
            if (size := ome.get(f"PhysicalSize{axis}"))
        }
        if found:
            return found
    page = tiff.pages.first if number is None else tiff.series[number].keyframe
    imagej = tiff.imagej_metadata or {}
    unit = symbol(str(imagej.get("unit", _RESOLUTION_UNITS.get(page.resolutionunit, ""))))
    across, down = page.resolution
    if min(across, down) <= 0 or (across == down and _is_for_printing(across, unit)):
        return {}
    if "unit" in imagej:
        return {
            "X": (1 / across, unit),
            "Y": (1 / down, str(imagej.get("yunit", unit))),
            "Z": (abs(float(imagej.get("spacing", 1))), str(imagej.get("zunit", unit))),
        }
    if not unit:
        return {}
    shown = "µm" if ratio(unit, "mm") < across else "mm"
    return {"X": (ratio(unit, shown) / across, shown), "Y": (ratio(unit, shown) / down, shown)}


def _is_for_printing(resolution: float, unit: str) -> bool:
    """Programs write 1, or a round number of dots per inch, when they know no size."""
    if unit not in ("in", "cm"):
        return False
    dpi = resolution * ratio("in", unit)
    return resolution == 1 or (dpi <= 1200 and abs(dpi - round(dpi)) < 0.05)


def _ome_pixels(tiff: Any, number: int) -> ElementTree.Element | None:
    if not tiff.is_ome or tiff.series[number].kind != "ome":
        return None
    found = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")
    return found[number] if number < len(found) else None


def _ome_metadata(pixels: ElementTree.Element) -> dict[str, Any]:
    timing = {key: value for key, value in pixels.items() if key.startswith("TimeIncrement")}
    channels = [channel.attrib for channel in pixels.findall("{*}Channel")]
    shared = set.intersection(*map(set, channels)) - {"ID", "SamplesPerPixel"} if channels else ()
    return timing | {"Channel": {key: [c[key] for c in channels] for key in sorted(shared)}}
