"""Set aside the pixels that no blur made: padding, hot pixels and clipped ones."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..findings import Finding
from ..grid import Frame, Grid
from ..parameters import Array
from ..plane import Plane
from .blur import Blur

#: Padding has this many pixels at least, and the step at its rim is this many times the next one.
SMALLEST_PADDING, ABRUPT = 16, 4
#: The side of the corners in which padding of another value than 0 is sought.
CORNER = 3
#: A clipped patch has this many, and the picture climbs to it by this share of its range a pixel.
SMALLEST_CLIPPED, STEEP = 3, 0.01
#: A hot pixel stands out by this many usual steps between pixels, and by this share of the range.
HOT_STEPS, HOT_SHARE = 10, 0.25
#: It is compared with a window of this side round it.
WINDOW = 5
#: So many may be hot together, if they stand out by so many times as much as the next ones do.
PAIR, TRACK = (2, 4), (6, 30)
#: A blur is slight in a direction if it leaves this share of the finest detail.
SLIGHT = 0.05
#: Those measures are taken from this many rows, and so many suspects are compared at once.
ROWS, SUSPECTS = 128, 1 << 16

PADDING = Finding("Padding", "left", "It is no part of the picture, and was set aside.")
HOT = Finding("Hot or dead pixels", "left", "No blur leaves such a spike, so they were set aside.")
CLIPPED = Finding(
    "Clipped pixels", "chosen", "Clipped pixels were taken to be at least as bright as they show."
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A plane as Auto and the methods see it."""

    #: Hot pixels are smoothed over, and padding is among the holes.
    plane: Plane
    #: The pixels that are to come back as they were, and those that are only a lower bound.
    aside: Array | None = None
    clipped: Array | None = None
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, plane: Plane, blur: Blur | None = None) -> Self:
        """The `blur`, if it is known, tells how much of a spike can be a true point."""
        aside, findings = _padding(plane), []
        if aside is not None:
            holes = aside if plane.holes is None else aside | plane.holes
            filled = Plane.of(np.ma.MaskedArray(plane.pixels, holes), plane.frame)
            plane = replace(plane, pixels=filled.pixels, holes=holes, transforms=None)
            findings.append(PADDING)
        calmed = _calmed(plane, _impossible(blur, plane.frame) if blur else [PAIR])
        if calmed is not None:
            aside = (calmed != plane.pixels) | (False if aside is None else aside)
            plane = replace(plane, pixels=calmed, transforms=None)
            findings.append(HOT)
        if (clipped := _clipped(plane)) is not None:
            findings.append(CLIPPED)
        return cls(plane, aside, clipped, tuple(findings))

    def sharpest_slice(self) -> Self:
        """The slice of a volume with the most contrast. A plane is its own."""
        if self.plane.pixels.ndim < 3:
            return self
        frame, pixels = self.plane.frame, self.plane.pixels
        depth = np.argmax([_some_rows(each).std() for each in pixels])
        holes, clipped = (x if x is None else x[depth] for x in (self.plane.holes, self.clipped))
        flat = replace(frame, shape=frame.shape[1:], spacing=frame.pixel_size[1:])
        return type(self)(Plane(pixels[depth], flat, holes), clipped=clipped)


def _padding(plane: Plane) -> Array | None:
    """Patches of 0, or of a flat corner's value, that end abruptly. A blurred scene fades in."""
    ends = itertools.product((slice(CORNER), slice(-CORNER, None)), repeat=plane.pixels.ndim)
    corners = (plane.pixels[end] for end in ends)
    padding = None
    steps = np.abs(np.diff(_some_rows(plane.pixels)))
    finest = steps.min(where=steps > 0, initial=np.inf)  # a grey level, which may look abrupt
    for value in {0, *(corner.flat[0] for corner in corners if corner.min() == corner.max())}:
        flat = _at(plane, value)
        if SMALLEST_PADDING <= np.count_nonzero(flat) < flat.size:
            labels, sizes, first, second = _patches(plane.pixels, flat)
            # Between lone photons the dark ends abruptly too, but there the next step is as large.
            padded = (sizes >= SMALLEST_PADDING) & (first > ABRUPT * second.clip(finest))
            if padded.any():
                padding = padded[labels] if padding is None else padding | padded[labels]
    return padding


