"""Zarr arrays, and OME-Zarr images of versions 0.1 to 0.5. A result has its source's version."""

import base64
import copy
import itertools
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import zarr

from ...filtering.parameters import Array
from ...filtering.threads import side_by_side
from ...filtering.units import UNNAMED
from ..image import FINEST_ONLY, OME_FACTS, WHITE, Colour, Fact, ImageFile, letter_of
from ..streaming import Region, lazily
from .hyperstack import as_hyperstack
from .interface import Draft
from .record import RECIPE, RECORD, with_record

#: The attributes in which xarray, CF and rasterio declare a no-data value.
_NODATA_KEYS = ("_FillValue", "missing_value", "nodata")
#: Where xarray names the axes in version 2. There it takes the fill value for the no-data value.
_XARRAY_2 = "_ARRAY_DIMENSIONS"
_OME_KEYS = ("ome", "multiscales", "omero")
#: The only order of axes that OME-Zarr allows, and the type of each.
_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_UNITS = {"µm": "micrometer", "nm": "nanometer", "mm": "millimeter", "cm": "centimeter"}
_UNITS |= {"m": "meter", "km": "kilometer", "pm": "picometer", "Å": "angstrom", "in": "inch"}
_CHUNK_SIDE = 1024


@dataclass(frozen=True)
class ZarrLayout:
    version: Literal[2, 3] = 3
    #: OME-Zarr's attributes. A plain array has none.
    ome: dict[str, Any] = field(default_factory=dict)
    #: What the array calls its axes.
    names: tuple[str | None, ...] | None = None


def read(path: Path) -> list[ImageFile]:
    images = list(_images(zarr.open(path, mode="r")))
    if not images:
        raise ValueError("It is a Zarr group with no image in it.")
    return sorted(images, key=lambda image: -image.data.size)


def write(image: ImageFile, draft: Draft) -> None:
    """The format "zarr" is a bare array, unless there is something that only OME-Zarr can say."""
    layout = image.layout if isinstance(image.layout, ZarrLayout) else ZarrLayout()
    needs_ome = OME_FACTS if layout is image.layout else OME_FACTS | {Fact.AXES}
    attributes = _attributes(image) | dict(draft.record)
    draft.kept.update(OME_FACTS, [Fact.AXES, Fact.NODATA, Fact.ATTRIBUTES, Fact.TEXT])
    if draft.format == "ome-zarr" or layout.ome or needs_ome.intersection(image.facts):
        attributes.pop(_XARRAY_2, None)
        group = zarr.create_group(draft.path, zarr_format=layout.version)
        group.update_attributes(attributes | _write_level(group, image, layout, draft))
        return
    options = _array_options(image)
    options |= {"zarr_format": layout.version, "attributes": attributes}
    if layout.version == 3:
        names = [None if letter in "QI" else letter.lower() for letter in image.axes]
        options["dimension_names"] = layout.names or names
    elif _XARRAY_2 in attributes:
        options["fill_value"] = image.nodata
    draft.fill(image.data, _Chunks(zarr.create_array(draft.path, **options), image))


def _metadata(attributes: Any) -> Any:
    """Version 0.5 keeps under "ome" what earlier versions keep at the top."""
    return attributes.get("ome", attributes)


def _images(node: Any, top: bool = True) -> Iterator[ImageFile]:
    """Converters and plates wrap their images in groups."""
    if isinstance(node, zarr.Array):
        if top or node.ndim > 1:  # the others are coordinates
            yield _image(node, node, names=None)
    elif _metadata(node.attrs).get("multiscales"):
        yield _finest_level(node).carrying({"the label images": "labels" in node})
    else:
        for name in sorted(set(node) - {"OME"}, key=lambda name: (len(name), name)):
            yield from _images(node[name], top=False)


def _image(node: Any, array: Any, names: list[str] | None) -> ImageFile:
    """`node` has the attributes. The axes are known by their names if those include y and x."""
    attributes, own_names = dict(node.attrs), getattr(array.metadata, "dimension_names", None)
    axes = "".join(map(letter_of, names or own_names or attributes.get(_XARRAY_2) or ()))
    named = len(axes) == array.ndim and axes.count("Y") == axes.count("X") == 1
    image = ImageFile.with_axes(array, axes) if named else ImageFile.bare(array)
    ome = {} if node is array else {k: attributes[k] for k in _OME_KEYS if k in attributes}
    others = {k: v for k, v in attributes.items() if k not in (*ome, RECIPE, RECORD)}
    image = replace(
        image,
        data=lazily(array, image.axes, array.chunks),
        nodata=_nodata(attributes, array),
        layout=ZarrLayout(node.metadata.zarr_format, ome, own_names),
    )
    return with_record(image, attributes).carrying({Fact.ATTRIBUTES: others})


