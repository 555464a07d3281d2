"""What a result says of how it was made: its recipe, its source and the options."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ... import __version__
from ...filtering.units import LENGTHS
from ..image import ImageFile

#: The names of the two texts. The first is the recipe's JSON, as `Recipe.from_json` reads it.
RECIPE, RECORD = "napari-fourier", "napari-fourier-record"


def record_of(image: ImageFile, options: Mapping[str, Any] | None) -> dict[str, str]:
    """The texts for a result. They also hold what most formats have no place for."""
    entries: dict[str, Any] = {"source": image.source, "options": options}
    if image.bar_rows:
        entries["bar_rows"] = int(image.bar_rows)
    if image.unit and image.unit not in LENGTHS:
        entries["sizes"] = {letter: float(size) for letter, size in image.sizes.items()}
        entries["unit"] = image.unit
    entries = {name: value for name, value in entries.items() if value is not None}
    texts = {RECIPE: image.recipe} if image.recipe else {}
    if texts or entries:
        texts[RECORD] = json.dumps(entries | {"version": __version__})
    return texts


def with_record(image: ImageFile, texts: Mapping[Any, Any]) -> ImageFile:
    """The image with whatever these texts record."""
    if isinstance(recipe := texts.get(RECIPE), str):
        image = replace(image, recipe=recipe)
    if RECORD not in texts:
        return image
    try:
        entries = json.loads(texts[RECORD])
        image = replace(image, source=entries.get("source"), options=entries.get("options", {}))
        if 0 < entries.get("bar_rows", 0) < image.length("Y"):
            image = replace(image, bar_rows=entries["bar_rows"])
        if "unit" in entries and image.unit is None:
            image = image.calibrated({a: (n, entries["unit"]) for a, n in entries["sizes"].items()})
    except (ValueError, TypeError, AttributeError, KeyError):
        return replace(image, options={}).noting("Its record of how it was made is damaged.")
    return image
