"""OME-XML: what it says of an image, and the same again for a result."""

import copy
import math
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

import numpy as np
import tifffile

from ....filtering.units import LENGTHS
from ...image import OME_FACTS, Colour, Fact, ImageFile
from ..hyperstack import as_hyperstack
from ..interface import Draft
from .tags import Options

_SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/"
_VERSION = "2016-06"
#: Earlier versions have no units, and other names for much else.
_OLDEST_KEPT = "2015-01"
_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}
_TYPES |= {f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)}
#: These are or list other images, so they cannot stay when only one image does.
_NOT_OF_ONE_IMAGE = ("Image", "BinaryOnly", "Project", "Dataset", "Folder", "Plate", "Screen")
#: No escape can put these characters into XML.
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


class Undescribed(Exception):
    """The XML does not tell how the file's planes are arranged. Its words are for the user."""


def parse(xml: str | bytes) -> Element:
    """The root, with OME's namespace as an attribute rather than a part of every name."""
    root = fromstring(xml)
    if match := re.match(r"\{(.*)\}", root.tag):
        for element in root.iter():
            element.tag = element.tag.removeprefix(match[0])
        root.set("xmlns", match[1])
    return root


def own_xml(tiff: Any, path: Path, notes: list[str]) -> str | None:
    """XML for just this file's planes. None if that is what it has.

    So each file of a set that shares its XML is an image of its own, and is filtered once.
    """
    root = parse(tiff.ome_metadata)
    uuid, pointer = root.get("UUID"), root.find("BinaryOnly")
    if pointer is not None:
        name = pointer.get("MetadataFile", "")
        try:
            root = parse(_companion(path.parent / name))
        except (OSError, ValueError, ParseError):
            missing = f"Its axes and pixel size are in {name}, which is missing or damaged."
            raise Undescribed(f"{missing} It was read as a row of planes.") from None
    files = {each.text: each.get("FileName", "") for each in root.findall(".//TiffData/UUID")}
    if not files and pointer is None:
        return None
    # A file is known by its name or, if it was renamed, by its own UUID.
    own = {each for each, known in files.items() if known.casefold() == path.name.casefold()}
    own = own or (set(files) if len(files) == 1 and uuid is None else {uuid})
    for image in root.findall("Image"):
        (pixels,) = image.findall("Pixels")
        if not _keep_own_planes(pixels, own, len(tiff.pages), unnamed=pointer is None):
            root.remove(image)
    if root.find("Image") is None:
        raise Undescribed("Its OME-XML does not mention it, so it was read as a row of planes.")
    if len(files) > 1:
        notes.append("It is one file of an OME set, and only its own planes were read.")
    return _text(root)


def can_hold(image: ImageFile) -> bool:
    return image.data.dtype.name in _TYPES


def described(image: ImageFile, whole: Element, number: int) -> ImageFile:
    """`number` counts those of the file's images that have pixels."""
    own = [each for each in whole.findall("Image") if each.find("*/TiffData") is not None][number]
    root = Element(whole.tag, {k: v for k, v in whole.items() if k != "UUID"})
    root.extend(e for e in whole if e is own or e.tag.rpartition("}")[2] not in _NOT_OF_ONE_IMAGE)
    (pixels,) = own.findall("Pixels")
    plane = pixels.find("Plane")
    lengths = _lengths(pixels.attrib, "PhysicalSize", "µm")
    lengths["T"] = float(pixels.get("TimeIncrement", 0)), pixels.get("TimeIncrementUnit", "s")
    stage = {} if plane is None else _lengths(plane.attrib, "Position", "reference frame")
    image = image.calibrated(lengths, stage)
    channels = pixels.findall("Channel")
    if len(channels) == image.length("C") and not image.rgb:
        names = tuple(channel.get("Name", "") for channel in channels)
        colours = tuple(_colour(int(channel.get("Color", -1))) for channel in channels)
        image = image.with_channels(names, colours)
    return image.laid_out(ome=root).carrying({Fact.OME: True})


