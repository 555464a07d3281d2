"""Fit one wave to the view of its band, with no more freedom than the evidence supports.

The unknowns are real numbers, since a wave's twin is its conjugate and not a multiple of it. That
twin is in the view too, near Nyquist and near zero frequency.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...parameters import Array
from ..spectra import bins
from ..spectra.background import TINY
from ..spectra.periodogram import SHORTEST
from .band import Axis, Band
from .model import DRIFT_DEGREE, ORDERS, Ripple, drift_terms

#: Slopes are measured over this small change of frequency, in bins.
NUDGE = 0.01
#: One fit moves a frequency by no more than this many bins.
LONGEST_STEP = 0.3
#: At Nyquist, one phase and a small change of frequency are invisible. This much damping keeps
#: noise from inflating them.
DAMPING = 1e-4
#: A twin within this many bins moves a wave's summit, and could be mimicked by drift.
TWIN_REACH = 3
#: A first fit takes a step for the amplitude and one for the frequency; or more, beside its twin.
STEPS, TWIN_STEPS = 2, 4
#: Twins that merge into one summit put a fit on a saddle. It then also starts this many bins aside.
ASIDE = 0.25
#: The highest power of brightness that a wave's strength may follow.
DEGREE = 3
#: The log-odds needed to believe in each further power of brightness, and in each term of drift.
EVIDENCE, DRIFT_EVIDENCE = 12.0, 3.0
#: A wave is restless if any one of those terms has these log-odds.
WORTH_A_TRY = 9
#: With no more cycles than this across the plane, gains and drift would take the picture itself.
SLOWEST = 8
#: If brightness varies by less than this share of a wave, it may be only what that wave left.
FEATURELESS = 0.25
#: Each cell gets this share of the mean weight too, lest drift run wild where it fits badly.
LEAST_SAY = 0.05


def terms_of(band: Band, wave: Ripple) -> Array:
    """How the view changes with the amplitude's two parts, and with the frequency on each axis."""
    down, across = _carriers(band.down, wave.centre[0]), _carriers(band.across, wave.centre[1])
    # Each term is a product of cells down and across, for the wave and then for its twin.
    factors = np.array([1, 1j, wave.amplitude, wave.amplitude], np.complex64)
    factors = np.column_stack([factors, factors.conj()])
    terms: Array = (down[[0, 0, 1, 0]] * factors[:, None]) @ across[[0, 0, 0, 1]].swapaxes(1, 2)
    return terms


def _carriers(axis: Axis, frequency: float) -> Array:
    """The cells of a tone and of its twin, as two columns; and the same for their slopes."""
    below, above = frequency - NUDGE / 2, frequency + NUDGE / 2
    cells = axis.viewer @ axis.tones(np.array([below, -below, above, -above]))
    slopes = (cells[:, 2:] - cells[:, :2]) * ((axis.size >= SHORTEST) / NUDGE)
    return np.array([(cells[:, :2] + cells[:, 2:]) / 2, slopes])


def view_of(wave: Ripple, terms: Array, shades: Array | None = None) -> Array:
    """A wave in its band. `shades` are the powers of brightness, by cell."""
    if shades is None or wave.steady:
        return _under(wave.amplitude, terms)
    strength = wave.amplitude + np.tensordot(wave.gains, shades[: len(wave.gains)], 1)
    return _under(strength * wave.guide(shades.shape[1:]), terms)


def _under(envelope: ArrayLike, terms: Array) -> Array:
    """The view of a carrier under a complex envelope that changes slowly."""
    envelope = np.asarray(envelope, np.complex64)
    view: Array = envelope.real * terms[0] + envelope.imag * terms[1]
    return view


def first_fit(band: Band, seen: Array, centre: Array) -> tuple[Ripple, Array]:
    """The steady wave near a centre, with all cells treated alike; and what it leaves."""
    to_twin = bins.to_twin(centre, band.shape)
    starts, fits = [centre], []
    if to_twin < ASIDE:
        starts += list(centre + ASIDE * np.eye(2)[np.array(band.shape) >= SHORTEST])
    for wave in map(Ripple, starts):
        for _ in range(TWIN_STEPS if to_twin < TWIN_REACH else STEPS):
            wave, rest = tuned(band, seen, wave, terms_of(band, wave))
        fits.append((wave, rest))
    return min(fits, key=lambda fit: float(np.linalg.norm(fit[1])))


