"""Keeps the import paths of released versions working, and with them their pickles.

Nothing in the project imports by these paths. When a released module moves, or loses a name to
another, add a row.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

#: Each old module, and the modules in which its names now live.
MOVED = {
    "files.arrays": ["files.old_names"],
    "files.batch": ["files.batch.many_files"],
    "files.batch.applying": ["files.batch.one_image"],
    "files.batch.converting": ["files.batch.one_file"],
    "files.batch.placing": ["files.batch.recipe_axes"],
    "files.batch.resuming": ["files.batch.one_image"],
    "files.batch.running": ["files.batch.many_files"],
    "files.batch.tally": ["files.batch.report"],
    "files.formats.tiff.imagej_values": ["files.formats.tiff.imagej"],
    "files.formats.zarrs": ["files.formats.zarr_stores"],
    "files.formats.zarrs.reading": ["files.formats.zarr_stores"],
    "files.formats.zarrs.writing": ["files.formats.zarr_stores"],
    "files.image": ["files.old_names"],
    "files.images": ["files.formats.dispatch"],
    "files.paths": [
        "files.suffixes",
        "files.batch.inputs",
        "files.batch.targets",
        "files.old_names",
    ],
    "files.pictures": ["files.old_names"],
    "files.placing": ["files.batch.recipe_axes"],
    "files.recipe": ["files.recipes.recipe"],
    "files.recipe_format": ["files.recipes.stored_form"],
    "files.scheduling": ["files.batch.scheduling"],
    "files.tiff_reader": ["files.old_names"],
    "files.tiff_writer": ["files.old_names"],
    "filtering.blur": ["filtering.deblurring.blur"],
    "filtering.chain": ["filtering.engine.chain"],
    "filtering.deblur": ["filtering.deblurring.deblur", "filtering.deblurring.borders"],
    "filtering.destriping.finding": ["filtering.destriping.sighting"],
    "filtering.engine": ["filtering.engine.whole"],
    "filtering.finishing": ["filtering.filters.levels"],
    "filtering.healing.background": ["filtering.healing.spectra.background"],
    "filtering.healing.band": ["filtering.healing.ripples.band"],
    "filtering.healing.bins": ["filtering.healing.spectra.bins"],
    "filtering.healing.drift": ["filtering.healing.ripples.fitting", "filtering.healing.old_names"],
    "filtering.healing.fitting": [
        "filtering.healing.ripples.fitting",
        "filtering.healing.old_names",
    ],
    "filtering.healing.gaps": ["filtering.healing.ripples.gaps"],
    "filtering.healing.peaks": [
        "filtering.healing.old_names",
        "filtering.healing.finding",
        "filtering.healing.ripples.search",
    ],
    "filtering.healing.pipeline": [
        "filtering.healing.old_names",
        "filtering.healing.ripples.removal",
    ],
    "filtering.healing.progress": ["filtering.healing.pipeline"],
    "filtering.healing.ripples.evidence": [
        "filtering.healing.verdict",
        "filtering.healing.ripples.search",
    ],
    "filtering.healing.ripples.flexible": ["filtering.healing.ripples.fitting"],
    "filtering.healing.ripples.steady": ["filtering.healing.ripples.fitting"],
    "filtering.healing.survey": [
        "filtering.healing.spectra.periodogram",
        "filtering.healing.old_names",
    ],
    "filtering.healing.trial": ["filtering.healing.old_names"],
    "filtering.healing.wave": ["filtering.healing.ripples.model", "filtering.healing.old_names"],
    "filtering.kernel": ["filtering.filters.kernel"],
    "filtering.layout": ["filtering.engine.layout"],
    "filtering.lazy": ["filtering.engine.lazy", "filtering.engine.job"],
    "filtering.lessons": ["filtering.analysis.lessons"],
    "filtering.margins": ["filtering.transforms.margins"],
    "filtering.measure": ["filtering.analysis.measure"],
    "filtering.memory": ["filtering.engine.memory"],
    "filtering.noise_model": ["filtering.deblurring.noise_model", "filtering.deblurring.sampling"],
    "filtering.notch": ["filtering.filters.notch"],
    "filtering.notch_boxes": ["filtering.filters.notch_boxes"],
    "filtering.notch_gain": ["filtering.filters.notch_gain"],
    "filtering.painted": ["filtering.filters.painted"],
    "filtering.power": ["filtering.analysis.power"],
    "filtering.profiles": ["filtering.filters.profiles"],
    "filtering.radial": ["filtering.filters.radial"],
    "filtering.response": ["filtering.analysis.response"],
    "filtering.routes": ["filtering.transforms.routes"],
    "filtering.sharpen": ["filtering.filters.sharpen"],
    "filtering.spectrum": ["filtering.analysis.spectrum"],
    "filtering.stripes": ["filtering.filters.stripes"],
    "filtering.sweep": ["filtering.transforms.sweep"],
    "filtering.tiles": ["filtering.engine.tiles"],
    "filtering.transforms": ["filtering.transforms.choosing"],
    "filtering.typed": ["widgets.controls.parsing"],
    "viewer.choosing": ["viewer.working_image"],
    "viewer.overlays.region": ["viewer.overlays.rectangle"],
    "widgets.filters": ["widgets.panels.filters", "widgets.panels.deblur"],
    "widgets.forms.psf_field": ["widgets.forms.weights_field"],
    "widgets.paint": ["widgets.panels.paint"],
    "widgets.recipes": ["widgets.panels.recipes"],
    "widgets.sections.reopen_offer": ["widgets.sections.offers"],
    "widgets.sections.steps": ["widgets.sections.step_list"],
    "widgets.spectrum": ["widgets.panels.spectrum"],
}

_PREFIX = f"{__package__}."
#: Their packages forward too, since `nf.filtering.radial` needed no import of its own.
_FORWARDING = {_PREFIX + path for old in MOVED for path in (old, old.rpartition(".")[0])}


def switch_on() -> None:
    """Nothing is imported until an old path is asked for."""
    sys.meta_path.insert(0, _Finder())
    for name in _FORWARDING & sys.modules.keys():
        _forward(sys.modules[name])


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _FORWARDING:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # at most a folder that an upgrade left behind
            spec = ModuleSpec(name, None, is_package=True)
        spec.loader = _Loader(spec.loader)
        return spec


class _Loader(Loader):
    """Loads the module that has an old path today, if one has, and makes it forward."""

    def __init__(self, own: Loader | None) -> None:
        self._own = own

    def exec_module(self, module: ModuleType) -> None:
        if self._own is not None and module.__spec__ is not None:
            module.__loader__ = module.__spec__.loader = self._own
            self._own.exec_module(module)
        else:
            homes = _homes(module.__name__.removeprefix(_PREFIX))
            public = {name for home in homes for name in vars(home) if not name.startswith("_")}
            vars(module)["__all__"] = sorted(public)
        _forward(module)


def _forward(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_find, module.__name__.removeprefix(_PREFIX))


def _find(old: str, name: str) -> Any:
    if f"{old}.{name}" in MOVED:
        return import_module(f"{_PREFIX}{old}.{name}")
    if not name.startswith("__"):
        for home in _homes(old):
            if name in vars(home):
                return vars(home)[name]
    raise AttributeError(f"module {_PREFIX + old!r} has no attribute {name!r}")


def _homes(old: str) -> list[ModuleType]:
    return [import_module(_PREFIX + new) for new in MOVED.get(old, [])]
