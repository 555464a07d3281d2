"""The image, or the channels, that the panel in front is working on."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import Signal

from .computing.pixel_size import steps_of
from .computing.snapshot import Snapshot
from .disk.headers import axes_in_layer, header_of
from .history import Entry, History, Original, channel_numbers, checksum, recipe_of
from .lifetime import Scope
from .roles import finest, images, is_figure_of
from .workarounds.world_units import to_world, world_units


class WorkingImage(Scope):
    """All that a panel puts on the canvas belongs to this, and goes when it closes.

    Only the plane and the pixels change during its life. For other layers, axes, units or display
    modes, the workspace makes a new one.
    """

    #: There is a new `snapshot`.
    changed = Signal()

    def __init__(
        self,
        viewer: ViewerModel,
        layers: list[Image],
        editing: int | None,
        beside: bool,
        subject: Scope,
    ) -> None:
        super().__init__()
        self.viewer, self.layers, self.lead = viewer, layers, layers[0]
        #: The number of the step that is being changed. `snapshot` is then that step's input.
        self.editing = editing
        entries = History.of(self.lead).entries
        self.later_entries = () if editing is None else entries[editing + 1 :]
        #: The spectrum follows the image along the plane's second axis, and not its first.
        self.beside = beside
        #: It outlasts a redraw, for as long as the same panel works on the same pixels. What the
        #: user has asked for belongs to it.
        self.subject = subject
        #: The window is being destroyed, so its layers must not be touched any more.
        self.abandoned = False

        self.header = header = header_of(self.original)
        letters = (header and axes_in_layer(header, self.original)) or ""
        #: The file's letter for each of the layer's axes. Empty if they are not known.
        self.file_axes = letters[: self.lead.ndim]
        #: The rows at the foot that are a microscope's data bar. No step or spectrum sees them.
        self.bar_rows = header.bar_rows if header else 0

        plane, channels = Snapshot.of(viewer, self.lead), self.file_axes.find("C")
        plane = replace(
            plane,
            earlier=recipe_of(entries[: editing or 0]),
            coding=header.coding if header else plane.coding,
            channel_axis=channels if channels in plane.stack_axes and not plane.rgb else None,
        )
        self._edition = 0
        self.listen([layer.events.data for layer in layers], self._count_edition)
        self.snapshot = self._as_it_is_now(plane)

        self.obstacle, self.units = obstacle(viewer, self.lead), world_units(viewer, self.lead)
        self.transposed = bool(viewer.dims.displayed[0] > viewer.dims.displayed[-1])
        factors, extent, axes = to_world(viewer, self.lead), self.lead.extent, list(plane.axes)
        #: A pixel's size, and the middles of the first and last pixel, in the world.
        self.step, self.ends = extent.step * factors, extent.world * factors
        #: The plane's outer corners in the world.
        self.corners = self.ends[:, axes] + np.outer([-0.5, 0.5], self.step[axes])

    @property
    def histories(self) -> list[History]:
        return [History.of(layer) for layer in self.layers]

    @property
    def original(self) -> Original:
        return History.of(self.lead).original

    @property
    def name(self) -> str:
        """The original's name. Of channels, the words that their names begin with."""
        names = [history.original.name.split() for history in self.histories]
        shared = takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))
        return " ".join(words[0] for words in shared) or self.original.name

    @property
    def entries(self) -> tuple[Entry, ...] | None:
        """The steps so far. None if the layers do not share them."""
        first, *others = (history.entries for history in self.histories)
        return first if all(other == first for other in others) else None

    @property
    def originals(self) -> Snapshot:
        """The same plane before any step."""
        return self.snapshot.holding(self.without_bar(x.original.data) for x in self.histories)

    def dealt(self, entries: Sequence[Entry]) -> list[tuple[Entry, ...]]:
        """For each layer, those of the entries that are meant for it."""
        if self.snapshot.channel_axis is not None or self.lead.rgb:
            return [tuple(entries)] * len(self.layers)
        numbers = channel_numbers(self.histories)
        missing = {entry.channel for entry in entries} - {None, *numbers}
        if missing and self.original.channel is None:
            raise ValueError("These steps are for more channels than are selected.")
        return [
            tuple(x.with_settings(channel=None) for x in entries if x.channel in (None, number))
            for number in numbers
        ]

    def with_step(self, entries: Sequence[Entry]) -> list[tuple[Entry, ...]]:
        """Each layer's steps, with these on the end or in place of the one being changed."""
        return [
            (*history.entries[: self.editing], *own, *self.later_entries)
            for history, own in zip(self.histories, self.dealt(entries), strict=True)
        ]

    def channel_name(self, history: History) -> str:
        """What tells one of the layers from the others."""
        return history.original.name.removeprefix(self.name).strip() or self.name

    def has(self, layer: Layer) -> bool:
        return not self.abandoned and layer in self.viewer.layers

    def without_bar(self, data: Any) -> Any:
        if not self.bar_rows:
            return data
        return data[(slice(None),) * (self.lead.ndim - 2) + (slice(-self.bar_rows),)]

    def refresh(self) -> None:
        if (snapshot := self._as_it_is_now(self.snapshot)) != self.snapshot:
            self.snapshot = snapshot
            self.changed.emit()

    def _as_it_is_now(self, snapshot: Snapshot) -> Snapshot:
        data = [finest(layer) for layer in self.layers]
        if self.editing is not None:
            data = [history.original.data for history in self.histories]
        channels = tuple(map(self.without_bar, data))
        index = Snapshot.of(self.viewer, self.lead).index
        now = replace(snapshot, channels=channels, index=index, edition=self._edition)
        planes = (now.plane_of(x) if isinstance(x, np.ndarray) else x for x in channels)
        return replace(now, checksums=tuple(map(checksum, planes)))

    def _count_edition(self) -> None:
        self._edition += 1


def chosen_layers(viewer: ViewerModel, before: list[Image]) -> tuple[list[Image], list[Image]]:
    """The layers to work on, from the bottom up, and any selected ones that cannot go with them.

    Selecting anything but an image, such as the painting, leaves the choice as it was `before`.
    """
    candidates = images(viewer)
    kept = [layer for layer in candidates if layer in before]
    clicked = [layer for layer in candidates if layer in viewer.layers.selection]
    # Were only `kept` asked, the choice could flip between a figure and another image for ever.
    selected = [x for x in clicked if not any(is_figure_of(x, image) for image in kept + clicked)]
    wanted = selected or kept or candidates[-1:]
    together: dict[object, Image] = {}
    for layer in reversed(wanted):  # of an image and its results, the topmost is meant
        if alike(layer, wanted[-1]):
            together.setdefault(History.of(layer).original.key, layer)
    chosen = list(together.values())[::-1]
    return chosen, [layer for layer in selected if layer not in chosen]


def alike(layer: Image, other: Image) -> bool:
    """Whether two layers could be channels of one image."""
    same_form = (finest(layer).shape, layer.rgb) == (finest(other).shape, other.rgb)
    return (
        same_form and layer.units == other.units and np.allclose(steps_of(layer), steps_of(other))
    )


def obstacle(viewer: ViewerModel, layer: Image) -> str | None:
    """Why no flat layer can be laid on the image just now, if none can."""
    if viewer.dims.ndisplay == 3:
        return "The 3-D view cannot show a preview or spectrum. Go back to 2-D to see them."
    if viewer.canvas.grid.enabled:
        return "Grid mode cannot show a preview or spectrum. Switch it off to see them."
    if min(viewer.dims.displayed) < viewer.dims.ndim - layer.ndim:
        return "This image is seen edge-on. Roll the axes back to see its preview and spectrum."
    return None
