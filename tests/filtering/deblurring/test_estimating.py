"""Finding a blur from the spectrum."""

import numpy as np
import pytest
from photographs import BLURS, PHOTO, error_left, photo, photographed
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.deblurring import estimate_blur, find_blur, likeliest_blur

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


@pytest.mark.parametrize(("axial", "lateral"), [(1, 2), (3, 1.5)])
def test_a_gaussian_in_a_volume_has_two_sizes_in_the_units_of_its_spacing(axial, lateral):
    rng = np.random.default_rng(0)
    scene = ndimage.gaussian_filter(rng.normal(size=(32, 64, 64)), (3, 6, 6)) > 0
    volume = ndimage.gaussian_filter(200.0 * scene, (axial, lateral, lateral)) + rng.normal(
        0, 1, scene.shape
    )
    plane = nf.Plane.of(volume, nf.Frame(volume.shape, spacing=(0.2, 0.1, 0.1)))
    right = {"size": 0.1 * lateral, "axial_size": 0.2 * axial}
    assert estimate_blur(plane, "gaussian") == pytest.approx(right, rel=0.2)


def test_it_takes_arrays_and_colour():
    colour = ndimage.gaussian_filter(data.astronaut(), (2, 2, 0))
    for image in (colour, nf.Plane.of(colour), colour[..., 1], colour[..., 1].tolist()):
        assert estimate_blur(image, "gaussian") == {"size": pytest.approx(2, rel=0.12)}


def test_a_real_streak_is_found():
    found = estimate_blur(data.clock(), "motion")
    assert 30 < found["size"] < 42  # as long as the smear at the clock's sides
    assert abs((found["angle"] + 90) % 180 - 90) < 4


@pytest.mark.parametrize(
    "blur", [{"model": "gaussian", "size": 2.5}, {"model": "defocus", "size": 5}, BLURS[2]]
)
@pytest.mark.slow
def test_the_kind_of_blur_is_told_and_a_check_mends_it(blur):
    image, sharp = photographed(blur, 1, SCENE)
    model, values = likeliest_blur(nf.Plane.of(image))
    assert model == blur["model"]
    assert values == pytest.approx({name: blur[name] for name in values}, rel=0.1)
    (finding,) = find_blur(nf.Plane.of(image))
    assert (finding.step.model, finding.sure) == (model, False)
    assert error_left(image, sharp, finding.step) < 0.8


@pytest.mark.parametrize("name", ["camera", "brick", "cell", "chelsea", "gravel", "moon", "text"])
def test_a_check_finds_no_blur_in_an_ordinary_picture(name):
    assert find_blur(nf.Plane.of(photo(name))) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_check_finds_no_blur_in_smooth_bumps_of_one_size(seed):
    """As a scanning probe sees molecules, in the slope of their heights."""
    rng = np.random.default_rng(seed)
    slopes = ndimage.gaussian_filter(rng.normal(size=(256, 256)), 8, order=(0, 1))
    assert find_blur(nf.Plane.of(slopes / slopes.std() + rng.normal(0, 0.4, slopes.shape))) == []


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
