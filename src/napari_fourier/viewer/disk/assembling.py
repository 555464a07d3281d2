"""Layers as one image for a file, with the axes, calibration and recipe that go with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import dask.array as da
import numpy as np

from ...files.batch.one_image import in_frequency
from ...files.formats import read_images
from ...files.image import Colour, ImageFile
from ...files.layers import placed
from ...files.values import Coding
from ...filtering.units import UNNAMED
from ..history import FILE_KEY, History, Original
from ..roles import KEY
from .headers import axes_in_layer, channel_axis, colour_of, header_of, needs_plugin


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
    def original(self) -> Original:
        return self.history.original

    @property
    def colour(self) -> Colour:
        red, green, blue = np.rint(255 * np.array(self.state["colormap"]["colors"][-1][:3]))
        return int(red), int(green), int(blue)


def in_files_order(channels: Sequence[Channel]) -> Sequence[Channel]:
    """As their file has them if they are all of its channels, and else as they are."""
    whole = _are_whole(channels, header_of(channels[0].original))
    return sorted(channels, key=lambda x: x.original.channel or 0) if whole else channels


def assemble(channels: Sequence[Channel]) -> ImageFile:
    """The image to write. Its notes are what the user should know of it."""
    original = channels[0].original
    header = header_of(original)
    letters = axes_in_layer(header, original) if header else None
    own, *others = (_described(channel, letters) for channel in channels)
    for other in others:
        _check_alike(own, other)
    if any(other.origin != own.origin for other in others):
        own = own.noting("The layers lie in different places. The file has that of the first.")
    if header is not None and letters is not None:
        return _calibrated(_with_header(channels, header, letters, own.axes), own)
    if original.path is None and own.unit is None:
        own = own.noting("It has no pixel size, and its layer names no file that could give one.")
    elif original.path is not None and not needs_plugin(original.path):
        name = original.path.name
        own = own.noting(f"{name} is unreadable or of another shape, so its header is lost.")
    data, axes = _stacked([channel.data for channel in channels], own.axes, "C")
    return _named(replace(own, data=data, axes=axes), channels)


def _described(channel: Channel, letters: str | None) -> ImageFile:
    """What the layer itself says. The place of a figure on the canvas says nothing."""
    state, written = channel.state, channel.state.get("metadata", {}).get(KEY, {})
    image = ImageFile.bare(channel.data, bool(state["rgb"]))
    if spectrum := written.get("spectrum"):
        spacing, unit = written["pixel"]
        lengths = {a: (size, unit or "") for a, size in zip("YX", spacing, strict=True)}
        return in_frequency(image.calibrated(lengths), spectrum)
    state = {**state, "translate": None} if written.get("role") == "view" else state
    return placed(replace(image, axes=letters or image.axes), state)


def _check_alike(one: ImageFile, other: ImageFile) -> None:
    if (one.data.shape, one.rgb) != (other.data.shape, other.rgb):
        raise ValueError("These layers differ in shape, so they cannot be one file's channels.")
    if one.unit != other.unit:
        units = " and in ".join(image.unit or "pixels" for image in (one, other))
        raise ValueError(f"These layers differ in unit: in {units}. Save them one at a time.")
    if one.interval != other.interval or not np.allclose(one.spacing, other.spacing, atol=0):
        raise ValueError("These layers differ in pixel size or interval. Save them one at a time.")


def _are_whole(channels: Sequence[Channel], header: ImageFile | None) -> bool:
    """Whether they are all the channels of their file, once each."""
    if header is None or (letter := channel_axis(header)) is None:
        return False
    places = [(x.original.image, x.original.channel) for x in channels]
    wanted = {(places[0][0], number) for number in range(header.length(letter))}
    return len(places) == len(wanted) and set(places) == wanted


def _with_header(
    channels: Sequence[Channel], header: ImageFile, in_file: str, in_layer: str
) -> ImageFile:
    """The pixels with all of their file's header, or with what still holds of it."""
    original = channels[0].original
    arrays = [channel.data for channel in channels]
    if any(array.dtype.kind == "f" for array in arrays):
        arrays = [_as_floats(channel, header.coding) for channel in channels]
    whole = _are_whole(channels, header)
    is_grey = header.alpha and header.length("S") == 2 and original.channel == 0
    if is_grey and len(channels) == 1 and original.path:  # alpha's layer is hidden, and unselected
        arrays.append(read_images(original.path)[original.series].data[..., -1])
        whole = True
    letter = (whole and channel_axis(header)) or "C"
    data, axes = _stacked(arrays, in_layer, letter)
    header = replace(header, notes=())
    header = header if data.dtype.name == header.coding.stored else header.for_type(data.dtype)
    if sorted(in_file + letter * whole) != sorted(header.axes) or (len(arrays) > 1 and not whole):
        image = header.rearranged(data, axes)
        return image if whole else _named(image, channels)
    # The layer may have a name for an axis that the file has none for.
    names = (new for old, new in zip(in_file, in_layer, strict=True) if old in "QI")
    wanted = "".join(next(names) if old in "QI" else old for old in header.axes)
    data = data if axes == wanted else data.transpose([axes.index(letter) for letter in wanted])
    colours = tuple(channel.colour for channel in channels)
    if whole and letter == "C" and any(x != colour_of(header, n) for n, x in enumerate(colours)):
        header = replace(header, channel_colours=colours)
    return replace(header, data=data, axes=wanted)


def _as_floats(channel: Channel, coding: Coding) -> Any:
    """Measured, and with the file's no-data value where a step has put NaN for it."""
    data, before = coding.viewed(channel.data), channel.original.data
    if coding.nodata is None:
        return data
    before = np.asarray(before) if isinstance(data, np.ndarray) else da.asarray(before)
    holes = np.isnan(data) & ~np.isnan(before)
    return np.where(holes, data.dtype.type(coding.marker(data.dtype)), data)


def _stacked(arrays: Sequence[Any], axes: str, letter: str) -> tuple[Any, str]:
    if len(arrays) == 1:
        return arrays[0], axes
    if letter in axes or "C" in axes:
        raise ValueError("Each of these layers has channels of its own. Save them one at a time.")
    place = axes.index("Y")
    return np.stack(arrays, axis=place), axes[:place] + letter + axes[place:]


def _named(image: ImageFile, channels: Sequence[Channel]) -> ImageFile:
    """With its layers' names and colours."""
    names, colours = zip(*((x.state["name"], x.colour) for x in channels), strict=True)
    return replace(image, channel_names=names, channel_colours=colours) if names[1:] else image


def _calibrated(image: ImageFile, layer: ImageFile) -> ImageFile:
    """What the layer says of its place comes before what its file says."""
    image = replace(image, interval=layer.interval or image.interval).noting(*layer.notes)
    # A unit that napari does not know leaves the layer with the file's numbers, and no name.
    if layer.unit is None or (layer.unit == UNNAMED and layer.sizes["X"] == image.sizes.get("X")):
        return image
    origin = layer.origin or (image.origin if layer.unit == image.unit else {})
    return replace(image, sizes=layer.sizes, unit=layer.unit, origin=origin)
