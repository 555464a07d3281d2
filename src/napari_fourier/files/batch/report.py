"""What happened: to an image while it was filtered, to each file, and to a batch as a whole."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...filtering.engine.layout import clipping_message
from ...filtering.findings import Finding, summary
from ..image import ImageFile

Row = Mapping[str, float | str]
#: A finding, or a count of values and the type that they were clipped to. With no type, they were
#: moved off the no-data value.
Entry = Finding | tuple[int, str | None]
#: Of the files that share a note, or a reason to be left out, this many are named.
_NOTED, _LEFT_OUT = 3, 30


@dataclass(frozen=True)
class Tally:
    """Hears from whichever thread or worker filters an image, so its functions must travel."""

    put: Callable[[Entry], None]
    entries: Callable[[], list[Entry]] = list

    def clipped(self, count: int, dtype: np.dtype[Any]) -> None:
        self.put((count, dtype.name))

    def moved(self, count: int) -> None:
        self.put((count, None))

    def account(self, result: ImageFile) -> tuple[list[str], list[Finding]]:
        """All that the user should know of a result, and its findings. Write a lazy one first."""
        counts, found = Counter[str | None](), {}
        for entry in self.entries():
            if isinstance(entry, Finding):  # once each, though a lost worker's planes are run twice
                found[entry.plane, repr(entry)] = entry
            else:
                counts[entry[1]] += entry[0]
        by_plane = sorted(found.values(), key=lambda each: [place or 0 for place in each.plane])
        findings = [each.calibrated(result.plane_spacing, result.unit) for each in by_plane]
        notes = [*summary(findings), *result.notes]
        notes += [clipping_message(n, np.dtype(name)) for name, n in counts.items() if name]
        if moved := counts[None]:
            notes.append(f"{moved} values came out as the no-data value, and were moved by 1.")
        return notes, findings


@dataclass(frozen=True)
class Outcome:
    source: Path
    target: Path | None
    status: Literal["written", "skipped", "failed", "checked"]
    #: Why it failed, or what the user should know of the result.
    messages: tuple[str, ...] = ()
    #: What the steps found in the image, as the rows of a table.
    findings: tuple[Row, ...] = ()


@dataclass(frozen=True)
class Report:
    outcomes: tuple[Outcome, ...]
    #: What was found among the inputs and not filtered, each with the reason.
    left_out: Mapping[Path, str] = field(default_factory=dict)
    #: What the user should know of the batch as a whole.
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return all(outcome.status != "failed" for outcome in self.outcomes)

    @property
    def summary(self) -> str:
        """The remarks, then the counts. It is plain text."""
        counts = Counter(outcome.status for outcome in self.outcomes)
        totals = ", ".join(f"{counts[word]} {word}" for word in ("written", "skipped", "failed"))
        return "\n".join([*self.remarks, f"{totals}."])

    @property
    def remarks(self) -> list[str]:
        notes, left_out, failures = (defaultdict[str, list[Path]](list) for _ in range(3))
        for outcome in self.outcomes:
            for message in outcome.messages:
                (failures if outcome.status == "failed" else notes)[message].append(outcome.source)
        for path, message in self.left_out.items():
            left_out[message].append(path)
        return [
            *(f"Note: {note}" for note in self.notes),
            *(f"Note: {_named(paths, _NOTED)}: {text}" for text, paths in notes.items()),
            *(f"Left out: {_named(paths, _LEFT_OUT)}: {text}" for text, paths in left_out.items()),
            *(f"Failed: {_named(paths)}: {text}" for text, paths in failures.items()),
        ]


def _named(paths: Sequence[Path], most: int | None = None) -> str:
    names = list(map(str, dict.fromkeys(paths)))
    if most is None or len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"
