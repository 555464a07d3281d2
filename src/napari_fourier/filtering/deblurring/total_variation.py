"""Deblurring that keeps edges: the least ½ |H u − g|² + λ |∇u|."""

import numpy as np

from ..parameters import Array
from ..plane import Progress
from ..threads import side_by_side
from .blur import gain_on
from .borders import Extended
from .noise_model import DAMPINGS, NoiseModel, roughness

ROUNDS = 16
#: The margin is only a guess, which every so many rounds is replaced by the blurred result.
MARGIN_ROUNDS = 4
#: Each round overshoots by this factor, which converges sooner.
RELAXATION = 1.8
#: λ as a multiple of a linear filter's damping times the RMS gradient that it gives.
SMOOTHING = 1.4
#: The share of that gradient below which a round flattens. It only affects the speed.
THRESHOLD = 0.4
#: So many pixels stay in the processor's cache. But a block has a few rows, for it reads one more.
BLOCK, FEWEST_ROWS = 1 << 16, 4


def best_smoothing(model: NoiseModel) -> float:
    """The λ that pulls on a usual gradient as the best linear filter does."""
    return SMOOTHING * model.strength * float(np.interp(model.strength, DAMPINGS, model.steepness))


def total_variation(image: Extended, smoothing: float, rest: float, progress: Progress) -> Array:
    """The restored scene, by the alternating direction method of multipliers.

    Each round shrinks the gradients, and finds the scene that agrees best with them and with the
    image. That is one division in the spectrum. The `rest` of what is unexplained is put back.
    """
    gain, steepness = gain_on(image.grid, image.model.blur), image.model.steepness
    threshold = THRESHOLD * float(np.interp(smoothing, SMOOTHING * DAMPINGS * steepness, steepness))
    coupling = smoothing / threshold
    sizes = image.frame.pixel_size
    gradients = _Gradients(image.pixels, [min(sizes) / size for size in sizes], threshold)
    divisor = np.abs(gain) ** 2 + coupling * roughness(image.grid, gradients.weights)
    from_image, from_gradients = gain.conj() / divisor, coupling / divisor
    from_gradients[(0,) * gain.ndim] = 0  # gradients say nothing of the mean
    del divisor

    fixed = image.forward(image.pixels) * from_image
    scene = image.back(fixed.copy())
    for done in range(1, ROUNDS):
        progress(done / ROUNDS)
        spectrum = image.forward(gradients.pull(scene))
        spectrum *= from_gradients
        spectrum += fixed
        if done % MARGIN_ROUNDS == 0:
            blurred = image.back(spectrum * gain)
            blurred[image.inside] = image.pixels[image.inside]
            fixed = image.forward(blurred) * from_image
            del blurred
        scene = image.back(spectrum)
    if rest:
        scene += rest * (image.pixels - image.filtered(scene, gain))
    return scene[image.inside] * image.contrast + image.level


class _Gradients:
    """The gradients that the scene is drawn to, in blocks of rows that share the cores."""

    def __init__(self, like: Array, weights: list[float], threshold: float) -> None:
        self.weights, self.threshold = weights, threshold
        #: The scene's gradients, plus all that shrinking has taken from them so far.
        self.sums = np.zeros((like.ndim, *like.shape), like.dtype)
        #: The share of each sum that shrinking takes.
        self.taken = np.ones_like(like)
        rows = max(BLOCK // like[0].size, FEWEST_ROWS)
        self.blocks = [slice(i, min(i + rows, len(like))) for i in range(0, len(like), rows)]

    def pull(self, scene: Array) -> Array:
        """Take in the scene's gradients, and overwrite it with the pull of the shrunken ones."""
        side_by_side(lambda rows: self._shrink(scene, rows), self.blocks)
        side_by_side(lambda rows: self._diverge(scene, rows), self.blocks)
        return scene

    def _shrink(self, scene: Array, rows: slice) -> None:
        block = scene[np.arange(rows.start, rows.stop + 1) % len(scene)]  # with the row below
        sums = self.sums[:, rows]
        sums *= RELAXATION * self.taken[rows] + (1 - RELAXATION)
        for axis, weight in enumerate(self.weights):
            sums[axis] += RELAXATION * weight * (np.roll(block, -1, axis) - block)[:-1]
        length = np.sqrt(np.einsum("i...,i...->...", sums, sums))
        np.divide(self.threshold, np.maximum(length, self.threshold), out=self.taken[rows])

    def _diverge(self, out: Array, rows: slice) -> None:
        block = np.arange(rows.start - 1, rows.stop)  # with the row above
        aims = self.sums[:, block] * (1 - 2 * self.taken[block])
        out[rows] = 0
        for axis, weight in enumerate(self.weights):
            out[rows] += weight * (np.roll(aims[axis], 1, axis) - aims[axis])[1:]
