"""The model of one interfering wave, and how to take such waves out of a plane."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import ndimage

from ...parameters import Array
from ..spectra.bins import Shape, signed

#: Drift is a polynomial across the plane, of at most this degree.
DRIFT_DEGREE = 6
#: The orders, down and across, of each of its terms. Those of a lower degree come first.
ORDERS = np.array([(i, n - i) for n in range(1, DRIFT_DEGREE + 1) for i in range(n + 1)])
#: Drift this strong, beside the steady part, is too much for a wave that follows brightness, or
#: whose strength then strays by this share on a grid of so many places.
MOST_DRIFT, PATCHY, PROBES = 0.8, 0.4, (32, 32)
#: Where the waves all but hide the picture, dividing by less than this would only raise the noise.
THINNEST_VEIL = 0.5
#: A wave counts as strong if it has this share of the amplitude of the strongest.
STRONG = 0.25


@dataclass(frozen=True, eq=False)
class Ripple:
    """2 Re[carrier × (1 + drift) × (amplitude + Σ gains[j] × brightness^(j + 1))].

    Phases are measured at the middle of the plane, where they do not depend on the frequency.
    """

    #: The carrier's (row, column) frequency, in bins.
    centre: Array
    amplitude: complex = 0
    gains: Array = field(default_factory=lambda: np.zeros(0, complex))
    #: Slow change across the plane: a coefficient for each of the first `ORDERS`.
    drift: Array = field(default_factory=lambda: np.zeros(0, complex), kw_only=True)
    #: True if it shows signs of being more than one steady wave.
    restless: bool = field(default=False, kw_only=True)

    @property
    def steady(self) -> bool:
        return not len(self.drift) and not len(self.gains)

    def guide(self, cells: Shape) -> Array:
        """What its drift multiplies it by, in each cell of a grid over the plane."""
        guide: Array = 1 + np.tensordot(self.drift, drift_terms(cells)[: len(self.drift)], 1)
        return guide

    @property
    def wanders(self) -> bool:
        """Whether it is mostly drift, which this model cannot follow. Windows then do better."""
        if np.linalg.norm(self.drift) < MOST_DRIFT:
            return False
        strength = abs(self.guide(PROBES))
        return bool(len(self.gains) or strength.std() > PATCHY * strength.mean())


@lru_cache(maxsize=8)
def _polynomials(size: int, axis: int) -> Array:
    """One column of samples for each term of drift, with a mean square of 1."""
    places, orders = (2 * np.arange(size) + 1) / size - 1, ORDERS[:, axis]
    samples: Array = legvander(places, DRIFT_DEGREE)[:, orders] * np.sqrt(2 * orders + 1)
    return samples


@lru_cache(maxsize=8)
def drift_terms(cells: Shape) -> Array:
    """Each term of drift, in each cell of a grid over the plane. Never write to it."""
    terms = np.einsum("yj,xj->jyx", _polynomials(cells[0], 0), _polynomials(cells[1], 1))
    return np.ascontiguousarray(terms, np.float32)


def carriers(size: int, frequencies: Array | float) -> Array:
    """One column of complex samples for each frequency, in bins."""
    places = (np.arange(size) - (size - 1) / 2) / size
    samples: Array = np.exp(2j * np.pi * np.outer(places, np.ravel(frequencies)))
    return samples


def draw(waves: Sequence[Ripple], shape: Shape) -> Array:
    """The sum of the waves, without their gains. They are separable, so it is one product."""

    def factors(wave: Ripple, axis: int) -> Array:
        carrier = carriers(shape[axis], wave.centre[axis])
        return np.hstack([carrier, carrier * _polynomials(shape[axis], axis)[:, : len(wave.drift)]])

    down = np.hstack([2 * w.amplitude * factors(w, 0) * [1, *w.drift] for w in waves])
    return real_product(down, np.hstack([factors(wave, 1) for wave in waves]))


def real_product(down: Array, across: Array) -> Array:
    """The real part of `down @ across.T`, which a real product gives in a fraction of the time."""
    down, across = (part.astype("c8", order="C").view("f4") for part in (down.conj(), across))
    product: Array = down @ across.T
    return product


def without(
    pixels: Array, waves: Sequence[Ripple], guess: Array | None, span: tuple[float, float]
) -> Array:
    """The picture that, with these waves on it, gives `pixels`.

    Gains make the waves depend on that very picture. This is one step of Newton's method from a
    `guess`, which is exact for a screen that multiplies. The gains were fitted to
    brightnesses within `span`, and continue as straight lines beyond it.
    """
    rest: Array = pixels - draw(waves, pixels.shape)
    if not (shaded := [wave for wave in waves if len(wave.gains)]):
        return rest
    # Brightness is taken over a whole period, so that no pattern left in the guess feeds back.
    side = period_window(shaded, pixels.shape)
    level = np.clip(ndimage.uniform_filter(rest if guess is None else guess, side), *span)
    detail, veil = rest - level, np.ones_like(level)
    for j in range(max(len(wave.gains) for wave in shaded)):
        gains = [replace(wave, amplitude=wave.gains[j]) for wave in shaded if len(wave.gains) > j]
        term = draw(gains, pixels.shape) * level**j
        detail -= term * level
        veil += term * (j + 1)
    divided = detail / np.maximum(veil, THINNEST_VEIL)
    # A screen scales fine detail too, but the dots of a halftone do not.
    picture: Array = level + min(detail, divided, key=lambda part: float(np.square(part).mean()))
    return picture


def period_window(waves: Sequence[Ripple], shape: Shape) -> int:
    """The odd side of a square that holds a whole period of each of the stronger waves."""
    strongest = max(abs(wave.amplitude) for wave in waves)
    strong = [wave.centre for wave in waves if abs(wave.amplitude) >= STRONG * strongest]
    slowest = abs(signed(strong, shape) / shape).max(axis=1).min()
    period = 1 / max(slowest, 1 / max(shape))
    return 2 * int(period / 2 + 0.5) + 1
