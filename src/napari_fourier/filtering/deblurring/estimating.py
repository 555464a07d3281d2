"""Find the size of a blur, and a motion's angle, from the spectrum alone."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage, special

from ..analysis.measure import grey
from ..engine.layout import as_image, in_memory
from ..findings import Finding
from ..parameters import Array, Choice
from ..plane import Plane
from .blur import Blur
from .deblur import Deblur
from .evidence import Evidence
from .power_law import Fit
from .sampling import LEAST_POWER, REACHES_PER_TILE, Groups, Sample

MODELS = ("gaussian", "defocus", "motion")
MODEL = Choice("The blurs that have a size.", options={name: name for name in MODELS})
NO_SIGN = "The spectrum does not show {}. The image may be sharp, {}."
BY_EYE = "or too noisy: set the size by eye"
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
#: From this many pixels on, the cepstrum is as smooth as it gets.
FAR = 30
#: A check takes tiles of this many pixels in all, and only dips of so many times the usual depth.
CHECKED_PIXELS, STRIKING_DIP = 1 << 19, 4
#: It needs this many nats for zeros. A Gaussian's law may miss the log power by this much, RMS.
PLAIN_EVIDENCE, PLAIN_MISFIT = 24, 0.46
#: A scene is blobs if a second such blur would take this share of its variance, and its coarsest
#: power is under this share of the law's.
BLOBS_VARIANCE, BLOBS_COARSEST = 0.2, 0.1
#: What a check calls each blur, from how many pixels it is worth a word, and that word.
NOTABLE = {
    "gaussian": ("Blur", 1.75, "A scene that is soft itself looks the same."),
    "defocus": ("Defocus", 2.5, "The spectrum has its dark rings."),
    "motion": ("Motion blur", 5, "The spectrum has its dark bands."),
}


class Guess(NamedTuple):
    #: By how many nats it beats a spectrum that has no zeros.
    evidence: float
    size: float
    angle: float
    model: str

    def values(self) -> dict[str, float]:
        angle = {"angle": round(self.angle, 1) % 180} if self.model == "motion" else {}
        return {"size": _rounded(self.size)} | angle


def estimate_blur(plane: Plane | ArrayLike, model: str) -> dict[str, float]:
    """The `size` of a "gaussian", "defocus" or "motion" blur, and a motion's `angle`.

    It takes a `Plane` or an array, grey or in colour. In a volume a Gaussian also gets its
    `axial_size`. Sizes are in the units of the plane's pixel size. A ValueError says when the image
    does not tell. A Gaussian cannot be told from a scene that is soft itself, so it includes that.
    """
    model, plane = MODEL.check("model", model), _grey(plane)
    Blur(model).check(plane.frame)
    sample = _sample(plane)
    sigma = _gaussian(sample).size
    if model == "gaussian":
        if not sigma:
            raise ValueError(NO_SIGN.format("a Gaussian blur", BY_EYE))
        return _elongated(sample) if plane.pixels.ndim == 3 else {"size": _rounded(sigma)}
    guess, marks = (_defocus(sample), "rings") if model == "defocus" else (_motion(sample), "bands")
    least, most = RADIUS_IN_SIGMAS
    agrees = model == "defocus" and least * sigma <= guess.size <= most * sigma
    if guess.evidence < (SOME_EVIDENCE if agrees else EVIDENCE[model]):
        cure = "too noisy, or blurred in another way: try Gaussian, or set the size by eye"
        raise ValueError(NO_SIGN.format(f"the dark {marks} of {model}", cure))
    return guess.values()


def likeliest_blur(plane: Plane) -> tuple[str, dict[str, float]]:
    """The model that a 2-D plane shows best, and its values; or a ValueError that says why not."""
    sample = _sample(plane)
    guesses = [x for x in (_motion(sample), _defocus(sample)) if x.evidence >= EVIDENCE[x.model]]
    best = max(guesses) if guesses else _gaussian(sample)
    if not best.size:
        raise ValueError(NO_SIGN.format("a blur", BY_EYE))
    return best.model, best.values()


def find_blur(plane: Plane) -> list[Finding]:
    """The blur of a 2-D plane, if it is plain, and more than a lens and a sensor ordinarily give.

    A sharp image is soon done with, since a model is fitted only where there is a sign of it.
    """
    if plane.pixels.ndim != 2 or _obstacle(plane):
        return []
    plane = replace(plane, frame=replace(plane.frame, spacing=None))
    sample = Sample([Evidence.of(plane)], (0, 0), CHECKED_PIXELS)
    gaussian = _gaussian(sample)
    best = max(gaussian, _motion(sample, STRIKING_DIP))
    if gaussian.size > NOTABLE["defocus"][1] / RADIUS_IN_SIGMAS[1]:
        best = max(best, _defocus(sample))
    (kind, least, note), values = NOTABLE[best.model], best.values()
    if best.evidence < PLAIN_EVIDENCE or best.size < least:
        return []
    step = Deblur(best.model, values["size"], values.get("angle", 0), method="total-variation")
    found = Finding(
        kind, note=note, sure=False, step=step, size=step.size, angle=values.get("angle")
    )
    return [] if step.holds_back(plane) else [found]


def _grey(image: Plane | ArrayLike) -> Plane:
    plane = image if isinstance(image, Plane) else Plane.of(in_memory(as_image(image)))
    *sides, last = plane.frame.shape
    if len(sides) != 2 or last not in (3, 4):
        return plane
    spacing = plane.frame.pixel_size[:2]
    holes = None if plane.holes is None else np.asarray(plane.holes.any(-1))
    return Plane(
        grey(plane.pixels), replace(plane.frame, shape=tuple(sides), spacing=spacing), holes
    )


def _obstacle(plane: Plane) -> str | None:
    if min(plane.frame.shape[-2:]) < SMALLEST_SIDE:
        return f"The image is too small to show its blur: it needs {SMALLEST_SIDE} pixels a side."
    if plane.blank or plane.pixels.min() == plane.pixels.max():
        return "The image is blank, so it does not show its blur."
    return None


def _sample(plane: Plane) -> Sample:
    if obstacle := _obstacle(plane):
        raise ValueError(obstacle)
    # Tiles of half the image resolve long blurs, and there are still several to average.
    reach = tuple(n / 2 / REACHES_PER_TILE for n in plane.frame.shape)
    return Sample([Evidence.of(plane)], reach)


def _gaussian(sample: Sample) -> Guess:
    """σ, from how much faster than a power the spectrum falls; 0 if that does not show.

    It has no zeros to give evidence. It counts as plain if the law fits and falls right into white
    noise, where a soft scene keeps some detail; but not if the scene is blobs of just that size.
    """
    groups = Groups(sample)
    law = Fit(groups).best([np.ones(len(groups.counts))])[0]
    softness = np.exp(law.softness).item()
    sigma, edge = math.sqrt(softness) / (2 * np.pi), law.parts(np.sqrt(-np.log(SHOWN) / softness))
    if sigma < LEAST_SIGMA or edge.scene + edge.stray < edge.coloured + edge.white:
        return Guess(0, 0, 0, "gaussian")
    parts = law.parts(groups.cycles)
    errors = groups.log_power - np.log(parts.scene + parts.noise)[0]
    shows = parts.scene > parts.noise
    fits = np.average(errors**2, weights=groups.weights) < PLAIN_MISFIT**2
    whitens = np.all(shows | (parts.stray + parts.coloured < parts.white))
    variance = groups.power * groups.counts * shows[0]
    taken = variance @ (1 - np.exp(-softness * groups.cycles**2))
    blobs = taken > BLOBS_VARIANCE * variance.sum() and errors[0] < np.log(BLOBS_COARSEST)
    size = sigma * min(sample.grid.frame.pixel_size)
    return Guess(PLAIN_EVIDENCE if fits and whitens and not blobs else 0, size, 0, "gaussian")


def _elongated(sample: Sample) -> dict[str, float]:
    """A volume's two σ. The law takes what they share, and each rival adds to one of them."""
    step, *sides = sample.grid.frame.pixel_size
    none, pixel = LEAST_SIGMA * min(sides) / 1e3, min(step, *sides)
    longer = [(none, step * extra) for extra in np.geomspace(0.2, sample.tile[0] / 4 + 1, 30)]
    wider = [(min(sides) * extra, none) for extra in np.geomspace(0.4, 8, 20)]
    extras = np.array([(none, none), *longer, *wider])
    slices = np.rint(np.abs(sample.grid.cycles[0]) * sample.tile[0])[:, None, None]
    groups = Groups(sample, slices, rings_per_octave=4)
    blurs = (Blur(size=across, axial_size=along) for across, along in extras)
    laws, costs = Fit(groups).best([groups.mean(sample.transfer(blur)[1]) for blur in blurs])
    shared = pixel * np.exp(laws.softness[costs.argmin()] / 2) / (2 * np.pi)
    across, along = np.hypot(shared, extras[costs.argmin()])
    return {"size": _rounded(across), "axial_size": _rounded(along)}


