"""Apply: a whole filtered image as an ordinary layer."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ..files.recipes import Recipe
from ..filtering.engine import Watcher, run
from . import contrast
from .layers import insert, marked, on_image, recipe_of
from .preview import render
from .source import Source
from .worker import Worker


def apply_to_layer(
    source: Source,
    recipe: Recipe,
    worker: Worker,
    progress: Callable[[float], object],
    done: Callable[[Image, int], object],
) -> None:
    """Filter the whole image in the background, and add it as a layer. Lazy data stays lazy.

    `done` gets the layer and the number of values that were clipped. `worker.drop()` cancels.
    """
    source.refresh()
    viewer, layer, view = source.viewer, source.layer, source.view
    lazy = layer.multiscale or not isinstance(view.data, np.ndarray)
    levels = layer.downsample_factors.round().astype(int) if layer.multiscale else None
    style = contrast.look_of(layer) | on_image(layer)
    style["name"] = f"{layer.name} filtered"
    whole = Recipe((recipe_of(layer), recipe))  # type: ignore[arg-type]
    style["metadata"] = marked("result", layer, recipe=whole)
    clipped: list[int] = []

    def job() -> tuple[Any, contrast.Limits | None]:
        data = da.asarray(view.data) if lazy else view.data
        jobs = view.jobs(data, recipe)
        if lazy:
            result, limits = run(data, jobs), None
            with suppress(ValueError):  # a plane too large to preview can still be tiled
                limits = render(view, recipe, "result").limits
            return result, limits
        watcher = Watcher(
            lambda share: worker.report(progress, share), lambda n, _: clipped.append(n)
        )
        result = run(data, jobs, watcher)
        after, before = (contrast.sample(view.plane_of(x), view.rgb) for x in (result, data))
        return result, contrast.limits_unless_alike(after, before)

    def add(outcome: tuple[Any, contrast.Limits | None]) -> None:
        data, limits = outcome
        if levels is not None:
            data = [data[tuple(slice(None, None, step) for step in steps)] for steps in levels]
        limits = limits or layer.contrast_limits
        result = Image(data, multiscale=levels is not None, contrast_limits=limits, **style)
        contrast.set_limits(result, limits)
        insert(viewer, result)
        done(result, sum(clipped))

    worker.submit(job, add)
