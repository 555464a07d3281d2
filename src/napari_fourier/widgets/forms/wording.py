"""A step in the words and units in which the user gave it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...filtering.engine.chain import BINS, PIXELS, Stage
from ...filtering.filters.painted import Painted
from ...filtering.parameters import Bandwidth, Centers, Choice, Flag, Mask, Number, Parameter
from ...viewer.history import Entry
from .shown_units import Units, caption


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"“{name}”" for name in names)


def words_for(entry: Entry) -> str:
    words = "; ".join(_stage_words(stage, entry.as_periods) for stage in entry.recipe.stages)
    if (region := entry.recipe.stages[0].region) is not None:
        words += {"only": ", in a region", "protect": ", protecting a region"}[region.mode]
    return words if entry.channel is None else f"{words}, on channel {entry.channel + 1}"


def _stage_words(stage: Stage, as_periods: bool) -> str:
    step, values = stage.step, stage.step.values()
    units = Units(as_periods and stage.units != BINS, stage.units or PIXELS)
    title, parts = step.title, []
    if isinstance(step, Painted) and step.keep:
        title, values = "Keep only what is painted", values | {"keep": False}
    for name, parameter in step.parameters.items():
        value = values[name]
        usual = np.isscalar(value) and value == getattr(type(step), name, None)
        essential = isinstance(parameter, Number) and parameter.start is not None
        if parameter.applies(values) and value is not None and (essential or not usual):
            parts.append(_value_words(name, parameter, values, units))
    if stage.boundary not in (None, step.default_boundary):
        parts.append(f"{stage.boundary} boundary")
    if len(stage.axes or ()) == 3:
        parts.append("in 3-D")
    if stage.dtype:
        parts.append(f"as {stage.dtype}")
    details = ", ".join(filter(None, parts))
    return f"{title}: {details}" if details else title


def _value_words(name: str, parameter: Parameter, values: dict[str, Any], units: Units) -> str:
    value, label = values[name], caption(name, parameter)
    if isinstance(parameter, Choice):
        return parameter.options[value]
    if isinstance(parameter, Flag):
        return _lowered(label) if value else f"do not {_lowered(label)}"
    if isinstance(parameter, Centers):
        return counted(len(value), "pair") + " of notches"
    if isinstance(parameter, Mask):
        return f"{100 * np.count_nonzero(value) / value.size:.2g} % of the spectrum"
    if isinstance(value, np.ndarray):
        return f"{_lowered(label)} of {' × '.join(map(str, value.shape))}"
    if not isinstance(parameter, Number) or "centers" in values:  # each notch has its own radius
        return ""
    centre = values.get("center") if isinstance(parameter, Bandwidth) else None
    shown, suffix = units.shown(parameter, value, centre), units.suffix(parameter)
    label = _lowered(units.caption(name, parameter, centre))
    return f"{label} {shown:.4g}{'' if suffix in ('', '°') else ' '}{suffix}"


def _lowered(label: str) -> str:
    return label if label.isupper() else label[0].lower() + label[1:]
