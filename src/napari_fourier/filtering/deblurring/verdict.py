"""What an image has to say against the blur that it is said to have."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from ..findings import Finding
from ..grid import Grid, middle
from ..parameters import Array
from .blur import Blur, gain_on
from .evidence import Evidence
from .noise_model import NoiseModel

#: A trusted PSF is compared with these multiples of its size, and doubted if one below fits best.
RIVAL_SIZES, DOUBTFUL_SIZE = (1, 0.8, 0.6, 0.4, 0.15), 0.7
#: With more damping of the first order than this, no frequency is lifted by much.
HEAVY_DAMPING = 1.0
#: Slices may differ this many times as much as those of a blurred point do, and by this much more.
TOLERATED, SLACK = 1.5, 0.03
#: That is measured on edges of this σ, if this share of them is not noise.
EDGE, LEAST_SIGNAL = 1.5, 0.3
#: The shape in which a point is blurred, and the longest side of an image that is looked at.
POINT, LOOKED_AT = (32, 32, 32), 256

HELD_BACK = Finding(
    "Blur",
    "warning",
    "The image does not fit this blur, or is too noisy to show it, so Auto holds back and changes "
    "nothing. Try a smaller size, or give the setting that is on Auto.",
)
TOO_DEEP = Finding(
    "Blur",
    "warning",
    "The slices differ more than this blur allows, so Auto holds back and changes nothing. Give "
    "the voxel size or a smaller axial size, or work plane by plane.",
)
CAUTIOUS = Finding(
    "Blur", "warning", "The image does not quite fit this blur, so Auto undoes only a part of it."
)
TOO_WIDE = Finding(
    "PSF",
    "warning",
    "The image is sharper than this PSF allows. The PSF was used as it is, so the result may ring. "
    "Check the size of its pixels and slices, or the optics.",
)


def verdict(sample: Sequence[Evidence], blur: Blur, model: NoiseModel | None) -> list[Finding]:
    """A size is judged by its `model`. A trusted PSF needs none, and is only warned of."""
    too_deep = any(_too_deep(each, blur) for each in sample)
    if blur.trusted or model is None:
        # No slice is sharper than the PSF is in focus. A volume's own spectrum is too unsure.
        model = NoiseModel([each.sharpest_slice() for each in sample], blur.in_focus(), RIVAL_SIZES)
    speaks = model.groups.power @ model.groups.weights > 0  # a blank image does not
    contradicted = speaks and model.rest > 0 and model.strength > HEAVY_DAMPING
    if blur.trusted:
        return [TOO_WIDE] if too_deep or contradicted or model.scale < DOUBTFUL_SIZE else []
    if too_deep or contradicted:
        return [TOO_DEEP if too_deep else HELD_BACK]
    return [CAUTIOUS] if model.scale < 1 or model.rest > 0 else []


def _too_deep(evidence: Evidence, blur: Blur) -> bool:
    """Whether a volume changes faster from slice to slice than even a point would."""
    plane = evidence.plane
    if plane.pixels.ndim < 3 or min(plane.frame.shape) < 2:
        return False
    point = fft.fftshift(fft.irfftn(gain_on(Grid.half(plane.frame, POINT), blur), POINT))
    seen = _change(plane.pixels[middle(plane.frame.shape, LOOKED_AT)])
    return seen > TOLERATED * _change(point) + SLACK


def _change(volume: Array) -> float:
    """1 less the correlation of the edges in adjacent slices; NaN if noise hides them.

    Each column is multiplied by the next, which shares its picture but not its noise.
    """
    edges = ndimage.gaussian_filter1d(volume.astype(float), EDGE, axis=1, order=1)
    shared, moved = (np.mean(x[..., 1:] * x[..., :-1]) for x in (edges, np.diff(edges, axis=0)))
    return float(moved / shared / 2) if shared > LEAST_SIGNAL * np.mean(edges**2) else np.nan
