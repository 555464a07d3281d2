"""What a batch calls its results, and where it must not put them."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from pathlib import Path

from ..suffixes import FORMATS, format_of, is_zarr


def output_names(sources: Sequence[Path], kind: str | None) -> list[Path]:
    """A relative path for each result. Namesakes keep their old suffix, then their folders."""
    sources = [Path(os.path.abspath(source)) for source in sources]  # noqa: PTH100 (links keep their names)
    siblings = defaultdict(list)
    for source in sources:
        siblings[folded(source.parent / _short_name(source, kind))].append(source)
    names = {source: _name(source, group, kind) for group in siblings.values() for source in group}
    counts = Counter(map(folded, names.values()))
    folders = {x: x.parent.parts[1:] for x in sources if counts[folded(names[x])] > 1}
    shared = len(os.path.commonprefix(list(folders.values())))  # noqa: RUF071 (whole parts)
    return [Path(*folders.get(source, ())[shared:], names[source]) for source in sources]


def folded(path: Path) -> str:
    """The same for any two paths that some file system takes for one."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def numbered(target: Path, number: int) -> Path:
    """Where a file's second image goes, and so on. The first is number 0."""
    ome = ".ome" if target.stem.lower().endswith(".ome") else ""
    stem = target.stem[: len(target.stem) - len(ome)]
    return target.with_name(f"{stem}_image{number + 1}{ome}{target.suffix}") if number else target


def unnumbered(target: Path) -> Path:
    return target.with_name(re.sub(r"_image\d+(?=(\.ome)?\.\w+$)", "", target.name))


class Guard:
    """Tells which targets would harm an input. Files are compared by identity, not by name."""

    def __init__(self, sources: Sequence[Path]) -> None:
        self._inputs = {_identity(source) for source in sources} - {None}
        folders = {source.resolve().parent for source in sources}
        above = {parent for folder in folders for parent in (folder, *folder.parents)}
        self._around = set(map(_identity, above)) - {None}
        self._within_input = cache(self._is_within_input)
        self._owners: dict[str, Hashable] = {}

    def clash(self, target: Path, source: Hashable) -> str | None:
        """A name belongs to the first source that asks for it."""
        if self._owners.setdefault(folded(target), source) != source:
            return f"Another input's result is also called {target}. Rename one of them."
        return None

    def danger(self, target: Path) -> str | None:
        if (own := _identity(target)) in self._inputs or self._within_input(target.parent):
            return f"{target} would overwrite an input. Choose another output folder."
        if own in self._around:
            return f"{target} is a folder that holds an input. Choose another output folder."
        return None

    def _is_within_input(self, folder: Path) -> bool:
        folder = folder.resolve()
        return not self._inputs.isdisjoint(map(_identity, (folder, *folder.parents)))


def _identity(path: Path) -> tuple[int, int] | str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else folded(path.resolve())


def _own_format(source: Path) -> str | None:
    return "zarr" if source.is_dir() and is_zarr(source) else format_of(source)


def _short_name(source: Path, kind: str | None) -> Path:
    own = _own_format(source)
    # PNG and JPEG hold no floats, and JPEG would lose detail again.
    suffixes = FORMATS[kind or (own if own in ("npy", "zarr") else "tiff")]
    # A dot in the name of a folder of slices starts no suffix.
    stem = source.name if source.is_dir() and not is_zarr(source) else source.stem
    return Path(stem + (source.suffix if source.suffix.lower() in suffixes else suffixes[0]))


def _name(source: Path, siblings: Sequence[Path], kind: str | None) -> Path:
    """`siblings` share a short name. If just one is in a format that we write, it keeps that."""
    short = _short_name(source, kind)
    alone = [source] in (siblings, list(filter(_own_format, siblings)))
    return short if alone or source.suffix == short.suffix else Path(source.name + short.suffix)
