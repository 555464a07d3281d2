"""Run a recipe on an image from a file, so that what the file says stays true."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...filtering.analysis.spectrum import Spectrum
from ...filtering.engine import Watcher, doubts, plan, run
from ...filtering.engine.chain import Chain
from ...filtering.plane import Progress
from ...filtering.step import STEPS
from ..image import Fact, ImageFile
from ..provenance import SourceFile
from ..recipes import Recipe
from .recipe_axes import guesses, plan_for
from .report import Tally
from .scheduling import Scheduler
from .stale import without_stale

#: What a spectrum has in common with its image. The rest speaks of real space or of brightness.
_TRUE_OF_A_SPECTRUM = (Fact.ORIENTATION, Fact.EXIF, Fact.OME, Fact.ATTRIBUTES)


@dataclass(frozen=True)
class Settings:
    """Everything that shapes a result."""

    recipe: Recipe
    dtype: str | None = None
    spacing: list[float] | None = None
    compress: bool = False
    format: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        """What a result records beside its recipe and its source. The version is no part of it."""
        options = {name: getattr(self, name) for name in ("format", "dtype", "spacing", "compress")}
        recipe = self.recipe
        return options if recipe_text(recipe) else options | {"steps": repr(recipe.stages)}


class Result(NamedTuple):
    #: It is lazy if its source is.
    image: ImageFile
    tally: Tally
    #: How many of its blocks to compute at once.
    threads: int


class Work:
    """A recipe, checked against one image. Nothing is computed until `run`."""

    def __init__(self, image: ImageFile, settings: Settings) -> None:
        recipe, spacing, picture = settings.recipe, settings.spacing, picture_of(image)
        jobs = plan_for(picture, recipe, spacing)
        # A picture holds no floats, so there the default is the source's type.
        no_floats = settings.format in ("png", "jpeg") and jobs[-1].dtype.kind == "f"
        name = settings.dtype or ("source" if no_floats else jobs[-1].dtype.name)
        dtype = image.data.dtype if name == "source" else np.dtype(name)
        if image.measure is not None and dtype.kind == "f":
            image = image.noting("ImageJ's calibration function was applied first.")
            floats = np.broadcast_to(np.float32(0), picture.data.shape)
            jobs = plan_for(replace(picture, data=floats), recipe, spacing)
        self.jobs = [*jobs[:-1], replace(jobs[-1], dtype=dtype)]
        self.image = image.noting(*guesses(image, recipe, spacing), *doubts(jobs))

    def run(self, scheduler: Scheduler, progress: Progress) -> Result:
        image = replace(self.image, data=scheduler.prepare(self.image.data))
        jobs, tally, threads = self.jobs, scheduler.tally(), scheduler.threads(self.jobs)
        data = image.coding.decoded(picture_of(image).data, jobs[-1].dtype)
        data = run(data, jobs, Watcher(progress, tally.clipped, found=tally.put))
        spectrum = next((job.step for job in jobs if isinstance(job.step, Spectrum)), None)
        if spectrum is not None:
            image = in_frequency(_without_bar(image), spectrum)
        data = image.coding.encoded(data, tally.moved)
        return Result(_rejoined(image.for_type(data.dtype), data, tally), tally, threads)


def recorded(image: ImageFile, recipe: Recipe | None, source: SourceFile | None) -> ImageFile:
    """A result that says how it was made, and no longer what only held of its source."""
    name = None if source is None else source.path.name.encode(errors="replace").decode()
    text = None if recipe is None else recipe_text(recipe)
    return replace(without_stale(image, recipe), recipe=text, source=name)


def recipe_text(recipe: Recipe) -> str | None:
    """The recipe as results carry it, unless it has a step that recipes cannot hold."""
    storable = all(type(stage.step) in STEPS.values() for stage in recipe.stages)
    return recipe.to_json().strip() if storable else None


def _rows(image: ImageFile, rows: slice) -> Any:
    return image.data[(slice(None),) * image.axes.index("Y") + (rows,)]


def _without_bar(image: ImageFile) -> ImageFile:
    if not image.bar_rows:
        return image
    note = f"The data bar, in the last {image.bar_rows} rows, was left out."
    return replace(image, data=_rows(image, slice(-image.bar_rows)), bar_rows=0).noting(note)


def picture_of(image: ImageFile) -> ImageFile:
    """What is filtered: neither the data bar nor alpha."""
    image = _without_bar(image)
    return replace(image, data=image.data[..., :-1]) if image.alpha else image


def _rejoined(image: ImageFile, data: Any, tally: Tally) -> ImageFile:
    """The filtered picture, with the image's alpha and data bar as they were."""

    def copied(part: Any) -> Any:
        jobs = plan(part, Chain(()), axes=image.plane_axes, dtype=data.dtype)
        return run(part, jobs, Watcher(clipped=tally.clipped, whole=False))

    if image.alpha:
        data = np.concatenate([data, copied(_without_bar(image).data[..., -1:])], axis=-1)
    if image.bar_rows:
        bar = copied(_rows(image, slice(-image.bar_rows, None)))
        data = np.concatenate([data, bar], axis=image.axes.index("Y"))
        image = image.noting(f"The data bar, in the last {image.bar_rows} rows, was not filtered.")
    return replace(image, data=data)


def in_frequency(image: ImageFile, spectrum: Spectrum) -> ImageFile:
    """With one bin as its pixel size, and zero frequency at 0."""
    extras = {fact: value for fact, value in image.extras.items() if fact in _TRUE_OF_A_SPECTRUM}
    if lost := [fact for fact in image.extras if fact not in (*extras, Fact.DPI)]:
        image = image.noting(f"A spectrum does not keep {', '.join(lost)}.")
    image = replace(image, extras=extras, nodata=None, measure=None, origin={}, as_read=None)
    if (unit := image.unit) is None:
        return image
    if "Z" in image.sizes:
        image = image.noting(f"A spectrum does not keep the Z step, {image.sizes['Z']:g} {unit}.")
    sizes = {letter: 1 / (image.length(letter) * image.sizes[letter]) for letter in "YX"}
    origin = {a: -(image.length(a) // 2) * sizes[a] for a in sizes if spectrum.centered}
    unit = unit.removeprefix("1/") if unit.startswith("1/") else f"1/{unit}"
    return replace(image, sizes=sizes, origin=origin, unit=unit)
