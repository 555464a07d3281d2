"""Check many files, and write no image."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ...filtering.checking import CHECKED_PLANES, check
from ...filtering.engine.layout import Layout
from ..image import ImageFile
from ..provenance import SourceFile
from .inputs import Inputs, Source, expanded
from .one_image import picture_of
from .report import Outcome, Report, Row
from .table import open_table, row_of, write_table


def screen(
    inputs: Iterable[Source],
    say: Callable[[str], None],
    csv: Source | None = None,
    overwrite: bool = False,
    stack: bool = False,
) -> bool:
    """Say each file's findings as they come, and whether every file could be checked."""
    table = None if csv is None else expanded(csv)
    if table:
        open_table(table, Path(), overwrite)
    found = Inputs(inputs, stack=stack)
    try:
        for source in found.sources:
            try:
                found.done[source] = [_checked(source, say)]
            except Exception as error:  # one bad file stops no other
                found.fail(source, None, error)
    finally:
        notes = write_table(table, found.outcomes, [], Path()) if table and found.outcomes else []
    report = Report(found.outcomes, found.left_out, tuple(notes))
    checked = [outcome.findings for outcome in report.outcomes if outcome.status == "checked"]
    faulty = sum(any(row.get("sure") == "yes" for row in rows) for rows in checked)
    failed = len(report.outcomes) - len(checked)
    counts = f"{len(checked)} checked, {faulty} with a sure finding, {failed} failed."
    say("\n".join([*report.remarks, counts]))
    return report.ok


def _checked(source: SourceFile, say: Callable[[str], None]) -> Outcome:
    images, rows = source.read(), list[Row]()
    for number, image in enumerate(images, start=1):
        own, lines = _look_at(picture_of(image))
        which = f", image {number}" if len(images) > 1 else ""
        say("\n  ".join([f"{source.path}{which}", *lines]))
        rows += [{"image": number, **row} if which else row for row in own]
    return Outcome(source.path, None, "checked", findings=tuple(rows))


def _look_at(image: ImageFile) -> tuple[list[Row], list[str]]:
    """The findings as rows and as lines."""
    axes, channels, spacing = image.plane_axes, image.channel_axis, image.plane_spacing
    data = image.coding.decoded(image.data)
    findings = check(data, spacing=spacing, unit=image.unit, axes=axes, channel_axis=channels)
    rows = [row_of(finding, image.axes) for finding in findings]
    lines = []
    for finding, row in zip(findings, rows, strict=True):
        where = f" Best seen in {row['plane']}." if row["plane"] else ""
        lines.append(f"{'Sure' if finding.sure else 'Unsure'}: {finding}{where}")
    lines = lines or ["Nothing was found."]
    planes = Layout.of(data.shape, axes, False, channels).planes_per_channel
    if planes > CHECKED_PLANES:
        lines.append(f"{CHECKED_PLANES} of its {planes} planes were looked at.")
    return rows or [{"plane": "", "found": "nothing"}], [*lines, *image.notes]
