"""What steps report of each plane, as a sentence and as a table."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...filtering.analysis.measure import Wave
from ...filtering.destriping.finding import FoundStripes
from ...filtering.healing import Peak
from ..image import ImageFile
from ..tables import write_csv
from .report import Outcome

Row = dict[str, float | str]
#: The name of a plane, and what a step reported of it.
Finding = tuple[str, Any]

#: A sentence describes this many patterns at most.
_DESCRIBED = 3


@dataclass(frozen=True)
class StripeSearch:
    """Destriping reports only the planes that it changes, so the batch counts them all."""

    planes: int


def plane_name(axes: str, index: Sequence[int]) -> str:
    """Such as "Z=3 C=0". Places count from 0, as in napari."""
    return " ".join(f"{letter}={place}" for letter, place in zip(axes, index, strict=True))


def sentences(findings: Sequence[Finding], image: ImageFile) -> list[str]:
    everything = [finding for _, finding in findings]
    peaks = list(filter(_is_peaks, everything))
    searched = sum(each.planes for each in everything if isinstance(each, StripeSearch))
    angles = [each.angle for each in everything if isinstance(each, FoundStripes)]
    settings = [each for each in everything if isinstance(each, dict) and each]
    others = dict.fromkeys(
        str(each)
        for each in everything
        if not (_is_peaks(each) or isinstance(each, StripeSearch | FoundStripes | dict))
    )
    return [
        *([_removed_peaks(peaks, image)] if peaks else []),
        *([_removed_stripes(angles, searched)] if searched else []),
        *([_automatic(settings)] if settings else []),
        *list(others)[:_DESCRIBED],
    ]


def rows(findings: Sequence[Finding], image: ImageFile) -> list[Row]:
    table: list[Row] = []
    for plane, finding in findings:
        if _is_peaks(finding):
            entries = [_peak_row(peak, image) for peak in finding] or [{"found": "nothing"}]
        elif isinstance(finding, FoundStripes):
            entries = [{"found": "Stripes", "angle in degrees": float(finding.angle)}]
        elif isinstance(finding, dict):
            entries = [{"found": "Automatic settings", **finding}] if finding else []
        else:
            entries = [] if isinstance(finding, StripeSearch) else [{"found": str(finding)}]
        table += [{"plane": plane, **entry} for entry in entries]
    return table if table or not findings else [{"plane": "", "found": "nothing"}]


def write_table(path: Path, outcomes: Iterable[Outcome]) -> None:
    """A row for each finding. A file that was skipped keeps its rows from the earlier table."""
    earlier: dict[str, list[Any]] = {}
    if path.is_file():
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            for row in csv.DictReader(file, restval=""):
                earlier.setdefault(row.get("result", ""), []).append(row)
    table: list[Mapping[str, float | str]] = []
    for outcome in outcomes:
        names = {"file": str(outcome.source), "result": str(outcome.target or "")}
        kept = earlier.get(names["result"]) if outcome.status == "skipped" else None
        unknown = {"plane": "", "found": "" if outcome.status == "written" else outcome.status}
        table += kept or [{**names, **row} for row in outcome.findings or [unknown]]
    header = list(dict.fromkeys(name for row in table for name in row if name))
    write_csv(path, header, ([row.get(name, "") for name in header] for row in table))


def _is_peaks(finding: Any) -> bool:
    return isinstance(finding, list | tuple) and all(isinstance(each, Peak) for each in finding)


def _automatic(planes: Sequence[Mapping[str, float]]) -> str:
    """The range of each setting that a step took from the image."""
    parts = []
    for name in dict.fromkeys(name for plane in planes for name in plane):
        values = [plane[name] for plane in planes if name in plane]
        ends = dict.fromkeys(f"{end:.3g}" for end in (min(values), max(values)))
        parts.append(f"{name} {' to '.join(ends)}")
    return f"Auto chose {', '.join(parts)}."


def _period(peak: Peak, down: float = 1, across: float = 1) -> float:
    return Wave.at(peak.frequency, (down, across)).period


def _peak_row(peak: Peak, image: ImageFile) -> Row:
    row: Row = {
        "found": peak.kind,
        "amplitude": float(peak.amplitude),
        "cycles per pixel down": float(peak.frequency[0]),
        "cycles per pixel across": float(peak.frequency[1]),
        "period in pixels": _period(peak),
    }
    if image.unit is not None:
        row |= {"period": _period(peak, image.sizes["Y"], image.sizes["X"]), "unit": image.unit}
    return row


def _removed_peaks(planes: Sequence[Sequence[Peak]], image: ImageFile) -> str:
    peaks = sorted((peak for plane in planes for peak in plane), key=lambda p: -p.amplitude)
    if not peaks:
        return "No periodic noise was found, so nothing was removed."
    count = f"{len(peaks)} pattern{'s' * (len(peaks) > 1)}"
    if len(planes) > 1:
        count += f" from {sum(map(bool, planes))} of {len(planes)} planes"
    shown = peaks[: 1 if len(planes) > 1 else _DESCRIBED]
    lead = ". The strongest" if len(shown) < len(peaks) else ""
    return f"Removed {count}{lead}: {'; '.join(_described(peak, image) for peak in shown)}."


def _described(peak: Peak, image: ImageFile) -> str:
    period = f"{_period(peak):.3g} px"
    if image.unit is not None:
        period += f" ({_period(peak, image.sizes['Y'], image.sizes['X']):.3g} {image.unit})"
    return f"{peak.kind.lower()} with a period of {period} and an amplitude of {peak.amplitude:.3g}"


def _removed_stripes(angles: Sequence[float], searched: int) -> str:
    if not angles:
        return "No stripes were found, so nothing was removed."
    distinct = sorted({round(float(angle), 1) for angle in angles})
    if len(distinct) > _DESCRIBED:
        at = f"{distinct[0]:g}° to {distinct[-1]:g}°"
    else:
        at = " and ".join(f"{angle:g}°" for angle in distinct)
    planes = f" from {len(angles)} of {searched} planes" if searched > 1 else ""
    return f"Removed stripes at {at}{planes}."
