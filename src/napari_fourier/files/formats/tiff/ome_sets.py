"""OME-TIFFs that share one description: cut it down to the planes that one file holds.

So every file of a set is an image of its own, and a batch filters each plane once.
"""

import math
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement

import numpy as np
import tifffile

from . import ome

#: A plane's place along each of Z, C and T, in the file's order with the slowest first.
Position = tuple[int, ...]

_AS_PAGES = {"is_ome": False, "is_imagej": False}


def options(tiff: Any, path: Path, notes: list[str]) -> dict[str, Any]:
    """The arguments with which tifffile reads just this file's planes."""
    root = ome.parse(tiff.ome_metadata)
    own_uuid, pointer = root.get("UUID"), root.find("BinaryOnly")
    if pointer is not None:
        name = pointer.get("MetadataFile", "")
        try:
            root = ome.parse(_companion(path.parent / name))
        except (OSError, ValueError, ParseError):
            notes.append(
                f"Its axes and pixel size are in {name}, which is missing or damaged. "
                "It was read as a row of planes."
            )
            return _AS_PAGES
    files = {uuid.text: uuid.get("FileName", "") for uuid in root.findall(".//TiffData/UUID")}
    if not files and pointer is None:
        return {}
    own = _own_ids(files, path.name, own_uuid)
    for image in root.findall("Image"):
        pixels = image.find("Pixels")
        assert pixels is not None
        pages, shared = _own_pages(pixels, own, len(tiff.pages), unnamed=pointer is None)
        if not pages:
            root.remove(image)
        elif not _keep(pixels, pages, shared):
            notes.append(
                "It holds an uneven part of an OME set, so it was read as a row of planes."
            )
            return _AS_PAGES
    if root.find("Image") is None:
        notes.append("Its OME-XML does not mention it, so it was read as a row of planes.")
        return _AS_PAGES
    if len(files) > 1:
        notes.append("It is one file of an OME set, and only its own planes were read.")
    return {"omexml": ome.text(root)}


def _companion(path: Path) -> str | bytes:
    """The XML in a file of its own, or in the set's first TIFF."""
    try:
        with tifffile.TiffFile(path) as tiff:
            return tiff.ome_metadata or ""
    except tifffile.TiffFileError:
        return path.read_bytes()


def _own_ids(files: dict[str | None, str], name: str, uuid: str | None) -> set[str | None]:
    """The UUIDs that stand for this file: by its name or, if it was renamed, by its own UUID."""
    named = {each for each, known in files.items() if known.casefold() == name.casefold()}
    return named or (set(files) if len(files) == 1 and uuid is None else {uuid})


def _order(pixels: Element) -> str:
    return pixels.attrib["DimensionOrder"][:1:-1]


def _own_pages(
    pixels: Element, own: set[str | None], total: int, unnamed: bool
) -> tuple[dict[Position, int], bool]:
    """The page of each plane that is in this file, and whether other files have planes too."""
    order = _order(pixels)
    shape = [int(pixels.attrib[f"Size{letter}"]) for letter in order]
    shape[order.index("C")] //= ome.samples(pixels)
    pages, shared = {}, False
    for block in pixels.findall("TiffData"):
        uuid = block.find("UUID")
        if not (unnamed if uuid is None else uuid.text in own):
            shared = True
            continue
        corner = [int(block.get(f"First{letter}", 0)) for letter in order]
        if any(index >= size for index, size in zip(corner, shape, strict=True)):
            continue  # as ImageJ leaves it after a crop
        first = int(np.ravel_multi_index(corner, shape))
        unstated = 1 if "IFD" in block.attrib else total
        count = int(block.get("PlaneCount", block.get("NumPlanes", unstated)))
        for step in range(min(count, math.prod(shape) - first)):
            position = tuple(map(int, np.unravel_index(first + step, shape)))
            pages[position] = int(block.get("IFD", 0)) + step
    return pages, shared


def _keep(pixels: Element, pages: dict[Position, int], shared: bool) -> bool:
    """Describe only these planes. False if they do not fill a grid."""
    order = _order(pixels)
    kept = {a: sorted({position[n] for position in pages}) for n, a in enumerate(order)}
    if shared and math.prod(map(len, kept.values())) != len(pages):
        return False
    for block in pixels.findall("TiffData"):
        pixels.remove(block)
    renumbered = {a: {old: new for new, old in enumerate(kept[a])} for a in order}
    for position, page in pages.items():
        first = {
            f"First{a}": str(renumbered[a][index] if shared else index)
            for a, index in zip(order, position, strict=True)
        }
        SubElement(pixels, "TiffData", first, IFD=str(page), PlaneCount="1")
    if shared:
        _shrink(pixels, renumbered)
    return True


def _shrink(pixels: Element, renumbered: dict[str, dict[int, int]]) -> None:
    for letter, kept in renumbered.items():
        pixels.set(f"Size{letter}", str(len(kept) * (ome.samples(pixels) if letter == "C" else 1)))
    for number, channel in enumerate(pixels.findall("Channel")):
        if number not in renumbered["C"]:
            pixels.remove(channel)
    for plane in pixels.findall("Plane"):
        place = {a: renumbered[a].get(int(plane.get(f"The{a}", 0))) for a in renumbered}
        if None in place.values():
            pixels.remove(plane)
        plane.attrib |= {f"The{letter}": str(index) for letter, index in place.items()}
