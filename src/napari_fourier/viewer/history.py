"""What an image began as, and the steps that were applied to it since."""

import zlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from napari.layers import Image, Layer

from ..files.recipes import Recipe
from ..filtering.filters.levels import Absolute, Equalize, Threshold
from .roles import finest, notes

#: The metadata that gives a layer's `Original.path`, `channel` and `series`.
FILE_KEY = "fourier_file"
#: How many pixels along each axis go into a fingerprint.
FINGERPRINT_SIDE = 12
#: A checksum reads this many pixels at a time.
PIECE = 1 << 18
#: What a result is called, by its step's class or else its panel. Others take the step's title.
_DONE = {
    "Heal": "healed",
    "Denoise": "healed",
    "Painted": "notched",
    "Notch": "notched",
    "Stripes": "destriped",
    "Sharpen": "sharpened",
    "Laplacian": "Laplacian",
    "Kernel": "convolved",
    "Blur": "blurred",
    "Deblur": "deblurred",
    "SizeBand": "band-pass",
}


@dataclass(frozen=True)
class Entry:
    """One press of Apply: a step, and any that finish it."""

    recipe: Recipe
    on: bool = True
    #: The user gave its cutoffs as periods, and not as frequencies.
    as_periods: bool = field(default=True, compare=False)

    @property
    def channel(self) -> int | None:
        """The one channel that it is for, if it is not for all."""
        return self.recipe.stages[0].channel

    def with_settings(self, **settings: Any) -> Self:
        stages = (replace(stage, **settings) for stage in self.recipe.stages)
        return replace(self, recipe=Recipe(tuple(stages)))

    @property
    def done(self) -> str:
        """A word for what it does to an image."""
        step = self.recipe.stages[0].step
        name = type(step).__name__
        if name == "Painted" and step.values()["keep"]:
            return "Fourier-filtered"
        return _DONE.get(name) or _DONE.get(step.widget or "") or step.title.lower()


@dataclass(eq=False)
class Pending:
    """The step that is being edited: a row of the list that has not been applied."""

    #: The title of the panel that edits it.
    panel: str
    #: What Apply would add. Empty while the settings give nothing.
    entries: tuple[Entry, ...] = ()
    #: The number of the step whose place it takes. With None, it goes on the end.
    replaces: int | None = None
    on: bool = True
    #: The user has changed it, so there is work to lose.
    touched: bool = False


def recipe_of(entries: Iterable[Entry]) -> Recipe:
    """The steps that are switched on."""
    return Recipe(tuple(stage for entry in entries if entry.on for stage in entry.recipe.stages))


def entries_in(recipe: Recipe) -> list[Entry]:
    """A stored recipe's stages, each with any that finish it."""
    entries: list[Entry] = []
    for stage in recipe.stages:
        finishes = isinstance(stage.step, Absolute | Equalize | Threshold)
        if finishes and entries and entries[-1].channel == stage.channel:
            entries[-1] = Entry(Recipe((*entries[-1].recipe.stages, stage)))
        else:
            entries.append(Entry(Recipe((stage,))))
    return entries


def joined_entries(histories: Sequence["History"]) -> list[Entry]:
    """One list for all channels. Steps after those that they share say whose they are."""
    lists = [[entry for entry in history.entries if entry.on] for history in histories]
    shared: list[Entry] = []
    for first, *others in zip(*lists, strict=False):
        if any(other != first for other in others):
            break
        shared.append(first)
    own = (
        entry.with_settings(channel=number)
        for number, entries in zip(channel_numbers(histories), lists, strict=True)
        for entry in entries[len(shared) :]
    )
    return [*shared, *own]


def joined_recipe(histories: Sequence["History"]) -> Recipe | None:
    """What makes these channels from their original. None if it was altered by other means."""
    altered = any(history.original.altered for history in histories)
    return None if altered else recipe_of(joined_entries(histories))


def channel_numbers(histories: Sequence["History"]) -> list[int]:
    """As their file counts them, if they are channels of one file, and otherwise in order."""
    originals = [history.original for history in histories]
    numbers = [original.channel for original in originals if original.channel is not None]
    of_one_file = len(set(numbers)) == len(originals) and len({x.image for x in originals}) == 1
    return numbers if of_one_file else list(range(len(originals)))


