"""Take one file from its source to its results, unless they are there already."""

import math
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...filtering.engine.memory import needed
from ...filtering.plane import Progress
from ...filtering.threads import using
from ..formats import read_image, write_image
from ..image import ImageFile
from ..provenance import CHECKSUM, SourceFile
from ..recipes import Recipe
from ..suffixes import format_of
from .one_image import Result, Settings, Work, recipe_text, recorded
from .report import Outcome
from .scheduling import OneCore, Scheduler
from .table import row_of
from .targets import Guard, numbered

#: A stack with more values than this keeps every core busy by itself.
_SMALL_STACK = 1 << 24
#: Beside the step's own memory, each value is held as read, as filtered and as written.
_BYTES_PER_VALUE = 24
#: Reading a file takes at least this many times its size.
_READING = 2


@dataclass(frozen=True)
class Conversion:
    source: SourceFile
    target: Path
    settings: Settings
    overwrite: bool
    resume: bool
    scheduler: Scheduler
    guard: Guard

    def run(self, progress: Progress, room: int | None = None) -> list[Outcome]:
        """An outcome for each image in the file.

        With `room`, it works in memory on one core, and gives none if that takes more bytes.
        """
        if done := self._already_done(self.target):
            return [done]
        record = self.settings.options | self.source.seen_from(self.target)
        if room is None:
            works = _works(self.source, self.settings)
            results = {number: work.run(self.scheduler, progress) for number, work in works.items()}
        else:
            task = partial(_in_memory, self.source.path.absolute(), self.settings, room)
            results = self.scheduler.call(task, progress)
        outcomes = []
        # The main image comes last, so that its result stands for the whole file's.
        for number, result in reversed(results.items()):
            path = numbered(self.target, number)
            outcome = self._already_done(path) if number else None
            outcome = outcome or self._write(path, result, record | {"image": number}, progress)
            if number:
                note = f"Its image {number + 1} is in {path}."
                outcome = replace(outcome, messages=(note, *outcome.messages))
            outcomes.append(outcome)
        return outcomes[::-1]

    def _write(
        self, target: Path, result: Result, record: dict[str, Any], progress: Progress
    ) -> Outcome:
        settings, image = self.settings, recorded(result.image, self.settings.recipe, self.source)
        target.parent.mkdir(parents=True, exist_ok=True)
        write = partial(write_image, target, image, progress, result.threads, settings.format)
        try:
            changes = write(compress=settings.compress, overwrite=self.overwrite, options=record)
        except FileExistsError:  # another run got there first
            if done := self._already_done(target):
                return done
            raise
        notes, findings = result.tally.account(image)
        rows = tuple(row_of(finding, image.axes) for finding in findings)
        return Outcome(self.source.path, target, "written", (*notes, *changes), rows)

    def _already_done(self, target: Path) -> Outcome | None:
        """None if `target` is to be written. Raises if it may not be."""
        if danger := self.guard.clash(target, self.source) or self.guard.danger(target):
            raise ValueError(danger)
        if not os.path.lexists(target):
            return None
        same, remark = False, "exists"
        if self.resume:
            same, remark = _compare(target, self.source, self.settings)
        if same:
            return Outcome(self.source.path, target, "skipped", (remark,) if remark else ())
        if not self.overwrite:
            cures = "overwrite" if self.resume else "overwrite or resume"
            raise ValueError(f"{target} {remark}. Choose {cures}, or another folder.")
        return None


def _compare(target: Path, source: SourceFile, settings: Settings) -> tuple[bool, str]:
    """Whether `target` is this very work, and words on how it differs or is in doubt."""
    try:
        result = read_image(target)
    except ValueError:
        return False, "cannot be read"
    # Release 0.1.0 recorded no source or options, and a recipe only in TIFF and Zarr.
    unrecorded = result.options is None and format_of(target) not in ("tiff", "zarr")
    if not (unrecorded or _has_recipe(result, settings.recipe)):
        return False, "was not made by this recipe"
    if result.options is None:
        if result.data.shape != source.read()[0].data.shape:
            return False, "was made from another file"
        return True, "Its result does not record a source, and was skipped for its name and shape."
    if not source.has_checksum(result.options.get(CHECKSUM)):
        return False, "was made from another file, or from this one before it changed"
    differing = [name for name, x in settings.options.items() if result.options.get(name) != x]
    if "steps" in differing:
        return False, "was not made by this recipe"
    return not differing, f"was made with another {differing[0]} option" if differing else ""


def _has_recipe(result: ImageFile, recipe: Recipe) -> bool:
    try:  # the texts differ if a step has gained parameters since
        same_text = result.recipe == recipe_text(recipe)
        return same_text or Recipe.from_json(result.recipe or "") == recipe
    except ValueError:
        return False


def _works(source: SourceFile, settings: Settings) -> dict[int, Work]:
    """By each image's number. Beside the main image, one that the recipe does not fit is named."""
    main, *others = source.read()
    works = {}
    for number, image in enumerate(others, start=1):
        try:
            works[number] = Work(image, settings)
        except ValueError as error:
            shape = " × ".join(map(str, image.data.shape))
            main = main.noting(f"Its image {number + 1}, of {shape}, was left out. {error}")
    return {0: Work(main, settings)} | works


def _in_memory(path: Path, settings: Settings, room: int, progress: Progress) -> dict[int, Result]:
    """Every image of a small file, filtered. It may run on a cluster's worker."""
    if _READING * path.stat().st_size > room:
        return {}
    works = _works(SourceFile(path), settings)
    if sum(map(_memory, works.values())) > room:
        return {}
    with using(1):
        return {number: work.run(OneCore(), progress) for number, work in works.items()}


def _memory(work: Work) -> float:
    """No room is enough for a large stack."""
    size = work.image.data.size
    if set(work.image.axes) - set("YXS") and size > _SMALL_STACK:
        return math.inf
    return float(max(needed(job.step, job.frame) for job in work.jobs) + _BYTES_PER_VALUE * size)
