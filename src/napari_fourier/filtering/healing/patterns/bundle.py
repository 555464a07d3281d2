"""A fibre bundle, regular or not.

Its cores sample the scene, and put a ring in the spectrum. Nothing beyond about half of that
ring's radius is real, so the cure is a low-pass.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ...parameters import Array
from ...threads import workers
from ..local.blobs import PLACES, RADII, Survey, surveys_of
from ..peaks import BUNDLE, Pattern, Peak, traced
from ..spectra.background import TINY
from ..spectra.standard import StandardPlane
from ..verdict import picture_under

#: The ring reaches this share of its radius to either side.
WIDTH = 0.2
#: Its peaks score 1 for fourfold symmetry if they are one wave or a square screen. A bundle's
#: score less than the first of these, and more than the second for sixfold, as packed cores do.
SQUARE, HEXAGON = 0.4, 0.5
#: Regular cores are dots and not three sines, so this share of the ring's power lies beyond it.
HARMONICS = 0.003
#: Irregular ones fill this many sectors of the ring, most with this share of the fullest one.
SECTORS, WHOLE = 8, 0.12
#: They change the light by at least this share, and lie at most this many pixels apart.
DEPTH, COARSEST = 0.15, 16
#: They stand out in the first share of the lit windows. In the clearer ones, the ring is this many
#: times higher than what lies just inside it. Cores are more alike than packed cells are.
SHOWN, CONTRAST = 0.8, 10
#: With fewer lit windows, nothing shows whether the cores cover the whole picture.
FEWEST_WINDOWS = 9
#: The scene changes the light by at least this share. If not, the dots may be the specimen.
SCENE = 0.05
#: The low-pass is Butterworth's, of this order, and ends between these shares of the radius.
ORDER, CUTOFFS = 4, (0.2, 0.7)
#: It ends where the spectrum has fallen to this many times its lowest inside the ring.
CROSSING = 1.3

_TURNS = np.arctan2(*PLACES.T) % np.pi
_RINGS = np.rint(RADII).astype(int)


def find(plane: StandardPlane) -> Iterator[Pattern]:
    for survey in surveys_of(plane):
        mean = np.bincount(survey.often, survey.excess[:, survey.often].mean(axis=0), len(RADII))
        ring = abs(RADII / np.bincount(_RINGS, mean).argmax() - 1) < WIDTH
        radius = float(np.average(RADII[ring], weights=mean[ring]))
        coarse = radius * survey.bin_width * COARSEST <= 1
        if coarse or len(survey.light) < FEWEST_WINDOWS:
            continue
        if _is_of_cores(survey, mean, ring, radius):
            yield from _fit(plane, survey, radius)
            return


def _is_of_cores(survey: Survey, mean: Array, ring: Array, radius: float) -> bool:
    """Whether each window holds a hexagon, which turns from one to the next or has harmonics."""
    sizes = np.sqrt(survey.excess[:, ring]) * (mean[ring] > 0)
    symmetries = abs(sizes @ np.exp(1j * np.outer(_TURNS[ring], (4, 6))))
    square, hexagon = symmetries.sum(axis=0) / sizes.sum()
    sectors = np.bincount((_TURNS[ring] * SECTORS / np.pi).astype(int), mean[ring])
    whole = np.quantile(sectors, 0.25) > WHOLE * sectors.max()
    dots = mean[1.5 * radius < RADII].sum() > HARMONICS * mean[ring].sum()
    scatter = np.average((RADII[ring] / radius - 1) ** 2, weights=mean[ring]) ** 0.5
    return bool(square < SQUARE and hexagon > HEXAGON and (whole or (dots and scatter < WIDTH / 3)))


def _fit(plane: StandardPlane, survey: Survey, radius: float) -> Iterator[Pattern]:
    frequency, places = radius * survey.bin_width, RADII / radius
    light, deviation = picture_under(plane, 1 / frequency)
    ring, inside = (survey.power[:, abs(places - middle) < WIDTH / 2] for middle in (1, 0.65))
    amplitude = float(np.sqrt(np.median(ring.sum(axis=1))))
    contrast = np.quantile(ring.mean(axis=1) / (inside.mean(axis=1) + TINY), 0.8)
    shown = survey.excess[:, abs(places - 1) < WIDTH].any(axis=1).mean()
    if amplitude < DEPTH * light:
        return
    doubt = max((1 - shown) / (1 - SHOWN), CONTRAST / (contrast + TINY), SCENE * light / deviation)
    width = survey.bin_width * np.array(plane.shape)
    trace = traced(PLACES[abs(RADII - radius) < 0.7] * width, plane.shape)
    amplitude *= plane.scale
    peak = Peak((0.0, frequency), amplitude, float(width.max()), BUNDLE, trace=trace, doubt=doubt)
    cutoff = _cutoff(survey, radius) * survey.bin_width
    down, across = (np.arange(n, dtype=np.float32) / (2 * n * cutoff) for n in plane.shape)
    rejected = 1 - 1 / (1 + (down[:, None] ** 2 + across**2) ** ORDER)
    spectrum = fft.dctn(plane.pixels, workers=workers())
    yield Pattern(peak, fft.idctn(spectrum * rejected, workers=workers()))


def _cutoff(survey: Survey, radius: float) -> float:
    """Where the scene sinks into the scatter of the cores, in bins of a window."""
    profile = np.bincount(_RINGS, survey.power.mean(axis=0)) / np.bincount(_RINGS)
    falling = np.log(np.minimum.accumulate(profile[1 : round(radius)]) + TINY)
    crossing = np.interp(-falling[-1] - np.log(CROSSING), -falling, np.arange(len(falling)) + 1)
    return float(np.clip(crossing, *np.multiply(CUTOFFS, radius)))
