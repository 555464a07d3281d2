"""The units in which a panel shows frequencies and sizes."""

import math
from dataclasses import dataclass
from typing import Self

from ...filtering.engine.chain import BINS, PIXELS, Stage
from ...filtering.grid import Frame
from ...filtering.parameters import Bandwidth, Frequency, Length, Number, Parameter
from ...filtering.units import ratio
from ...viewer.computing.snapshot import Snapshot

#: Sliders reach from this many pixels, and up to this many cycles per pixel.
SHORTEST, HIGHEST = 0.3, 0.7


@dataclass(frozen=True)
class Units:
    """Values are stored as a `Stage` has them, and shown as the user chose.

    Among periods, a band's width is the span of periods that it covers, which depends on its
    `centre`. A width with no centre is the length that it stands for.
    """

    period: bool = True
    #: As in `Stage`.
    name: str = PIXELS
    frame: Frame = Frame((512, 512))  # noqa: RUF009 (a frame is immutable)

    @staticmethod
    def options(snapshot: Snapshot) -> dict[str, str]:
        """Each choice's key and words, the default first."""
        unit = snapshot.pixel.unit
        lengths = {"own": unit, "px": "px"} if unit else {"px": "px"}
        periods = {f"period {key}": f"Period ({name})" for key, name in lengths.items()}
        others = {f"frequency {key}": f"Frequency (cycles/{name})" for key, name in lengths.items()}
        return periods | others | {"bins": "Textbook bins (D0)"}

    @staticmethod
    def key_for(stage: Stage, as_periods: bool) -> str:
        kind = "period" if as_periods else "frequency"
        return "bins" if stage.units == BINS else f"{kind} {'own' if stage.physical else 'px'}"

    @classmethod
    def of(cls, key: str, snapshot: Snapshot, boundary: str, length: str | None = None) -> Self:
        """A `length` is used in place of the image's own unit."""
        period, shape, pixel = key.startswith("period"), snapshot.shape, snapshot.pixel
        if key == "bins":
            return cls(False, BINS, Frame(shape, boundary, "bins"))
        if key.endswith("own") and pixel.unit:
            spacing = tuple(x * ratio(pixel.unit, length or pixel.unit) for x in pixel.spacing)
            return cls(period, length or pixel.unit, Frame(shape, boundary, spacing))
        return cls(period, PIXELS, Frame(shape, boundary))

    @property
    def length(self) -> str:
        return "px" if self.name in (PIXELS, BINS) else self.name

    @property
    def frequency(self) -> str:
        return "bins" if self.name == BINS else f"cyc/{self.length}"

    def alike(self, other: "Units") -> bool:
        """Whether a circle in one is a circle in the other."""
        (a, b), (c, d) = self.frame.scale, other.frame.scale
        return math.isclose(a * d, b * c)

    def factor(self, parameter: Number) -> float:
        """What one pixel, or one cycle per pixel, is worth along the columns."""
        if isinstance(parameter, Length):
            return self.frame.pixel_size[1]
        return self.frame.scale[1] if isinstance(parameter, Frequency) else 1

    def as_length(self, parameter: Number) -> bool:
        return self.period and isinstance(parameter, Frequency)

    def suffix(self, parameter: Number) -> str:
        if isinstance(parameter, Length) or self.as_length(parameter):
            return self.length
        return self.frequency if isinstance(parameter, Frequency) else parameter.suffix

    def caption(self, name: str, parameter: Number, centre: float | None) -> str:
        if self.period and isinstance(parameter, Bandwidth) and centre is None:
            return "Longer than"
        return caption(name, parameter)

    def shown(self, parameter: Number, stored: float, centre: float | None = None) -> float:
        if not self.as_length(parameter):
            return stored
        if centre is None:
            return 1 / stored
        lowest, highest = centre - stored / 2, centre + stored / 2
        return 1 / lowest - 1 / highest if lowest > 0 else math.inf

    def stored(self, parameter: Number, shown: float, centre: float | None = None) -> float:
        if centre is None or not self.as_length(parameter):
            return self.shown(parameter, shown)
        return 2 * (math.hypot(1, shown * centre) - 1) / shown  # `shown`, solved for the width

    def span(self, parameter: Number, centre: float | None = None) -> tuple[float, float]:
        """The ends of a slider, as they are shown."""
        longest, factor = max(*self.frame.shape, 8), self.factor(parameter)
        if isinstance(parameter, Length):
            return SHORTEST * factor, longest / 2 * factor
        if not isinstance(parameter, Frequency):
            return parameter.slider
        low, high = 0.5 / longest * factor, HIGHEST * factor
        if centre is not None and self.period:  # the band must stay clear of zero frequency
            low, high = min(low, centre / 10), min(high, 1.8 * centre)
        first, last = sorted(self.shown(parameter, end, centre) for end in (low, high))
        return first, last


def caption(name: str, parameter: Parameter) -> str:
    return parameter.label or (name.replace("_", " ").capitalize() if len(name) > 1 else name)
