"""What the canvas shows, for all planes, as Save writes it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Image

from ..filtering.plane import Progress, float_type
from .computing.contrast import Limits
from .computing.rendering import Mode
from .disk.assembling import Channel
from .history import Entry, History
from .results import Change
from .roles import notes
from .working_image import WorkingImage


@dataclass(frozen=True, eq=False)
class Shown:
    image: WorkingImage
    #: The pending step, if it is in view.
    step: tuple[Entry, ...] = ()
    mode: Mode = "result"
    #: Of each preview.
    limits: tuple[Limits, ...] = ()

    @property
    def figures(self) -> list[Image]:
        """The selected spectra and other figures. They are saved in place of the image."""
        viewer = self.image.viewer
        selected = (x for x in viewer.layers if x in viewer.layers.selection)
        figures = (x for x in selected if notes(x).get("role") in ("view", "spectrum"))
        return [x for x in figures if isinstance(x, Image) and x not in self.image.layers]

    @property
    def name(self) -> str:
        """A name for its file."""
        if figures := self.figures:
            return str(figures[0].name)
        image = self.image
        name = image.lead.name.replace(image.original.name, image.name, 1)
        if self.mode != "result":
            return f"{name} {'removed' if self.mode == 'removed' else 'before'}"
        if self.step and name == image.name:
            return f"{name} {self.step[0].done}"
        return f"{name} filtered" if name == image.name else name


def channels_of(layers: Iterable[Image]) -> list[Channel]:
    return [Channel.of(*layer.as_layer_data_tuple()[:2]) for layer in layers]


class Comparison:
    """The image before its steps, or what they removed. `channels` runs in the background."""

    def __init__(self, shown: Shown) -> None:
        image, self._removed = shown.image, shown.mode == "removed"
        before = [history.entries[: image.editing] for history in image.histories]
        after = [x + own for x, own in zip(before, image.dealt(shown.step), strict=True)]
        if not shown.step and image.editing is None:  # then all the steps are compared with none
            before = [() for _ in before]
        self._before, self._after = Change(image, before), Change(image, after)
        self._snapshot = image.snapshot
        self._layers = channels_of(image.layers)
        if shown.limits:
            self._layers = [
                replace(channel, state={**channel.state, "contrast_limits": limits})
                for channel, limits in zip(self._layers, shown.limits, strict=True)
            ]

    def channels(self, progress: Progress) -> list[Channel]:
        before = self._made_by(self._before, progress)
        if not self._removed:
            return before
        return [
            replace(x, data=self._difference(x.data, y.data), history=History(x.history.original))
            for x, y in zip(before, self._made_by(self._after, progress), strict=True)
        ]

    def _made_by(self, change: Change, progress: Progress) -> list[Channel]:
        return [
            replace(channel, data=made.data, history=made.history)
            if made.history.entries != channel.history.entries
            else channel
            for channel, made in zip(self._layers, change.compute(progress), strict=True)
        ]

    def _difference(self, before: Any, after: Any) -> Any:
        before, after = map(self._snapshot.coding.viewed, (before, after))
        dtype = float_type(np.result_type(before.dtype, after.dtype))
        removed = before.astype(dtype) - after.astype(dtype)
        if self._snapshot.rgb:
            return np.concatenate([removed[..., :3], before[..., 3:].astype(dtype)], axis=-1)
        return removed