def tuned(
    band: Band, seen: Array, wave: Ripple, terms: Array, weighted_rounds: int = 0
) -> tuple[Ripple, Array]:
    """A steady wave after a Gauss–Newton step, and what it leaves of the view.

    With each of the `weighted_rounds`, the smooth areas decide more of it.
    """
    change = np.zeros(len(terms))
    rest = start = seen - view_of(wave, terms)
    for _ in range(weighted_rounds or 1):
        weights = band.weights(rest) if weighted_rounds else band.trust
        normal, target = _equations(terms, rest, weights)
        sizes = (normal[0, 0] + normal[1, 1]) * np.repeat([1, abs(wave.amplitude) ** 2], 2)
        change += np.linalg.solve(normal + np.diag(DAMPING * sizes + TINY), target)
        change[2:] = change[2:].clip(-LONGEST_STEP, LONGEST_STEP)
        rest = start - (change.astype("f4") @ _flat(terms)).view("c8").reshape(seen.shape)
    return Ripple(wave.centre + change[2:], wave.amplitude + complex(*change[:2])), rest


def _equations(terms: Array, data: Array, weights: Array) -> tuple[Array, Array]:
    """The normal equations of weighted least squares."""
    parts = _flat(terms)
    weighted = parts * weights.repeat(2)
    return (weighted @ parts.T).astype(float), (weighted @ _flat(data[None])[0]).astype(float)


def _flat(views: Array) -> Array:
    """A row for each view, with real and imaginary parts side by side."""
    return views.astype(np.complex64, copy=False).reshape(len(views), -1).view(np.float32)


def is_restless(band: Band, rest: Array, terms: Array, shades: Array) -> bool:
    """Whether any one term of drift or power of brightness would explain much of what is left."""
    weights, carrier = band.weights(rest), terms[0] - 1j * terms[1]
    evidence = (weights * rest * carrier.conj()).ravel()
    precision = (weights * abs(carrier) ** 2).ravel()
    for envelopes in (shades, drift_terms(rest.shape)):
        envelopes = envelopes.reshape(len(envelopes), -1)
        envelopes = envelopes - (envelopes @ precision / (precision.sum() + TINY))[:, None]
        match = envelopes @ evidence.view("f4").reshape(-1, 2)
        if (np.square(match).sum(axis=1) > WORTH_A_TRY * (envelopes**2 @ precision)).any():
            return True
    return False


def refit(band: Band, seen: Array, wave: Ripple, shades: Array, *, drifting: bool = True) -> Ripple:
    """A better fit than `wave`, with its drift and gains chosen afresh."""
    fast = np.linalg.norm(bins.signed(wave.centre, band.shape)) > SLOWEST
    apart = bins.to_twin(wave.centre, band.shape) > TWIN_REACH
    shaded = len(shades) and shades[0].std() > FEATURELESS * abs(wave.amplitude)
    # Beside both a twin and holes, too little is seen to hold the gains.
    most = len(shades) if fast and shaded and (apart or band.cover.all()) else 0
    # Drift of degree 1 is a mere change of frequency.
    degrees = [0, *range(2, DRIFT_DEGREE + 1)] if drifting and fast and apart else [0]
    orders = ORDERS.sum(axis=1)[ORDERS.sum(axis=1) <= degrees[-1]]

    # The columns are the steady terms, then two for each gain, then two for each term of drift.
    terms, guide = terms_of(band, wave), wave.guide(seen.shape)
    gain_terms = shades[:, None] * np.array([_under(guide, terms), _under(1j * guide, terms)])
    drifted = drift_terms(seen.shape)[: len(orders), None] * terms[:2]
    columns = np.vstack([terms, *gain_terms, *drifted])
    weights = band.weights(seen - view_of(wave, terms, shades))
    weights += LEAST_SAY * weights.mean() * band.trust
    normal, target = _equations(columns, seen - view_of(wave, terms), weights)
    sizes = normal.diagonal().reshape(-1, 2).sum(axis=1).repeat(2)
    normal += np.diag(DAMPING * sizes + TINY)

    def fit(powers: int, degree: int) -> tuple[float, Ripple]:
        """The cost and the wave, with so many powers of brightness and this degree of drift."""
        drifts = orders <= degree
        used = np.hstack([True, not degree, np.arange(len(shades)) < powers, drifts]).repeat(2)
        change = np.zeros(len(used))
        change[used] = np.linalg.solve(normal[used][:, used], target[used])
        stronger, gains, drift = np.split(change.view(complex), [2, 2 + len(shades)])
        centre = wave.centre + change[2:4].clip(-LONGEST_STEP, LONGEST_STEP)
        amplitude = wave.amplitude + stronger[0]
        drift = drift[drifts] / (amplitude + TINY)
        cost = EVIDENCE * powers + DRIFT_EVIDENCE * len(drift) - float(change @ target)
        return cost, Ripple(centre, amplitude, gains[:powers], drift=drift, restless=True)

    degree = min(degrees, key=lambda degree: fit(most, degree)[0])
    return min((fit(powers, degree) for powers in range(most + 1)), key=lambda fit: fit[0])[1]
