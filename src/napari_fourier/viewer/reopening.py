"""Open a file's image anew: a saved result as its original, or a hyperstack as its channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from napari.layers import Image
from napari.utils.notifications import notification_manager

from ..files.image import ImageFile
from ..files.recipes import Recipe
from .calibration import calibrate, sizes_in
from .disk.opening import MOST_CHANNELS, LayerData, add_layers, layers_of
from .history import Entry, History, entries_in
from .roles import finest, images
from .working_image import WorkingImage
from .workspace import Workspace

#: Two runs of a recipe agree if they differ by less than this share of the largest value.
TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class SavedResult:
    """An opened file that was made by a recipe."""

    path: Path
    header: ImageFile
    #: All of the file's channels that are open.
    layers: list[Image]
    #: The axis of their channels, if one layer holds them all.
    channel_axis: int | None

    @classmethod
    def of(cls, image: WorkingImage) -> Self | None:
        original = image.original
        if original.path is None or not (image.header and image.header.recipe):
            return None
        if any(history.entries or history.original.altered for history in image.histories):
            return None
        histories = {layer: History.of(layer) for layer in images(image.viewer)}
        layers = [
            x for x, h in histories.items() if h.original.image == original.image and not h.entries
        ]
        return cls(original.path, image.header, layers, image.snapshot.channel_axis)

    @property
    def entries(self) -> list[Entry]:
        """Raises ValueError if the recipe cannot be read."""
        return entries_in(Recipe.from_json(self.header.recipe or ""))

    def open_original(self, workspace: Workspace, layers: list[LayerData]) -> None:
        """Work on the original, with this file's pixel size if that was typed in."""
        # This file's layer may have other units, which napari warns of, but it is about to go.
        with notification_manager.notification_ready.blocker(), workspace.rearranging():
            workspace.end_pending(applied=True)
            add_layers(workspace.viewer, [layers])
        if workspace.image is not None:
            calibrate(workspace, sizes_in(self.header, workspace.image))

    def replace_by(self, workspace: Workspace, results: Sequence[Image]) -> bool:
        """If results are this file's pixels, they take the place of its layers."""
        saved = [finest(layer) for layer in self.layers]
        if self.channel_axis is not None and len(results) > 1:
            saved = list(np.moveaxis(saved[0], self.channel_axis, 0))
        if len(saved) != len(results):
            return False
        viewed = self.header.coding.viewed
        if not all(_agree(viewed(x), finest(y)) for x, y in zip(saved, results, strict=True)):
            return False
        with workspace.rearranging():
            for layer in filter(workspace.viewer.layers.__contains__, self.layers):
                workspace.viewer.layers.remove(layer)
        for result in results:
            History.of(result).saved.append(self.path)
        return True


def _agree(saved: Any, result: Any) -> bool:
    """But for rounding. Of lazy stacks, only the middle plane is compared."""
    if saved.shape != result.shape:
        return False
    if not (isinstance(saved, np.ndarray) and isinstance(result, np.ndarray)):
        middle = tuple(n // 2 for n in saved.shape[:-2])
        saved, result = np.asarray(saved[middle]), np.asarray(result[middle])
    if saved.dtype.kind in "iu":
        limits = np.iinfo(saved.dtype)
        return bool(np.allclose(saved, result.clip(limits.min, limits.max), rtol=0, atol=1))
    largest = np.abs(saved[np.isfinite(saved)]).max(initial=0)
    return bool(np.allclose(saved, result, rtol=0, atol=TOLERANCE * largest, equal_nan=True))


def channels_to_split(image: WorkingImage) -> int:
    """How many channels the working layer holds, or 0 if it cannot be split."""
    axis, header = image.snapshot.channel_axis, image.header
    if axis is None or header is None or image.file_axes != header.axes:
        return 0
    count = image.snapshot.full_shape[axis]
    plain = len(image.layers) == 1 and image.entries == () and not image.lead.multiscale
    return count if plain and count <= MOST_CHANNELS else 0


def split_channels(workspace: Workspace) -> None:
    """The new layers show the old one's pixels, and take its place."""
    if (image := workspace.image) is None or not channels_to_split(image):
        return
    whole, original = image.lead, image.original
    assert image.header is not None
    assert original.path is not None
    layers = layers_of(replace(image.header, data=finest(whole)), original.path, original.series)
    if image.snapshot.pixel.unit:  # the user's own pixel size comes before the file's
        kept = [axis for axis in range(whole.ndim) if axis != image.snapshot.channel_axis]
        for _, options in layers:
            for name in ("scale", "translate", "units"):
                options[name] = [getattr(whole, name)[axis] for axis in kept]
    with workspace.rearranging():
        workspace.viewer.layers.remove(whole)
        add_layers(workspace.viewer, [layers])