@dataclass(frozen=True, eq=False)
class Original:
    """The unfiltered image. It holds the pixels, so steps can change after its layer is deleted."""

    #: The same for an image and for every result made from it.
    key: Hashable
    name: str
    data: Any
    limits: tuple[float, float]
    path: Path | None = None
    #: Which of the file's channels it is, if it is only one of them.
    channel: int | None = None
    #: Which of the file's images it is, such as the positions of a stage.
    series: int = 0
    #: Its pixels are known not to be those of its file.
    altered: bool = False

    @classmethod
    def of(cls, layer: Image) -> Self:
        path, channel, series = layer.metadata.get(FILE_KEY) or (_opened_from(layer), None, 0)
        file, limits = Path(path).absolute() if path else None, tuple(layer.contrast_limits)
        key, data, was_result = layer.unique_id, finest(layer), "history" in notes(layer)
        return cls(key, layer.name, data, limits, file, channel, series, was_result)

    @property
    def image(self) -> tuple[Path | None, int]:
        """The same for all channels of one image."""
        return self.path, self.series

    def mark(self, layer: Image) -> None:
        """Name the file in a layer's metadata, since that reaches writers and split layers."""
        if self.path is not None:
            layer.metadata[FILE_KEY] = str(self.path), self.channel, self.series


def _opened_from(layer: Layer) -> str | None:
    """The file that napari read for a layer, or for the one that it duplicates."""
    parent = layer.source.parent() if layer.source.parent else None
    return layer.source.path or (None if parent is None else _opened_from(parent))


@dataclass(frozen=True, eq=False)
class History:
    original: Original
    entries: tuple[Entry, ...] = ()
    #: Of the result that the entries gave.
    fingerprint: object = None
    checksum: object = None
    #: Of the original, when the entries were run on it.
    original_checksum: object = None
    #: What the steps found and chose, in words.
    findings: tuple[str, ...] = ()
    #: The files that the result has been written to.
    saved: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, layer: Image) -> "History":
        """A result's history. Any other image, or a result seen to be altered, starts afresh."""
        history = notes(layer).get("history")
        if isinstance(history, History) and history.fingerprint == fingerprint(finest(layer)):
            return history
        return cls(Original.of(layer))

    @staticmethod
    def recorded(written: dict[str, Any], data: Any) -> "History | None":
        """The history in a layer's notes, if every pixel is still as it gave them."""
        history = written.get("history")
        true = isinstance(history, History) and history.checksum == checksum(data)
        return history if true else None

    @property
    def recipe(self) -> Recipe:
        return recipe_of(self.entries)

    @property
    def name(self) -> str:
        words = dict.fromkeys(entry.done for entry in self.entries if entry.on)
        return f"{self.original.name} {', '.join(words) or 'unfiltered'}"

    def __deepcopy__(self, memo: object) -> Self:
        return self  # napari copies metadata with a layer, and the original may be huge


def disown_if_altered(layer: Image) -> bool:
    """Make an ordinary image of a result whose pixels were changed. Says whether it did."""
    written = notes(layer)
    altered = written.get("history") is not None and not History.recorded(written, finest(layer))
    if altered:
        written.update(history=None, recipe=Recipe(()))
    return altered


def fingerprint(data: Any) -> object:
    """A quick look at a few pixels. napari has no event for an edit in place."""
    if not isinstance(data, np.ndarray):
        return data.shape, getattr(data, "name", None)
    steps = tuple(slice(None, None, n // FINGERPRINT_SIDE + 1) for n in data.shape)
    return data.shape, data[steps].tobytes()


def checksum(data: Any) -> object:
    """Changes when any pixel does. Lazy data is taken at its name."""
    if not isinstance(data, np.ndarray):
        return fingerprint(data)
    total = 0
    in_pieces = np.nditer(data, ["external_loop", "buffered"], order="C", buffersize=PIECE)
    for piece in in_pieces:
        total = zlib.crc32(np.ascontiguousarray(piece).data, total)
    return data.shape, total
