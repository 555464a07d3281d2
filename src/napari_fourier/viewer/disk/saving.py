"""Save layers as TIFF, OME-Zarr, PNG or JPEG, and say what was rounded, clipped or dropped."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.utils.notifications import show_info, show_warning

from ...files.batch.one_image import Settings, Work, recorded
from ...files.batch.scheduling import Scheduler
from ...files.batch.targets import Guard
from ...files.formats import write_image
from ...files.formats.slices import slices_in
from ...files.formats.tiff.layout import TiffLayout
from ...files.image import Fact, ImageFile
from ...files.provenance import SourceFile
from ...files.recipes import Recipe, reason
from ...filtering.engine.layout import convert
from ...filtering.plane import Progress, ignore
from ..history import Original, joined_recipe
from ..roles import images
from ..workspace import Workspace
from .assembling import Channel, assemble, in_files_order
from .headers import header_at, header_of

#: The types that each kind of picture can hold.
PICTURES = {".png": ("uint8", "uint16"), ".jpg": ("uint8",), ".jpeg": ("uint8",)}
SUFFIXES = (".tif", ".tiff", ".zarr", *PICTURES)
#: A result with more than this share of its values out of range is no longer on its old scale.
MOST_CLIPPED = 0.25


def write_layers(path: str, layers: list[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """napari's writer. It is not told which file a layer came from, unless the layer is marked."""
    for layer in images(viewer) if (viewer := napari.current_viewer()) else ():
        Original.of(layer).mark(layer)
    channels = [Channel.of(data, state) for data, state, _ in layers]
    target, said = save(Path(path), channels)
    if any(space.previews(layers[0][0]) for space in Workspace.open.values()):
        show_warning(f"{said} It lacks the preview on the canvas: the panel's Save writes that.")
    else:
        show_info(said)
    return [str(target)]


def usual_suffix(channels: Sequence[Channel]) -> str:
    """A photograph stays a picture, without loss. Measurements keep their values."""
    original = channels[0].original
    suffix = original.path.suffix.lower() if original.path else ""
    if suffix in PICTURES and original.data.dtype == np.uint8 and len(channels) == 1:
        return ".png"
    return ".zarr" if suffix == ".zarr" else ".tif"


def save(
    path: Path, channels: Sequence[Channel], progress: Progress = ignore, rounded: bool = False
) -> tuple[Path, str]:
    """Where the layers went, and sentences for the user. `rounded` asks for the original's type."""
    path, channels = _checked(path, channels), in_files_order(channels)
    recipe, original = joined_recipe([x.history for x in channels]), channels[0].original
    image, tally = assemble(channels), Scheduler().tally()
    dtype = original.data.dtype if rounded else image.data.dtype
    if path.suffix.lower() in PICTURES:
        image, dtype = _for_picture(image, channels[0], PICTURES[path.suffix.lower()])
    if dtype != image.data.dtype:
        image, tally, _ = _rounding(image, channels, recipe, dtype).run(Scheduler(), progress)
        image = image.noting(f"Values were rounded to {dtype.name}.")
    has_steps = recipe is not None and recipe.stages
    source = _source(channels) if has_steps else None
    image = recorded(image, recipe, source) if has_steps else _unrecorded(image, channels, recipe)
    try:
        options = source.seen_from(path) if source else None
        changes = write_image(path, image, progress, format=_format(path, image), options=options)
    except OSError as error:
        raise ValueError(f"Cannot write {path}. {reason(error)}") from error
    for channel in channels:
        channel.history.saved.append(path)
    return path, " ".join([f"Saved {path.name}.", *tally.account(image)[0], *changes])


def _rounding(
    image: ImageFile, channels: Sequence[Channel], recipe: Recipe | None, dtype: np.dtype[Any]
) -> Work:
    """A batch's own code rounds the image, and declares its holes."""
    header = header_of(channels[0].original)
    if header and header.measure and recipe and recipe.stages and dtype == header.data.dtype:
        # Integers cannot hold measurements, so the stored numbers are filtered in their place.
        originals = [replace(channel, data=channel.original.data) for channel in channels]
        return Work(assemble(originals), Settings(recipe, dtype.name))
    return Work(image, Settings(Recipe(()), dtype.name))


