import numpy as np
import pytest

import napari_fourier as nf
from napari_fourier.filtering.healing import Lattice, fit_lattice

SHAPE = (240, 275)
BASIS = np.array([[0.0713, 0.0209], [-0.0151, 0.0837]])


@pytest.fixture(scope="module")
def crystal(make):
    """Sharp atoms, whose peaks reach several orders."""
    return np.exp(sum(make.wave(SHAPE, vector) for vector in BASIS))


@pytest.fixture(scope="module")
def micrograph(crystal):
    return crystal + np.random.default_rng(0).normal(0, 1, SHAPE)


@pytest.mark.parametrize("signs", [(1, 1), (-1, 1)])
def test_rough_picks_give_the_basis_to_a_fiftieth_of_a_bin(micrograph, signs):
    basis = BASIS * np.array(signs)[:, None]
    lattice = fit_lattice(micrograph, *(basis + np.array([[2, -2], [-3, 1]]) / SHAPE))
    np.testing.assert_allclose(np.multiply(lattice.basis, SHAPE), basis * SHAPE, atol=0.02)


def test_keeping_the_lattice_is_bragg_filtering(crystal, micrograph):
    mask = fit_lattice(micrograph, *BASIS).paint(SHAPE, 3)
    kept = nf.apply(micrograph, nf.Painted(mask, softness=0, keep=True))
    assert (kept - crystal)[20:-20, 20:-20].std() < 0.4


def test_every_point_but_zero_frequency_is_painted():
    expected = np.zeros((32, 48), bool)
    expected[::8, ::6] = True
    expected[16, 24] = False
    np.testing.assert_array_equal(Lattice(((0.25, 0), (0, 0.125))).paint((32, 48), 0), expected)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (2 * BASIS[0], "collinear"),
        (-BASIS[0], "collinear"),
        ((0, 0), r"\(0, 0\) is at zero frequency"),
        ((np.nan, 0.1), "second is"),
    ],
)
def test_picks_that_span_no_lattice_are_refused(micrograph, second, message):
    with pytest.raises(ValueError, match=message):
        fit_lattice(micrograph, BASIS[0], second)


def test_the_order_can_be_limited():
    expected = np.zeros((32, 48), bool)
    expected[8:25:8, 18:31:6] = True
    expected[16, 24] = False
    mask = Lattice(((0.25, 0), (0, 0.125))).paint((32, 48), 0, max_order=1)
    np.testing.assert_array_equal(mask, expected)
