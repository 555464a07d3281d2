"""What tells stripes from a picture: fine detail that goes on and on, all over the image.

Each column is cut into stretches, and each stretch votes on whether it is brighter or darker
than its neighbours. Persistence is how well a vote foretells the next one down the column: 0
for a photograph, and 1 for stripes alone. An edge has only the few votes that it touches.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..parameters import Array
from .local import TINY, binned, box, energy
from .upright import Upright

#: Columns are taken singly and in groups, to see both fine and broad stripes.
WIDTHS = (1, 2, 4)
#: What ridges have in common over this many columns is a smooth bend of the picture.
BEND = 5
#: A stretch is this many cells, each of this many rows. A short image gets shorter stretches.
CELLS, CELL_ROWS = 16, 4
#: The fewest stretches that a column is cut into.
FEWEST = 4
#: A stretch whose cells agree less than this casts only part of a vote.
DOUBT = 0.1
#: It has none unless it stands out by this many negligible amounts. Rounding makes ridges of 2.
ROUNDING = 2.1
#: A stretch that is this many times busier along its length than a column nearby is a row of
#: things, such as letters, and has half a vote.
BUSY, NEARBY = 8, 21
#: A frequency with this many times the power of those around it belongs to a regular pattern.
PEAK, AROUND_PEAK = 2, 21
#: Standard errors that are taken off, so that chance finds no stripes in a small image.
CAUTION = 2
#: Stripes that cover the image show in each of so many groups of its columns.
PARTS = 4


@dataclass(frozen=True)
class Persistence:
    #: Of all detail.
    whole: float
    #: Without the part that repeats regularly across the image, as a lattice does.
    irregular: float
    #: Of detail as sharp as a pixel, or of any where there is least. The long lines of a scene
    #: have neither: they came through the lens, and lie only where their object is.
    foreign: float


def persistence(
    image: Array, valid: Array, angle: float, eagerness: float, negligible: float
) -> Persistence:
    """At whichever width shows the most. Eagerness shortens the stretches."""
    upright = Upright(image.shape, angle)
    cells = max(min(upright.height // (CELL_ROWS * FEWEST), round(CELLS / eagerness)), 1)
    canvas, valid = upright.stand(image), upright.stand_mask(valid)
    if upright.slanted:  # the shear makes sharp edges ring from one column to the next
        canvas = box(canvas, (1, 2))
    found = [_agreement(*_votes(canvas, valid, cells, width, negligible)) for width in WIDTHS]
    whole, irregular, least = np.maximum(found, 0).T.tolist()
    return Persistence(max(whole), max(irregular), max(irregular[0], *least))


def _votes(
    canvas: Array, valid: Array, cells: int, width: int, negligible: float
) -> tuple[Array, Array]:
    """Each stretch's vote, from −1 to 1, and whether it lies on valid pixels."""
    rows = cells * CELL_ROWS
    ridges = np.diff(binned(canvas, CELL_ROWS, width), 2, axis=1)
    ridges -= box(ridges, (1, BEND))
    visible = np.abs(binned(ridges, cells)) > ROUNDING * negligible
    power = energy(ridges, (3, 5))
    ridges /= np.sqrt(power + 1e-4 * np.median(power[::4, ::4]) + TINY)
    votes = binned(ridges, cells) * visible
    votes /= np.hypot(votes, DOUBT)

    along = np.diff(canvas, axis=0, append=canvas[-1:])
    activity = box(binned(along * along, rows), (1, 3))
    activity += 1e-3 * activity.mean() + TINY
    own = ndimage.maximum_filter1d(binned(activity, 1, width), 3)
    quietest = binned(ndimage.minimum_filter1d(activity, NEARBY), 1, width)
    votes /= np.hypot(1, own / (BUSY * quietest))[:, 1:-1]

    counted = ndimage.minimum_filter1d(binned(valid, rows, width), 3)[:, 1:-1] > 0.5
    return votes * counted, counted


def _agreement(votes: Array, counted: Array) -> Array:
    """The mean product of votes down the columns: of all, without peaks, and in the worst part."""
    products = (votes[1:] * votes[:-1]).T[(counted[1:] & counted[:-1]).T]
    if products.size < PARTS:
        return np.zeros(3)
    spectra = fft.fft(votes, norm="ortho")
    shared = (spectra[1:] * spectra[:-1].conj()).real.sum(axis=0) / products.size
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    usual = ndimage.median_filter(power, AROUND_PEAK, mode="wrap")
    kept = np.minimum(PEAK * usual / (power + TINY), 1)
    least = min(part.mean() for part in np.array_split(products, PARTS))
    means = [products.mean(), shared @ kept, least]
    return np.array([mean - CAUTION / np.sqrt(products.size) for mean in means])
