"""Finding a blur from the spectrum."""

import numpy as np
import pytest
from photographs import PHOTO, photo, photographed
from scipy import ndimage

import napari_fourier as nf
from napari_fourier.filtering.deblurring import estimate_blur

SCENE = photo("astronaut")[:340, 100:440]


@pytest.mark.parametrize("sigma", [1.2, 2, 4])
def test_a_gaussian(sigma):
    image = ndimage.gaussian_filter(photo("coins"), sigma).round()
    assert estimate_blur(nf.Plane.of(image), "gaussian") == {"size": pytest.approx(sigma, rel=0.12)}


@pytest.mark.parametrize("radius", [3, 5.5, 11])
def test_a_disc(radius):
    disc = np.hypot(*np.ogrid[-62:63, -62:63]) <= 5 * radius
    disc = disc.reshape(25, 5, 25, 5).sum((1, 3))
    image = ndimage.convolve(SCENE, disc / disc.sum()).round()
    assert estimate_blur(nf.Plane.of(image), "defocus") == {"size": pytest.approx(radius, rel=0.04)}


@pytest.mark.parametrize(("length", "angle"), [(5, 120), (9, 0), (14, 90), (17, 33), (30, 162)])
def test_a_motion(length, angle):
    image, _ = photographed({"model": "motion", "size": length, "angle": angle}, 1, SCENE)
    found = estimate_blur(nf.Plane.of(image), "motion")
    assert found["size"] == pytest.approx(length, rel=0.04)
    assert abs((found["angle"] - angle + 90) % 180 - 90) < 2.5


def test_a_motion_is_measured_in_real_space():
    image = ndimage.convolve(SCENE, np.eye(11)[::-1] / 11).round()  # up and to the right
    plane = nf.Plane.of(image, nf.Frame(image.shape, spacing=(0.3, 0.4)))
    assert estimate_blur(plane, "motion") == pytest.approx({"size": 5.5, "angle": 36.9}, rel=0.04)


def test_a_gaussian_in_a_volume_has_the_units_of_its_spacing():
    rng = np.random.default_rng(0)
    scene = ndimage.gaussian_filter(rng.normal(size=(32, 64, 64)), (3, 6, 6)) > 0
    volume = ndimage.gaussian_filter(200.0 * scene, (1, 2, 2)) + rng.normal(0, 1, scene.shape)
    plane = nf.Plane.of(volume, nf.Frame(volume.shape, spacing=(0.2, 0.1, 0.1)))
    assert estimate_blur(plane, "gaussian")["size"] == pytest.approx(0.2, rel=0.2)


@pytest.mark.parametrize("model", ["gaussian", "defocus", "motion"])
@pytest.mark.parametrize(
    ("image", "words"),
    [
        (photo("coins"), "does not show"),
        (np.random.default_rng(0).normal(size=(128, 128)), "does not show"),
        (np.ones((64, 64)), "blank"),
        (np.full((64, 64), np.nan), "blank"),
        (PHOTO[:20], "too small"),
    ],
    ids=["sharp", "noise", "flat", "holes", "small"],
)
def test_it_says_when_the_image_does_not_tell(image, words, model):
    with pytest.raises(ValueError, match=words):
        estimate_blur(nf.Plane.of(image), model)


@pytest.mark.parametrize("model", ["defocus", "motion"])
def test_a_gaussian_is_not_taken_for_a_blur_with_zeros(model):
    with pytest.raises(ValueError, match="try Gaussian"):
        estimate_blur(nf.Plane.of(photographed({"size": 2}, 1)[0]), model)


def test_a_blur_with_no_size_is_refused():
    with pytest.raises(ValueError, match="model is 'psf'"):
        estimate_blur(nf.Plane.of(PHOTO), "psf")
