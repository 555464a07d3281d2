"""Programs written for release 0.1.0 still find what they import."""

import importlib
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import close, noise
from scipy import ndimage

import napari_fourier as nf
from napari_fourier.filtering.engine.memory import SETTING

LISTING = Path(__file__).with_name("released_names.txt").read_text("utf-8")
RELEASED = dict(re.findall(r"^(\S+): (.*(?:\n .*)*)", LISTING, re.MULTILINE))


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_still_has_its_names(path):
    module = importlib.import_module(f"napari_fourier.{path}")
    assert [name for name in RELEASED[path].split() if not hasattr(module, name)] == []
    assert not hasattr(module, "never_released")


def test_every_way_to_import_gives_todays_object_and_loads_no_window():
    paths = [f"napari_fourier.{path}" for path in RELEASED if not path.startswith("widgets")]
    code = f"""
import sys
import napari_fourier as nf
assert nf.filtering.radial.LowPass is nf.LowPass
from napari_fourier.filtering import sharpen
assert sharpen.Unsharp is nf.Unsharp
from napari_fourier.filtering.kernel import *
assert Kernel is nf.Kernel
from napari_fourier.filtering.transforms import multiply
assert callable(multiply)
import {", ".join(paths)}
assert not {{"napari", "qtpy"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_every_old_path_leads_to_modules_that_exist():
    for old, homes in nf.old_paths.MOVED.items():
        module = importlib.import_module(f"napari_fourier.{old}")
        for home in homes:
            names = vars(importlib.import_module(f"napari_fourier.{home}"))
            assert all(hasattr(module, name) for name in names if not name.startswith("_"))


def test_a_released_pickle_opens():
    stored = (
        b"cnapari_fourier.files.recipe\nRecipe\n((ccopy_reg\n_reconstructor\n"
        b"(cnapari_fourier.filtering.chain\nStage\nc__builtin__\nobject\nNtR"
        b"(dVstep\ncnapari_fourier.filtering.radial\nLowPass\n(F0.1\nVideal\nF2.0\ntRs"
        b"Vboundary\nVzero\nsVunits\nNsVaxes\nNsVdtype\nNsbttR."
    )
    assert pickle.loads(stored) == nf.Recipe([nf.Stage(nf.LowPass(0.1, "ideal"), "zero")])


@pytest.mark.parametrize("gigabytes", ["1", "0.005"], ids=["whole", "tiles"])
def test_a_filter_written_for_the_release_keeps_its_hints(gigabytes, monkeypatch):
    from napari_fourier.filtering.step import Filter

    lowest = []

    class Box(Filter, stored=False):
        @property
        def even(self):
            return True

        @property
        def support(self):
            return (1, 1)

        def gain(self, grid):
            lowest.append(grid.cycles[0].min())
            u, v = np.ix_(*grid.cycles)
            return (1 + 2 * np.cos(2 * np.pi * u)) * (1 + 2 * np.cos(2 * np.pi * v)) / 9

    monkeypatch.setenv(SETTING, gigabytes)
    image = noise((600, 701)).astype(np.float32)
    close(nf.apply(image, Box()), ndimage.uniform_filter(image, 3))
    assert min(lowest) == 0  # as only the DCT asks
