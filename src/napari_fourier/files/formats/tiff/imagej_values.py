"""ImageJ's calibration functions, which turn stored integers into what they measure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....filtering.parameters import Array

#: ImageJ applies a calibration function to these only.
CALIBRATED_TYPES = "uint8", "uint16", "int16"
_OPTICAL_DENSITY = 21
#: By ImageJ's numbers. Each takes the stored value and five coefficients.
_FUNCTIONS: dict[int, Callable[..., Array]] = {
    0: lambda x, a, b, c, d, e: a + b * x,
    1: lambda x, a, b, c, d, e: a + b * x + c * x**2,
    2: lambda x, a, b, c, d, e: a + b * x + c * x**2 + d * x**3,
    3: lambda x, a, b, c, d, e: a + b * x + c * x**2 + d * x**3 + e * x**4,
    4: lambda x, a, b, c, d, e: a * np.exp(b * x),
    5: lambda x, a, b, c, d, e: a * x**b,
    6: lambda x, a, b, c, d, e: np.where(x == 0, -1000 * a, a * np.log(b * x)),
    7: lambda x, a, b, c, d, e: d + (a - d) / (1 + (x / c) ** b),
    8: lambda x, a, b, c, d, e: np.where(x > a, b * (x - a) ** c * np.exp((a - x) / d), 0),
    9: lambda x, a, b, c, d, e: a + b * np.log(x - c),
    10: lambda x, a, b, c, d, e: np.where(
        (a <= x) & (x < d), c * ((x - a) / (d - x)) ** (1 / b), 0
    ),
    11: lambda x, a, b, c, d, e: a * np.exp(-b * x) + c,
    12: lambda x, a, b, c, d, e: a + (b - a) * np.exp(-((x - c) ** 2) / (2 * d**2)),
    13: lambda x, a, b, c, d, e: a * (1 - np.exp(-b * x)) + c,
    _OPTICAL_DENSITY: lambda x, a, b, c, d, e: np.log10(255 / np.maximum(x, 0.5)),
}
#: ImageJ holds signed 16-bit values with this added.
_SIGNED_OFFSET = 32768


@dataclass(frozen=True)
class Function:
    number: int
    coefficients: tuple[float, ...]
    #: Added to a stored value first.
    offset: int
    #: Negative results become 0.
    clip: bool

    def __call__(self, stored: Array) -> Array:
        with np.errstate(all="ignore"):
            values = _FUNCTIONS[self.number](stored.astype(float) + self.offset, *self.coefficients)
        return np.maximum(values, 0) if self.clip else values


def function_of(given: dict[str, str], dtype: np.dtype[Any]) -> Function | None:
    """The function that ImageJ would apply to an image with this description."""
    if "cf" not in given or "vunit" not in given or dtype.name not in CALIBRATED_TYPES:
        return None
    number = int(float(given["cf"]))
    complete = "c1" in given or (number == _OPTICAL_DENSITY and dtype == np.uint8)
    if number not in _FUNCTIONS or not complete:
        return None
    coefficients = tuple(float(given.get(f"c{n}", 0)) for n in range(5))
    offset = _SIGNED_OFFSET if dtype == np.int16 else 0
    return Function(number, coefficients, offset, given.get("zeroclip") == "true")
