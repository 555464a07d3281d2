"""Settings that were probably not meant are obeyed, with a warning."""

import numpy as np
import pytest
from reference import close, defined, lowpass, noise

import napari_fourier as nf
from napari_fourier.filtering.engine import plan, run

IMAGE = noise((40, 50))


@pytest.mark.parametrize("shape", [(40, 50, 2), (40, 50, 1), (40, 50, 6), (2, 40, 50, 2)])
def test_channels_taken_as_columns(shape):
    image = noise(shape)
    with pytest.warns(UserWarning, match=r"axes=\(-3, -2\)") as heard:
        result = nf.apply(image, nf.LowPass(0.1))
    assert heard[0].filename == __file__
    np.testing.assert_array_equal(result, nf.apply(image, nf.LowPass(0.1), axes=(-2, -1)))
    with pytest.warns(UserWarning, match="axes="):
        nf.enclosed_power(image, 0.1)
    first = (0,) * (len(shape) - 3) + (..., 0)
    cured = nf.apply(image, nf.LowPass(0.1), axes=(-3, -2))
    close(cured[first], defined(image[first], lowpass(0.1)))


@pytest.mark.parametrize("shape", [(2, 40, 50), (200, 8, 8), (200, 100, 20), (40, 2)])
def test_an_ordinary_stack_is_not_doubted(shape):
    close(nf.apply(np.full(shape, 7), nf.LowPass(0.1)), 7)


@pytest.mark.parametrize(
    ("step", "spacing", "message"),
    [
        (nf.LowPass(30), None, "cutoff of 30 cycles per pixel is far beyond Nyquist.*bins.*1/30"),
        (nf.LowPass(30), 0.1, "30 cycles per unit is far beyond Nyquist, which is 5"),
        (nf.LowPass(300), "bins", "300 bins is far beyond Nyquist, which is 50"),
        (nf.LowPass(0.1), "bins", "under half a bin"),
        (nf.BandPass(0.2, 5), None, "width of 5"),
        (nf.NotchReject([(0, -12)], 0.01), None, "centers of 12"),
        (nf.Homomorphic(80), None, "Homomorphic's cutoff"),
        (nf.LowPass(0.1) * nf.HighPass(3), None, "HighPass's cutoff"),
        (nf.Recipe([nf.Stage(nf.LowPass(3), units="pixels")]), 0.01, "3 cycles per pixel"),
    ],
)
def test_a_frequency_in_the_wrong_units(step, spacing, message):
    with pytest.warns(UserWarning, match=message):
        result = nf.apply(IMAGE, step, spacing=spacing)
    np.testing.assert_array_equal(result, run(IMAGE, plan(IMAGE, step, spacing=spacing)))


@pytest.mark.parametrize(("cutoff", "spacing"), [(1, None), (30, "bins"), (30, (0.01, 1))])
def test_a_frequency_in_range_is_not_doubted(cutoff, spacing):
    result = nf.apply(IMAGE, nf.LowPass(cutoff), spacing=spacing)
    close(result, defined(IMAGE, lowpass(cutoff), spacing=spacing))
