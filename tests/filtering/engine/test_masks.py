"""Masked pixels are holes, and the mask comes back."""

import dask.array as da
import numpy as np
import pytest
from reference import close, name, noise, steps

import napari_fourier as nf
from napari_fourier.filtering.engine.memory import SETTING


def masked(shape, dtype=np.float32, marker=-9999):
    data = noise(shape).astype(dtype)
    data[3:6, 4:9], data[-2:] = marker, marker
    return np.ma.masked_equal(data, marker)


def same(result, expected, image):
    np.testing.assert_array_equal(np.ma.getmaskarray(result), image.mask)
    close(result.compressed(), np.asarray(expected)[~image.mask])
    np.testing.assert_array_equal(result.data[image.mask], image.data[image.mask])


@pytest.mark.parametrize("step", steps((24, 30)), ids=name)
@pytest.mark.parametrize(("dtype", "marker"), [("i2", -9999), ("f4", np.float32(-3.4e38))])
def test_a_mask_is_as_nan(step, dtype, marker):
    image = masked((24, 30), dtype, marker)
    result = nf.apply(image, nf.Recipe([step, nf.Kernel([1])]))
    with_nan = image.astype(np.float32).filled(np.nan)
    same(result, nf.apply(with_nan, nf.Recipe([step, nf.Kernel([1])])), image)
    assert result.fill_value == marker
    assert not np.shares_memory(result.mask, image.mask)


@pytest.mark.parametrize("gigabytes", ["1", "0.005"], ids=["whole", "tiles"])
@pytest.mark.parametrize("chunks", [None, -1, 250])
def test_however_the_run_is_divided(gigabytes, chunks, monkeypatch):
    monkeypatch.setenv(SETTING, gigabytes)
    image, step = masked((600, 701)), nf.LowPass(0.1, "gaussian")
    if chunks is None:
        same(nf.apply(image, step), nf.apply(image.filled(np.nan), step), image)
    else:
        lazy = da.ma.masked_equal(da.from_array(image.data, chunks), -9999)
        same(nf.apply(lazy, step).compute(), nf.apply(da.ma.filled(lazy, np.nan), step), image)


def test_colour_and_alpha_keep_their_masks_and_what_is_masked_is_not_clipped():
    image = np.ma.masked_equal(np.where(noise((20, 30, 4)) < 20, -9999, 100), -9999)
    result = nf.apply(image, nf.LowPass(0.1), dtype=np.uint8)
    np.testing.assert_array_equal(result.mask, image.mask)
    assert set(result.compressed()) == {100}


def test_a_list_of_masked_planes_one_of_them_blank():
    plane, blank = masked((24, 30)), np.ma.masked_equal(np.zeros((24, 30), np.float32), 0)
    result = nf.apply([plane, blank], nf.LowPass(0.1))
    same(result[0], nf.apply(plane, nf.LowPass(0.1)), plane)
    assert result.mask[1].all()
    with pytest.raises(ValueError, match="Every pixel is masked"):
        nf.apply(blank, nf.LowPass(0.1))


def test_measuring_sees_holes_too():
    image = masked((24, 30))
    with_nan = image.filled(np.nan)
    spectrum = nf.spectrum(image)
    assert not np.ma.isMaskedArray(spectrum)
    np.testing.assert_array_equal(spectrum, nf.spectrum(with_nan))
    for given in (image, da.from_array(image, 10)):
        assert nf.enclosed_power(given, 0.1) == nf.enclosed_power(with_nan, 0.1)


def test_masked_weights_are_refused():
    with pytest.raises(ValueError, match="weights is a masked"):
        nf.Kernel(masked((24, 30)))
