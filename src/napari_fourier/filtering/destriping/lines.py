"""Single rows or columns that are dead, offset, or respond to light in their own way.

A column's values, once sorted, are much like its neighbours' whatever the picture shows. So a
faulty one stands out when columns are sorted, and the difference says how to correct it.
"""

import numpy as np

from ..findings import Finding
from ..parameters import Array
from ..threads import side_by_side
from .local import TINY, binned, median_across, ramp, runs
from .scaled import AXES, Scaled

LINES = "Faulty lines"
#: The most adjacent columns that count as one line.
WIDEST = 4
#: Columns are compared at this many levels, from at most about this many of their pixels.
LEVELS, SAMPLE = 8, 512
#: How many times more than the columns round it a faulty one strays, from doubtful to sure.
STRAYS, AROUND = (4.5, 6.0), 41
#: It must also stray this many times more in each of so many parts of its length.
STRAYS_IN_PARTS, PARTS = 2.5, 4
#: The columns beside it differ from each other by less than this share of how far it strays, and
#: on one side by less than that.
EVEN_GROUND, FLANK = 0.5, 0.3
#: How many times more than usual the steps to a jolted column vary, from doubtful to sure.
JOLT = (3.0, 4.0)
#: It is judged by about this many of its pixels.
JOLT_SAMPLE = 128
#: The shortest column that can be judged.
SHORTEST = LEVELS * PARTS
#: So many lines each way are a grid, which belongs to the picture.
GRID = 3
#: A column is beyond correcting if it then still misses by this much more than its neighbours
#: differ from each other, or if it varies by less than this share of what they do.
HOPELESS, DEAD = 1.5, 0.05
#: It holds only noise if it correlates with them this much less than they do with each other.
UNRELATED = 0.5

#: Adjacent faulty columns with a sound one on each side, and how certain that is.
Line = tuple[slice, float]


def mend_lines(scaled: Scaled, given: float | None, last_resort: bool) -> list[Finding]:
    """Correct faulty rows and columns in place. The amplitude is the RMS of the largest change.

    Those that hold no picture are filled from their neighbours. A line that no correction fits
    may be a streak that fades. It is filled only as a last resort.
    """
    found = side_by_side(lambda angle: _faulty_lines(scaled, angle), AXES)
    if min(map(len, found)) >= GRID:
        return []
    findings = []
    for angle, lines in zip(AXES, found, strict=True):
        if lines and given in (None, angle):
            image = scaled.along(angle)[0].T
            change = max(_mend(image, *line, last_resort) for line in lines)
            findings.append(Finding(LINES, "removed", angle=angle, amplitude=change))
    return findings


def _mend(image: Array, columns: slice, certainty: float, last_resort: bool) -> float:
    left, *faulty, right = image[:, columns.start - 1 : columns.stop + 1].T
    largest = 0.0
    for number, own in enumerate(faulty, 1):
        position = number / (len(faulty) + 1)
        change = certainty * (_mended(own, left, right, position, last_resort) - own)
        own += change
        largest = max(largest, float(np.sqrt(np.mean(change**2))))
    return largest


def _mended(own: Array, left: Array, right: Array, position: float, last_resort: bool) -> Array:
    between = left + position * (right - left)
    levels, on_left, on_right = _levels(np.column_stack([own, left, right]), 2 * LEVELS).T
    wanted = on_left + position * (on_right - on_left)
    if np.ptp(levels) < DEAD * np.ptp(wanted) or _holds_only_noise(own, left, right):
        return np.asarray(between)
    corrected = own + np.interp(own, levels, wanted - levels)
    if np.abs(corrected - between).mean() <= HOPELESS * np.abs(right - left).mean():
        return np.asarray(corrected)
    return np.asarray(between if last_resort else own)


def _holds_only_noise(own: Array, left: Array, right: Array) -> bool:
    covariance = np.cov([own, left, right])
    spread = np.sqrt(covariance.diagonal()) + TINY
    correlation = covariance / np.outer(spread, spread)
    return bool(correlation[0, 1:].max() < correlation[1, 2] - UNRELATED)


