"""One plane before and after a step. This runs off the GUI thread, and touches no layer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from ...files.recipes import Recipe
from ...filtering.engine import Watcher
from ...filtering.parameters import Array
from ...filtering.plane import Memo, float_type
from . import contrast
from .snapshot import NO_STEPS, Snapshot

Mode = Literal["result", "original", "removed"]

#: A change of less than this share of the image's range, in RMS, is no change to speak of.
NEGLIGIBLE = 1e-4
#: When nothing was removed, Removed is shown out to this share of the range: a flat grey.
EMPTY_RANGE = 1 / 8


@dataclass(frozen=True, eq=False)
class Request:
    #: What the panel in front would apply. With no stages, the working image is shown as it is.
    step: Recipe = NO_STEPS
    mode: Mode = "result"
    #: A quick stand-in for a slow `step`, shown until the user pauses.
    draft: Recipe | None = None
    #: The steps that follow one that is being changed.
    later: Recipe = NO_STEPS

    def drafted(self) -> Self:
        return replace(self, step=self.draft or self.step)


@dataclass(frozen=True, eq=False)
class Picture:
    """One channel's plane."""

    before: Array
    after: Array
    #: What the mode asks for, ready for napari.
    shown: Array
    #: For `shown`, and for `before`. None where the working layer's limits suit it.
    limits: contrast.Limits | None
    before_limits: contrast.Limits | None
    changed: bool
    clipped: int
    #: What the step reported of this plane.
    findings: list[Any]


def render(
    snapshot: Snapshot,
    request: Request,
    originals: Snapshot | None,
    caches: list[Memo],
    progress: Callable[[float], None],
) -> list[Picture]:
    """A picture for each channel. Given `originals`, those count as before."""
    whole = Recipe((*request.step.stages, *request.later.stages))
    pictures = []
    for number, block in enumerate(snapshot.blocks(whole)):
        clipped: list[int] = []
        findings: list[Any] = []
        watcher = _watcher(progress, caches[number], clipped, findings)
        stepped = snapshot.run(block, request.step, watcher) if request.step.stages else block
        result = stepped
        if request.later.stages:
            result = snapshot.run(stepped, request.later, _watcher(progress, None, clipped, []))
        given, stepped, after = map(snapshot.plane_of, (block, stepped, result))
        before = given if originals is None else originals.planes()[number]
        shown, limits, before_limits = _shown(request.mode, given, before, stepped, after)
        changed = _differ(before, stepped)
        shown = _for_napari(shown, snapshot.channels[number].dtype, given)
        pictures.append(
            Picture(before, after, shown, limits, before_limits, changed, sum(clipped), findings)
        )
    return pictures


def _watcher(
    progress: Callable[[float], None], cache: Memo | None, clipped: list[int], findings: list[Any]
) -> Watcher:
    return Watcher(
        progress,
        clipped=lambda count, _: clipped.append(count),
        planes=cache,
        whole=False,
        found=lambda _, finding: findings.append(finding),
    )


def _shown(
    mode: Mode, given: Array, before: Array, stepped: Array, after: Array
) -> tuple[Array, contrast.Limits | None, contrast.Limits | None]:
    rgb = given.ndim == 3
    usual = contrast.sample(given, rgb)

    def limits_for(plane: Array) -> contrast.Limits | None:
        same = np.shares_memory(plane[:1, :1], given[:1, :1])
        return None if same else contrast.limits_unless_alike(contrast.sample(plane, rgb), usual)

    before_limits = limits_for(before)
    if mode == "original":
        return before, before_limits, before_limits
    if mode == "result":
        return after, limits_for(after), before_limits
    with np.errstate(invalid="ignore"):
        removed = np.subtract(before, stepped, dtype=float_type(np.result_type(before, stepped)))
    if _differ(before, stepped):
        return removed, contrast.own_limits(contrast.sample(removed, rgb)), before_limits
    reach = EMPTY_RANGE * (float(np.ptp(usual)) or 1.0)
    return removed, (-reach, reach), before_limits


def _differ(before: Array, after: Array) -> bool:
    rgb = before.ndim == 3
    with np.errstate(invalid="ignore"):
        change = np.nan_to_num(contrast.thinned(after, rgb) - contrast.thinned(before, rgb))
    span = float(np.ptp(contrast.sample(before, rgb)))
    return bool(np.sqrt(np.mean(change**2)) > NEGLIGIBLE * span)


def _for_napari(pixels: Array, dtype: np.dtype[Any], given: Array) -> Array:
    """napari reads a float alpha as 0 to 1, whatever the range of the colours."""
    if pixels.ndim == 3 and pixels.shape[-1] == 4 and pixels.dtype.kind == "f":
        opaque = np.iinfo(dtype).max if dtype.kind in "iu" else 1
        return np.dstack([pixels[..., :3], (given[..., 3] / opaque).astype(pixels.dtype)])
    return pixels
