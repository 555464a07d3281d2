"""A plane on a standard scale, so that neither its units nor its type matter."""

import numpy as np
from scipy import ndimage

from ..parameters import Array
from ..plane import Plane

#: About how many pixels the levels are read from.
SAMPLE = 1 << 16
#: The percentiles that count as black and white. Hot and cold pixels lie beyond.
BLACK, WHITE = 0.1, 99.9
#: Outliers are held to this many times the range, so that their squares fit in float32.
FURTHEST = 1e3
#: The lowest or highest value is a limit of the detector, and 0 is padding, if it fills squares
#: of this side and this share of the image.
CLIPPED_SIDE, CLIPPED_SHARE = 5, 0.002
#: A change of under half a level still matters above this share of the brightness, as in counts.
NEGLIGIBLE = 0.02
#: The angles of rows and of columns.
AXES = (0.0, 90.0)


class Scaled:
    def __init__(self, plane: Plane) -> None:
        pixels = plane.floats()
        lowest, highest = float(pixels.min()), float(pixels.max())
        sample = pixels.ravel()[:: pixels.size // SAMPLE | 1].astype(float)
        black, white = np.percentile(sample, [BLACK, WHITE])
        if black == white:
            black, white = lowest, highest
        #: The plane's own mean, and one unit of `values` in the plane's own.
        self.mean = float(np.clip(sample, black, white).mean())
        self.unit = float(max(self.mean - black, (white - black) / FURTHEST)) or 1.0
        whole_numbers = np.array_equal(sample, np.rint(sample))
        #: A change this small is only a trace of rounding or compression.
        self.negligible = min(0.5 / self.unit, NEGLIGIBLE) if whole_numbers else 0.0

        blanks = {value: _area_at(pixels, value) for value in {lowest, 0.0, highest}}
        areas = {value: area for value, area in blanks.items() if area is not None}
        #: False in holes, and in areas that are saturated or blank, where no stripe can show.
        self.valid = np.ones(pixels.shape, bool) if plane.holes is None else ~plane.holes
        for area in areas.values():
            self.valid &= ~area
        #: The values at which the plane is clipped below and above, or None.
        self.floor, self.ceiling = (end if end in areas else None for end in (lowest, highest))

        reach = FURTHEST * float(white - black) / self.unit
        with np.errstate(over="ignore"):  # clipped at once
            pixels -= self.mean
            pixels /= self.unit
        #: With black at −1 and the mean at 0. Faults are mended here, in place.
        self.values = np.clip(pixels, -reach, reach, out=pixels).astype(np.float32, copy=False)

    def along(self, angle: float) -> tuple[Array, Array]:
        """Views of `values` and `valid` whose rows run at 0° or at 90°."""
        return (self.values.T, self.valid.T) if angle else (self.values, self.valid)


def _area_at(pixels: Array, value: float) -> Array | None:
    """Where whole patches hold this value. None if there are none."""
    equal = pixels == value
    if equal.mean() < CLIPPED_SHARE:
        return None
    cores = ndimage.minimum_filter(equal, CLIPPED_SIDE)
    return ndimage.maximum_filter(cores, CLIPPED_SIDE) if cores.any() else None
