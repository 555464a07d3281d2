"""Fit a wave that drifts or follows brightness, with no more freedom than the evidence supports."""

from dataclasses import replace

import numpy as np

from ...parameters import Array
from ..spectra import bins
from ..spectra.background import ROUNDING
from ..spectra.periodogram import SHORTEST
from .band import Band, power_of
from .drift import Drift
from .model import REACHES, Ripple
from .steady import DAMPING, LONGEST_STEP, NUDGE

#: The highest power of brightness that a wave's strength may follow.
DEGREE = 3


def refit(
    band: Band, seen: Array, wave: Ripple, shades: Array, widest: float = REACHES[-1]
) -> Ripple:
    """A better fit than `wave`, with new gains, and new drift of up to `widest` bins."""
    if len(wave.gains) and not wave.reach:
        wave = tuned(band, seen, wave, shades)
    patch = band.patch(wave, shades)
    rest = seen - band.render(patch)
    weights = band.weights(rest)
    cycles, apart = np.linalg.norm(bins.signed([wave.centre, 2 * wave.centre], band.shape), axis=1)
    # Drift is fitted without the twin. Where the two overlap, each takes half of what is left.
    overlap = apart < REACHES[0]
    data = band.view(patch) + (rest / 2 if overlap else rest)
    # Drift and gains must keep clear of zero frequency, or they would take the picture itself.
    room = min(widest, cycles / 2, np.inf if overlap else apart / 2)
    if cycles <= REACHES[-1]:
        shades = shades[:0]
    elif overlap:  # with half of each gain invisible, only a straight line can be supported
        shades = shades[:1]

    def views(guide: Ripple | None) -> Array:
        carrier = Ripple(wave.centre, 1, guide=guide)
        terms = np.vstack([[band.patch(carrier)], band.modulated(carrier, shades)])
        return np.vstack([band.view(terms), [data]])

    reaches = [reach for reach in REACHES if reach <= room]
    cost, best, model = _likeliest(band, weights, wave, views(None), reaches)
    if not best.reach:
        return tuned(band, seen, best, shades)
    source = wave if wave.guide else best
    if not len(source.gains):
        return best
    # A wave that both drifts and follows brightness is more likely their product than their sum.
    size = np.sqrt(np.mean(power_of(band.envelope(source)))) + ROUNDING
    guide = Ripple(source.centre, drift=source.tones / size, offsets=source.offsets)
    new_cost, new = model.fit(views(guide))
    return replace(new, guide=guide) if new_cost < cost else best


def _likeliest(
    band: Band, weights: Array, wave: Ripple, views: Array, reaches: list[float]
) -> tuple[float, Ripple, Drift]:
    """The cost, the wave and the model of the best reach. Wider ones are tried while they pay."""
    model = Drift(band, weights, wave.centre, 0)
    cost, best = model.fit(views)
    # A wave is seldom found to drift much less than it did in the pass before.
    narrowest = max([reach for reach in reaches if reach < wave.reach], default=0)
    for number, reach in enumerate(reach for reach in reaches if reach >= narrowest):
        wider = Drift(band, weights, wave.centre, reach)
        new_cost, new = wider.fit(views)
        if new_cost < cost:
            cost, best, model = new_cost, new, wider
        elif number:
            break
    return cost, best, model


def tuned(band: Band, seen: Array, wave: Ripple, shades: Array) -> Ripple:
    """A Gauss–Newton step on the frequency, amplitude and gains of a wave that does not drift."""
    patch = band.patch(wave, shades)
    rest = seen - band.render(patch)
    carrier = band.patch(Ripple(wave.centre, 1))
    linear = np.vstack([[carrier], band.modulated(wave, shades[: len(wave.gains)])])
    slopes = [
        (band.patch(replace(wave, centre=wave.centre + step), shades) - patch) / NUDGE
        for step in NUDGE * np.diag(np.array(band.shape) >= SHORTEST)
    ]
    # The unknowns are real, since a twin is the conjugate of its wave and not a multiple.
    columns = band.render(np.vstack([linear, 1j * linear, slopes]))
    views = np.vstack([columns, [rest]]) * np.sqrt(band.weights(rest))
    parts = views.reshape(len(views), -1).view(np.float32).astype(float)
    products = parts @ parts.T
    normal, target = products[:-1, :-1], products[:-1, -1]
    sizes = normal.diagonal()[:-2].reshape(2, -1).sum(axis=0)
    slope_size = sizes[0] * abs(wave.amplitude) ** 2
    normal += DAMPING * np.diag([*sizes, *sizes, slope_size, slope_size])
    real, imaginary, move = np.split(
        np.linalg.lstsq(normal, target, rcond=1e-11)[0], [len(linear), -2]
    )
    change = real + 1j * imaginary
    return replace(
        wave,
        centre=wave.centre + np.clip(move, -LONGEST_STEP, LONGEST_STEP),
        amplitude=wave.amplitude + change[0],
        gains=wave.gains + change[1:],
    )
