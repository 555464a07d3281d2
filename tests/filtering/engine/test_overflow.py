"""Finite pixels never turn into NaN or infinity without a word."""

import re
import warnings

import dask.array as da
import numpy as np
import pytest
from reference import close, defined, lowpass, name, noise, steps

import napari_fourier as nf

SHAPE = (64, 80)


def with_one(value, dtype=np.float32):
    image = noise(SHAPE).astype(dtype)
    image[20, 30] = value
    return image


@pytest.mark.parametrize("step", [s for s in steps(SHAPE) if not s.pointwise], ids=name)
@pytest.mark.parametrize(("value", "dtype"), [(-3.4e38, "f4"), (1e30, "f4"), (-1.79e308, "f8")])
def test_a_marker_for_missing_data_is_named(step, value, dtype):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            assert np.isfinite(nf.apply(with_one(value, dtype), step)).all()
            said = " ".join(str(warning.message) for warning in heard)
        except ValueError as error:
            said = str(error)
    assert re.search(re.escape(f"{value:g}") + ".*mask", said)


@pytest.mark.parametrize(
    "call",
    [
        lambda image: nf.spectrum(image, "power"),
        lambda image: nf.enclosed_power(image, 0.1),
        lambda image: nf.apply(da.from_array(image), nf.LowPass(0.1)).compute(),
    ],
)
def test_every_way_in_names_it(call):
    with pytest.raises(ValueError, match=r"-3.4e\+38, which is too large"):
        call(with_one(-3.4e38))


def test_large_values_that_fit_are_just_filtered():
    result = nf.apply(noise(SHAPE) * np.float32(1e25), nf.LowPass(0.1))
    close(result / 1e25, defined(noise(SHAPE), lowpass(0.1)))
    assert nf.apply(with_one(-3.4e38), nf.Absolute())[20, 30] == np.float32(3.4e38)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_gain_that_overflows_is_named(either_way):
    with pytest.warns(RuntimeWarning, match="Spatial kernel turned finite pixels into NaN"):
        nf.apply(noise(SHAPE), nf.Kernel([1e36, 1]))
