"""Scars: pieces of a few scan lines that jump, as when a probe's tip drags or is jolted.

Here scan lines are rows. They are cut into cells, and a piece is a run of cells that stand out
from the rows above and below. A thin real line does so too, but the instrument has blurred it like
the rest of the picture, while a scar rises from one row to the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from ..findings import Finding
from ..parameters import Array
from ..threads import side_by_side
from .local import TINY, across, binned, box, median_across, runs, steepest_step, summed
from .scaled import AXES, Scaled
from .sighting import GIVE_ANGLE

SCARS = "Scars"
#: Pixels to a cell, and the fewest cells in a piece and in a long one.
CELL, SHORTEST, LONG = 8, 3, 16
#: The most rows in an abrupt piece, and in one that enlarging has softened.
THICKEST, THICKEST_SOFT = 3, 6
#: A row with less than this share of the longest is where a particle touches, and is not counted.
STRAY = 0.25
#: A cell is compared with the median of this many rows.
GROUND = 11
#: By how many usual steps a cell stands out: to belong to a piece, and in the middle of a scar.
FAINT, STRONG = 4, 8
#: The usual step is the mean over so many cells and rows, and of that the median over so many
#: rows. It is at least this share of the mean of all.
USUAL_PATCH, USUAL_ROWS, QUIETEST = (5, 3), 31, 0.3
#: An abrupt piece gains this share of its height in one step, and the steps outside it only that.
ABRUPT, FLANKS = 0.8, 0.3
#: A steep one rises this many times more than the steepest step along the rows.
STEEP = 1.5
#: A piece that has less than this share of its neighbours' noise was drawn, like a scale bar.
DRAWN = 0.3
#: Scars are this many times longer in all than the abrupt pieces that run the other way.
RIVALRY = 4
#: So many abrupt pieces are scars however gentle, if they are this share of all that stands out.
MANY, MOST = 3, 0.4
#: Fewer will do along the scan if one is steep, and they fill this many cells.
LEAST = 5
#: A scar goes on through gaps of fewer cells than this, as where it crosses a particle.
GAP = 5
#: What a scar added is a running median over this many pixels.
OFFSET_WIDTH = 15


@dataclass(frozen=True)
class Piece:
    rows: slice
    #: Along the rows, in cells.
    cells: slice
    #: Which cells of that box belong to it.
    mask: Array
    #: Below 0 if it is a trench.
    height: float
    #: A piece that is faint or drawn is neither.
    abrupt: bool = False
    steep: bool = False

    @property
    def length(self) -> int:
        return int(self.mask.shape[1])

    @property
    def glaring(self) -> bool:
        """It looks like a scar even if its flanks are soft."""
        return self.steep and self.length >= LONG

    def shared_rows(self, other: "Piece") -> int:
        """0 if it lies just above or below the other, and less if further."""
        return int(min(self.rows.stop, other.rows.stop) - max(self.rows.start, other.rows.start))


def mend_scars(scaled: Scaled, given: float | None, striped: float | None) -> list[Finding]:
    """In place. `given` is the user's angle, and `striped` that of stripes, if there are any."""
    # Probes scan along rows, unless told. Among curtains, a piece is just one more of them.
    possible = AXES[:1] if given is None and striped is not None else AXES
    angles = [a for a in possible if given in (None, a) and striped in (None, a)]
    if not angles:
        return []
    found = side_by_side(lambda angle: _pieces(*scaled.along(angle), angle == striped), AXES)
    pieces = dict(zip(AXES, found, strict=True))
    for angle in angles:
        own, told = pieces[angle], angle == given and striped is None
        if scars := _scars_among(own, pieces[90 - angle], angle == angles[0], told):
            _mend(scaled.along(angle)[0], scars, own)
            return [Finding(SCARS, "removed", angle=angle, amplitude=_height(scars))]
    doubtful = [piece for piece in pieces[0] if piece.glaring]
    if doubtful and striped is None and given is None:
        height = _height(doubtful)
        return [Finding(SCARS, "left", GIVE_ANGLE, angle=0, amplitude=height, sure=False)]
    return []


def _height(scars: list[Piece]) -> float:
    return float(np.median([abs(scar.height) for scar in scars]))


