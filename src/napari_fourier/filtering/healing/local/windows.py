"""The spectra of square windows, the power that the picture has in them, and what stands out."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...parameters import Array
from ..spectra.background import ROUNDING
from ..spectra.standard import StandardPlane, binned, lit

#: Each ring of a window's spectrum is sampled in this many directions.
DIRECTIONS = 15
#: A ridge through a bin is measured at these shares of the bin's frequency.
INWARD = (0.5, 0.62, 0.75)
#: With fewer cycles than this across a window, a wave cannot be told from the picture.
FEWEST_CYCLES = 3
#: A survey looks at windows of this side, and at no more than so many along each axis.
SIDE, SAMPLES = 64, 6
#: Slower waves are sought in the plane shrunk by this factor, and again.
SHRINK = 3
#: A bin stands out at this height over the ground, which noise hardly ever reaches. It counts if
#: it does so in this share of the windows.
STANDING, OFTEN = 10, 0.12


def sine(side: int) -> Array:
    """A taper whose squares add up to 1 when windows overlap by half."""
    along = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side)
    return np.outer(along, along)


@lru_cache(maxsize=8)
def places(side: int) -> Array:
    """The signed (row, column) of each bin of a window's half spectrum, as a flat list."""
    grid = np.meshgrid(fft.fftfreq(side, 1 / side), np.arange(side // 2 + 1), indexing="ij")
    return np.stack(grid, axis=-1).reshape(-1, 2)


def index_of(points: Array, side: int) -> Array:
    """Where the bins nearest to these (row, column) points, or their twins, are in that list."""
    whole = np.rint(points).astype(int)
    whole = np.where(whole[..., 1:] % side > side // 2, -whole, whole) % side
    index: Array = whole[..., 0] * (side // 2 + 1) + whole[..., 1]
    return index


class Ground:
    """The picture's own power at some `bins` of each window.

    It falls with frequency, so that a whole ring of peaks stands above it too. An edge or a thin
    straight thing makes a ridge through zero frequency, which counts as ground.
    """

    def __init__(self, side: int, bins: Array) -> None:
        points, radii = places(side)[bins], np.arange(FEWEST_CYCLES, side // 2 + 1)
        turns = np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
        directions = np.column_stack([np.cos(turns), np.sin(turns)])
        self._rings = index_of(radii[:, None, None] * directions, side)
        ring = np.rint(np.linalg.norm(points, axis=1)).astype(int)
        self._ring = ring.clip(radii[0], radii[-1]) - radii[0]
        self._inward = [index_of(share * points, side) for share in INWARD]

    def falling(self, power: Array) -> Array:
        """`power` has a row for each window."""
        # The median of an exponential variable is its mean times the logarithm of 2.
        rings = np.sort(power.take(self._rings, 1))[..., DIRECTIONS // 2] / np.float32(np.log(2))
        rings[:, 1:-1] = (rings[:, :-2] + 2 * rings[:, 1:-1] + rings[:, 2:]) / 4
        falling = np.minimum.accumulate(rings + np.float32(ROUNDING**2), axis=1)
        return np.asarray(falling.take(self._ring, 1))

    def ridge(self, power: Array, among: Array | slice = slice(None)) -> Array:
        inner, middle, outer = (power.take(bins[among], 1) for bins in self._inward)
        ridge: Array = (middle + np.minimum(inner, outer)) / 2
        return ridge


PLACES = places(SIDE)
RADII = np.linalg.norm(PLACES, axis=1)
HANN = sine(SIDE) ** 2 / np.sum(sine(SIDE) ** 2)
GROUND = Ground(SIDE, np.arange(len(PLACES)))


@dataclass(frozen=True, eq=False)
class Survey:
    """A sample of a plane's windows. Those that are dark, or mostly holes, are left out."""

    #: The width of a bin, in cycles per pixel of the plane.
    bin_width: float
    #: Each window's mean light.
    light: Array
    #: A row for each window, and a column for each of `PLACES`.
    power: Array
    #: The same, with 0 wherever it does not stand out.
    excess: Array
    #: The bins that often stand out.
    often: Array


def surveys_of(plane: StandardPlane) -> list[Survey]:
    """Those in which anything stands out."""
    shrinks = [by for by in (1, SHRINK, SHRINK**2) if min(plane.shape) > 1.25 * SIDE * by]
    surveys = plane.remember("surveys", lambda: [survey_of(plane, by) for by in shrinks])
    return [survey for survey in surveys if len(survey.often)]


def survey_of(plane: StandardPlane, shrink: int) -> Survey:
    pixels = binned(plane.pixels, shrink)
    down, across = (
        np.linspace(0, size - SIDE, min(SAMPLES, 4 * size // SIDE - 3)).astype(int)
        for size in pixels.shape
    )
    windows, live = (
        sliding_window_view(values, (SIDE, SIDE))[np.ix_(down, across)].reshape(-1, SIDE, SIDE)
        for values in (pixels, plane.live[::shrink, ::shrink])
    )
    means = np.tensordot(windows, HANN)
    usable = lit(means - plane.black) & (np.tensordot(live, HANN) > 0.7)
    halves = fft.rfft2((windows[usable] - means[usable, None, None]) * HANN)
    power = np.abs(halves.reshape(-1, len(PLACES))) ** 2

    enough = max(OFTEN * len(power), 1)
    standing = (power > STANDING * GROUND.falling(power)) & (RADII >= FEWEST_CYCLES + 1)
    high = np.flatnonzero(standing.sum(axis=0) > enough)
    standing = standing[:, high] & (power[:, high] > STANDING * GROUND.ridge(power, high))
    excess = np.zeros_like(power)
    excess[:, high] = power[:, high] * standing
    often = high[standing.sum(axis=0) > enough]
    return Survey(1 / (SIDE * shrink), means[usable] - plane.black, power, excess, often)
