"""Automatic settings do no harm when the blur or the noise is not what they assume."""

import io

import numpy as np
import pytest
from photographs import (
    BLURS,
    METHODS,
    PHOTO,
    bead_stack,
    cone,
    error_left,
    photo,
    photographed,
    reported,
)
from PIL import Image
from reference import close, noise, rms
from scipy import ndimage

import napari_fourier as nf

SIZES = {"gaussian": (1.2, 3), "defocus": (2.5, 6), "motion": (6, 18)}
may_hold_back = pytest.mark.filterwarnings("ignore:The image does not .*fit this blur")


def as_jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(image.clip(0, 255).round().astype(np.uint8)).save(file, "JPEG", quality=quality)
    return np.array(Image.open(file))


def spoilt(rng):
    """A photograph in coloured noise, quantised or compressed; its scene; and a wrong blur."""
    scene = photo(rng.choice(["camera", "coins", "astronaut", "chelsea", "coffee", "grass"]))
    top, left = rng.integers(0, np.subtract(scene.shape, 240))
    model = str(rng.choice(list(SIZES)))
    blur = {"model": model, "size": rng.uniform(*SIZES[model]), "angle": rng.uniform(0, 180)}
    blur["angle"] *= model == "motion"
    image, sharp = photographed(blur, 0, scene[top : top + 240, left : left + 240])
    grain = ndimage.gaussian_filter(rng.normal(size=image.shape), rng.uniform(0, 1.5))
    image += rng.uniform(0.5, 5) * grain / grain.std()
    level = rng.choice([1, 4, 12])
    image = (
        as_jpeg(image, int(rng.integers(50, 95))) if level == 1 else level * np.rint(image / level)
    )
    return image, sharp, blur | {"size": blur["size"] * 2 ** rng.uniform(-1, 1.5)}


@may_hold_back
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_no_wrong_size_or_odd_noise_makes_a_picture_clearly_worse(seed):
    image, sharp, blur = spoilt(np.random.default_rng(seed))
    for method in METHODS:
        assert error_left(image, sharp, nf.Deblur(**blur, method=method)) < 1.1, method


@may_hold_back
@pytest.mark.parametrize("method", ["wiener", "total-variation"])
def test_dragging_the_size_past_the_right_one_fades_to_the_image(method):
    image, sharp = photographed(BLURS[0], 1)
    sizes = [1, 1.5, 2, 2.3, 2.6, 3, 4, 8, 30, 1e6]
    left = [error_left(image, sharp, nf.Deblur(size=size, method=method)) for size in sizes]
    assert sizes[np.argmin(left)] == 2
    assert max(left) < 1.03
    assert left[4] < 0.95


@pytest.mark.parametrize(
    ("name", "sigma"), [("camera", 0.8), ("grass", 0.8), ("page", 1), ("hubble_deep_field", 1.5)]
)
def test_fine_detail_is_not_taken_for_noise_when_the_blur_is_right(name, sigma):
    image, sharp = photographed({"size": sigma}, 0.3, photo(name)[:340, :340])
    best = min(error_left(image, sharp, nf.Deblur(size=sigma, strength=10.0**-n)) for n in range(6))
    assert error_left(image, sharp, nf.Deblur(size=sigma)) < 1.2 * best


@may_hold_back
@pytest.mark.parametrize("name", ["page", "gravel", "text"])
def test_a_sharp_texture_is_not_made_worse_by_a_blur_that_it_lacks(name):
    sharp = photo(name)[:220, :220]
    image = sharp + np.random.default_rng(0).normal(0, 3, sharp.shape)
    assert error_left(image, sharp, nf.Deblur(size=1.5)) < 1.05


def test_it_tells_when_it_holds_back():
    plane = nf.Plane.of(photographed(BLURS[0], 1)[0])
    told = [nf.Deblur(size=size).holds_back(plane) for size in (1, 2, 2.2, 5, 30)]
    assert told == [False, False, False, True, True]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grain", [1, 25])
def test_where_it_holds_back_it_warns_and_changes_nothing(method, grain):
    image = PHOTO + np.random.default_rng(0).normal(0, grain, PHOTO.shape)
    with pytest.warns(nf.SettingsWarning, match="holds back and changes nothing"):
        result = nf.apply(image, nf.Deblur(size=12, method=method))
    np.testing.assert_array_equal(result, image)


