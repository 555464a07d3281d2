"""Undo a known blur."""

import math
from dataclasses import replace
from functools import reduce
from typing import Annotated

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from ..filters.profiles import at_zero, low_pass
from ..grid import Grid
from ..parameters import Array, Choice, Flag, Frequency, Number
from ..plane import Plane
from ..step import Filter
from ..threads import workers
from ..transforms.routes import Fourier
from .blur import Blur, BlurModel
from .noise_model import NoiseModel

#: The most conjugate-gradient steps spent on the scene beyond the borders.
BORDER_STEPS = 120


class Restoring(BlurModel, stored=False):
    method: Annotated[
        str,
        Choice(
            "Least squares holds back fine noise most, and usually looks best. Wiener holds back "
            "all frequencies alike. The plain inverse holds back nothing inside its limit.",
            options={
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
    keep_mean: Annotated[bool, Flag("Keep the mean brightness, which Wiener would lower.")] = True


class Inverse(Restoring, Filter, stored=False):
    """A deblurring whose strength is settled."""

    @property
    def even(self) -> bool:
        return _blur_of(self).even

    def gain(self, grid: Grid) -> Array:
        blur = _blur_of(self).gain(grid)
        if self.method == "inverse":
            usable = low_pass(grid, self.cutoff or math.inf, "ideal") * (np.abs(blur) > 1e-6)
            return usable / np.where(usable, blur, 1)
        penalty = _roughness(grid) if self.method == "least-squares" else 1
        gain = np.conj(blur) / (np.abs(blur) ** 2 + max(self.strength or 0, 1e-30) * penalty)
        return at_zero(gain, grid, 1) if self.keep_mean else gain


class Deblur(Restoring, widget="Deblur", title="Undo the blur", first=True):
    """Restore an image whose blur H is known.

    Wiener: H* / (|H|² + K). Constrained least squares: H* / (|H|² + γ|P|²), with P the Laplacian
    kernel. Limited inverse: 1 / H inside the cutoff, and 0 outside.

    A blurred border holds light from outside the picture, and a mirrored copy would ring. So
    the default boundary continues the image in the way that the blur makes likeliest.
    """

    def as_filter(self, plane: Plane) -> Inverse:
        return self._settled(plane, NoiseModel.fit(plane, _blur_of(self)))

    def run(self, plane: Plane) -> Array:
        blur = _blur_of(self)
        model = NoiseModel.fit(plane, blur)
        inverse = self._settled(plane, model)
        if plane.frame.boundary != "mirror":
            return inverse.run(plane)
        extended = _extended(plane, blur, model)
        # The cutoff moves to true frequency, since bins would change with the size.
        frame = replace(plane.frame, shape=extended.shape, boundary="periodic")
        if frame.spacing == "bins":
            frame = replace(frame, spacing=tuple(1 / n for n in plane.frame.padded))
        result = inverse.run(Plane(extended, frame))
        return np.ascontiguousarray(result[tuple(map(slice, plane.frame.shape))])

    def _settled(self, plane: Plane, model: NoiseModel) -> Inverse:
        """Fill in what was left to the image: the choice with the least expected error."""
        strength, cutoff = self.strength, self.cutoff
        if self.method == "inverse" and cutoff is None:
            cutoffs = np.unique(model.cycles)[:, None]
            best = cutoffs[model.error(model.cycles <= cutoffs).argmin(), 0]
            cutoff = float(best * min(plane.frame.scale))
        elif self.method != "inverse" and strength is None:
            strengths = np.logspace(-8, 2, 101)[:, None]
            rough = (2 * np.sin(np.pi * np.minimum(model.cycles, 0.5))) ** 4
            penalty = rough if self.method == "least-squares" else 1
            passed = model.blur / (model.blur + strengths * penalty)
            strength = float(strengths[model.error(passed).argmin(), 0])
        return Inverse(**self.values() | {"strength": strength, "cutoff": cutoff})


def _blur_of(step: BlurModel) -> Blur:
    return Blur(*(getattr(step, name) for name in BlurModel.parameters))


def _roughness(grid: Grid) -> Array:
    """|P|² for the Laplacian kernel with 1 at each nearest neighbour."""
    parts = (4 * np.sin(np.pi * f).astype(grid.frame.dtype) ** 2 for f in np.ix_(*grid.cycles))
    return np.asarray(reduce(np.add, parts)) ** 2


def _extended(plane: Plane, blur: Blur, model: NoiseModel) -> Array:
    """The plane with a margin that closes it into the likeliest periodic blurred image."""
    shape = plane.frame.shape
    size = [
        fft.next_fast_len(n + min(2 * n, math.ceil(6 * reach) + 16), real=True) if n > 1 else 1
        for n, reach in zip(shape, blur.extent(plane.frame), strict=True)
    ]
    data = plane.floats()
    for axis, (n, total) in enumerate(zip(shape, size, strict=True)):
        fade = np.linspace(0, 1, total - n + 2, dtype=data.dtype)[1:-1]
        fade = fade.reshape([-1 if a == axis else 1 for a in range(data.ndim)])
        last, first = data.take([-1], axis), data.take([0], axis)
        data = np.concatenate([data, last + (first - last) * fade], axis)
    unknown = np.ones(size, bool)
    unknown[tuple(map(slice, shape))] = False
    if not unknown.any():
        return data
    frame = replace(plane.frame, shape=tuple(size), boundary="periodic")
    route = Fourier.around(frame)
    expected = model.expected(route.grid(frame), blur).astype(frame.dtype)

    def through(image: Array, gain: Array) -> Array:
        return route.inverse(fft.rfftn(image, workers=workers()) * gain, frame)[unknown]

    def operator(gain: Array) -> LinearOperator:
        def act(values: Array) -> Array:
            image = np.zeros(size, frame.dtype)
            image[unknown] = values
            return through(image, gain)

        return LinearOperator((int(unknown.sum()),) * 2, act, dtype=frame.dtype)

    # Least Σ |G|² / expected is the likeliest image.
    weight = 1 / expected
    pull = through(data - data.mean(), weight)
    change, _ = cg(operator(weight), -pull, maxiter=BORDER_STEPS, rtol=1e-3)
    data[unknown] += change
    return data