def _defocus(sample: Sample) -> Guess:
    """The disc whose dark rings fit best."""
    pixel, side = min(sample.grid.frame.pixel_size), min(sample.tile)
    groups = Groups(sample, np.rint(sample.distance * side))
    radii = pixel * _ladder(LEAST_RADIUS, side / 10)
    smooth = [np.ones(len(groups.counts))]
    coarse = _best_size(groups, "defocus", radii, 0, smooth)
    return _best_size(groups, "defocus", coarse.size * FINE, 0, smooth)


def _motion(sample: Sample, striking: float = 0) -> Guess:
    """The motion whose dark bands fit best, of the dips that are so `striking` in the cepstrum."""
    pixel, detail = min(sample.grid.frame.pixel_size), _detail(sample)
    dips = _dips(sample, detail, striking)
    trials = [(length * FINE[::2], angle) for length, angle in dips]
    if not striking:
        trials.append((pixel * _ladder(LEAST_LENGTH, SHORT), _dullest_direction(sample, detail)))
    if not trials:
        return Guess(0, 0, 0, "motion")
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
    _, costs = Fit(groups).best([*passed, *rivals])
    own, others = np.split(costs, [len(sizes)])
    return Guess(float(others.min() - own.min()), float(sizes[own.argmin()]), angle, model)


