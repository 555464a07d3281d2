"""Pictures that themselves run along the stripes."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.destriping import find_stripes

SIDE = 192
Y, X = np.mgrid[:SIDE, :SIDE]


def particles(rng):
    places = 1.0 * (rng.random(Y.shape) < 4e-4)
    return 900 * ndimage.gaussian_filter(places, 5) + rng.normal(0, 0.15, Y.shape)


def slope(rng):
    return particles(rng) + rng.uniform(-2, 2) * Y + rng.uniform(-1, 1) * X


def bow(rng):
    top, left = rng.uniform(0, SIDE, 2)
    return particles(rng) + rng.uniform(1e-4, 3e-3) * ((Y - top) ** 2 + (X - left) ** 2)


def band(rng):
    middle, width = rng.uniform(50, 140), rng.uniform(10, 30)
    return particles(rng) + rng.uniform(5, 30) * np.exp(-(((Y - middle) / width) ** 2) / 2)


def terraces(rng):
    return particles(rng) + 4 * ((Y + rng.uniform(0.05, 0.3) * X) // rng.uniform(50, 80))


def square_lattice(rng):
    waves = np.cos(2 * np.pi * np.array([Y, X]) / rng.uniform(5, 16) + rng.uniform(0, 6))
    return 5 * np.exp(waves.sum(axis=0) - 2) + rng.normal(0, 0.15, Y.shape)


def hexagonal_lattice(rng):
    turns = rng.uniform(0.4, 1.2) * np.exp(1j * np.pi / 3 * np.arange(3))
    return sum(np.cos(t.real * Y + t.imag * X) for t in turns) + rng.normal(0, 0.15, Y.shape)


def colour_mosaic(rng):
    top, left = rng.integers(0, 512 - SIDE, 2)
    colours = data.immunohistochemistry()[top:, left:] * rng.uniform(0.4, 1, 3)
    return colours[Y, X, Y % 2 + X % 2] / 10 + rng.normal(0, 0.15, Y.shape)


PICTURES = slope, bow, band, terraces, square_lattice, hexagonal_lattice, colour_mosaic


def offsets(rng):
    return rng.normal(size=(SIDE, 1)) + 0 * X


def streaks(rng):
    field = ndimage.gaussian_filter(rng.normal(size=Y.shape), (0.7, 40))
    return field / field.std()


def left(picture, stripes):
    return np.std(nf.apply(picture + stripes, nf.Destripe()) - picture) / stripes.std()


@pytest.mark.parametrize("kind", [offsets, streaks])
@pytest.mark.parametrize("make", PICTURES)
def test_the_result_is_no_further_from_the_truth_than_the_input(make, kind):
    rng = np.random.default_rng(0)
    for low, high, most in ((0.01, 0.1, 1.001), (0.1, 1, 1.001), (1, 10, 0.75)):
        picture, stripes = make(rng), np.exp(rng.uniform(*np.log([low, high]))) * kind(rng)
        upright = rng.random() < 0.5
        assert (left(picture.T, stripes.T) if upright else left(picture, stripes)) <= most


@pytest.mark.parametrize("make", PICTURES)
def test_with_no_stripes_they_come_back_exactly(make):
    picture = make(np.random.default_rng(1))
    np.testing.assert_array_equal(nf.apply(picture, nf.Destripe()), picture)


def test_stripes_go_from_a_slope_nearly_as_well_as_from_level_ground():
    rng = np.random.default_rng(0)
    picture, stripes = particles(rng), 0.5 * offsets(rng)
    assert left(picture + 0.3 * Y, stripes) < 0.2


def test_a_lattice_that_was_kept_is_told_of_and_banding_alone_still_goes():
    rng, findings = np.random.default_rng(0), []
    nf.apply(square_lattice(rng) + offsets(rng) / 3, nf.Destripe(), report=findings.append)
    assert [(x.kind, x.outcome) for x in findings] == [
        ("Stripes", "removed"),
        ("Lattice rows", "left"),
    ]
    assert left(particles(rng), np.cos(2 * np.pi * Y / 22.3) + offsets(rng) / 5) < 0.3


def test_banding_goes_from_a_picture_of_slanted_lines():
    rng = np.random.default_rng(0)
    profile = ndimage.gaussian_filter1d(rng.normal(0, 60, 3 * SIDE), 2)
    rings = 100 + np.interp(X + Y / 2, np.arange(3 * SIDE), profile) + rng.normal(0, 2, Y.shape)
    assert left(rings, 20 * np.cos(2 * np.pi * Y / 21) + 5 * offsets(rng)) < 0.5


def test_slanted_banding_is_no_lattice():
    rng = np.random.default_rng(0)
    picture, banding = particles(rng), np.cos(0.3 * Y + 0.4 * X)
    result = nf.apply(picture + banding, nf.Destripe(np.degrees(np.arctan2(0.4, 0.3))))
    assert np.std(result - picture) < 0.25 * banding.std()


@pytest.mark.parametrize(
    ("softness", "reach", "sure"), [(2.5, 200, False), (2.5, 384, True), (0, 200, True)]
)
def test_soft_lines_in_only_a_part_may_be_the_scene_s_but_still_go(softness, reach, sure):
    rng, findings = np.random.default_rng(0), []
    picture = rng.normal(100, 4, (384, 384))
    lines = ndimage.gaussian_filter(rng.normal(size=384), softness) * (np.arange(384) < reach)
    lines *= 3 / lines.std()
    assert [found.sure for found in find_stripes(nf.Plane.of(picture + lines))] == [sure]
    result = nf.apply(picture + lines, nf.Destripe(), report=findings.append)
    assert [(x.outcome, x.sure, bool(x.note)) for x in findings] == [("removed", sure, not sure)]
    assert np.std(result - picture) < 0.8 * lines.std()