def _nodata(attributes: dict[str, Any], array: Any) -> float | None:
    value = next((attributes[key] for key in _NODATA_KEYS if key in attributes), None)
    if value is None and array.metadata.zarr_format == 2 and _XARRAY_2 in attributes:
        return float(array.fill_value) if array.fill_value else None  # 0 is only zarr's default
    if isinstance(value, str) and value.endswith("="):  # xarray packs a float's bytes
        return float(struct.unpack("<d", base64.b64decode(value))[0])
    return float(value) if isinstance(value, int | float | str) else None


def _finest_level(group: Any) -> ImageFile:
    pyramid, *other_pyramids = _metadata(group.attrs)["multiscales"]
    level, *coarser = pyramid["datasets"]
    # Before version 0.4 axes were bare names, and before 0.3 always these five.
    axes = [a if isinstance(a, dict) else {"name": a} for a in pyramid.get("axes", "tczyx")]
    names = [a["type"] if a.get("type") in ("time", "channel") else a["name"] for a in axes]
    image = _image(group, group[level["path"]], names)
    image = _placed(image, [axis.get("unit") or "" for axis in axes], [level, pyramid])
    channels = _metadata(group.attrs).get("omero", {}).get("channels", [])
    if len(channels) == image.length("C"):
        labels = tuple(channel.get("label") or "" for channel in channels)
        image = image.with_channels(labels, tuple(_colour(each.get("color")) for each in channels))
    if coarser:
        image = image.noting(FINEST_ONLY)
    if other_pyramids:
        image = image.noting(f"Only the first of its {len(other_pyramids) + 1} pyramids was read.")
    return image


def _placed(image: ImageFile, units: list[str], owners: list[Any]) -> ImageFile:
    """With the scale and translation of each owner in turn."""
    scale, shift = np.ones(len(image.axes)), np.zeros(len(image.axes))
    for owner in owners:
        for transform in owner.get("coordinateTransformations", ()):
            scale = scale * transform.get("scale", 1)
            shift = shift * transform.get("scale", 1) + transform.get("translation", 0)
    space = [axis for axis, letter in enumerate(image.axes) if letter in "ZYX"]
    if not any(units[a] for a in space) and any(scale[a] != 1 or shift[a] for a in space):
        units = [UNNAMED if axis in space else unit for axis, unit in enumerate(units)]
    return image.calibrated_by_axis(scale, shift, units)


def _colour(text: Any) -> Colour:
    try:
        red, green, blue = bytes.fromhex(str(text).removeprefix("#"))[:3]
    except ValueError:
        return WHITE
    return red, green, blue


def _attributes(image: ImageFile) -> dict[str, Any]:
    attributes = dict(image.extras.get(Fact.ATTRIBUTES, {}))
    if Fact.TEXT in image.extras:
        attributes["source-description"] = image.extras[Fact.TEXT]
    for key in [key for key in _NODATA_KEYS if key in attributes] or ["nodata"]:
        if image.nodata is None:
            attributes.pop(key, None)
        elif key == "_FillValue" and image.data.dtype.kind == "f":  # as xarray wants a float
            attributes[key] = base64.b64encode(struct.pack("<d", image.nodata)).decode()
        elif not np.isfinite(image.nodata):
            attributes[key] = str(image.nodata)
        else:
            attributes[key] = image.nodata if image.data.dtype.kind == "f" else int(image.nodata)
    return attributes


def _array_options(image: ImageFile) -> dict[str, Any]:
    sizes = zip(image.data.shape, image.axes, strict=True)
    chunks = [min(n, _CHUNK_SIDE) if letter in "YXS" else 1 for n, letter in sizes]
    # The type goes by its name, since zarr knows only one of numpy's two that are called int64.
    return {"shape": image.data.shape, "dtype": image.data.dtype.str, "chunks": chunks}


