"""Avoid the slow transform of an awkward size, where a filter's reach allows."""

from functools import lru_cache

from scipy import fft

from ..grid import Frame
from .hints import Hinted
from .reach import TOLERANCE, kernel_weights

#: A side with no prime factor above this is quick enough as it is.
QUICK_FACTOR = 60
#: The least margin that is added, and the half width on which the kernel is measured.
MARGIN, PROBE = 256, 384
#: On a shorter side the margin would cost more than it saves.
SHORTEST = 4 * MARGIN


def quick_margins(step: Hinted, frame: Frame) -> tuple[int, ...]:
    """How many pixels to add to each axis, to reach a quick size.

    That is harmless if the kernel has died away within the margin. A mirror needs one at the
    far end only, and a periodic plane at both.
    """
    least = MARGIN if frame.boundary == "mirror" else 2 * MARGIN
    margins = tuple(_margin(size, least) for size in frame.shape)
    # The probe must be fine enough to see the filter's narrowest feature.
    resolved = step.finest * PROBE >= 2 * max(frame.scale)
    if any(margins) and len(margins) == 2 and resolved and _spill(step, frame) <= TOLERANCE:
        return margins
    return (0,) * len(margins)


def _margin(size: int, least: int) -> int:
    rest = size
    for factor in range(2, QUICK_FACTOR + 1):
        while rest % factor == 0:
            rest //= factor
    awkward = rest > 1 and size >= SHORTEST
    return fft.next_fast_len(size + least, real=True) - size if awkward else 0


@lru_cache(maxsize=8)
def _spill(step: Hinted, frame: Frame) -> float:
    """The weight of an even kernel beyond the two margins."""
    quadrant = kernel_weights(step, frame, (2 * PROBE, 2 * PROBE))[: PROBE + 1, : PROBE + 1]
    return float(2 * (quadrant[MARGIN:].sum() + quadrant[:, MARGIN:].sum()))
