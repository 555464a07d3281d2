"""Plain TIFFs, their tags, and the headers of microscopes."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from batching import BOX, close, listing, noise, through
from scipy import ndimage

import napari_fourier as nf
from napari_fourier.files import streaming
from napari_fourier.files.formats import read_image, write_image
from napari_fourier.files.formats.tiff import writing
from napari_fourier.filtering.analysis.spectrum import Spectrum

pytestmark = pytest.mark.usefixtures("folder")


def text(code, value):
    return code, "s", 0, value.encode("cp1252"), True


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_overview_and_its_stacks_are_all_filtered(compression):
    images = [noise(64, 64), noise(5, 32, 32), noise(2, 32, 32) + 1, noise(32, 32) + 2]
    with tifffile.TiffWriter("a.tif") as tiff:
        for data in images:
            tiff.write(data, compression=compression)
    assert "64 × 64, 2 × 32 × 32 and 32 × 32 were left out" in read_image("a.tif").notes[-1]
    assert "image 4 is in" in through("a.tif")
    for name, number in zip(listing(), (1, 0, 2, 3), strict=True):
        close(tifffile.imread(f"out/{name}"), images[number])
    deep = nf.Recipe([nf.Stage(nf.LowPass(0.1), axes=(-3, -2, -1))])
    assert "Its image 2, of 64 × 64, was left out" in through("a.tif", step=deep)


@pytest.mark.parametrize("reduced", [False, True])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_image_of_half_the_size_is_a_level_only_if_it_says_so(reduced, compression):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(noise(256, 256), metadata=None, compression=compression)
        tiff.write(
            noise(128, 128), metadata=None, subfiletype=int(reduced), compression=compression
        )
    assert ("finest level" in through("a.tif")) == reduced
    assert listing() == ["a.tif", "a_image2.tif"][: 2 - reduced]
    for name, side in zip(listing(), (256, 128), strict=False):
        close(tifffile.imread(f"out/{name}"), noise(side, side))


@pytest.mark.parametrize(
    ("resolution", "per", "micrometres"),
    [
        (200, "centimeter", 50),
        (100, "centimeter", 100),
        (1e4 / 29.4, "centimeter", 29.4),
        (118.11, "centimeter", None),
        (397 / 2.54, "centimeter", None),
        (300, "inch", None),
        (2400, "inch", 25400 / 2400),
    ],
)
def test_a_resolution_is_a_pixel_size_unless_it_is_a_print_setting(resolution, per, micrometres):
    tifffile.imwrite("a.tif", noise(8, 9), resolution=(resolution,) * 2, resolutionunit=per)
    assert ("print setting" in through("a.tif")) == (micrometres is None)
    assert read_image("out/a.tif").sizes.get("X") == (micrometres and pytest.approx(micrometres))
    with tifffile.TiffFile("out/a.tif") as tiff:
        assert tiff.pages.first.resolution[0] == pytest.approx(resolution)


@pytest.mark.parametrize("compression", ["jpeg", "lzw", "packbits"])
@pytest.mark.parametrize("options", [{"rowsperstrip": 64}, {"tile": (64, 64)}])
def test_a_compressed_tiff_that_is_cut_short_is_refused(compression, options):
    tifffile.imwrite("a.tif", noise(64, 64), compression=compression, **options)
    whole = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(whole[: int(0.7 * len(whole))])
    with pytest.raises(ValueError, match="cut short"):
        read_image("a.tif")


@pytest.mark.parametrize("order", "<>")
def test_the_header_s_tags_are_kept(order):
    statistics = '<Item name="STATISTICS_MEAN">3</Item>'
    extra = [
        (33550, "d", 3, (25.0, 25.0, 0.0), True),
        (34735, "H", 4, (1, 1, 0, 0), True),
        (286, "2I", 1, (3, 2), True),
        (274, "H", 1, 6, True),
        text(315, "Me"),
        text(42112, f'<GDALMetadata>{statistics}<Item name="a">b</Item></GDALMetadata>'),
    ]
    options = {"description": "a scan", "software": "Scan 2", "metadata": {"stain": "blue"}}
    tifffile.imwrite(
        "a.tif", noise(8, 9), byteorder=order, extratags=extra, iccprofile=b"profile", **options
    )
    assert "does not keep" not in through("a.tif")
    with tifffile.TiffFile("a.tif") as source, tifffile.TiffFile("out/a.tif") as result:
        before, after = source.pages.first.tags, result.pages.first.tags
        for code in (33550, 34735, 286, 274, 315, 270, 305, 34675):
            assert after.valueof(code) == before.valueof(code)
        assert after.valueof(42112) == before.valueof(42112).replace(statistics, "")
        assert result.shaped_metadata[0]["stain"] == "blue"
    summary = through("a.tif", format="npy")
    assert all(fact in summary for fact in ("colour profile", "orientation", "other tags"))


def test_cmyk_stays_cmyk_or_its_loss_is_named():
    tifffile.imwrite("a.tif", noise(8, 9, 4), photometric="separated")
    assert "colour model" in through("a.tif", format="imagej")
    assert "colour model" not in through("a.tif")
    with tifffile.TiffFile("out/a.tif") as tiff:
        assert tiff.pages.first.photometric.name == "SEPARATED"


FEI = (
    "[Scan]\r\nPixelWidth=2.5e-009\r\nPixelHeight=2.5e-009\r\n"
    "[Image]\r\nResolutionY=16\r\n[PrivateFei]\r\nDatabarHeight=4\r\n"
)
HEADERS = {
    "FEI": [text(34682, FEI)],
    "Zeiss": [text(34118, "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 2.5 nm\r\n")],
    "old Zeiss": [text(34118, "0\r\nAP_PIXEL_SIZE\r\nPixel Size = 78.125 pm\r\n")],
    "DigitalMicrograph": [
        *(text(code, "µm") for code in (65003, 65004)),
        *((code, "d", 1, 0.0025, True) for code in (65009, 65010)),
    ],
}


@pytest.mark.parametrize("maker", HEADERS)
def test_a_microscope_s_size_is_read_and_its_header_kept(maker):
    tifffile.imwrite("a.tif", noise(20, 32), extratags=HEADERS[maker], resolution=(72, 72))
    through("a.tif")
    with tifffile.TiffFile("a.tif") as source, tifffile.TiffFile("out/a.tif") as result:
        for code, *_ in HEADERS[maker]:
            assert result.pages.first.tags[code].value == source.pages.first.tags[code].value
        assert result.pages.first.get_resolution("centimeter") == pytest.approx((4e6, 4e6))


def test_a_data_bar_passes_through_and_stays_out_of_the_spectrum():
    data = noise(20, 32)
    data[16:, ::2] = 255
    tifffile.imwrite("a.tif", data, extratags=HEADERS["FEI"])
    assert "data bar" in through("a.tif", step=BOX)
    close(tifffile.imread("out/a.tif")[:16], ndimage.uniform_filter(data[:16] / 1, 3))
    np.testing.assert_array_equal(tifffile.imread("out/a.tif")[16:], data[16:])
    through("a.tif", format="zarr")
    assert read_image("out/a.zarr").bar_rows == 4
    through("a.tif", step=Spectrum("magnitude"))
    spectrum = read_image("out/a.tif")
    np.testing.assert_allclose(
        spectrum.data, np.fft.fftshift(abs(np.fft.fft2(data[:16]))), atol=0.1
    )
    assert (spectrum.bar_rows, spectrum.sizes["Y"]) == (0, pytest.approx(1 / 16 / 0.0025))
    tifffile.imwrite("cropped.tif", data[:16], extratags=HEADERS["FEI"])
    assert read_image("cropped.tif").bar_rows == 0


def test_lsm():
    info = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    values = {"MagicNumber": 0x400494C, "StructureSize": info.itemsize, "DimensionTime": 1}
    values |= {"DimensionX": 9, "DimensionY": 8, "DimensionZ": 5, "DimensionChannels": 3}
    for name, value in (
        values | {"VoxelSizeX": 1e-7, "VoxelSizeY": 1e-7, "VoxelSizeZ": 2e-6}
    ).items():
        info[name] = value
    data, options = noise(5, 3, 8, 9), {"photometric": "rgb", "planarconfig": 2, "metadata": None}
    with tifffile.TiffWriter("a.lsm") as tiff:
        for number, planes in enumerate(data):
            header = [] if number else [(34412, "B", info.itemsize, info.tobytes(), True)]
            tiff.write(planes, extratags=header, **options)
            tiff.write(planes[:, :4, :4], subfiletype=1, **options)
    assert "does not keep the LSM header" in through(".")
    for image in map(read_image, ["a.lsm", "out/a.tif"]):
        assert (image.axes, image.rgb, image.unit) == ("ZCYX", False, "µm")
        assert image.spacing == pytest.approx((2, 1, 0.1, 0.1))
        close(image.data, data)


def test_stk():
    data = noise(5, 8, 9, dtype="uint16")
    # Its values lie in a private tag here, since the header holds only their places.
    values = (
        struct.pack("<5I", 1, 4, 1, 2, 3)
        + b"um\0\0"
        + struct.pack("<6I", 3, 1, *[2451545, 0] * 2) * 5
    )
    extra = [(33628, "I", 8, (0,) * 8, True), (33629, "2I", 5, (0, 1) * 5, True)]
    tifffile.imwrite("a.stk", data[0], extratags=extra, metadata=None)
    whole = bytearray(Path("a.stk").read_bytes() + data[1:].tobytes())
    with tifffile.TiffFile("a.stk", is_stk=False) as tiff:
        first, second = (tiff.pages.first.tags[code] for code in (33628, 33629))
    end = len(whole)
    struct.pack_into("<I", whole, first.offset + 4, 4)
    struct.pack_into("<8I", whole, first.valueoffset, 3, 1, 4, end, 5, end + 8, 6, end + 16)
    struct.pack_into("<I", whole, second.offset + 8, end + 24)
    Path("a.stk").write_bytes(whole + values)
    through(".")
    for image in map(read_image, ["a.stk", "out/a.tif"]):
        assert (image.axes, image.spacing, image.unit) == ("ZYX", (3, 0.5, 0.25), "µm")
        close(image.data, data)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((40, 50), {}),
        ((5, 40, 50), {"imagej": True}),
        ((2, 40, 50, 3), {"photometric": "rgb"}),
        ((2, 3, 40, 50), {"photometric": "rgb", "planarconfig": "separate"}),
    ],
)
def test_compression_loses_nothing(monkeypatch, shape, options, large):
    if large:
        monkeypatch.setattr(streaming, "LARGE_PLANE", 100)
        monkeypatch.setattr(streaming, "SQUARE", 32)
        monkeypatch.setattr(writing, "_TILE", 32)
    data = noise(*shape, dtype="uint16") // 30
    tifffile.imwrite("a.tif", data, **options)
    write_image("b.tif", read_image("a.tif"), compress=True)
    np.testing.assert_array_equal(tifffile.imread("b.tif"), data, strict=True)
    assert Path("b.tif").stat().st_size < 0.5 * Path("a.tif").stat().st_size
    assert listing(".") == ["a.tif", "b.tif"]
