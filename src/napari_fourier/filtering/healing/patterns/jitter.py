"""Line jitter: a ripple of one frequency along each scan line, which starts at its own phase.

The spectrum shows a line from edge to edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from ...parameters import Array
from ..peaks import Peak, traced
from ..ripples.model import carriers
from ..ripples.steady import DAMPING
from ..spectra.background import TINY
from ..spectra.standard import StandardPlane
from . import scan_lines
from .pattern import MOST_DOUBT, THINNEST_VEIL, Clue, Pattern, left_of, quietness
from .scan_lines import as_lines, drawn, line_of_bins, overlaps

#: A line must hold this many cycles. With fewer the pattern is stripes, which is not ripple.
FEWEST_CYCLES = 2
#: A first look takes about this many bins, or lines.
SAMPLES = 128
#: A line of the spectrum is compared with those this many bins to either side.
ASIDE = 4
#: It is a clue if its mean logarithm of power is higher than theirs by this.
LINE_RISE = 0.6
#: So many of the highest lines are tried along each axis.
MOST_CLUES = 2
#: The number of times that weights, amplitudes and the frequency are fitted in turn.
ROUNDS = 5
#: Errors are gauged by fitting this many cycles to either side, where there is no ripple.
OFF_TUNE = 2
#: Lines count where the ripple typically has this share of its strength at this quantile.
PRESENT, STRONG_QUANTILE = 0.4, 0.95
#: Jitter's amplitude jumps from line to line this many times more, in power, than errors explain.
JUMPINESS = 4
#: Its phase keeps turning the same way with no more correlation than this. A picture's is smooth.
PERSISTENCE = 0.25
#: Its strength typically strays from line to line by no more than this share.
FLICKER = 0.2
#: With more doubt than this, a ripple that multiplies the picture is tried too.
EVEN = 0.3
#: That changes the light by no more than this share. The dots of a dark halftone do.
DEEPEST_FLICKER = 0.3


@dataclass(frozen=True, eq=False)
class LineFit:
    """Each line's ripple is Re[amplitude × carrier]."""

    cycles: float
    amplitudes: Array
    #: One over the variance of each amplitude.
    precision: Array
    #: The weights of the steps to which it was fitted.
    weights: Array


def clues(plane: StandardPlane) -> Iterator[Clue]:
    """The lines of the spectrum that are high all along, for a scan along either axis."""
    for axis in (1, 0):
        count, length = plane.shape[1 - axis], plane.shape[axis]
        if count < scan_lines.FEWEST_LINES or length < scan_lines.SHORTEST_LINE:
            continue
        for cycles in _high_lines(plane, axis):
            line = line_of_bins(np.arange(count), cycles, axis)
            yield Clue(("jitter", axis, cycles), line, partial(_fit, axis=axis, start=cycles))