def _pieces(image: Array, valid: Array, among_stripes: bool) -> list[Piece]:
    """All that stands out along the rows. Among stripes, what a whole row does is passed over."""
    steps = across(np.ascontiguousarray(binned(image.T, CELL)))  # scan lines are columns now
    if among_stripes:
        steps -= np.median(steps, axis=0)
    steps -= median_across(steps, GROUND)  # slopes, and the flanks of particles
    levels = summed(steps)
    jumps = (levels - median_across(levels, GROUND)).T
    scores = jumps / _usual_steps(steps).T * valid[:, CELL // 2 :: CELL][:, : len(steps)]
    steepest = steepest_step(image)

    def pieces(sign: int) -> Iterator[Piece]:
        for rows, cells, mask in _thin_patches(sign * scores > FAINT):
            heights = (sign * jumps[rows, cells] * mask).max(axis=0)
            crest = heights >= np.median(heights)  # a scar may fade
            height = float(np.median(heights[crest]))
            score = np.median((sign * scores[rows, cells]).max(axis=0)[crest])
            if score < STRONG or _is_drawn(image, rows, cells):
                yield Piece(rows, cells, mask, sign * height)
                continue
            profile = sign * np.median(steps[cells, rows.start - 2 : rows.stop + 1][crest], axis=0)
            rise, flank = min(profile.max(), -profile.min()), np.abs(profile[[0, -1]]).max()
            abrupt = len(mask) <= THICKEST and rise > ABRUPT * height and flank < FLANKS * rise
            yield Piece(rows, cells, mask, sign * height, abrupt, rise > STEEP * steepest)

    return [*pieces(1), *pieces(-1)]


def _scars_among(
    pieces: list[Piece], crossing: list[Piece], along_scan: bool, told: bool
) -> list[Piece]:
    """Those that are scars. `crossing` run the other way, and show what the picture itself has."""
    abrupt = [piece for piece in pieces if piece.abrupt]
    glaring = [piece for piece in pieces if piece.glaring]
    length = sum(piece.length for piece in abrupt)
    if RIVALRY * sum(piece.length for piece in crossing if piece.abrupt) > length:
        return []
    steep = length >= LEAST and any(piece.steep for piece in abrupt)
    # Levelling a scarred line sinks the rest of it. No real line turns from a ridge to a trench.
    flips = any(
        piece.height * other.height < 0 < piece.shared_rows(other) and 2 * other.length >= LONG
        for piece, other in product(glaring, pieces)
    )
    many = len(abrupt) >= MANY and length > MOST * sum(x.length for x in [*pieces, *crossing])
    scarred = told or many or (along_scan and (steep or flips))
    return [piece for piece in pieces if piece.abrupt or piece.steep] if scarred else []


def _mend(image: Array, scars: list[Piece], pieces: list[Piece]) -> None:
    """In place, with the fainter pieces on or next to their lines.

    A scar keeps its own detail, unless that is louder than its neighbours'.
    """
    marked = np.zeros((len(image), -(-image.shape[1] // CELL)), bool)
    for piece in pieces:
        if any(piece.shared_rows(scar) >= 0 for scar in scars):
            marked[piece.rows, piece.cells] |= piece.mask
        if piece.glaring and not piece.abrupt:  # its flanks go too
            marked[piece.rows.start - 1 : piece.rows.stop + 1, piece.cells] = True
    marked = ndimage.minimum_filter1d(ndimage.maximum_filter1d(marked, GAP + 2), GAP)
    marked[marked.mean(axis=1) > 0.5] = True  # the whole line was jolted
    for rows in runs(marked.max(axis=1)):
        around = slice(rows.start - 1, rows.stop + 1)
        strip, mask = image[around], np.repeat(marked[around], CELL, axis=1)[:, : image.shape[1]]
        between = _bridged(strip, mask)
        detail = strip - between
        detail -= median_across(detail, OFFSET_WIDTH)
        noise = np.median(np.abs(across(strip[[0, -1]])))
        loudness = box(np.abs(detail), (1, OFFSET_WIDTH)) / (noise + TINY)
        np.copyto(strip, between + detail / np.maximum(loudness, 1) ** 2, where=mask)


def _usual_steps(steps: Array) -> Array:
    """For each cell and line. Neighbouring cells say the same, so only some are asked."""
    usual = median_across(box(np.abs(steps), USUAL_PATCH)[::SHORTEST], USUAL_ROWS)
    usual = np.maximum(usual, max(np.median(usual), QUIETEST * np.abs(steps).mean(), TINY))
    return np.pad(np.repeat(usual, SHORTEST, axis=0)[: len(steps)], ((0, 0), (0, 1)), "edge")


def _thin_patches(outstanding: Array) -> Iterator[tuple[slice, slice, Array]]:
    """The box and mask of each thin run of cells that has two rows above and below it."""
    cores = ndimage.minimum_filter1d(outstanding, SHORTEST, mode="constant")
    labels, _ = ndimage.label(ndimage.maximum_filter1d(cores, SHORTEST))
    for label, (rows, cells) in enumerate(ndimage.find_objects(labels), 1):
        mask = labels[rows, cells] == label
        lengths = mask.sum(axis=1)
        thickness = np.count_nonzero(lengths > STRAY * lengths.max())
        inside = rows.start >= 2 and rows.stop <= len(labels) - 2
        if inside and thickness <= THICKEST_SOFT and len(mask) < GROUND:
            yield rows, cells, mask


def _is_drawn(image: Array, rows: slice, cells: slice) -> bool:
    """Whether it, or the ground that it lies on, is blank. Its end cells may hold its ends."""
    inner = slice((cells.start + 1) * CELL, (cells.stop - 1) * CELL)
    noise = np.abs(across(image[rows.start - 2 : rows.stop + 2, inner])).mean(axis=1)
    ground = min(noise[0], noise[-1])
    return bool(not ground or noise[2:-2].max() < DRAWN * ground)


def _bridged(strip: Array, mask: Array) -> Array:
    """With the masked pixels on a straight line from the sound one above to that below."""
    places = np.arange(strip.size).reshape(strip.shape, order="F")
    return np.asarray(np.interp(places, places.T[~mask.T], strip.T[~mask.T]), strip.dtype)
