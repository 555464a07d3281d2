import json
from dataclasses import replace

import dask.array as da
import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from batching import noise
from PIL import Image

from napari_fourier.files import streaming
from napari_fourier.files.formats import read_calibration, read_image, write_image
from napari_fourier.files.image import ImageFile


def ome(axes, **more):
    return {"ome": True, "photometric": "minisblack", "metadata": {"axes": axes} | more}


IMAGEJ = {"axes": "ZCYX", "unit": "um", "spacing": 2.0, "finterval": 3, "min": 1, "Info": "stain"}
SIZES = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 500, "PhysicalSizeYUnit": "nm", "PhysicalSizeZ": 2}
GREY = {"photometric": "minisblack"}
TIFFS = {
    "imagej": (
        noise(4, 2, 9, 3, dtype="uint16"),
        {"imagej": True, "byteorder": ">", "resolution": (4, 2), "metadata": IMAGEJ},
        ("ZCYX", (2, 1, 0.5, 0.25), "µm"),
    ),
    "ome": (
        noise(2, 3, 9, 4, dtype="int8"),
        ome("CZYX", **SIZES, Channel={"Name": ["a", "β"]}) | {"compression": "zlib"},
        ("CZYX", (1, 2, 0.5, 0.25), "µm"),
    ),
    "big and tiled": (
        noise(5, 40, 33, dtype="float32"),
        {"bigtiff": True, "tile": (16, 16), "compression": "lzw", "metadata": None},
        ("IYX", (1, 1, 1), None),
    ),
    "centimetres": (
        noise(8, 9),
        {"resolution": (4e4, 2e4), "resolutionunit": "centimeter"},
        ("YX", (0.5, 0.25), "µm"),
    ),
    "72 dpi": (noise(8, 9), {"resolution": (72, 72)}, ("YX", (1, 1), None)),
    "96 dpi in cm": (
        noise(8, 9),
        {"resolution": (37.79, 37.79), "resolutionunit": "centimeter"},
        ("YX", (1, 1), None),
    ),
    "channels last": (
        noise(8, 9, 3),
        GREY | {"metadata": {"axes": "YXC"}},
        ("YXC", (1,) * 3, None),
    ),
    "one bit": (noise(2, 8, 9) > 60, GREY, ("QYX", (1, 1, 1), None)),
}


@pytest.mark.parametrize("name", TIFFS)
def test_a_tiff_keeps_its_pixels_axes_and_calibration(tmp_path, name):
    data, options, (axes, spacing, unit) = TIFFS[name]
    tifffile.imwrite(tmp_path / "a.tif", data, **options)
    write_image(tmp_path / "b.tif", read_image(tmp_path / "a.tif"))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), data, strict=True)
    for path in tmp_path.iterdir():
        image = read_image(path)
        np.testing.assert_array_equal(image.data, data)
        assert isinstance(image.data, da.Array) == (image.axes not in ("YX", "YXS"))
        assert (image.axes, image.unit, image.rgb) == (axes, unit, False)
        assert image.spacing == pytest.approx(spacing)
        assert read_calibration(path) == (unit and (pytest.approx(spacing[-2:]), unit))


def test_imagej_and_ome_labels_are_carried(tmp_path):
    for name in ("imagej", "ome"):
        tifffile.imwrite(tmp_path / "a.tif", TIFFS[name][0], **TIFFS[name][1])
        write_image(tmp_path / f"{name}.tif", replace(read_image(tmp_path / "a.tif"), recipe="{}"))
    with tifffile.TiffFile(tmp_path / "imagej.tif") as tiff:
        assert tiff.imagej_metadata.items() >= {"finterval": 3, "Info": "stain\n{}"}.items()
        assert "min" not in tiff.imagej_metadata
    with tifffile.TiffFile(tmp_path / "ome.tif") as tiff:
        assert 'Name="β"' in tiff.ome_metadata