def _unrecorded(image: ImageFile, channels: Sequence[Channel], recipe: Recipe | None) -> ImageFile:
    """For pixels that no steps made, or not steps alone."""
    if recipe is None:
        image = image.noting("Its pixels were also changed by other means, so it has no recipe.")
    if image.recipe:
        image = image.noting("The recipe that its file records was not copied.")
    # A comparison, such as what was removed, has no steps and yet is not the original.
    untouched = all(channel.data is channel.original.data for channel in channels)
    return replace(recorded(image, recipe if untouched else None, None), recipe=None)


def _source(channels: Sequence[Channel]) -> SourceFile | None:
    original = channels[0].original
    if (path := original.path) is None or not path.exists():
        return None
    if _slice_of(original) and path.is_file():
        whole_folder = len(slices_in(path.parent)) == len(original.data)
        return SourceFile(path.parent) if whole_folder else None
    return SourceFile(path, original.series, None if channels[1:] else original.channel)


def _slice_of(original: Original) -> ImageFile | None:
    """Of files that it opened as a stack, napari names only the first. This is its header."""
    header = header_at(original.path) if original.path else None
    return header if header and header.data.shape == original.data.shape[1:] else None


def _format(path: Path, image: ImageFile) -> str | None:
    """ImageJ cannot open a TIFF of interleaved floats, and does not read OME's sizes by itself."""
    if path.suffix.lower() not in (".tif", ".tiff") or path.stem.lower().endswith(".ome"):
        return None
    unopenable = (image.rgb or image.alpha) and image.data.dtype.kind == "f"
    as_its_source = isinstance(image.layout, TiffLayout) and not image.recalibrated
    needs_header = image.unit or image.data.ndim - ("S" in image.axes) > 2
    suits_imagej = needs_header and not as_its_source and Fact.OME not in image.extras
    return "imagej" if unopenable or suits_imagej else None


def _checked(path: Path, channels: Sequence[Channel]) -> Path:
    """The path with a suffix. The dialog has only asked about the name as it was typed."""
    if path.suffix.lower() not in SUFFIXES:
        if re.fullmatch(r"\.[A-Za-z]\w{1,3}", path.suffix):
            raise ValueError(f"Cannot write {path.name}. End it in one of {', '.join(SUFFIXES)}.")
        path = path.with_name(path.name + usual_suffix(channels))
        if path.exists():
            raise ValueError(f"{path} exists. To replace it, type its whole name.")
    if path.exists() and any(_is_source(path, channel.original) for channel in channels):
        raise ValueError(f"{path.name} is the unfiltered original. Choose another name.")
    return path


def _is_source(path: Path, original: Original) -> bool:
    if (first := _slice_of(original)) and (other := header_at(path)):
        return bool(other.data.shape == first.data.shape)
    return bool(original.path and Guard(SourceFile(original.path).files()).danger(path))


def _for_picture(
    image: ImageFile, channel: Channel, types: Sequence[str]
) -> tuple[ImageFile, np.dtype[Any]]:
    """The image and its type: on the original's scale if that fits, or else as it is shown."""
    if image.axes.removesuffix("S") != "YX":
        raise ValueError("A PNG or JPEG holds one plane, and this has more. Save it as a TIFF.")
    image = replace(image, data=np.asarray(image.data))
    if image.data.dtype.name in types:
        return image, image.data.dtype
    own, (low, high) = channel.original.data.dtype, channel.state["contrast_limits"]
    values = replace(image.coding, measure=None).viewed(image.data).astype(float)
    if own.name in types:
        outside = convert(values[~np.isnan(values)], own)[1]
        signed = low < -MOST_CLIPPED * (high - low)
        tiny = high <= 1  # a threshold's 0 and 1 would both be black
        if outside <= MOST_CLIPPED * image.data.size and not signed and not tiny:
            return image, own
    top = np.iinfo(np.uint8).max
    scaled = (values - low) * (top / (high - low))
    if image.alpha:
        opaque = np.iinfo(own).max if own.kind in "iu" else 1
        scaled[..., -1] = image.data[..., -1] * (top / opaque)
    note = f"The contrast limits, {low:.4g} to {high:.4g}, became 0 to {top}."
    return replace(image, data=scaled, measure=None).noting(note), np.dtype(np.uint8)
