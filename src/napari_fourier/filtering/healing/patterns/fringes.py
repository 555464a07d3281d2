"""Curved fringes, and the warped honeycomb of a fibre bundle: one bent wave, or three.

Their frequency changes across the plane, so the spectrum shows an arc or a blob for each wave.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ...parameters import Array
from ..peaks import Peak, traced
from ..ripples.evidence import weigh
from ..spectra import bins
from ..spectra.background import TINY, block_means
from ..spectra.blobs import Blob, blobs_of, painted_blobs
from ..spectra.standard import StandardPlane
from .bent_wave import BentWave, without_waves
from .pattern import MOST_DOUBT, Clue, Pattern, left_of

#: So many of the highest blobs are tried by themselves.
MOST_CLUES = 2
#: Three blobs make a honeycomb if their frequencies add up to less than the first of these shares
#: of one, and differ in size by less than the second.
CLOSURE, LIKENESS = 0.15, 0.3
#: A wave is bent if its frequency typically strays this many bins. If not, it is a ripple.
LEAST_BEND = 0.8
#: So is a wave that keeps its phase this well, however wide the picture makes its peak.
STEADY_LOCK = 0.9
#: The plane is cut into this many parts each way, to see whether the wave is in all of them.
PARTS = 6
#: Parts with less than this share of the typical weight are holes, and those with less than this
#: share of the typical light are too dark to judge.
LEAST_WEIGHT, DARK = 1e-3, 0.25
#: Interference falls short of its typical strength by no more than the first of these shares, in
#: all but the second share of those parts.
SHORTFALL, EXCUSED = 0.5, 0.08
#: The frequency of fringes strays from a polynomial of this degree by no more than this share.
#: That of ridges or of muscle wanders.
SMOOTH_DEGREE, WAVINESS = 3, 0.01
#: Interference lies on a picture. Its amplitude is at most this many times that one's deviation.
DOMINANCE = 3


def clues(plane: StandardPlane) -> Iterator[Clue]:
    return _clues(plane, blobs_of(plane))


def painted_clues(plane: StandardPlane, painted: Array) -> Iterator[Clue]:
    """A user can see an arc that the picture's own ridges hide from the search."""
    for clue in _clues(plane, painted_blobs(plane, painted)):
        yield replace(clue, name=None)


def _clues(plane: StandardPlane, blobs: list[Blob]) -> Iterator[Clue]:
    """Three blobs that make a honeycomb, and then the first ones by themselves."""
    trios = [trio for trio in itertools.combinations(blobs, 3) if _is_honeycomb(trio, plane.shape)]
    singles = [(blob,) for blob in blobs[:MOST_CLUES] if blob.wide]
    for group in (*trios[:1], *singles):
        centres = np.array([blob.centre for blob in group])
        summits = np.array([blob.summit for blob in group])
        yield Clue(
            ("fringes", centres.tobytes()),
            np.vstack([centres, summits]),
            partial(_fit, blobs=group),
        )


def _is_honeycomb(trio: tuple[Blob, ...], shape: bins.Shape) -> bool:
    first, second, third = (blob.centre / shape for blob in trio)
    sizes = np.linalg.norm([first, second, third], axis=1)
    sums = [first + a * second + b * third for a in (1, -1) for b in (1, -1)]
    closed = np.linalg.norm(sums, axis=1).min() < CLOSURE * sizes.mean()
    alike = np.ptp(sizes) < LIKENESS * sizes.mean()
    return bool(closed and alike and any(blob.sharpness < 1 for blob in trio))


def _fit(plane: StandardPlane, blobs: tuple[Blob, ...]) -> Pattern | None:
    summits = np.array([blob.summit for blob in blobs])
    if all(evidence.lock > STEADY_LOCK for evidence in weigh(plane, summits)):
        return None
    waves = []
    for blob in blobs:
        if (wave := BentWave.rough(plane, blob)) is None:
            return None
        waves.append(wave)
    if max(map(_bend, waves)) < LEAST_BEND:
        return None
    rest = left_of(plane, without_waves(plane, waves))
    amplitude = float(np.std(plane.pixels - rest.pixels) * np.sqrt(2 / len(waves)))
    coarse = ndimage.uniform_filter(rest.pixels, round(2 / waves[0].frequency))
    likeness_to_picture = amplitude / (DOMINANCE * float(coarse.std()) + TINY)
    if len(waves) == 1:
        likeness_to_picture = max(likeness_to_picture, _waviness(waves[0]) / WAVINESS)
    shortfall = max(_shortfall(wave, rest) for wave in waves)
    if not np.isfinite(shortfall):
        return None
    # The model describes a fingerprint well enough, so a painting may still ask for it.
    doubt = min(max(likeness_to_picture, shortfall / SHORTFALL), MOST_DOUBT)

    covered = [wave.local_bins().reshape(-1, 2) for wave in waves]
    row, column = np.median(covered[0], axis=0) / plane.shape
    peak = Peak(
        (float(row), float(column)),
        amplitude * plane.scale,
        kind="Curved fringes" if len(waves) == 1 else "Honeycomb",
        trace=traced(np.vstack([*covered, *(blob.centre for blob in blobs)]), plane.shape),
    )
    return Pattern(peak, rest, doubt)


def _typical_size(strays: Array) -> float:
    return float(np.median(np.linalg.norm(strays, axis=-1)))


def _bend(wave: BentWave) -> float:
    local = wave.local_bins()
    return _typical_size(local - np.median(local, axis=(0, 1)))


def _shortfall(wave: BentWave, picture: StandardPlane) -> float:
    """How far the wave falls short in the weakest lit parts of the plane, as a share."""
    parts = (PARTS, PARTS)
    weights, brightness = block_means(wave.precision, parts), block_means(picture.pixels, parts)
    envelope = block_means(wave.measured * wave.precision, parts) / weights
    light = brightness - picture.black
    judged = (weights >= LEAST_WEIGHT * np.median(weights)) & (light > DARK * np.median(light))
    if not judged.any():
        return np.inf
    strengths = (envelope * (wave.added + wave.share * brightness))[judged]
    if np.median(strengths) <= 0:
        return np.inf
    # It may be added to the picture, or multiply it.
    depths = strengths / light[judged]
    shares = np.maximum(strengths / np.median(strengths), depths / (np.median(depths) + TINY))
    return float(1 - np.quantile(shares, EXCUSED))


def _waviness(wave: BentWave) -> float:
    """How far the local frequency strays from a polynomial across the plane, as a share."""
    local = (wave.local_bins() / wave.shape).reshape(-1, 2)
    down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in wave.phases.cells), indexing="ij")
    design = np.polynomial.polynomial.polyvander2d(
        down.ravel(), across.ravel(), [SMOOTH_DEGREE] * 2
    )
    return _typical_size(local - design @ np.linalg.lstsq(design, local)[0]) / wave.frequency
