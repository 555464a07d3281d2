"""Apply: whole filtered images as ordinary layers, and changes to the steps that made them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ..files.recipes import Recipe
from ..filtering.engine import Watcher
from ..filtering.findings import Finding, summary
from ..filtering.plane import Progress, ignore
from .canvas.placement import on_image
from .checksums import checksum
from .computing import contrast
from .computing.snapshot import NO_STEPS, Snapshot
from .history import Entry, History, recipe_of
from .roles import finest, marked, notes
from .undo import LayerState, Move, Scene
from .workarounds.false_warnings import insert_layer
from .workarounds.thumbnails import mend_thumbnail
from .working_image import WorkingImage
from .workspace import Workspace

ORIGINAL_EDITED = "The original has been edited since, and this is made from it as it is now."


@dataclass(frozen=True, eq=False)
class Filtered:
    data: Any
    history: History
    limits: contrast.Limits
    #: Its step looked for something to remove, and changed no pixel.
    in_vain: bool


class Change:
    """Other steps for the working layers. `compute` runs in the background, and then `show`."""

    def __init__(
        self,
        image: WorkingImage,
        steps: Sequence[Sequence[Entry]],
        words: str = "",
        in_place: bool = False,
        ends_pending: bool = False,
    ) -> None:
        """`steps` are all that each layer is to have, and `words` name the change for undo."""
        self._image, self._steps, self._words = image, [tuple(x) for x in steps], words
        self._in_place, self._ends_pending = in_place, ends_pending
        self._histories, self._data = image.histories, [finest(x) for x in image.layers]
        self._limits = [layer.contrast_limits for layer in image.layers]
        self._snapshot = replace(image.snapshot, earlier=NO_STEPS)

    def compute(self, progress: Progress) -> list[Filtered | None]:
        """None for a layer whose steps stay as they are."""
        count, watcher = len(self._steps), Watcher(progress)
        self._results = [self._compute(n, watcher.part(n, count).progress) for n in range(count)]
        return self._results

    def show(self, workspace: Workspace, _: object = None) -> str:
        """Put the results on the canvas as the working image, and say what was done."""
        image, viewer, results = self._image, workspace.viewer, self._results
        if not self._in_place and all(x is None or x.in_vain for x in results):
            return "This changes no pixel, so no layer was added."
        if not any(results):
            workspace.end_pending(applied=True)
            workspace.sync()
            return "The step is as it was."
        with workspace.rearranging():
            workspace.end_pending(applied=self._ends_pending)
            targets = [self._target(*x) for x in zip(image.layers, results, strict=True)]
            touched = list(dict.fromkeys([*image.layers, *targets]))
            before = Scene(image.layers, [LayerState.of(viewer, x) for x in touched])
            for number, (target, result) in enumerate(zip(targets, results, strict=True)):
                if result is not None:
                    self._place(number, target, result)
            after = Scene(targets, [LayerState.of(viewer, x) for x in touched])
            workspace.record(Move(self._words, before, after))
            workspace.work_on(targets)
        names = (f"“{x.name}”" for x, result in zip(targets, results, strict=True) if result)
        return f"{'Updated' if self._in_place else 'Added'} {', '.join(names)}."

    def _compute(self, number: int, progress: Progress) -> Filtered | None:
        old, entries = self._histories[number], self._steps[number]
        if _ticked(entries) == _ticked(old.entries):
            return None
        done = len(old.entries)
        # A calibration function comes before all steps, and depends on the last one's type.
        if _ticked(entries[:done]) == _ticked(old.entries) and not self._snapshot.coding.measure:
            given, usual = self._data[number], self._limits[number]
        else:
            given, usual, done = old.original.data, old.original.limits, 0
            old = replace(old, findings=())
        if not done:
            old = _checked(old)
        recipe = recipe_of(entries[done:])
        data, limits, said = self._run(number, given, recipe, progress)
        searches = all(x.step.estimates and x.dtype is None for x in recipe.stages)
        in_vain = searches and isinstance(data, np.ndarray) and _equal(data, given)
        history = old.leading_to(data, entries, dict.fromkeys([*old.findings, *said]))
        limits = contrast.for_layer(limits, self._image.layers[number]) or usual
        return Filtered(data, history, limits, in_vain)

    def _run(
        self, number: int, whole: Any, recipe: Recipe, progress: Progress
    ) -> tuple[Any, contrast.Limits | None, list[str]]:
        """The result, limits unless its input's suit it, and findings. Lazy data stays lazy."""
        multiscale = self._image.layers[number].multiscale
        lazy = multiscale or not isinstance(whole, np.ndarray)
        whole = da.asarray(whole) if lazy else whole
        data = self._image.without_bar(whole)
        one, clipped, found = self._snapshot.holding([data]), list[int](), list[Finding]()
        watcher = Watcher(progress, lambda count, _: clipped.append(count), found=found.append)
        if lazy:
            result, limits = one.run(data, recipe, Watcher(found=ignore)), None
            with suppress(ValueError):  # a plane too large to preview can still be tiled
                (block,) = one.blocks(recipe)
                seen = one.run_block(0, block, recipe, replace(watcher, whole=False), NO_STEPS)
                limits = _limits(one, block, seen)
                if block.shape == data.shape and not multiscale:  # as for a 3-D step: it is done
                    result = seen
        else:
            result = one.run(data, recipe, watcher)
            limits = _limits(one, data, result)
        said = in_words(found, sum(clipped), one)
        if not isinstance(result, np.ndarray) and one.stack_axes and said:
            said[0] = f"In the plane that was shown: {said[0]}"
        if rows := self._image.bar_rows:
            bar = whole[(slice(None),) * (one.ndim - 2) + (slice(-rows, None),)]
            result = np.concatenate([result, bar.astype(result.dtype)], axis=one.ndim - 2)
        return result, limits, said

    def _target(self, layer: Image, result: Filtered | None) -> Image:
        """The layer that is to hold a result."""
        if result is None or (self._in_place and layer in self._image.viewer.layers):
            return layer
        made = Image(
            _levels(result.data, layer),
            name=result.history.name,
            metadata=marked("result", layer, recipe=result.history.recipe, history=result.history),
            multiscale=layer.multiscale,
            contrast_limits=result.limits,
            **contrast.look_of(layer) | on_image(layer),
        )
        result.history.original.mark(made)
        contrast.set_limits(made, result.limits)
        mend_thumbnail(made)
        return made

    def _place(self, number: int, target: Image, result: Filtered) -> None:
        source, viewer = self._image.layers[number], self._image.viewer
        if target is source:
            notes(target).update(recipe=result.history.recipe, history=result.history)
            if target.name.startswith(self._histories[number].name):  # else the user has named it
                target.name = result.history.name
            target.data = _levels(result.data, target)
            if not contrast.roughly_equal(result.limits, target.contrast_limits):
                contrast.set_limits(target, result.limits)
            return
        # Just above its source, a channel keeps its place in the composite.
        height = viewer.layers.index(source) + 1 if source in viewer.layers else len(viewer.layers)
        insert_layer(viewer, height, target)
        if contrast.shows_through(source):
            source.visible = False


