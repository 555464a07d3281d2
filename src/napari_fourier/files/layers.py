"""A napari layer's description as an image, whether it is the viewer's or a reader plugin's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..filtering.parameters import Array
from ..filtering.units import LENGTHS, UNNAMED, symbol
from .image import NO_UNIT, ImageFile, in_seconds, letter_of

#: The keyword arguments of napari's `Image`.
State = Mapping[str, Any]
#: Those that say where its pixels lie, and how many axes each one's value can have.
PLACEMENT = dict.fromkeys(("axis_labels", "units", "scale", "translate"), 1)
PLACEMENT |= dict.fromkeys(("rotate", "shear", "affine"), 2)


def pixel_steps(state: State, ndim: int) -> Array:
    """How far apart the pixels are along each axis, in that axis's unit."""
    return np.asarray(np.linalg.norm(_transform(state, ndim)[0], axis=0))


def placed(image: ImageFile, state: State) -> ImageFile:
    """With the axes, pixel size, position and frame interval of the layer that holds its data."""
    ndim = image.data.ndim - image.rgb
    linear, start = _transform(state, ndim)
    steps = pixel_steps(state, ndim)
    units = [_unit(str(unit or "")) for unit in _by_axis(state.get("units"), ndim, "")]
    axes = _letters(image.axes, _by_axis(state.get("axis_labels"), ndim, ""), units, steps)
    image = replace(image, axes=axes)
    space = [axis for axis in range(ndim) if axes[axis] in "ZYX"]
    if not any(units[axis] for axis in space) and any(steps[axis] != 1 for axis in space):
        units = [UNNAMED if axis in space else unit for axis, unit in enumerate(units)]
    image = image.calibrated_by_axis(steps, start, units)
    for letter, step, unit in zip(axes, steps, units, strict=False):
        if letter == "T" and (unit or step != 1) and (interval := in_seconds(step, unit or "s")):
            guess = [] if unit else [f"The step of {step:g} along T was taken for seconds."]
            image = replace(image, interval=interval).noting(*guess)
        elif step != 1 and not (unit and letter in "ZYX"):
            image = image.noting(f"The step of {step:g} along its axis {letter} is not kept.")
    if image.unit is None and start.any():
        image = image.noting("The layer's position is not kept, since it has no pixel size.")
    angles = np.any(state.get("rotate", 0)) and np.ndim(state["rotate"]) < 2
    if angles or np.any(state.get("shear", 0)) or not np.allclose(linear / steps, np.eye(ndim)):
        return image.noting("The layer is turned or flipped. Its pixels were taken as stored.")
    return image


def _unit(name: str) -> str:
    """Such as "1/nm" for pint's "1 / nanometer". It is empty for pixels."""
    return "" if name.lower() in NO_UNIT else "/".join(map(symbol, name.split("/")))


def _letters(known: str, labels: list[Any], units: list[str], steps: Array) -> str:
    """An unknown axis is named by its label or its unit. The innermost with a step is depth."""
    axes = list(known)
    for axis in reversed(range(len(labels))):
        unit = units[axis]
        is_depth = unit in LENGTHS if unit else steps[axis] != 1
        by_unit = "T" if in_seconds(1, unit) else "Z" if is_depth else "Q"
        letter = letter_of(labels[axis]) if letter_of(labels[axis]) in "TZC" else by_unit
        if axes[axis] in "QI" and letter not in ("Q", *axes):
            axes[axis] = letter
    return "".join(axes)


def _transform(state: State, ndim: int) -> tuple[Array, Array]:
    """The matrix and the shift that take a pixel's index to its place."""
    affine = np.eye(ndim + 1)
    if state.get("affine") is not None:  # like the rest, it counts from the last axis
        given = np.asarray(state["affine"], float)[-ndim - 1 :, -ndim - 1 :]
        affine[-len(given) :, -len(given) :] = given
    rotation = np.asarray(state.get("rotate"))
    rotation = rotation if rotation.shape == (ndim, ndim) else np.eye(ndim)
    linear = affine[:-1, :-1] @ rotation * _by_axis(state.get("scale"), ndim, 1)
    return linear, affine[:-1] @ [*_by_axis(state.get("translate"), ndim, 0), 1]


def _by_axis(values: Any, ndim: int, default: Any) -> list[Any]:
    if values is None or isinstance(values, str) or not np.iterable(values):
        return [default if values is None else values] * ndim
    return ([default] * ndim + list(values))[-ndim:]
