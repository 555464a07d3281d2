"""The units in which a panel shows frequencies and sizes."""

import math
from dataclasses import dataclass
from typing import Self

from ..filtering.engine.chain import BINS, PIXELS
from ..filtering.grid import Frame
from ..filtering.parameters import Bandwidth, Frequency, Length, Number
from ..viewer.view import View


@dataclass(frozen=True)
class Scale:
    #: Cutoffs are shown as periods rather than frequencies.
    period: bool = True
    #: As in `Stage`.
    units: str = PIXELS
    frame: Frame = Frame((512, 512))  # noqa: RUF009 (a frame is immutable)

    @staticmethod
    def options(view: View) -> dict[str, str]:
        """Each choice's key and words, the default first."""
        lengths = {"own": view.unit, "px": "px"} if view.unit else {"px": "px"}
        periods = {f"period {key}": f"Period ({name})" for key, name in lengths.items()}
        others = {f"frequency {key}": f"Frequency (cycles/{name})" for key, name in lengths.items()}
        return periods | others | {"bins": "Textbook bins (D0)"}

    @classmethod
    def of(cls, key: str, view: View, boundary: str) -> Self:
        if key == "bins":
            return cls(False, BINS, Frame(view.shape, boundary, "bins"))
        if key.endswith("own") and view.unit:
            return cls(
                key.startswith("period"), view.unit, Frame(view.shape, boundary, view.spacing)
            )
        return cls(key.startswith("period"), PIXELS, Frame(view.shape, boundary))

    @property
    def length(self) -> str:
        return "px" if self.units in (PIXELS, BINS) else self.units

    @property
    def frequency(self) -> str:
        return "bins" if self.units == BINS else f"cyc/{self.length}"

    def alike(self, other: "Scale") -> bool:
        """Whether a circle in one is a circle in the other."""
        (a, b), (c, d) = self.frame.scale, other.frame.scale
        return math.isclose(a * d, b * c)

    def factor(self, parameter: Number) -> float:
        """What one pixel, or one cycle per pixel, is worth along the columns."""
        if isinstance(parameter, Length):
            return self.frame.pixel_size[1]
        return self.frame.scale[1] if isinstance(parameter, Frequency) else 1

    def inverts(self, parameter: Number) -> bool:
        cutoff = isinstance(parameter, Frequency) and not isinstance(parameter, Bandwidth)
        return self.period and cutoff

    def suffix(self, parameter: Number) -> str:
        if isinstance(parameter, Length) or self.inverts(parameter):
            return self.length
        return self.frequency if isinstance(parameter, Frequency) else parameter.suffix

    def span(self, parameter: Number) -> tuple[float, float]:
        """The ends of a slider, as they are shown."""
        longest, factor = max(*self.frame.shape, 8), self.factor(parameter)
        if isinstance(parameter, Length):
            return 0.3 * factor, longest / 2 * factor
        if not isinstance(parameter, Frequency):
            return parameter.slider
        low, high = 0.5 / longest * factor, 0.7 * factor
        return (1 / high, 1 / low) if self.inverts(parameter) else (low, high)
