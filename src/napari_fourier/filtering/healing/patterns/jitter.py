"""Hum in a raster scan: a ripple of one frequency along each line, which starts at its own phase.

The spectrum shows a line from edge to edge, or a streak if the hum lasts for a run of lines. It is
fitted to the steps between neighbours, which hold all of a ripple and little of the picture. `axis`
is the axis that the lines run along.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..peaks import Peak, traced
from ..ripples.model import carriers
from ..ripples.fitting import DAMPING
from ..spectra import bins
from ..spectra.background import FEW_CYCLES, TINY, block_means
from ..spectra.standard import StandardPlane
from .pattern import THINNEST_VEIL, Clue, Pattern, quietness

#: Hum lasts this many lines, and each holds this many cycles. With fewer it is stripes.
FEWEST_LINES, FEWEST_CYCLES = 13, 4
#: A first look takes about this many bins, or lines.
SAMPLES = 128
#: A line of the spectrum is a clue if its median logarithm of power rises this far over that of
#: the lines this many bins aside.
LINE_RISE, ASIDE = 0.6, 4
#: So is the highest summit, if it keeps this share of its power three bins across the lines.
STREAK = 0.002
#: Lines are cut into this many parts, to see whether the ripple runs the whole way along them.
PARTS = 4
#: It is worth a fit if those parts agree this well, and no one plane wave has this share of it.
AGREEMENT, STEADY_SHARE = 0.42, 0.85
#: The number of times that weights, amplitudes and the frequency are fitted in turn.
ROUNDS = 4
#: Lines count where the ripple has this share of its strength in the strongest of them.
PRESENT = 0.4
#: Its strength strays by no more than these shares: between parts, and from line to line.
UNEVENNESS, FLICKER = 0.3, 0.2
#: If its lines are alike, their parts are out of step by no more than this.
STRAYING = 0.03
#: Within three lines of its end, a burst loses this share of its strength, and the picture jumps
#: by less than this.
SWITCH, JUMP = 0.6, 0.5
#: Bursts have no more ends than this. Rows of objects do.
MOST_ENDS = 4
#: Its harmonics are weaker than this share. Bars and cells have edges.
OVERTONES = 0.12


def clues(plane: StandardPlane) -> Iterator[Clue]:
    highest = bins.signed(plane.periodogram.highest, plane.shape).round().astype(int)
    highest = highest[np.linalg.norm(highest, axis=1) >= FEW_CYCLES][:1]
    for axis in (1, 0):
        count, length = plane.shape[1 - axis], plane.shape[axis]
        if min(count, length) < 2 * FEWEST_LINES:
            continue
        lines = _high_lines(plane, axis)
        streaks = [abs(int(top[axis])) for top in highest if _is_streak(plane, top, axis)]
        for cycles in dict.fromkeys(lines + streaks):
            if cycles >= FEWEST_CYCLES:
                fit = partial(_fit, axis=axis, start=cycles, burst=cycles not in lines)
                yield Clue(("jitter", axis, cycles), _line_of_bins(count, cycles, axis), fit)


def _is_streak(plane: StandardPlane, summit: Array, axis: int) -> bool:
    """Whether a summit is drawn out across the lines, further than a steady wave's is."""
    rows, columns = (summit + np.outer((-3, 0, 3), np.eye(2, dtype=int)[1 - axis])).T
    power = bins.read(plane.periodogram.power, plane.shape[1], rows, columns)
    return bool(max(power[0], power[2]) > STREAK * power[1])