def arranged(image: ImageFile, draft: Draft) -> ImageFile:
    """With axes that OME has."""
    if not can_hold(image):
        raise ValueError(f"OME-TIFF cannot hold {image.data.dtype}. Choose another type or name.")
    stack = image.axes.removesuffix("S").removesuffix("YX")
    if not _keeps_xml(image) and not set(stack) <= set("TZC"):
        image = as_hyperstack(image, "TZCYXS", draft.notes)
    return image.laid_out(imagej=None)


def options(image: ImageFile, draft: Draft) -> Options:
    """The source's XML brought up to date, or new XML."""
    root = copy.deepcopy(image.layout.ome) if _keeps_xml(image) else _new(image)
    (pixels,) = root.findall("Image/Pixels")
    pixels.attrib.pop("SignificantBits", None)
    pixels.attrib |= {"Type": _TYPES[image.data.dtype.name], "BigEndian": "false"}
    pixels.attrib |= {f"Size{letter}": str(image.length(letter)) for letter in "YX"}
    pixels.set("Interleaved", str("S" in image.axes and not image.layout.planar).lower())
    pixels[:] = [each for each in pixels if each.tag != "TiffData"]
    for plane in pixels.findall("Plane"):
        plane[:] = [each for each in plane if each.tag != "HashSHA1"]
    planes = image.data.size // math.prod(map(image.length, "YXS"))
    channels = pixels.findall("Channel")
    pixels.insert(len(channels), Element("TiffData", IFD="0", PlaneCount=str(planes)))
    for channel, name in zip(channels, image.channel_names, strict=False):
        channel.set("Name", name)
    for channel, colour in zip(channels, image.channel_colours, strict=False):
        channel.set("Color", str(int.from_bytes([*colour, 255], signed=True)))
    if image.recalibrated or not _keeps_xml(image):
        _place(pixels, image)
    if image.unit not in (None, *LENGTHS):
        draft.notes.append(f"OME has no unit {image.unit}, so other programs will not show it.")
    draft.kept.update(OME_FACTS, [Fact.OME if _keeps_xml(image) else Fact.TEXT])
    return {"description": _text(root).encode()}


def _text(root: Element) -> str:
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    return declaration + re.sub(_NOT_IN_XML, " ", tostring(root, "unicode"))


def _keeps_xml(image: ImageFile) -> bool:
    root = image.layout.ome
    return root is not None and root.get("xmlns", "").rpartition("/")[2] >= _OLDEST_KEPT


def _lengths(attributes: dict[str, str], prefix: str, unit: str) -> dict[str, tuple[float, str]]:
    return {
        letter: (float(value), attributes.get(f"{prefix}{letter}Unit", unit))
        for letter in "ZYX"
        if (value := attributes.get(prefix + letter))
    }


def _colour(rgba: int) -> Colour:
    red, green, blue, _ = (rgba % 2**32).to_bytes(4)
    return red, green, blue


def _new(image: ImageFile) -> Element:
    root = Element("OME", xmlns=_SCHEMA + _VERSION, Creator="napari-fourier")
    entry = SubElement(root, "Image", ID="Image:0", Name=image.source or "Image0")
    if image.text:
        SubElement(entry, "Description").text = image.text
    order = "".join(dict.fromkeys(image.axes.replace("S", "")[::-1] + "ZCT"))
    pixels = SubElement(entry, "Pixels", ID="Pixels:0", DimensionOrder=order)
    pixels.attrib |= {f"Size{letter}": str(image.length(letter)) for letter in "ZT"}
    pixels.set("SizeC", str(image.length("C") * image.length("S")))
    for n in range(image.length("C")):
        SubElement(pixels, "Channel", ID=f"Channel:0:{n}", SamplesPerPixel=str(image.length("S")))
    return root


