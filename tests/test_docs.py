"""The examples in the manual and in docstrings run, and its links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import napari_fourier
from napari_fourier.filtering.step import STEPS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    text, known = page.read_text("utf-8"), set(STEPS)
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {"__name__": __name__})
    for name in set(STEPS) - known:
        del STEPS[name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_uses_only_what_is_public(page):
    assert re.findall(r"(?:from|import) napari_fourier\.\S+", page.read_text("utf-8")) == []


def test_the_api_page_names_every_export():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in napari_fourier.__all__ if f"`{name}" not in text] == []


def test_docstrings():
    found = pkgutil.walk_packages(napari_fourier.__path__, "napari_fourier.")
    names = [module.name for module in found if re.search(r"\.(filtering|files)\.", module.name)]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 20