def _high_lines(plane: StandardPlane, axis: int) -> list[int]:
    """The two lines of the spectrum that are highest all along, if they rise far enough."""
    height = plane.periodogram.height
    lines = height.T if axis == 1 else height
    sample = np.log(lines[:, :: max(1, lines.shape[1] // SAMPLES)] + TINY)
    if axis == 0:  # the rest of each row is stored as its twin's
        sample = np.hstack([sample, np.roll(sample[::-1], 1, axis=0)])[: len(sample) // 2 + 1]
    level = np.pad(np.sort(sample)[:, sample.shape[1] // 2], ASIDE, "reflect")
    top = level == ndimage.maximum_filter1d(level, 2 * ASIDE + 1)
    rise = level[ASIDE:-ASIDE] - np.maximum(level[: -2 * ASIDE], level[2 * ASIDE :])
    rise *= top[ASIDE:-ASIDE]
    rise[:FEWEST_CYCLES] = 0
    return [int(cycles) for cycles in np.argsort(-rise)[:2] if rise[cycles] > LINE_RISE]


def _line_of_bins(count: int, cycles: float, axis: int) -> Array:
    points = np.column_stack([np.arange(count), np.full(count, cycles)])
    return points if axis == 1 else points[:, ::-1]


def _as_lines(values: Array, axis: int) -> Array:
    """A plane with its lines as rows. Doing it again undoes it."""
    return values if axis == 1 else np.ascontiguousarray(values.T)


def _fit(plane: StandardPlane, axis: int, start: int, *, burst: bool) -> Pattern | None:
    """A mere summit is left to the other models, unless it is clearly a `burst`."""
    if (cycles := _promising(plane, axis, start, burst)) is None:
        return None
    found = _pattern(plane, axis, cycles, multiplies=False)
    if burst:
        return found if found and found.peak.kind == "Burst" and found.peak.doubt <= 1 else None
    if found is None or found.peak.doubt <= UNEVENNESS:
        return found
    # A flickering lamp or laser makes a ripple that is stronger where the picture is brighter.
    multiplied = _pattern(plane, axis, cycles, multiplies=True)
    better = multiplied and multiplied.peak.doubt < found.peak.doubt - UNEVENNESS / 2
    return multiplied if better else found


def _promising(plane: StandardPlane, axis: int, start: int, burst: bool) -> float | None:
    """The cycles of a ripple near `start`, if it runs along whole lines and is no plain wave."""
    stride = max(1, plane.shape[1 - axis] // SAMPLES)
    lines, live = (np.moveaxis(each, axis, 1)[::stride] for each in (plane.pixels, plane.live))
    steps, lit = np.diff(lines) * live[:, 1:], live.any(axis=1)
    tried = start + np.linspace(-1, 1, 17)
    waves = carriers(lines.shape[1], tried)[1:]
    best = np.argmax(np.sum(abs(_overlaps(steps, waves)) ** 2, axis=0))
    by_part = _overlaps(steps, _in_parts(waves[:, best]))
    whole = by_part.sum(axis=1)
    across = abs(fft.fft(whole, 8 * len(whole))) ** 2
    if across.max() >= STEADY_SHARE * np.count_nonzero(lit) * across.mean():
        return None
    weakest, strongest = np.quantile(ndimage.median_filter(abs(whole[lit]), PARTS + 1), (0.1, 0.95))
    if burst and weakest > PRESENT * strongest:
        return None
    agreement = np.sum(abs(whole) ** 2) / (PARTS * np.sum(abs(by_part) ** 2) + TINY)
    return float(tried[best]) if agreement > AGREEMENT else None


def _pattern(plane: StandardPlane, axis: int, cycles: float, *, multiplies: bool) -> Pattern | None:
    lines, live = _as_lines(plane.pixels, axis), _as_lines(plane.live, axis)
    if multiplies:
        lines, live = plane.logarithm(lines), _as_lines(plane.lit, axis)
    steps = np.diff(lines)
    cycles, amplitudes, weights = _fit_lines(steps, live[:, 1:] & live[:, :-1], cycles)
    sizes = abs(amplitudes)
    typical = ndimage.median_filter(sizes, FEWEST_LINES)
    on = typical > PRESENT * np.quantile(typical, 0.95)
    if np.count_nonzero(on) < FEWEST_LINES or not (strength := float(np.median(sizes[on]))):
        return None
    # A line's own strength is far less sure than its phase.
    amplitudes = on * typical * np.exp(1j * np.angle(amplitudes))
    carrier = _carrier(lines.shape[1], cycles)
    ripple = _drawn(amplitudes, carrier)
    # A specimen is alike from one line to the next, and does not keep step along the whole of each.
    alike = abs(np.vdot(amplitudes[1:], amplitudes[:-1])) / np.vdot(amplitudes, amplitudes).real
    doubt = max(
        alike * _straying(steps[on], weights[on], np.diff(carrier)) / STRAYING,
        _unevenness(steps[on], np.diff(ripple[on]), weights[on]) / UNEVENNESS,
        _overtones(lines - ripple, amplitudes, carrier) / OVERTONES,
        float(np.median(abs(sizes[on] / strength - 1))) / FLICKER,
    )
    if burst := np.count_nonzero(live.any(axis=1) & ~on) > FEWEST_LINES:
        doubt = max(doubt, _ends_doubt((lines - ripple).mean(axis=1), sizes, on, strength))
    artefact = _as_lines(ripple, axis)
    if multiplies:
        artefact = (plane.pixels - plane.black) * (1 - 1 / np.maximum(1 + artefact, THINNEST_VEIL))
        strength *= -plane.black
    line = _line_of_bins(len(lines), cycles, axis)
    row, column = (line[0] / plane.shape).tolist()
    peak = Peak(
        (row, column),
        strength * plane.scale,
        kind="Burst" if burst else "Line jitter",
        trace=traced(line, plane.shape),
        doubt=doubt,
    )
    return Pattern(peak, artefact)


def _fit_lines(steps: Array, live: Array, cycles: float) -> tuple[float, Array, Array]:
    """The cycles, each line's amplitude, and the weights: Gauss–Newton steps on the frequency."""
    length, weights = steps.shape[1] + 1, live.astype(np.float32)
    places = np.linspace(-np.pi, np.pi, length - 1, dtype=np.float32)
    for _ in range(ROUNDS):
        carrier = np.diff(_carrier(length, cycles))
        amplitudes = _amplitudes(steps, weights, carrier)
        rest, turned = steps - _drawn(amplitudes, carrier), _drawn(1j * amplitudes, carrier)
        weights = quietness(rest, live)
        # What a line's own phase can take up says nothing of the frequency.
        energy = weights * turned * turned
        slope = turned * (places - (energy @ places / (energy.sum(axis=1) + TINY))[:, None])
        cycles += float(np.vdot(weights * slope, rest) / (np.vdot(weights * slope, slope) + TINY))
    return cycles, _amplitudes(steps, weights, np.diff(_carrier(length, cycles))), weights


def _amplitudes(steps: Array, weights: Array, carrier: Array) -> Array:
    """Weighted least squares for each line. The twin counts near zero frequency and Nyquist."""
    match = _overlaps(weights * steps, carrier[:, None])[:, 0]
    twin = _overlaps(weights, carrier[:, None] ** 2)[:, 0]
    own = (1 + DAMPING) * (weights @ (abs(carrier) ** 2).astype(np.float32)).astype(float) + TINY
    amplitudes: Array = 2 * (own * match - twin * match.conj()) / (own**2 - abs(twin) ** 2)
    return amplitudes


def _carrier(length: int, cycles: float) -> Array:
    return carriers(length, np.array([cycles]))[:, 0]


def _overlaps(lines: Array, waves: Array) -> Array:
    """Each real line times the conjugate of each column, without making the lines complex."""
    product: Array = lines @ np.ascontiguousarray(waves.conj(), np.complex64).view(np.float32)
    return product.view(np.complex64).astype(complex)


def _drawn(amplitudes: Array, carrier: Array) -> Array:
    """The real part of each line's amplitude times the carrier."""
    down = np.column_stack([amplitudes.real, -amplitudes.imag]).astype(np.float32)
    lines: Array = down @ np.stack([carrier.real, carrier.imag]).astype(np.float32)
    return lines


def _unevenness(steps: Array, ripple: Array, weights: Array) -> float:
    """How far the strength of a fitted ripple strays, in any part of any group of lines."""
    probe = weights * ripple
    found, expected = (block_means(probe * values, (PARTS, PARTS)) for values in (steps, ripple))
    seen = expected > 0
    return float(abs(found[seen] / expected[seen] - 1).max(initial=0))


def _ends_doubt(levels: Array, sizes: Array, on: Array, strength: float) -> float:
    """Hum is switched on and off, and the picture goes on. A row of objects fades, or has a rim."""
    ends = np.flatnonzero(np.diff(on))
    before, after = np.clip([ends - 1, ends + 2], 0, len(on) - 1)
    switch = np.median(abs(sizes[after] - sizes[before])) / strength
    # One end can fall on an edge of the picture by chance.
    jump = np.min(abs(levels[after] - levels[before])) / strength
    return float(max(SWITCH / (switch + TINY), jump / JUMP, len(ends) / MOST_ENDS))


def _straying(steps: Array, weights: Array, carrier: Array) -> float:
    """How far the parts of a typical line are out of step: 0 if not at all, and 1 at most."""
    by_part = _overlaps(weights * steps, _in_parts(carrier))
    return float(1 - np.median(abs(by_part.sum(axis=1)) / (abs(by_part).sum(axis=1) + TINY)))


def _in_parts(carrier: Array) -> Array:
    """A column for each part of a line, which holds the carrier there and 0 elsewhere."""
    part = np.arange(len(carrier)) * PARTS // len(carrier)
    columns: Array = carrier[:, None] * (part[:, None] == np.arange(PARTS))
    return columns


def _overtones(rest: Array, amplitudes: Array, carrier: Array) -> float:
    """The share of the second or third harmonic in the lines, once the ripple is out of them."""
    sizes, phases, orders = abs(amplitudes), np.exp(1j * np.angle(amplitudes)), np.array([2, 3])
    found = 2 * _overlaps(rest - rest.mean(), carrier[:, None] ** orders) / len(carrier)
    return float(abs(sizes @ (found / phases[:, None] ** orders)).max() / (sizes @ sizes + TINY))
