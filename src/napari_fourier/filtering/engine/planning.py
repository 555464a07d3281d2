"""Settle and check every setting of a run, before any pixel is read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..grid import Frame
from ..parameters import ParameterError
from ..plane import float_type
from ..step import Step
from ..units import ratio
from .chain import BINS, PIXELS, Chain, Copy, Stage
from .job import Job
from .layout import Layout, Spacing, check_dtype, check_spacing


def plan(
    image: Any,
    step: Step | Stage,
    boundary: str | None = None,
    spacing: Spacing = None,
    axes: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    rgb: bool | None = None,
    channel_axis: int | None = None,
) -> list[Job]:
    """The jobs that `apply` would run. It looks only at the image's shape and dtype."""
    if not isinstance(step, Step | Stage):
        raise ParameterError("step", step, "a step such as LowPass(0.1)")
    layout = Layout.of(image.shape, axes, rgb, channel_axis)
    if isinstance(step, Step) and not isinstance(step, Chain):
        jobs = [_job(Stage(step), layout, image.dtype, boundary, spacing)]
    else:
        chain = Chain((step,))  # type: ignore[arg-type]
        jobs = _jobs_of_chain(chain, layout, image.dtype, boundary, spacing)
    if dtype is not None:
        jobs[-1] = replace(jobs[-1], dtype=check_dtype(dtype))
    return jobs


def _jobs_of_chain(
    chain: Chain, layout: Layout, dtype: np.dtype[Any], boundary: str | None, spacing: Spacing
) -> list[Job]:
    def in_turn(stages: Iterable[Stage], layout: Layout) -> Iterator[Job]:
        current = dtype
        for stage in stages:
            own = _layout_of(stage, layout)
            sizes = _spacing_of(stage, layout, spacing, chain.unit)
            fitted = replace(stage, step=stage.step.fitted(own.plane_shape))
            yield (job := _job(fitted, own, current, boundary, sizes))
            current = job.dtype

    if all(stage.channel is None for stage in chain.stages):
        return list(in_turn(chain.stages or [Stage(Copy())], layout))
    colours = layout.channels - layout.has_alpha
    for stage in chain.stages:
        _check_channel(stage, colours, layout)
    branches = []
    for channel in range(layout.channels):
        own = [s for s in chain.stages if s.channel in (None, channel) and channel < colours]
        branches.append(tuple(in_turn(own, layout.one_channel())))
    common = np.result_type(*(jobs[-1].dtype if jobs else dtype for jobs in branches))
    frame = Frame(layout.plane_shape, dtype=float_type(dtype))
    return [Job(chain, layout, frame, common, branches=tuple(branches))]


def _job(
    stage: Stage, layout: Layout, dtype: np.dtype[Any], boundary: str | None, spacing: Spacing
) -> Job:
    """`dtype` is that of the stage's input."""
    step = stage.step
    default = step.default_boundary if boundary is None else boundary
    frame = layout.frame(dtype, stage.boundary or default, spacing)
    step.check(frame)
    if stage.region is not None:
        stage.region.check(step, frame)
    result = dtype if stage.dtype == "source" else np.dtype(stage.dtype or float_type(dtype))
    pooled = step.pools and layout.planes_per_channel > 1
    return Job(step, layout, frame, result, stage.region, "by channel" if pooled else "by plane")


def _check_channel(stage: Stage, count: int, layout: Layout) -> None:
    if stage.channel is None:
        return
    start = f"The recipe's {stage.step.title} step is for channel {stage.channel}"
    if layout.channel_axis is None:
        raise ValueError(
            f"{start}, but no axis of the image is known to hold channels. Give it an image with "
            "channels, and in Python their channel_axis."
        )
    if stage.channel >= count:
        raise ValueError(f"{start}, counted from 0, but the image has only {count}.")


def _counted_back(stage: Stage, layout: Layout) -> tuple[int, ...]:
    """The stage's axes as negative numbers. By default they are the call's own."""
    return stage.axes or tuple(range(-len(layout.axes), 0))


def _layout_of(stage: Stage, layout: Layout) -> Layout:
    back = _counted_back(stage, layout)
    if (depth := -min(back)) > len(layout.order):
        raise ValueError(
            f"The recipe's {stage.step.title} step needs {depth} axes, but the image has "
            f"shape {layout.shape}. Give it a stack."
        )
    return replace(layout, axes=tuple(layout.order[axis] for axis in back))


def _spacing_of(stage: Stage, layout: Layout, spacing: Spacing, unit: str | None) -> Spacing:
    """The call's spacing, which is in `unit`, along the stage's axes and in its units."""
    if stage.units == BINS:
        return "bins"
    if stage.units == PIXELS:
        return None
    # It covers the last axes: at least those of the call's plane, and at most all but channels.
    fewest, most = len(layout.axes), len(layout.shape) - (layout.channel_axis is not None)
    given = len(spacing) if isinstance(spacing, Sequence | np.ndarray) else most
    sizes = check_spacing(spacing, min(max(given, fewest), most))
    if not isinstance(sizes, tuple):
        if stage.physical:
            raise ValueError(
                f"The recipe's {stage.step.title} step is in {stage.units}, but the image has no "
                f"pixel size. Calibrate the image, or give its spacing in {unit}."
            )
        return sizes
    back = _counted_back(stage, layout)
    if (depth := -min(back)) > len(sizes):
        raise ParameterError("spacing", spacing, f"the sizes of the last {depth} axes")
    factor = ratio(unit, stage.units) if unit and stage.units else 1.0
    return [sizes[axis] * factor for axis in back]
