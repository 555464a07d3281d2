"""Which files a batch reads and which it leaves out, and what becomes of each."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..formats import plugins, read_image
from ..formats.slices import in_order
from ..provenance import SourceFile
from ..recipes import reason
from ..suffixes import READ, is_zarr
from .report import Outcome
from .targets import unnumbered

Source = str | os.PathLike[str]


class Inputs:
    """With `stack`, the images that share a folder are one source, which is that folder."""

    def __init__(self, given: Iterable[Source], output: Path | None = None, stack: bool = False):
        #: The outcomes of each source that has been dealt with.
        self.done: dict[SourceFile, list[Outcome]] = {}
        #: Why each of the other things that were found is no input.
        self.left_out: dict[Path, str] = {}
        #: One for each input that stands for no image.
        self._failures: list[Outcome] = []
        self._given = dict.fromkeys(map(expanded, given))
        paths = self._gather(output and output.resolve(), stack)
        #: Each image once, however often it was named.
        self.sources = _volumes(paths) if stack else list(map(SourceFile, paths))

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return (*self._failures, *(x for each in self.sources for x in self.done.get(each, ())))

    def fail(self, source: SourceFile, target: Path | None, error: Exception) -> None:
        """A file that nothing reads is only left out, unless it was named by itself."""
        path, message = source.path, reason(error)
        for name in (path, path.absolute()):  # the summary names it already
            message = message.removeprefix(f"Cannot read {name}. ")
        if isinstance(error, plugins.NoReader) and path not in self._given:
            self.left_out[path], self.done[source] = message, []
        else:
            self.done[source] = [Outcome(path, target, "failed", (message,))]

    def _gather(self, output: Path | None, stack: bool) -> list[Path]:
        unique: dict[Path, Path] = {}
        for given in self._given:
            try:
                for image in _search(given, output, self.left_out):
                    unique.setdefault(image.resolve(), image)
            except (OSError, ValueError) as error:
                self._failures.append(Outcome(given, None, "failed", (reason(error),)))
        inside = {path for real, path in unique.items() if output in real.parents}
        results = set(_results(inside, unique.values()))
        if stack and output:  # a volume has the name of its folder
            results |= {x for x in inside if x.resolve().parent == output and x.stem == output.name}
        for path in unique.values():  # one input may take what another has left out
            self.left_out.pop(path, None)
        self.left_out |= dict.fromkeys(sorted(results), "It is a result, in the output folder.")
        return [path for path in unique.values() if path not in results]


def expanded(path: Source) -> Path:
    """With ~ as the home folder, since not every shell sees to that."""
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))  # noqa: PTH111


def find_images(given: Source) -> list[Path]:
    """The images that a file, a folder or a glob stands for. Subfolders need a `**` glob."""
    try:
        return _search(expanded(given), None, {})
    except ValueError as error:
        raise ValueError(f"{given}: {error}") from None


def _volumes(paths: Iterable[Path]) -> list[SourceFile]:
    folders = defaultdict(list)
    for path in map(Path, map(os.path.abspath, paths)):  # links keep their names
        folders[path.parent].append(path)
    return [SourceFile(folder, slices=in_order(slices)) for folder, slices in folders.items()]


def _search(given: Path, output: Path | None, others: dict[Path, str]) -> list[Path]:
    """The images. `others` gets the reason for leaving out each of the rest."""
    if is_zarr(given) or given.is_file():
        return [given]
    if given.is_dir():
        root, found = given, sorted(given.iterdir())
    else:
        # A folder that exists is meant as it is spelt, brackets and all.
        root = next((part for part in given.parents if part.is_dir()), Path())
        pattern, search = str(given.relative_to(root)), partial(glob.glob, recursive=True)
        literal = pattern.replace("[", "[[]")
        matches = search(pattern, root_dir=root) or search(literal, root_dir=root)
        found = sorted(root / match for match in matches)
    # A search from above the output folder would find the results of the last run.
    results = output if output is not None and root.resolve() in output.parents else None
    stores = {path for path in found if path.is_dir() and is_zarr(path)}
    folders = {path.parent for path in found}
    images = []
    for path in found:
        # A leading dot marks drafts, and the "._name.tif" files that macOS leaves on other disks.
        if path.name.startswith(".") or not stores.isdisjoint(path.parents):
            continue
        if path.is_dir() and path not in stores:
            if path not in folders and path.resolve() != output:
                others[path] = "Subfolders are searched only by a ** glob."
        elif results is not None and path.resolve().is_relative_to(results):
            others[path] = "It is in the output folder."
        elif path in stores or path.suffix.lower() in READ or plugins.claims(path):
            images.append(path)
        else:
            others[path] = plugins.advice(path)
    if not images:
        cause = "holds no image" if given.is_dir() else "does not exist, and matches no image"
        raise ValueError(
            f"It {cause}. Images end in {', '.join(READ)}, or need a napari reader plugin."
        )
    return images


def _results(inside: set[Path], sources: Iterable[Path]) -> Iterator[Path]:
    """Those of the inputs `inside` the output folder that were made from another input."""
    named = defaultdict(list)
    for source in sources:
        named[source.stem].append(source)
        named[source.name].append(source)
    for path in sorted(inside):
        namesakes = [source for source in named[unnumbered(path).stem] if source != path]
        if not namesakes:
            continue
        with suppress(ValueError):  # its own turn will tell
            image = read_image(path)
            # Release 0.1.0 recorded a recipe, but no source.
            older = image.recipe and not image.source and not inside.issuperset(namesakes)
            if older or any(image.source == source.name for source in namesakes):
                yield path
