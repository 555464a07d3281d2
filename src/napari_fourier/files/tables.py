"""Measurements as CSV."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from .atomic import replacing
from .recipes import reason


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[float | str]]) -> None:
    """Whole or not at all. The byte-order mark lets Excel read "µm" in the header."""
    try:
        with (
            replacing(path) as draft,
            draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
        ):
            writer = csv.writer(file)
            writer.writerow(header)
            writer.writerows(map(_cell, row) for row in rows)
    except OSError as error:
        raise ValueError(f"Cannot write {path}. {reason(error)}") from error


def _cell(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.8g}"
