"""Apply: whole filtered images as ordinary layers, and changes to the steps that made them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ..files.recipes import Recipe
from ..filtering.engine import Watcher
from ..filtering.plane import Progress
from .canvas.placement import on_image
from .computing import contrast
from .computing.snapshot import Snapshot
from .history import Entry, History, recipe_of
from .roles import finest, marked, notes
from .workarounds.false_warnings import insert_layer
from .workarounds.thumbnails import mend_thumbnail
from .workarounds.writer_order import put_our_writer_first
from .working_image import WorkingImage
from .workspace import Workspace


@dataclass(frozen=True, eq=False)
class Filtered:
    data: Any
    #: None if the input's contrast limits suit it.
    limits: contrast.Limits | None
    clipped: int


class Change:
    """New steps for the working layers. `compute` runs in the background, and then `show`."""

    def __init__(self, image: WorkingImage, entries: Sequence[Entry], revise: bool) -> None:
        """`entries` go on the end and make new layers, or with `revise` replace all the steps."""
        self._layers, self._histories = image.layers, image.histories
        self._entries, self._revise = tuple(entries), revise
        self._snapshot = image.originals if revise else image.snapshot
        self._bar_rows = image.bar_rows
        self._inputs = [
            history.original.data if revise else finest(layer)
            for layer, history in zip(image.layers, image.histories, strict=True)
        ]

    def compute(self, progress: Progress) -> list[Filtered]:
        def report(share: float) -> None:
            progress((len(results) + share) / len(self._layers))

        recipe = recipe_of(self._entries)
        results: list[Filtered] = []
        for number, data in enumerate(self._snapshot.channels):
            lazy = self._layers[number].multiscale or not isinstance(data, np.ndarray)
            one = self._snapshot.holding([da.asarray(data) if lazy else data])
            result = _filtered(one, recipe, report)
            results.append(replace(result, data=self._with_bar(result.data, number)))
        return results

    def show(self, workspace: Workspace, results: list[Filtered]) -> list[Image]:
        """Put the results on the canvas, and make them the working image."""
        put_our_writer_first()
        with workspace.rearranging():
            made = [
                self._place(workspace, *each)
                for each in zip(self._layers, self._histories, results, strict=True)
            ]
            workspace.work_on(made)
        return made

    def _with_bar(self, result: Any, number: int) -> Any:
        if not self._bar_rows:
            return result
        rows = self._snapshot.ndim - 2
        bar = self._inputs[number][(slice(None),) * rows + (slice(-self._bar_rows, None),)]
        return np.concatenate([result, bar.astype(result.dtype)], axis=rows)

    def _place(self, workspace: Workspace, layer: Image, old: History, result: Filtered) -> Image:
        entries = self._entries if self._revise else (*old.entries, *self._entries)
        data = _pyramid(result.data, layer) if layer.multiscale else result.data
        history = old.leading_to(data[0] if layer.multiscale else data, entries)
        written = {"recipe": history.recipe, "history": history}
        usual = old.original.limits if self._revise else layer.contrast_limits
        limits = contrast.for_layer(result.limits, layer) or usual
        layers = workspace.viewer.layers
        if self._revise and layer in layers:
            if layer.name.startswith(old.name):  # else the user has named it
                layer.name = history.name
            layer.data = data
            notes(layer).update(written)
            if not contrast.roughly_equal(limits, layer.contrast_limits):
                contrast.set_limits(layer, limits)
            return layer
        made = Image(
            data,
            name=history.name,
            metadata=marked("result", layer, **written),
            multiscale=layer.multiscale,
            contrast_limits=limits,
            **contrast.look_of(layer) | on_image(layer),
        )
        old.original.mark(made)
        contrast.set_limits(made, limits)
        mend_thumbnail(made)
        # Just above its source, a channel keeps its place in the composite.
        height = layers.index(layer) + 1 if layer in layers else len(layers)
        insert_layer(workspace.viewer, height, made)
        if contrast.shows_through(layer):
            layer.visible = False
        return made


def _filtered(snapshot: Snapshot, recipe: Recipe, progress: Progress) -> Filtered:
    """All planes of a snapshot's one channel. Lazy data stays lazy."""
    data = snapshot.with_holes(snapshot.channels[0])
    clipped: list[int] = []
    if isinstance(data, np.ndarray):
        result = snapshot.run(data, recipe, Watcher(progress, lambda n, _: clipped.append(n)))
        limits = _limits(snapshot, data, result)
    else:
        result, limits = snapshot.run(data, recipe), None
        with suppress(ValueError):  # a plane too large to preview can still be tiled
            (block,) = snapshot.blocks(recipe)
            watcher = Watcher(progress, lambda *_: None, whole=False)
            limits = _limits(snapshot, block, snapshot.run(block, recipe, watcher))
    return Filtered(result, limits, sum(clipped))


def _limits(snapshot: Snapshot, data: Any, result: Any) -> contrast.Limits | None:
    after, before = (contrast.sample(snapshot.plane_of(x), snapshot.rgb) for x in (result, data))
    return contrast.limits_unless_alike(after, before)


def _pyramid(data: Any, like: Image) -> list[Any]:
    levels = like.downsample_factors.round().astype(int)
    return [data[tuple(slice(None, None, step) for step in steps)] for steps in levels]
