import numpy as np
import pytest
from reference import amplitude, close, dab, defined, noise, wave
from scipy import fft, ndimage

import napari_fourier as nf
from napari_fourier.filtering.filters.painted import resample


def feathered(mask, softness):
    """Uncentred H by a full distance transform of the painting, its twin and their repeats."""
    bins = fft.ifftshift(mask)
    bins = bins | np.roll(bins[::-1, ::-1], 1, (0, 1))
    rows, columns = bins.shape
    distance = ndimage.distance_transform_edt(~np.tile(bins, (3, 3)))[rows:-rows, columns:-columns]
    gain = np.sin(np.pi / 2 * np.minimum(distance / (softness + 1), 1)) ** 2
    gain[0, 0] = 1
    return gain


@pytest.mark.parametrize("softness", [0, 0.5, 2, 7.5])
@pytest.mark.parametrize("shape", [(64, 90), (51, 37)])
def test_soft_edges_equal_a_full_distance_transform(either_way, shape, softness):
    image, mask = noise(shape), noise(shape, 1) < 1
    mask[0, 5] = mask[9, -1] = True
    expected = defined(image, lambda u, v: feathered(mask, softness), "periodic")
    close(nf.apply(image, nf.Painted(mask, softness)), expected)


def test_the_mean_is_kept_unless_the_user_says_otherwise():
    image, everything = noise((20, 21)), np.ones((20, 21))
    close(nf.apply(image, nf.Painted(everything)), image.mean())
    close(nf.apply(image, nf.Painted(everything, keep_mean=False)), 0)


@pytest.mark.parametrize("boundary", ["mirror", "zero", "edge"])
def test_a_painting_holds_its_frequency_on_a_padded_plane(either_way, boundary):
    shape = (96, 96)
    image = 30 * wave(shape, 0.25, 0.125) + 30 * wave(shape, -0.125, 0.375)
    mask = ndimage.binary_dilation(dab(shape, 24, 12), iterations=4)
    result = nf.apply(image, nf.Painted(mask), boundary=boundary)
    assert amplitude(result, 0.25, 0.125) < 2
    assert amplitude(result, -0.125, 0.375) == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("shape", [(16, 24), (128, 96), (64, 64)])
def test_a_recipe_maps_a_painting_by_frequency(shape):
    recipe = nf.Recipe([nf.Painted(dab((64, 64), 16, -8), softness=0)])
    kept = wave(shape, 0.25, 0.125)
    close(nf.apply(kept + wave(shape, 0.25, -0.125), recipe), kept, span=1)


def test_no_dab_is_lost_on_a_smaller_plane():
    assert all(resample(dab((101, 101), row, 7), (10, 13)).any() for row in range(-50, 51))
