"""Take out what is painted wherever it stands out, though it wanders, bends or covers a patch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from ...parameters import Array
from ...plane import Progress
from ..spectra import bins
from ..spectra.background import ROUNDING, TINY
from ..spectra.periodogram import chance_height
from ..spectra.standard import THINNEST_VEIL, StandardPlane, quietness
from .windows import FEWEST_CYCLES, STANDING, Ground, index_of, places, sine

#: A window holds this many periods, within these limits of its side in pixels; but at least half.
PERIODS, SIDES = 11, (64, 160)
#: A wave covers this many bins to either side in a window's spectrum, so the paint is widened.
LOBE = 2
#: With fewer cycles than this across the plane, what is not steady is the picture's own layout.
LAYOUT_CYCLES = 12
#: Paint is on broad bands if it covers most bins from there to this many cycles. They bend soon,
#: so a window holds only this many of the slowest periods, and yields waves from this many cycles.
BROAD_CYCLES, BROAD_PERIODS, BROAD_SLOWEST = 30, 2, 1.5
#: Their ground is measured at these multiples of a frequency, where only a sharp thing has power.
OUTWARD = (2.5, 3, 3.5, 4)
#: Edges this many times steeper than most of the picture are first levelled, over this many pixels.
STEEPNESS, EDGE_WIDTH = 2.5, 5
#: Harmonics lie beyond this many times the frequency of the strongest wave.
HARMONICS_FROM = 1.7
#: A bin goes in part from this height over the ground, and nearly whole from twice that.
RISE = 2.7
#: The first round is a plain one. The others trust the smooth areas, and follow brightness.
ROUNDS = 3
#: In those, a place is smooth if its detail has less than this share of the pattern's power.
SMOOTH = 0.3
#: A pixel among loud ones may speak for this many of them.
MOST_SAY = 3
#: Waves are carried into holes in this many rounds, by the bins with this share of the highest.
FILLING_ROUNDS, LEADING = 6, 0.4


class Sieve:
    """Takes the `chosen` bins from each window, as far as they stand above the ground."""

    def __init__(self, side: int, chosen: Array, period: float, *, screen: bool, broad: bool):
        self.side, self.chosen, self.screen, self.broad = side, chosen, screen, broad
        self.ground, self.points = Ground(side, chosen), places(side)[chosen]
        #: Which of them are so fine that they can only hold the pattern's harmonics.
        self.harmonic = np.linalg.norm(self.points, axis=1) > HARMONICS_FROM * side / period
        self.span = max(3, int(period) | 1)
        mean = np.prod(special.diric(2 * np.pi * places(side) / side, self.span), axis=1)
        #: The share of its power that each bin of a window keeps in the `detail`.
        self.passed = ((1 - mean) ** 2 + ROUNDING).astype(np.float32)

    def detail(self, values: Array) -> Array:
        """A plane less its mean over a period, which would leak into the windows' spectra."""
        return np.asarray(values - ndimage.uniform_filter(values, self.span))

    def sifted(self, detail: Array, *, leading: bool = False) -> Array:
        """The waves in all windows, put together again; or only the `leading` ones, but whole.

        It goes by rows of windows, so that only the chosen bins are ever held for the whole plane.
        """
        side, hop, taper = self.side, self.side // 2, sine(self.side)
        padded = np.pad(detail, [(hop, hop + -size % hop) for size in detail.shape])
        spectra, grounds = [], []
        for row in sliding_window_view(padded, (side, side))[::hop, ::hop]:
            halves = fft.rfft2(row * taper).reshape(len(row), -1)
            spectra.append(halves[:, self.chosen])
            grounds.append(self._level(np.abs(halves) ** 2 / self.passed))
        # Each window is weighed against its own ground, lest a strong edge blind those round it.
        level = grounds * self.passed[self.chosen] + np.float32(TINY)
        weight = 1 / level.mean(axis=-1, keepdims=True)
        height = _with_neighbours(np.abs(spectra) ** 2 * weight) / _with_neighbours(level * weight)
        height = np.maximum(height, RISE)
        taken = spectra * (np.minimum(height / RISE - 1, 1) * (1 - 2 / height))
        if leading:
            sizes = np.abs(taken)
            taken = np.array(spectra) * (sizes > LEADING * sizes.max(axis=-1, keepdims=True))

        found = np.zeros_like(padded)
        halves = np.zeros((taken.shape[1], side * (hop + 1)), np.complex64)
        for number, row in enumerate(taken):
            halves[:, self.chosen] = row
            pieces = fft.irfft2(halves.reshape(-1, side, hop + 1), (side, side)) * taper
            strip = found[number * hop :][:side]
            strip[:, :-hop] += np.concatenate(pieces[..., :hop], axis=1)
            strip[:, hop:] += np.concatenate(pieces[..., hop:], axis=1)
        return found[hop:, hop:][: len(detail), : detail.shape[1]]

    def _level(self, power: Array) -> Array:
        """The ground under the chosen bins, for each row of `power`."""
        falling = self.ground.falling(power)
        level = np.maximum(falling, self.ground.ridge(power))
        if not self.screen:  # a wave is no ridge, and must not shield its own harmonics
            own = power[:, self.chosen]
            power[:, self.chosen] = np.where(own > STANDING * level, level, own)
            falling = np.maximum(falling, self.ground.ridge(power))
        level = np.where(self.harmonic, falling, level)
        if self.broad:
            # Such bands fill the rings and ridges that would measure their ground. It is then
            # what finer detail in the same direction implies, if pictures fall off as 1/f².
            finer = [power.take(index_of(k * self.points, self.side), 1) * k**2 for k in OUTWARD]
            aliased = np.linalg.norm(self.points, axis=1) * OUTWARD[-1] > self.side / 2
            level = np.minimum(level, np.where(aliased, np.inf, np.mean(finer, axis=0)))
        return level


