"""Make the image of a bead into a PSF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, ndimage

from ..parameters import Array, Length, ParameterError, Weights

#: A table of weights with a shorter side than this has no room for a background.
SMALLEST = 7
#: The share of a bead's image, furthest from the bead, in which its background is measured.
OUTERMOST = 0.1
#: A background is flat: further in, it rises by less than these shares of itself and of the peak.
FLAT_BESIDE_ITSELF, FLAT_BESIDE_PEAK = 0.1, 0.01
#: A bead stands this many deviations above the noise at its peak, and this many where it ends.
CLEAR, FAINT = 8, 3
#: Fainter light is averaged over these widths in turn, and shows at this many deviations.
WIDTHS, SHOWS = (5, 9, 17, 33), 3
#: A lobe has this share of the peak at least. It lies within this share of the side from the
#: middle, or else no more than this many times as far from it as the brightest.
LOBE, INNER, LOPSIDED = 0.1, 0.25, 1.5
#: An origin is in the corner if the light lies this much more tightly round it; less if lit.
TIGHTER, TIGHTER_IF_LIT = 10, 3
#: Weights below this share of the peak do not matter.
NEGLIGIBLE = 1e-7
#: Differences that are let be: a shift in pixels, and a share of the pixel size.
SLIGHT_SHIFT, SLIGHT_SCALE = 0.05, 0.005
#: A clean PSF is centred only if it is more pixels than this astray. Even sizes are off by half.
ASTRAY = 0.75
#: A background matters if it holds this share of the light.
MATTERS = 1e-3
#: Pixel sizes that differ by more than this factor are surely a mistake.
LARGEST_ZOOM = 20


@dataclass(frozen=True, eq=False)
class PreparedPSF:
    #: Read-only. They sum to 1, and the centre is at `shape // 2`.
    weights: Array
    #: What was done, in sentences. None are needed for a PSF that was ready.
    notes: tuple[str, ...]
    #: Whether more was done than to crop weights that do not matter.
    changed: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class PointSpread(Weights):
    """Weights, which may come prepared."""

    def check(self, name: str, value: Any) -> Any:
        return super().check(name, value.weights if isinstance(value, PreparedPSF) else value)


PSF = PointSpread("The image of a point.")
SPACING = Length("A pixel size.")


def prepare_psf(
    psf: ArrayLike,
    psf_spacing: float | Sequence[float] | None = None,
    image_spacing: float | Sequence[float] | None = None,
) -> PreparedPSF:
    """Take off a measured PSF's background, then centre, resample and crop it.

    It is resampled if both pixel sizes are given, in one unit, and differ. A PSF that is ready
    is only scaled to sum to 1, so preparing twice changes nothing more.

    >>> y, x = np.ogrid[:31, :31]
    >>> bead = 100 + 2000 * np.exp(-((y - 12) ** 2 + (x - 15) ** 2) / 4)
    >>> print(*prepare_psf(bead).notes, sep="\\n")
    Took off a background of 100.
    Centred it, by 3.0 × 0.0 pixels.
    Cropped it from 31 × 31 to 19 × 19 pixels.
    """
    weights, notes = PSF.check("psf", psf), []
    if not weights.max() > 0:
        raise ParameterError("psf", weights, "the image of a bright point")
    zoom = _zoom(weights.ndim, psf_spacing, image_spacing)

    if wrapped := [axis for axis in range(weights.ndim) if _wraps(weights, axis)]:
        weights = np.fft.fftshift(weights, wrapped)
        notes.append("Moved its origin from the corner to the middle.")
    box, lobes = _unpadded(weights), 1
    if background := _background(weights[box]):
        level, noise = background
        bead, lobes, others = _bead(weights[box] - level, noise)
        weights = np.zeros(weights.shape)
        weights[box] = bead
        around = " and the noise around the bead" if noise > NEGLIGIBLE * weights.max() else ""
        notes.append(f"Took off a background of {level:.4g}{around}.")
        notes += [f"Kept {lobes} lobes."] if lobes > 1 else []
        notes += ["Left out the spots near its border, as other beads."] if others else []
    if not weights.sum() > 0:
        raise ParameterError("psf", weights, "an array whose sum is greater than 0")

    shift = _shift(weights, measured=background is not None and lobes == 1)
    if shift.any():
        notes.append(f"Centred it, by {_times(shift.round(1) + 0, '.1f')} pixels.")
    if (zoom != 1).any():
        notes.append(f"Resampled it to the image's pixels, by a factor of {_times(zoom, '.3g')}.")
    changed, before = bool(notes), np.ceil(np.multiply(weights.shape, zoom)).astype(int)
    for axis in np.flatnonzero((shift != 0) | (zoom != 1)):
        weights = _rebinned(weights, int(axis), shift[axis], zoom[axis])

    weights = _cropped(
        np.pad(weights, 1) if background or shift.any() or (zoom != 1).any() else weights
    )
    if weights.size < before.prod():
        notes.append(f"Cropped it from {_times(before)} to {_times(weights.shape)} pixels.")
    if not math.isclose(weights.sum(), 1, rel_tol=1e-12):
        weights = weights / weights.sum()
    return PreparedPSF(PSF.check("psf", weights), tuple(notes), changed)


def _zoom(ndim: int, own: ArrayLike | None, wanted: ArrayLike | None) -> Array:
    """How many of the image's pixels make one of the PSF's, along each axis."""
    if own is None or wanted is None:
        return np.ones(ndim)
    sizes = []
    for name, spacing in (("psf_spacing", own), ("image_spacing", wanted)):
        if np.shape(spacing) not in ((), (ndim,)):
            raise ParameterError(name, spacing, f"one pixel size, or {ndim} as the PSF has axes")
        sizes.append([SPACING.check(name, size) for size in np.broadcast_to(spacing, ndim)])
    zoom = np.array(sizes[0]) / sizes[1]
    if zoom.max() > LARGEST_ZOOM or zoom.min() < 1 / LARGEST_ZOOM:
        cure = f"within a factor of {LARGEST_ZOOM} of the image's. Are both in the same unit?"
        raise ParameterError("psf_spacing", own, cure)
    return np.where(np.abs(zoom - 1) > SLIGHT_SCALE, zoom, 1)


def _background(psf: Array) -> tuple[float, float] | None:
    """The level and the noise of a flat ground round the bead, if there is any such ground."""
    if min(psf.shape[-2:]) < SMALLEST:
        return None
    # Out of focus the light reaches the corners, so only the planes near the bead are asked.
    *depth, row, column = _peak(psf)
    near = psf[max(depth[0] - 2, 0) : depth[0] + 3] if depth else psf[None]
    if not (near[:, [0, -1]].any() or near[:, :, [0, -1]].any()):
        return None
    y, x = np.indices(psf.shape[-2:])
    inward = np.argsort(-np.hypot(y - row, x - column), axis=None, kind="stable")
    count = math.ceil(OUTERMOST * len(inward))
    values = near.reshape(len(near), -1)[:, inward]
    outer, inner = _quiet(values[:, :count]), _quiet(values[:, count : 2 * count])

    level, noise = float(outer.mean()), float(outer.std())
    height = psf.max() - level
    # The rings of a computed PSF vary as much as noise does, but lie on nothing.
    counted = np.array_equal(outer, outer.round())
    if psf.min() >= 0 and level < FAINT * noise and not counted:
        return None
    allowed = min(FLAT_BESIDE_ITSELF * abs(level), FLAT_BESIDE_PEAK * height)
    chance = FAINT * noise * math.sqrt(2 / outer.size)
    flat = abs(inner.mean() - level) <= allowed + chance
    matters = max(abs(level), noise) * psf.size > MATTERS * np.abs(psf - level).sum()
    if abs(inner.mean() - level) <= chance:  # then twice the pixels give a surer level
        level = float(np.mean([level, inner.mean()]))
    return (level, noise) if flat and matters and height > CLEAR * noise else None


def _quiet(values: Array) -> Array:
    """The values without those of a neighbouring bead or a hot pixel."""
    lowest, middle = np.percentile(values, [2, 50])
    step = np.diff(np.unique(values)).min(initial=np.ptp(values))
    return np.asarray(values[values <= middle + 2 * (middle - lowest + step)])


def _wraps(psf: Array, axis: int) -> bool:
    """Whether the light lies round index 0 of this axis, as an inverse transform leaves it."""
    if (length := psf.shape[axis]) < SMALLEST:
        return False
    light = (psf - np.median(psf)).clip(0) ** 2
    line = light.sum(tuple(other for other in range(psf.ndim) if other != axis))
    squares = (np.arange(length) - length // 2) ** 2
    tighter = TIGHTER_IF_LIT if line[0] >= line.max() / 2 else TIGHTER
    return bool(tighter * (np.fft.fftshift(line) @ squares) < line @ squares)


def _unpadded(psf: Array) -> tuple[slice, ...]:
    """The box within any padding of zeros. All of it, if zeros are a part of the PSF itself."""
    (box,) = ndimage.find_objects((psf != 0).view(np.uint8))
    return box if psf[box].all() else (slice(None),) * psf.ndim


def _bead(psf: Array, noise: float) -> tuple[Array, int, int]:
    """The bead's light without the noise, and how many lobes were kept and spots left out.

    What stands above the noise is kept as it is. Fainter light, such as a widefield's cone, is
    averaged over more and more pixels until it shows.
    """
    smooth = ndimage.uniform_filter(psf, 3, mode="constant")
    labels, total = ndimage.label(smooth > FAINT * noise / math.sqrt(3**psf.ndim))
    own, spots = labels[_peak(psf)], np.arange(1, total + 1)
    spots = spots[ndimage.maximum(smooth, labels, spots) > max(FAINT * noise, LOBE * smooth.max())]
    spots = np.union1d(spots, own)
    # A bead is cut out round its middle. Its lobes lie as near to that as its brightest does.
    offsets = np.array(ndimage.maximum_position(smooth, labels, spots)) / psf.shape - 0.5
    distances = np.abs(offsets).max(1)
    near = distances <= max(INNER, LOPSIDED * distances[spots == own].item())
    kept, others = np.isin(labels, spots[near]), np.isin(labels, spots[~near])

    light = np.where(kept, psf.clip(0), 0)
    faint = ~kept & ~ndimage.binary_dilation(others, iterations=3)
    for width in WIDTHS:
        mean, count = _mean_over(psf, faint, width)
        shows = faint & (mean * np.sqrt(count) > SHOWS * noise)
        light[shows], faint[shows] = _mean_over(psf, shows, width)[0][shows].clip(0), False
    joined, _ = ndimage.label(kept | (light > NEGLIGIBLE * psf.max()))
    return light * np.isin(joined, joined[kept]), int(near.sum()), int((~near).sum())


def _mean_over(psf: Array, chosen: Array, width: int) -> tuple[Array, Array]:
    """The mean of the chosen pixels in a box round each pixel, and their number."""
    share = ndimage.uniform_filter(1.0 * chosen, width, mode="constant").clip(NEGLIGIBLE)
    mean = ndimage.uniform_filter(psf * chosen, width, mode="constant") / share
    return mean, share * width**psf.ndim


def _peak(psf: Array) -> tuple[int, ...]:
    """Where it is brightest, though not for one hot pixel."""
    smooth = ndimage.gaussian_filter(psf, 1, mode="nearest")
    return tuple(map(int, np.unravel_index(smooth.argmax(), psf.shape)))


def _shift(psf: Array, measured: bool) -> Array:
    """How far the PSF must move to be centred. A lopsided one that was made so stays put."""
    middle, peak = np.array(psf.shape) // 2, _peak(psf)
    top = psf[peak]
    centre = np.array(ndimage.center_of_mass((psf - top / 2).clip(0)))
    shift = middle - centre
    if not measured:
        weight = np.array(ndimage.center_of_mass(psf.clip(0)))
        spot = max(np.abs(centre - peak).max(), np.abs(centre - weight).max()) <= 1
        if not (spot and np.abs(shift).max() > ASTRAY and psf[tuple(middle)] < top):
            return np.zeros(psf.ndim)
    return np.where(np.abs(shift) > SLIGHT_SHIFT, shift, 0)


def _rebinned(psf: Array, axis: int, shift: float, zoom: float) -> Array:
    """The light that falls in each new pixel along one axis, with the centre in the middle."""
    length = psf.shape[axis]
    centre = length // 2 - shift
    reach = math.ceil(max(centre, length - 1 - centre) * zoom + zoom / 2)
    edges = centre + (np.arange(-reach, reach + 2) - 0.5) / zoom
    old_edges, edges = np.arange(length + 1) - 0.5, edges.clip(-0.5, length - 0.5)

    def shared_out(light: Array, degree: int) -> Array:
        total = np.insert(light.cumsum(axis), 0, 0, axis)
        spline = interpolate.make_interp_spline(old_edges, total, min(degree, length), axis=axis)
        return np.diff(spline(edges), axis=axis)

    # A cubic keeps the PSF's width, but would ring into the dark.
    lit = shared_out(1.0 * (psf != 0), 1) > NEGLIGIBLE
    rebinned = shared_out(psf, 3) * lit
    return np.asarray(rebinned.clip(0) if psf.min() >= 0 else rebinned)


def _cropped(psf: Array) -> Array:
    """The weights that matter and one more on each side, still centred."""
    matters = np.abs(psf) > NEGLIGIBLE * psf.max()
    box = []
    for length, places in zip(psf.shape, np.nonzero(matters), strict=True):
        middle = length // 2
        reach = int(np.abs(places - middle).max()) + 1
        box.append(slice(middle - reach, middle + reach + 1) if reach < middle else slice(None))
    return psf[tuple(box)]


def _times(numbers: ArrayLike, style: str = "d") -> str:
    return " × ".join(format(number, style) for number in np.ravel(numbers))
