"""Heal one plane: fit the waves under a painting, subtract them, and lower what is left."""

import numpy as np
from scipy import ndimage

from ..parameters import Array
from ..plane import Plane
from . import bins
from .background import caution
from .band import Band, coverage
from .fitting import DEGREE, refit, tune
from .gaps import Gaps
from .lowering import lowered
from .survey import Survey, chance_height, standardised, transform
from .wave import Wave, without

#: Waves that depend on each other, on the picture or on gaps are fitted this many times.
PASSES = 3
#: Only this many waves, the strongest, may drift or follow brightness. It bounds the time taken.
MOST_FLEXIBLE = 60
#: A painted summit is a wave if it is this many times higher than the ridge that it lies on.
PROMINENCE = 5


def heal(plane: Plane, mask: Array) -> Array:
    """The plane without the interference under a centred painting."""
    result = plane.floats()
    if not mask.any():
        return result
    pixels, scale = standardised(plane.pixels)
    painted = bins.halved(mask)
    picture, waves, gaps = _without_waves(pixels, painted, plane.holes)
    picture = lowered(picture, painted, waves)
    if gaps is not None:
        picture = gaps.finished(picture, pixels)
    # Only the change is computed in float32, so a float64 plane keeps its precision.
    result -= np.multiply(pixels - picture, scale, dtype=result.dtype)
    return result


def _without_waves(
    pixels: Array, painted: Array, holes: Array | None
) -> tuple[Array, list[Wave], Gaps | None]:
    shape, half, cover = pixels.shape, transform(pixels), coverage(holes)
    centres, sidebands = _painted_peaks(pixels, painted)
    waves = _steady_waves(centres[~sidebands], half, shape, cover)
    if not waves:
        return pixels, [], None
    if gaps := Gaps.of(pixels, holes, waves[:16]):
        cover = coverage(gaps.absent)
    if gaps and gaps.unclipped is not None:
        # Clipping makes harmonics and their sums, which go once the crests are restored.
        half = transform(gaps.unclipped)
        centres, sidebands = _painted_peaks(gaps.unclipped, painted)
        waves = _steady_waves(centres[~sidebands], half, shape, cover)
    picture = pixels
    for number in range(PASSES if waves else 0):
        if number:
            half = transform(picture)
        if number == 1:  # what still stands is no sideband, but a wave in its own right
            centres, _ = _painted_peaks(picture, painted, strictness=2)
            for wave in waves:
                centres = centres[bins.separation(centres, wave.centre, shape) > wave.reach + 2]
            waves += _steady_waves(centres, half, shape, cover)
        brightness = _brightness(half, shape)
        waves = _refitted(waves, half, shape, brightness, cover)
        span = brightness.min(), brightness.max()
        picture = without(pixels, waves, picture if number else None, span)
        if gaps:
            picture = gaps.filled(picture, pixels)
        elif all(wave.steady for wave in waves) and (number or not sidebands.any()):
            break
    return picture, waves, gaps


def _painted_peaks(pixels: Array, painted: Array, strictness: float = 1) -> tuple[Array, Array]:
    """The centre of each peak under the paint, highest first; and which look like sidebands."""
    survey = Survey(pixels)
    least = strictness * chance_height(int(np.count_nonzero(painted)))
    summits = survey.summits(painted & (survey.height > least))
    if painted[0, 0]:  # paint that runs over the centre was not aimed at the picture's layout
        cycles = np.linalg.norm(bins.signed(summits, pixels.shape), axis=1)
        summits = summits[survey.height[tuple(summits.T)] > least * caution(cycles)]
    summits = summits[[survey.prominence(summit) >= PROMINENCE for summit in summits]]
    return survey.centres(summits), survey.sidebands(summits)


def _steady_waves(
    centres: Array, half: Array, shape: bins.Shape, cover: Array | None
) -> list[Wave]:
    """A first fit at each centre. Each is taken out of `half` before the next is fitted."""
    waves = []
    for centre in centres:
        band = Band(shape, centre, cover)
        wave = tune(band, band.look(half), Wave(centre), weighted=False)
        if np.linalg.norm(wave.centre) > 0.9:  # a fit that slides below one cycle is shading
            waves.append(wave)
            band.subtract(half, band.patch(wave))
    return waves


def _refitted(
    waves: list[Wave], half: Array, shape: bins.Shape, brightness: Array, cover: Array | None
) -> list[Wave]:
    """Each wave fitted again in turn. `half` is the spectrum without them, and is kept so."""
    shades = np.array([brightness**power for power in range(1, DEGREE + 1)])
    fitted = []
    for rank, wave in enumerate(waves):
        band = Band(shape, wave.centre, cover)
        old = band.patch(wave, shades)
        seen = band.look(half) + band.render(old)
        flexible = rank < MOST_FLEXIBLE
        fitted.append(refit(band, seen, wave, shades) if flexible else tune(band, seen, wave))
        band.subtract(half, band.patch(fitted[-1], shades) - old)
    return fitted


def _brightness(half: Array, shape: bins.Shape) -> Array:
    """The picture in each cell, smoothed over at least a pixel so that it is not its own noise."""
    view = Band(shape, np.zeros(2)).look(half).real
    return ndimage.gaussian_filter(view, np.divide(view.shape, shape))
