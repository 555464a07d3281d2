"""Run one recipe over many files: small ones side by side, then large ones in turn."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from ...filtering.engine.chain import DTYPE
from ...filtering.engine.layout import check_spacing
from ...filtering.engine.memory import available
from ...filtering.parameters import Choice
from ...filtering.plane import Progress
from ...filtering.step import Step
from ...filtering.threads import WORKERS
from ..atomic import sweep
from ..formats.plugins import NoReader
from ..recipes import Recipe, reason
from ..suffixes import FORMATS
from .applying import Settings
from .converting import Converter, cause
from .findings import write_table
from .inputs import Inputs, Source, gather
from .report import Outcome, Report
from .scheduling import PATIENCE, connect
from .targets import Guard, folded, output_names

_FORMAT = Choice("The format of the results.", options={name: name for name in FORMATS})
#: The files that run side by side share this much of the free memory.
_SHARE_OF_MEMORY = 0.5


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
    compress: bool = False,
    csv: Source | None = None,
) -> Report:
    """Filter files, folders and globs into the folder `output`. One bad file stops no other.

    Parameters
    ----------
    overwrite, resume
        Replace results that exist, or skip those that are this very work. With both, only the
        others are replaced. With neither, each is a failure.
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
    compress
        Deflate the results that are TIFFs, which loses nothing.
    csv
        Where to write a table of what the steps found in each plane.
    """
    settings = _settings(recipe, dtype, spacing, compress)
    format = None if format is None else _FORMAT.check("format", format)
    folder = Path(output)
    if folder.is_file():
        raise ValueError(f"Cannot make the folder {folder}. It is a file.")
    if csv is not None:
        _check_table(Path(csv), folder, replace=overwrite or resume)
    found = gather([inputs] if isinstance(inputs, str | os.PathLike) else inputs, folder)
    names = output_names(found.sources, format)
    targets = {source: folder / name for source, name in zip(found.sources, names, strict=True)}
    guard = Guard(found.sources)
    if refusals := _refusals(targets, guard):
        return Report((*_failures(found), *refusals), found.left_out)
    with connect(scheduler) as cluster:
        _make_ready(folder, targets.values())
        taken = set(map(folded, targets.values()))
        converter = Converter(settings, format, overwrite, resume, cluster, guard, taken)
        batch = _Batch(converter, found, targets, progress)
        batch.refuse_namesakes()
        batch.run_side_by_side()
        batch.run_in_turn()
    outcomes = (outcome for source in targets for outcome in batch.done[source])
    report = Report((*_failures(found), *outcomes), found.left_out)
    if csv is not None:
        write_table(Path(csv), report.outcomes)
    return report


@dataclass
class _Batch:
    converter: Converter
    inputs: Inputs
    targets: dict[Path, Path]
    progress: Callable[[float, Path], None]
    done: dict[Path, list[Outcome]] = field(default_factory=dict)
    cancelled: threading.Event = field(default_factory=threading.Event)
    _told: float = 0.0

    def refuse_namesakes(self) -> None:
        seen: set[str] = set()
        for source, target in self.targets.items():
            if folded(target) in seen:
                message = f"Another input's result is also called {target}. Rename one of them."
                self.done[source] = [Outcome(source, target, "failed", (message,))]
            seen.add(folded(target))

    def run_side_by_side(self) -> None:
        """Each file gets an equal share of the memory. Those that need more are left waiting."""
        waiting = self._waiting()
        if not (count := self.converter.scheduler.files_at_once(len(waiting))):
            return
        allowance = int(available() * _SHARE_OF_MEMORY / count)
        finished: SimpleQueue[tuple[Path, Future[list[Outcome] | None]]] = SimpleQueue()
        self._tell(waiting[0])
        with ThreadPoolExecutor(count, "napari-fourier-batch") as pool:
            try:
                for source in waiting:
                    task = pool.submit(copy_context().run, self._convert_small, source, allowance)
                    task.add_done_callback(partial(lambda s, task: finished.put((s, task)), source))
                for _ in waiting:
                    source, task = self._next(finished, source)
                    if (outcomes := task.result()) is not None:
                        self.done[source] = outcomes
                    self._tell(source)
            except BaseException:
                self.cancelled.set()
                pool.shutdown(cancel_futures=True)
                raise

    def run_in_turn(self) -> None:
        for source in self._waiting():
            self._tell(source)
            self.done[source] = self._convert(source, partial(self._tell, source)) or []
            self._tell(source)

    def _waiting(self) -> list[Path]:
        return [source for source in self.targets if source not in self.done]

    def _next(
        self, finished: SimpleQueue[tuple[Path, Future[list[Outcome] | None]]], latest: Path
    ) -> tuple[Path, Future[list[Outcome] | None]]:
        while True:
            try:
                return finished.get(timeout=PATIENCE)
            except Empty:
                self._tell(latest)  # which gives the caller a chance to cancel

    def _tell(self, source: Path, share: float = 0.0) -> None:
        self._told = max(self._told, (len(self.done) + share) / len(self.targets))
        try:
            self.progress(self._told, source)
        except BaseException:
            self.cancelled.set()
            raise

    def _stop_if_cancelled(self, share: float) -> None:
        if self.cancelled.is_set():
            raise CancelledError

    def _convert_small(self, source: Path, allowance: int) -> list[Outcome] | None:
        WORKERS.set(1)
        return self._convert(source, self._stop_if_cancelled, allowance)

    def _convert(
        self, source: Path, progress: Progress, allowance: int | None = None
    ) -> list[Outcome] | None:
        target = self.targets[source]
        try:
            return self.converter.convert(source, target, progress, allowance)
        except Exception as error:  # lazy pixels meet their decoder, or the disk, only now
            if self.cancelled.is_set():
                raise
            if isinstance(error, NoReader) and source not in self.inputs.named:
                self.inputs.left_out[source] = cause(error, source)
                return []
            return [Outcome(source, target, "failed", (cause(error, source),))]


def _settings(
    recipe: Step, dtype: str | None, spacing: Sequence[float] | None, compress: bool
) -> Settings:
    if spacing is not None:
        check_spacing(spacing, min(max(len(spacing), 2), 3))
    return Settings(
        Recipe((recipe,)),  # type: ignore[arg-type]
        None if dtype is None else DTYPE.check("dtype", dtype),
        None if spacing is None else tuple(map(float, spacing)),
        bool(compress),
    )


def _check_table(path: Path, folder: Path, replace: bool) -> None:
    """Before the work, so that a mistake does not cost the findings."""
    if path.suffix.lower() != ".csv":
        raise ValueError(f"The table {path} must end in .csv.")
    if not path.parent.is_dir() and path.parent.resolve() != folder.resolve():
        raise ValueError(f"Cannot write {path}, since {path.parent} is no folder.")
    if path.exists() and not replace:
        raise ValueError(f"{path} exists. Choose overwrite or resume, or another name.")


def _failures(inputs: Inputs) -> list[Outcome]:
    return [Outcome(path, None, "failed", (why,)) for path, why in inputs.failures.items()]


def _refusals(targets: dict[Path, Path], guard: Guard) -> list[Outcome]:
    """If any result would harm an input, the output folder is the wrong one for them all."""
    dangers = {source: guard.danger(target) for source, target in targets.items()}
    if not any(dangers.values()):
        return []
    others = "Nothing was written, since another result would overwrite an input."
    return [Outcome(s, targets[s], "failed", (why or others,)) for s, why in dangers.items()]


def _make_ready(folder: Path, targets: Iterable[Path]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot make the folder {folder}. {reason(error)}") from error
    for parent in {target.parent for target in targets}:
        sweep(parent)