def _write_level(group: Any, source: ImageFile, layout: ZarrLayout, draft: Draft) -> dict[str, Any]:
    """Make the image the group's only level. Gives the attributes that describe it."""
    image = as_hyperstack(source, "".join(_TYPES), draft.notes)
    attributes = copy.deepcopy(layout.ome) or ({} if layout.version == 2 else {"ome": {}})
    metadata = _metadata(attributes)
    pyramid = metadata.get("multiscales", [{}])[0]
    if not pyramid or image is not source or image.recalibrated:
        pyramid.pop("coordinateTransformations", None)
        pyramid |= _new_pyramid(image) | ({"version": "0.4"} if layout.version == 2 else {})
    pyramid["datasets"] = [pyramid["datasets"][0] | {"path": "0"}]
    metadata["multiscales"] = [pyramid]
    options = _array_options(image)
    if layout.version == 2:
        options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    else:
        options["dimension_names"] = [axis["name"] for axis in pyramid["axes"]]
        metadata.setdefault("version", "0.5")
    shown = image.channel_names or image.channel_colours or "omero" in metadata
    extremes: list[list[float]] = [[] for _ in range(image.length("C")) if shown]
    draft.fill(image.data, _Chunks(group.create_array("0", **options), image, extremes))
    if shown:
        omero = metadata.setdefault("omero", {})
        omero["channels"] = list(_channels(image, omero.get("channels", []), extremes))
    return attributes


def _new_pyramid(image: ImageFile) -> dict[str, Any]:
    units = {} if image.unit in (None, UNNAMED) else dict.fromkeys(image.sizes, image.unit)
    units |= {"T": "second"} if image.interval else {}
    axes = [
        {"name": letter.lower(), "type": _TYPES[letter]}
        | ({"unit": _UNITS.get(unit, unit)} if (unit := units.get(letter)) else {})
        for letter in image.axes
    ]
    sizes = {**image.sizes, "T": image.interval or 1}
    transforms = [{"type": "scale", "scale": [float(sizes.get(a, 1)) for a in image.axes]}]
    if image.origin:
        shift = [float(image.origin.get(letter, 0)) for letter in image.axes]
        transforms.append({"type": "translation", "translation": shift})
    return {"axes": axes, "datasets": [{"coordinateTransformations": transforms}]}


def _channels(image: ImageFile, older: list[Any], extremes: list[list[float]]) -> Iterator[Any]:
    """The "omero" entry for each channel, to be shown from its least to its greatest value."""
    for number, values in enumerate(extremes):
        entry = older[number] if len(older) == len(extremes) else {"active": True}
        if image.channel_names:
            entry["label"] = image.channel_names[number]
        colour = image.channel_colours[number] if image.channel_colours else WHITE
        entry["color"] = bytes(colour).hex().upper()
        low, high = min(values, default=0.0), max(values, default=0.0)
        yield entry | {"window": {"min": low, "max": high, "start": low, "end": high}}


@dataclass(frozen=True)
class _Chunks:
    """Writes one chunk to a call. Given several, zarr goes on writing after it has raised."""

    array: Any
    image: ImageFile
    #: If wanted, a list for each channel, which gets the least and greatest value of each chunk.
    extremes: list[list[float]] = field(default_factory=list)

    def __setitem__(self, region: Region, values: Array) -> None:
        def put(chunk: Region) -> None:
            starts = (span.start for span in region)
            within = (slice(c.start - n, c.stop - n) for c, n in zip(chunk, starts, strict=True))
            self.array[chunk] = part = values[tuple(within)]
            if self.extremes:
                self._note_extremes(chunk, part[np.isfinite(part)])

        side_by_side(put, list(itertools.product(*map(_spans, region, self.array.chunks))))

    def _note_extremes(self, chunk: Region, values: Array) -> None:
        axes, nodata = self.image.axes, self.image.nodata
        known = values if nodata is None else values[values != nodata]
        if known.size:
            channel = chunk[axes.index("C")].start if "C" in axes else 0
            self.extremes[channel].extend([float(known.min()), float(known.max())])


def _spans(span: slice, chunk: int) -> list[slice]:
    """A span, cut wherever a chunk ends."""
    edges = range((span.start // chunk + 1) * chunk, span.stop, chunk)
    return [slice(*pair) for pair in itertools.pairwise([span.start, *edges, span.stop])]
