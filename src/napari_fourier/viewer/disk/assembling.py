"""Layers as one image for a file, with the axes, calibration and recipe that go with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import dask.array as da
import numpy as np

from ...files.image import ImageFile
from ...filtering.units import LENGTHS, UNNAMED, ratio, symbol
from ..history import FILE_KEY, History, Original
from ..roles import KEY
from .headers import axes_in_layer, channel_axis, header_of

#: Axis labels that name a file's axis, beside its own letter.
_LETTERS = {"time": "T", "channel": "C", "depth": "Z"} | {a.lower(): a for a in "TZC"}
#: What a file says that also holds for a part of it.
_OF_PARTS = "sizes", "unit", "origin", "interval", "nodata", "bar_rows", "measure"


@dataclass(frozen=True, eq=False)
class Channel:
    """One layer, as napari hands it to a writer."""

    data: Any
    state: Mapping[str, Any]
    history: History

    @classmethod
    def of(cls, data: Any, state: Mapping[str, Any]) -> Self:
        data = data[0] if state.get("multiscale") else data
        data = data if isinstance(data, np.ndarray) else da.asarray(data)
        metadata = state.get("metadata", {})
        written = metadata.get(KEY, {})
        if written.get("live") and written["role"] == "result":
            raise ValueError("A preview is only one plane. Press Apply, and save its result.")
        path, *part = metadata.get(FILE_KEY, (None, None, 0))
        file = Path(path) if path else None
        original = Original(None, state["name"], data, state["contrast_limits"], file, *part)
        return cls(data, state, History.recorded(written, data) or History(original))

    @property
    def colour(self) -> tuple[int, int, int]:
        red, green, blue = np.rint(255 * np.array(self.state["colormap"]["colors"][-1][:3]))
        return int(red), int(green), int(blue)


def assemble(channels: Sequence[Channel]) -> tuple[ImageFile, list[str]]:
    """The image to write, and what the user should know of it."""
    first = channels[0]
    if len({(channel.data.shape, channel.state["rgb"]) for channel in channels}) > 1:
        raise ValueError("These layers differ in shape, so they cannot be one file's channels.")
    if not all(np.allclose(x.state["scale"], first.state["scale"], atol=0) for x in channels):
        raise ValueError("These layers differ in pixel size. Save them one at a time.")
    original, said = first.history.original, list[str]()
    header = header_of(original)
    if original.path is not None and header is None:
        name = original.path.name
        said.append(f"{name} is unreadable or of another shape, so its header is lost.")
    letters = axes_in_layer(header, original) if header else None
    state = first.state
    letters = letters or _letters(state["axis_labels"], state["units"], state["rgb"])
    image = _laid_out(channels, letters, header, said)
    sizes, unit, origin = _calibration(state, letters)
    # A unit that napari does not know leaves the layer with the file's numbers, and no name.
    as_in_file = unit == UNNAMED and image.unit and sizes.get("X") == image.sizes["X"]
    if unit is not None and not as_in_file:
        image = replace(image, sizes=sizes, unit=unit, origin=origin)
    if original.path is None and image.unit is None:
        said.append("It has no pixel size, and its layer names no file that could give one.")
    recipe = first.history.recipe
    if any(channel.history.recipe != recipe for channel in channels):
        said.append("The channels had different steps, so no recipe was recorded.")
    elif recipe.stages:
        source = original.path.name if original.path else None
        return replace(image, recipe=recipe.to_json().strip(), source=source), said
    elif header is not None and header.recipe:  # the pixels may have been edited since
        said.append("The recipe that its file records was not copied.")
    return replace(image, recipe=None), said


def _laid_out(
    channels: Sequence[Channel], letters: str, header: ImageFile | None, said: list[str]
) -> ImageFile:
    """The pixels as one image, with all of their file's header or with what still holds of it."""
    ordered = _in_files_order(channels, header)
    channels = ordered or channels
    data, axes, rgb = channels[0].data, letters, bool(channels[0].state["rgb"])
    if len(channels) > 1:
        letter = channel_axis(header) if header and ordered else None
        data, axes = _stacked(channels, letters, letter or "C")
    if header is None:
        image = ImageFile(data, axes, rgb, alpha=rgb and data.shape[-1] == 4)
    elif sorted(axes) == sorted(header.axes) and (ordered or len(channels) == 1):
        image = _as_whole(header, data, axes)
    else:
        image = ImageFile(data, axes, rgb, **{name: getattr(header, name) for name in _OF_PARTS})
        if lost := ", ".join(header.extras):
            said.append(f"This may be only part of its file, so it does not keep {lost}.")
    if len(channels) == 1 or "C" not in axes:
        return image
    names = image.channel_names if ordered else tuple(x.state["name"] for x in channels)
    return replace(image, channel_names=names, channel_colours=tuple(x.colour for x in channels))


def _in_files_order(channels: Sequence[Channel], header: ImageFile | None) -> list[Channel]:
    """The channels as their file has them. Empty unless they are all of its channels, once each."""
    letter = channel_axis(header) if header else None
    if header is None or letter is None:
        return []
    by_place = {(x.history.original.image, x.history.original.channel): x for x in channels}
    places = [(channels[0].history.original.image, n) for n in range(header.length(letter))]
    complete = len(channels) == len(places) and set(places) == set(by_place)
    return [by_place[place] for place in places] if complete else []


def _letters(labels: Sequence[str], units: Sequence[object], rgb: bool) -> str:
    """Axes by their labels. With no telling label, a length is depth, and the rest unknown."""
    stack = [
        _LETTERS.get(str(label).lower(), "Z" if symbol(str(unit)) in LENGTHS else "Q")
        for label, unit in zip(labels[:-2], units, strict=False)
    ]
    named = [letter if stack.count(letter) == 1 else "Q" for letter in stack]
    return "".join(named) + "YX" + "S" * rgb


def _calibration(
    state: Mapping[str, Any], letters: str
) -> tuple[dict[str, float], str | None, dict[str, float]]:
    """The layer's pixel size, its unit and its place, along the axes that are lengths."""
    names = [symbol(str(unit)) for unit in state["units"]]
    axes = list(zip(letters, names, state["scale"], state["translate"], strict=False))
    unit = names[letters.index("X")]
    if unit != names[letters.index("Y")] and names[letters.index("Y")] not in LENGTHS:
        return {}, None, {}
    if unit in LENGTHS:
        factors = {a: ratio(name, unit) for a, name, _, _ in axes if name in LENGTHS}
    elif any(size != 1 for size in state["scale"]):
        unit, factors = UNNAMED, dict.fromkeys(letters, 1.0)
    else:
        return {}, None, {}
    spatial = [(a, size, start) for a, _, size, start in axes if a in "ZYX" and a in factors]
    sizes = {a: abs(float(size)) * factors[a] for a, size, _ in spatial}
    return sizes, unit, {a: float(start) * factors[a] for a, _, start in spatial if start}


def _stacked(channels: Sequence[Channel], letters: str, letter: str) -> tuple[Any, str]:
    if letter in letters or "C" in letters:
        raise ValueError("Each of these layers has channels of its own. Save them one at a time.")
    place = letters.index("Y")
    data = np.stack([channel.data for channel in channels], axis=place)
    return data, letters[:place] + letter + letters[place:]


def _as_whole(header: ImageFile, data: Any, axes: str) -> ImageFile:
    """The data in its file's layout, and with all its metadata."""
    if axes != header.axes:
        data = data.transpose([axes.index(letter) for letter in header.axes])
    return replace(header, data=data, notes=())
