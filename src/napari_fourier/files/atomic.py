"""Write a file or a folder so that it appears whole or not at all."""

import errno
import os
import platform
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

#: Then the writer's process id, which tells a live draft from an abandoned one.
_PREFIX = f".napari-fourier-{platform.node()}-"


@contextmanager
def replacing(target: Path, overwrite: bool = True) -> Iterator[Path]:
    """A path to write to, which becomes `target` if the block ends without an error.

    Without `overwrite`, a target that has appeared meanwhile raises `FileExistsError`.
    """
    # Not mkdtemp: on Windows it makes the result private, and retries for ever if it may not write.
    scratch = target.with_name(f"{_PREFIX}{os.getpid()}-{uuid.uuid4().hex[:8]}.partial")
    scratch.mkdir()
    try:
        draft = scratch / "draft"
        yield draft
        for path in draft.rglob("*") if draft.is_dir() else [draft]:
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())  # some disks say that they are full only now
        if overwrite:
            _replace(draft, target)
        else:
            _add(draft, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def sweep(folder: Path) -> None:
    """Remove the drafts that killed processes left in a folder."""
    for path in folder.glob(".*.partial"):
        match = re.fullmatch(re.escape(_PREFIX) + r"(\d+)-\w+\.partial", path.name)
        if match and not psutil.pid_exists(int(match[1])):
            shutil.rmtree(path, ignore_errors=True)


def _replace(draft: Path, target: Path) -> None:
    if not (draft.is_dir() and target.is_dir()):
        draft.replace(target)
        return
    old = target.replace(draft.with_name("old"))  # no system call swaps two folders
    try:
        draft.replace(target)
    except BaseException:
        old.replace(target)
        raise


def _add(draft: Path, target: Path) -> None:
    """Take the name in one step, so that of two processes only one can."""
    take = os.rename if draft.is_dir() else os.link  # neither replaces anything that holds data
    try:
        take(draft, target)
    except OSError:
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target) from None
        if draft.is_dir():
            raise
        target.touch(exist_ok=False)  # FAT, and some network drives, have no links
        draft.replace(target)
