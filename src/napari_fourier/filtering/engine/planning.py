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
from .chain import BINS, Chain, Stage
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
    chained = isinstance(step, Chain)
    stages = step.stages if isinstance(step, Chain) else (Stage(step),)
    unit = step.unit if isinstance(step, Chain) else None
    jobs, current = [], image.dtype
    for number, stage in enumerate(stages or [Stage(_Copy())], start=1):
        own, sizes = _place(stage, layout, spacing, unit) if chained else (layout, spacing)
        fitted = stage.step.fitted(own.plane_shape) if chained else stage.step
        chosen = boundary if stage.boundary is None else stage.boundary
        frame = own.frame(current, fitted.default_boundary if chosen is None else chosen, sizes)
        fitted.check(frame)
        if dtype is not None and number >= len(stages):
            current = check_dtype(dtype)
        elif stage.dtype != "source":
            current = np.dtype(stage.dtype or float_type(current))
        jobs.append(Job(fitted, own, frame, current))
    return jobs


class _Copy(Step, stored=False):
    """What an empty recipe does."""

    @property
    def pointwise(self) -> bool:
        return True

    def run(self, plane: Plane) -> Array:
        return plane.floats()


def _place(
    stage: Stage, layout: Layout, spacing: Spacing, unit: str | None
) -> tuple[Layout, Spacing]:
    """A stage's own axes and spacing. A recipe's `spacing` covers the last axes, two or more."""
    others = [axis for axis in range(len(layout.shape) - layout.rgb) if axis not in layout.axes]
    order = [*others, *layout.axes]
    back = stage.axes or tuple(range(-len(layout.axes), 0))
    if -min(back) > len(order):
        raise ValueError(
            f"The recipe's {stage.step.title} step needs {-min(back)} axes, but the image has "
            f"shape {layout.shape}. Give it a stack."
        )
    own = replace(layout, axes=tuple(order[axis] for axis in back))
    if stage.units is not None and not stage.physical:
        return own, "bins" if stage.units == BINS else None
    given = len(spacing) if isinstance(spacing, Sequence | np.ndarray) else len(order)
    sizes = check_spacing(spacing, min(max(given, len(layout.axes)), len(order)))
    if stage.physical and not isinstance(sizes, tuple):
        raise ValueError(
            f"The recipe's {stage.step.title} step is in {stage.units}, but the image has no "
            f"pixel size. Calibrate the image, or give its spacing in {unit}."
        )
    if not isinstance(sizes, tuple):
        return own, sizes
    if -min(back) > len(sizes):
        raise ParameterError("spacing", spacing, f"the sizes of the last {-min(back)} axes")
    factor = ratio(unit, stage.units) if unit and stage.units else 1.0
    return own, [sizes[axis] * factor for axis in back]
