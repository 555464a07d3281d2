"""A file's declared no-data value."""

import numpy as np
import pytest
import tifffile
import zarr
from batching import BOX, close, through

import napari_fourier as nf
from napari_fourier.files.formats import read_image
from napari_fourier.filtering.analysis.spectrum import Spectrum

pytestmark = pytest.mark.usefixtures("folder")
LOWEST = float(np.finfo(np.float32).min)


def geotiff(value, dtype, declared=None, shape=(8, 9)):
    """100 everywhere, but for a hole."""
    data = np.full(shape, 100, dtype)
    data[..., 2, 3] = value
    tifffile.imwrite("a.tif", data, extratags=[(42113, "s", 0, declared or str(value), True)])
    return data


def declared():
    with tifffile.TiffFile("out/a.tif") as tiff:
        return float(tiff.pages.first.tags.valueof(42113))


@pytest.mark.parametrize("shape", [(8, 9), (5, 8, 9)])
@pytest.mark.parametrize(
    ("value", "dtype", "text"),
    [
        (-3.4e38, "float32", "-3.39999999999999996e+38"),
        (LOWEST, "float32", "-3.40282e+38"),
        (-9999, "int16", None),
        (0, "uint8", None),
        (np.nan, "float32", None),
    ],
)
def test_it_is_a_hole_and_stays_declared(value, dtype, text, shape):
    data = geotiff(value, dtype, text, shape)
    through("a.tif", step=nf.Recipe([nf.Stage(nf.LowPass(0.1), dtype="uint8"), BOX]))
    result = tifffile.imread("out/a.tif")
    close(result, data)
    np.testing.assert_array_equal(result[..., 2, 3], np.float32(declared()))


def test_a_type_that_cannot_hold_it_gets_another():
    data = geotiff(-9999, "float32")
    summary = through("a.tif", step=BOX, dtype="uint8")
    assert ("the no-data value is 255" in summary, "clipped" in summary) == (True, False)
    np.testing.assert_array_equal(tifffile.imread("out/a.tif"), np.where(data < 0, declared(), 100))


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_valid_pixel_never_becomes_a_hole(dtype):
    data = geotiff(0, "uint8")
    summary = through("a.tif", step=nf.Kernel([[0]]), dtype=dtype)
    np.testing.assert_array_equal(tifffile.imread("out/a.tif") == 0, data == 0)
    assert ("71 values came out as the no-data value" in summary) == (dtype == "uint8")


def test_it_stays_out_of_a_spectrum():
    geotiff(-9999, "float32")
    through("a.tif", step=Spectrum("magnitude"))
    image = read_image("out/a.tif")
    assert (image.data.sum(), image.nodata) == (pytest.approx(7200, abs=0.1), None)


def test_zarr_declares_it_too():
    data = geotiff(-9999, "float32")
    zarr.create_array("b.zarr", data=data, attributes={"missing_value": -9999})
    as_xarray = {"zarr_format": 2, "attributes": {"_ARRAY_DIMENSIONS": ["y", "x"]}}
    zarr.create_array("c.zarr", data=data, fill_value=-9999, **as_xarray)
    through(".", step=BOX, format="zarr")
    assert zarr.open_array("out/c.zarr").fill_value == -9999
    for image in map(read_image, ["out/a.zarr", "out/b.zarr", "out/c.zarr"]):
        assert image.nodata == -9999
        close(image.data, data)
