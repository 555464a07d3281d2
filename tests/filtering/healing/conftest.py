from types import SimpleNamespace

import numpy as np
import pytest
from skimage import data


@pytest.fixture(scope="session")
def clean():
    """A photograph with sky, edges and grass, on a plane with one odd side."""
    picture = data.camera()[100:356, 150:451].astype(float)
    picture.flags.writeable = False
    return picture


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(wave=wave, dabs=dabs)


def wave(shape, frequency, phase=0.7):
    y, x = np.indices(shape)
    return np.cos(2 * np.pi * (frequency[0] * y + frequency[1] * x) + phase)


def dabs(shape, frequencies, radius=5, miss=0):
    """A centred painting of one twin of each frequency, `miss` bins off along both axes."""
    y, x = np.indices(shape)
    mask = np.zeros(shape, bool)
    for frequency in frequencies:
        gaps = (
            (index - n // 2 - round(f * n) - miss + n // 2) % n - n // 2
            for index, n, f in zip((y, x), shape, frequency, strict=True)
        )
        mask |= np.hypot(*gaps) <= radius
    return mask
