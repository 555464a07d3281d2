"""A change to the working layers, which can be made, taken back, and made again."""

from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ..filtering.engine.memory import available
from .computing import contrast
from .history import History, Pending
from .roles import finest, levels_like, notes
from .workarounds.false_warnings import insert_layer

#: Earlier results are kept for undo in at most this share of the free memory.
MEMORY_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Version:
    """A layer with some steps, and all that they decide in it."""

    layer: Image
    history: History
    data: Any
    limits: contrast.Limits

    @classmethod
    def of(cls, layer: Image) -> Self:
        return cls(layer, History.of(layer), finest(layer), tuple(layer.contrast_limits))

    @property
    def current(self) -> bool:
        now = Version.of(self.layer)
        return now.data is self.data and now.history.entries == self.history.entries

    def succeed(self, old: "Version", viewer: ViewerModel) -> None:
        layer, layers = self.layer, viewer.layers
        if layer is old.layer:
            notes(layer).update(recipe=self.history.recipe, history=self.history)
            if layer.name.startswith(old.history.name):  # else the user has named it
                layer.name = self.history.name
            layer.data = levels_like(layer, self.data)
            if not contrast.roughly_equal(self.limits, layer.contrast_limits):
                contrast.set_limits(layer, self.limits)
        elif layer in layers:  # it is the source of the other, which is being taken back
            layers.remove(old.layer)
            layer.visible = True
        else:
            # Just above its source, a channel keeps its place in the composite.
            height = layers.index(old.layer) + 1 if old.layer in layers else len(layers)
            insert_layer(viewer, height, layer)
            if contrast.shows_through(old.layer):
                old.layer.visible = False


@dataclass(frozen=True, eq=False)
class Move:
    #: What the user did, such as "deleting step 2".
    words: str
    #: For each working layer, the version that it has and the one that it is to get.
    swaps: list[tuple[Version, Version]]
    #: A step that was left unapplied, and that comes back.
    pending: Pending | None = None

    def reversed(self) -> "Move":
        return Move(self.words, [(new, old) for old, new in self.swaps])

    def fits(self, viewer: ViewerModel) -> bool:
        """Whether its layers are still as it left them."""
        return all(
            old.layer in viewer.layers and old.current and (new.layer is old.layer or new.current)
            for old, new in self.swaps
        )

    @property
    def held_bytes(self) -> int:
        """The size of the pixels that only this keeps."""
        held = (new.data for old, new in self.swaps if new.layer is old.layer and new is not old)
        return sum(data.nbytes for data in held if isinstance(data, np.ndarray))


class Moves(list[Move]):
    """A stack of the moves that undo, or that redo."""

    def top(self, viewer: ViewerModel) -> Move | None:
        """Moves of layers since deleted, or given other pixels, are passed over."""
        while self and not self[-1].fits(viewer):
            self.pop()
        return self[-1] if self else None

    def push(self, move: Move) -> None:
        self.append(move)
        while len(self) > 1 and sum(each.held_bytes for each in self) > MEMORY_SHARE * available():
            del self[0]

    def keep_those_in(self, viewer: ViewerModel) -> None:
        """So that deleting a layer frees its memory."""
        self[:] = [x for x in self if all(y.layer in viewer.layers for y in chain(*x.swaps))]
