"""The attributes of an OME-Zarr image, in versions 0.1 to 0.5."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....filtering.units import UNNAMED
from ...image import WHITE, Colour, ImageFile, in_seconds

#: Time, channel, space: the only order that the specification allows.
ORDER = "TCZYX"
#: The attributes that hold the metadata.
KEYS = ("ome", "multiscales", "omero")

_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_UNITS = {"µm": "micrometer", "nm": "nanometer", "mm": "millimeter", "cm": "centimeter"}
_UNITS |= {"m": "meter", "km": "kilometer", "pm": "picometer", "Å": "angstrom", "in": "inch"}


def metadata(attributes: Any) -> Any:
    """Version 0.5 keeps under "ome" what earlier versions keep at the top."""
    return attributes.get("ome", attributes)


def axis_names(pyramid: Any) -> list[str]:
    kinds = {"channel": "c", "time": "t"}
    return [kinds.get(axis.get("type"), axis["name"]) for axis in _axes(pyramid)]


def described(image: ImageFile, attributes: Any) -> ImageFile:
    """The finest level, with its scale, translation and channels."""
    pyramid = metadata(attributes)["multiscales"][0]
    scale, shift = np.ones(len(image.axes)), np.zeros(len(image.axes))
    for owner in (pyramid["datasets"][0], pyramid):
        for transform in owner.get("coordinateTransformations", ()):
            scale = scale * transform.get("scale", 1)
            shift = shift * transform.get("scale", 1) + transform.get("translation", 0)
    units = [axis.get("unit") or "" for axis in _axes(pyramid)]
    space = [axis for axis, letter in enumerate(image.axes) if letter in "ZYX"]
    if not any(units[a] for a in space) and any(scale[a] != 1 or shift[a] for a in space):
        units = [UNNAMED if axis in space else unit for axis, unit in enumerate(units)]
    image = image.calibrated(
        {image.axes[axis]: (scale[axis], units[axis]) for axis in space},
        {image.axes[axis]: (shift[axis], units[axis]) for axis in space if units[axis]},
    )
    if (time := image.axes.find("T")) >= 0:
        image = replace(image, interval=in_seconds(float(scale[time]), units[time]))
    channels = metadata(attributes).get("omero", {}).get("channels", [])
    if len(channels) != image.length("C"):
        return image
    names = tuple(channel.get("label") or "" for channel in channels)
    colours = tuple(_colour(channel.get("color")) for channel in channels)
    return image.with_channels(names, colours)


def new_pyramid(image: ImageFile) -> dict[str, Any]:
    """The "multiscales" entry for an image of one level, whose axes are in order."""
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
    return {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": transforms}]}


def channels(image: ImageFile, older: Sequence[Any], ranges: Any) -> list[dict[str, Any]]:
    """The "omero" entry for each channel, to be shown from its least to its greatest value."""
    entries = []
    for number, (low, high) in enumerate(ranges.tolist()):
        entry = dict(older[number]) if len(older) == len(ranges) else {"active": True}
        if image.channel_names:
            entry["label"] = image.channel_names[number]
        colour = image.channel_colours[number] if image.channel_colours else WHITE
        entry["color"] = bytes(colour).hex().upper()
        entry["window"] = {"min": low, "max": high, "start": low, "end": high}
        entries.append(entry)
    return entries


def _axes(pyramid: Any) -> list[Any]:
    # Before version 0.4 axes were bare names, and before 0.3 always these five.
    return [a if isinstance(a, dict) else {"name": a} for a in pyramid.get("axes", "tczyx")]


def _colour(text: Any) -> Colour:
    try:
        red, green, blue = bytes.fromhex(str(text).removeprefix("#"))[:3]
    except ValueError:
        return WHITE
    return red, green, blue
