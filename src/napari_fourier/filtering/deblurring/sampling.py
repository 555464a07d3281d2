"""A plane's power spectrum, averaged over tiles and over groups of like bins."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ..analysis.spectrum import window
from ..grid import Frame, Grid
from ..parameters import Array
from .blur import Blur, gain_on
from .evidence import STEEP, Evidence

#: By the number of axes: the shortest and longest side of a tile.
TILE_SIDES = {1: (4096, 16384), 2: (256, 1024), 3: (64, 128)}
#: The tiles hold about this many pixels at most.
SAMPLE = 1 << 21
#: A tile spans this many times the blur's reach, or it could not resolve the blur's zeros.
REACHES_PER_TILE = 8
#: The power of most scenes falls about as D to this power.
USUAL_SLOPE = 2.5
#: The least |H|² that is told from 0, and the same for the power of an image.
FAINTEST, LEAST_POWER = 1e-14, 2e-7
#: How Hann's window shares out the power of one frequency.
LEAK = (1 / 6, 4 / 6, 1 / 6)
#: How far the logarithm of a ring's power strays from any smooth law, however many bins it has.
MISFIT = 0.25
#: By the number of axes: the skewness of a sparse image. In a volume, haze lowers it.
SPARSE_SKEW = {1: 2.5, 2: 2.5, 3: 1.5}
#: Trust fades in from unknown pixels through three means over this many, so that no edge shows.
FADE = 11
#: A tile counts if this share of it is trusted. If none is, all are taken as they are.
LEAST_TRUST = 0.1
#: If this share of a tile's edges lie by clipped pixels, they must serve as they are.
MOST_CLIPPED = 0.8


class Sample:
    """Welch's estimate of the `power` in each bin of a `grid`, relative to the plane's variance."""

    def __init__(self, planes: Sequence[Evidence], reach: Sequence[float], budget: int = SAMPLE):
        """Of one plane or several alike. The blur spreads a point by `reach` along each axis."""
        frame = replace(planes[0].plane.frame, dtype=np.dtype(np.float32))
        sides = np.clip(REACHES_PER_TILE * np.array(reach), *TILE_SIDES[len(reach)]).astype(int)
        self.tile = tuple(map(min, frame.shape, map(fft.next_fast_len, sides)))
        self.grid = Grid.half(frame, self.tile)
        pixel, longest = min(frame.pixel_size), max(np.multiply(frame.pixel_size, self.tile))
        #: D in cycles per smallest pixel side, kept half a bin from 0.
        self.distance = np.sqrt(self.grid.per_length().squared(1 / pixel))
        self.distance.flat[0] = pixel / longest / 2
        self.usual_scene = self.distance**-USUAL_SLOPE
        bins = Grid.half(Frame(self.tile, "periodic", "bins"), self.tile)
        #: The bins that touch zero frequency, even at a corner, into which the tiles' means leak.
        self.central = np.rint(bins.squared()) <= len(self.tile)

        tiles = _tiles(planes, self.tile, budget)
        share = float(np.mean([trust.mean() for _, trust in tiles]))
        #: How many tiles' worth of separate pixels were averaged.
        self.looks = share * min(len(tiles), len(planes) * np.divide(frame.shape, self.tile).prod())

        self.level = float(np.mean([np.mean(x * trust, dtype=float) for x, trust in tiles]) / share)
        span = max(float(pixels.max()) - float(pixels.min()) for pixels, _ in tiles) or 1.0

        power, taper, total = np.zeros(self.grid.shape), window(self.tile), share * len(tiles)
        variance = third_moment = exposure = 0.0
        for pixels, trust in tiles:
            values = ((pixels - self.level) / span).astype(np.float32)
            squares, seen = values**2 * trust, taper * trust
            variance += float(squares.mean()) / total
            third_moment += float(np.mean(squares * values)) / total
            exposure += float(np.vdot(seen, seen))
            power += np.abs(fft.rfftn(values * seen)) ** 2
        self.power = power / (exposure * variance or 1)
        self.contrast = span * math.sqrt(variance) or 1.0
        #: Whether it is a few bright things on a dark ground, such as beads or stars.
        self.sparse = bool(third_moment > SPARSE_SKEW[len(reach)] * variance**1.5)

    def transfer(self, blur: Blur, scale: float = 1.0) -> tuple[Array, Array]:
        """H for the blur at `scale` times its size, and |H|² as the window lets it be seen."""
        gain = gain_on(replace(self.grid, cycles=tuple(f * scale for f in self.grid.cycles)), blur)
        seen = (np.abs(gain) ** 2).clip(FAINTEST) * self.usual_scene
        for axis in range(seen.ndim):
            halved = axis == seen.ndim - 1
            seen = ndimage.correlate1d(seen, LEAK, axis, mode="mirror" if halved else "wrap")
        return gain, seen / self.usual_scene


class Groups:
    """A sample's bins, pooled by a whole-numbered `kind`, and by rings from the centre out."""

    def __init__(self, sample: Sample, kind: Array | int = 0, rings_per_octave: int = 8) -> None:
        ring = np.rint(rings_per_octave * np.log2(sample.distance / sample.distance.min())) + 1
        ring = np.where(sample.central, 0, ring).astype(np.intp)
        keys = (ring + (ring.max() + 1) * np.asarray(kind, np.intp)).ravel()
        counts = np.bincount(keys)
        self._labels = (np.cumsum(counts > 0) - 1)[keys]
        self.sample, self.counts = sample, counts[counts > 0]
        self.cycles, self.power = self.mean(sample.distance), self.mean(sample.power)
        self.log_power = np.log(self.power + LEAST_POWER)

        rings = np.rint(self.mean(ring)).astype(np.intp)
        # The window ties neighbouring bins together, so about half of them count.
        chance = 2 / (self.counts * sample.looks)
        kinds_in_ring = np.bincount(rings)[rings]
        misfit = MISFIT**2 * np.sqrt(kinds_in_ring) * rings_per_octave / 8
        #: One over the variance of each group's log power.
        self.weights = np.where(rings == 0, 0, 1 / (chance + misfit))

    def mean(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._labels, values.ravel()) / self.counts)


