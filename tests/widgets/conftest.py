import numpy as np
import pytest
from driving import Mouse, open_panel
from reference import wave
from skimage import data


@pytest.fixture
def clean():
    return data.camera()[100:228, 180:340].astype(np.float32)


@pytest.fixture
def rippled(viewer, clean):
    """A photograph with a wave of amplitude 30 on bin (+24, +30) of its 128 × 160 spectrum."""
    pixels = (clean + 30 * wave(clean.shape, 24 / 128, 30 / 160)).astype(np.float32)
    return viewer.add_image(pixels, name="photo")


@pytest.fixture
def painter(viewer, rippled):
    return open_panel(viewer, "Paint notches")


@pytest.fixture
def mouse(viewer):
    return Mouse(viewer)