def _detail(sample: Sample) -> Array:
    """Log power less its ring's mean, faded where there is only noise."""
    log = np.log(sample.power + LEAST_POWER)
    rings = np.rint(sample.distance * min(sample.tile)).astype(np.intp)
    usual = np.bincount(rings.ravel(), log.ravel()) / np.bincount(rings.ravel()).clip(1)
    nearby = ndimage.uniform_filter(log, min(sample.tile) // 8, mode=("wrap", "mirror"))
    above_noise = 1 - np.exp(np.quantile(nearby, 0.1) - nearby)
    return np.asarray((log - usual[rings]) * above_noise.clip(0) * ~sample.central)


def _dips(sample: Sample, detail: Array, striking: float) -> list[tuple[float, float]]:
    """The lengths and angles at the cepstrum's deepest dips. Evenly spaced zeros make one."""
    rows, columns = (OVERSAMPLING * n for n in sample.tile)
    spectrum = np.zeros((rows, columns // 2 + 1), np.float32)
    spectrum[np.rint(sample.grid.cycles[0] * len(detail)).astype(int), : detail.shape[1]] = detail
    reach = OVERSAMPLING * min(sample.tile) // 4
    down, across = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    cepstrum = fft.irfft2(spectrum, (rows, columns))[down, across]

    lowest = cepstrum == ndimage.minimum_filter(cepstrum, 2 * OVERSAMPLING + 1)
    distance = np.hypot(down, across) / OVERSAMPLING
    lowest &= (distance >= LEAST_LENGTH) & (down <= 0)
    # Any scene's cepstrum is rough near the origin, so a dip counts for more further out.
    depths = -(cepstrum * distance.clip(max=FAR))[lowest]
    deepest = np.argsort(-depths)[:DIPS]
    least = striking * np.linalg.norm(depths) / math.sqrt(depths.size or 1)
    lags = np.argwhere(lowest)[deepest[depths[deepest] >= least]] - reach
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
