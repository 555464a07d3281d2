"""A snapshot of what the viewer shows of one image layer, safe to hand to another thread."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ..filtering.analysis.measure import grey
from ..filtering.engine import Job, plan
from ..filtering.engine.chain import Chain
from ..filtering.engine.layout import as_image
from ..filtering.engine.memory import require
from ..filtering.parameters import Array
from ..filtering.plane import Memo
from ..filtering.units import LENGTHS, UNNAMED, ratio, symbol

#: What a live spectrum and preview take at their peak, for each pixel.
LIVE_BYTES = 48


@dataclass(frozen=True)
class View:
    #: The layer's full-resolution data. `data_version` and `sample` stand for it in comparisons.
    data: Any = field(compare=False, repr=False)
    data_version: int
    rgb: bool
    #: The two axes of the displayed plane, in the data's order.
    axes: tuple[int, int]
    #: Where the sliders are, and 0 on the plane's own axes.
    index: tuple[int, ...]
    #: The pixel size along every axis, in `unit`.
    sizes: tuple[float, ...]
    #: None if the layer has no pixel size.
    unit: str | None
    #: napari has no event for an edit in place, so a few of the plane's pixels give one away.
    sample: bytes = b""
    _block: Memo = field(default_factory=Memo, compare=False, repr=False)

    @classmethod
    def of(cls, viewer: ViewerModel, layer: Image, version: int = 0) -> Self:
        data = layer.data[0] if layer.multiscale else layer.data
        offset = len(viewer.dims.order) - layer.ndim
        first, second = sorted([d - offset for d in viewer.dims.order if d >= offset][-2:])
        position = np.rint(layer.world_to_data(viewer.dims.point))
        index = np.clip(position, 0, np.array(data.shape[: layer.ndim]) - 1).astype(int)
        index[[first, second]] = 0
        sizes, unit = _calibration(layer, (first, second))
        view = cls(data, version, layer.rgb, (first, second), tuple(index.tolist()), sizes, unit)
        if isinstance(data, np.ndarray):
            steps = tuple(slice(None, None, n // 32 + 1) for n in view.shape)
            return replace(view, sample=view.plane_of(data)[steps].tobytes())
        return view

    @property
    def ndim(self) -> int:
        return len(self.index)

    @property
    def axes_from_end(self) -> tuple[int, int]:
        """The plane's axes as a `Stage` counts them, and as layers line up in the world."""
        return self.axes[0] - self.ndim, self.axes[1] - self.ndim

    @property
    def shape(self) -> tuple[int, int]:
        return self.data.shape[self.axes[0]], self.data.shape[self.axes[1]]

    @property
    def spacing(self) -> tuple[float, float]:
        return self.sizes[self.axes[0]], self.sizes[self.axes[1]]

    @property
    def length(self) -> str:
        """The unit that readouts are in."""
        return self.unit or "px"

    @property
    def stack_axes(self) -> list[int]:
        return [a for a in range(self.ndim) if a not in self.axes and self.data.shape[a] > 1]

    def block(self, axes: tuple[int, ...] = ()) -> Any:
        """The current plane, with all of any further `axes`. The rest keep a length of 1."""
        whole = {*self.axes, *(axis % self.ndim for axis in axes)}
        where = tuple(
            slice(None) if a in whole else slice(i, i + 1) for a, i in enumerate(self.index)
        )

        def read() -> Any:
            self.require_room(whole)
            return as_image(np.asarray(self.data[where]))

        return self._block.get(whole, read)

    def require_room(self, axes: Iterable[int] = ()) -> None:
        """Refuse to work live on a plane, or volume, that would fill the memory."""
        shape = [self.data.shape[axis] for axis in sorted({*self.axes, *axes})]
        cure = "Crop it, or use Apply in a filter panel, which works in tiles where it can."
        what = f"A live view of {' × '.join(map(str, shape))} pixels"
        require(math.prod(shape) * (3 if self.rgb else 1) * LIVE_BYTES, what, cure)

    def plane_of(self, block: Any) -> Any:
        """The current plane of the data, of a block, or of a result of either."""
        spans = enumerate(zip(self.index, block.shape, strict=False))
        return block[tuple(slice(None) if a in self.axes else min(i, n - 1) for a, (i, n) in spans)]

    def grey(self, channel: int | None = None) -> Array:
        return grey(self.plane_of(self.block()), channel)

    def jobs(self, image: Any, recipe: Chain) -> list[Job]:
        """How to run a recipe on this layer's data, or on a block of it."""
        spacing = None
        if recipe.unit and self.unit:
            spacing = [size * ratio(self.unit, recipe.unit) for size in self.sizes]
        return plan(as_image(image), recipe, spacing=spacing, rgb=self.rgb)


def _calibration(layer: Image, axes: tuple[int, int]) -> tuple[tuple[float, ...], str | None]:
    names = [symbol(str(unit)) for unit in layer.units]
    unit = names[axes[1]]
    sizes = tuple(
        abs(float(size)) * (ratio(name, unit) if name in LENGTHS and unit in LENGTHS else 1)
        for size, name in zip(layer.scale, names, strict=True)
    )
    if unit in ("pixel", "dimensionless"):
        return sizes, None if all(size == 1 for size in sizes) else UNNAMED
    return sizes, unit
