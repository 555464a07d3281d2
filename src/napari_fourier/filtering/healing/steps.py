"""Healing, as steps that the engine runs plane by plane."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..engine import apply
from ..filters.painted import Painting
from ..findings import Finding
from ..parameters import Array, Flag
from ..plane import Plane, Progress
from ..step import Step
from .finding import SENSITIVITY, peaks_of
from .peaks import SPECIMEN, Peak, paint_peaks
from .pipeline import interference, stages
from .pooling import in_keeping, only_shared, shared_peaks
from .spectra.periodogram import THREADED_FROM
from .spectra.standard import StandardPlane
from .verdict import limit

T = TypeVar("T")
TO_REMOVE = f"{SPECIMEN} To remove it, paint it, or turn on doubtful (--doubtful in the shell)."


class Heal(Painting, title="Heal patterns"):
    """Remove the interference under a rough painting, and keep the picture that shares its bins.

    Each painted peak, line, ring or comb is fitted and subtracted, also where it leaks beyond the
    paint. What no fit describes goes wherever it stands out, even if it wanders or covers a patch.
    Nothing is assumed about what lies beyond the borders, so `boundary` has no effect.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> ripple = 100 + 20 * np.cos(2 * np.pi * 10.4 * np.arange(64) / 64) * np.ones((64, 1))
    >>> mask = np.zeros((64, 64), bool)
    >>> mask[30:35, 40:45] = True
    >>> np.allclose(nf.apply(ripple, nf.Heal(mask)), 100, atol=0.01)
    True
    """

    estimates = True
    threaded_from = THREADED_FROM

    def run(self, plane: Plane) -> Array:
        if not self.mask.any():
            return plane.floats()
        healed = partial(_healed, plane, _standard(plane), self.mask, plane.progress)
        return _once_for_equal_planes(plane, healed).copy()


class Denoise(Step, widget="Notch", title="Find and heal"):
    """Find the interference in each plane, and heal it.

    It reports each `Peak` that it removed, and each that it left since it may be the specimen. On
    a stack, a pattern that many planes of a channel share goes from all of them or from none.
    """

    sensitivity: Annotated[float, SENSITIVITY] = 0.5
    doubtful: Annotated[
        bool, Flag("Also remove the patterns that may be part of the specimen.", since=2)
    ] = False

    default_boundary = "periodic"
    dimensions = (2,)
    estimates = pools = True
    threaded_from = THREADED_FROM

    def settled(self, planes: Sequence[Plane]) -> Step:
        if len(planes) < 2:
            return self
        order = [*planes[::3], *planes[1::3], *planes[2::3]]  # the first few may be enough
        lists = (peaks_of(_standard(plane), self.sensitivity, plane.progress) for plane in order)
        shared = shared_peaks(lists, limit(self.sensitivity), planes[0].pixels.shape)
        return _PooledDenoise(self.sensitivity, self.doubtful, tuple(shared))

    def run(self, plane: Plane) -> Array:
        result, peaks = _once_for_equal_planes(plane, lambda: self._find_and_heal(plane))
        for peak in peaks:
            if peak.sure or self.doubtful:
                plane.report(replace(peak, outcome="removed"))
            else:
                plane.report(replace(peak, outcome="left", note=TO_REMOVE))
        if not peaks:
            plane.report(Finding("Periodic noise", "nothing"))
        return result.copy()

    def _peaks(self, plane: StandardPlane, progress: Progress) -> list[Peak]:
        return peaks_of(plane, self.sensitivity, progress)

    def _find_and_heal(self, plane: Plane) -> tuple[Array, list[Peak]]:
        standard, stage = _standard(plane), stages(plane.progress, 2)
        peaks = self._peaks(standard, stage[0])
        if not (going := [peak for peak in peaks if peak.sure or self.doubtful]):
            return plane.floats(), peaks
        mask = paint_peaks(going, standard.shape)
        return _healed(plane, standard, mask, stage[1], going), peaks


class _PooledDenoise(Denoise, title=Denoise.title, stored=False):
    """Denoise for one channel of a stack, which knows what its planes share."""

    shared: tuple[Peak, ...] = ()

    def values(self) -> dict[str, Any]:
        return {**super().values(), "shared": self.shared}

    def _peaks(self, plane: StandardPlane, progress: Progress) -> list[Peak]:
        most = limit(self.sensitivity)
        own = [] if only_shared(plane, self.shared, most) else super()._peaks(plane, progress)
        return in_keeping(plane, own, self.shared, most)


def remove_periodic_noise(image: ArrayLike) -> Any:
    """Find ripple, hum, fringes, a screen, fibres or a grid of tiles in each plane, and heal it.

    A plane with no such pattern comes back unchanged. A pattern that may be the specimen is left:
    `apply(image, Denoise(), report=print)` tells of it, and `Denoise(doubtful=True)` removes it.
    The result is typed as by `apply`.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> y, x = np.mgrid[:64, :64]
    >>> ripple = 100 + 20 * np.cos(2 * np.pi * (0.11 * y + 0.23 * x))
    >>> np.allclose(nf.remove_periodic_noise(ripple), 100, atol=0.01)
    True
    """
    return apply(image, Denoise())


def _standard(plane: Plane) -> StandardPlane:
    """A preview keeps it between runs, so a new dab need not search and fit from the start."""
    if plane.transforms is None:
        return StandardPlane.of(plane.pixels, plane.holes)
    return plane.transforms.get(StandardPlane, lambda: StandardPlane.of(plane.pixels, plane.holes))


def _healed(
    plane: Plane,
    standard: StandardPlane,
    mask: Array,
    progress: Progress,
    known: Sequence[Peak] = (),
) -> Array:
    found = interference(standard, mask, progress, known)
    # Only the change is computed in float32, so a float64 plane keeps its precision.
    result = np.multiply(found, -standard.scale, dtype=plane.frame.dtype, order="C")
    result += plane.pixels
    return result


def _once_for_equal_planes(plane: Plane, compute: Callable[[], T]) -> T:
    """A grey picture is often stored as three equal colours."""
    if plane.gains is None:
        return compute()
    content = [part.tobytes() for part in (plane.pixels, plane.holes) if part is not None]
    return plane.gains.get(content, compute)
