"""One plane before and after a step. This runs off the GUI thread, and touches no layer."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...files.recipes import Recipe
from ...filtering.engine import Watcher
from ...filtering.engine.chain import Stage
from ...filtering.findings import Finding
from ...filtering.parameters import Array
from ...filtering.plane import Memo, Progress, float_type, ignore
from ..history import checksum
from . import contrast
from .snapshot import NO_STEPS, Snapshot

Mode = Literal["result", "original", "removed"]

#: A change of less than this share of the image's range, in RMS, is no change to speak of.
NEGLIGIBLE = 1e-4
#: Nor is one of less than this share of the usual step from one pixel to the next.
UNSEEN = 0.02
#: When nothing was removed, Removed is shown out to this share of the range: a flat grey.
EMPTY_RANGE = 1 / 8
#: So that nobody waits for a large volume, a part of about this many voxels is previewed. Its
#: sides are no shorter than this, to hold a PSF.
VOXELS, SHORTEST_SIDE = 1 << 19, 96
#: It moves in this many steps of its own side, so that a look nearby needs no new work.
STEPS = 4
PARTIAL = Finding("Preview", "chosen", "Only a part is previewed: click to move it.")


@dataclass(frozen=True, eq=False)
class Request:
    #: What the panel in front would apply. With no stages, the working image is shown as it is.
    step: Recipe = NO_STEPS
    mode: Mode = "result"
    #: A quick stand-in for a slow `step`, shown until the user pauses.
    draft: Recipe | None = None
    #: The steps that follow one that is being changed.
    later: Recipe = NO_STEPS
    #: Where a large volume is previewed, as shares of the plane's rows and columns.
    centre: tuple[float, float] = (0.5, 0.5)

    @property
    def solid(self) -> bool:
        return any(map(_is_solid, (*self.step.stages, *self.later.stages)))


@dataclass(frozen=True, eq=False)
class Picture:
    """One channel's plane."""

    before: Array
    #: After the front panel's step, and after any later ones too.
    stepped: Array
    after: Array
    #: What the mode asks for, ready for napari.
    shown: Array
    #: For a result or for what was removed. None where the working layer's limits suit it.
    limits: contrast.Limits | None
    #: `before` is the original, and the steps since have changed its range.
    rescaled: bool
    clipped: int
    #: What the step reported of this plane.
    findings: list[Finding]

    @property
    def changed(self) -> bool:
        """Whether the step does enough to be seen beside the picture's own finest detail."""
        rows = self.before[:: len(self.before) // contrast.SAMPLE_SIDE + 1].astype(float)
        with np.errstate(invalid="ignore"):
            steps = contrast.sample(np.diff(rows, axis=1, append=0))
        least = max(UNSEEN * float(np.median(np.abs(steps))), NEGLIGIBLE * _span(self.before))
        return _change(self.before, self.stepped) > least


def render(
    snapshot: Snapshot,
    requests: list[Request],
    originals: Snapshot | None,
    caches: list[Memo],
    progress: Progress,
) -> list[Picture]:
    """A picture for each layer, which has its own request. Given `originals`, those are before."""
    stages = tuple(stage for x in requests for stage in (*x.step.stages, *x.later.stages))
    solid, every = any(x.solid for x in requests), (*stages, *snapshot.earlier.stages)
    box = _part_of_volume(snapshot, every, requests[0].centre) if solid else None
    part = snapshot if box is None else snapshot.within(box)
    blocks = part.blocks(Recipe(stages))
    befores = map(part.values_in, blocks) if originals is None else originals.planes()
    pictures = []
    for number, (request, before) in enumerate(zip(requests, befores, strict=True)):
        watcher = Watcher(progress, planes=None if request.solid else caches[number])
        picture = _picture(part, number, request, blocks[number], before, watcher)
        if box is not None:
            plane = snapshot.coding.viewed(np.asarray(snapshot.plane_of(snapshot.channels[number])))
            picture = _laid_on(plane, picture, tuple(box[a] for a in part.axes), request.mode)
        pictures.append(picture)
    return pictures


def _is_solid(stage: Stage) -> bool:
    """Whether it is slow work on a volume, which every slice then shares."""
    return stage.step.estimates and len(stage.axes or ()) == 3


def _part_of_volume(
    snapshot: Snapshot, stages: tuple[Stage, ...], centre: tuple[float, float]
) -> tuple[slice, ...] | None:
    """A column through all slices, round `centre`. None if the whole will do, or is needed."""
    solid = next((stage.axes for stage in stages if _is_solid(stage)), None)
    if solid is None or any(stage.region for stage in stages):
        return None
    shape, (depth, *across) = snapshot.full_shape, (axis % snapshot.ndim for axis in solid)
    side = max(math.isqrt(VOXELS // shape[depth]), SHORTEST_SIDE)
    if math.prod(shape[axis] for axis in across) <= 2 * side**2:  # hardly slower than a part
        return None
    spot = {axis: share * shape[axis] for axis, share in zip(snapshot.axes, centre, strict=True)}
    whole = depth, snapshot.channel_axis
    box = [slice(0, None) if a in whole else slice(i, i + 1) for a, i in enumerate(snapshot.index)]
    for axis in across:
        step, place = side // STEPS, spot.get(axis, snapshot.index[axis])
        start = max(min(step * round((place - side / 2) / step), shape[axis] - side), 0)
        box[axis] = slice(start, start + side)
    return tuple(box)


def _picture(
    snapshot: Snapshot, number: int, request: Request, block: Array, before: Array, watcher: Watcher
) -> Picture:
    def run() -> tuple[Array, Array, int, list[Finding]]:
        clipped, found, earlier = list[int](), list[Finding](), snapshot.earlier
        noting = replace(watcher, clipped=lambda n, _: clipped.append(n), found=found.append)
        stepped = snapshot.run_block(number, block, request.step, noting, earlier)
        so_far = Recipe((*earlier.stages, *request.step.stages))
        quiet = replace(noting, planes=None, found=ignore)
        after = snapshot.run_block(number, stepped, request.later, quiet, so_far)
        return stepped, after, sum(clipped), found

    key = request.solid and (checksum(block), snapshot.edition, request.step, request.later)
    stepped, after, clipped, found = snapshot.volumes.get(key, run) if key else run()
    given, stepped, after = snapshot.as_drawn(block), *map(snapshot.values_in, (stepped, after))
    shown, limits = before, None
    if request.mode == "result":
        shown, limits = after, contrast.limits_unless_alike(after, given)
    elif request.mode == "removed":
        shown, limits = _removed(before, stepped)
    shown = _for_napari(shown, given)
    rescaled = contrast.limits_unless_alike(before, given) is not None
    return Picture(before, stepped, after, shown, limits, rescaled, clipped, found)


def _laid_on(plane: Array, picture: Picture, window: tuple[slice, ...], mode: Mode) -> Picture:
    """The picture of a part, in its window of the plane as that is stored."""

    def laid(pixels: Array, ground: Array = plane) -> Array:
        whole = ground.astype(np.result_type(ground, pixels))
        whole[window] = pixels
        return whole

    return replace(
        picture,
        before=laid(picture.before),
        stepped=laid(picture.stepped),
        after=laid(picture.after),
        shown=laid(picture.shown, np.zeros_like(plane) if mode == "removed" else plane),
        findings=[*picture.findings, PARTIAL],
    )


def _removed(before: Array, after: Array) -> tuple[Array, contrast.Limits]:
    with np.errstate(invalid="ignore"):
        removed = np.subtract(before, after, dtype=float_type(np.result_type(before, after)))
    if _change(before, after) > NEGLIGIBLE * _span(before):
        return removed, contrast.own_limits(contrast.sample(removed))
    reach = EMPTY_RANGE * (_span(before) or 1.0)
    return removed, (-reach, reach)


def _span(plane: Array) -> float:
    return float(np.ptp(contrast.sample(plane)))


def _change(before: Array, after: Array) -> float:
    """The RMS difference."""
    with np.errstate(invalid="ignore"):
        change = np.nan_to_num(contrast.thinned(after) - contrast.thinned(before))
    return float(np.sqrt(np.mean(change**2)))


def _for_napari(pixels: Array, given: Array) -> Array:
    """napari reads a float alpha as 0 to 1, whatever the range of the colours."""
    if pixels.ndim == 3 and pixels.shape[-1] == 4 and pixels.dtype.kind == "f":
        opaque = np.iinfo(given.dtype).max if given.dtype.kind in "iu" else 1
        return np.dstack([pixels[..., :3], (given[..., 3] / opaque).astype(pixels.dtype)])
    return pixels
