"""The whole lattice of peaks that two of them span."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..parameters import Array, Number, describe
from ..threads import one_blas_thread
from .finding import RADIUS, as_frequency, as_standard, peak_near
from .peaks import as_shape
from .spectra import bins

#: Rows of lattice points closer than this many bins cannot be told apart.
FINEST = 2
#: A summit counts as a lattice point if it lies within this many bins of one.
TOLERANCE = 1.5
#: A pick may miss its summit by this many bins, or by this share of a large spectrum's side.
PICK_BINS, PICK_SHARE = 6, 0.01
#: The basis is fitted to the orders up to each of these in turn.
ORDERS = (2, 4, 8, np.inf)
#: A centre's error falls with its height until, at this one, the lattice's own disorder takes over.
SUREST_HEIGHT = 1e4
ORDER = Number("The highest order of a lattice to paint.", low=1)


@dataclass(frozen=True)
class Lattice:
    #: Two (row, column) frequencies in cycles per pixel. The peaks are their whole combinations.
    basis: tuple[tuple[float, float], tuple[float, float]]

    def paint(self, shape: bins.Shape, radius_bins: float, max_order: int | None = None) -> Array:
        """A centred painting with a disc on every point up to Nyquist, bar zero frequency.

        `max_order` keeps only the points h × first + k × second with |h| and |k| up to it.
        """
        shape, radius = as_shape(shape), RADIUS.check("radius_bins", radius_bins)
        basis = np.array(self.basis)
        first, second = np.ceil(abs(np.linalg.inv(basis)).sum(axis=0) / 2).astype(int)
        orders = np.mgrid[: first + 1, -second : second + 1].reshape(2, -1).T
        if max_order is not None:
            orders = orders[abs(orders).max(axis=1) <= ORDER.check("max_order", max_order)]
        points = orders[orders.any(axis=1)] @ basis
        # Half a bin of slack keeps a point at Nyquist, whichever way the fit erred.
        points = points[(abs(points) <= 0.5 + 0.5 / np.array(shape)).all(axis=1)]
        return bins.discs(points * shape, radius, shape)


@one_blas_thread()
def fit_lattice(plane: ArrayLike, first: ArrayLike, second: ArrayLike) -> Lattice:
    """The lattice through two roughly picked peaks, given as (row, column) cycles per pixel.

    Each pick moves to its summit. The basis is then fitted by least squares to every order that
    shows, working outward, since high orders fix it best but need a good basis to be found.
    """
    picks = np.array([as_frequency("first", first), as_frequency("second", second)])
    standard = as_standard(plane)
    periodogram, shape = standard.periodogram, standard.shape
    # Neither a pick nor a summit may reach far towards the next row of points.
    reach = min(_checked_spacing(picks, shape) / 3, max(PICK_BINS, PICK_SHARE * max(shape)))
    basis = np.array([peak_near(standard, pick, reach).frequency for pick in picks])
    tolerance = min(TOLERANCE, _checked_spacing(basis, shape) / 4)
    basis *= shape

    summits = periodogram.highest
    centres = periodogram.centres(summits)
    weights = np.sqrt(np.minimum(periodogram.height_at(summits), SUREST_HEIGHT))[:, None]
    for highest in ORDERS:
        orders = np.rint(centres @ np.linalg.inv(basis))
        errors = centres - orders @ basis
        use = (np.linalg.norm(errors, axis=1) < tolerance) & (abs(orders).max(axis=1) <= highest)
        # Solving for the change leaves alone any direction in which no order shows.
        basis += np.linalg.lstsq((orders * weights)[use], (errors * weights)[use])[0]
    (a, b), (c, d) = (basis / shape).tolist()
    return Lattice(((a, b), (c, d)))


def _checked_spacing(basis: Array, shape: bins.Shape) -> float:
    """The least distance in bins from one peak to the line through the other and the centre."""
    lengths = np.linalg.norm(basis * shape, axis=1)
    names = [f"({describe(row)}, {describe(column)})" for row, column in basis.round(4)]
    if lengths.min() < FINEST:
        raise ValueError(
            f"The peak at {names[lengths.argmin()]} is at zero frequency, so it spans no lattice. "
            "Pick a peak away from the centre of the spectrum."
        )
    spacing = float(abs(np.linalg.det(basis * shape)) / lengths.max())
    if spacing < FINEST:
        raise ValueError(
            f"The peaks at {names[0]} and {names[1]} are collinear with the centre of the "
            "spectrum, so they span no lattice. Pick two peaks in different directions."
        )
    return spacing