def local_pattern(
    plane: StandardPlane, picture: Array, painted: Array, progress: Progress, *, screen: bool
) -> Array:
    """The pattern that is still in `picture`, under a half spectrum's paint.

    A `screen` samples the picture, so that nothing straight is real far beyond its frequency.
    """
    period = _period(plane, painted)
    wanted = max(np.clip(PERIODS * period, *SIDES), PERIODS / 2 * period)
    fewest: float = FEWEST_CYCLES
    if broad := _is_broad(painted, plane.shape, period):
        period, fewest = max(plane.shape) / LAYOUT_CYCLES, BROAD_SLOWEST
        wanted, picture = max(BROAD_PERIODS * period, SIDES[0]), _without_edges(picture)
    side = int(min(wanted, *plane.shape)) // 16 * 16
    if side < SIDES[0] // 2 or not len(chosen := _window_bins(painted, plane.shape, side, fewest)):
        return np.zeros(plane.shape, np.float32)
    sieve = Sieve(side, chosen, period, screen=screen, broad=broad)

    # The waves run on into a margin and into holes, so that they are whole at the borders.
    margin = side // 4
    inside = (slice(margin, -margin),) * 2
    waves = sieve.sifted(np.pad(sieve.detail(picture) * plane.live, margin))
    pattern, following = waves[inside], 0.0
    for number in range(1, ROUNDS):
        progress(number / ROUNDS)
        rest = sieve.detail(picture - pattern)
        weights = quietness(rest, plane.live, SMOOTH * float(np.mean(np.square(pattern))))
        light = np.maximum(picture - pattern - plane.black, 0)
        contrast = light / (_blurred(light, margin) + np.float32(TINY)) - 1
        probe = waves[inside] * contrast
        following += np.vdot(weights * probe, rest) / (np.vdot(weights * probe, probe) + TINY)
        following = float(np.clip(following, 0, 1))
        strength = np.maximum(1 + following * contrast, THINNEST_VEIL)
        rest = sieve.detail(picture - waves[inside] * strength)
        say = np.pad(weights * strength**2, margin)
        total = np.maximum(_blurred(say, margin), say / MOST_SAY) + np.float32(TINY)
        waves = sieve.sifted(waves + np.pad(weights * strength * rest, margin) / total)
        pattern = waves[inside] * strength
    if plane.holes is not None:
        for _ in range(FILLING_ROUNDS):
            np.copyto(waves[inside], sieve.sifted(waves, leading=True)[inside], where=plane.holes)
        pattern = np.where(plane.holes, waves[inside], pattern)
    return pattern


def _blurred(values: Array, side: int) -> Array:
    blurred: Array = ndimage.uniform_filter(ndimage.uniform_filter(values, side), side)
    return np.maximum(blurred, 0)


def _period(plane: StandardPlane, painted: Array) -> float:
    """That of the strongest painted bin that stands out, in pixels."""
    rows, columns = bins.where(painted)
    power, height = plane.periodogram.power[rows, columns], plane.periodogram.height[rows, columns]
    best = np.argmax(power * np.minimum(height / chance_height(len(rows)), 1) ** 4)
    frequency = bins.signed((rows[best], columns[best]), plane.shape) / plane.shape
    return 1 / max(float(np.linalg.norm(frequency)), LAYOUT_CYCLES / max(plane.shape))


def _is_broad(painted: Array, shape: bins.Shape, period: float) -> bool:
    """Whether the strongest wave is slow, and the paint is all round it and not on it alone."""
    if period < max(max(shape) / BROAD_CYCLES, SIDES[1] / PERIODS):
        return False
    cycles = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])) * max(shape)
    slow = (cycles > LAYOUT_CYCLES) & (cycles < BROAD_CYCLES)
    return bool(2 * np.count_nonzero(painted[slow]) > np.count_nonzero(slow))


def _without_edges(picture: Array) -> Array:
    """Sharp edges would drown broad bands, and ring where those go.

    This is the plane whose steps best match the picture's gentle ones: Poisson's equation.
    """
    slope = ndimage.gaussian_gradient_magnitude(picture, 1)
    gentle = ndimage.maximum_filter(slope, EDGE_WIDTH) <= STEEPNESS * np.quantile(slope, 0.9)
    curvature = np.zeros_like(picture)
    for axis in (0, 1):
        steps = np.diff(picture, axis=axis) * np.delete(gentle, 0, axis)
        curvature += np.diff(steps, axis=axis, prepend=0, append=0)
    down, across = (2 * np.cos(np.pi * np.arange(size) / size) - 2 for size in picture.shape)
    laplacian = np.add.outer(down, across).astype(np.float32)
    laplacian[0, 0] = np.inf
    levelled: Array = fft.idctn(fft.dctn(curvature) / laplacian)
    return levelled


def _window_bins(painted: Array, shape: bins.Shape, side: int, fewest: float) -> Array:
    """The bins of a window that a wave under the paint would reach."""
    points = np.column_stack(bins.where(painted)) * (side / np.array(shape))
    nearest = places(side)[np.unique(index_of(points, side))]
    reached = bins.halved(bins.discs(nearest, LOBE, (side, side))).ravel()
    slowest = max(fewest, LAYOUT_CYCLES * side / max(shape))
    return np.flatnonzero(reached & (np.linalg.norm(places(side), axis=1) >= slowest))


def _with_neighbours(power: Array) -> Array:
    """Each window's power, averaged with that of the windows round it."""
    for axis in (0, 1):
        power = ndimage.correlate1d(power, [0.28, 0.44, 0.28], axis)
    return power
