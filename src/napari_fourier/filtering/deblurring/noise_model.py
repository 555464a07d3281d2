"""Tell a blurred scene from its noise, allowing that the blur may not be the one given."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import special

from ..grid import Grid
from ..parameters import Array
from .blur import Blur, gain_on
from .evidence import Evidence
from .power_law import Fit, Parts
from .sampling import FAINTEST, Groups, Sample

#: The sizes that the true blur may have, as multiples of the given one. More blur needs no place
#: here: it passes for a softer scene.
SIZES = (1, 0.94, 0.88, 0.82, 0.76, 0.69, 0.61, 0.52, 0.42, 0.3, 0.18, 0.05)
#: How unlikely another size is, in nats: for differing at all, and for each factor of e.
DOUBT, DOUBT_PER_FACTOR = 1.0, 6.0
#: A blur begins to hide the scene where |H|² falls below this.
BITE = 0.2
#: Coloured noise of this power is as likely to be a part of the scene.
LOUD = 0.1
#: No image is taken to be cleaner than 8 bits, which keeps errors in the model harmless.
LEAST_NOISE = 2e-5
#: A scene falls as D to this power at least, but for humps of this factor.
LEAST_SLOPE, HUMP = 0.5, 1.5
#: The most of a scene that may stray past a blur which is trusted. In a volume it is less, or a
#: scene that is finer along one axis would pass for stray power.
STRAY_IF_TRUSTED, STRAY_IN_VOLUME = 0.02, 0.002

DAMPINGS = np.logspace(-8, 6, 141)
#: The shares that may be put back of what a restoration leaves unexplained.
RESTS = np.linspace(0, 1, 11)
#: Some is put back only if that lowers the expected error by this share.
WORTHWHILE = 0.03
#: A limit, in cycles per pixel, that lets only the mean through.
ONLY_MEAN = 1e-6


class NoiseModel:
    """What a plane's spectrum says of the scene, the true blur and the noise.

    Powers are relative to the plane's variance. The arrays describe groups of bins that share a
    distance D and the given blur's |H|².
    """

    def __init__(self, planes: Sequence[Evidence], blur: Blur, sizes: Sequence[float] = ()) -> None:
        """Fit these multiples of the blur's size, and weigh each by how well it explains all.

        By default a guessed blur may have any size, and a trusted one only its own.
        """
        self.blur, self.sample = blur, Sample(planes, blur.extent(planes[0].plane.frame))
        given = gain_on(self.sample.grid, blur)
        passed = (np.abs(given) ** 2).clip(FAINTEST, 1)
        halvings = -np.log2(passed)  # each makes a group, but the faintest are pooled by fours
        groups = self.groups = Groups(self.sample, np.rint(np.minimum(halvings, 12 + halvings / 4)))
        #: |H|², the real part of H, and the power of a first difference.
        self.passed, self.real = groups.mean(passed), groups.mean(given.real)
        self.roughness = 4 * np.sin(np.pi * np.minimum(groups.cycles, 0.5)) ** 2

        scales, rows = np.array(sizes or ([1] if blur.trusted else SIZES)), []
        for scale in scales:
            true, seen = self.sample.transfer(blur, scale)
            products = seen, np.abs(true) ** 2, true.real, (true * given.conj()).real
            rows.append([groups.mean(product) for product in products])
        seen, true_passed, true_real, agreement = np.swapaxes(rows, 0, 1)

        bite = groups.cycles.min(where=self.passed < BITE, initial=0.5)
        self.rests = RESTS if len(scales) > 1 else RESTS[:1]
        most_stray = np.inf if len(scales) > 1 else STRAY_IF_TRUSTED
        fit = Fit(groups, bite, STRAY_IN_VOLUME if given.ndim == 3 else most_stray)
        laws, costs = fit.best(seen)
        costs += DOUBT * (scales != 1) + DOUBT_PER_FACTOR * np.abs(np.log(scales))
        #: The likeliest multiple of the given size.
        self.scale = float(scales[costs.argmin()])

        scene, doubtful, noise = _shared_out(groups, laws.parts(groups.cycles), seen)
        chances = special.softmax(-costs)
        #: The power of the image, and of the scene.
        self.power = chances @ (scene * true_passed + noise)
        self.scene = chances @ (scene + doubtful)
        #: The scene's covariance with the image, and with the image filtered by H*.
        self.direct = chances @ (scene * true_real + doubtful)
        self.matched = chances @ (scene * agreement)
        #: The best filter of the first order. Total variation, margins and the verdict go by it.
        self.strength, self.rest = self.damping(order=1)

    def damping(self, order: int) -> tuple[float, float]:
        """The K and the rest r that give (H* + r K P) / (|H|² + K P) the least expected error.

        The penalty P is the power of a derivative of this order. With r = 0 this is the
        textbook's filter. With r = 1 it leaves alone whatever it does not restore.
        """
        held = DAMPINGS[:, None] * self.roughness**order
        best, rest = self._best(1 / (self.passed + held), held / (self.passed + held))
        return float(DAMPINGS[best]), rest

    def limit(self) -> tuple[float, float]:
        """The best cutoff for 1 / H, in cycles per smallest pixel side, and the rest beyond it."""
        limits = np.unique([ONLY_MEAN, *self.groups.cycles])
        inside = self.groups.cycles <= limits[:, None]
        best, rest = self._best(inside / self.passed, ~inside)
        return float(limits[best]), rest

    @property
    def steepness(self) -> Array:
        """For each of `DAMPINGS` of the first order, the RMS gradient of its restoration."""
        gain = self.passed / (self.passed + DAMPINGS[:, None] * self.roughness) ** 2
        squares = gain * self.power * self.roughness
        return np.asarray(np.sqrt(np.average(squares, 1, self.groups.counts)))

    def _best(self, a: Array, left: Array) -> tuple[int, float]:
        """The row, and the rest r, for which a H* + r · left has the least expected error."""
        b = np.multiply.outer(self.rests, left)
        gain = a**2 * self.passed + 2 * a * b * self.real + b**2
        errors = self.scene - 2 * (a * self.matched + b * self.direct) + gain * self.power
        totals = errors @ self.groups.counts
        # A scene that is lost whatever is done must not make every gain look small.
        totals[1:] += WORTHWHILE * min(totals.min(), self.groups.power @ self.groups.counts)
        rest, row = np.unravel_index(totals.argmin(), totals.shape)
        return int(row), float(self.rests[rest])


def roughness(grid: Grid, weights: Sequence[float] = (1, 1, 1)) -> Array:
    """The power of the gradient by first differences, which is also the Laplacian kernel's −H."""
    axes = zip(np.ix_(*grid.cycles), weights, strict=False)
    parts = ((2 * weight * np.sin(np.pi * f)) ** 2 for f, weight in axes)
    return np.asarray(reduce(np.add, (part.astype(grid.frame.dtype) for part in parts)))


