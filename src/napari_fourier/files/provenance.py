"""Which file a result was made from, and by which recipe."""

import os
import zlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from .formats import read_image, read_images
from .formats.slices import slices_in, volume
from .image import ImageFile
from .recipes import Recipe
from .suffixes import READ, is_zarr

CHECKSUM = "source checksum"
#: A source of up to this many pieces is checked whole, and a larger one in this many places.
_PIECES, _PIECE_BYTES = 64, 1 << 20
#: What file browsers leave in a folder that they have shown.
_LITTER = ("._", ".DS_Store", ".directory", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class SourceFile:
    path: Path
    #: Which of the file's images is meant, and which of its channels if only one.
    series: int = 0
    channel: int | None = None
    #: If `path` is a folder, these are its slices. The default is all of them.
    slices: tuple[Path, ...] = ()

    def read(self) -> list[ImageFile]:
        return [volume(self.slices, read_image)] if self.slices else read_images(self.path)

    def files(self, litter: bool = False) -> list[Path]:
        is_folder = self.path.is_dir() and not is_zarr(self.path)
        parts = self.slices or (slices_in(self.path) if is_folder else [self.path])
        return [
            path
            for part in parts
            for path in sorted(part.rglob("*")) or [part]
            if path.is_file() and (litter or path == part or not path.name.startswith(_LITTER))
        ]

    @cached_property
    def checksum(self) -> str:
        return _checksum(self.files())

    def has_checksum(self, checksum: object) -> bool:
        """Releases before 0.2.0 counted the litter too."""
        return checksum == self.checksum or checksum == _checksum(self.files(litter=True))

    def seen_from(self, result: Path) -> dict[str, Any]:
        """What a result records, so that `find_original` finds this."""
        record = {CHECKSUM: self.checksum, "image": self.series, "channel": self.channel}
        with suppress(ValueError):  # no relative path leads to another drive
            record["source path"] = Path(os.path.relpath(self.path, result.parent)).as_posix()
        return record


def find_original(result: Path) -> SourceFile | None:
    """The unchanged file that a result was made from, if it is where it was or is nearby."""
    image, folder = read_image(result), result.absolute().parent
    if not image.source:
        return None
    record = image.options or {}
    nearby = [folder, folder.parent, *sorted(folder.parent.glob("*"))]
    paths = [folder / str(record.get("source path", image.source))]
    for path in map(os.path.normpath, paths + [each / image.source for each in nearby]):
        with suppress(OSError, ValueError):
            source = SourceFile(Path(path), record.get("image", 0), record.get("channel"))
            if CHECKSUM in record:
                if source.has_checksum(record[CHECKSUM]):
                    return source
            elif not result.samefile(path) and read_image(path).source != image.source:
                return source
    return None


def load_recipe(path: Path) -> Recipe:
    """From a recipe's own file, or from a result."""
    if path.suffix.lower() not in READ and not is_zarr(path):
        return Recipe.load(path)
    if (text := read_image(path).recipe) is None:
        raise ValueError(f"{path} is an image that records no recipe. Give a recipe, or a result.")
    return Recipe.from_json(text)


def _checksum(files: list[Path]) -> str:
    """It stays the same when a source is moved. That of a large one includes when it changed."""
    sizes = {path: path.stat().st_size for path in files}
    pieces = [(path, start) for path in files for start in range(0, sizes[path], _PIECE_BYTES)]
    size = sum(sizes.values())
    whole = size <= _PIECES * _PIECE_BYTES
    checksum = 0
    for path, start in pieces if whole else pieces[:: max(len(pieces) // _PIECES, 1)]:
        with path.open("rb") as file:
            file.seek(start)
            checksum = zlib.crc32(file.read(_PIECE_BYTES), checksum)
    changed = "" if whole else f"-{max(int(path.stat().st_mtime) for path in files)}"
    return f"{size}-{checksum:08x}{changed}"
