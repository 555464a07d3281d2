"""The CSV of what a batch found. No finding of this run or an earlier one may be lost."""

import csv
import itertools
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath

from ...filtering.findings import Finding
from ..recipes import reason
from ..tables import write_csv
from .report import Outcome, Row


def row_of(finding: Finding, axes: str) -> Row:
    """The plane is such as "Z=3 C=0". Places count from 0, as in napari."""
    places = zip(axes, finding.plane, strict=False)
    down, across = finding.frequency or (None, None)
    periodic = math.isfinite(finding.period())
    cells = {
        "plane": " ".join(f"{letter}={place}" for letter, place in places if place is not None),
        "found": "nothing" if finding.outcome == "nothing" else finding.kind,
        "outcome": finding.outcome,
        "sure": "yes" if finding.sure else "no",
        "amplitude": finding.amplitude,
        "cycles per pixel down": down,
        "cycles per pixel across": across,
        "period in pixels": finding.period() if periodic else None,
        "period": finding.period(finding.spacing) if periodic and finding.spacing else None,
        "unit": finding.unit if periodic else None,
        "angle in degrees": finding.angle,
        "size in pixels": finding.size,
        **finding.settings,
        "in words": str(finding),
    }
    return {name: value for name, value in cells.items() if value is not None}


def open_table(path: Path, folder: Path, overwrite: bool, resume: bool | None = None) -> list[Row]:
    """The rows to keep. It comes before the work, so that a mistake or a lock costs no findings.

    `folder` is that of the results. `resume` is None for a command that has no such option.
    """
    if path.suffix.lower() != ".csv":
        raise ValueError(f"The table {path} must end in .csv.")
    if path.exists() and not (overwrite or resume):
        cures = "overwrite" if resume is None else "overwrite or resume"
        raise ValueError(f"{path} exists. Choose {cures}, or another name.")
    if not os.access(path.parent, os.W_OK) and path.parent.resolve() != folder.resolve():
        raise ValueError(f"Cannot write {path}, since {path.parent} is no folder to write in.")
    try:
        with path.open("r+", encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file if resume else [], restval="")
            return [row for row in rows if row["result"]]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise ValueError(f"Cannot write {path}. {reason(error)} Is it open elsewhere?") from error
    except (UnicodeError, KeyError, csv.Error):
        raise ValueError(
            f"{path} is no longer UTF-8 with commas and a column called result, so its rows "
            "would be lost. Choose another name for the table."
        ) from None


def write_table(
    path: Path, outcomes: Sequence[Outcome], earlier: Sequence[Row], folder: Path
) -> list[str]:
    """A result that was not written again keeps its earlier rows. Gives what the user must know."""
    targets = {x.target.relative_to(folder).parts: x.target for x in outcomes if x.target}
    kept: dict[Path, list[Row]] = {}
    for row in earlier:
        kept.setdefault(_result(str(row["result"]), targets), []).append(row)
    table: list[Row] = []
    for outcome in outcomes:
        names = {"file": str(outcome.source), "result": str(outcome.target or "")}
        before = kept.pop(outcome.target.resolve(), []) if outcome.target else []
        unknown = {"plane": "", "found": "" if outcome.status == "written" else outcome.status}
        rows = before if outcome.status == "skipped" else outcome.findings
        table += [{**names, **row, **names} for row in rows or [unknown]]
    table += itertools.chain.from_iterable(kept.values())
    header = list(dict.fromkeys(name for row in table for name in row if name))
    cells = [[row.get(name, "") for name in header] for row in table]
    try:
        write_csv(path, header, cells)
    except ValueError as error:  # it has been opened meanwhile
        others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        write_csv(other := next(each for each in others if not each.exists()), header, cells)
        return [f"{error} The table is in {other} instead."]
    return []


def _result(spelt: str, targets: Mapping[tuple[str, ...], Path]) -> Path:
    """The file that a row means. Its folder may have moved, or been named from another place."""
    parts = PureWindowsPath(spelt.removeprefix("'")).parts  # it takes either kind of slash
    endings = (targets[parts[n:]] for n in range(len(parts)) if parts[n:] in targets)
    return (Path(spelt) if os.path.lexists(spelt) else next(endings, Path(spelt))).resolve()
