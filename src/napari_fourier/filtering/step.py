"""Steps and filters: small immutable values that say what to do to a plane."""

import inspect
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args, get_type_hints

import numpy as np

from .grid import Frame, Grid
from .parameters import Array, Parameter, ParameterError, describe
from .plane import Plane
from .transforms import Hinted, multiply

#: Every kind of step by class name, which is also its name in a recipe.
STEPS: dict[str, type["Step"]] = {}


@dataclass_transform(frozen_default=True)
class Step:
    """Something done to each plane. Subclasses are frozen dataclasses, validated on creation.

    Class keywords: `widget` names the panel that offers the step, `title` is what that panel
    calls it, and `first` puts it at the top of the list. `stored=False` keeps base classes and
    internal steps out of recipes.
    """

    widget: ClassVar[str | None] = None
    title: ClassVar[str]
    first: ClassVar[bool]
    #: Each field's declaration, in the order of the constructor's arguments.
    parameters: ClassVar[dict[str, Parameter]] = {}
    #: Whether holes come back as they were. Not so for a result that is no longer an image.
    keeps_holes: ClassVar[bool] = True
    #: Planes with fewer pixels run one by one. For a step that is mostly the interpreter's work.
    threaded_from: ClassVar[int] = 0

    def __init_subclass__(
        cls,
        *,
        widget: str | None = None,
        title: str | None = None,
        first: bool = False,
        stored: bool = True,
    ) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)
        cls.widget, cls.title, cls.first = widget, title or cls.__name__, first
        hints = get_type_hints(cls, include_extras=True)
        cls.parameters = {
            name: note
            for name in inspect.signature(cls).parameters
            for note in get_args(hints[name])
            if isinstance(note, Parameter)
        }
        if stored:
            STEPS[cls.__name__] = cls

    def __post_init__(self) -> None:
        for name, parameter in self.parameters.items():
            value = getattr(self, name)
            if value is not None or not parameter.optional:
                object.__setattr__(self, name, parameter.check(name, value))

    @property
    def default_boundary(self) -> str:
        return "mirror"

    @property
    def dimensions(self) -> tuple[int, ...]:
        """The numbers of axes on which the step has a meaning."""
        return (1, 2, 3)

    @property
    def pointwise(self) -> bool:
        """Each pixel's result depends on that pixel alone, so a huge plane can be cut anywhere."""
        return False

    def check(self, frame: Frame) -> None:
        """Refuse planes that the step cannot handle, before any work is done."""
        if len(frame.shape) not in self.dimensions:
            counts = " or ".join(map(str, self.dimensions))
            raise ValueError(
                f"This {self.title} works on {counts} axes, but was given {len(frame.shape)} "
                f"(shape {frame.shape}). Choose {counts} axes."
            )

    def fitted(self, shape: tuple[int, ...]) -> "Step":
        """The step as a recipe runs it on planes of this shape."""
        return self

    def as_filter(self, plane: Plane) -> "Filter | None":
        """The multiplication at the heart of this step, if it has one."""
        return None

    def run(self, plane: Plane) -> Array:
        """A new array of `plane.frame.dtype`."""
        raise NotImplementedError

    def values(self) -> dict[str, Any]:
        """The arguments that would make this step again."""
        return {name: getattr(self, name) for name in self.parameters}

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Step) or type(other) is not type(self):
            return self is other
        pairs = zip(self.values().values(), other.values().values(), strict=True)
        return all(
            a is b or (np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b)
            for a, b in pairs
        )

    def __hash__(self) -> int:
        return hash((type(self), *(getattr(v, "shape", v) for v in self.values().values())))

    def __repr__(self) -> str:
        shown = (
            f"{name}=<{describe(value)}>" if isinstance(value, np.ndarray) else f"{name}={value!r}"
            for name, value in self.values().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Caches stay behind when a step is sent to another process.
        return type(self), tuple(self.values().values())


class Filter(Step, Hinted, stored=False):
    """A step that multiplies the spectrum by a gain H. Subclasses need only `gain`.

    It is called on strips of the spectrum, from several threads at once.
    """

    def gain(self, grid: Grid) -> Array:
        """H on the grid, or anything that broadcasts to it. H(−f) is the conjugate of H(f)."""
        raise NotImplementedError

    @property
    def mean_gain(self) -> float | None:
        """Set to make the result's mean this multiple of the image's, whatever the boundary."""
        return None

    def as_filter(self, plane: Plane) -> "Filter":
        return self

    def run(self, plane: Plane) -> Array:
        result = multiply(plane, self)
        if self.mean_gain is not None:
            known = result if plane.holes is None else result[~plane.holes]
            result += self.mean_gain * plane.known.mean(dtype=float) - known.mean(dtype=float)
        return result

    def __mul__(self, other: "Filter") -> "Product":
        return Product((self, other))


@dataclass(frozen=True, eq=False)
class Factors(Parameter):
    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, list | tuple) or not value:
            raise ParameterError(name, value, "a list of filters")
        for factor in value:
            if not isinstance(factor, Filter):
                cure = "a filter with a fixed gain. Chain other steps with Recipe([a, b])"
                raise ParameterError("A factor", factor, cure)
        return tuple(f for v in value for f in (v.factors if isinstance(v, Product) else [v]))


class Product(Filter, title="Product of filters"):
    """Several filters in one pass. Write it as `a * b`."""

    factors: Annotated[tuple[Filter, ...], Factors("The filters to multiply.")]

    def gain(self, grid: Grid) -> Array:
        return reduce(mul, (factor.gain(grid) for factor in self.factors))

    def check(self, frame: Frame) -> None:
        for factor in self.factors:
            factor.check(frame)

    def fitted(self, shape: tuple[int, ...]) -> Step:
        return Product(tuple(factor.fitted(shape) for factor in self.factors))  # type: ignore[misc]

    @property
    def default_boundary(self) -> str:
        periodic = any(factor.default_boundary == "periodic" for factor in self.factors)
        return "periodic" if periodic else "mirror"

    @property
    def even(self) -> bool:
        return all(factor.even for factor in self.factors)

    @property
    def support(self) -> tuple[int, ...] | None:
        known = [factor.support for factor in self.factors if factor.support is not None]
        return (
            tuple(map(sum, zip(*known, strict=True))) if len(known) == len(self.factors) else None
        )

    @property
    def mean_gain(self) -> float | None:
        return 0.0 if any(factor.mean_gain == 0 for factor in self.factors) else None
