"""Small immutable values whose fields are declared once."""

import inspect
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, dataclass_transform, get_args, get_type_hints

import numpy as np

from .parameters import Parameter, describe


@dataclass_transform(frozen_default=True)
class Declared:
    """Subclasses are frozen dataclasses, validated by the `Parameter` that annotates each field."""

    #: Each field's declaration, in the order of the constructor's arguments.
    parameters: ClassVar[dict[str, Parameter]] = {}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)
        hints = get_type_hints(cls, include_extras=True)
        cls.parameters = {
            name: note
            for name in inspect.signature(cls).parameters
            for note in get_args(hints[name])
            if isinstance(note, Parameter)
        }

    def __post_init__(self) -> None:
        for name, parameter in self.parameters.items():
            value = getattr(self, name)
            if value is not None or not parameter.optional:
                object.__setattr__(self, name, parameter.check(name, value))

    def values(self) -> dict[str, Any]:
        """The arguments that would make this again."""
        return {name: getattr(self, name) for name in self.parameters}

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Declared) or type(other) is not type(self):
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
        # Caches stay behind when it is sent to another process.
        return partial(type(self), **self.values()), ()
