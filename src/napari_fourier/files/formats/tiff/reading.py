"""Every image in a TIFF, with what the file says about it."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ....filtering.parameters import Array
from ...image import FINEST_ONLY, PALETTE_APPLIED, Fact, ImageFile
from ...values import blockwise
from . import imagej, instruments, ome, tags
from .layout import SHAPE_KEYS, TiffLayout
from .opening import Place, opened, pixels

#: The kinds of series that tifffile makes of a file in which it knows no maker's format.
_PLAIN = ("generic", "uniform", "shaped")
#: Slide scanners mark these as reduced copies, but they show something else.
_SLIDE_PICTURES = ("Label", "Macro")
_GREY, _RGB = PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB


def read(path: Path) -> list[ImageFile]:
    notes: list[str] = []
    with opened(path, notes) as tiff:
        if not tiff.series:
            raise ValueError("It holds no image.")
        root = ome.parse(tiff.ome_metadata) if tiff.series[0].kind == "ome" else None
        places = list(_places(tiff)) or [(0, 0)]
        images = [
            _image(tiff, place, pixels(path, tiff, place, alone=len(places) == 1), root)
            for place in places
        ]
    return sorted((image.noting(*notes) for image in images), key=lambda image: -image.data.size)


def _places(tiff: Any) -> Iterator[Place]:
    """Every image but the thumbnails, and the coarser levels of pyramids."""
    for number, series in enumerate(tiff.series):
        thumbnail = series.keyframe.is_reduced or (series.name == "Thumbnail" and number > 0)
        if not thumbnail or series.name in _SLIDE_PICTURES:
            yield number, 0
        # In a plain file, tifffile takes any image of half another's size for a level of it.
        for level, smaller in enumerate(series.levels[1:], start=1):
            page = smaller.keyframe
            if series.kind in _PLAIN and not (page.is_reduced or page.is_subifd):
                yield number, level


def _image(tiff: Any, place: Place, data: Any, root: Any) -> ImageFile:
    number, level = place
    series = tiff.series[number].levels[level]
    page, axes = series.keyframe, series.axes
    if planar := "S" in axes[:-1]:
        data, axes = np.moveaxis(data, axes.index("S"), -1), axes.replace("S", "") + "S"
    image = ImageFile(data, axes, nodata=tags.nodata(page), layout=TiffLayout(planar=planar))
    if not level and len(series.levels) > 1 and (number, 1) not in _places(tiff):
        image = image.noting(FINEST_ONLY)
    if root is not None:
        image = ome.described(_coloured(image, page, measurements=True), root, number)
    elif series.kind == "imagej":
        image = _coloured(image, page, measurements=not tiff.imagej_metadata.get("8bitcolor"))
        image = imagej.described(image, page, tiff.imagej_metadata)
    else:
        image = _coloured(image, page, measurements=series.kind == "lsm")
        image = image.carrying({Fact.TEXT: _texts(page, series.kind in _PLAIN)})
    # ImageJ, OME and our record come first, then the instrument's own header, then the resolution.
    image = tags.described(image, tiff, page)
    found = instruments.described(image, tiff)
    return found if found.unit and not image.unit else tags.with_resolution(found, page)


def _texts(page: Any, plain: bool) -> dict[str, Any]:
    """A maker's description tells readers how to arrange its planes, so it gets another name."""
    texts: dict[str, Any] = {}
    for text in (page.description, page.description1):
        if text and text == page.shaped_description:
            entries = json.loads(text) if text.startswith("{") else {}
            texts |= {k: v for k, v in entries.items() if k not in SHAPE_KEYS}
        elif text:
            special = not plain or text == page.imagej_description or page.is_ome
            texts.setdefault("Source description" if special else "Description", text)
    if page.software and page.software != "tifffile.py":
        texts["Software" if plain else "Source software"] = page.software
    return texts


def _coloured(image: ImageFile, page: Any, measurements: bool) -> ImageFile:
    """With brightness for the stored numbers, and knowing which samples are colour and alpha.

    If the values are `measurements`, as in ImageJ and OME, a palette is only for display.
    """
    kind, table = page.photometric, _palette(page)
    if kind == PHOTOMETRIC.YCBCR and page.compression in (COMPRESSION.OJPEG, COMPRESSION.JPEG):
        kind = _RGB  # the JPEG decoder converts it
    elif kind == PHOTOMETRIC.PALETTE and table is not None and not measurements:
        kind, image = _RGB, _looked_up(image, table)
    elif kind in (PHOTOMETRIC.PALETTE, _GREY):
        kind = _GREY
        if table is not None and table.shape[1] == 256 and (table != np.arange(256)).any():
            image = replace(image, extras={Fact.LUT: table})
    elif kind == PHOTOMETRIC.MINISWHITE:
        if "S" not in image.axes and image.data.dtype.kind in "bu" and not measurements:
            kind, image = _GREY, _inverted(image, white=2**page.bitspersample - 1)
    elif kind not in (_RGB, PHOTOMETRIC.SEPARATED):
        name = getattr(kind, "name", kind)
        raise ValueError(f"Its colours are stored as {name}. Convert it to RGB or grey.")
    if "S" not in image.axes and kind != PHOTOMETRIC.MINISWHITE:
        kind = _GREY  # LSM and others keep channels as samples
    extra = tuple(page.extrasamples) if "S" in image.axes else ()
    alpha = bool(extra) and extra[-1] in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
    rgb = kind == _RGB and image.length("S") == 3 + alpha
    if kind not in (_GREY, _RGB) or EXTRASAMPLE.ASSOCALPHA in extra:
        image = image.carrying({Fact.MODEL: (kind, extra)})
    return replace(image, rgb=rgb, alpha=alpha).laid_out(photometric=kind, extrasamples=extra)


def _palette(page: Any) -> Array | None:
    """As three rows of 8-bit values."""
    if page.colormap is None or page.samplesperpixel != 1:
        return None
    table: Array = page.colormap
    return (table >> 8 if table.max() > 255 else table).astype(np.uint8)


def _looked_up(image: ImageFile, table: Array) -> ImageFile:
    grey = bool((table == table[0]).all())
    colours = [blockwise(row.take, image.data, table.dtype) for row in table[: 1 if grey else 3]]
    data, axes = (colours[0], image.axes) if grey else (np.stack(colours, -1), image.axes + "S")
    lost = {"the palette's entry for no data": image.nodata is not None}
    return replace(image, data=data, axes=axes, nodata=None).carrying(lost).noting(PALETTE_APPLIED)


def _inverted(image: ImageFile, white: int) -> ImageFile:
    nodata = None if image.nodata is None else white - image.nodata
    image = replace(image, data=image.data ^ image.data.dtype.type(white), nodata=nodata)
    return image.noting("The file stores white as 0. It was inverted, so that white is high.")
