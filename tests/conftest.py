import gc
import os
import sys
import tempfile
import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from reference import wave
from skimage import data

# Before napari is imported, so that tests neither read nor write the user's settings.
SETTINGS = tempfile.TemporaryDirectory()
os.environ["NAPARI_CONFIG"] = str(Path(SETTINGS.name) / "napari.yaml")


def pytest_addoption(parser):
    text = "leave out window and slow tests, and all but the first and last case of the others"
    parser.addoption("--quick", action="store_true", help=text)


@pytest.hookimpl(tryfirst=True)  # before -m looks at the marks
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "screen" in item.fixturenames:
            item.add_marker("window")
    if config.getoption("quick"):
        cases = defaultdict(list)
        for item in items:
            if not (item.get_closest_marker("window") or item.get_closest_marker("slow")):
                cases[item.path, item.originalname].append(item)
        kept = {item for each in cases.values() for item in (each[0], each[-1])}
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = [item for item in items if item in kept]


def pytest_unconfigure():
    SETTINGS.cleanup()


@pytest.fixture
def screen():
    """Without a screen, a test of the window fails rather than skips."""
    shown = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if os.environ.get("QT_QPA_PLATFORM") == "offscreen" or (sys.platform == "linux" and not shown):
        pytest.fail("This test needs a display with OpenGL. Run: python scripts/test.py")


@pytest.fixture
def viewer(screen, qtbot):
    """A real window. pytest-qt fails the test on any exception in the event loop."""
    import napari
    from driving import settle

    from napari_fourier.viewer.workspace import Workspace

    gc.collect()
    gc.freeze()  # napari collects garbage whenever a layer goes, which was most of the run
    viewer = napari.Viewer(title="under test")
    viewer.window.resize(1366, 768)
    yield viewer
    viewer.close()
    settle()
    assert not Workspace.open, "a closed viewer's images are still being watched"
    assert "napari-fourier" not in [thread.name for thread in threading.enumerate()]


@pytest.fixture
def photo():
    return data.camera()[100:228, 180:340].astype(np.float32)


@pytest.fixture
def rippled(viewer, photo):
    """A photograph with a wave of amplitude 30 on bin (+24, +30) of its 128 × 160 spectrum."""
    pixels = (photo + 30 * wave(photo.shape, 24 / 128, 30 / 160)).astype(np.float32)
    return viewer.add_image(pixels, name="photo")


@pytest.fixture
def painter(viewer, rippled):
    from driving import open_panel

    return open_panel(viewer, "Paint notches")


@pytest.fixture
def mouse(viewer):
    from driving import Mouse

    return Mouse(viewer)
