"""Interference, or a pattern of the specimen? Three measures decide.

spread      Interference runs on across all of the lit picture, its smooth areas too.
order       It keeps step across the plane, or is at least a pure wave in each small part.
dominance   It lies on a picture. A specimen's pattern is the picture.

Each gives a doubt, which is 1 at its limit, and a pattern's doubt is the worst of them.
"""

from dataclasses import dataclass

import numpy as np

from .local.blobs import Blob
from .ripples.model import Ripple
from .spectra.background import TINY, caution
from .spectra.standard import StandardPlane, binned, lit

#: A steady wave has this share of its strength in the smooth areas.
PRESENCE = 0.6
#: Another stands out in the first share of the lit windows, and is there in the second.
SHOWN, SPREAD = 0.45, 0.85
#: The coherence that a steady wave needs. Bricks and lines of text keep step for some cycles, so
#: it needs ever more with fewer than this many across the plane.
COHERENCE, REGULAR_CYCLES = 0.75, 32
#: It may instead prove itself by this much calming, if its phase has this much lock.
CALMING, LOCK = 0.3, 0.85
#: The purity that a wandering wave needs; and beside a stronger pattern that is sure.
PURITY, COMPANION_PURITY = 80, 15
#: Its second harmonic has at most this share of its amplitude. Lines and bars have more.
OVERTONE = 0.35
#: With just that purity, its amplitude is at most this many times the picture's deviation. One
#: that is four times as pure may be twice as strong.
DOMINANCE = 0.62
#: Crossing waves with harmonics may be the specimen from this dominance and this period in pixels.
#: Finer ones are screens, since a lattice that is the subject is given more pixels.
LATTICE_DOMINANCE, LATTICE_PERIOD = 1.8, 7
#: From twice that period, they may also be objects in rows if they change the light by this share.
OBJECT_DEPTH = 0.3
#: Below these shares of both the plane's deviation and its steps from pixel to pixel, a pattern
#: cannot be seen. Most real images hold some such trace, and are better left as they are.
OF_DEVIATION, OF_STEPS = 0.01, 0.15
#: A wandering or doubtful wave must be this many times stronger. A doubtful one must also reach
#: that share of the steps, or else most noisy images would list some trace.
PLAINLY = 3


def limit(sensitivity: float) -> float:
    """The most doubt with which a pattern is still sure."""
    return float(3 ** (2 * sensitivity - 1))


def picture_under(plane: StandardPlane, period: float) -> tuple[float, float]:
    """The light and the deviation of what lies under a pattern, bar any dark surround."""

    def measure() -> tuple[float, float]:
        light = binned(plane.pixels, side) - plane.black
        usable = binned(plane.live, side) > 0.5
        usable = usable if usable.any() else ~usable
        usable[usable] = lit(light[usable])
        # Uneven lighting is no picture.
        tilt = np.column_stack([np.argwhere(usable), np.ones(np.count_nonzero(usable))])
        light = light[usable]
        low, high = np.quantile(light - tilt @ np.linalg.lstsq(tilt, light)[0], (0.16, 0.84))
        return float(np.median(light)) + TINY, float(high - low) / 2 + TINY

    side = min(round(2 * period), *plane.shape)
    return plane.remember(("picture", side), measure)


def faintest(plane: StandardPlane, *, doubtful: bool = False) -> float:
    """The least amplitude that can be seen, or plainly enough to list it as `doubtful`."""
    sample = plane.pixels[:: 1 + len(plane.pixels) // 64]
    in_steps = OF_STEPS * float(np.diff(sample.ravel(), prepend=sample[0, 0]).std())
    seen = min(OF_DEVIATION * float(sample.std()), in_steps)
    return max(PLAINLY * seen, in_steps) if doubtful else seen


@dataclass(frozen=True)
class Evidence:
    """How the steady wave at one summit behaves."""

    wave: Ripple
    #: Its strength in the smooth areas, as a share of its mean strength. Interference gives
    #: about 1. Edges, text and texture are missing there, and give about 0.
    presence: float
    #: 1 if it has one strength and phase in all tiles of the plane; near 0 if not.
    coherence: float
    #: The same for its phase alone.
    lock: float
    #: The mean fall in the logarithm of local variance when it is subtracted. Subtracting a wave
    #: that is not there puts ripple into smooth areas, and makes this negative.
    calming: float
    #: The distance to its twin, in bins.
    to_twin: float = np.inf


def steady_doubt(evidence: Evidence, cycles: float, standing: float) -> float:
    """Of a plane wave. `standing` is below 1 if it is not clearly above chance and any ridge."""
    allowed = (1 - COHERENCE) * min(cycles / REGULAR_CYCLES, 1) ** 2
    in_step = max((1 - evidence.coherence) / allowed, standing**-0.5)
    # On a ridge, or among the picture's own low frequencies, only the fit can tell.
    # It tells less near the wave's twin, as much at Nyquist as at zero frequency.
    proof = CALMING * float(np.sqrt(caution(evidence.to_twin / 2))) / max(evidence.calming, TINY)
    proven = max(proof, (1 - evidence.lock) / (1 - LOCK))
    return float(max((1 - evidence.presence) / (1 - PRESENCE), min(in_step, proven)))


def wandering_doubt(plane: StandardPlane, blob: Blob, *, companion: bool) -> float:
    _, deviation = picture_under(plane, blob.peak.period())
    needed = COMPANION_PURITY if companion else PURITY
    allowed = DOMINANCE * max(blob.purity / PURITY, 1) ** 0.5
    return max(
        (1 - blob.shown) / (1 - SHOWN),
        (1 - blob.spread) / (1 - SPREAD),
        (needed / (blob.purity + TINY)) ** 0.5,
        0 if companion else blob.overtone / OVERTONE,
        blob.peak.amplitude / plane.scale / deviation / allowed,
    )


def lattice_doubt(plane: StandardPlane, amplitude: float, period: float) -> float:
    """Of crossing waves with harmonics, which atoms, wells and cells in rows make too."""
    light, deviation = picture_under(plane, period)
    alone = amplitude / deviation / LATTICE_DOMINANCE
    deep = amplitude / light / OBJECT_DEPTH
    return max(alone * (period >= LATTICE_PERIOD), deep * (period >= 2 * LATTICE_PERIOD))
