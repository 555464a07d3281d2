"""The grid of a stitched mosaic, in which every tile has the same shading.

The shading multiplies the picture, and is close to a product of a profile down and one across. In
the logarithm, the typical step from each line to the next shows a profile and little of the
picture. The spectrum shows a comb along each axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..peaks import Peak, traced
from ..spectra.background import ROUNDING, TINY, block_means
from ..spectra.standard import StandardPlane
from .pattern import MOST_DOUBT, Clue, Pattern, left_of, quietness

#: A mosaic has at least this many tiles each way, of at least this many pixels.
FEWEST_TILES, SMALLEST_TILE = 2.7, 20
#: The first look takes about this many pixels of each line, and the fit this many.
GLANCE, SAMPLES = 48, 256
#: It seeks the period in steps of one part in this many of a cycle across the plane.
FINENESS = 16
#: It takes steps over this many lines, so that noise does not hide them.
STRIDE = 4
#: It goes on if the first few harmonics have this share of the power of the slow steps.
FEW_HARMONICS, LEAST_SHARE = 3, 0.28
#: They must also agree this well between the strips of the plane. Noise gives 1 / STRIPS.
STRIPS, LEAST_AGREEMENT = 6, 0.5
#: The number of tiles is then sought within each of these distances of the last estimate.
SEARCHES = (0.2, 0.06, 0.015)
#: So many periods are tried in each search, and at most so many places for the seam.
PERIODS, SEAMS = 13, 256
#: A line whose step strays this many times further than is typical, in power, counts half.
OUTLIER = 8
#: The profile within a tile is a polynomial of up to this degree, with a jump at the seam.
DEGREE = 4
#: Up to this many harmonics serve for blended seams, and are painted.
HARMONICS = 8
#: The log-odds needed to believe in each further term.
EVIDENCE = 6.0
#: The plane is cut into this many parts each way, to see whether the shading is in all of them.
PARTS = 3
#: Shading varies in strength between those parts by no more than this share.
UNEVENNESS = 0.6
#: What is left of the slow steps is no more than this share of the shading's own.
UNEXPLAINED = 0.65
#: Steps are slow once they are averaged over this share of a tile.
SLOW = 1 / 6
#: Shading darkens a tile's rim by no more than this, in the logarithm. A row of objects does.
DEEPEST = 0.6
#: Its first harmonic has at least this share of it. If not, a finer ripple has been found.
LEAST_ROUNDNESS = 0.4
#: With more than this share, and more than this many cycles, it is better fitted as ripples.
SINE, RIPPLE_CYCLES = 0.98, 8
#: Rows and columns of objects also make peaks off the axes, which shading hardly does. They give
#: themselves away by the first of these heights, with the second share of the comb's amplitude.
OFF_AXIS_HEIGHT, OFF_AXIS_SHARE = 20, 0.15


def clues(plane: StandardPlane) -> Iterator[Clue]:
    """A comb along both axes, if the lines' typical steps repeat along both."""
    if min(plane.shape) < (FEWEST_TILES + 1) * SMALLEST_TILE:
        return
    tiles = []
    for axis in (0, 1):
        lines = plane.logarithm(_sampled(plane.pixels, axis, GLANCE))
        if (count := _tiles_at_a_glance(lines)) is None:
            return
        tiles.append(count)
    yield Clue("mosaic", np.diag(tiles), partial(_fit, tiles=tiles))


