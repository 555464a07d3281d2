"""Fit one wave to a band's view, with no more freedom than the evidence supports."""

from dataclasses import replace

import numpy as np

from ..parameters import Array
from . import bins
from .background import ROUNDING
from .band import Band
from .drift import Drift
from .survey import SHORTEST
from .wave import REACHES, Wave

#: The highest power of brightness that a wave's strength may follow.
DEGREE = 3


def tune(
    band: Band,
    seen: Array,
    wave: Wave,
    shades: Array | None = None,
    *,
    rounds: int = 2,
    weighted: bool = True,
) -> Wave:
    """Gauss–Newton steps on a wave's frequency, amplitude and gains."""
    nudge = 1e-4
    for _ in range(rounds):
        patch = band.patch(wave, shades)
        rest = seen - band.render(patch)
        weights = band.weights(rest) if weighted else 1 if band.cover is None else band.cover**2
        linear = band.patch(Wave(wave.centre, 1))[None]
        if shades is not None and len(wave.gains):
            linear = np.vstack([linear, band.modulated(wave, shades[: len(wave.gains)])])
        slopes = [
            (band.patch(replace(wave, centre=wave.centre + step), shades) - patch) / nudge
            for step in nudge * np.diag(np.array(band.shape) >= SHORTEST)
        ]
        # The unknowns are real, since a twin is the conjugate of its wave and not a multiple.
        columns = band.render(np.vstack([linear, 1j * linear, slopes]))
        probes = (columns.conj() * weights).reshape(len(columns), -1)
        normal = (probes @ columns.reshape(probes.shape).T).real
        # At Nyquist, one phase and a small change of frequency are invisible. Damping keeps
        # noise from inflating them.
        sizes = normal.diagonal()[:-2].reshape(2, -1).sum(axis=0)
        normal += 1e-4 * np.diag([*sizes, *sizes, *[sizes[0] * abs(wave.amplitude) ** 2] * 2])
        steps = np.linalg.lstsq(normal, (probes @ rest.ravel()).real, rcond=1e-11)[0]
        change = steps[: len(linear)] + 1j * steps[len(linear) : -2]
        wave = replace(
            wave,
            centre=wave.centre + np.clip(steps[-2:], -0.3, 0.3),
            amplitude=wave.amplitude + change[0],
            gains=wave.gains + change[1:],
        )
    return wave


def refit(band: Band, seen: Array, wave: Wave, shades: Array) -> Wave:
    """A better fit than `wave`, with its drift and gains chosen afresh."""
    if not wave.reach:
        wave = tune(band, seen, wave, shades)
    patch = band.patch(wave, shades)
    rest = seen - band.render(patch)
    weights = band.weights(rest)
    cycles, apart = np.linalg.norm(bins.signed([wave.centre, 2 * wave.centre], band.shape), axis=1)
    # Drift is fitted without the twin. Where the two overlap, each takes half of what is left.
    overlap = apart < REACHES[0]
    data = band.view(patch) + (rest / 2 if overlap else rest)
    # Drift and gains must keep clear of zero frequency, or they would take the picture itself.
    room = cycles / 2 if overlap else min(cycles, apart) / 2
    # With half of each gain invisible, an overlapping wave can support only a straight line.
    shades = shades[: 0 if cycles <= REACHES[-1] else 1 if overlap else DEGREE]

    def views(guide: Wave | None) -> Array:
        carrier = Wave(wave.centre, 1, guide=guide)
        terms = np.vstack([[band.patch(carrier)], band.modulated(carrier, shades)])
        return np.vstack([band.view(terms), [data]])

    plain = views(None)
    model = Drift(band, weights, wave.centre, 0)
    cost, best = model.fit(plain)
    for reach in (reach for reach in REACHES if reach <= room):
        wider = Drift(band, weights, wave.centre, reach)
        new_cost, new = wider.fit(plain)
        if new_cost < cost:
            cost, best, model = new_cost, new, wider
        elif reach > REACHES[0]:
            break
    if not best.reach:
        return tune(band, seen, best, shades, rounds=1 if best.steady else 2)
    source = wave if wave.guide else best
    if not len(source.gains):
        return best
    # A wave that both drifts and follows brightness is more likely their product than their sum.
    size = np.sqrt(np.mean(abs(band.envelope(source)) ** 2)) + ROUNDING
    guide = Wave(source.centre, drift=source.tones / size, offsets=source.offsets)
    new_cost, new = model.fit(views(guide))
    return replace(new, guide=guide) if new_cost < cost else best