def test_it_says_when_it_undoes_only_a_part():
    image, _ = photographed(BLURS[0], 1)
    with pytest.warns(nf.SettingsWarning, match="only a part"):
        nf.apply(image, nf.Deblur(size=2.6))
    assert "Blur" not in reported(image, nf.Deblur(size=2))[1]


@pytest.mark.parametrize("method", ["wiener", "total-variation", "richardson-lucy"])
def test_a_psf_is_used_even_where_it_is_doubted(method):
    image, _ = photographed(BLURS[0], 1)
    y, x = np.ogrid[-20:21, -20:21]
    step = nf.Deblur("psf", psf=np.exp(-(x**2 + y**2) / (2 * 4**2)), method=method)
    with pytest.warns(nf.SettingsWarning, match="sharper than this PSF allows"):
        assert rms(nf.apply(image, step) - image) > 0.1 * image.std()


def test_slices_too_far_apart_for_the_blur_are_warned_of():
    slices = np.array([photographed(BLURS[0], 1)[0][n : n + 64, :64] for n in range(0, 120, 20)])
    with pytest.warns(nf.SettingsWarning, match="slices differ more"):
        np.testing.assert_array_equal(nf.apply(slices, nf.Deblur(), axes=(0, 1, 2)), slices)
    with pytest.warns(nf.SettingsWarning, match="sharper than this PSF"):
        nf.apply(slices, nf.Deblur("psf", psf=cone()), axes=(0, 1, 2))


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (nf.Deblur(size=2, psf=np.ones((3, 3))), "psf has no effect.* model='psf'"),
        (nf.Deblur(size=2, iterations=30), "iterations has no effect.* method='richardson-lucy'"),
        (nf.Deblur(size=2, angle=30), "angle has no effect.* model='motion'"),
        (nf.Deblur(size=2, na=1.2), "na has no effect.* model='widefield'"),
        (nf.Deblur(size=2, axial_size=3), "axial_size has no effect plane by plane"),
        (nf.Blur(size=2, psf=np.ones((3, 3))), "psf has no effect"),
    ],
)
def test_a_setting_that_has_no_effect_is_warned_of(step, words):
    image, _ = photographed(BLURS[0], 1)
    with pytest.warns(nf.SettingsWarning, match=words):
        result = nf.apply(image, step)
    close(result, nf.apply(image, type(step)(size=2)))


def test_a_jpeg_is_still_improved():
    image, sharp = photographed({"size": 1.5}, 3)
    assert error_left(as_jpeg(image, 75), sharp, nf.Deblur(size=1.5)) < 0.85


@may_hold_back
def test_a_wrong_angle_does_no_harm():
    image, sharp = photographed(BLURS[2], 1)
    assert error_left(image, sharp, nf.Deblur("motion", 13, 80)) < 1.05


@pytest.mark.slow
@pytest.mark.parametrize("method", ["wiener", "least-squares", "total-variation"])
def test_a_psf_may_be_deeper_than_the_stack(method):
    step = nf.Deblur("psf", psf=cone(), method=method)
    assert error_left(*bead_stack(8), step, axes=(0, 1, 2)) < 0.95


@pytest.mark.parametrize("method", METHODS)
def test_the_units_of_brightness_and_length_do_not_matter(method):
    image = photographed(BLURS[1], 2, PHOTO[:140, :150])[0].astype(np.float32)
    plain = nf.apply(image, nf.Deblur("defocus", 4, method=method))
    for factor in (2.0**-70, 2.0**70):
        step = nf.Deblur("defocus", 1, method=method)
        close(nf.apply(image * factor, step, spacing=0.25) / factor, plain, share=2e-3)


@may_hold_back
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (2, 3), (40, 1), (9, 9), (50,), (2, 5, 30)])
def test_tiny_and_flat_images_keep_their_level(shape, method):
    step, axes = nf.Deblur(method=method), range(len(shape))
    for level in (0, 7):
        close(nf.apply(np.full(shape, level), step, axes=axes), level, 10)
    grain = nf.apply(1000.0 + noise(shape) % 10, step, axes=axes)
    assert np.abs(grain - 1005).max() < 30


def test_margins_that_would_not_fit_are_refused(monkeypatch):
    monkeypatch.setenv("NAPARI_FOURIER_MEMORY_GB", "0.003")
    with pytest.raises(ValueError, match=r"Deblurring 8 × 56 × 56 pixels needs about .* Crop"):
        nf.apply(np.ones((8, 56, 56), np.uint8), nf.Deblur("psf", psf=cone()), axes=(0, 1, 2))
