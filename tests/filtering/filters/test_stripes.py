"""The stripe filter, against images whose clean version is known."""

import numpy as np
import pytest
from reference import close, rms, wave
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.filters.stripes import stripe_angle
from napari_fourier.filtering.grid import Frame
from napari_fourier.filtering.plane import Plane

PHOTO = data.camera()[60:300, 140:400].astype(np.float32)


def curtains(degrees):
    y, x = np.indices(PHOTO.shape)
    across = x * np.sin(np.radians(degrees)) + y * np.cos(np.radians(degrees))
    phases = np.random.default_rng(0).uniform(0, 7, 30)
    return sum(
        4 * np.cos(2 * np.pi * f * across + p)
        for f, p in zip(np.linspace(0.05, 0.4, 30), phases, strict=True)
    )


@pytest.mark.parametrize("degrees", [0, 90, 23.4, 141])
def test_stripes_are_measured_and_removed(degrees):
    stripes = curtains(degrees)
    found = stripe_angle(Plane.of(PHOTO + stripes))
    assert abs((found - degrees + 90) % 180 - 90) <= 0.3
    step, across = nf.Stripes(found, 0.015, 0.015), curtains(degrees + 90)
    assert rms(nf.apply(stripes, step)) < 0.3 * rms(stripes)
    assert rms(nf.apply(across, step) - across) < 0.1 * rms(across)


def test_the_angle_is_in_real_space_whatever_the_units():
    image = wave((60, 120), 0.1, 0.1)
    assert stripe_angle(Plane(image, Frame(image.shape, spacing=(1.0, 3**0.5)))) == pytest.approx(
        30, abs=0.5
    )
    close(
        nf.apply(image, nf.Stripes(45, 1, 2, profile="ideal"), boundary="periodic", spacing="bins"),
        0,
        1,
    )
    step = nf.Stripes(30, 0.002, 0.01, profile="ideal")
    close(nf.apply(image, step, boundary="periodic", spacing=(1, 3**0.5)), 0, 1)
