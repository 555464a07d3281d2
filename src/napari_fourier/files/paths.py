"""Which files a batch reads, and what it calls their results."""

import glob
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

#: Each format's suffixes, the usual one first.
FORMATS = {
    "tiff": (".tif", ".tiff", ".btf", ".tf8"),
    "png": (".png",),
    "jpeg": (".jpg", ".jpeg"),
    "npy": (".npy",),
    "zarr": (".zarr",),
}
SUFFIXES = {suffix: name for name, suffixes in FORMATS.items() for suffix in suffixes}


def format_of(path: Path) -> str | None:
    return SUFFIXES.get(path.suffix.lower())


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def find_images(given: str | os.PathLike[str]) -> list[Path]:
    """The images that a file, a folder or a glob stands for. Subfolders need a `**` glob."""
    path = Path(given)
    if is_zarr(path) or path.is_file():
        return [path]
    if path.is_dir():
        found: Iterable[Path] = path.iterdir()
    else:
        found = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207 (it may be absolute)
    images = sorted(
        each
        for each in found
        # A leading dot marks drafts, and the "._name.tif" files that macOS leaves on other disks.
        if not each.name.startswith(".") and (is_zarr(each) if each.is_dir() else format_of(each))
    )
    if not images:
        cause = "holds no image" if path.is_dir() else "does not exist, and matches no image"
        raise ValueError(f"{given} {cause}. Images end in {', '.join(SUFFIXES)}.")
    # `**` also finds the levels inside a Zarr image.
    chosen = set(images)
    return [image for image in images if chosen.isdisjoint(image.parents)]


def output_names(sources: Sequence[Path], kind: str | None) -> list[Path]:
    """A relative path for each result. Namesakes keep their old suffix, then their folders."""
    sources = [Path(os.path.abspath(source)) for source in sources]  # noqa: PTH100 (links keep their names)
    suffixes = [_suffix(source, kind) for source in sources]
    names = [Path(source.stem + new) for source, new in zip(sources, suffixes, strict=True)]
    siblings = _shared([source.parent / name for source, name in zip(sources, names, strict=True)])
    for number in siblings:
        if sources[number].suffix != suffixes[number]:
            names[number] = Path(sources[number].name + suffixes[number])
    namesakes = _shared(names)
    folders = [sources[number].parent.parts for number in namesakes]
    common = 1  # past the root, and then past every folder that they all share
    while folders and all(len(f) > common and f[common] == folders[0][common] for f in folders):
        common += 1
    for number, folder in zip(namesakes, folders, strict=True):
        names[number] = Path(*folder[common:], names[number])
    return names


def folded(path: Path) -> str:
    """The same for any two paths that some file system takes for one."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _suffix(source: Path, kind: str | None) -> str:
    own = "zarr" if is_zarr(source) else format_of(source)
    # PNG and JPEG hold no floats, and JPEG would lose detail again.
    kind = kind or (own if own in ("npy", "zarr") else "tiff")
    return source.suffix if kind == format_of(source) else FORMATS[kind][0]


def _shared(paths: Sequence[Path]) -> list[int]:
    counts = Counter(map(folded, paths))
    return [number for number, path in enumerate(paths) if counts[folded(path)] > 1]
