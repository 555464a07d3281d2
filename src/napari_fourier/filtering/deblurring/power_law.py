"""Fit a blurred power law and noise to a spectrum, for many candidate blurs at once."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..parameters import Array
from .sampling import FAINTEST, USUAL_SLOPE, Groups

#: The frequency at which a scene's level is given, in cycles per pixel.
PIVOT = 0.05
#: Where a blur begins to bite, a scene's power falls at least as D to this power, give or take.
LEAST_FALL, FALL_SPREAD = 2.0, 0.15
#: The most of an image's variance that is expected to be coloured noise, give or take a factor.
LOUDEST, LOUDEST_AMONG_POINTS, LOUDEST_SPREAD = 0.05, 0.002, 0.5
#: By what factor the stray share may pass its limit.
STRAY_SPREAD = 0.2
#: The rounds of the fit, and the step by which the derivatives of beliefs are taken.
ROUNDS, NUDGE = 24, 1e-6


class Parts(NamedTuple):
    """What a spectrum's power is made of."""

    #: A power law, which may be soft already.
    scene: Array
    #: A share of the scene that the blur should have stopped.
    stray: Array
    #: Noise that fades with frequency, as after JPEG or interpolation, and noise that does not.
    coloured: Array
    white: Array

    @property
    def noise(self) -> Array:
        return np.asarray(self.stray + self.coloured + self.white)


class Law(NamedTuple):
    """Power = scene · |H|² + noise. Each unknown is a number, or a column for many candidates.

    All but the slope are logarithms. A softness w stands for a factor exp(−w D²).
    """

    level: Any
    slope: Any
    softness: Any
    stray: Any
    coloured: Any
    noise_softness: Any
    white: Any

    def parts(self, cycles: Array) -> Parts:
        """The parts at these distances from zero frequency."""
        squared, falling = cycles**2, self.slope * np.log(cycles / PIVOT)
        with np.errstate(under="ignore"):
            scene = np.exp(self.level - falling - np.exp(self.softness) * squared)
            coloured = np.exp(self.coloured - np.exp(self.noise_softness) * squared)
            return Parts(scene, scene * np.exp(self.stray), coloured, np.exp(self.white))


#: What is believed of each unknown before the spectrum is seen: usual, spread, lowest, highest.
BELIEFS = Law(
    level=(0, 30, -30, 20),
    slope=(USUAL_SLOPE, 0.4, 0, 6),
    softness=(1, 2, -3, 11),
    stray=(-14, 6, -25, 3),
    coloured=(-10, 6, -25, 8),
    noise_softness=(3, 0.7, 0, 5),
    white=(-6, 30, -20, 2),
)
USUAL, SPREAD, LOW, HIGH = np.array(BELIEFS, float).T


@dataclass(frozen=True, eq=False)
class Fit:
    """The search for the law of a spectrum. Its `values` have one row of unknowns for each try."""

    groups: Groups
    #: The frequency at which the blur begins to hide the scene, and the most that may stray.
    bite: float = 0.5
    most_stray: float = np.inf

    def best(self, rows: ArrayLike) -> tuple[Law, Array]:
        """The likeliest law for each row of |H|², and its cost: a negative log probability."""
        passed = np.maximum(rows, FAINTEST)
        count = len(passed)
        values, costs = self._minimised(self._starts(passed), np.vstack([passed, passed]))
        better = costs.reshape(2, count).argmin(0) * count + np.arange(count)
        return _columns(values[better]), costs[better]

    def _starts(self, passed: Array) -> Array:
        """Two first guesses for each: a sharp scene in coloured noise, and a soft one in white."""
        cycles, logs = self.groups.cycles, self.groups.log_power
        coarse = cycles <= np.quantile(cycles, 0.15)
        levels = logs - np.log((cycles / PIVOT) ** -USUAL_SLOPE * passed)
        floor = np.quantile(logs, 0.05)
        both = Law(*USUAL)._replace(level=np.median(levels[:, coarse], axis=1), white=floor)
        sharp = both._replace(softness=2, stray=-5, coloured=floor + 2)
        soft = both._replace(softness=4.5, coloured=floor - 2)
        return np.hstack([np.broadcast_arrays(*guess) for guess in (sharp, soft)]).T.clip(LOW, HIGH)

    def _minimised(self, values: Array, passed: Array) -> tuple[Array, Array]:
        """Levenberg and Marquardt's method on every row at once, which scipy's cannot do."""
        cost, gradient, curvature = self._assess(values, passed)
        damping = np.ones((len(values), 1, 1))
        for _ in range(ROUNDS):
            step = np.linalg.solve(curvature + damping * np.eye(len(USUAL)), gradient)[..., 0]
            tried = np.clip(values - step, LOW, HIGH)
            outcome = tried, *self._assess(tried, passed)
            better = outcome[1] < cost
            for old, new in zip((values, cost, gradient, curvature), outcome, strict=True):
                old[better] = new[better]
            damping *= np.where(better, 1 / 3, 4)[:, None, None]
        return values, cost

    def _assess(self, values: Array, passed: Array) -> tuple[Array, Array, Array]:
        """The cost of misfit and surprises, its gradient, and a stand-in for its curvature."""
        law, cycles, weights = _columns(values), self.groups.cycles, self.groups.weights
        parts = law.parts(cycles)
        scene = parts.scene * passed + parts.stray
        expected = scene + parts.coloured + parts.white
        derivatives = Law(
            level=scene,
            slope=scene * -np.log(cycles / PIVOT),
            softness=scene * -np.exp(law.softness) * cycles**2,
            stray=parts.stray,
            coloured=parts.coloured,
            noise_softness=parts.coloured * -np.exp(law.noise_softness) * cycles**2,
            white=parts.white,
        )
        slopes = np.stack([derivative / expected for derivative in derivatives], 1)
        error = self.groups.log_power - np.log(expected)
        root = np.sqrt(1 + error**2)  # so the cost grows only slowly for a peak that no law fits
        weighted = slopes * (weights / root)[:, None]

        surprise = self._surprises(values[:, None])
        rises = (self._surprises(values[:, None] + NUDGE * np.eye(len(USUAL))) - surprise) / NUDGE
        cost = (root - 1) @ weights + np.sum(surprise**2, (1, 2)) / 2
        gradient = rises @ surprise.mT - weighted @ error[..., None]
        return cost, gradient, weighted @ slopes.mT + rises @ rises.mT

    def _surprises(self, values: Array) -> Array:
        """By how many spreads each belief is missed.

        More beliefs are one-sided. Coloured noise is quiet, or a scene could pass for it.
        And a scene falls, unless it is beads or stars: a flat one would excuse too large a blur.
        """
        law, sample = _columns(values), self.groups.sample
        loudness = law.coloured + len(sample.tile) / 2 * (np.log(np.pi) - law.noise_softness)
        fall = law.slope + 2 * np.exp(law.softness) * self.bite**2
        excesses = [
            (loudness - np.log(LOUDEST_AMONG_POINTS if sample.sparse else LOUDEST))
            / LOUDEST_SPREAD,
            (LEAST_FALL - fall) / FALL_SPREAD * (not sample.sparse),
            (law.stray - np.log(self.most_stray)) / STRAY_SPREAD,
        ]
        return np.dstack([(values - USUAL) / SPREAD, np.dstack(excesses).clip(0)])


def _columns(values: Array) -> Law:
    return Law(*np.moveaxis(values, -1, 0)[..., None])