def _tiles(
    planes: Sequence[Evidence], tile: tuple[int, ...], budget: int
) -> list[tuple[Array, Array]]:
    """Tiles that are spread over the planes, each with how far its pixels are to be trusted."""
    axes = list(zip(planes[0].plane.frame.shape, tile, strict=True))
    cut = sum(side < length for length, side in axes)
    most = max(round((budget / len(planes) / math.prod(tile)) ** (1 / max(cut, 1))), 2)
    spans, whole = [], np.ones(tile, np.float32)
    for length, side in axes:  # they overlap by half, if `most` of them are enough for that
        starts = np.linspace(0, length - side, min(math.ceil(2 * length / side) - 1, most))
        spans.append([slice(start, start + side) for start in starts.astype(int)])
    places = itertools.product(planes, itertools.product(*spans))
    tiles = [(each.plane.pixels[box], _trust(each, box, whole)) for each, box in places]
    trusted = [(pixels, trust) for pixels, trust in tiles if trust.mean() > LEAST_TRUST]
    return trusted or [(pixels, whole) for pixels, _ in tiles]


def _trust(evidence: Evidence, box: tuple[slice, ...], whole: Array) -> Array:
    """0 on holes and clipped pixels, and 1 far from them. A small hole is filled well enough."""
    holes, clipped, width = evidence.plane.holes, evidence.clipped, 2 * FADE + 1
    unknown = np.False_ if holes is None else ndimage.minimum_filter(holes[box], 3)
    if clipped is not None and clipped[box].any():
        pixels = evidence.plane.pixels[box].astype(np.float32)
        edges = np.abs(np.diff(pixels, append=pixels[..., -1:])) > STEEP * np.ptp(pixels)
        if ndimage.maximum_filter(clipped[box], width)[edges].sum() < MOST_CLIPPED * edges.sum():
            unknown = unknown | clipped[box]
    if not unknown.any():
        return whole
    trust = whole - ndimage.maximum_filter(unknown, width)
    for _ in range(3):
        trust = ndimage.uniform_filter(trust, FADE)
    return np.asarray(trust)
