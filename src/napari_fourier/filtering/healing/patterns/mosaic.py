"""The grid of a stitched mosaic, in which the tiles have much the same shading.

The shading multiplies the picture, and is close to a product of a profile down and one across. In
the logarithm, the typical step from each line to the next shows a profile and little of the
picture. The spectrum shows a comb along each axis.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..peaks import TILES, Pattern, Peak, traced
from ..spectra.background import ROUNDING, TINY, block_means
from ..spectra.standard import SPARSE, StandardPlane, quietness

#: A mosaic has at least this many tiles each way, of at least this many pixels.
FEWEST_TILES, SMALLEST_TILE = 2.7, 20
#: The first look takes about this many pixels of each line, and the fit this many.
GLANCE, SAMPLES = 48, 256
#: The plane is cut into this many strips, to see whether a profile runs across all of them.
STRIPS = 6
#: A comb is worth a fit if it has this share of the slow steps, and the strips agree this well.
LEAST_SHARE, LEAST_AGREEMENT = 0.28, 0.5
#: The number of tiles is then sought within each of these distances of the last estimate.
SEARCHES = (0.2, 0.06, 0.015)
#: Up to this many harmonics serve for blended seams, and are painted.
HARMONICS = 8
#: The log-odds needed to believe in each further term.
EVIDENCE = 6.0
#: What is left of the slow steps is no more than this share of the shading's own.
UNEXPLAINED = 0.75
#: Tiles lie unevenly if the strips share more than what repeats, by between these parts of it.
UNEVEN = (0.45, 1.5)
#: In all but one of so many parts each way, the shading's strength strays by this share at most.
PARTS, STRAYING = 3, 0.6
#: Shading darkens a tile's rim by no more than this, in the logarithm. A row of objects does.
DEEPEST = 0.6
#: Its first harmonic has a share of it between these. If not, it is better fitted as ripples.
ROUNDNESS = (0.3, 0.98)
#: Rows and columns of objects also make peaks off the axes, which shading hardly does. They give
#: themselves away by the first of these heights, with the second share of the comb's amplitude.
OFF_AXIS_HEIGHT, OFF_AXIS_SHARE = 20, 0.15


def find(plane: StandardPlane) -> Iterator[Pattern]:
    """A grid, if the lines' typical steps repeat along both axes."""
    if min(plane.shape) < (FEWEST_TILES + 1) * SMALLEST_TILE:
        return
    if not (rows := _tiles_at_a_glance(plane, 0)) or not (columns := _tiles_at_a_glance(plane, 1)):
        return
    down, across = _profile(plane, 0, rows), _profile(plane, 1, columns)
    if not ROUNDNESS[0] < min(down.roundness, across.roundness) < ROUNDNESS[1]:
        return
    shade = np.exp(down.shade + across.shade.T, dtype=np.float32)
    shade /= shade.mean()
    artefact = (plane.pixels - plane.black) * (1 - 1 / shade)
    basis = np.diag([down.tiles, across.tiles])
    doubt = max(down.doubt, across.doubt, _off_axis_doubt(plane, artefact, basis))
    comb = traced(np.vstack([order * basis for order in range(1, HARMONICS + 1)]), plane.shape)
    depth = float(np.ptp(np.quantile(shade[SPARSE], (0.01, 0.99)))) / 2
    frequency, amplitude = (0.0, across.tiles / plane.shape[1]), depth * -plane.black * plane.scale
    yield Pattern(Peak(frequency, amplitude, kind=TILES, trace=comb, doubt=doubt), artefact)