def _shared_out(groups: Groups, parts: Parts, seen: Array) -> tuple[Array, Array, Array]:
    """For each law: the scene, the part of the noise that may be scene after all, and the noise.

    All but white noise counts as scene if that scene would still fall. Print and stars have a hump
    that no power law fits, where a wrong blur or true noise would rise.
    """
    whole = parts.scene + (parts.stray + parts.coloured) / seen
    shown, order = whole * seen > parts.white, np.argsort(groups.cycles)
    heights = np.where(shown, whole * groups.cycles**LEAST_SLOPE, np.nan)[:, order]
    rises = np.any(heights > HUMP * np.fmin.accumulate(heights, axis=1), axis=1, keepdims=True)
    moved = shown & ~rises
    scene, noise = np.where(moved, whole, parts.scene), np.where(moved, parts.white, parts.noise)
    stray, coloured = parts.stray * ~moved, parts.coloured * ~moved
    loudest = coloured.max(1, keepdims=True)
    doubtful = stray + coloured * loudest / (loudest + LOUD)

    # Where the spectrum strays from a law, each part strays by its share of the power.
    expected = scene * seen + noise
    share, excess = scene * seen / expected, groups.power / expected - 1
    louder = 1 + (1 - share) * excess
    noise = np.maximum(noise * louder, LEAST_NOISE)
    return scene * (1 + share * excess), doubtful * louder, noise
