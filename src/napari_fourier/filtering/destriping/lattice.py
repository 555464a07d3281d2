"""The rows of a lattice, a grid or a colour mosaic, which run along the stripes too.

They and regular banding both put peaks on the stripes' ray of the spectrum. But banding runs one
way only, and a lattice has peaks of like size in other directions.
"""

import numpy as np
from scipy import fft, ndimage

from ..analysis.spectrum import window
from ..grid import middle
from ..parameters import Array
from ..threads import workers
from .bands import Bands
from .local import TINY, box, runs, solve, summed

#: The spectrum is that of at most this many rows in the middle.
ROWS = 1024
#: Frequencies along the stripes up to this one, in cycles per pixel, lie on their ray. Short
#: streaks reach as far as the second.
RAYS = (1 / 128, 1 / 32)
#: A peak on the ray has this many times the power of this percentile, over this share of the ray.
PEAK, LEVEL_PERCENTILE, LEVEL_SHARE = 4, 30, 1 / 3
#: A peak elsewhere lies at least this slope, and so many bins, away from the ray.
APART, NEAREST = 0.25, 4
#: It has this many times the median power on each of so many lines through it. Straight edges
#: make ridges, which have not.
ISOLATED, LINES = 50, 24
#: The lines reach this share of the bins each way, or at least so many, in as many steps.
NEARBY_SHARE, NEARBY_BINS = 1 / 32, 16
#: So many of the brightest points are tried.
TRIED = 1000
#: It vouches for peaks of up to this many times its power, within this factor of its frequency.
STRONGER, REACH = 10, 3
#: Steps of conjugate gradients, and the largest ratio of lattice to stripes that they resolve.
STEPS, CLEAREST = 20, 1e4


def lattice_peaks(canvas: Array, valid: Array) -> Array:
    """A lattice's power over that of the stripes, from 0 to Nyquist across. 0 off its peaks."""
    rows = middle(canvas.shape, ROWS)[0]
    # Beside a sheared picture lies its mirror image, whose stripes run another way.
    tile = (canvas[rows] - canvas.mean(where=valid)) * valid[rows]
    # It is not faded along the stripes, so what other peaks leak onto the ray shows, as in the fit.
    faded = tile * window(tile.shape[1:])
    power = np.abs(fft.fft2(faded, workers=workers())) ** 2
    along, frequencies = fft.fftfreq(len(tile)), fft.rfftfreq(tile.shape[1])
    radii, heights = _peaks_elsewhere(power, along, frequencies)

    def on_ray(breadth: float) -> Array:
        strip = power[np.abs(along) <= max(breadth, along[1]), : len(frequencies)]
        ray = box(strip.sum(axis=0), 3)
        span = round(LEVEL_SHARE * len(ray)) | 1
        level = ndimage.percentile_filter(ray, LEVEL_PERCENTILE, span, mode="mirror")
        excess = np.clip(ray / (level + TINY) - PEAK, 0, CLEAREST)
        for peak in runs(excess > 0):
            top = peak.start + ray[peak].argmax()
            near = (radii < REACH * frequencies[top]) & (frequencies[top] < REACH * radii)
            if STRONGER * heights[near].max(initial=0) < strip[:, top].max():
                excess[peak] = 0
        return np.asarray(excess)

    return np.asarray(np.max([on_ray(breadth) for breadth in RAYS], axis=0))


def fit_lattice(peaks: Array, bands: Bands) -> Array:
    """What each band holds at these peaks. The fit is twice as wide, so that borders are free."""
    width = bands.steps.shape[2]
    size = fft.next_fast_len(2 * width, real=True)
    spread = np.sqrt(np.interp(fft.rfftfreq(size), fft.rfftfreq(width + 1), peaks), dtype="f4")

    def filtered(rows: Array) -> Array:
        return np.asarray(fft.irfft(spread * fft.rfft(rows, size, workers=workers()), size))

    trust = bands.trust[0]
    pull = filtered(trust * bands.steps[0])
    unknowns = solve(lambda x: filtered(trust * filtered(x)[:, :width]), pull, 0 * pull, STEPS)
    return summed(filtered(unknowns)[:, :width])


def _peaks_elsewhere(power: Array, along: Array, frequencies: Array) -> tuple[Array, Array]:
    """The frequency and the power of each peak that is off the ray."""
    radii = np.hypot(along[:, None], frequencies, dtype=np.float32)
    off_ray = np.abs(along[:, None]) > np.maximum(APART * frequencies, NEAREST * along[1])
    brightness = power[:, : len(frequencies)] * radii**2 * off_ray  # a picture's power falls so
    count = min(TRIED, int(off_ray.sum()))
    brightest = np.argpartition(-brightness, count, axis=None)[:count]
    brightest = brightest[off_ray.flat[brightest]]  # a drawing may have no power there
    places = np.unravel_index(brightest, brightness.shape)
    reach = max(NEARBY_SHARE * max(power.shape), NEARBY_BINS)
    turns, steps = np.arange(LINES) * np.pi / LINES, np.linspace(-reach, reach, 2 * NEARBY_BINS)
    lines = np.multiply.outer([np.sin(turns), np.cos(turns)], steps)
    points = np.array(places)[..., None, None] + lines[:, None]
    nearby = ndimage.map_coordinates(power, points, order=0, mode="grid-wrap")
    isolated = power[places] > ISOLATED * np.median(nearby, axis=-1).max(axis=-1)
    return radii[places][isolated], power[places][isolated]
