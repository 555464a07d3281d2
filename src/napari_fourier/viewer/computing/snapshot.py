"""The plane that is being worked on, frozen so that it is safe to hand to another thread."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...files import holes
from ...files.recipes import Recipe
from ...filtering.analysis.measure import grey
from ...filtering.engine import Job, Watcher, plan, run
from ...filtering.engine.chain import Stage
from ...filtering.engine.layout import as_image
from ...filtering.engine.memory import require
from ...filtering.grid import Frame
from ...filtering.parameters import Array
from ...filtering.plane import Memo, Plane
from ...filtering.step import Filter
from ...filtering.units import ratio
from ..history import fingerprint
from ..roles import finest
from ..workarounds.world_units import to_world
from .pixel_size import PixelSize

#: What a live spectrum and preview take at their peak, for each pixel.
LIVE_BYTES = 48
NO_STEPS = Recipe(())


@dataclass(frozen=True)
class Snapshot:
    #: Each layer's data, all of one shape. `edition` and `sample` stand for it in comparisons.
    channels: tuple[Any, ...] = field(compare=False, repr=False)
    rgb: bool
    #: Where the sliders are, and 0 on the plane's own axes.
    index: tuple[int, ...]
    pixel: PixelSize
    #: What is done to the data first, while a later step is being changed.
    earlier: Recipe = NO_STEPS
    #: The value that marks a missing pixel, if the image's file declares one.
    nodata: float | None = None
    #: Counts the times that a layer was given other data.
    edition: int = 0
    sample: tuple[object, ...] = ()
    _blocks: Memo = field(default_factory=Memo, init=False, compare=False, repr=False)

    @classmethod
    def of(cls, viewer: ViewerModel, layer: Image) -> Self:
        data = finest(layer)
        offset = len(viewer.dims.order) - layer.ndim
        first, second = sorted([d - offset for d in viewer.dims.order if d >= offset][-2:])
        point = np.array(viewer.dims.point[offset:]) / to_world(viewer, layer)
        last = np.array(data.shape[: layer.ndim]) - 1
        index = np.clip(np.rint(layer.world_to_data(point)), 0, last).astype(int)
        index[[first, second]] = 0
        pixel = PixelSize.of(layer, (first, second))
        return cls((data,), layer.rgb, tuple(index.tolist()), pixel)

    def holding(self, channels: Iterable[Any]) -> Self:
        """The same plane of other data."""
        arrays = tuple(channels)
        planes = [self.plane_of(x) if isinstance(x, np.ndarray) else x for x in arrays]
        return replace(self, channels=arrays, sample=tuple(map(fingerprint, planes)))

    @property
    def ndim(self) -> int:
        return len(self.index)

    @property
    def axes(self) -> tuple[int, int]:
        """The two axes of the displayed plane, in the data's order."""
        return self.pixel.axes

    @property
    def axes_from_end(self) -> tuple[int, int]:
        """The plane's axes as a `Stage` counts them, and as layers line up in the world."""
        return self.axes[0] - self.ndim, self.axes[1] - self.ndim

    @property
    def full_shape(self) -> tuple[int, ...]:
        return tuple(self.channels[0].shape[: self.ndim])

    @property
    def shape(self) -> tuple[int, int]:
        return self.full_shape[self.axes[0]], self.full_shape[self.axes[1]]

    @property
    def stack_axes(self) -> list[int]:
        return [a for a, n in enumerate(self.full_shape) if a not in self.axes and n > 1]

    def blocks(self, recipe: Recipe = NO_STEPS) -> list[Array]:
        """Each channel's plane, with all of any further axes that a recipe runs along."""
        stages = (*self.earlier.stages, *recipe.stages)
        whole = {*self.axes, *(axis % self.ndim for stage in stages for axis in stage.axes or ())}
        where = tuple(
            slice(None) if a in whole else slice(i, i + 1) for a, i in enumerate(self.index)
        )

        def read() -> list[Array]:
            self.require_room(whole)
            blocks = [self.with_holes(as_image(np.asarray(x[where]))) for x in self.channels]
            quiet = Watcher(clipped=lambda *_: None, whole=False)
            return [self.run(x, self.earlier, quiet) if self.earlier.stages else x for x in blocks]

        return self._blocks.get(whole, read)

    def with_holes(self, data: Any) -> Any:
        """Data in which missing pixels are NaN."""
        return data if self.nodata is None else holes.as_nan(data, self.nodata)

    def require_room(self, axes: Iterable[int] = ()) -> None:
        """Refuse to work live on a plane, or volume, that would fill the memory."""
        shape = [self.full_shape[axis] for axis in sorted({*self.axes, *axes})]
        count = math.prod(shape) * len(self.channels) * (3 if self.rgb else 1)
        cure = "Crop it, or use Apply in a filter panel, which works in tiles where it can."
        require(count * LIVE_BYTES, f"A live view of {' × '.join(map(str, shape))} pixels", cure)

    def plane_of(self, block: Any) -> Any:
        """The current plane of the data, of a block, or of a result of either."""
        spans = enumerate(zip(self.index, block.shape, strict=False))
        return block[tuple(slice(None) if a in self.axes else min(i, n - 1) for a, (i, n) in spans)]

    def planes(self) -> list[Array]:
        return [self.plane_of(block) for block in self.blocks()]

    def grey(self, colour: int | None = None) -> Array:
        return merged(self.planes(), colour)

    def run(self, data: Any, recipe: Recipe, watcher: Watcher | None = None) -> Any:
        """Filter a channel, or a block of it. The preview and Apply both come this way."""
        return run(data, self.jobs(data, recipe), watcher)

    def jobs(self, data: Any, recipe: Recipe) -> list[Job]:
        spacing = None
        if recipe.unit and (unit := self.pixel.unit):
            self._require_lengths(recipe)
            spacing = [size * ratio(unit, recipe.unit) for size in self.pixel.sizes]
        return plan(as_image(data), recipe, spacing=spacing, rgb=self.rgb)

    def filter_in(self, stage: Stage) -> tuple[Filter, Frame]:
        """A stage's H for this plane. Of a 3-D filter, the slice at zero axial frequency."""
        flat = replace(stage, axes=self.axes_from_end)
        (job,) = self.jobs(self.blocks()[0], Recipe((flat,)))
        found = job.step if isinstance(job.step, Filter) else None
        found = found or job.step.as_filter(Plane.of(self.grey(), job.frame))
        if found is None:
            raise ValueError("This step is not a multiplication, so it has no H to show.")
        return found, job.frame

    def _require_lengths(self, recipe: Recipe) -> None:
        units = self.pixel.units
        for stage in recipe.stages:
            others = {units[axis] for axis in stage.axes or ()} - {units[self.axes[1]]}
            if stage.physical and others:
                raise ValueError(
                    f"{stage.step.title} is set in {stage.units}, but one of its axes is measured "
                    f"in {others.pop()}. Choose units of px, or filter plane by plane."
                )


def merged(planes: list[Array], colour: int | None = None) -> Array:
    """One grey plane for the spectrum. Channels count alike, however dim one is."""
    first, *others = (grey(plane, colour) for plane in planes)
    if not others:
        return first
    spreads = [_spread(plane) for plane in (first, *others)]
    total = first.astype(np.float32)
    for plane, spread in zip(others, spreads[1:], strict=True):
        total += plane * np.float32(spreads[0] / spread)
    return total / len(planes)


def _spread(plane: Array) -> float:
    finite = plane[np.isfinite(plane)]
    return float(finite.std()) or 1.0 if finite.size else 1.0
