"""Low-pass, high-pass and band filters: gains that depend only on the distance D."""

from typing import Annotated

import numpy as np

from ..grid import Grid
from ..parameters import Array, Bandwidth, Flag, Frequency, Length, Number, ParameterError
from ..step import Filter
from .profiles import Order, Profile, at_zero, falloff, high_pass, low_pass


class Radial(Filter, stored=False):
    even = True

    @property
    def finest(self) -> float:
        names = [name for name, kind in self.parameters.items() if isinstance(kind, Frequency)]
        return float(min((getattr(self, name) for name in names), default=0))


class LowPass(Radial, widget="Low-pass", title="Low-pass"):
    """Smooth the image by removing detail finer than the cutoff.

    Ideal: H = 1 if D ≤ D0. Butterworth: H = 1 / (1 + (D/D0)^2n). Gaussian: H = exp(−D²/2D0²).

    >>> import napari_fourier as nf, numpy as np
    >>> wave = np.cos(2 * np.pi * 0.125 * np.arange(64)) * np.ones((64, 1))
    >>> round(float(nf.apply(wave, nf.LowPass(0.125), boundary="periodic").max()), 3)
    0.5
    """

    cutoff: Annotated[
        float, Frequency("Detail finer than this is removed.", start=1 / 12, passes="inside")
    ]
    profile: Profile = "butterworth"
    order: Order = 2

    def gain(self, grid: Grid) -> Array:
        return low_pass(grid, self.cutoff, self.profile, self.order)


class HighPass(Radial, widget="High-pass", title="High-pass"):
    """Remove shading and structure coarser than the cutoff.

    H = offset + 1 − the matching low-pass.
    """

    cutoff: Annotated[
        float, Frequency("Structure coarser than this is removed.", start=1 / 40, passes="outside")
    ]
    profile: Profile = "butterworth"
    order: Order = 2
    offset: Annotated[
        float, Number("Added to the gain, so that this share of the image stays.", slider=(0, 1))
    ] = 0
    keep_mean: Annotated[
        bool, Flag("Keep the mean brightness, rather than centre the result on 0.")
    ] = False

    def gain(self, grid: Grid) -> Array:
        gain = 1 + self.offset - low_pass(grid, self.cutoff, self.profile, self.order)
        return at_zero(gain, grid, 1) if self.keep_mean else gain

    @property
    def mean_gain(self) -> float | None:
        return 1.0 if self.keep_mean else None


class RemoveMean(Radial, widget="High-pass", title="Remove only the mean"):
    """Subtract the mean brightness.

    H = 0 at zero frequency and 1 elsewhere.
    """

    mean_gain = 0.0
    estimates = True

    def gain(self, grid: Grid) -> Array:
        return at_zero(np.ones(grid.shape, grid.frame.dtype), grid, 0)


class Band(Radial, stored=False):
    center: Annotated[float, Frequency("The middle of the ring.", start=1 / 10, label="Centre")]
    width: Annotated[float, Bandwidth("How wide the ring is in the spectrum.", start=0.06)]
    profile: Profile = "butterworth"
    order: Order = 2

    def passed(self, grid: Grid) -> Array:
        if self.profile == "ideal":
            offset = np.sqrt(grid.squared(dtype=float)) - self.center
            return falloff(np.square(2 * offset / self.width), "ideal", self.order)
        # ((D² − D0²) / DW)², in float64 since a thin ring subtracts nearly equal numbers.
        squared = grid.squared(self.center, float)
        ratio = np.square(squared - 1) / squared * (self.center / self.width) ** 2
        ratio = ratio.astype(grid.frame.dtype)
        return falloff(2 * ratio if self.profile == "gaussian" else ratio, self.profile, self.order)


class BandReject(Band, widget="Band", title="Band-reject"):
    """Remove a ring of frequencies: one period, in every direction.

    With R = (D² − D0²) / DW, Butterworth: H = 1 / (1 + R^−2n). Gaussian: H = 1 − exp(−R²).
    Ideal: H = 0 if |D − D0| ≤ W/2.
    """

    def gain(self, grid: Grid) -> Array:
        return 1 - self.passed(grid)


class BandPass(Band, widget="Band", title="Band-pass"):
    """Keep only a ring of frequencies.

    H = 1 − the matching band-reject.
    """

    def gain(self, grid: Grid) -> Array:
        return self.passed(grid)


class DifferenceOfGaussians(Radial, widget="Band", title="Difference of Gaussians"):
    """Bring out blobs and edges between two scales.

    H = a · exp(−D²/2σ1²) − b · exp(−D²/2σ2²). Both widths are frequencies, with σ1 > σ2.
    """

    sigma1: Annotated[
        float, Frequency("Finer detail than this is removed.", start=1 / 8, label="Fine (σ1)")
    ]
    sigma2: Annotated[
        float, Frequency("Coarser shading than this is removed.", start=1 / 60, label="Coarse (σ2)")
    ]
    a: Annotated[float, Number("The weight of the first Gaussian.", slider=(0, 3))] = 1
    b: Annotated[float, Number("The weight of the second Gaussian.", slider=(0, 3))] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma1 <= self.sigma2:
            cure = f"a higher frequency (a shorter period) than sigma2, {self.sigma2:g}"
            raise ParameterError("sigma1", self.sigma1, cure)

    def gain(self, grid: Grid) -> Array:
        wide, narrow = (low_pass(grid, sigma, "gaussian") for sigma in (self.sigma1, self.sigma2))
        return self.a * wide - self.b * narrow


class SizeBand(Radial, widget="Band", title="Structure sizes (as ImageJ)"):
    """Keep structures between two sizes, as ImageJ's Bandpass Filter does.

    H = (1 − exp(−4 large² D²)) · exp(−4 small² D²), and 1 at zero frequency. Sizes are in
    pixels, or in the units of `spacing`.
    """

    small: Annotated[
        float,
        Length("Smaller structures are smoothed away.", start=3, positive=False, low=0),
    ]
    large: Annotated[float, Length("Larger structures are flattened.", start=40)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.small >= self.large:
            raise ParameterError("small", self.small, f"less than large, {self.large:g}")

    def gain(self, grid: Grid) -> Array:
        grid = grid.per_length()
        gain = high_pass(grid, 8**-0.5 / self.large, "gaussian")
        if self.small:
            gain *= low_pass(grid, 8**-0.5 / self.small, "gaussian")
        return at_zero(gain, grid, 1)
