"""Deblurring and destriping, against images whose clean version is known."""

import numpy as np
import pytest
from reference import close, defined, noise, rms, wave
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.filters.stripes import stripe_angle
from napari_fourier.filtering.grid import Frame
from napari_fourier.filtering.plane import Plane

PHOTO = data.camera()[60:300, 140:400].astype(np.float32)
BLURS = [
    {"model": "gaussian", "size": 2},
    {"model": "defocus", "size": 4},
    {"model": "motion", "size": 13, "angle": 35},
    {"model": "turbulence", "k": 0.0025},
    {"model": "psf", "psf": np.tri(6, 7)},
]


def photographed(blur, sigma):
    """A crop of a blurred scene, so that light from outside has crossed its borders."""
    blurred = nf.apply(PHOTO, nf.Blur(**blur))[20:-20, 20:-20]
    return blurred + np.random.default_rng(0).normal(0, sigma, blurred.shape), PHOTO[20:-20, 20:-20]


def test_blurs_equal_their_spatial_forms():
    close(nf.apply(PHOTO, nf.Blur(size=2)), ndimage.gaussian_filter(PHOTO, 2, truncate=8))
    psf = np.tri(6, 7)
    close(nf.apply(PHOTO, nf.Blur("psf", psf=psf)), ndimage.convolve(PHOTO, psf / psf.sum()))
    disc = np.hypot(*np.ogrid[-12:13, -12:13]) <= 10
    assert (
        rms(nf.apply(PHOTO, nf.Blur("defocus", 10)) - ndimage.convolve(PHOTO, disc / disc.sum()))
        < 0.3
    )


@pytest.mark.parametrize("method", ["wiener", "least-squares", "inverse"])
def test_inverses_equal_their_formulas(method):
    def gain(u, v):
        blur = np.exp(-2 * np.pi**2 * (u**2 + v**2))
        laplacian = 2 * np.cos(2 * np.pi * u) + 2 * np.cos(2 * np.pi * v) - 4
        if method == "inverse":
            return (np.hypot(u, v) <= 0.27) / blur
        return blur / (blur**2 + 0.02 * (1 if method == "wiener" else laplacian**2))

    step = nf.Deblur(size=1, method=method, strength=0.02, cutoff=0.27, keep_mean=False)
    image = noise((30, 41))
    close(nf.apply(image, step, boundary="periodic"), defined(image, gain, "periodic"))


@pytest.mark.parametrize("sigma", [0.5, 8])
@pytest.mark.parametrize("method", ["wiener", "least-squares", "inverse"])
@pytest.mark.parametrize("blur", BLURS, ids=lambda blur: blur["model"])
def test_the_default_strength_comes_closer_to_the_original(blur, method, sigma):
    image, sharp = photographed(blur, sigma)
    assert rms(nf.apply(image, nf.Deblur(**blur, method=method)) - sharp) < rms(image - sharp)


def test_the_default_strength_is_near_the_best():
    image, sharp = photographed(BLURS[0], 3)
    errors = [
        rms(nf.apply(image, nf.Deblur(size=2, strength=k)) - sharp)
        for k in (None, *np.logspace(-4, 0, 9))
    ]
    assert errors[0] < 1.05 * min(errors[1:])


def test_borders_do_not_ring():
    image, sharp = photographed(BLURS[2], 0.5)
    error = nf.apply(image, nf.Deblur(**BLURS[2])) - sharp
    rim = np.ones(error.shape, bool)
    rim[20:-20, 20:-20] = False
    assert rms(error[rim]) < 1.3 * rms(error[~rim])
    assert rms(error) < 0.7 * rms(nf.apply(image, nf.Deblur(**BLURS[2]), boundary="edge") - sharp)


def test_a_volume_is_deblurred_with_its_own_spacing():
    sharp = ndimage.gaussian_filter(noise((20, 40, 40)).astype(float), (0.7, 1.4, 1.4))
    blurred = ndimage.gaussian_filter(sharp, (1, 2, 2))
    result = nf.apply(blurred, nf.Deblur(size=1), axes=(0, 1, 2), spacing=(1, 0.5, 0.5))
    assert rms(result - sharp) < 0.5 * rms(blurred - sharp)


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
