"""A burst: a plane wave that is switched on for a run of scan lines, and then off.

The spectrum shows a peak drawn out into a streak.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..peaks import Peak, traced
from ..ripples.model import carriers
from ..spectra import bins
from ..spectra.background import ROUNDING, TINY, block_means
from ..spectra.standard import StandardPlane
from . import scan_lines
from .pattern import Clue, Pattern, left_of, quietness
from .scan_lines import FEWEST_LINES, as_lines, drawn, line_of_bins, overlaps

#: A wave of fewer cycles than this across the plane may be a row of objects.
FEWEST_CYCLES = 16
#: So many of the highest summits are tried along each axis.
MOST_CLUES = 2
#: Whether a summit is a plain wave is judged from this many bins on either side of it.
BESIDE = 12
#: The strength of each line is first smoothed over this many, or over a period if the twin is near.
SMOOTHING = 2
#: The twin is near if a line has fewer cycles than this.
TWIN_NEAR = 3
#: This share of the other lines, the quietest, have less than this share of the burst's strength.
QUIETEST_LINES, OFF = 0.25, 0.25
#: The number of times that the wave is refitted, before and after its ends are placed.
ROUNDS = 3
#: An end is sought within this many times the smoothing.
END_REACH = 4
#: The lines just beyond an end have less than this share of the wave.
SPILL = 0.3
#: Across an end, the picture's brightness jumps by less than this share of the wave's strength,
#: and its roughness changes by less than this factor.
JUMP, ROUGHNESS = 0.6, 2.0
#: Both are measured over this many lines on either side.
RIM = 5
#: Roughness below this share of the wave's strength is as good as flat.
FLAT = 0.05
#: A wave below this share of the plane's range is only rounding.
FAINTEST = 1e-4
#: A burst holds this many cycles, along its lines or across them.
FEWEST_OWN_CYCLES = 5
#: The streak is painted this many of its lobes to either side.
LOBES = 8
#: Near Nyquist, a steady wave this many bins from its twin beats with it, which looks like a burst.
BEATING = 2


@dataclass(frozen=True, eq=False)
class Burst:
    """Re[amplitude × carrier] on the lines from `start` up to `stop`, in a plane of lines."""

    shape: bins.Shape
    #: Cycles across the lines and along them.
    centre: Array
    #: The axis along which the wave's steps are largest, and so are fitted.
    steep_axis: int
    start: int
    stop: int
    amplitude: complex = 0

    def factors(self) -> tuple[Array, Array]:
        """Each line's amplitude, as if it never stopped, and the carrier along a line."""
        down, along = (carriers(size, self.centre[[i]])[:, 0] for i, size in enumerate(self.shape))
        return self.amplitude * down, along

    def on(self, lines: slice) -> Array:
        """The wave on these lines, as if it never stopped."""
        down, along = self.factors()
        return drawn(down[lines], along)

    @property
    def run(self) -> slice:
        return slice(self.start, self.stop)


def clues(plane: StandardPlane) -> Iterator[Clue]:
    """The highest summits that are no plain waves, for a scan along either axis."""
    summits = np.rint(bins.signed(plane.periodogram.highest, plane.shape)).astype(int)
    to_twin = np.linalg.norm(bins.signed(2 * summits, plane.shape), axis=1)
    apart = (np.linalg.norm(summits, axis=1) >= FEWEST_CYCLES) & (to_twin > BEATING)
    summits = summits[apart][:MOST_CLUES]
    for axis in (1, 0):
        if plane.shape[1 - axis] < 2 * BESIDE or plane.shape[axis] < scan_lines.SHORTEST_LINE:
            continue
        for summit in summits:
            beside = summit + line_of_bins(np.arange(-BESIDE, BESIDE), 0, axis)
            values = bins.read(plane.half, plane.shape[1], beside[:, 0], beside[:, 1])
            if not scan_lines.is_steady(fft.ifft(values)):
                fit = partial(_fit, axis=axis, summit=summit)
                yield Clue(("burst", axis, *summit), summit[None], fit)


