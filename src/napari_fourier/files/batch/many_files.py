"""Run one recipe over many files: small ones side by side, then large ones in turn."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...filtering.engine.chain import DTYPE
from ...filtering.engine.layout import check_spacing
from ...filtering.engine.memory import available
from ...filtering.parameters import Choice
from ...filtering.plane import Progress
from ...filtering.step import Step
from ...filtering.threads import using
from ..atomic import sweep
from ..recipes import Recipe, reason
from ..suffixes import FORMATS, format_of
from .inputs import Inputs, Source, expanded
from .one_file import Conversion
from .one_image import Settings
from .report import Report
from .scheduling import PATIENCE, Scheduler, connect
from .table import open_table, write_table
from .targets import Guard, output_names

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
    stack: bool = False,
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
    stack
        Take the images of each folder for the slices of one volume, and write that as one file.
    """
    if spacing is not None:
        check_spacing(spacing, min(max(len(spacing), 2), 3))
    settings = Settings(
        Recipe((recipe,)),  # type: ignore[arg-type]
        None if dtype is None else DTYPE.check("dtype", dtype),
        None if spacing is None else list(map(float, spacing)),
        bool(compress),
        None if format is None else _FORMAT.check("format", format),
    )
    folder, table = expanded(output), None if csv is None else expanded(csv)
    if folder.is_file():
        raise ValueError(f"Cannot make the folder {folder}. It is a file.")
    misnamed = format_of(folder) and not folder.exists()
    notes = [f"{folder} is a folder, in which results have their inputs' names."] * bool(misnamed)
    earlier = open_table(table, folder, overwrite, bool(resume)) if table else []
    found = Inputs([inputs] if isinstance(inputs, str | os.PathLike) else inputs, folder, stack)
    names = output_names([source.path for source in found.sources], settings.format)
    targets = {source: folder / name for source, name in zip(found.sources, names, strict=True)}
    guard = Guard([file for source in targets for file in source.slices or [source.path]])
    if any(map(guard.danger, targets.values())):  # then the folder is the wrong one for them all
        others = "Nothing was written, since another result would overwrite an input."
        for source, target in targets.items():
            found.fail(source, target, ValueError(guard.danger(target) or others))
        return Report(found.outcomes, found.left_out)
    with connect(scheduler) as cluster:
        _make_ready(folder, targets.values())
        conversions = []
        for source, target in targets.items():
            guard.clash(target, source)  # so that the first of any namesakes has the name
            own = replace(settings, format=settings.format or format_of(target) or "tiff")
            conversions.append(Conversion(source, target, own, overwrite, resume, cluster, guard))
        batch = _Batch(found, progress)
        try:
            batch.run_side_by_side([x for x in conversions if not x.source.slices], cluster)
            batch.run_in_turn(conversions)
        finally:  # a run that is resumed will not find these findings again
            if table and found.outcomes:
                notes += write_table(table, found.outcomes, earlier, folder)
    return Report(found.outcomes, found.left_out, tuple(notes))


class _Batch:
    def __init__(self, inputs: Inputs, progress: Callable[[float, Path], None]) -> None:
        self._inputs, self._progress = inputs, progress
        self._cancelled, self._told = threading.Event(), 0.0

    def run_side_by_side(self, conversions: Sequence[Conversion], scheduler: Scheduler) -> None:
        """Each file gets an equal share of the memory. Those that need more are left undone."""
        if not (count := scheduler.files_at_once(len(conversions))):
            return
        room = int(available() * _SHARE_OF_MEMORY / count)
        run = partial(self._run, progress=self._stop_if_cancelled, room=room)
        self._tell(conversions[0])
        with using(1), ThreadPoolExecutor(count, "napari-fourier-batch") as pool:
            try:
                tasks = [pool.submit(copy_context().run, run, each) for each in conversions]
                for conversion, task in zip(conversions, tasks, strict=True):
                    while wait([task], PATIENCE).not_done:
                        self._tell(conversion)  # which gives the caller a chance to cancel
                    task.result()
                    self._tell(conversion)
            except BaseException:
                self._cancelled.set()
                pool.shutdown(cancel_futures=True)
                raise

    def run_in_turn(self, conversions: Sequence[Conversion]) -> None:
        for conversion in conversions:
            if conversion.source not in self._inputs.done:
                self._tell(conversion)
                self._run(conversion, partial(self._tell, conversion))
                self._tell(conversion)

    def _run(self, conversion: Conversion, progress: Progress, room: int | None = None) -> None:
        try:
            if outcomes := conversion.run(progress, room):
                self._inputs.done[conversion.source] = outcomes
        except Exception as error:  # lazy pixels meet their decoder, or the disk, only now
            if self._cancelled.is_set():
                raise
            self._inputs.fail(conversion.source, conversion.target, error)

    def _tell(self, conversion: Conversion, share: float = 0.0) -> None:
        self._told = max(self._told, (len(self._inputs.done) + share) / len(self._inputs.sources))
        try:
            self._progress(self._told, conversion.source.path)
        except BaseException:
            self._cancelled.set()
            raise

    def _stop_if_cancelled(self, share: float) -> None:
        if self._cancelled.is_set():
            raise CancelledError


def _make_ready(folder: Path, targets: Iterable[Path]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot make the folder {folder}. {reason(error)}") from error
    for parent in {target.parent for target in targets}:
        sweep(parent)
