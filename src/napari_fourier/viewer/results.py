"""Apply: whole filtered images as ordinary layers, and changes to the steps that made them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ..files.formats import read_images
from ..files.recipes import Recipe
from ..filtering.engine import Watcher
from ..filtering.findings import Finding, summary
from ..filtering.plane import Progress, ignore
from .canvas.placement import on_image
from .computing import contrast
from .computing.snapshot import Snapshot
from .disk.headers import channel_axis, header_of, needs_plugin
from .history import Entry, History, Original, checksum, fingerprint, recipe_of
from .roles import levels_like, marked
from .undo import Move, Version
from .workarounds.thumbnails import mend_thumbnail
from .working_image import WorkingImage
from .workspace import Workspace

ORIGINAL_EDITED = "The original has been edited, and this is made from it as it is now."


class Change:
    """Other steps for the working layers. `compute` runs in the background, and then `show`."""

    def __init__(
        self,
        image: WorkingImage,
        steps: Sequence[tuple[Entry, ...]],
        words: str = "",
        in_place: bool = False,
        ends_pending: bool = False,
    ) -> None:
        """`steps` are all that each layer is to have, and `words` name the change for undo."""
        self._image, self._steps, self._words = image, steps, words
        self._in_place, self._ends_pending = in_place, ends_pending
        self._snapshot = image.snapshot
        self._old = self._new = [Version.of(layer) for layer in image.layers]
        #: Each step so far has looked for something to remove, and changed no pixel.
        self._in_vain = True

    def compute(self, progress: Progress) -> list[Version]:
        watcher, count = Watcher(progress), len(self._steps)
        self._new = [
            self._compute(self._old[number], entries, watcher.part(number, count))
            for number, entries in enumerate(self._steps)
        ]
        return self._new

    def show(self, workspace: Workspace) -> str:
        """Put the results on the canvas as the working image, and say what was done."""
        if self._in_vain and not self._in_place:
            return "This changes no pixel, so no layer was added."
        if self._new == self._old:
            workspace.end_pending(applied=True)
            workspace.sync()
            return "The step is as it was."
        swaps = []
        for old, new in zip(self._old, self._new, strict=True):
            now = Version.of(old.layer)  # the user may have changed it meanwhile
            if new is old:
                swaps.append((now, now))
            elif self._in_place and old.layer in workspace.viewer.layers:
                swaps.append((now, new))
            else:
                swaps.append((now, _on_new_layer(new)))
        workspace.end_pending(applied=self._ends_pending)
        workspace.make(Move(self._words, swaps))
        names = ", ".join(f"“{new.layer.name}”" for old, new in swaps if new is not old)
        return f"{'Updated' if self._in_place else 'Added'} {names}."

    def _compute(self, old: Version, entries: tuple[Entry, ...], watcher: Watcher) -> Version:
        history, given, usual = old.history, old.data, old.limits
        if entries == history.entries:
            return old
        goes_on = history.entries and entries[: len(history.entries)] == history.entries
        # A calibration function comes before all steps, and depends on the last one's type.
        if not goes_on or self._snapshot.coding.measure:
            history = _afresh(history)
            given, usual = history.original.data, history.original.limits
        recipe = recipe_of(entries[len(history.entries) :])
        data, limits, said = self._run(given, old.layer.multiscale, recipe, watcher)
        searches = all(x.step.estimates and x.dtype is None for x in recipe.stages)
        self._in_vain &= searches and isinstance(data, np.ndarray) and _equal(data, given)
        history = replace(
            history,
            entries=entries,
            fingerprint=fingerprint(data),
            checksum=checksum(data),
            findings=tuple(dict.fromkeys([*history.findings, *said])),
            saved=[],
        )
        return Version(old.layer, history, data, contrast.for_layer(limits, old.layer) or usual)

    def _run(
        self, whole: Any, multiscale: bool, recipe: Recipe, watcher: Watcher
    ) -> tuple[Any, contrast.Limits | None, list[str]]:
        """The result, limits unless its input's suit it, and findings. Lazy data stays lazy."""
        lazy = multiscale or not isinstance(whole, np.ndarray)
        whole = da.asarray(whole) if lazy else whole
        data = self._image.without_bar(whole)
        one, clipped, found = self._snapshot.holding([data]), list[int](), list[Finding]()
        watcher = replace(watcher, clipped=lambda n, _: clipped.append(n), found=found.append)
        if lazy:
            result, limits = one.run(data, recipe, Watcher(found=ignore)), None
            with suppress(ValueError):  # a plane too large to preview can still be tiled
                (block,) = one.blocks(recipe)
                seen = one.run_block(0, block, recipe, watcher)
                limits = contrast.limits_unless_alike(one.values_in(seen), one.as_drawn(block))
                if block.shape == data.shape and not multiscale:  # as for a 3-D step: it is done
                    result = seen
        else:
            result = one.run(data, recipe, watcher)
            limits = contrast.limits_unless_alike(one.values_in(result), one.as_drawn(data))
        said = in_words(found, sum(clipped), one)
        if not isinstance(result, np.ndarray) and one.stack_axes and said:
            said[0] = f"In the plane that was shown: {said[0]}"
        if rows := self._image.bar_rows:
            bar = whole[(slice(None),) * (one.ndim - 2) + (slice(-rows, None),)]
            result = np.concatenate([result, bar.astype(result.dtype)], axis=one.ndim - 2)
        return result, limits, said


def in_words(findings: Iterable[Finding], clipped: int, snapshot: Snapshot) -> list[str]:
    pixel = snapshot.pixel
    said = summary(finding.calibrated(pixel.spacing, pixel.unit) for finding in findings)
    if clipped:
        said.append(f"{clipped:,} of the values did not fit the output type, and were clipped.")
    return said


def _afresh(history: History) -> History:
    """The history of a result that is about to be made from the original as it is now."""
    original, before = history.original, history.original_checksum
    now = checksum(original.data)
    if before != now and (before is not None or _differs_from_file(original)):
        original = replace(original, altered=True)
        return History(original, original_checksum=now, findings=(ORIGINAL_EDITED,))
    return History(original, original_checksum=now)


def _differs_from_file(original: Original) -> bool:
    """False if there is no telling, as for a file that readers may interpret differently."""
    path, header, data = original.path, header_of(original), original.data
    if original.altered or not (path and header and isinstance(data, np.ndarray)):
        return False
    if header.notes or needs_plugin(path):
        return False
    with suppress(OSError, ValueError):
        stored = read_images(path)[original.series].data
        if original.channel is not None and (letter := channel_axis(header)):
            stored = np.take(stored, original.channel, header.axes.index(letter))
        alike = (stored.shape, stored.dtype.name) == (data.shape, data.dtype.name)
        return alike and not _equal(np.asarray(stored), data)
    return False


def _on_new_layer(version: Version) -> Version:
    source, history = version.layer, version.history
    layer = Image(
        levels_like(source, version.data),
        name=history.name,
        metadata=marked("result", source, recipe=history.recipe, history=history),
        multiscale=source.multiscale,
        contrast_limits=version.limits,
        **contrast.look_of(source) | on_image(source),
    )
    history.original.mark(layer)
    contrast.set_limits(layer, version.limits)
    mend_thumbnail(layer)
    return replace(version, layer=layer)


def _equal(result: Any, given: Any) -> bool:
    """Piece by piece, since most results differ in their first."""
    pieces = zip(result, given, strict=True)
    return all(np.array_equal(new, old, equal_nan=True) for new, old in pieces)
