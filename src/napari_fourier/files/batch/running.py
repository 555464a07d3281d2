"""Run one recipe over many files."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...filtering.engine import Watcher, run
from ...filtering.engine.chain import DTYPE, Chain
from ...filtering.engine.layout import check_spacing
from ...filtering.parameters import Choice
from ...filtering.step import STEPS, Step
from ..atomic import sweep
from ..formats import read_image, write_image
from ..paths import FORMATS, find_images, folded, format_of, output_names
from ..recipes import Recipe, reason
from ..streaming import Progress
from .placing import plan_for
from .scheduling import Scheduler, connect

Source = str | os.PathLike[str]


@dataclass(frozen=True)
class Outcome:
    source: Path
    target: Path | None
    status: Literal["written", "skipped", "failed"]
    #: Why it failed, or what the user should know of the result.
    messages: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report:
    outcomes: tuple[Outcome, ...]

    @property
    def ok(self) -> bool:
        return all(outcome.status != "failed" for outcome in self.outcomes)

    @property
    def summary(self) -> str:
        """A line for each failure and note, then the counts. It is plain text."""
        lines = [
            f"{'Failed' if outcome.status == 'failed' else 'Note'}: {outcome.source}: {message}"
            for outcome in self.outcomes
            for message in outcome.messages
        ]
        counts = Counter(outcome.status for outcome in self.outcomes)
        totals = (
            f"{counts['written']} written, {counts['skipped']} skipped, {counts['failed']} failed."
        )
        return "\n".join([*lines, totals])


def run_batch(
    recipe: Step,
    inputs: Iterable[Source],
    output: Source,
    *,
    overwrite: bool = False,
    resume: bool = False,
    dtype: str | None = None,
    format: str | None = None,
    spacing: Sequence[float] | None = None,
    scheduler: str | None = None,
    progress: Callable[[float, Path], None] = lambda share, source: None,
) -> Report:
    """Filter files, folders and globs into the folder `output`. One bad file stops no other.

    Parameters
    ----------
    overwrite, resume
        Replace results that exist, or skip them. With both, only those that another recipe made
        are replaced. With neither, each is a failure.
    dtype
        "source" for each file's own, or a dtype's name. The default is what the recipe gives.
    format
        A key of `FORMATS`. The default keeps TIFF, npy and Zarr, and makes TIFF of the rest.
    spacing
        (dy, dx) or (dz, dy, dx) in the recipe's unit, for files with no calibration.
    scheduler
        The address of a dask.distributed scheduler whose workers can read the inputs.
    progress
        Called on this thread with the share of the batch done and the current file. Whatever it
        raises cancels the batch, leaves no partial file, and is raised again here.
    """
    if dtype is not None:
        DTYPE.check("dtype", dtype)
    if format is not None:
        Choice("", options={name: name for name in FORMATS}).check("format", format)
    if spacing is not None:
        check_spacing(spacing, min(max(len(spacing), 2), 3))
    sources, outcomes = _gather([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    folder = Path(output)
    targets = [folder / name for name in output_names(sources, format)]
    with connect(scheduler) as cluster:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"Cannot make the folder {folder}. {reason(error)}") from error
        for parent in {target.parent for target in targets}:
            sweep(parent)
        batch = _Batch(Recipe((recipe,)), overwrite, resume, dtype, spacing, cluster)  # type: ignore[arg-type]
        clashes = _clashes(sources, targets)
        for number, (source, target, clash) in enumerate(
            zip(sources, targets, clashes, strict=True)
        ):
            report = _Reporter(progress, source, number, len(sources))
            report(0)
            try:
                if clash:
                    raise ValueError(clash)
                outcomes.append(batch.convert(source, target, report))
            except Exception as error:  # lazy pixels meet their decoder, or the disk, only now
                if report.cancelled:
                    raise
                message = reason(error).removeprefix(f"Cannot read {source}. ")
                outcomes.append(Outcome(source, target, "failed", (message,)))
            report(1)
    return Report(tuple(outcomes))


@dataclass
class _Reporter:
    """One file's progress as a share of the batch's. It tells a cancel from a failure."""

    progress: Callable[[float, Path], None]
    source: Path
    number: int
    total: int
    cancelled: bool = False

    def __call__(self, share: float) -> None:
        self.cancelled = True
        self.progress((self.number + share) / self.total, self.source)
        self.cancelled = False


@dataclass(frozen=True)
class _Batch:
    recipe: Recipe
    overwrite: bool
    resume: bool
    dtype: str | None
    spacing: Sequence[float] | None
    scheduler: Scheduler

    def convert(self, source: Path, target: Path, progress: Progress) -> Outcome:
        if os.path.lexists(target):
            if self.resume and self._made(target):
                return Outcome(source, target, "skipped")
            if not self.overwrite:
                cause = "was not made by this recipe" if self.resume else "exists"
                cures = "overwrite" if self.resume else "overwrite or resume"
                raise ValueError(f"{target} {cause}. Choose {cures}, or another folder.")
        image = read_image(source)
        data = self.scheduler.prepare(image.data)
        colours = replace(image, data=data[..., :-1] if image.alpha else data)
        jobs = plan_for(colours, self.recipe, self.spacing)
        # A picture holds no floats, so there the default is the source's type.
        picture = format_of(target) in ("png", "jpeg") and jobs[-1].dtype.kind == "f"
        name = self.dtype or ("source" if picture else jobs[-1].dtype.name)
        jobs[-1] = replace(jobs[-1], dtype=data.dtype if name == "source" else np.dtype(name))
        tally = self.scheduler.tally()
        filtered = run(colours.data, jobs, Watcher(progress, tally.add))
        if image.alpha:
            alpha = replace(image, data=data[..., -1:])
            copy = replace(plan_for(alpha, Chain(()))[0], dtype=filtered.dtype)
            copied = run(alpha.data, [copy], Watcher(clipped=tally.add, whole=False))
            filtered = np.concatenate([filtered, copied], axis=-1)
        target.parent.mkdir(parents=True, exist_ok=True)
        result = replace(image, data=filtered, recipe=self._record())
        write_image(target, result, progress, self.scheduler.threads(jobs))
        return Outcome(source, target, "written", (*image.notes, *tally.notes()))

    def _record(self) -> str | None:
        """The recipe as results carry it, unless it has a step that recipes cannot hold."""
        stored = all(type(stage.step) in STEPS.values() for stage in self.recipe.stages)
        return self.recipe.to_json().strip() if stored else None

    def _made(self, target: Path) -> bool:
        """Whether an earlier run of this recipe wrote `target`, as far as its format can tell."""
        try:
            recorded = read_image(target).recipe
        except ValueError:
            return False
        return format_of(target) not in ("tiff", "zarr") or recorded == self._record()


def _gather(inputs: Iterable[Source]) -> tuple[list[Path], list[Outcome]]:
    """Each image once, however often it is named, and a failure for each input that has none."""
    sources: dict[str, Path] = {}
    failures = []
    for given in inputs:
        try:
            for source in find_images(given):
                sources.setdefault(os.path.realpath(source), source)
        except (OSError, ValueError) as error:
            failures.append(Outcome(Path(given), None, "failed", (reason(error),)))
    return list(sources.values()), failures


def _clashes(sources: Sequence[Path], targets: Sequence[Path]) -> Iterator[str | None]:
    """For each target, why it must not be written. Files are compared by identity, not by name."""
    inputs = {_identity(source) for source in sources} - {None}
    around = {_identity(parent) for source in sources for parent in source.resolve().parents}
    taken: set[str] = set()
    for target in targets:
        parents = map(_identity, target.parent.resolve().parents)
        if {_identity(target), _identity(target.parent), *parents} & inputs:
            yield f"{target} would overwrite an input. Choose another output folder."
        elif _identity(target) in around - {None}:
            yield f"{target} is a folder that holds an input. Choose another output folder."
        elif folded(target) in taken:
            yield f"Another input's result is also called {target}. Rename one of them."
        else:
            yield None
        taken.add(folded(target))


def _identity(path: Path) -> tuple[int, int] | str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else folded(path.resolve())
