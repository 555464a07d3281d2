"""Fit a recipe to the axes and calibration of a file."""

from collections.abc import Sequence
from dataclasses import replace

from ...filtering.engine import Job, plan
from ...filtering.engine.chain import Chain, Stage
from ...filtering.engine.layout import Layout
from ...filtering.units import LENGTHS, UNNAMED, ratio, symbol
from ..image import CHANNELS, ImageFile


def plan_for(image: ImageFile, chain: Chain, spacing: Sequence[float] | None = None) -> list[Job]:
    """The jobs for `image.data`, whose every sample is filtered.

    `spacing` is (dy, dx) or (dz, dy, dx) in the chain's unit, for axes that the file gives no size.
    """
    plane, channels = image.plane_axes, image.channel_axis
    layout = Layout.of(image.data.shape, plane, False, channels)
    sizes = _sizes(image, chain.unit, spacing or ())
    stages = []
    for stage in chain.stages:
        axes = [_axis(image, stage, back) for back in stage.axes] if stage.axes else plane
        if stage.physical and (lacking := [image.axes[a] for a in axes if a not in sizes]):
            known = image.unit is None or _converts(image.unit, stage.units)
            cause = "gives no pixel size" if known else f"has its pixel size in {image.unit!r}"
            raise ValueError(
                f"The recipe's {stage.step.title} step is in {stage.units}, but the file {cause} "
                f"along {', '.join(lacking)}. Calibrate the file, or give a spacing."
            )
        stages.append(replace(stage, axes=layout.counted_back([a - len(image.axes) for a in axes])))
    ordered = [sizes.get(axis, 1.0) for axis in layout.order] if chain.unit else None
    chain = Chain(tuple(stages))
    return plan(image.data, chain, spacing=ordered, axes=plane, rgb=False, channel_axis=channels)


def guesses(image: ImageFile, chain: Chain, spacing: Sequence[float] | None) -> list[str]:
    """What `plan_for` takes for granted."""
    notes = []
    own = chain.unit and image.unit and _converts(image.unit, chain.unit)
    if chain.unit == UNNAMED and image.unit not in (None, UNNAMED):
        notes.append(f"The recipe names no unit, so its lengths were taken to be in {image.unit}.")
    if spacing and own:
        notes.append("Where the file has a pixel size of its own, the spacing given was not used.")
    if spacing and not chain.unit:
        notes.append("The recipe is in pixels, so the spacing given was not used.")
    depth = _depth(image.axes)
    deep = any(min(stage.axes or [0]) == -3 for stage in chain.stages)
    if deep and depth is not None and image.axes[depth] != "Z":
        notes.append(f"It has no Z axis, so its axis {image.axes[depth]} was taken for depth.")
    return notes


def _converts(own: str, unit: str | None) -> bool:
    """A file's unknown unit matches no known one. A recipe made with none takes the file's."""
    own, unit = symbol(own), symbol(unit or "")
    return unit in (own, UNNAMED) or {own, unit} <= set(LENGTHS)


def _axis(image: ImageFile, stage: Stage, back: int) -> int:
    """−1 is X, −2 is Y and −3 is depth, wherever the file keeps them.

    Further back is the file's own axis in that place. If that is a channel or is not there, the
    recipe was made on an image with channels in between, and meant depth.
    """
    if back >= -2 and (letter := "YX"[back]) in image.axes:
        return image.axes.index(letter)
    own = [axis for axis, letter in enumerate(image.axes) if letter != "S"]
    if -len(own) <= back < -3 and image.axes[own[back]] not in CHANNELS + "YX":
        return own[back]
    depth = _depth(image.axes)
    if depth is None:
        raise ValueError(
            f"The recipe's {stage.step.title} step runs through a stack, but the file's axes are "
            f"{image.axes}. Give it a file with a Z axis."
        )
    return depth


def _depth(axes: str) -> int | None:
    """Z, or else the innermost axis of the stack."""
    stack = [axis for axis, letter in enumerate(axes) if letter not in CHANNELS + "YX"]
    return axes.index("Z") if "Z" in axes else max(stack, default=None)


def _sizes(image: ImageFile, unit: str | None, spacing: Sequence[float]) -> dict[int, float]:
    """The pixel size in `unit`, for each axis that has one."""
    if unit is None:
        return {}
    spatial = [image.axes.find("X"), image.axes.find("Y"), _depth(image.axes)]
    given = {a: size for a, size in zip(spatial, spacing[::-1], strict=False) if a is not None}
    if image.unit is None or not _converts(image.unit, unit):
        return given
    factor = ratio(image.unit, unit)
    return given | {image.axes.index(a): size * factor for a, size in image.sizes.items()}
