"""The ways to undo a blur, and the gain of those that are one multiplication."""

import math
from typing import Annotated

import numpy as np

from ..filters.profiles import at_zero, low_pass
from ..grid import Grid
from ..parameters import Array, Choice, Flag, Frequency, Number
from ..step import Filter
from .blur import BlurModel, gain_on
from .borders import Extended
from .noise_model import roughness


class Restoring(BlurModel, stored=False):
    method: Annotated[
        str,
        Choice(
            "Total variation keeps edges, and usually looks best. Richardson-Lucy suits photon "
            "counts, and is never negative. The others are quick: least squares holds back fine "
            "noise most, Wiener all frequencies alike, and the inverse nothing inside its limit.",
            start="total-variation",
            options={
                "total-variation": "Total variation (keeps edges)",
                "richardson-lucy": "Richardson-Lucy (photon counts)",
                "least-squares": "Constrained least squares",
                "wiener": "Wiener",
                "inverse": "Limited inverse",
            },
        ),
    ] = "wiener"
    strength: Annotated[
        float | None,
        Number(
            "Wiener's K, or γ for least squares. More is smoother; less is sharper and noisier. "
            "Auto takes it from the noise in the image.",
            positive=True,
            optional=True,
            slider=(1e-7, 10),
            start=0.01,
            label="Damping",
            when={"method": ("wiener", "least-squares")},
        ),
    ] = None
    cutoff: Annotated[
        float | None,
        Frequency(
            "Finer detail than this is dropped. Auto takes it from the noise in the image.",
            optional=True,
            start=0.15,
            label="Limit",
            when={"method": ("inverse",)},
        ),
    ] = None
    keep_mean: Annotated[
        bool,
        Flag("Keep the mean brightness, which Wiener would lower.", when={"method": ("wiener",)}),
    ] = True


class Inverse(Restoring, Filter, stored=False):
    """A linear deblurring whose strength is settled."""

    rest: Annotated[
        float,
        Number("The share that is put back of what the blur does not explain.", low=0, high=1),
    ] = 0

    @property
    def even(self) -> bool:
        return self.blur.even

    def gain(self, grid: Grid) -> Array:
        blur = self.blur.gain(grid)
        if self.method == "inverse":
            usable = low_pass(grid, self.cutoff or math.inf, "ideal") * (np.abs(blur) > 1e-6)
            return np.where(usable, 1 / np.where(usable, blur, 1), self.rest)
        penalty = roughness(grid) ** 2 if self.method == "least-squares" else 1
        held = max(self.strength or 0, 1e-30) * penalty
        gain = (np.conj(blur) + self.rest * held) / (np.abs(blur) ** 2 + held)
        return at_zero(gain, grid, 1) if self.keep_mean else gain

    def restore(self, image: Extended) -> Array:
        gain = gain_on(image.grid, self)
        restored = image.filtered(image.pixels, gain, crop=True) * image.contrast
        restored += image.level * float(gain.flat[0].real)
        return restored
