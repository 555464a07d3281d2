"""The directions in which stripes may run: the rays that stand out in the spectrum."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..analysis.spectrum import window
from ..parameters import Array
from ..threads import workers
from .local import TINY, box
from .scaled import AXES

#: Degrees between rays.
STEP = 0.1
ANGLES = np.arange(round(180 / STEP)) * STEP
#: The spectrum is summed over tiles of about this side. Larger ones have rays finer than a step.
TILE = 1024
#: A ray is compared with those within this many degrees.
SURROUND = 8
#: Bins round zero frequency that hold only shading.
SHADING_BINS = 4
#: A ray this near to an axis, in degrees, is taken for the axis if that is nearly as bright.
NEAR_AXIS, NEARLY_AS_BRIGHT = 0.6, 0.92
#: The side of the window in which contrast is evened out.
WINDOW = 5
#: Gradients and rings below this share of the mean are not raised any further.
FAINTEST = 0.05


class Rays:
    def __init__(self, image: Array) -> None:
        height, width = (n // max(round(n / TILE), 1) for n in image.shape)
        tiles = sliding_window_view(image, (height, width))[::height, ::width]
        size = [fft.next_fast_len(2 * n, real=True) for n in (height, width)]  # to see between bins
        spectra = (fft.rfft2(_evened(t), size, workers=workers()) for row in tiles for t in row)
        amplitude, side = np.asarray(sum(map(np.abs, spectra))), min(height, width)

        radii = np.arange(min(SHADING_BINS, side // 4), side // 2 + 1) / side
        normals = np.radians(ANGLES)[:, None]
        rows = np.rint(np.cos(normals) * radii * size[0]).astype(np.int32)
        columns = (np.sin(normals) * radii * size[1] + 0.5).astype(np.int32)
        polar = amplitude[rows, np.minimum(columns, size[1] // 2)]
        polar /= np.median(polar[:: round(1 / STEP)], axis=0) + FAINTEST * polar.mean() + TINY
        # Stripes raise a whole ray a little, and regular banding one point of it a lot.
        mean, rms = polar.mean(axis=1), np.sqrt(np.mean(polar * polar, axis=1))
        #: For stripes at each of ANGLES, how many times brighter their ray is than those round it.
        self.contrasts = np.maximum(_contrast(mean), _contrast(rms))
        #: Roughly the angle whose ray holds the most power. One ripple is enough to win that.
        self.loudest = float(ANGLES[rms.argmax()])

    def contrast(self, angle: float) -> float:
        return float(self.contrasts[round(angle / STEP) % len(ANGLES)])

    def brightest(self, apart_from: float | None = None) -> float:
        """The angle of the ray that stands out most, or of the best in another direction."""
        contrasts = self.contrasts
        if apart_from is not None:
            contrasts = np.where(degrees_apart(ANGLES, apart_from) > SURROUND, contrasts, 0)
        best = int(contrasts.argmax())
        for axis in AXES:
            near = degrees_apart(ANGLES[best], axis) <= NEAR_AXIS
            if near and self.contrast(axis) >= NEARLY_AS_BRIGHT * contrasts[best]:
                return axis
        before, peak, after = contrasts.take([best - 1, best, best + 1], mode="wrap")
        offset = (after - before) / (2 * (2 * peak - before - after) + TINY)  # a parabola's top
        return float((best + offset) * STEP % 180)


def loudest_angle(image: Array) -> float:
    """The loudest ray, placed exactly. Evening out contrast would blur a ripple's peak."""
    size = [2 * n for n in image.shape]  # to see between bins
    spectrum = fft.rfft2((image - image.mean()) * window(image.shape), size, workers=workers())
    down, right = fft.fftfreq(size[0])[:, None], fft.rfftfreq(size[1])
    angles, radii = np.degrees(np.arctan2(right, down)), np.hypot(down, right)
    near = degrees_apart(angles, Rays(image).loudest) <= SURROUND
    near &= radii * min(image.shape) >= min(SHADING_BINS, min(image.shape) // 4)
    loudness = np.abs(spectrum) * radii  # a picture's own amplitude falls about so
    return float(angles[near][loudness[near].argmax()])


def degrees_apart(angles: Array | float, other: float) -> Array:
    return np.asarray(np.abs((angles - other + 90) % 180 - 90))


def _contrast(brightness: Array) -> Array:
    around = ndimage.median_filter(brightness, round(2 * SURROUND / STEP) + 1, mode="wrap")
    return np.asarray(brightness / (around + TINY))


def _evened(image: Array) -> Array:
    """The Laplacian with contrast evened out, so that a strong edge counts only by its area."""
    down, right = np.diff(image, axis=0)[:, :-1], np.diff(image, axis=1)[:-1]
    contrast = np.sqrt(np.maximum(box(down * down + right * right, WINDOW), 0))
    contrast += FAINTEST * contrast.mean() + TINY
    evened = np.diff(down / contrast, axis=0)[:, 1:] + np.diff(right / contrast, axis=1)[1:]
    for axis, length in enumerate(evened.shape):
        taper = np.sin(np.linspace(0, np.pi, length, dtype=np.float32))
        evened *= np.expand_dims(taper, 1 - axis)
    return np.asarray(evened)
