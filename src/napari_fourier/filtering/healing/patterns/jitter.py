"""Hum in a raster scan: a ripple of one frequency along each line, which starts at its own phase.

The spectrum shows a line from edge to edge, or a streak if the hum lasts for a run of lines. It is
fitted to the steps between neighbours, which hold all of a ripple and little of the picture. `axis`
is the axis that the lines run along.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..peaks import BURST, JITTER, Pattern, Peak, traced
from ..ripples.fitting import DAMPING
from ..ripples.model import carriers, real_product
from ..spectra import bins
from ..spectra.background import FEW_CYCLES, TINY, block_means
from ..spectra.standard import THINNEST_VEIL, StandardPlane, quietness

#: Hum lasts this many lines, and each holds this many cycles. With fewer it is stripes.
FEWEST_LINES, FEWEST_CYCLES = 13, 4
#: A first look takes about this many bins, or lines.
SAMPLES = 128
#: A line of the spectrum is tried if its median logarithm of power rises this far over that of
#: the lines this many bins aside.
LINE_RISE, ASIDE = 0.6, 4
#: Lines are cut into this many parts, to see whether the ripple runs the whole way along them.
PARTS = 4
#: It is worth a fit if those parts agree this well, and no one plane wave has this share of it.
AGREEMENT, STEADY_SHARE = 0.42, 0.85
#: The cycles are sought within each of these distances of the last estimate.
SEARCHES = (1, 1 / 4, 1 / 16, 1 / 64)
#: Lines count where the ripple has this share of its strength in the strongest of them.
PRESENT = 0.4
#: Its strength strays by no more than these shares: between parts, and from line to line.
UNEVENNESS, FLICKER = 0.3, 0.2
#: If its lines are alike, their parts are out of step by no more than this.
STRAYING = 0.03
#: Within three lines of its end, a burst loses this share of its strength, and the picture jumps
#: by less than this. Bursts have no more ends than the last. Rows of objects do.
SWITCH, JUMP, MOST_ENDS = 0.6, 0.5, 4
#: Its harmonics are weaker than this share. Bars and cells have edges.
OVERTONES = 0.12


def find(plane: StandardPlane) -> Iterator[Pattern]:
    """Hum on each high line of the spectrum, and a burst on its highest summit."""
    if min(plane.shape) < 2 * FEWEST_LINES:
        return
    summits = plane.periodogram.highest
    summits = summits[plane.periodogram.cycles(summits) >= FEW_CYCLES][:1]
    highest = abs(bins.signed(summits, plane.shape)).round()
    for axis in (1, 0):
        lines = _high_lines(plane, axis)
        for start in dict.fromkeys([*lines, *highest[:, axis]]):
            burst = start not in lines
            if start >= FEWEST_CYCLES and (cycles := _promising(plane, axis, start, burst)):
                yield from _fit(plane, axis, cycles, burst)


def _high_lines(plane: StandardPlane, axis: int) -> list[int]:
    """The two lines of the spectrum that are highest all along, if they rise far enough."""
    count = plane.shape[1 - axis]
    along = np.arange(plane.shape[axis] // 2 + 1)
    places = np.ix_(along, np.arange(0, count, max(1, count // SAMPLES)))
    heights = bins.read(plane.periodogram.height, plane.shape[1], places[axis], places[1 - axis])
    level = np.pad(np.log(np.sort(heights)[:, heights.shape[1] // 2] + TINY), ASIDE, "reflect")
    top = level == ndimage.maximum_filter1d(level, 2 * ASIDE + 1)
    rise = level[ASIDE:-ASIDE] - np.maximum(level[: -2 * ASIDE], level[2 * ASIDE :])
    rise *= top[ASIDE:-ASIDE]
    rise[:FEWEST_CYCLES] = 0
    return [int(cycles) for cycles in np.argsort(-rise)[:2] if rise[cycles] > LINE_RISE]


def _promising(plane: StandardPlane, axis: int, start: float, burst: bool) -> float | None:
    """The cycles of a ripple near `start`, if it runs along whole lines and is no plain wave."""
    stride = max(1, plane.shape[1 - axis] // SAMPLES)
    lines, live = (np.moveaxis(each, axis, 1)[::stride] for each in (plane.pixels, plane.live))
    steps, lit = np.diff(lines) * live[:, 1:], live.any(axis=1)
    cycles = _best_cycles(steps, start, SEARCHES[0])
    by_part = _by_part(steps, cycles)
    whole = by_part.sum(axis=1)
    across = abs(fft.fft(whole, 8 * len(whole))) ** 2
    if across.max() >= STEADY_SHARE * np.count_nonzero(lit) * across.mean():
        return None
    weakest, strongest = np.quantile(ndimage.median_filter(abs(whole[lit]), PARTS + 1), (0.1, 0.95))
    if burst and weakest > PRESENT * strongest:
        return None
    agreement = np.sum(abs(whole) ** 2) / (PARTS * np.sum(abs(by_part) ** 2) + TINY)
    return cycles if agreement > AGREEMENT else None


def _fit(plane: StandardPlane, axis: int, cycles: float, burst: bool) -> list[Pattern]:
    """A mere summit is left to the other models, unless it is clearly a `burst`."""
    found = _pattern(plane, axis, cycles, multiplies=False)
    if found is None or (burst and (found.peak.kind != BURST or found.peak.doubt > 1)):
        return []
    if not burst and found.peak.doubt > UNEVENNESS:
        # A flickering lamp or laser makes a ripple that is stronger where the picture is brighter.
        multiplied = _pattern(plane, axis, cycles, multiplies=True)
        if multiplied and multiplied.peak.doubt < found.peak.doubt - UNEVENNESS / 2:
            return [multiplied]
    return [found]


def _pattern(plane: StandardPlane, axis: int, cycles: float, *, multiplies: bool) -> Pattern | None:
    pixels = plane.logarithm(plane.pixels) if multiplies else plane.pixels
    live = plane.lit if multiplies else plane.live
    lines, live = (np.ascontiguousarray(np.moveaxis(each, axis, 1)) for each in (pixels, live))
    steps, live = np.diff(lines), live[:, 1:] & live[:, :-1]
    weights = live.astype(np.float32)
    for search in SEARCHES[1:]:
        ripple = _drawn(_amplitudes(steps, weights, cycles), lines.shape[1], cycles)
        weights = quietness(steps - np.diff(ripple), live)
        scaled = weights / np.sqrt(weights.sum(axis=1, keepdims=True) + TINY)
        cycles = _best_cycles(scaled * steps, cycles, search)
    amplitudes = _amplitudes(steps, weights, cycles)
    sizes = abs(amplitudes)
    typical = ndimage.median_filter(sizes, FEWEST_LINES)
    on = typical > PRESENT * np.quantile(typical, 0.95)
    if np.count_nonzero(on) < FEWEST_LINES or not (strength := float(np.median(sizes[on]))):
        return None
    # A line's own strength is far less sure than its phase.
    amplitudes = on * typical * np.exp(1j * np.angle(amplitudes))
    ripple = _drawn(amplitudes, lines.shape[1], cycles)
    # A specimen is alike from one line to the next, and does not keep step along the whole of each.
    alike = abs(np.vdot(amplitudes[1:], amplitudes[:-1])) / np.vdot(amplitudes, amplitudes).real
    by_part = _by_part(weights[on] * steps[on], cycles)
    straying = 1 - np.median(abs(by_part.sum(axis=1)) / (abs(by_part).sum(axis=1) + TINY))
    doubts = [
        alike * straying / STRAYING,
        _unevenness(steps[on], np.diff(ripple[on]), weights[on]) / UNEVENNESS,
        _overtones(lines - ripple, amplitudes, cycles) / OVERTONES,
        np.median(abs(sizes[on] / strength - 1)) / FLICKER,
    ]
    if burst := np.count_nonzero(live.any(axis=1) & ~on) > FEWEST_LINES:
        doubts += _doubts_of_ends((lines - ripple).mean(axis=1) / strength, sizes / strength, on)
    artefact = np.moveaxis(ripple, 1, axis)
    if multiplies:
        artefact = (plane.pixels - plane.black) * (1 - 1 / np.maximum(1 + artefact, THINNEST_VEIL))
        strength *= -plane.black
    line = np.insert(np.arange(len(lines), dtype=float)[:, None], axis, cycles, axis=1)
    row, column = (line[0] / plane.shape).tolist()
    kind, trace = BURST if burst else JITTER, traced(line, plane.shape)
    peak = Peak((row, column), strength * plane.scale, kind=kind, trace=trace, doubt=max(doubts))
    return Pattern(peak, artefact)


def _best_cycles(steps: Array, start: float, search: float, tries: int = 17) -> float:
    """Those of the ripple that has most power in the lines, within `search` of `start`."""
    tried = start + np.linspace(-search, search, tries)
    power = abs(_overlaps(steps, carriers(steps.shape[1] + 1, tried)[1:])) ** 2
    return float(tried[np.argmax(power.sum(axis=0))])


def _amplitudes(steps: Array, weights: Array, cycles: float) -> Array:
    """Weighted least squares for each line. The twin counts near zero frequency and Nyquist."""
    carrier = np.diff(carriers(steps.shape[1] + 1, cycles), axis=0)
    match, twin = _overlaps(weights * steps, carrier), _overlaps(weights, carrier**2)
    own = (1 + DAMPING) * _overlaps(weights, abs(carrier) ** 2).real + TINY
    return np.ravel(2 * (own * match - twin * match.conj()) / (own**2 - abs(twin) ** 2))


def _overlaps(lines: Array, waves: Array) -> Array:
    """Each real line times the conjugate of each column, without making the lines complex."""
    product: Array = lines @ np.ascontiguousarray(waves.conj(), np.complex64).view(np.float32)
    return product.view(np.complex64).astype(complex)


def _drawn(amplitudes: Array, length: int, cycles: float) -> Array:
    return real_product(amplitudes[:, None], carriers(length, cycles))


def _by_part(steps: Array, cycles: float) -> Array:
    """The overlap of a ripple with each part of each line."""
    count = steps.shape[1]
    parts = np.eye(PARTS)[np.arange(count) * PARTS // count]
    return _overlaps(steps, carriers(count + 1, cycles)[1:] * parts)


def _unevenness(steps: Array, ripple: Array, weights: Array) -> float:
    """How far the strength of a fitted ripple strays, in any part of any group of lines."""
    probe = weights * ripple
    found, expected = (block_means(probe * values, (PARTS, PARTS)) for values in (steps, ripple))
    seen = expected > 0
    return float(abs(found[seen] / expected[seen] - 1).max(initial=0))


def _overtones(rest: Array, amplitudes: Array, cycles: float) -> float:
    """The share of the second or third harmonic in the lines, once the ripple is out of them."""
    sizes, phases, orders = abs(amplitudes), np.exp(1j * np.angle(amplitudes)), np.array([2, 3])
    length = rest.shape[1]
    found = 2 * _overlaps(rest - rest.mean(), carriers(length, cycles * orders)) / length
    return float(abs(sizes @ (found / phases[:, None] ** orders)).max() / (sizes @ sizes + TINY))


def _doubts_of_ends(levels: Array, sizes: Array, on: Array) -> list[float]:
    """Hum is switched on and off, and the picture goes on. A row of objects fades, or has a rim."""
    ends = np.flatnonzero(np.diff(on))
    before, after = np.clip([ends - 1, ends + 2], 0, len(on) - 1)
    switch = np.median(abs(sizes[after] - sizes[before]))
    jump = np.min(abs(levels[after] - levels[before]))  # one end can fall on an edge by chance
    return [SWITCH / (switch + TINY), jump / JUMP, len(ends) / MOST_ENDS]