def _place(pixels: Element, image: ImageFile) -> None:
    """Set the pixel size, the position and the frame interval."""
    pixels.attrib = {k: v for k, v in pixels.items() if not k.startswith("PhysicalSize")}
    if image.interval:
        pixels.attrib |= {"TimeIncrement": str(image.interval), "TimeIncrementUnit": "s"}
    if image.unit not in LENGTHS:
        return
    for letter, size in image.sizes.items():
        pixels.set(f"PhysicalSize{letter}", str(size))
        pixels.set(f"PhysicalSize{letter}Unit", image.unit)
    if image.origin and pixels.find("Plane") is None:
        SubElement(pixels, "Plane", TheZ="0", TheC="0", TheT="0")
    for plane in pixels.findall("Plane"):
        for letter, start in image.origin.items():
            depth = int(plane.get("TheZ", 0)) * image.sizes.get("Z", 0) if letter == "Z" else 0
            plane.set(f"Position{letter}", str(start + depth))
            plane.set(f"Position{letter}Unit", image.unit)


def _companion(path: Path) -> str | bytes:
    """The XML in a file of its own, or in the set's first TIFF."""
    try:
        with tifffile.TiffFile(path) as tiff:
            return tiff.ome_metadata or ""
    except tifffile.TiffFileError:
        return path.read_bytes()


def _keep_own_planes(pixels: Element, own: set[str | None], total: int, unnamed: bool) -> bool:
    """Whether there are any. `unnamed` says whether planes that name no file are this file's."""
    order, channel = pixels.attrib["DimensionOrder"][:1:-1], pixels.find("Channel")
    samples = 1 if channel is None else int(channel.get("SamplesPerPixel", 1))
    shape = [int(pixels.attrib[f"Size{letter}"]) for letter in order]
    shape[order.index("C")] //= samples
    # The page of each plane that is in this file, and whether other files have planes too.
    pages, shared = np.full(shape, -1), False
    for block in pixels.findall("TiffData"):
        uuid, corner = block.find("UUID"), [int(block.get(f"First{a}", 0)) for a in order]
        if not (unnamed if uuid is None else uuid.text in own):
            shared = True
        elif np.less(corner, shape).all():  # after a crop, ImageJ leaves some that lie outside
            unstated = 1 if "IFD" in block.attrib else total
            count = int(block.get("PlaneCount", block.get("NumPlanes", unstated)))
            run = pages.ravel()[np.ravel_multi_index(corner, shape) :][:count]
            run[:] = int(block.get("IFD", 0)) + np.arange(len(run))
    if (pages < 0).all():
        return False
    if shared:
        kept = [np.unique(along).tolist() for along in np.nonzero(pages >= 0)]
        pages = pages[np.ix_(*kept)]
        if (pages < 0).any():
            uneven = "It holds an uneven part of an OME set, so it was read as a row of planes."
            raise Undescribed(uneven)
        _shrink(pixels, dict(zip(order, kept, strict=True)), samples)
    pixels[:] = [each for each in pixels if each.tag != "TiffData"]
    for place in np.argwhere(pages >= 0):
        first = {f"First{letter}": str(index) for letter, index in zip(order, place, strict=True)}
        SubElement(pixels, "TiffData", first, IFD=str(pages[tuple(place)]), PlaneCount="1")
    return True


def _shrink(pixels: Element, kept: dict[str, list[int]], samples: int) -> None:
    """Describe only these places along Z, C and T, numbered from 0."""
    for letter, places in kept.items():
        pixels.set(f"Size{letter}", str(len(places) * (samples if letter == "C" else 1)))
    for number, channel in enumerate(pixels.findall("Channel")):
        if number not in kept["C"]:
            pixels.remove(channel)
    for plane in pixels.findall("Plane"):
        try:
            for letter, places in kept.items():
                plane.set(f"The{letter}", str(places.index(int(plane.get(f"The{letter}", 0)))))
        except ValueError:  # it is another file's
            pixels.remove(plane)