@pytest.mark.parametrize(
    ("samples", "options", "rgb", "alpha"),
    [
        (3, {"photometric": "rgb"}, True, False),
        (4, {"photometric": "rgb"}, True, True),
        (4, {"photometric": "rgb", "extrasamples": ["unspecified"]}, False, False),
        (4, {"photometric": "separated"}, False, False),
        (2, GREY | {"extrasamples": ["unassalpha"]}, False, True),
    ],
)
@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_samples_come_last_and_go_back(tmp_path, samples, options, rgb, alpha, planar):
    data = noise(2, 8, 9, samples, dtype="uint16")
    stored = np.moveaxis(data, -1, 1) if planar == "separate" else data
    tifffile.imwrite(tmp_path / "a.tif", stored, planarconfig=planar, **options)
    write_image(tmp_path / "b.tif", read_image(tmp_path / "a.tif"))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), stored)
    for image in map(read_image, tmp_path.iterdir()):
        assert (image.axes, image.rgb, image.alpha) == ("QYXS", rgb, alpha)
        np.testing.assert_array_equal(image.data, data)


@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_a_palette_becomes_its_colours(tmp_path, suffix):
    palette, indices = noise(256, 3), noise(8, 9)
    picture = Image.fromarray(indices)
    picture.putpalette(palette.tobytes())
    picture.save(tmp_path / f"a{suffix}")
    image = read_image(tmp_path / f"a{suffix}")
    assert image.rgb
    np.testing.assert_array_equal(image.data, palette[indices])


@pytest.mark.parametrize(("data", "white"), [(noise(8, 9), 255), (noise(8, 9) > 60, 1)])
def test_white_is_always_high(tmp_path, data, white):
    tifffile.imwrite(tmp_path / "a.tif", data, photometric="miniswhite")
    image = read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(image.data, white - data)
    assert "inverted" in image.notes[0]


def test_a_stack_written_plane_by_plane_is_one_stack(tmp_path):
    for plane in noise(5, 8, 9):
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").data, noise(5, 8, 9))


def test_thumbnails_are_skipped_and_other_images_noted(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(noise(8, 8, 3), subfiletype=1)
        tiff.write(noise(30, 40))
    image = read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(image.data, noise(30, 40))
    assert not image.notes
    tifffile.imwrite(tmp_path / "a.tif", noise(30, 30), append=True)
    assert "holds 2 images" in read_image(tmp_path / "a.tif").notes[0]


@pytest.mark.parametrize("options", [{}, {"tile": (16, 16), "compression": "zlib"}])
def test_a_large_plane_is_read_and_written_in_squares(tmp_path, monkeypatch, options):
    monkeypatch.setattr(streaming, "LARGE_PLANE", 100)
    monkeypatch.setattr(streaming, "SQUARE", 32)
    tifffile.imwrite(tmp_path / "a.tif", noise(70, 90, 3), **options)
    image = read_image(tmp_path / "a.tif")
    assert image.data.numblocks == (3, 3, 1)
    write_image(tmp_path / "b.tif", image)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), noise(70, 90, 3))


@pytest.mark.parametrize("samples", [2, 3, 4])
def test_a_16_bit_png_keeps_every_bit(tmp_path, samples):
    data = noise(8, 9, samples, dtype="uint16") * 501
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(data))
    write_image(tmp_path / "b.png", read_image(tmp_path / "a.png"))
    image = read_image(tmp_path / "b.png")
    np.testing.assert_array_equal(image.data, data, strict=True)
    assert (image.rgb, image.alpha) == (samples > 2, samples != 3)


def test_a_cmyk_jpeg_is_neither_inverted_nor_taken_for_alpha(tmp_path):
    Image.new("CMYK", (9, 8), (0, 255, 255, 0)).save(tmp_path / "a.jpg")
    image = read_image(tmp_path / "a.jpg")
    np.testing.assert_allclose(image.data, np.tile([255, 0, 0], (8, 9, 1)), atol=2)
    assert "CMYK" in image.notes[0]


