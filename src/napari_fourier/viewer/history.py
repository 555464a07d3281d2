"""What an image began as, and the steps that were applied to it since."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from napari.layers import Image, Layer

from ..files.recipes import Recipe
from .roles import finest, notes

#: The metadata that gives a layer's `Original.path`, `channel` and `series`.
FILE_KEY = "fourier_file"
#: How many pixels along each axis go into a fingerprint.
FINGERPRINT_SIDE = 12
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
    on: bool = field(default=True, compare=False)
    #: The user gave its cutoffs as periods, and not as frequencies.
    as_periods: bool = field(default=True, compare=False)

    @property
    def done(self) -> str:
        """A word for what it does to an image."""
        step = self.recipe.stages[0].step
        name = type(step).__name__
        if name == "Painted" and step.values()["keep"]:
            return "Fourier-filtered"
        return _DONE.get(name) or _DONE.get(step.widget or "") or step.title.lower()


def recipe_of(entries: Iterable[Entry]) -> Recipe:
    """The steps that are switched on."""
    return Recipe(tuple(stage for entry in entries if entry.on for stage in entry.recipe.stages))


def entries_in(recipe: Recipe) -> list[Entry]:
    """A stored recipe's stages, one to an entry."""
    return [Entry(Recipe((stage,))) for stage in recipe.stages]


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

    @classmethod
    def of(cls, layer: Image) -> Self:
        path, channel, series = layer.metadata.get(FILE_KEY) or (_opened_from(layer), None, 0)
        low, high = layer.contrast_limits
        file = Path(path).absolute() if path else None
        return cls(layer.unique_id, layer.name, finest(layer), (low, high), file, channel, series)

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

    @classmethod
    def of(cls, layer: Image) -> "History":
        """A result's history. Any other image, or a result that was altered, starts afresh."""
        return cls.recorded(notes(layer), finest(layer)) or cls(Original.of(layer))

    @staticmethod
    def recorded(written: dict[str, Any], data: Any) -> "History | None":
        history = written.get("history")
        true = isinstance(history, History) and history.fingerprint == fingerprint(data)
        return history if true else None

    @property
    def recipe(self) -> Recipe:
        return recipe_of(self.entries)

    @property
    def name(self) -> str:
        words = dict.fromkeys(entry.done for entry in self.entries if entry.on)
        return f"{self.original.name} {', '.join(words) or 'unfiltered'}"

    def leading_to(self, result: Any, entries: Iterable[Entry]) -> Self:
        return replace(self, entries=tuple(entries), fingerprint=fingerprint(result))

    def __deepcopy__(self, memo: object) -> Self:
        return self  # napari copies metadata with a layer, and the original may be huge


def fingerprint(data: Any) -> object:
    """Changes when an array does. napari has no event for an edit in place."""
    if not isinstance(data, np.ndarray):
        return data.shape, getattr(data, "name", None)
    steps = tuple(slice(None, None, n // FINGERPRINT_SIDE + 1) for n in data.shape)
    return data.shape, data[steps].tobytes()
