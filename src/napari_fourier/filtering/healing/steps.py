"""Healing, as steps that the engine runs plane by plane."""

from typing import Annotated, Any

from numpy.typing import ArrayLike

from ..engine import apply
from ..filters.painted import Painting
from ..parameters import Array
from ..plane import Plane
from ..step import Step
from .peaks import SENSITIVITY, paint_peaks, peaks_of
from .pipeline import heal


class Heal(Painting, title="Heal painted notches"):
    """Remove the interference under a rough painting, and keep the picture that shares its bins.

    Each painted peak is fitted as a wave and subtracted, also where it leaks beyond the paint.
    Painted streaks are lowered to the background. The fit assumes nothing about what lies
    beyond the borders, so `boundary` has no effect.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> ripple = 100 + 20 * np.cos(2 * np.pi * 10.4 * np.arange(64) / 64) * np.ones((64, 1))
    >>> mask = np.zeros((64, 64), bool)
    >>> mask[30:35, 40:45] = True
    >>> np.allclose(nf.apply(ripple, nf.Heal(mask)), 100, atol=0.01)
    True
    """

    def run(self, plane: Plane) -> Array:
        return heal(plane, self.mask)


class Denoise(Step, title="Remove periodic noise"):
    """Find the peaks of each plane, and heal them."""

    sensitivity: Annotated[float, SENSITIVITY] = 0.5

    @property
    def default_boundary(self) -> str:
        return "periodic"

    @property
    def dimensions(self) -> tuple[int, ...]:
        return (2,)

    def run(self, plane: Plane) -> Array:
        peaks = [peak for peak in peaks_of(plane, self.sensitivity) if peak.sure]
        return heal(plane, paint_peaks(peaks, plane.pixels.shape))


def remove_periodic_noise(image: ArrayLike) -> Any:
    """Find ripple, banding or a printing screen in each plane of an image, and heal it.

    A plane with no such pattern comes back unchanged. A real lattice looks just like periodic
    noise and goes too, so look at what was removed. The result is typed as by `apply`.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> y, x = np.mgrid[:64, :64]
    >>> ripple = 100 + 20 * np.cos(2 * np.pi * (0.11 * y + 0.23 * x))
    >>> np.allclose(nf.remove_periodic_noise(ripple), 100, atol=0.01)
    True
    """
    return apply(image, Denoise())
