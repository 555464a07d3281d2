"""Fit one wave to a band's view, with no more freedom than the evidence supports."""

from dataclasses import replace

import numpy as np

from ..parameters import Array
from . import bins
from .band import Axis, Band
from .wave import Wave

#: The radii of drift that are tried in turn, in bins.
REACHES = (2.0, 3.5, 5.5, 8.0)
#: The highest power of brightness that a wave's strength may follow.
DEGREE = 3
#: The log-odds needed to believe in drift, or in each further power of brightness.
EVIDENCE = 12.0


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
            linear = np.vstack([linear, band.modulated(wave.centre, shades[: len(wave.gains)])])
        slopes = [
            (band.patch(replace(wave, centre=wave.centre + step), shades) - patch) / nudge
            for step in nudge * np.eye(2)
        ]
        # The unknowns are real, since a twin is the conjugate of its wave and not a multiple.
        columns = band.render(np.vstack([linear, 1j * linear, slopes]))
        probes = (columns.conj() * weights).reshape(len(columns), -1)
        normal = (probes @ columns.reshape(probes.shape).T).real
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
    terms = np.vstack([band.patch(Wave(wave.centre, 1))[None], band.modulated(wave.centre, shades)])
    # Drift is fitted without the twin. Where the two overlap, each takes half of what is left.
    apart = np.linalg.norm(bins.signed(2 * wave.centre, band.shape))
    share = 0.5 if apart < REACHES[0] else 1
    views = np.vstack([band.view(terms), [share * rest + band.view(patch)]])
    cost, best = _most_probable(band, views, weights, wave.centre, 0)
    # Drift must keep clear of zero frequency, where the picture is, and of a separate twin.
    room = np.linalg.norm(bins.signed(wave.centre, band.shape)) / 2
    room = min(room, apart / 2) if share == 1 else room
    for reach in (reach for reach in REACHES if reach <= room):
        new_cost, new = _most_probable(band, views, weights, wave.centre, reach)
        if new_cost < cost:
            cost, best = new_cost, new
        elif reach > REACHES[0]:
            break
    return best if best.reach else tune(band, seen, best, shades, rounds=1 if best.steady else 2)


def _most_probable(
    band: Band, views: Array, weights: Array, centre: Array, reach: float
) -> tuple[float, Wave]:
    """The best wave that drifts within `reach`, and its negative log-evidence.

    `views` holds the carrier, the carrier under each power of brightness, and last the data.
    The drift is a Gaussian process. It is integrated out for each of a range of strengths.
    """
    axes = band.down, band.across
    radii = [_radius(axis, reach, band.shape) for axis in axes]
    offsets = tuple(_offsets(radius) for radius in radii)
    distance = np.hypot(offsets[0][:, None] / radii[0], offsets[1] / radii[1])
    rows, columns = np.nonzero((distance > 0) & (distance < 1.01))
    prior = np.exp(-4 * distance[rows, columns] ** 2)

    down, across = (a.view @ a.tones(c + o) for a, c, o in zip(axes, centre, offsets, strict=True))
    gram = np.tensordot(_pairs(down), np.tensordot(weights, _pairs(across), 1), (0, 0))
    gram = gram[rows[:, None], rows, columns[:, None], columns] * np.outer(prior, prior)
    power, modes = np.linalg.eigh(gram)
    overlap = (down.conj().T @ (views * weights) @ across.conj())[:, rows, columns] * prior
    overlap = modes.conj().T @ overlap.T

    flat = views.reshape(len(views), -1)
    strengths = np.logspace(-1, 9, 21)[:, None] / power.max(initial=1)
    signal = strengths * np.maximum(power, 0)
    shrink = strengths / (1 + signal)
    normal = (flat.conj() * weights.ravel()) @ flat.T
    normal = normal - (overlap.conj().T * shrink[:, None]) @ overlap
    base = normal[:, -1, -1].real + np.log1p(signal).sum(axis=1) + EVIDENCE * (reach > 0)

    fits = []
    for count in range(1, len(views)):
        ridge = (1e-9 * normal[0, 0, 0].real + 1e-30) * np.eye(count)
        target = normal[:, :count, -1]
        solved = np.linalg.solve(normal[:, :count, :count] + ridge, target[..., None])[..., 0]
        costs = base - (target.conj() * solved).sum(axis=1).real + EVIDENCE * count
        fits.append((costs.min(), costs.argmin(), solved[costs.argmin()]))
    cost, strength, solved = min(fits, key=lambda fit: fit[0])
    drift = np.zeros(distance.shape, complex)
    unexplained = overlap[:, -1] - overlap[:, : len(solved)] @ solved
    drift[rows, columns] = prior * (modes @ (shrink[strength] * unexplained))
    return cost, Wave(centre, solved[0], solved[1:], drift, offsets, reach)


def _radius(axis: Axis, reach: float, shape: bins.Shape) -> float:
    """`reach` along one axis. Drift is as smooth either way, so a long axis has more bins of it."""
    stretch = min(axis.size / np.sqrt(np.prod(shape)), 2)
    return float(np.clip(reach * stretch, 0.1, len(axis.bins) / 4))


def _offsets(radius: float) -> Array:
    step = min(0.75, radius / 3)
    count = int(radius / step + 1e-6) if radius > 0.5 else 0
    return np.arange(-count, count + 1) * step


def _pairs(columns: Array) -> Array:
    products: Array = columns.conj()[:, :, None] * columns[:, None]
    return products