@pytest.mark.parametrize("data", [noise(2, 8, 9, dtype=">u2"), noise(9, 8, 2).T, noise(8, 9, 3)])
def test_npy(tmp_path, data):
    np.save(tmp_path / "a.npy", data)
    image = read_image(tmp_path / "a.npy")
    assert image.rgb == (data.shape[-1] == 3)
    write_image(tmp_path / "b.npy", image)
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), data)


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_keeps_its_version_axes_and_scale(tmp_path, version):
    data = noise(2, 5, 8, 4)
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    levels = [
        {"path": f"s{n}", "coordinateTransformations": [{"type": "scale", "scale": [1, 9, n, n]}]}
        for n in (1, 2)
    ]
    attributes = {"multiscales": [{"axes": axes, "datasets": levels}]}
    attributes = attributes if version == 2 else {"ome": attributes}
    group = zarr.create_group(tmp_path / "a.zarr", zarr_format=version, attributes=attributes)
    group.create_array("s1", data=data, chunks=(1, 2, 3, 3))
    group.create_array("s2", data=data[..., ::2, ::2])
    source = read_image(tmp_path / "a.zarr")
    assert "finest level" in source.notes[0]
    for name in ("b.zarr", "b.zarr", "c.tif"):  # the second replaces the first
        write_image(tmp_path / name, source)
    write_image(tmp_path / "d.zarr", read_image(tmp_path / "c.tif"))
    assert zarr.open(tmp_path / "b.zarr").metadata.zarr_format == version
    for image in map(read_image, tmp_path.iterdir()):
        np.testing.assert_array_equal(image.data, data)
        assert (image.axes, image.spacing, image.unit) == ("CZYX", (1, 9, 1, 1), "nm")


@pytest.mark.parametrize("options", [{"imagej": True}, ome("ZYX"), {}, {"compression": "zlib"}])
def test_half_a_tiff_never_passes_for_the_whole(tmp_path, options):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, noise(6, 50, 50), **options)
    path.write_bytes(path.read_bytes()[:8000])
    with pytest.raises(ValueError, match=r"Cannot read .*a\.tif"):
        read_image(path)


def test_missing_strips_never_pass_for_black(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise(8, 9), compression="zlib", metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages.first.tags["ImageLength"].overwrite(80)
    with pytest.raises(ValueError, match=r"missing|damaged"):
        read_image(tmp_path / "a.tif")


def test_what_is_no_image_is_refused_by_name(tmp_path):
    (tmp_path / "text.tif").write_text("hello")
    np.save(tmp_path / "complex.npy", np.ones((3, 3), complex))
    np.save(tmp_path / "pickle.npy", np.array([{}]))
    np.save(tmp_path / "empty.npy", np.ones((0, 5)))
    causes = {"text.tif": "not a TIFF", "complex.npy": "complex", "pickle.npy": "objects"}
    for name, cause in (causes | {"empty.npy": "length 0", "gone.png": "No such file"}).items():
        with pytest.raises(ValueError, match=f"{name}. .*{cause}"):
            read_image(tmp_path / name)
        assert read_calibration(tmp_path / name) is None


def test_a_header_that_claims_too_much_is_refused(tmp_path, monkeypatch):
    zarr.create_array(tmp_path / "a.zarr", shape=(1, 1, 1), chunks=(1, 1, 1), dtype="uint8")
    header = tmp_path / "a.zarr" / "zarr.json"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"shape": [10**9] * 3}))
    with pytest.raises(ValueError, match="limit is 10,000,000"):
        read_image(tmp_path / "a.zarr")
    Image.new("1", (4000, 4000)).save(tmp_path / "a.png")
    monkeypatch.setenv("NAPARI_FOURIER_MEMORY_GB", "0.01")
    with pytest.raises(ValueError, match="4000 × 4000 pixels needs about"):
        read_image(tmp_path / "a.png")


def test_what_a_format_or_a_disk_cannot_hold_is_refused(tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    for name, data, cause in [
        ("a.png", noise(8, 9, dtype="float32"), "cannot hold float32"),
        ("a.jpg", noise(2, 8, 9), "axes QYX"),
        ("a.tif", noise(9), "has one axis"),
        ("a.zarr", noise(9), "has one axis"),
        ("a.bmp", noise(8, 9), "End its name"),
        ("mine.zarr", noise(8, 9), "is a folder"),
        ("a.tif", da.zeros((10**6,) * 3, chunks=-1), "disk has"),
    ]:
        with pytest.raises(ValueError, match=cause):
            write_image(tmp_path / name, ImageFile.bare(data))
    assert [path.name for path in tmp_path.iterdir()] == ["mine.zarr"]
