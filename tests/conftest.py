import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest

# Before napari is imported, so that tests neither read nor write the user's settings.
SETTINGS = tempfile.TemporaryDirectory()
os.environ["NAPARI_CONFIG"] = str(Path(SETTINGS.name) / "napari.yaml")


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

    from napari_fourier.viewer.source import Source

    viewer = napari.Viewer(title="under test")
    viewer.window.resize(1366, 768)
    yield viewer
    viewer.close()
    settle()
    assert not Source._open, "a closed viewer's images are still being watched"
    assert "napari-fourier" not in [thread.name for thread in threading.enumerate()]
