"""Write uncompressed TIFF, in the flavour and layout of the source."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...filtering.engine.memory import require
from ..image import ImageFile
from ..streaming import RawArray
from .tiff_reader import RECIPE_TAG, TiffExtras

#: Classic TIFF ends at 4 GiB, and the headers need room too.
_BIG = 2**32 - 2**28


def write_tiff(path: Path, image: ImageFile, fill: Callable[[Any, Any], None]) -> None:
    data, axes = image.data, image.axes
    extras = image.extras.get("tiff") or TiffExtras(
        {
            "photometric": "rgb" if image.rgb else "minisblack",
            "extrasamples": ["unassalpha"] if image.alpha else None,
        },
        ome={} if image.unit and set(axes) <= set("TZCYXS") else None,
    )
    if extras.planar:
        place = axes.index("Y")
        data, axes = np.moveaxis(data, -1, place), f"{axes[:place]}S{axes[place:-1]}"
    options = extras.tags | {
        "planarconfig": ("separate" if extras.planar else "contig") if "S" in axes else None,
        "bigtiff": data.nbytes + 512 * data.size // _page_size(data.shape, axes) > _BIG,
        "byteorder": "<",
        "ome": extras.ome is not None,
        "metadata": {"axes": axes},
        "extratags": [(RECIPE_TAG, "s", 0, image.recipe, True)] if image.recipe else [],
    }
    if extras.imagej:
        description, tags = _imagej(extras.imagej, image)
        options |= {"metadata": None, "description": description}
        options["extratags"] += tags
    elif extras.ome is not None:
        options["metadata"] |= extras.ome
        for axis, size in image.sizes.items():
            key = f"PhysicalSize{axis}"
            options["metadata"] |= {key: size, f"{key}Unit": image.unit}
    if data.dtype == bool:  # packed eight to a byte, so it cannot be filled in afterwards
        require(2 * data.size, "Writing a 1-bit TIFF", "Ask for dtype uint8.")
        tifffile.imwrite(path, np.asarray(data), **options)
        return
    dtype = data.dtype.newbyteorder("<")
    span = tifffile.imwrite(path, shape=data.shape, dtype=dtype, returnoffset=True, **options)
    assert span is not None
    fill(data, RawArray(path, span[0], data.shape, dtype))


def write_imagej(path: Path, image: ImageFile) -> None:
    """A hyperstack, with colour as channels."""
    axes = image.axes.replace("S", "C").replace("Q", "Z").replace("I", "Z")
    ordered = "".join(letter for letter in "TZCYX" if letter in axes)
    data = np.transpose(np.asarray(image.data, np.float32), [axes.index(a) for a in ordered])
    metadata = {"axes": ordered, "mode": "composite", "spacing": image.sizes.get("Z", 1)}
    metadata |= (
        {"unit": image.unit.replace("µ", "u").replace("Å", "angstrom")} if image.unit else {}
    )
    tifffile.imwrite(
        path,
        data,
        imagej=True,
        resolution=(1 / image.sizes.get("X", 1), 1 / image.sizes.get("Y", 1)),
        metadata=metadata,
        extratags=[(RECIPE_TAG, "s", 0, image.recipe, True)] if image.recipe else [],
    )


def _page_size(shape: tuple[int, ...], axes: str) -> int:
    return int(np.prod([n for n, letter in zip(shape, axes, strict=True) if letter in "YXS"]))


def _imagej(metadata: dict[str, Any], image: ImageFile) -> tuple[bytes, Any]:
    """The source's own description and labels, less the display ranges, which no longer fit."""
    description = re.sub(r"(?m)^(min|max)=.*\n?", "", metadata["description"])
    kept = {k: value for k, value in metadata.items() if k in ("Labels", "LUTs", "ROI", "Overlays")}
    if isinstance(kept.get("Labels"), str):
        kept["Labels"] = [kept["Labels"]]
    if isinstance(kept.get("LUTs"), np.ndarray):
        kept["LUTs"] = [kept["LUTs"]]
    # Info is what Image > Show Info displays.
    if info := "\n".join(filter(None, [metadata.get("Info"), image.recipe])):
        kept["Info"] = info
    return description.encode(), tifffile.imagej_metadata_tag(kept, "<")
