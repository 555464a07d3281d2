"""Which spectrum of a snapshot to show, and how to compute it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ...filtering.analysis.spectrum import STRENGTHS, VIEWS, Spectrum
from ...filtering.engine import apply
from ...filtering.parameters import Array
from ...filtering.plane import Plane
from . import contrast
from .snapshot import Snapshot

Tick = Callable[[], object]
#: Top, left, bottom and right, in a plane's pixels. Bottom and right are just outside.
Bounds = tuple[int, int, int, int]
WHOLE = "the whole image"
COLOURS = ("red", "green", "blue")


@dataclass(frozen=True)
class SpectrumOptions:
    step: Spectrum = Spectrum(border="periodic")  # noqa: RUF009 (a step is immutable)
    #: Red, green or blue, or None for luminance.
    colour: int | None = None
    #: None for all of the plane.
    region: Bounds | None = None
    #: Take the mean power of all planes.
    pooled: bool = False

    def subject(self, snapshot: Snapshot) -> object:
        """Equal for two snapshots that these options see the same pixels of."""
        pixels = snapshot.edition if self.pooled else snapshot
        return pixels, self.colour, self.region, self.pooled

    def part(self, snapshot: Snapshot) -> str:
        """Which part of an image these options look at, in words."""
        words = []
        if stack := snapshot.stack_axes:
            place = "/".join(str(snapshot.index[axis]) for axis in stack)
            words.append("all planes" if self.pooled else f"plane {place}")
        if snapshot.rgb and self.colour is not None:
            words.append(COLOURS[self.colour])
        if self.region is not None:
            top, left, bottom, right = self.region
            words.append(f"rows {top}–{bottom - 1}, columns {left}–{right - 1}")
        return ", ".join(words) or WHOLE

    def plane(self, snapshot: Snapshot) -> Array:
        """The grey pixels of the current plane that these options look at."""
        top, left, bottom, right = self.region or (0, 0, *snapshot.shape)
        return snapshot.grey(self.colour)[top:bottom, left:right]

    def compute(self, snapshot: Snapshot, step: Spectrum, tick: Tick = int) -> Array:
        """The view that `step` names. `tick` is called between planes, and may raise."""
        if not self.pooled:
            return np.asarray(apply(Plane.of(self.plane(snapshot)).pixels, step))
        if step.kind not in STRENGTHS:
            raise ValueError(f"Mean power has no {step.kind} part. Choose the current plane.")
        total, count, stack = np.zeros(()), 0, snapshot.stack_axes
        lengths = [n if axis in stack else 1 for axis, n in enumerate(snapshot.full_shape)]
        for index in np.ndindex(*lengths):
            tick()
            if not (plane := Plane.of(self.plane(replace(snapshot, index=index)))).blank:
                total, count = total + apply(plane.pixels, replace(step, kind="power")), count + 1
        if not count:
            raise ValueError("Every pixel of the image is NaN or infinite: it has no spectrum.")
        return VIEWS[step.kind](np.sqrt(total / count))

    def readable(self, snapshot: Snapshot, tick: Tick) -> Array:
        """As `compute`, but log(1 + |F|) is no logarithm of tiny values, so those are scaled up."""
        if self.step.kind != "log-magnitude":
            return self.compute(snapshot, self.step, tick)
        magnitude = self.compute(snapshot, replace(self.step, kind="magnitude"), tick)
        floor = max(float(np.median(contrast.sample(magnitude))), 1e-6 * float(magnitude.max()))
        if 0 < floor < 1:
            magnitude /= floor
        return np.log1p(magnitude, out=magnitude).astype(np.float32, copy=False)


def calibration_of(step: Spectrum, snapshot: Snapshot) -> dict[str, object]:
    """What a spectrum's layer must carry for a file, since its own scale is only its place."""
    return {"spectrum": step, "pixel": (snapshot.pixel.spacing, snapshot.pixel.unit)}


def colormap_for(step: Spectrum) -> str:
    return "twilight" if step.kind == "phase" else "gray"


def limits_for(values: Array, step: Spectrum) -> contrast.Limits:
    """Limits that leave the background dark and the peaks bright."""
    if step.kind == "phase":
        return -np.pi, np.pi
    picked = contrast.sample(values)
    if step.kind != "log-magnitude":
        top = float(np.percentile(np.abs(picked), 99.5)) or float(np.abs(values).max()) or 1.0
        return (-top if step.kind in ("real", "imaginary") else 0), top
    # The mean, at zero frequency, towers over everything else.
    others = (fft.ifftshift(values) if step.centered else values).ravel()[1:]
    low, high = float(np.percentile(picked, 20)), float(others.max(initial=0))
    return low, low + (0.85 * (high - low) if high > low else 1)
