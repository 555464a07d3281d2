"""What ImageJ's files mean, and the layouts that scripts/imagej.py has seen it open."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from batching import DOUBLE, close, noise, save, through

import napari_fourier as nf
from napari_fourier.files.batch import run_batch
from napari_fourier.files.formats import read_image, write_image
from napari_fourier.files.formats.tiff import writing
from napari_fourier.files.image import ImageFile
from napari_fourier.filtering.analysis.spectrum import Spectrum

pytestmark = pytest.mark.usefixtures("folder")
MAGENTA = np.outer([257, 0, 257], np.arange(256)).astype(np.uint16)
FUNCTION = {"cf": 0, "c0": -5, "c1": 0.01, "vunit": "nm"}
HUNDRED = np.full((8, 9), 100, np.uint16)


def imagej(data, metadata, **options):
    tifffile.imwrite("a.tif", data, imagej=True, metadata=metadata, **options)


def opened(path="out/a.tif"):
    with tifffile.TiffFile(path) as tiff:
        assert not tiff.is_bigtiff
        return tiff.asarray(), tiff.imagej_metadata, tiff.pages.first.resolution


@pytest.mark.parametrize(
    ("unit", "per", "size", "symbol"),
    [
        ("\\u00C5", "none", 0.25, "Å"),
        ("\\u212b", "none", 0.25, "Å"),
        ("um", "centimeter", 2500, "µm"),
        ("micron", "centimeter", 0.25, "µm"),
        ("furlong", "none", 0.25, "furlong"),
    ],
)
def test_a_pixel_size_is_what_imagej_shows(unit, per, size, symbol):
    imagej(HUNDRED, {"unit": unit}, resolution=(4, 4), resolutionunit=per)
    for format in ("tiff", "imagej", "zarr"):
        through("a.tif", format=format)
        image = read_image("out/a.zarr" if format == "zarr" else "out/a.tif")
        assert (image.sizes["X"], image.unit) == (pytest.approx(size), symbol)


def test_a_recipe_converts_a_known_unit_and_no_other():
    wave = np.cos(2 * np.pi * np.arange(32) / 8) * np.ones((8, 1), np.float32)
    recipe = nf.Recipe([nf.Stage(nf.LowPass(1 / 8 / 0.025), "periodic", "nm")])
    imagej(wave.astype(np.float32), {"unit": "\\u00C5"}, resolution=(4, 4))
    through("a.tif", step=recipe)
    close(opened()[0], wave / 2)
    for unit in ("furlong", "unit"):
        imagej(wave.astype(np.float32), {"unit": unit}, resolution=(4, 4))
        assert f"its pixel size in '{unit}'" in run_batch(recipe, ["a.tif"], "no").summary
        through("a.tif", step=recipe, spacing=(0.025, 0.025))
        close(opened()[0], wave / 2)


def test_a_kymograph_keeps_both_its_units():
    imagej(HUNDRED, {"unit": "um", "yunit": "ms"}, resolution=(4, 2))
    assert "0.5 ms along Y" in through("a.tif")
    _, said, resolution = opened()
    assert (said["unit"], said["yunit"], resolution) == ("um", "ms", (4, 2))
    assert read_image("a.tif").unit is None


def test_a_calibration_function_is_applied_to_floats_and_kept_for_integers():
    imagej(HUNDRED, FUNCTION)
    through("a.tif", step=DOUBLE)
    values, said, _ = opened()
    close(values, -8)
    assert (said["vunit"], "cf" in said) == ("nm", False)
    through("a.tif", dtype="source")
    values, said, _ = opened()
    np.testing.assert_array_equal(values, HUNDRED, strict=True)
    assert said.items() >= FUNCTION.items()
    assert "calibration of the values" in through("a.tif", dtype="source", format="npy")
    write_image("b.tif", replace(read_image("a.tif"), data=HUNDRED.astype(np.float32)))
    close(opened("b.tif")[0], -4)


def test_8_bit_colour_is_filtered_as_its_colours():
    imagej(noise(8, 9), {"8bitcolor": True}, colormap=MAGENTA)
    through("a.tif")
    values, said, _ = opened()
    close(values, noise(8, 9)[..., None] * [1, 0, 1])
    assert "8bitcolor" not in said


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_lookup_table_is_kept_and_not_applied(dtype):
    imagej(noise(8, 9), {}, colormap=MAGENTA)
    through("a.tif", dtype=dtype)
    with tifffile.TiffFile("out/a.tif") as tiff:
        close(tiff.asarray(), noise(8, 9))
        np.testing.assert_array_equal(tiff.pages.first.colormap, MAGENTA)


def test_colour_floats_stay_interleaved_unless_imagej_is_asked_for():
    save("a.png", data=noise(8, 9, 3))
    assert "ImageJ cannot open" in through("a.png")
    close(tifffile.imread("out/a.tif"), noise(8, 9, 3))
    assert "ImageJ cannot" not in through("a.png", format="imagej")
    values, said, _ = opened()
    close(values, np.moveaxis(noise(8, 9, 3), -1, 0))
    assert (said["mode"], said["channels"]) == ("composite", 3)
    np.testing.assert_array_equal([table[:, -1] for table in said["LUTs"]], 255 * np.eye(3))
    through("a.png", format="imagej", dtype="source")
    np.testing.assert_array_equal(opened()[0], noise(8, 9, 3), strict=True)


@pytest.mark.parametrize(
    ("dtype", "written"), [("float64", "float32"), ("int8", "int16"), ("bool", "uint8")]
)
def test_axes_and_type_become_imagej_s(dtype, written):
    data = noise(2, 5, 8, 9, dtype=dtype)
    sizes = {"Z": 3, "Y": 0.5, "X": 0.25}
    image = ImageFile(data, "CZYX", sizes=sizes, unit="µm", channel_names=("a", "b"))
    assert any("ImageJ" in note for note in write_image("a.tif", image)) == (dtype != "bool")
    notes = write_image("a.tif", replace(image, origin={"X": -1}), format="imagej")
    assert f"written as {written}" in notes[0]
    values, said, resolution = opened("a.tif")
    np.testing.assert_array_equal(values, data.swapaxes(0, 1).astype(written), strict=True)
    assert (said["unit"], said["spacing"], resolution) == ("\\u00B5m", 3, (4, 2))
    assert (said["Labels"], said["xorigin"]) == (["a", "b"] * 5, 4)


@pytest.mark.parametrize("compress", [False, True])
def test_beyond_4_gb_only_the_first_plane_has_a_header(monkeypatch, compress):
    monkeypatch.setattr(writing, "CLASSIC_BYTES", 1000)
    imagej(noise(5, 2, 8, 9), {"axes": "ZCYX"})
    through("a.tif", compress=compress)
    close(opened()[0], noise(5, 2, 8, 9))
    with tifffile.TiffFile("out/a.tif") as tiff:
        assert len(tiff.pages) == 1
    tifffile.imwrite("b.tif", noise(5, 8, 9))
    assert "BigTIFF" in through("b.tif")


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (4, 2), "metadata": {"unit": "um"}},
        {"resolution": (4e4, 2e4), "resolutionunit": "centimeter"},
    ],
)
def test_a_spectrum_has_the_reciprocal_size_with_zero_in_the_middle(options):
    tifffile.imwrite("a.tif", HUNDRED, **options)
    through("a.tif", step=Spectrum())
    _, said, resolution = opened()
    assert (said["unit"], resolution) == ("1/\\u00B5m", pytest.approx((9 / 4, 8 / 2)))
    assert (said["xorigin"], said["yorigin"]) == pytest.approx((4, 4))
