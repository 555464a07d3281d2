"""Write a file or a folder so that it appears whole or not at all."""

import os
import platform
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

#: Then the writer's process id, which tells a live draft from an abandoned one.
_PREFIX = f".napari-fourier-{platform.node()}-"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to, which becomes `target` if the block ends without an error."""
    prefix = f"{_PREFIX}{os.getpid()}-"
    with tempfile.TemporaryDirectory(".partial", prefix, target.parent) as scratch:
        draft = Path(scratch, "draft")
        yield draft
        for path in draft.rglob("*") if draft.is_dir() else [draft]:
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())  # some disks say that they are full only now
        if not (draft.is_dir() and target.is_dir()):
            draft.replace(target)
            return
        old = target.replace(Path(scratch, "old"))  # no system call swaps two folders
        try:
            draft.replace(target)
        except BaseException:
            old.replace(target)
            raise


def sweep(folder: Path) -> None:
    """Remove the drafts that killed processes left in a folder."""
    for path in folder.glob(".*.partial"):
        match = re.fullmatch(re.escape(_PREFIX) + r"(\d+)-\w+\.partial", path.name)
        if match and not psutil.pid_exists(int(match[1])):
            shutil.rmtree(path, ignore_errors=True)