def _clipped(plane: Plane) -> Array | None:
    """Patches at the greatest value that the picture climbs to steeply. A true summit is gentle."""
    top, bottom = plane.pixels.max(), plane.pixels.min()
    highest = _at(plane, top)
    if not SMALLEST_CLIPPED <= np.count_nonzero(highest) < highest.size:
        return None
    labels, sizes, _, second = _patches(plane.pixels, highest)
    clipped = (sizes >= SMALLEST_CLIPPED) & (second > STEEP * (float(top) - float(bottom)))
    return clipped[labels] if clipped.any() else None


def _at(plane: Plane, value: float) -> Array:
    equal: Array = plane.pixels == value
    return equal if plane.holes is None else equal & ~plane.holes


def _patches(pixels: Array, mask: Array) -> tuple[Array, Array, Array, Array]:
    """The mask's labels, and each patch's size and mean first and second step away from it."""
    labels, count = ndimage.label(mask)
    sums = np.zeros((3, count + 1))
    for axis in range(pixels.ndim):
        for way in (1, -1):
            values, inside, owners = (
                np.swapaxes(x, 0, axis)[::way] for x in (pixels, mask, labels)
            )
            rim = np.nonzero(inside[:-2] & ~inside[1:-1])
            steps = np.abs(np.diff([values[n:][rim].astype(float) for n in range(3)], axis=0))
            sums += [np.bincount(owners[rim], weights, count + 1) for weights in (None, *steps)]
    first, second = sums[1:] / np.maximum(sums[0], 1)
    return labels, np.bincount(labels[mask], minlength=count + 1), first, second


def _impossible(blur: Blur, frame: Frame) -> list[tuple[int, int]]:
    """The spikes that no blurred point makes. A blur that is slight one way leaves some."""
    flat = Frame(frame.shape[-2:], spacing=frame.pixel_size[-2:])
    finest = np.abs(blur.in_focus().gain(Grid.half(flat, [2] * len(flat.shape)))).ravel()[1:]
    return [] if finest.min() > SLIGHT else [PAIR] if finest.max() > SLIGHT else [PAIR, TRACK]


def _calmed(plane: Plane, spikes: list[tuple[int, int]]) -> Array | None:
    """The pixels with a median for each that is far above or below all round it, if any is."""
    if not spikes or plane.pixels.ndim < 2 or min(sides := plane.frame.shape[-2:]) < WINDOW:
        return None
    rows = _some_rows(plane.pixels)
    span = np.ptp(np.quantile(ndimage.median_filter(rows, (1, 3))[:, 1:-1], [0.001, 0.999]))
    least = max(HOT_STEPS * np.abs(np.diff(rows)).mean(), HOT_SHARE * span) if span else np.inf

    pixels, move = plane.pixels.astype(plane.frame.dtype, copy=False), sides[1] + 2
    line = pixels.ravel()  # along it, that is a knight's move, which leaves any small cluster
    steep = np.flatnonzero(np.abs(line[move:] - line[:-move]) > least)
    suspects, calmed = np.union1d(steep, steep + move), None
    windows = sliding_window_view(pixels, (WINDOW, WINDOW), axis=(-2, -1))
    for some in np.array_split(suspects, len(suspects) // SUSPECTS + 1):
        *depth, y, x = np.unravel_index(some, pixels.shape)
        top, left = np.clip(np.transpose([y, x]) - WINDOW // 2, 0, np.subtract(sides, WINDOW)).T
        around = np.sort(windows[*depth, top, left].reshape(-1, WINDOW**2))
        hot = _stand_out(line[some], around, least, spikes)
        hot |= _stand_out(-line[some], -around[:, ::-1], least, spikes)
        if hot.any():
            calmed = plane.floats() if calmed is None else calmed
            calmed.flat[some[hot]] = np.median(around[hot], axis=1)
    return calmed


def _stand_out(own: Array, around: Array, least: float, spikes: list[tuple[int, int]]) -> Array:
    """Whether each value is far above its sorted neighbours. A blurred point lifts those too."""
    counts, sheer = np.transpose(spikes)
    others, ground = around[:, -1 - counts], around[:, [WINDOW**2 // 4]]
    needed = np.maximum(least, sheer * (others - ground))
    return np.asarray(np.any(own[:, None] - others > needed, axis=1))


def _some_rows(pixels: Array) -> Array:
    rows = pixels.reshape(-1, pixels.shape[-1])
    return rows[:: len(rows) // ROWS + 1].astype(float)
