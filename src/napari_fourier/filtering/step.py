"""Steps and filters: small immutable values that say what to do to a plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Annotated, Any, ClassVar

from .declared import Declared
from .grid import Frame, Grid
from .parameters import Array, Parameter, ParameterError
from .plane import Plane
from .transforms import Hinted, multiply

#: Every kind of step by class name, which is also its name in a recipe.
STEPS: dict[str, type["Step"]] = {}


class Step(Declared):
    """Something done to each plane. Subclasses are frozen dataclasses, validated on creation.

    Class keywords: `widget` names the panel that offers the step, `title` is what that panel
    calls it, and `first` puts it at the top of the list. `stored=False` keeps base classes and
    internal steps out of recipes. A property whose answer never varies may be set as a constant.
    """

    widget: ClassVar[str | None] = None
    title: ClassVar[str]
    first: ClassVar[bool]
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
        super().__init_subclass__()
        cls.widget, cls.title, cls.first = widget, title or cls.__name__, first
        if stored:
            STEPS[cls.__name__] = cls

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

    @property
    def estimates(self) -> bool:
        """It fits something to the plane, and leaves `Plane.holes` out of that fit.

        In a hole it returns the filled-in pixels less the artefact, as a `Region` needs.
        """
        return False

    @property
    def pools(self) -> bool:
        """On a stack, it is `settled` once for each channel, from a sample of the planes."""
        return False

    def settled(self, planes: Sequence[Plane]) -> "Step":
        """The step with what it would take from an image fixed, from these planes together."""
        return self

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
        if len(known) < len(self.factors):
            return None
        return tuple(map(sum, zip(*known, strict=True)))

    @property
    def mean_gain(self) -> float | None:
        return 0.0 if any(factor.mean_gain == 0 for factor in self.factors) else None
