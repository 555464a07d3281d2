"""Write a TIFF in the flavour and layout of its source, or as ImageJ wants it."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ....filtering.engine.memory import require
from ....filtering.parameters import Array
from ....filtering.threads import CORES, workers
from ....filtering.units import LENGTHS
from ... import streaming
from ...image import OME_FACTS, Fact, ImageFile
from ..interface import Draft
from . import imagej, ome, tags
from .layout import SHAPE_KEYS, TiffLayout

#: Classic TIFF ends at 4 GiB, and the headers need room too.
CLASSIC_BYTES = 2**32 - 2**28
_BYTES_PER_HEADER = 512
#: A plane too large to read at once is compressed in tiles of this side.
_TILE = 512


def write(image: ImageFile, draft: Draft) -> None:
    """Each flavour gives those of tifffile's options that make its header."""
    needs_ome = _needs_ome(image)
    if not isinstance(image.layout, TiffLayout):
        kind = PHOTOMETRIC.RGB if image.rgb else PHOTOMETRIC.MINISBLACK
        image = replace(image, layout=TiffLayout(kind, (EXTRASAMPLE.UNASSALPHA,) * image.alpha))
    free = draft.format == "tiff"  # neither ImageJ's nor OME's flavour was asked for
    if draft.format == "imagej" or (free and needs_ome and _only_imagej_can_say(image)):
        image = imagej.arranged(image, draft)
        options = imagej.options(image, draft, as_source=False)
    elif free and image.layout.imagej is not None:
        options = imagej.options(image, draft, as_source=True)
    elif not free or ((needs_ome or image.layout.ome is not None) and ome.can_hold(image)):
        image = ome.arranged(image, draft)
        options = ome.options(image, draft)
    else:
        options = _plain_options(image, draft)
    if trouble := imagej.trouble(image):
        draft.notes.append(f"{trouble} In a batch, the format imagej gives a file that it opens.")
    _store(image, tags.options(image, draft, options), draft)


def _needs_ome(image: ImageFile) -> bool:
    """Plain tags can give the pixel size along Y and X, if no other header says otherwise."""
    facts = OME_FACTS.intersection(image.facts)
    if isinstance(image.layout, TiffLayout) and not image.recalibrated and "Z" not in image.sizes:
        facts -= {Fact.SIZE}
    return bool(facts)


def _only_imagej_can_say(image: ImageFile) -> bool:
    """OME has no unit such as a spectrum's 1/µm."""
    in_order = image.axes == "".join(letter for letter in imagej.ORDER if letter in image.axes)
    fits = (in_order or image.axes in ("QYX", "IYX")) and image.data.dtype.kind == "f"
    plain = image.layout.ome is None and image.layout.imagej is None
    return fits and plain and image.unit not in (None, *LENGTHS)


def _plain_options(image: ImageFile, draft: Draft) -> tags.Options:
    texts = image.extras.get(Fact.TEXT, {})
    texts = {f"Source {name}" if name in SHAPE_KEYS else name: texts[name] for name in texts}
    description, software = (texts.pop(name, None) for name in ("Description", "Software"))
    axes = image.axes.removesuffix("S").replace("Y", "SY") if image.layout.planar else image.axes
    draft.kept.add(Fact.TEXT)
    if "Z" not in image.sizes and (tags.resolution_for(image) or Fact.TAGS in image.extras):
        draft.kept.add(Fact.SIZE)
    return {
        "description": description and str(description).encode(),
        "software": software and str(software).encode(),
        "metadata": texts | {"axes": axes},
    }


def _store(image: ImageFile, options: tags.Options, draft: Draft) -> None:
    data = np.moveaxis(image.data, -1, image.axes.index("Y")) if image.layout.planar else image.data
    dtype = data.dtype.newbyteorder("<")
    page = data.shape[-(2 + ("S" in image.axes)) :]
    large = data.nbytes + _BYTES_PER_HEADER * data.size // math.prod(page) > CLASSIC_BYTES
    # ImageJ reads no BigTIFF. It goes past 4 GB by giving only the first plane a header.
    is_imagej = image.layout.imagej is not None
    headless = large and is_imagej and math.prod(page) * dtype.itemsize < CLASSIC_BYTES
    if large and not headless:
        options["bigtiff"] = True
        draft.notes.append("It needs BigTIFF, which ImageJ opens only through Bio-Formats.")
    if draft.compress and headless:
        draft.notes.append("It was not compressed, since ImageJ could not open that beyond 4 GB.")
    elif draft.compress:
        options |= {"compression": "zlib", "maxworkers": CORES if workers() < 0 else workers()}
    if dtype.kind == "b":  # packed eight to a byte, so it cannot be filled in afterwards
        require(2 * data.size, "Writing a 1-bit TIFF", "Ask for dtype uint8.")
        tifffile.imwrite(draft.path, np.asarray(data), **options)
    elif "compression" not in options:
        shape = page if headless else data.shape
        span = tifffile.imwrite(draft.path, shape=shape, dtype=dtype, returnoffset=True, **options)
        assert span is not None
        if headless:
            os.truncate(draft.path, span[0] + data.nbytes)
        draft.fill(data, streaming.RawArray(draft.path, span[0], data.shape, dtype))
    elif isinstance(data, np.ndarray):
        tifffile.imwrite(draft.path, data, **options)
    else:
        _store_compressed(data, page, options, draft)


def _store_compressed(data: Any, page: Any, options: tags.Options, draft: Draft) -> None:
    """Blocks come in any shape, and compressed pages must come in order, so they wait on disk."""
    scratch = draft.path.with_name("uncompressed")
    with scratch.open("wb") as file:
        file.truncate(data.nbytes)
    draft.fill(data, raw := streaming.RawArray(scratch, 0, data.shape, data.dtype))
    pieces: Iterator[Array] = map(raw.__getitem__, np.ndindex(data.shape[: -len(page)]))
    if math.prod(page) > streaming.LARGE_PLANE:
        options["tile"] = _TILE, _TILE
        pieces = _tiles(raw, rows=-3 if options.get("planarconfig") == "contig" else -2)
    tifffile.imwrite(draft.path, pieces, shape=data.shape, dtype=data.dtype, **options)


def _tiles(raw: streaming.RawArray, rows: int) -> Iterator[Array]:
    tops, lefts = (range(0, raw.shape[axis], _TILE) for axis in (rows, rows + 1))
    for plane, top, left in itertools.product(np.ndindex(raw.shape[:rows]), tops, lefts):
        yield raw[(*plane, slice(top, top + _TILE), slice(left, left + _TILE))]
