"""Steps in sequence, each with the settings that it was made under."""

from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Any

from ..parameters import Array, Choice, Parameter, ParameterError, choose
from ..plane import Plane
from ..region import Region
from ..step import Step
from .layout import BOUNDARY

PIXELS, BINS = "pixels", "bins"


@dataclass(frozen=True)
class Stage:
    """A step and its settings. A setting left at None is taken from the call to `apply`.

    `units` is "pixels", "bins" or the name of a length such as "µm", which needs the image's
    pixel size. `axes` count back from the last axis that is not channels, so (-3, -2, -1) is a
    3-D filter. `dtype` is a dtype's name, or "source" for that of the stage's input.
    `channel` keeps the step to one channel, counted from 0, and `region` to a part of each plane.
    """

    step: Step
    boundary: str | None = None
    units: str | None = None
    axes: tuple[int, ...] | None = None
    dtype: str | None = None
    channel: int | None = None
    region: Region | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.step, Step) or isinstance(self.step, Chain):
            raise ParameterError("A step", self.step, "a step such as LowPass(0.1)")
        if self.boundary is not None:
            object.__setattr__(self, "boundary", BOUNDARY.check("boundary", self.boundary))
        if self.units is not None and not (isinstance(self.units, str) and self.units):
            raise ParameterError("units", self.units, '"pixels", "bins" or a length such as "µm"')
        if counted := choose(self.units, {PIXELS: "Pixel", BINS: "Bin"}):
            object.__setattr__(self, "units", counted)
        if self.axes is not None:
            axes = tuple(self.axes) if isinstance(self.axes, list | tuple) else ()
            negative = all(type(axis) is int and axis < 0 for axis in axes)
            if not (negative and 1 <= len(set(axes)) == len(axes) <= 3):
                raise ParameterError("axes", self.axes, "one to three different negative integers")
            object.__setattr__(self, "axes", axes)
        if self.dtype is not None:
            object.__setattr__(self, "dtype", DTYPE.check("dtype", self.dtype))
        if (channel := self.channel) is not None:
            if isinstance(channel, bool) or not isinstance(channel, Integral) or channel < 0:
                raise ParameterError("channel", channel, "a whole number from 0")
            object.__setattr__(self, "channel", int(channel))
        if not isinstance(self.region, Region | None):
            raise ParameterError("region", self.region, "a Region, such as Region(mask)")

    @property
    def physical(self) -> bool:
        return self.units not in (None, PIXELS, BINS)


_INTEGERS = "uint8", "uint16", "uint32", "int8", "int16", "int32"
_FLOATS = "float32", "float64"
DTYPE = Choice(
    "The type of the result. Integer types are rounded, and clipped to their range.",
    options={"source": "Same as the source"} | {name: name for name in (*_INTEGERS, *_FLOATS)},
)


@dataclass(frozen=True, eq=False)
class Stages(Parameter):
    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            raise ParameterError(name, value, "a list of steps")
        flat = (s for item in value for s in (item.stages if isinstance(item, Chain) else [item]))
        return tuple(item if isinstance(item, Stage) else Stage(item) for item in flat)


class Copy(Step, stored=False):
    """What an empty chain does."""

    pointwise = True

    def run(self, plane: Plane) -> Array:
        return plane.floats()


class Chain(Step, stored=False):
    """Steps run one after another. It takes steps, stages or other chains."""

    stages: Annotated[tuple[Stage, ...], Stages("The steps, in order.")]

    @property
    def unit(self) -> str | None:
        """The length that `spacing` must be given in, if any stage needs a pixel size."""
        return next((stage.units for stage in self.stages if stage.physical), None)
