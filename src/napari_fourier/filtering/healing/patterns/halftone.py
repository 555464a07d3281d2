"""A picture printed in separate dots, whose size stands for its greys.

The screen is a square lattice of waves. Round each of them the spectrum holds a distorted copy of
the picture's own, which no fit can follow. So the waves are subtracted, and the copies are lowered
to the power that the picture is expected to have there.
"""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..peaks import Peak, traced
from ..ripples.evidence import weigh
from ..ripples.model import carriers
from ..ripples.steady import DAMPING
from ..spectra import bins
from ..spectra.background import TINY
from ..spectra.blobs import blobs_of
from ..spectra.periodogram import periodic_part
from ..spectra.standard import StandardPlane
from .pattern import Clue, Pattern

#: A screen's two waves are a quarter turn apart and of one frequency, to within this share.
SQUARENESS = 0.06
#: Dots reach from ink to paper, so the two waves' amplitude is at least this share of the range.
#: A shallower screen leaves the picture's detail whole, and is fitted as ripples.
DEPTH = 0.11
#: The two waves have at least this share of the power of everything as fine as they are.
LEADING_SHARE = 0.4
#: Dots are no finer than this, in cycles per pixel, or they would not be seen as dots.
FINEST = 0.34
#: Within this many bins of the waves' sum and difference, the copies have at least these shares of
#: the power of the picture's own spectrum, and of the copies round the two waves.
COPY_BINS, OF_PICTURE, OF_FIRST_ORDER = 6, 0.005, 0.14
#: The waves keep their phase at least this well. The pores of a diatom do not.
LOCK = 0.9
#: Harmonics are subtracted up to the first of these orders, and painted up to the second.
HIGHEST_WAVE, HIGHEST_DAB = 6, 3
#: A dab's radius, as a share of the screen's frequency.
DAB_SHARE = 0.15
#: Up to this share of the screen's frequency, the spectrum is the picture's own.
KNOWN_REACH = 0.4
#: Beyond that, the picture's power is taken to fall as this power of frequency.
FALL = 3
#: Power is averaged over a square of this many bins a side.
SMOOTHING = 7


def clues(plane: StandardPlane) -> Iterator[Clue]:
    """The two highest blobs, if they are a quarter turn apart."""
    for pair in itertools.combinations(blobs_of(plane)[:2], 2):
        first, second = (complex(*blob.summit / plane.shape) for blob in pair)
        if min(abs(first / second - turn) for turn in (1j, -1j)) < SQUARENESS:
            summits = np.array([blob.summit for blob in pair])
            yield Clue("halftone", summits, partial(_fit, summits=summits))


def _fit(plane: StandardPlane, summits: Array) -> Pattern | None:
    shape, pair = plane.shape, weigh(plane, summits)
    basis = np.array([evidence.wave.centre for evidence in pair])
    amplitude = float(np.mean([2 * abs(evidence.wave.amplitude) for evidence in pair]))
    frequency = float(np.linalg.norm(basis / shape, axis=1).mean())
    if amplitude < DEPTH or frequency > FINEST:
        return None
    distance = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])) / frequency
    fine_power = 2 * np.sum(abs(plane.half[distance > KNOWN_REACH]) ** 2)
    if amplitude**2 < LEADING_SHARE * fine_power:
        return None
    waves = _points(basis, HIGHEST_WAVE, shape, KNOWN_REACH * frequency)
    picture = _without_waves(plane.pixels, waves)
    half = periodic_part(picture)
    if not _has_copies(abs(half) ** 2, basis, shape):
        return None
    picture -= fft.irfft2(_copies(half, distance), shape, norm="forward")

    row, column = basis[0] / shape
    peak = Peak(
        (float(row), float(column)),
        amplitude * plane.scale,
        DAB_SHARE * frequency * min(shape),
        kind="Halftone",
        trace=traced(_points(basis, HIGHEST_DAB, shape, 2 * KNOWN_REACH * frequency), shape),
    )
    doubt = (1 - min(evidence.lock for evidence in pair)) / (1 - LOCK)
    return Pattern(peak, plane.holding(picture), doubt)


def _points(basis: Array, highest: int, shape: bins.Shape, lowest: float) -> Array:
    """The lattice's points as the pixels alias them, bar those below the `lowest` frequency."""
    points = bins.signed(bins.combinations(basis, highest), shape)
    kept: Array = points[np.linalg.norm(points / shape, axis=1) > lowest]
    return kept


def _has_copies(power: Array, basis: Array, shape: bins.Shape) -> bool:
    """Whether dots grow and shrink. A screen that only adds or multiplies is fitted as ripples."""
    first, second = basis
    centres = np.rint([0 * first, first, second, first + second, first - second]).astype(int)
    near = bins.around(power, shape[1], centres[:, 0], centres[:, 1], COPY_BINS)
    own, *copies = np.median(near, axis=(1, 2))
    first_order, second_order = np.mean(copies[:2]), np.mean(copies[2:])
    return bool(second_order > max(OF_PICTURE * own, OF_FIRST_ORDER * first_order))


def _without_waves(pixels: Array, centres: Array) -> Array:
    """The pixels less a steady wave at each centre. These leak, so no lowering could take them."""
    down, across = (
        carriers(n, centres[:, axis]).astype(np.complex64) for axis, n in enumerate(pixels.shape)
    )
    matches = np.sum(down.conj() * (pixels @ across.conj()), axis=0)
    # Aliases can fall together, so the waves and their twins are fitted jointly.
    both = [np.hstack([part, part.conj()]).astype(complex) for part in (down, across)]
    normal = (both[0].conj().T @ both[0]) * (both[1].conj().T @ both[1])
    normal += DAMPING * pixels.size * np.eye(len(normal))
    amplitudes = np.linalg.solve(normal, np.hstack([matches, matches.conj()]))[: len(centres)]
    rest: Array = pixels - ((down * (2 * amplitudes).astype(np.complex64)) @ across.T).real
    return rest


def _copies(half: Array, distance: Array) -> Array:
    """What Wiener's rule takes away. `distance` is each bin's frequency over the screen's."""
    power = abs(half) ** 2
    known = (distance > KNOWN_REACH / 2) & (distance < KNOWN_REACH)
    level = np.mean(power[known] * distance[known] ** FALL)
    expected = level / np.maximum(distance, KNOWN_REACH / 2) ** FALL
    smooth = partial(ndimage.uniform_filter, size=SMOOTHING, mode=("wrap", "mirror"))
    excess = 1 - expected / np.maximum(smooth(power.astype(float)), expected + TINY)
    share = excess * smooth((distance > KNOWN_REACH).astype(float))
    copies: Array = half * share
    return copies