def in_words(findings: Iterable[Finding], clipped: int, snapshot: Snapshot) -> list[str]:
    pixel = snapshot.pixel
    said = summary(finding.calibrated(pixel.spacing, pixel.unit) for finding in findings)
    if clipped:
        said.append(f"{clipped:,} of the values did not fit the output type, and were clipped.")
    return said


def by_channel(image: WorkingImage, said: Sequence[Sequence[str]]) -> str:
    """What is said of each working layer, under its name unless it holds for all."""
    texts = [" ".join(sentences) for sentences in said]
    if len(set(texts)) == 1:
        return texts[0]
    named = zip(map(image.channel_name, image.histories), texts, strict=True)
    return "\n".join(f"{name}: {text}" for name, text in named if text)


def _ticked(entries: Iterable[Entry]) -> list[tuple[Entry, bool]]:
    return [(entry, entry.on) for entry in entries]


def _checked(history: History) -> History:
    """The history of a result that is about to be made from the original as it is now."""
    now = checksum(history.original.data)
    if history.original_checksum not in (None, now):
        original = replace(history.original, altered=True)
        history = replace(history, original=original, findings=(ORIGINAL_EDITED,))
    return replace(history, original_checksum=now)


def _equal(result: Any, given: Any) -> bool:
    """Piece by piece, since most results differ in their first."""
    pieces = zip(result, given, strict=True)
    return all(np.array_equal(new, old, equal_nan=True) for new, old in pieces)


def _limits(snapshot: Snapshot, data: Any, result: Any) -> contrast.Limits | None:
    """The input's limits are for its numbers as they are stored."""
    given = snapshot.plane_of(data) if snapshot.coding.measure else snapshot.values_in(data)
    after, before = (contrast.sample(x, snapshot.rgb) for x in (snapshot.values_in(result), given))
    return contrast.limits_unless_alike(after, before)


def _levels(data: Any, like: Image) -> Any:
    """The data, as a pyramid if the layer has one."""
    if not like.multiscale:
        return data
    levels = like.downsample_factors.round().astype(int)
    return [data, *(data[tuple(slice(None, None, n) for n in steps)] for steps in levels[1:])]
