"""Deblurring of photon counts: u ← u · Hᵀ(g / (H u + background)) / Hᵀ1."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..findings import Finding
from ..parameters import Array
from ..plane import Plane
from ..threads import side_by_side
from .blur import Blur, gain_on
from .borders import Room
from .evidence import Evidence

#: Auto stops when so many rounds in a row have come no nearer to its aim.
PATIENCE = 2
#: The most rounds that Auto tries, in a plane and in a volume.
MOST_ROUNDS, MOST_IN_VOLUME = 200, 38
#: A scene whose light fills less than this share of it is sparse, and has little room for noise.
SPARSE = 0.05
#: It gets this many times the rounds, in a plane and in a volume.
SPARSE_ROUNDS, SPARSE_IN_VOLUME = 2.5, 1.3
#: One voxel in so many is held out as a witness, but no more than this number.
ONE_IN, MOST_WITNESSES = 32, 1 << 17
#: At the end, so many more rounds take them in too.
CLOSING_ROUNDS = 2
#: While it is not known how long a plane takes, so many rounds show as half done.
HALF_WAY = 8
#: A clipped star grows for good, and would spur all on. So then round n leaps n / (n + this).
BRAKE = 4
#: A point whose light is mostly lost beyond the borders moves as if this share of it were seen.
LEAST_SEEN = 0.05
#: No round multiplies or divides by more than this, so that no pixel sticks at 0 or explodes.
GREATEST_FACTOR = 10
#: The darkest start, as a share of the image's contrast; and the darkest pixel, of its range.
DARKEST_START, DARKEST = 1e-2, 1e-10
#: An image lies on a background if its median is within this share of its range from the bottom.
DARK_FIELD = 0.25
#: The background is measured on means over this many pixels a side, and on about so many of them.
SMOOTHED, MEASURED = 5, 1 << 18
#: A contrast that is this many times smaller than the level needs more than float32.
FINEST = 1e4
#: So many pixels stay in the processor's cache.
BLOCK = 1 << 17
#: An image is no count of photons if cutting it at 0 would add this share of its contrast.
BELOW_ZERO = 0.05
NEGATIVE = (
    "Richardson-Lucy gives nothing below 0, so the image's negative values are lost. "
    "Give it the counts before any subtraction, or use total variation."
)


def best_background(planes: Sequence[Plane]) -> float:
    """The level of the darkest parts, if the image is bright things on a dark ground; else 0."""
    levels = []
    for plane in planes:
        smooth = ndimage.uniform_filter(plane.floats(), SMOOTHED)
        known = smooth.ravel() if plane.holes is None else smooth[~plane.holes]
        levels.append(known[:: known.size // MEASURED | 1])
    floor, middle, top = np.percentile(np.concatenate(levels), [0.5, 50, 99.9])
    return max(float(floor), 0.0) if middle - floor <= DARK_FIELD * (top - floor) else 0.0


class RichardsonLucy:
    """A scene above the background, which each round sharpens. It goes on beyond the borders.

    Each round starts from beyond the last result, as far again as the last two changes agreed
    (Biggs and Andrews 1997). Only the known pixels count, so that nothing rings.
    """

    def __init__(self, evidence: Evidence, blur: Blur, background: float, witnessed: bool) -> None:
        """If it is `witnessed`, some pixels are kept from it, for `run_with_witnesses`."""
        plane = self.plane = evidence.plane
        self.clipped, self.background, self.rounds = evidence.clipped, background, 0
        self.known = np.True_ if plane.holes is None else ~plane.holes
        lowest, highest = float(plane.pixels.min()), float(plane.pixels.max())
        self.unit = highest - lowest or 1.0
        # Noise may dip below zero. Lifting it along with the background leaves it unbiased.
        lift = max(-lowest / self.unit, 0) + DARKEST
        self.floor = background / self.unit + lift
        dtype = np.float32 if highest < FINEST * self.unit else plane.frame.dtype
        self.counts = (plane.floats() / self.unit + lift).astype(dtype)
        self.least = self.counts / GREATEST_FACTOR + DARKEST
        if lowest < 0 and np.maximum(lift - self.counts, 0).mean() > BELOW_ZERO * self.counts.std():
            plane.report(Finding("Negative values", "warning", NEGATIVE))
        size = self.counts.size
        count = min(size // ONE_IN, MOST_WITNESSES) if witnessed else 0
        #: The flat places of pixels that the rounds are not told of, and their χ² before each.
        self.witnesses = np.unique(np.random.default_rng(0).integers(size, size=count))
        self.misses = list[float]()

        self.room = Room(plane.frame, blur, slim=True)
        gain = gain_on(self.room.grid, blur)
        # A real gain would be converted anew in each multiplication.
        self.gain = gain.astype(np.result_type(dtype, np.complex64), order="C")
        self.turned = self.gain.conj() if np.iscomplexobj(gain) else self.gain
        del gain
        self.scene, self.pace = self._beginning()
        self.start, self.change, self.moved = self.scene.copy(), np.zeros_like(self.scene), 1.0

    def run(self, rounds: int, planned: float | None) -> None:
        """Go on until it has done this many rounds. Progress is a share of those `planned`."""
        while self.rounds < rounds:
            self._round()
            self.plane.progress(self.rounds / (planned or self.rounds + HALF_WAY))

    def run_toward(self, guide: Array) -> None:
        """Stop when it comes no nearer to the guide: a linear result, in place of the truth."""
        aim, misses = (guide - self.background) / self.unit, list[float]()
        while self.rounds < MOST_ROUNDS and _improving(misses):
            self.run(self.rounds + 1, None)
            gap = (self.scene[self.room.inside] - aim) * self.known
            misses.append(float(np.vdot(gap, gap)))
        if self._sparse:
            self.run(min(round(SPARSE_ROUNDS * self.rounds), MOST_ROUNDS), None)

    def run_with_witnesses(self) -> None:
        """Stop when it no longer gets better at predicting voxels that it has not been told."""
        most = SPARSE_IN_VOLUME * (MOST_IN_VOLUME + CLOSING_ROUNDS)
        while self.rounds < MOST_IN_VOLUME and _improving(self.misses):
            self.run(self.rounds + 1, most)
        self.witnesses = self.witnesses[:0]
        last = round(SPARSE_IN_VOLUME * self.rounds) if self._sparse else 0
        self.run(max(last, self.rounds + CLOSING_ROUNDS), most)

    def result(self) -> Array:
        """The scene on its background, in the image's units."""
        inside = self.scene[self.room.inside]
        return np.multiply(inside, self.unit, dtype=self.plane.frame.dtype) + self.background

    @property
    def _sparse(self) -> bool:
        inside = self.scene[self.room.inside]
        return bool(inside.mean() ** 2 < SPARSE * np.mean(inside**2))

    def _beginning(self) -> tuple[Array, Array]:
        """The image, calmed, as the first scene; and 1 / Hᵀ1."""
        room, light = self.room, self.counts - self.floor
        known = np.ones_like(light) * self.known
        light.flat[self.witnesses] = light.flat[self.witnesses - 1]
        level = float(np.vdot(light, known) / (known.sum() or 1))
        light = (light - level) * known

        def seen(gain: Array) -> Array:
            if known.ndim == 3:  # a large volume is slow to set up, and can be cancelled meanwhile
                self.plane.progress(0.0)
            return np.maximum(room.filtered(known, gain), LEAST_SEEN)

        total = seen(self.turned)
        scene = room.filtered(light, self.turned) / total
        if light.ndim == 3:  # the whole PSF would add as much haze again
            in_slice = self.gain.mean(0) / (self.gain[:, 0, 0].mean() or 1)
            scene[room.inside] = room.filtered(light, in_slice, True) / seen(in_slice)[room.inside]
        else:  # a sharp-edged blur dips below 0 between pixels, and so moves more than its sum
            total = seen(room.forward(np.abs(room.back(self.turned.copy()))))
        return np.maximum(scene + level, DARKEST_START * self.counts.std() + DARKEST), 1 / total

    def _round(self) -> None:
        change = self.room.filtered(self._errors(), self.turned)
        arrays = [x.ravel() for x in (self.scene, self.start, change, self.change, self.pace)]
        blocks = [[x[i : i + BLOCK] for x in arrays] for i in range(0, change.size, BLOCK)]
        agreed, moved = np.sum(side_by_side(lambda block: _step(*block[1:]), blocks), axis=0)
        most = 1 if self.clipped is None else self.rounds / (self.rounds + BRAKE)
        onward = float(np.clip(agreed / (self.moved or 1), 0, most))
        side_by_side(lambda block: _leap(block[0], block[1], onward), blocks)
        self.scene, self.start, self.change, self.moved = self.start, self.scene, change, moved
        self.rounds += 1

    def _errors(self) -> Array:
        """g / (H u + background) − 1 where g is known, and else 0."""
        expected = self.room.filtered(self.start, self.gain, crop=True) + self.floor
        np.maximum(expected, self.least, out=expected)
        errors = (self.counts - expected) / expected
        if self.plane.holes is not None:
            errors[self.plane.holes] = 0
        if self.clipped is not None:
            np.maximum(errors, 0, out=errors, where=self.clipped)
        witnessed = errors.flat[self.witnesses]
        self.misses.append(float(witnessed**2 @ expected.flat[self.witnesses]))
        errors.flat[self.witnesses] = 0
        return np.asarray(errors)


def _improving(misses: list[float]) -> bool:
    return not misses or bool(len(misses) - np.argmin(misses) <= PATIENCE)


def _step(start: Array, change: Array, last_change: Array, pace: Array) -> tuple[float, float]:
    """Make `start` the next scene. Gives the change's products with the last one and itself."""
    change *= pace
    np.clip(change, 1 / GREATEST_FACTOR - 1, GREATEST_FACTOR - 1, out=change)
    change *= start
    start += change
    return float(np.vdot(change, last_change)), float(np.vdot(change, change))


def _leap(before: Array, scene: Array, onward: float) -> None:
    """Make `before` the next start: beyond the scene, by this share of the way that it came."""
    before -= scene
    before *= -onward
    before += scene
    np.maximum(before, scene / GREATEST_FACTOR + DARKEST, out=before)