def _high_lines(plane: StandardPlane, axis: int) -> list[int]:
    height = plane.periodogram.height
    lines = height.T if axis == 1 else height
    sample = lines[:, :: max(1, lines.shape[1] // SAMPLES)]
    sample = np.log(sample + TINY)
    level = sample.mean(axis=1)
    if axis == 0:  # the rest of each row is stored as its twin's
        twins = np.roll(level[::-1], 1)
        level = (level + twins)[: len(level) // 2 + 1] / 2
    padded = np.pad(level, ASIDE, "reflect")
    rise = level - np.maximum(padded[: -2 * ASIDE], padded[2 * ASIDE :])
    rise[level < ndimage.maximum_filter1d(level, 2 * ASIDE + 1)] = 0
    rise[:FEWEST_CYCLES] = 0
    high = [int(cycles) for cycles in np.argsort(-rise)[:MOST_CLUES] if rise[cycles] > LINE_RISE]

    def typical_rise(cycles: int) -> float:
        """A row of peaks raises the mean too, but not the median."""
        outer = cycles + ASIDE if cycles + ASIDE < len(level) else cycles - ASIDE
        sides = (sample[abs(cycles - ASIDE)] + sample[outer]) / 2
        return float(np.median(sample[cycles] - sides))

    return [cycles for cycles in high if typical_rise(cycles) > LINE_RISE]


def _fit(plane: StandardPlane, axis: int, start: int) -> Pattern | None:
    if (cycles := _promising(plane.pixels if axis == 1 else plane.pixels.T, start)) is None:
        return None
    added = _pattern(plane, axis, cycles, multiplies=False)
    if added is None or added.doubt <= EVEN:
        return added
    # A flickering lamp or laser makes a ripple that is stronger where the picture is brighter.
    multiplied = _pattern(plane, axis, cycles, multiplies=True)
    return multiplied if multiplied is not None and multiplied.doubt < added.doubt else added


def _pattern(plane: StandardPlane, axis: int, cycles: float, *, multiplies: bool) -> Pattern | None:
    lines, live = as_lines(plane.pixels, axis), as_lines(plane.live, axis)
    if multiplies:
        lines, live = plane.logarithm(lines), as_lines(plane.lit, axis)
    steps = np.diff(lines)
    fit = _fit_lines(steps, live[:, 1:] & live[:, :-1], cycles)
    sizes = abs(fit.amplitudes)
    typical = ndimage.median_filter(sizes, scan_lines.FEWEST_LINES | 1)
    on = typical > PRESENT * np.quantile(typical, STRONG_QUANTILE)
    if np.count_nonzero(on) < scan_lines.FEWEST_LINES:
        return None
    amplitudes = on * _believed_sizes(fit, on) * np.exp(1j * np.angle(fit.amplitudes))
    carrier = _carrier(lines.shape[1], fit.cycles)
    ripple = drawn(amplitudes, carrier)

    strength = float(np.median(sizes[on]))
    if not strength or (multiplies and strength > DEEPEST_FLICKER):
        return None
    doubt = max(
        scan_lines.unevenness_doubt(
            steps[on], drawn(amplitudes[on], np.diff(carrier)), fit.weights[on]
        ),
        scan_lines.overtone_doubt(lines - ripple, amplitudes, carrier),
        float(np.median(abs(sizes[on] / strength - 1))) / FLICKER,
        # However smooth the phase, the model describes it, so a painting may still ask for it.
        min(_smoothness_doubt(fit.amplitudes[on], fit.precision[on]), MOST_DOUBT),
    )
    if multiplies:
        light = plane.pixels - plane.black
        picture = light / np.maximum(1 + as_lines(ripple, axis), THINNEST_VEIL) + plane.black
        strength *= -plane.black
    else:
        picture = plane.pixels - as_lines(ripple, axis)
    row, column = as_lines(np.array([0, fit.cycles / lines.shape[1]]), axis).tolist()
    trace = traced(line_of_bins(np.arange(len(lines)), fit.cycles, axis), plane.shape)
    peak = Peak((row, column), strength * plane.scale, kind="Line jitter", trace=trace)
    return Pattern(peak, left_of(plane, picture), doubt)


def _carrier(length: int, cycles: float) -> Array:
    return carriers(length, np.array([cycles]))[:, 0]


def _promising(lines: Array, start: int) -> float | None:
    """The cycles of a ripple near `start`, if it runs along whole lines and is no plain wave."""
    steps = np.diff(lines[:: max(1, len(lines) // SAMPLES)])
    tried = start + np.linspace(-1, 1, 2 * scan_lines.FINENESS + 1)
    waves = carriers(lines.shape[1], tried)[1:]
    amplitudes = overlaps(steps, waves)
    best = np.argmax(np.sum(abs(amplitudes) ** 2, axis=0))
    if scan_lines.is_steady(amplitudes[:, best]):
        return None
    by_part = overlaps(steps, scan_lines.in_parts(waves[:, best]))
    return float(tried[best]) if scan_lines.parts_agree(by_part) else None


def _fit_lines(steps: Array, live: Array, cycles: float) -> LineFit:
    """Weighted least squares for each line, and Gauss–Newton steps on the shared frequency."""
    length = steps.shape[1] + 1
    weights = live.astype(np.float32)
    for _ in range(ROUNDS - 1):
        carrier = np.diff(_carrier(length, cycles))
        amplitudes, _ = _amplitudes(steps, weights, carrier)
        rest = steps - drawn(amplitudes, carrier)
        weights = quietness(rest, live)
        cycles += _retuning(rest, weights, drawn(1j * amplitudes, carrier))
    carrier = np.diff(_carrier(length, cycles))
    amplitudes, precision = _amplitudes(steps, weights, carrier)
    # The picture is no white noise, so precision is scaled to what nearby frequencies show.
    rest, by_chance = steps - drawn(amplitudes, carrier), []
    for other in (cycles - OFF_TUNE, cycles + OFF_TUNE):
        found, its_precision = _amplitudes(rest, weights, np.diff(_carrier(length, other)))
        by_chance.append(np.mean(its_precision * abs(found) ** 2))
    return LineFit(cycles, amplitudes, precision / (np.mean(by_chance) + TINY), weights)


def _amplitudes(steps: Array, weights: Array, carrier: Array) -> tuple[Array, Array]:
    """Each line's amplitude and its precision. The twin counts near zero frequency and Nyquist."""
    match = overlaps(weights * steps, carrier[:, None])[:, 0].astype(complex)
    twin = overlaps(weights, carrier[:, None] ** 2)[:, 0].astype(complex)
    own = weights @ (abs(carrier) ** 2).astype(np.float32)
    own = (1 + DAMPING) * own.astype(float) + TINY
    amplitudes = 2 * (own * match - twin * match.conj()) / (own**2 - abs(twin) ** 2)
    return amplitudes, own / 4


def _retuning(rest: Array, weights: Array, turned: Array) -> float:
    """The change of cycles that best explains `rest`. `turned` is the ripple, a quarter turn on."""
    places = np.linspace(-np.pi, np.pi, rest.shape[1], dtype=np.float32)
    # What a line's own phase can take up says nothing of the frequency.
    energy = weights * turned * turned
    middles = (energy @ places) / (energy.sum(axis=1) + TINY)
    slope = turned * (places - middles[:, None])
    probe = weights * slope
    return float(np.vdot(probe, rest) / (np.vdot(probe, slope) + TINY))


def _believed_sizes(fit: LineFit, on: Array) -> Array:
    """Each line's strength, moved towards the common one as far as it is in doubt."""
    sizes, noise = abs(fit.amplitudes), 1 / (2 * fit.precision)
    trust = on / (noise + np.median(noise))
    common = np.average(sizes, weights=trust)
    spread = max(np.average((sizes - common) ** 2 - noise, weights=trust**2), 0)
    believed: Array = common + (sizes - common) * spread / (spread + noise)
    return believed


def _smoothness_doubt(amplitudes: Array, precision: Array) -> float:
    """From how smoothly the phase moves from line to line."""
    turns = amplitudes[1:] * amplitudes[:-1].conj()
    advance = np.exp(1j * np.angle(turns.sum()))
    jumps = abs(amplitudes[1:] - advance * amplitudes[:-1]) ** 2
    jumpiness = np.median(precision[1:] * jumps) / 2
    directions = np.sign((turns / advance).imag)
    persistence = np.mean(directions[1:] * directions[:-1])
    return float(max(JUMPINESS / (jumpiness + TINY), persistence / PERSISTENCE))