def _sampled(values: Array, axis: int, count: int) -> Array:
    """About `count` pixels of each line that crosses `axis`, with a row for each line."""
    lines = values if axis == 0 else values.T
    return np.ascontiguousarray(lines[:, :: max(1, lines.shape[1] // count)])


def _tiles_at_a_glance(lines: Array) -> float | None:
    """The number of tiles along an axis, roughly, if there seem to be any."""
    length, steps = len(lines), lines[STRIDE:] - lines[:-STRIDE]
    sizes = abs(steps)
    steps /= sizes + np.median(sizes[::STRIDE]) + ROUNDING  # so that edges hardly count
    strips = block_means(steps, (len(steps), STRIPS))
    strips -= strips.mean(axis=0)
    power = abs(fft.rfft(strips.mean(axis=1), FINENESS * length)) ** 2
    tried = np.arange(int(FEWEST_TILES * FINENESS), FINENESS * length // SMALLEST_TILE)
    orders = np.arange(1, FEW_HARMONICS + 1)
    comb = power[np.outer(tried, orders)].sum(axis=1)
    # The first harmonic counts twice, or else half of its frequency would fit as well.
    best = np.argmax(comb + power[tried])
    slow = power[: (FEW_HARMONICS + 1) * tried[best]].sum() / FINENESS
    if comb[best] <= LEAST_SHARE * slow:
        return None
    tiles = tried[best] / FINENESS
    found = np.exp(2j * np.pi * tiles / length * np.outer(orders, np.arange(len(steps)))) @ strips
    agreement = np.sum(abs(found.mean(axis=1)) ** 2) / np.sum(np.mean(abs(found) ** 2, axis=1))
    return float(tiles) if agreement > LEAST_AGREEMENT else None


@dataclass(frozen=True, eq=False)
class Profile:
    """The shading along one axis."""

    tiles: float
    #: Its logarithm at each line.
    shade: Array
    doubt: float
    #: The share of its variance that the first harmonic has.
    roundness: float


def _fit(plane: StandardPlane, tiles: list[float]) -> Pattern | None:
    if (down := _profile(plane, 0, tiles[0])).doubt > MOST_DOUBT:
        return None
    across = _profile(plane, 1, tiles[1])
    if min(down.roundness, across.roundness) < LEAST_ROUNDNESS:
        return None
    if all(side.roundness > SINE and side.tiles > RIPPLE_CYCLES for side in (down, across)):
        return None
    shade = np.outer(np.exp(down.shade), np.exp(across.shade)).astype(np.float32)
    shade /= shade.mean()
    picture = (plane.pixels - plane.black) / shade + plane.black
    orders = np.arange(1, HARMONICS + 1)
    comb = np.vstack([np.outer(orders, (down.tiles, 0)), np.outer(orders, (0, across.tiles))])
    mean_light = -plane.black * plane.scale
    peak = Peak(
        (0.0, across.tiles / plane.shape[1]),
        float(np.ptp(shade)) / 2 * mean_light,
        kind="Tile grid",
        trace=traced(comb, plane.shape),
    )
    rest = left_of(plane, picture)
    off_axis = _off_axis_doubt(plane, rest, (down.tiles, across.tiles))
    return Pattern(peak, rest, max(down.doubt, across.doubt, off_axis))


def _off_axis_doubt(plane: StandardPlane, rest: StandardPlane, tiles: tuple[float, float]) -> float:
    """From the peaks that are left on both diagonals of the grid."""
    rows, columns = np.rint(np.multiply([(1, 1), (-1, 1), (1, 0), (0, 1)], tiles)).astype(int).T
    off_axis, on_axis = (rows[:2], columns[:2]), (rows[2:], columns[2:])
    share = rest.periodogram.power[off_axis].min() / (
        plane.periodogram.power[on_axis].mean() + TINY
    )
    height = rest.periodogram.height[off_axis].min()
    return float(min(height / OFF_AXIS_HEIGHT, np.sqrt(share) / OFF_AXIS_SHARE))


def _profile(plane: StandardPlane, axis: int, tiles: float) -> Profile:
    steps = np.diff(plane.logarithm(_sampled(plane.pixels, axis, SAMPLES)), axis=0)
    live = _sampled(plane.lit, axis, SAMPLES)
    live = live[1:] & live[:-1]
    model = np.zeros(len(steps), np.float32)
    for search in SEARCHES:
        weights = quietness(steps - model[:, None], live)
        total = weights.sum(axis=1).astype(float) + TINY
        typical = (weights * steps).sum(axis=1) / total
        # The picture's own steps run along a line, so they do not average away as noise does.
        stray = (typical - model) ** 2
        precision = 1 / (1 / total + np.median(stray) + model.any() * stray / OUTLIER)
        slope = np.average(typical - model, weights=precision)
        tiles, within = _places_in_tiles(typical - slope, precision, tiles, search)
        shade = _shade(typical, precision, within, thorough=search == SEARCHES[-1])
        model = np.diff(shade).astype(np.float32)

    left = ndimage.uniform_filter1d(typical - model, round(SLOW * len(shade) / tiles))
    unexplained = np.median(abs(left - np.median(left))) / (np.median(abs(model)) + TINY)
    unevenness = _unevenness(steps - slope, model, weights)
    doubt = max(unexplained / UNEXPLAINED, unevenness / UNEVENNESS, np.ptp(shade) / DEEPEST)
    first_harmonic = np.mean((shade - shade.mean()) * np.exp(2j * np.pi * within))
    roundness = 2 * abs(first_harmonic) ** 2 / (shade.var() + TINY)
    return Profile(tiles, shade, float(doubt), float(roundness))


def _unevenness(steps: Array, model: Array, weights: Array) -> float:
    """How far the shading's strength strays in the parts of the plane, bar the worst one."""
    probe = weights * model[:, None]
    found = block_means(probe * steps, (PARTS, PARTS))
    expected = block_means(probe * model[:, None], (PARTS, PARTS))
    strays = np.sort(abs(found[expected > 0] / expected[expected > 0] - 1))
    return float(strays[-2]) if len(strays) > PARTS else np.inf


def _places_in_tiles(
    steps: Array, precision: Array, tiles: float, search: float
) -> tuple[float, Array]:
    """The number of tiles, within `search` of `tiles`; and each line's place, from −0.5 to 0.5.

    A parabola with a jump at the seam is tried at each period and each place of the seam.
    """
    lines = np.arange(len(steps) + 1, dtype=np.float32)
    pull, precision = (precision * steps).astype(np.float32), precision.astype(np.float32)
    fits = []
    for count in np.linspace(tiles - search, tiles + search, PERIODS).tolist():
        period = len(lines) / count
        seams = np.linspace(0, 1, min(2 * int(period), SEAMS), endpoint=False, dtype=np.float32)
        within = lines / period - seams[:, None]
        within -= np.floor(within) + 0.5
        terms = np.diff(within), np.diff(within * within)
        scores = sum((term @ pull) ** 2 / ((term * term) @ precision) for term in terms)
        fits.append((np.max(scores), count, within[np.argmax(scores)].astype(float)))
    return max(fits, key=lambda fit: fit[0])[1:]


def _shade(steps: Array, precision: Array, within: Array, *, thorough: bool) -> Array:
    """The profile with these steps: a parabola in each tile, or more if `thorough` and proven."""
    powers = [within**power for power in range(1, DEGREE + 1)]
    models = [powers[:2]]
    waves: list[Array] = []
    for order in range(1, HARMONICS + 1) if thorough else ():
        waves = [*waves, np.cos(2 * np.pi * order * within), np.sin(2 * np.pi * order * within)]
        models += [waves, powers[:2] + waves]
    fits, root = [], np.sqrt(precision)
    for terms in map(np.column_stack, models + [powers] * thorough):
        # The last column takes up the picture's own slope.
        design = np.column_stack([np.diff(terms, axis=0), np.ones(len(steps))])
        solved = np.linalg.lstsq(design * root[:, None], steps * root)[0]
        cost = precision @ (steps - design @ solved) ** 2 + 2 * EVIDENCE * len(solved)
        fits.append((cost, terms @ solved[:-1]))
    shade: Array = min(fits, key=lambda fit: fit[0])[1]
    return shade
