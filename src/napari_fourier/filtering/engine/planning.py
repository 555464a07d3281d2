"""Settle and check every setting of a run, before any pixel is read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..parameters import Array, ParameterError
from ..plane import Plane, float_type
from ..step import Step
from ..units import ratio
from .chain import BINS, PIXELS, Chain, Stage
from .job import Job
from .layout import Layout, Spacing, check_dtype, check_spacing


def plan(
    image: Any,
    step: Step,
    boundary: str | None = None,
    spacing: Spacing = None,
    axes: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    rgb: bool | None = None,
) -> list[Job]:
    """The jobs that `apply` would run. It looks only at the image's shape and dtype."""
    if not isinstance(step, Step):
        raise ParameterError("step", step, "a step such as LowPass(0.1)")
    layout = Layout.of(image.shape, axes, rgb)
    chain = step if isinstance(step, Chain) else None
    stages = (Stage(step),) if chain is None else chain.stages or (Stage(_Copy()),)
    jobs, current = [], image.dtype
    for number, stage in enumerate(stages, start=1):
        own_step, own_layout, own_spacing = stage.step, layout, spacing
        if chain is not None:
            own_layout = _layout_of(stage, layout)
            own_spacing = _spacing_of(stage, layout, spacing, chain.unit)
            own_step = stage.step.fitted(own_layout.plane_shape)
        default = own_step.default_boundary if boundary is None else boundary
        frame = own_layout.frame(current, stage.boundary or default, own_spacing)
        own_step.check(frame)
        if dtype is not None and number == len(stages):
            current = check_dtype(dtype)
        elif stage.dtype != "source":
            current = np.dtype(stage.dtype or float_type(current))
        jobs.append(Job(own_step, own_layout, frame, current))
    return jobs


class _Copy(Step, stored=False):
    """What an empty recipe does."""

    @property
    def pointwise(self) -> bool:
        return True

    def run(self, plane: Plane) -> Array:
        return plane.floats()


def _counted_back(stage: Stage, layout: Layout) -> tuple[int, ...]:
    """The stage's axes as negative numbers. By default they are the call's own."""
    return stage.axes or tuple(range(-len(layout.axes), 0))


def _layout_of(stage: Stage, layout: Layout) -> Layout:
    """A stage counts its axes back through the call's plane, and then through the stack."""
    stack = [axis for axis in layout.stack_axes if not layout.is_colour(axis)]
    order = [*stack, *layout.axes]
    back = _counted_back(stage, layout)
    if (depth := -min(back)) > len(order):
        raise ValueError(
            f"The recipe's {stage.step.title} step needs {depth} axes, but the image has "
            f"shape {layout.shape}. Give it a stack."
        )
    return replace(layout, axes=tuple(order[axis] for axis in back))


def _spacing_of(stage: Stage, layout: Layout, spacing: Spacing, unit: str | None) -> Spacing:
    """The call's spacing, which is in `unit`, along the stage's axes and in its units."""
    if stage.units == BINS:
        return "bins"
    if stage.units == PIXELS:
        return None
    # It covers the last axes: at least those of the call's plane, and at most all but colour.
    fewest, most = len(layout.axes), len(layout.shape) - layout.rgb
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