def _fit(plane: StandardPlane, axis: int, summit: Array) -> Pattern | None:
    lines = plane.pixels if axis == 1 else plane.pixels.T
    centre = as_lines(plane.periodogram.centres(summit), axis)
    smoothing = SMOOTHING
    if abs(centre[1]) < TWIN_NEAR:
        smoothing = max(SMOOTHING, round(len(lines) / abs(centre[0]) / 2))
    if (burst := _rough(lines, centre, smoothing)) is None:
        return None
    lines, live = as_lines(plane.pixels, axis), as_lines(plane.live, axis)
    burst, _ = _refitted(burst, lines, live)
    burst = _with_exact_ends(burst, lines, END_REACH * smoothing)
    if not FEWEST_LINES <= burst.stop - burst.start <= len(lines) - FEWEST_LINES:
        return None
    burst, weights = _refitted(burst, lines, live)
    if abs(burst.amplitude) < FAINTEST:
        return None
    picture = lines.copy()
    picture[burst.run] -= burst.on(burst.run)

    reach = min(LOBES * len(lines) // (burst.stop - burst.start), len(lines) // 2)
    streak = line_of_bins(burst.centre[0] + np.arange(-reach, reach + 1), burst.centre[1], axis)
    row, column = (bins.signed(as_lines(burst.centre, axis), plane.shape) / plane.shape).tolist()
    strength = float(abs(burst.amplitude)) * plane.scale
    peak = Peak((row, column), strength, kind="Burst", trace=traced(streak, plane.shape))
    rest = left_of(plane, as_lines(picture, axis))
    return Pattern(peak, rest, _doubt(burst, lines, picture, weights))


def _rough(lines: Array, centre: Array, smoothing: int) -> Burst | None:
    """The run of lines in which a wave is strongest, if it runs the whole way along them."""
    steep_axis = int(np.argmax(abs(bins.signed(centre, lines.shape) / lines.shape)))
    whole = Burst(lines.shape, centre, steep_axis, 0, len(lines), 1)
    down, along = whole.factors()
    if steep_axis == 0:
        by_part = overlaps(lines, scan_lines.in_parts(along))
        by_part = np.diff(by_part, axis=0, prepend=by_part[:1])
    else:
        by_part = overlaps(np.diff(lines), scan_lines.in_parts(along[1:]))
    by_part = ndimage.gaussian_filter1d(by_part / down[:, None], smoothing, axis=0)
    amplitudes = by_part.sum(axis=1)
    strength = ndimage.median_filter(abs(amplitudes), FEWEST_LINES | 1)
    runs, _ = ndimage.label(strength > strength.max() / 2)
    (inside,) = np.nonzero(runs == np.argmax(np.bincount(runs, strength * (runs > 0))))
    if not FEWEST_LINES <= len(inside) <= len(lines) - FEWEST_LINES:
        return None
    quietest = np.quantile(np.delete(strength, inside), QUIETEST_LINES)
    switched_off = quietest < OFF * np.median(strength[inside])
    if not switched_off or not scan_lines.parts_agree(by_part[inside]):
        return None
    # The summit lies off the wave's frequency if there are several bursts.
    size = scan_lines.FINENESS * len(lines)
    offset = fft.fftfreq(size, 1 / len(lines))[np.argmax(abs(fft.fft(amplitudes[inside], size)))]
    return Burst(lines.shape, centre + np.array([offset, 0]), steep_axis, inside[0], inside[-1] + 1)


def _refitted(burst: Burst, lines: Array, live: Array) -> tuple[Burst, Array]:
    """The burst with its amplitude and frequency improved, and the weights of its steps."""
    run, steps_of = burst.run, partial(np.diff, axis=burst.steep_axis)
    live = live[run] & np.roll(live[run], -1, burst.steep_axis)
    live = np.delete(live, -1, burst.steep_axis)
    weights = live.astype(np.float32)
    down, along = (np.linspace(-np.pi, np.pi, size, dtype=np.float32) for size in burst.shape)
    for _ in range(ROUNDS):
        rest = steps_of(lines[run] - burst.on(run))
        if burst.amplitude:
            weights = quietness(rest, live)
        real, imaginary, turned = (
            replace(burst, amplitude=a).on(run) for a in (1, 1j, 1j * burst.amplitude)
        )
        # The frequency turns the phase about the burst's own middle, and not the plane's.
        middle = down[run].mean()
        terms = real, imaginary, turned * (down[run, None] - middle), turned * along
        design = np.stack([steps_of(term).ravel() for term in terms])
        probes = design * weights.ravel()
        normal = (probes @ design.T).astype(float)
        change = np.linalg.lstsq(normal, probes @ rest.ravel(), rcond=ROUNDING)[0]
        amplitude = (burst.amplitude + complex(*change[:2])) * np.exp(-1j * change[2] * middle)
        burst = replace(burst, amplitude=complex(amplitude), centre=burst.centre + change[2:])
    return burst, weights


def _with_exact_ends(burst: Burst, lines: Array, reach: int) -> Burst:
    """Each end moved to the line at which subtracting the wave leaves the smoothest picture."""
    ends = []
    for end, is_start in ((burst.start, True), (burst.stop, False)):
        near = slice(max(end - reach, 0), min(end + reach, len(lines)))
        wave, numbers = burst.on(near), np.arange(near.start, near.stop)[:, None]
        roughness = {}
        for place in range(near.start, near.stop + 1):
            picture = lines[near] - wave * ((numbers >= place) == is_start)
            roughness[place] = sum(float(abs(np.diff(picture, axis=a)).sum()) for a in (0, 1))
        ends.append(min(roughness, key=roughness.__getitem__))
    return replace(burst, start=ends[0], stop=ends[1])


def _doubt(burst: Burst, lines: Array, picture: Array, weights: Array) -> float:
    run, steps_of = burst.run, partial(np.diff, axis=burst.steep_axis)
    down, along = burst.factors()
    share_of_lines = (burst.stop - burst.start) / len(lines)
    own_cycles = np.hypot(burst.centre[0] * share_of_lines, burst.centre[1])
    doubts = [
        scan_lines.unevenness_doubt(steps_of(lines[run]), steps_of(burst.on(run)), weights),
        scan_lines.overtone_doubt(picture[run], down[run], along),
        FEWEST_OWN_CYCLES / own_cycles,
    ]
    edges = []
    for end in (burst.start, burst.stop):
        if FEWEST_LINES <= end <= len(lines) - FEWEST_LINES:
            before, after = slice(end - FEWEST_LINES, end), slice(end, end + FEWEST_LINES)
            outside = before if end == burst.start else after
            doubts.append(_spill(burst, lines, outside) / SPILL)
            edges.append(
                _edge_doubt(
                    picture[end - RIM : end], picture[end : end + RIM], abs(burst.amplitude)
                )
            )
    # One end can fall on an edge of the picture by chance.
    return float(max(*doubts, min(edges, default=0)))


def _spill(burst: Burst, lines: Array, outside: slice) -> float:
    """The share of the wave that some lines hold, in any phase in each of their parts."""
    steps, shares = np.diff(lines[outside], axis=burst.steep_axis), []
    for turn in (1, 1j):
        wave = replace(burst, amplitude=turn * burst.amplitude).on(outside)
        wave = np.diff(wave, axis=burst.steep_axis)
        found, whole = (block_means(wave * x, (1, scan_lines.PARTS)) for x in (steps, wave))
        shares.append(found / (whole + TINY))
    return float(np.median(np.hypot(*shares)))


def _edge_doubt(before: Array, after: Array, strength: float) -> float:
    """From how the picture changes where the wave ends, as it does at the rim of an object."""
    jump = abs(np.median(after - before)) / strength
    smooth, rough = sorted(
        np.median(abs(np.diff(side))) + FLAT * strength for side in (before, after)
    )
    return float(max(jump / JUMP, rough / smooth / ROUGHNESS))
