"""The blurs, and the methods that undo them with one multiplication."""

import numpy as np
import pytest
from photographs import BLURS, PHOTO, photographed
from reference import close, defined, noise, rms
from scipy import linalg, ndimage

import napari_fourier as nf
from napari_fourier.filtering.deblurring.borders import _solve_toeplitz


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

    own = {"wiener": {"strength": 0.02, "keep_mean": False}, "inverse": {"cutoff": 0.27}}
    step = nf.Deblur(size=1, method=method, **own.get(method, {"strength": 0.02}))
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


def test_borders_do_not_ring_under_a_size_that_auto_would_refuse():
    step, inner = nf.Deblur(size=2, strength=0.01), np.s_[40:-40, 40:-40]
    whole = nf.apply(PHOTO, step)[inner]
    assert rms(nf.apply(PHOTO[inner], step) - whole) < 0.6 * rms(whole - PHOTO[inner])


@pytest.mark.slow
def test_a_volume_is_deblurred_with_its_own_spacing():
    sharp = ndimage.gaussian_filter(noise((20, 40, 40)).astype(float), (0.7, 1.4, 1.4))
    blurred = ndimage.gaussian_filter(sharp, (1, 2, 2))
    result = nf.apply(blurred, nf.Deblur(size=1), axes=(0, 1, 2), spacing=(1, 0.5, 0.5))
    assert rms(result - sharp) < 0.5 * rms(blurred - sharp)


def test_auto_is_the_textbook_filter_when_the_blur_is_right():
    image, _ = photographed(BLURS[0], 2)
    settled = nf.Deblur(size=2).as_filter(nf.Plane.of(image))
    assert settled.rest == 0
    close(
        nf.apply(image, nf.Deblur(size=2)),
        nf.apply(image, nf.Deblur(size=2, strength=settled.strength)),
    )


def test_a_size_stays_in_pixels_when_the_limit_is_in_bins():
    image = photographed(BLURS[0], 1)[0][:200, :200]
    in_bins = nf.apply(image, nf.Deblur(size=2, method="inverse", cutoff=49), spacing="bins")
    close(in_bins, nf.apply(image, nf.Deblur(size=2, method="inverse", cutoff=49 / 400)))


def test_wiener_lowers_the_mean_unless_it_is_kept():
    flat = np.full((40, 50), 90.0)
    close(nf.apply(flat, nf.Deblur(strength=0.5, keep_mean=False)), 60, 1)
    close(nf.apply(flat, nf.Deblur(strength=0.5)), 90, 1)


def test_the_margins_systems_are_solved_as_scipy_solves_them():
    rng = np.random.default_rng(0)
    columns = np.fft.ifft(rng.uniform(0.01, 5, (40, 3)), axis=0)[:12]
    rights = rng.normal(size=(12, 3)) + 1j * rng.normal(size=(12, 3))
    expected = [linalg.solve_toeplitz(*pair) for pair in zip(columns.T, rights.T, strict=True)]
    np.testing.assert_allclose(_solve_toeplitz(columns, rights).T, expected)