def _faulty_lines(scaled: Scaled, angle: float) -> list[Line]:
    image, valid = (view.T for view in scaled.along(angle))
    if len(image) < SHORTEST or image.shape[1] <= 2 * WIDEST:
        return []
    every = max(len(image) // SAMPLE, 1)
    sample = np.ascontiguousarray(image[::every])
    known = valid[::every].mean(axis=0) > 0.5
    jolted = [] if angle else _jolted_columns(sample, known)  # probes scan along rows
    for columns, _ in jolted:
        known[columns.start - 1 : columns.stop + 1] = False
    return jolted + _straying_columns(sample, known)


def _jolted_columns(sample: Array, known: Array) -> list[Line]:
    """Those that swing to and fro between neighbours which agree with each other."""
    sample = sample[:: max(len(sample) // JOLT_SAMPLE, 1)]
    parts = sample[: len(sample) // PARTS * PARTS].reshape(PARTS, -1, sample.shape[1])
    swings = _spread(np.diff(parts))
    usual = np.maximum(median_across(swings, AROUND), np.percentile(swings, 75) / 2)
    ratio = np.min(swings / (usual + TINY), axis=0) * usual.all(axis=0) * known[1:] * known[:-1]
    lines = []
    for steps in runs(ratio > JOLT[0]):
        thickness, swing = steps.stop - steps.start - 1, swings[:, steps].mean(axis=0).max()
        beside = _spread(parts[..., steps.stop] - parts[..., steps.start]).mean()
        if 1 <= thickness <= WIDEST and beside < EVEN_GROUND * swing:
            lines.append((slice(steps.start + 1, steps.stop), ramp(ratio[steps].max(), JOLT)))
    return lines


def _spread(values: Array) -> Array:
    """The median distance from their median of the values in each part of each column."""
    return np.asarray(np.median(np.abs(values - np.median(values, 1, keepdims=True)), axis=1))


def _straying_columns(sample: Array, known: Array) -> list[Line]:
    levels = _levels(sample, LEVELS)
    strays, ratio = _straying(levels)
    suspect = (ratio > STRAYS[0]) & known
    if not suspect.any():
        return []
    for part in np.array_split(sample, PARTS):
        suspect &= _straying(_levels(part, LEVELS))[1] > STRAYS_IN_PARTS
    alone = (run for run in runs(suspect) if _stands_alone(run, levels, strays[run].max()))
    return [(run, ramp(ratio[run].max(), STRAYS)) for run in alone]


def _stands_alone(run: slice, levels: Array, stray: float) -> bool:
    """Whether the picture carries on past these columns as if they were not there."""
    if run.start == 0 or run.stop == levels.shape[1] or run.stop - run.start > WIDEST:
        return False
    beside = np.r_[run.start - 3 : run.start, run.stop : run.stop + 3]
    ground = levels.take(beside, axis=1, mode="clip")
    # A border has unlike sides, and a mosaic has more such lines next to it.
    steps = np.abs(np.diff(ground)).mean(axis=0)
    # A real line has a soft flank on each side, and a drawn one has a blank ground.
    flank = np.abs(ground[:, [2, 3]] - ground[:, [0, 5]]).mean(axis=0).min()
    even = steps.max() < EVEN_GROUND * stray and flank < FLANK * stray
    return bool(even and np.ptp(ground, axis=0).all())


def _levels(columns: Array, count: int) -> Array:
    """For each column, the mean of its darkest share, of the next, and so on."""
    return binned(np.sort(columns, axis=0), len(columns) // count)


def _straying(levels: Array) -> tuple[Array, Array]:
    """How far each column lies from those beside it, and that over what is usual there."""
    strays = np.median(np.abs(levels - median_across(levels, 2 * WIDEST + 1)), axis=0)
    # Over two columns, since in an enlarged image every other step is 0.
    steps = np.abs(np.gradient(levels, axis=1)).mean(axis=0)
    usual = np.maximum(median_across(steps[None], AROUND)[0], np.percentile(steps, 75) / 2)
    return strays, strays / (usual + TINY)
