"""Deblurring of photon counts: u ← u · Hᵀ(g / (H u + background)) / Hᵀ1."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..parameters import Array
from ..plane import Plane, Progress
from .borders import Extended
from .noise_model import NoiseModel
from .sampling import roughness

MOST_ROUNDS = 200
#: Auto gives up when the least misfit has fallen by less than this share in so many rounds.
STALLED, PATIENCE = 0.002, 8
#: A scene whose light fills less than this share of it is sparse, and has little room for noise.
SPARSE = 0.05
#: It gets this many times the rounds.
SPARSE_ROUNDS = 2.5
#: A point whose light is mostly lost beyond the borders moves as if this share of it were seen.
LEAST_SEEN = 0.05
#: No round multiplies or divides by more than this, so that no pixel sticks at 0 or explodes.
GREATEST_FACTOR = 10
#: Relative to the image's contrast: the darkest start, and the darkest that a pixel gets.
DARKEST_START, DARKEST = 1e-2, 1e-9
#: An image lies on a background if its median is within this share of its range from the bottom.
DARK_FIELD = 0.25


def best_background(plane: Plane) -> float:
    """The level of the darkest parts, if the image is bright things on a dark ground; else 0."""
    smooth = ndimage.uniform_filter(plane.floats(), 5)
    floor, middle, top = np.percentile(smooth, [0.5, 50, 99.9])
    return max(float(floor), 0.0) if middle - floor <= DARK_FIELD * (top - floor) else 0.0


def richardson_lucy(
    image: Extended,
    gain: Array,
    model: NoiseModel,
    background: float,
    rounds: int | None,
    progress: Progress,
) -> tuple[Array, int]:
    """The restored scene, and the rounds that it took.

    With no `rounds`, it stops when it fits the image as closely as the best linear filter does,
    since whatever is left then is noise. A sparse scene gets more rounds.
    """
    goal = _linear_misfit(image, gain, model) if rounds is None else None
    last, misfits = rounds or MOST_ROUNDS, list[float]()
    scenes = _improving(image, gain, background)
    while len(misfits) < last:
        scene, misfit = next(scenes)
        misfits.append(misfit)
        done = len(misfits)
        if goal is not None and misfit <= goal:
            sparse = _filled_share(scene[image.inside]) < SPARSE
            goal, last = None, min(round(SPARSE_ROUNDS * done), last) if sparse else done
        if rounds is None and _stalled(misfits):
            last = done
        # How long Auto takes is not known, so the share creeps up to 1.
        progress(done / rounds if rounds else done / (done + PATIENCE))
    scene += (background - image.level) / image.contrast
    return scene, len(misfits)


def _improving(image: Extended, gain: Array, background: float) -> Iterator[tuple[Array, float]]:
    """Ever sharper scenes above the background, each with the misfit that it was made from.

    Each round starts from beyond the last result, as far again as the last two changes agreed
    (Biggs and Andrews 1997). Only the known pixels count, so that the borders do not ring.
    """
    inside, back = image.inside, gain.conj()
    counts = image.pixels + image.level / image.contrast
    # Noise may dip below zero. Lifting it along with the background leaves it unbiased.
    lift = max(-float(counts[inside].min()), 0) + DARKEST
    floor = background / image.contrast + lift
    counts += lift
    scene = np.maximum(image.filtered(counts - floor, back), DARKEST_START)
    counts = counts[inside]

    errors = np.zeros_like(scene)
    errors[inside] = 1
    # A sharp-edged blur rings below zero between pixels. Counting that too keeps the steps safe.
    spread = image.forward(np.abs(image.back(back.astype(np.result_type(back, np.complex64)))))
    seen = np.maximum(image.filtered(errors, spread), LEAST_SEEN)
    del spread

    start, last_change = scene, np.zeros_like(scene)
    while True:
        expected = image.filtered(start, gain)[inside] + floor
        misfit = float(np.sum((counts - expected) ** 2))
        np.maximum(expected, counts / GREATEST_FACTOR + DARKEST, out=expected)
        errors[inside] = counts / expected - 1
        del expected

        change = image.filtered(errors, back)
        change /= seen
        np.clip(change, 1 / GREATEST_FACTOR - 1, GREATEST_FACTOR - 1, out=change)
        change *= start
        before, scene = scene, start + change
        yield scene, misfit

        agreement = np.vdot(change, last_change) / (np.vdot(last_change, last_change) or 1)
        start, last_change = scene - before, change
        start *= np.clip(agreement, 0, 1)
        start += scene
        np.maximum(start, scene / GREATEST_FACTOR + DARKEST, out=start)
        del before


def _linear_misfit(image: Extended, gain: Array, model: NoiseModel) -> float:
    """The sum of squares of what the best linear filter leaves unexplained."""
    held = model.damping(order=1)[0] * roughness(image.grid)
    missing = image.filtered(image.pixels, held / (np.abs(gain) ** 2 + held))[image.inside]
    return float(np.sum(missing**2))


def _stalled(misfits: list[float]) -> bool:
    return min(misfits) > (1 - STALLED) * min(misfits[:-PATIENCE], default=np.inf)


def _filled_share(scene: Array) -> float:
    """1 if the light is even, and 1 / n if it is all in one pixel of n."""
    return float(scene.mean()) ** 2 / float(np.mean(scene**2))
