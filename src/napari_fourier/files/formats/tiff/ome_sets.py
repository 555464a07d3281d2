"""OME-TIFFs that share one description: cut it down to the planes that one file holds.

So every file of a set is an image of its own, and a batch filters each plane once.
"""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement

import numpy as np
import tifffile

from . import ome


class Undescribed(Exception):
    """The XML does not tell how the file's planes are arranged. Its words are for the user."""


def own_xml(tiff: Any, path: Path, notes: list[str]) -> str | None:
    """XML for just this file's planes. None if that is what it has."""
    root = ome.parse(tiff.ome_metadata)
    uuid, pointer = root.get("UUID"), root.find("BinaryOnly")
    if pointer is not None:
        name = pointer.get("MetadataFile", "")
        try:
            root = ome.parse(_companion(path.parent / name))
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
    return ome.text(root)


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
