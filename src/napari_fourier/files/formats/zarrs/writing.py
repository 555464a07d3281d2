"""Write a Zarr array or an OME-Zarr image, in the version of the source."""

import base64
import copy
import itertools
import struct
from typing import Any

import numpy as np
import zarr

from ....filtering.parameters import Array
from ....filtering.threads import side_by_side
from ...image import Fact, ImageFile
from ...streaming import Region
from ..hyperstack import as_hyperstack
from ..interface import Draft
from . import ome
from .reading import NODATA_KEYS, ZarrLayout, is_xarray_2

_CHUNK_SIDE = 1024
_ARRAY_KEEPS = {Fact.AXES, Fact.NODATA, Fact.ATTRIBUTES, Fact.TEXT}
_NEEDS_OME = {Fact.SIZE, Fact.ORIGIN, Fact.INTERVAL, Fact.NAMES, Fact.COLOURS}


def write(image: ImageFile, draft: Draft) -> set[str]:
    """The format "zarr" is a bare array, unless there is something that only OME-Zarr can say."""
    layout = image.layout if isinstance(image.layout, ZarrLayout) else ZarrLayout(3, {}, None)
    needs = _NEEDS_OME if layout is image.layout else _NEEDS_OME | {Fact.AXES}
    if draft.format == "ome-zarr" or layout.ome or needs.intersection(image.facts):
        _write_ome(image, draft, layout)
        return {*_ARRAY_KEEPS, *_NEEDS_OME}
    names = layout.names or [None if a in "QI" else a.lower() for a in image.axes]
    attributes, options = _attributes(image, draft), _array_options(image)
    if is_xarray_2(attributes, layout.version):
        options["fill_value"] = image.nodata
    array = zarr.create_array(
        draft.path,
        zarr_format=2 if layout.version == 2 else 3,
        attributes=attributes,
        dimension_names=None if layout.version == 2 else names,
        **options,
    )
    draft.fill(image.data, _Chunks(array))
    return {*_ARRAY_KEEPS}


def _write_ome(source: ImageFile, draft: Draft, layout: ZarrLayout) -> None:
    image = as_hyperstack(source, ome.ORDER, draft.notes)
    attributes = copy.deepcopy(layout.ome) or ({} if layout.version == 2 else {"ome": {}})
    metadata = ome.metadata(attributes)
    pyramid = metadata.get("multiscales", [{}])[0]
    if not pyramid or image is not source or image.recalibrated:
        pyramid.pop("coordinateTransformations", None)
        pyramid |= ome.new_pyramid(image) | ({"version": "0.4"} if layout.version == 2 else {})
    pyramid["datasets"] = [pyramid["datasets"][0] | {"path": "0"}]
    metadata["multiscales"] = [pyramid]
    options = _array_options(image)
    if layout.version == 2:
        options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    else:
        metadata.setdefault("version", "0.5")
        options["dimension_names"] = [axis["name"] for axis in pyramid["axes"]]
    group = zarr.create_group(draft.path, zarr_format=2 if layout.version == 2 else 3)
    array = group.create_array("0", **options)
    if image.channel_names or image.channel_colours or "omero" in metadata:
        draft.fill(image.data, target := _Channels(array, image))
        older = metadata.setdefault("omero", {}).get("channels", ())
        metadata["omero"]["channels"] = ome.channels(image, older, target.ranges())
    else:
        draft.fill(image.data, _Chunks(array))
    others = _attributes(image, draft)
    others.pop("_ARRAY_DIMENSIONS", None)
    group.update_attributes(others | attributes)


def _array_options(image: ImageFile) -> dict[str, Any]:
    sizes = zip(image.data.shape, image.axes, strict=True)
    chunks = [min(n, _CHUNK_SIDE) if letter in "YXS" else 1 for n, letter in sizes]
    return {"shape": image.data.shape, "dtype": image.data.dtype, "chunks": chunks}


def _attributes(image: ImageFile, draft: Draft) -> dict[str, Any]:
    attributes = dict(image.extras.get(Fact.ATTRIBUTES, {}))
    if Fact.TEXT in image.extras:
        attributes["source-description"] = image.extras[Fact.TEXT]
    for key in [key for key in NODATA_KEYS if key in attributes] or ["nodata"]:
        if image.nodata is None:
            attributes.pop(key, None)
        elif image.data.dtype.kind != "f":
            attributes[key] = int(image.nodata)
        elif key == "_FillValue":  # as xarray wants a float
            attributes[key] = base64.b64encode(struct.pack("<d", image.nodata)).decode()
        else:
            attributes[key] = image.nodata if np.isfinite(image.nodata) else str(image.nodata)
    return attributes | dict(draft.record)


class _Chunks:
    """Writes one chunk to a call. Given several, zarr goes on writing after it has raised."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __setitem__(self, region: Region, values: Array) -> None:
        def put(piece: Region) -> None:
            starts = (span.start for span in region)
            within = (slice(p.start - n, p.stop - n) for p, n in zip(piece, starts, strict=True))
            self._array[piece] = values[tuple(within)]

        side_by_side(put, list(itertools.product(*map(_spans, region, self._array.chunks))))


class _Channels(_Chunks):
    """Also keeps each channel's range, which OME-Zarr wants beside its name and colour."""

    def __init__(self, array: Any, image: ImageFile) -> None:
        super().__init__(array)
        self._axis, self._nodata = image.axes.find("C"), image.nodata
        self._ranges = np.full((image.length("C"), 2), np.nan)

    def __setitem__(self, region: Region, values: Array) -> None:
        super().__setitem__(region, values)
        first = region[self._axis].start if self._axis >= 0 else 0
        channels = np.moveaxis(values, self._axis, 0) if self._axis >= 0 else [values]
        for number, channel in enumerate(channels, start=first):
            valid = np.isfinite(channel)
            known = channel[valid if self._nodata is None else valid & (channel != self._nodata)]
            if known.size:
                low, high = self._ranges[number]
                self._ranges[number] = np.fmin(low, known.min()), np.fmax(high, known.max())

    def ranges(self) -> Array:
        return np.where(np.isnan(self._ranges), 0, self._ranges)


def _spans(span: slice, chunk: int) -> list[slice]:
    """A span, cut wherever a chunk ends."""
    edges = range((span.start // chunk + 1) * chunk, span.stop, chunk)
    return [slice(*pair) for pair in itertools.pairwise([span.start, *edges, span.stop])]
