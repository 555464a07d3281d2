"""The plane that is being worked on, frozen so that it is safe to hand to another thread."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...files.recipes import Recipe
from ...files.values import Coding
from ...filtering.analysis.measure import grey
from ...filtering.engine import Job, Watcher, plan, run, settled
from ...filtering.engine.chain import Stage
from ...filtering.engine.layout import Layout, as_image
from ...filtering.engine.lazy import planewise
from ...filtering.engine.memory import require
from ...filtering.grid import Frame
from ...filtering.parameters import Array
from ...filtering.plane import Memo, Plane, ignore
from ...filtering.step import Filter
from ...filtering.units import ratio
from ..roles import finest
from ..workarounds.world_units import to_world
from .pixel_size import PixelSize

#: What a live spectrum and preview take at their peak, for each pixel.
LIVE_BYTES = 48
NO_STEPS = Recipe(())
QUIET = Watcher(clipped=ignore, found=ignore)
#: This many settled steps are kept, so that moving through a stack does not settle them again.
KEPT_SETTLED = 16
#: And this many previews of a volume, one for each layer.
KEPT_VOLUMES = 6


@dataclass(frozen=True)
class Snapshot:
    #: Each layer's data, all of one shape. `edition` and `checksums` stand for it in comparisons.
    channels: tuple[Any, ...] = field(compare=False, repr=False)
    rgb: bool
    #: Where the sliders are, and 0 on the plane's own axes.
    index: tuple[int, ...]
    pixel: PixelSize
    #: What is done to the data first, while a later step is being changed.
    earlier: Recipe = NO_STEPS
    #: What the image's file says that its numbers stand for.
    coding: Coding = field(default_factory=Coding)
    #: The axis that holds channels, in a hyperstack that is one layer.
    channel_axis: int | None = None
    #: Counts the times that a layer was given other data.
    edition: int = 0
    checksums: tuple[object, ...] = ()
    #: The snapshots of one image share their settled jobs, and what slow steps made of volumes.
    _kept: Memo = field(default_factory=lambda: Memo(KEPT_SETTLED), compare=False, repr=False)
    volumes: Memo = field(default_factory=lambda: Memo(KEPT_VOLUMES), compare=False, repr=False)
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
        """The same plane of other data, to which nothing is done first."""
        return replace(self, channels=tuple(channels), earlier=NO_STEPS)

    def within(self, box: tuple[slice, ...]) -> Self:
        """The same plane of a part of the data."""
        index = tuple(max(i - span.start, 0) for i, span in zip(self.index, box, strict=True))
        channels = tuple(data[box] for data in self.channels)
        return replace(self, channels=channels, index=index, _kept=Memo(KEPT_SETTLED))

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

    @property
    def depth_axes(self) -> list[int]:
        """Those along which a 3-D step can run."""
        return [axis for axis in self.stack_axes if axis != self.channel_axis]

    def blocks(self, recipe: Recipe = NO_STEPS) -> list[Array]:
        """Each layer's plane as it is stored, with all of any further axes that a recipe needs."""
        stages = (*self.earlier.stages, *recipe.stages)
        whole = {*self.axes, *(axis for stage in stages for axis in self._axes_of(stage))}
        apart = any(stage.channel is not None or stage.step.pools for stage in stages)
        if apart and self.channel_axis is not None:
            whole.add(self.channel_axis)
        where = tuple(
            slice(None) if a in whole else slice(i, i + 1) for a, i in enumerate(self.index)
        )

        def read() -> list[Array]:
            self.require_room(whole)
            blocks = (as_image(np.asarray(data[where])) for data in self.channels)
            return [self.run_block(n, block, self.earlier, QUIET) for n, block in enumerate(blocks)]

        return self._blocks.get(whole, read)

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

    def values_in(self, block: Array) -> Array:
        """Its current plane as measurements, with NaN where pixels are missing."""
        values: Array = self.coding.viewed(self.plane_of(block))
        return values

    def as_drawn(self, block: Array) -> Any:
        """Its current plane in the numbers that a layer's contrast limits are for."""
        return self.plane_of(block) if self.coding.measure else self.values_in(block)

    def planes(self) -> list[Array]:
        return [self.values_in(block) for block in self.blocks()]

    def grey(self, colour: int | None = None) -> Array:
        """One plane for the spectrum. Channels count alike, however dim one is."""
        first, *others = (grey(plane, colour) for plane in self.planes())
        if not others:
            return first
        total, spread = first.astype(np.float32), _spread(first)
        for plane in others:
            total += plane * np.float32(spread / _spread(plane))
        return total / len(self.channels)

    def run(self, data: Any, recipe: Recipe, watcher: Watcher, jobs: Sequence[Job] = ()) -> Any:
        """Filter a layer's data as the shell would, by the recipe's `jobs` if they are settled."""
        values = self._decoded(data, recipe)
        return self.coding.for_layer(run(values, jobs or self.jobs(values, recipe), watcher))

    def run_block(
        self, number: int, block: Array, recipe: Recipe, watcher: Watcher, after: Recipe = NO_STEPS
    ) -> Any:
        """Filter a block of a layer that has had the steps `after`, as the whole would be."""
        if not recipe.stages:
            return block
        data, jobs = self.channels[number], []
        if self.stack_axes and any(stage.step.pools for stage in recipe.stages):
            key = id(data), self.edition, after, recipe
            jobs = self._kept.get(key, lambda: self._settled(data, recipe, after, watcher))
        return self.run(block, recipe, replace(watcher, whole=False), jobs)

    def jobs(self, data: Any, recipe: Recipe) -> list[Job]:
        spacing, layout = None, self._layout
        if recipe.unit and (unit := self.pixel.unit):
            self._require_lengths(recipe)
            spacing = [self.pixel.sizes[axis] * ratio(unit, recipe.unit) for axis in layout.order]
        stages = (replace(x, axes=x.axes and layout.counted_back(x.axes)) for x in recipe.stages)
        image, recipe = as_image(data), Recipe(tuple(stages))
        return plan(image, recipe, spacing=spacing, rgb=self.rgb, channel_axis=self.channel_axis)

    def filter_in(self, stage: Stage) -> tuple[Filter, Frame]:
        """A stage's H for this plane. Of a 3-D filter, the slice at zero axial frequency."""
        flat = replace(stage, axes=self.axes_from_end, channel=None, region=None)
        (job,) = self.jobs(self.blocks()[0], Recipe((flat,)))
        found = job.step if isinstance(job.step, Filter) else None
        found = found or job.step.as_filter(Plane.of(self.grey(), job.frame))
        if found is None:
            raise ValueError("This step is not a multiplication, so it has no H to show.")
        return found, job.frame

    def _settled(self, data: Any, recipe: Recipe, after: Recipe, watcher: Watcher) -> list[Job]:
        data = planewise(as_image(data), self.jobs(data, recipe)[0].layout)
        data = self._decoded(self.run(data, after, QUIET) if after.stages else data, recipe)
        return settled(data, self.jobs(data, recipe), watcher.progress)

    def _decoded(self, data: Any, recipe: Recipe) -> Any:
        return self.coding.decoded(data, self.jobs(data, recipe)[-1].dtype)

    @property
    def _layout(self) -> Layout:
        """It counts the axes as the engine does. A panel also counts that of the channels."""
        return Layout.of(self.full_shape, None, False, self.channel_axis)

    def _axes_of(self, stage: Stage) -> list[int]:
        """Those of the layer that a stage names. The engine refuses any that are not there."""
        order = self._layout.order
        return [order[axis % len(order)] for axis in self._layout.counted_back(stage.axes or ())]

    def _require_lengths(self, recipe: Recipe) -> None:
        units = self.pixel.units
        for stage in recipe.stages:
            others = {units[axis] for axis in self._axes_of(stage)} - {units[self.axes[1]]}
            if stage.physical and others:
                raise ValueError(
                    f"{stage.step.title} is set in {stage.units}, but one of its axes is measured "
                    f"in {others.pop()}. Choose units of px, or filter plane by plane."
                )


def _spread(plane: Array) -> float:
    finite = plane[np.isfinite(plane)]
    return float(finite.std()) or 1.0 if finite.size else 1.0