def _sampled(values: Array, axis: int, count: int) -> Array:
    """About `count` pixels of each line that crosses `axis`, with a row for each line."""
    lines = values if axis == 0 else values.T
    return np.ascontiguousarray(lines[:, :: max(1, lines.shape[1] // count)])


def _tiles_at_a_glance(
    plane: StandardPlane, axis: int, stride: int = 4, fineness: int = 16
) -> float:
    """The number of tiles along an axis, to one part in `fineness`; or 0 if none show."""
    lines = plane.logarithm(_sampled(plane.pixels, axis, GLANCE))
    length, steps = len(lines), lines[stride:] - lines[:-stride]
    sizes = abs(steps)
    steps /= sizes + np.median(sizes[::stride]) + ROUNDING  # so that edges hardly count
    strips = block_means(steps, (len(steps), STRIPS))
    strips -= strips.mean(axis=0)
    power = abs(fft.rfft(strips.mean(axis=1), fineness * length)) ** 2
    tried = np.arange(int(FEWEST_TILES * fineness), fineness * length // SMALLEST_TILE)
    orders = np.array([1, 2, 3])
    comb = power[np.outer(tried, orders)].sum(axis=1)
    # The first harmonic counts twice, or else half of its frequency would fit as well.
    best = np.argmax(comb + power[tried])
    if comb[best] <= LEAST_SHARE * power[: (orders[-1] + 1) * tried[best]].sum() / fineness:
        return 0
    tiles = tried[best] / fineness
    found = np.exp(2j * np.pi * tiles / length * np.outer(orders, np.arange(len(steps)))) @ strips
    agreement = np.sum(abs(found.mean(axis=1)) ** 2) / np.sum(np.mean(abs(found) ** 2, axis=1))
    return float(tiles) if agreement > LEAST_AGREEMENT else 0


class Profile(NamedTuple):
    """The shading along one axis."""

    tiles: float
    #: Its logarithm, with a row for each line and a column for each pixel or one for all.
    shade: Array
    doubt: float
    #: The share of its variance that the first harmonic has.
    roundness: float


def _off_axis_doubt(plane: StandardPlane, artefact: Array, basis: Array) -> float:
    """From the peaks that are left on both diagonals of the grid."""
    rest = plane.holding(plane.pixels - artefact).periodogram
    off_axis, on_axis = (
        tuple(np.rint(orders @ basis).astype(int).T)
        for orders in ([(1, 1), (-1, 1)], [(1, 0), (0, 1)])
    )
    share = rest.power[off_axis].min() / (plane.periodogram.power[on_axis].mean() + TINY)
    return float(min(rest.height[off_axis].min() / OFF_AXIS_HEIGHT, share**0.5 / OFF_AXIS_SHARE))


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
        precision = 1 / (1 / total + np.median(stray) + model.any() * stray / HARMONICS)
        slope = np.average(typical - model, weights=precision)
        tiles, within = _places_in_tiles(typical - slope, precision, tiles, search)
        shade = _shade(typical, precision, within, HARMONICS * (search == SEARCHES[-1]))
        model = np.diff(shade).astype(np.float32)

    first_harmonic = np.mean((shade - shade.mean()) * np.exp(2j * np.pi * within))
    roundness = 2 * abs(first_harmonic) ** 2 / (shade.var() + TINY)
    left = ndimage.uniform_filter1d(typical - model, round(len(shade) / tiles / STRIPS))
    unexplained = np.median(abs(left - np.median(left))) / (np.median(abs(model)) + TINY)
    uneven = _shared(steps - model[:, None], weights, tiles)
    irregular = tiles >= STRIPS and UNEVEN[0] < uneven.std() / (shade.std() + TINY) < UNEVEN[1]
    doubt = max(unexplained / UNEXPLAINED, np.ptp(shade) / DEEPEST)
    if irregular:
        shade = shade + uneven

    expected = np.diff(shade).astype(np.float32)[:, None]
    found, whole = weights * expected * (steps - slope), weights * expected**2
    found_parts, whole_parts = (block_means(each, (PARTS, PARTS)) for each in (found, whole))
    strays = np.sort(abs(found_parts / (whole_parts + TINY) - 1)[whole_parts > 0])
    doubt = max(doubt, strays[-2] / STRAYING if len(strays) > PARTS else np.inf)
    shade = (shade - shade.mean())[:, None]
    if irregular:  # such tiles differ in the strength of their shading too
        cells = (round(PARTS * tiles),) * 2
        found, whole = (
            ndimage.gaussian_filter(block_means(x, cells), PARTS / 2) for x in (found, whole)
        )
        strength = np.clip(found / (whole + TINY), 0, 2)
        zoom = np.divide((len(shade), plane.shape[1 - axis]), cells)
        shade = shade * ndimage.zoom(strength, zoom, order=1, mode="nearest", grid_mode=True)
    return Profile(tiles, shade, float(doubt), float(roundness))


def _shared(steps: Array, weights: Array, tiles: float) -> Array:
    """The profile that all strips of these steps have in common, as unevenly placed tiles leave.

    Each frequency of it is kept by Wiener's rule, with the scatter between strips as the noise.
    """
    grid = (len(steps), STRIPS)
    strips = block_means(weights * steps, grid) / (block_means(weights, grid) + TINY)
    profiles = np.cumsum(np.pad(strips - strips.mean(axis=0), ((1, 0), (0, 0))), axis=0)
    spectra = fft.dct(profiles, axis=0)
    spectra[: round(1.5 * tiles)] = 0  # slower than the tiles, and so the picture's own
    mean, scatter = spectra.mean(axis=1), spectra.var(axis=1, ddof=1)
    noise, power = ndimage.uniform_filter1d([scatter / STRIPS, mean**2], round(2 * tiles))
    shared: Array = fft.idct(mean * np.clip(1 - 2 * noise / (power + TINY), 0, 1))
    return shared


def _places_in_tiles(
    steps: Array, precision: Array, tiles: float, search: float, periods: int = 13
) -> tuple[float, Array]:
    """The number of tiles, within `search` of `tiles`; and each line's place, from −0.5 to 0.5.

    A parabola with a jump at the seam is tried at each period and each place of the seam.
    """
    lines = np.arange(len(steps) + 1, dtype=np.float32)
    pull, precision = (precision * steps).astype(np.float32), precision.astype(np.float32)
    fits = []
    for count in np.linspace(tiles - search, tiles + search, periods).tolist():
        period = len(lines) / count
        seams = np.linspace(0, 1, min(2 * int(period), SAMPLES), endpoint=False, dtype=np.float32)
        within = lines / period - seams[:, None]
        within -= np.floor(within) + 0.5
        terms = np.diff(within), np.diff(within * within)
        scores = sum((term @ pull) ** 2 / ((term * term) @ precision) for term in terms)
        fits.append((np.max(scores), count, within[np.argmax(scores)].astype(float)))
    return max(fits, key=lambda fit: fit[0])[1:]


def _shade(steps: Array, precision: Array, within: Array, harmonics: int) -> Array:
    """The profile with these steps: a parabola in each tile, and as many waves as are proven."""
    waves = np.exp(2j * np.pi * np.outer(within, np.arange(1, harmonics + 1))).view(float)
    # The first column takes up the picture's own slope.
    terms = np.column_stack([np.arange(len(within)), within, within**2, waves])
    fits, root = [], np.sqrt(precision)
    for count in range(3, terms.shape[1] + 1, 2):
        design = np.diff(terms[:, :count], axis=0)
        solved = np.linalg.lstsq(design * root[:, None], steps * root)[0]
        cost = precision @ (steps - design @ solved) ** 2 + 2 * EVIDENCE * count
        fits.append((cost, terms[:, 1:count] @ solved[1:]))
    shade: Array = min(fits, key=lambda fit: fit[0])[1]
    return shade
