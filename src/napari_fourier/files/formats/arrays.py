"""npy, Zarr and OME-Zarr."""

import copy
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import zarr

from ..image import RECIPE_KEY, ImageFile
from ..streaming import RawArray, lazily

#: OME-Zarr spells its units out.
_UNIT_NAMES = {"µm": "micrometer", "nm": "nanometer", "mm": "millimeter", "cm": "centimeter"}
_UNIT_NAMES |= {"m": "meter", "km": "kilometer", "pm": "picometer", "Å": "angstrom", "in": "inch"}
_AXIS_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}


def read_npy(path: Path) -> ImageFile:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    order: Literal["C", "F"] = "C" if mapped.flags.c_contiguous else "F"
    image = ImageFile.bare(RawArray(path, mapped.offset, mapped.shape, mapped.dtype, order))
    return replace(image, data=lazily(image.data, image.axes))


def write_npy(path: Path, image: ImageFile, fill: Callable[[Any, Any], None]) -> None:
    data = image.data
    offset = np.lib.format.open_memmap(path, "w+", data.dtype, data.shape).offset
    fill(data, RawArray(path, offset, data.shape, data.dtype))


def read_zarr(path: Path) -> ImageFile:
    node, notes = zarr.open(path, mode="r"), []
    # Converters wrap an image in a group, as member "0" or as the only member.
    while isinstance(node, zarr.Group) and not _multiscales(node.attrs):
        members = sorted(set(node) - {"OME"})
        if len(members) != 1:
            raise ValueError(f"It is a group of {len(members)} members. Name one image inside it.")
        node = node[members[0]]
    attributes = dict(node.attrs)
    if isinstance(node, zarr.Group):
        pyramid = _multiscales(attributes)[0]
        array = node[pyramid["datasets"][0]["path"]]
        assert isinstance(array, zarr.Array)
        image = _ome_image(array, pyramid)
        if len(pyramid["datasets"]) > 1:
            notes.append("Only the finest level of the pyramid was read.")
    else:
        names = getattr(node.metadata, "dimension_names", None)
        image = _named(node, names or attributes.get("_ARRAY_DIMENSIONS"))
    recipe = attributes.get(RECIPE_KEY)
    return replace(
        image,
        data=lazily(image.data, image.axes, image.data.chunks),
        notes=tuple(notes),
        recipe=recipe if isinstance(recipe, str) else None,
        extras={"zarr": (node.metadata.zarr_format, attributes)},
    )


def write_zarr(path: Path, image: ImageFile, fill: Callable[[Any, Any], None]) -> None:
    carried: Any = image.extras.get("zarr") or (3, _new_attributes(image))
    version, attributes = copy.deepcopy(carried)
    attributes.pop(RECIPE_KEY, None)
    attributes |= {RECIPE_KEY: image.recipe} if image.recipe else {}
    sizes = zip(image.data.shape, image.axes, strict=True)
    options = {
        "shape": image.data.shape,
        "dtype": image.data.dtype,
        "chunks": [min(n, 1024) if letter in "YXS" else 1 for n, letter in sizes],
    }
    if version == 3:
        options["dimension_names"] = [None if a in "QI" else a.lower() for a in image.axes]
    if pyramids := _multiscales(attributes):
        del pyramids[1:], pyramids[0]["datasets"][1:]
        pyramids[0]["datasets"][0]["path"] = "0"
        if version == 2:
            options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
        elif "axes" in pyramids[0]:
            options["dimension_names"] = [axis["name"] for axis in pyramids[0]["axes"]]
        group = zarr.create_group(path, zarr_format=version, attributes=attributes)
        array = group.create_array("0", **options)
    else:
        array = zarr.create_array(path, zarr_format=version, attributes=attributes, **options)
    fill(image.data, array)


def _multiscales(attributes: Any) -> Any:
    """OME-Zarr 0.5 keeps under "ome" what earlier versions keep at the top."""
    return attributes.get("ome", attributes).get("multiscales")


def _named(array: Any, names: Any) -> ImageFile:
    """Axes from their names, if the array has names and they include y and x."""
    known = {"time": "T", "channel": "C"} | {letter.lower(): letter for letter in "TZCYXS"}
    axes = "".join(known.get(str(name).lower(), "Q") for name in names or ())
    if len(axes) != array.ndim or not axes.count("Y") == axes.count("X") == 1:
        return ImageFile.bare(array)
    samples = array.shape[-1] if axes.endswith("S") else 1
    return ImageFile(array, axes, rgb=samples in (3, 4), alpha=samples in (2, 4))


def _ome_image(array: Any, pyramid: Any) -> ImageFile:
    # Before version 0.4 axes were bare names, and before 0.3 always these five.
    axes = [a if isinstance(a, dict) else {"name": a} for a in pyramid.get("axes", "tczyx")]
    image = _named(array, ["c" if a.get("type") == "channel" else a["name"] for a in axes])
    scale = np.ones(array.ndim)
    for owner in (pyramid["datasets"][0], pyramid):
        for transform in owner.get("coordinateTransformations", ()):
            scale *= transform.get("scale", 1)
    found = zip(image.axes, scale.tolist(), axes, strict=False)
    return image.calibrated(
        {a: (size, axis.get("unit", "")) for a, size, axis in found if a in "ZYX"}
    )


def _new_attributes(image: ImageFile) -> dict[str, Any]:
    """OME-Zarr metadata, if there is a pixel size to keep and every axis has a type there."""
    if image.unit is None or not set(image.axes) <= _AXIS_TYPES.keys():
        return {}
    unit = {"unit": _UNIT_NAMES.get(image.unit, image.unit)}
    axes = [
        {"name": letter.lower(), "type": _AXIS_TYPES[letter]}
        | (unit if letter in image.sizes else {})
        for letter in image.axes
    ]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": image.spacing}]}
    return {"ome": {"version": "0.5", "multiscales": [{"axes": axes, "datasets": [level]}]}}
