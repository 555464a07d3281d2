"""Find the size of a blur, and a motion's angle, from the spectrum alone."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ..parameters import Array, Choice
from ..plane import Plane
from .blur import Blur
from .power_law import LEAST_NOISE, PowerLaw
from .sampling import FAINTEST, REACHES_PER_TILE, Groups, Sample

MODEL = Choice(
    "The blurs that have a size.",
    options={name: name for name in ("gaussian", "defocus", "motion")},
)
SMALLEST_SIDE = 48
#: In pixels: the least σ, radius and length that can be told from a sharp scene.
LEAST_SIGMA, LEAST_RADIUS, LEAST_LENGTH = 0.6, 1.3, 2.5
#: A Gaussian shows if the scene still stands above the noise where this share of it is left.
SHOWN = 0.2
#: By how many nats a blur's zeros must beat a spectrum that has none.
EVIDENCE = {"defocus": 20.0, "motion": 16.0}
#: This many will do for a disc, if its radius is also so many times the spectrum's σ.
SOME_EVIDENCE, RADIUS_IN_SIGMAS = 6.0, (1.5, 2.3)
#: The sizes that are tried first differ by this factor, and these multiples of the best follow.
COARSE, FINE = 1.05, np.linspace(0.94, 1.06, 13)
#: How many of the cepstrum's dips are tried as a motion, and how many samples it has to a pixel.
DIPS, OVERSAMPLING = 5, 4
#: A motion shorter than this many pixels hardly shows in the cepstrum.
SHORT = 8


class Guess(NamedTuple):
    #: By how many nats it beats a spectrum that has no zeros.
    evidence: float
    size: float
    angle: float = 0.0


def estimate_blur(plane: Plane, model: str) -> dict[str, float]:
    """The `size` of a "gaussian", "defocus" or "motion" blur, and a motion's `angle`.

    The size is in the units of the plane's pixel size. A ValueError says when the image does not
    tell. A Gaussian cannot be told from a scene that is soft itself, so its size includes that.
    """
    model, shape = MODEL.check("model", model), plane.frame.shape
    Blur(model).check(plane.frame)
    if min(shape[-2:]) < SMALLEST_SIDE:
        raise ValueError(
            f"The image is too small to show its blur: it needs {SMALLEST_SIDE} pixels a side."
        )
    if plane.blank or plane.pixels.min() == plane.pixels.max():
        raise ValueError("The image is blank, so it does not show its blur.")
    # Tiles of half the image resolve long blurs, and there are still several to average.
    sample = Sample.of(plane, tuple(n / 2 / REACHES_PER_TILE for n in shape))
    sigma = _gaussian(sample)
    if model == "gaussian":
        if sigma is None:
            raise ValueError(
                "The spectrum does not show a Gaussian blur. The image may be sharp, or too "
                "noisy: set the size by eye."
            )
        return {"size": _rounded(sigma)}

    guess = _defocus(sample) if model == "defocus" else _motion(sample)
    least, most = RADIUS_IN_SIGMAS
    agrees = model == "defocus" and sigma is not None and least <= guess.size / sigma <= most
    if guess.evidence < (SOME_EVIDENCE if agrees else EVIDENCE[model]):
        marks = "rings" if model == "defocus" else "bands"
        raise ValueError(
            f"The spectrum does not show the dark {marks} of {model}. The image may be sharp, too "
            "noisy, or blurred in another way: try Gaussian, or set the size by eye."
        )
    angle = {"angle": round(guess.angle, 1) % 180} if model == "motion" else {}
    return {"size": _rounded(guess.size)} | angle


def _gaussian(sample: Sample) -> float | None:
    """σ, from how much faster than a power law the spectrum falls; None if it does not show."""
    groups = Groups(sample)
    law, _ = PowerLaw.fit(groups, np.ones((1, len(groups.counts))))
    sigma = math.sqrt(law.softness[0]) / (2 * np.pi)
    parts = law.parts(np.sqrt(-np.log(SHOWN) / law.softness))
    hidden = (parts.scene + parts.stray < parts.coloured + parts.white).item()
    return None if hidden or sigma < LEAST_SIGMA else sigma * min(sample.grid.frame.pixel_size)


def _defocus(sample: Sample) -> Guess:
    """The disc whose dark rings fit best."""
    pixel, side = min(sample.grid.frame.pixel_size), min(sample.tile)
    groups = Groups(sample, np.rint(sample.distance * side))
    radii = pixel * _ladder(LEAST_RADIUS, side / 10)
    smooth = [np.ones(len(groups.counts))]
    coarse = _best_size(groups, "defocus", radii, 0, smooth)
    return _best_size(groups, "defocus", coarse.size * FINE, 0, smooth)


def _motion(sample: Sample) -> Guess:
    """The motion whose dark bands fit best, of those that the cepstrum suggests."""
    pixel, detail = min(sample.grid.frame.pixel_size), _detail(sample)
    trials = [(length * FINE[::2], angle) for length, angle in _dips(sample, detail)]
    trials.append((pixel * _ladder(LEAST_LENGTH, SHORT), _dullest_direction(sample, detail)))
    coarse = max(_along(sample, lengths, angle) for lengths, angle in trials)
    # Such a turn moves the motion's end by a quarter of a pixel.
    turn = math.degrees(pixel / coarse.size / 4)
    return max(_along(sample, coarse.size * FINE, coarse.angle + n * turn) for n in (-1, 0, 1))


def _along(sample: Sample, lengths: Array, angle: float) -> Guess:
    """The best of these motions. It must beat dull spectra too, as a scene with a grain has."""
    u, v = sample.grid.per_length().frequencies
    along = np.abs(v * special.cosdg(angle) - u * special.sindg(angle))
    groups = Groups(sample, np.rint(along * lengths.max() * 8), rings_per_octave=2)
    turns = np.pi * np.outer(lengths.max() * np.geomspace(0.1, 2, 7), groups.mean(along))
    dull = [*np.exp(-(turns**2) / 3), *1 / (1 + turns**2)]
    return _best_size(groups, "motion", lengths, angle, dull)


def _best_size(
    groups: Groups, model: str, sizes: Array, angle: float, rivals: Iterable[Array]
) -> Guess:
    """The size that fits best, weighed against the best of these other |H|²."""
    passed = [groups.mean(groups.sample.transfer(Blur(model, size, angle))[1]) for size in sizes]
    _, costs = PowerLaw.fit(groups, np.clip([*passed, *rivals], FAINTEST, None))
    own, others = np.split(costs, [len(sizes)])
    return Guess(float(others.min() - own.min()), float(sizes[own.argmin()]), angle)


def _detail(sample: Sample) -> Array:
    """Log power less its ring's mean, faded where there is only noise."""
    log = np.log(sample.power + LEAST_NOISE / 100)
    rings = np.rint(sample.distance * min(sample.tile)).astype(np.intp)
    usual = np.bincount(rings.ravel(), log.ravel()) / np.bincount(rings.ravel()).clip(1)
    nearby = ndimage.uniform_filter(log, min(sample.tile) // 8)
    above_noise = 1 - np.exp(np.quantile(nearby, 0.1) - nearby)
    return np.asarray((log - usual[rings]) * above_noise.clip(0) * ~sample.central)


def _dips(sample: Sample, detail: Array) -> list[tuple[float, float]]:
    """The lengths and angles at the cepstrum's deepest dips. Evenly spaced zeros make one."""
    rows, columns = (OVERSAMPLING * n for n in sample.tile)
    spectrum = np.zeros((rows, columns // 2 + 1), np.float32)
    spectrum[np.arange(len(detail)) - len(detail) // 2, : detail.shape[1]] = detail
    reach = OVERSAMPLING * min(sample.tile) // 4
    down, across = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    cepstrum = fft.irfft2(spectrum, (rows, columns))[down, across]

    lowest = cepstrum == ndimage.minimum_filter(cepstrum, 2 * OVERSAMPLING + 1)
    lowest &= (np.hypot(down, across) >= LEAST_LENGTH * OVERSAMPLING) & (down <= 0)
    lags = np.argwhere(lowest)[np.argsort(cepstrum[lowest])[:DIPS]] - reach
    lags = lags * sample.grid.frame.pixel_size / OVERSAMPLING
    return [(math.hypot(y, x), math.degrees(math.atan2(-y, x))) for y, x in lags]


def _dullest_direction(sample: Sample, detail: Array) -> float:
    """The angle along which the spectrum is weakest."""
    u, v = sample.grid.per_length().frequencies
    return math.degrees(np.angle(-np.sum(detail * np.exp(2j * np.arctan2(-u, v))))) / 2


def _ladder(first: float, last: float) -> Array:
    return np.geomspace(first, last, math.ceil(math.log(last / first, COARSE)) + 1)


def _rounded(size: float) -> float:
    return float(f"{size:.3g}")
