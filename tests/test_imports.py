"""Who may import whom."""

import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

import napari_fourier as nf

PACKAGE = Path(nf.__file__).parent
GUI = {"napari", "qtpy", "magicgui"}
FORBIDDEN = {
    "filtering": {"files", "viewer", "widgets", "cli", "tifffile", "zarr", *GUI},
    "files": {"viewer", "widgets", "cli", *GUI},
    "viewer": {"widgets", "cli", "magicgui", "QtWidgets"},
    "cli.py": {"viewer", "widgets", *GUI},
}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


@cache
def statements(path):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(path):
    """Every module that a file imports, late and typing-only imports included."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in statements(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        else:
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield inner if (inner := f"{source}.{alias.name}") in MODULES else source


def packages_of(module):
    return {module[: dot.start()] for dot in re.finditer(r"\.", module)}


def test_imports_point_one_way_and_touch_nothing_private():
    for path in MODULES.values():
        forbidden = FORBIDDEN.get(path.relative_to(PACKAGE).parts[0], set())
        for module in imports(path):
            assert not forbidden & set(module.split(".")), (path.name, module)
            assert "._" not in module, (path.name, module)


def test_there_is_no_import_circle():
    needs = {}
    for name, path in MODULES.items():
        named = set(imports(path)) & set(MODULES)
        # Reaching into another package runs its __init__ too.
        entered = {package for module in named for package in packages_of(module)}
        needs[name] = named | (entered - packages_of(name) - {name})
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_the_project_imports_by_no_old_path():
    for path in MODULES.values():
        own = {module for module in imports(path) if module.startswith("napari_fourier.")}
        assert own <= set(MODULES), path.name


def test_every_import_is_declared():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    needs = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", need)[0] for need in needs}
    used = {module.split(".")[0] for path in MODULES.values() for module in imports(path)}
    owners = packages_distributions()
    for module in used - set(sys.stdlib_module_names) - {"napari_fourier"}:
        assert declared & {owner.lower() for owner in owners[module]}, module


def test_importing_loads_neither_napari_nor_qt():
    code = "import sys, napari_fourier; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {*GUI, "PyQt6", "PySide6", "dask"} & set(loaded)
