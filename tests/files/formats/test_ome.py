"""OME-TIFF and OME-Zarr, judged by ome-types and ome-zarr-models."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from batching import close, listing, noise, save, through
from ome_zarr_models import v04, v05

from napari_fourier.files.formats import read_image, write_image
from napari_fourier.files.formats.tiff import writing
from napari_fourier.files.image import ImageFile
from napari_fourier.filtering.analysis.spectrum import Spectrum

pytestmark = pytest.mark.usefixtures("folder")
SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"


def uuid(number):
    return f"urn:uuid:00000000-0000-0000-0000-00000000000{number}"


def document(content, number=None):
    own = "" if number is None else f' UUID="{uuid(number)}"'
    return f'<?xml version="1.0" encoding="UTF-8"?><OME xmlns="{SCHEMA}"{own}>{content}</OME>'


def image_xml(number, channels, blocks, depth=1):
    """`blocks` are (file, channel, first Z, count)."""
    parts = [f'<Channel ID="Channel:{number}:{c}" Name="{c}"/>' for c in channels]
    for file, channel, z, count in blocks:
        parts.append(
            f'<TiffData FirstC="{channel}" FirstZ="{z}" IFD="0" PlaneCount="{count}">'
            f'<UUID FileName="{file}.ome.tif">{uuid(file)}</UUID></TiffData>'
        )
    parts += [
        f'<Plane TheZ="0" TheT="0" TheC="{n}" ExposureTime="{n + 1}"/>'
        for n in range(len(channels))
    ]
    return (
        f'<Image ID="Image:{number}" Name="position {number}"><Pixels ID="Pixels:{number}" '
        f'DimensionOrder="XYZCT" Type="uint16" SizeX="9" SizeY="8" SizeZ="{depth}" SizeT="1" '
        f'SizeC="{len(channels)}" PhysicalSizeX="{number + 1}" PhysicalSizeY="{number + 1}">'
        f"{''.join(parts)}</Pixels></Image>"
    )


def member(number, xml, depth=1):
    data = np.full((depth, 8, 9), 100 * (number + 1), np.uint16)
    options = {"description": xml.encode(), "metadata": None, "photometric": "minisblack"}
    tifffile.imwrite(f"{number}.ome.tif", data, **options)


def judged(path):
    """The one image of a file, whose XML must satisfy the schema."""
    with tifffile.TiffFile(path) as tiff:
        (image,) = ome_types.from_xml(tiff.ome_metadata, validate=True).images
    return image


def judged_zarr(path):
    group = zarr.open_group(path, mode="r")
    if group.metadata.zarr_format == 2:
        attributes = v04.Image.from_zarr(group).attributes
    else:
        attributes = v05.Image.from_zarr(group).attributes.ome
    pyramid = attributes.multiscales[0]
    transforms = pyramid.datasets[0].coordinateTransformations
    return "".join(axis.name for axis in pyramid.axes), pyramid.axes[-1].unit, transforms, group


@pytest.mark.parametrize("identified", [True, False])
def test_each_position_of_a_set_has_its_own_pixels_and_metadata(identified):
    images = "".join(image_xml(n, ["a"], [(n, 0, 0, 1)]) for n in range(3))
    for number in range(3):
        member(number, document(images, number if identified else None))
    through(".")
    for number in range(3):
        close(tifffile.imread(path := f"out/{number}.ome.tif"), np.full((8, 9), 100 * (number + 1)))
        image = judged(path)
        assert (image.name, image.pixels.physical_size_x) == (f"position {number}", number + 1)


def test_a_set_with_a_channel_in_each_file_is_filtered_once():
    xml = image_xml(0, ["a", "β", "c"], [(n, n, 0, 4) for n in range(3)], depth=4)
    for number in range(3):
        member(number, document(xml, number), depth=4)
    Path("2.ome.tif").rename("renamed.ome.tif")
    assert "one file of an OME set" in through(".")
    for number, name in enumerate(listing()):
        close(tifffile.imread(f"out/{name}"), np.full((4, 8, 9), 100 * (number + 1)))
        pixels = judged(f"out/{name}").pixels
        assert [channel.name for channel in pixels.channels] == ["aβc"[number]]
        assert [(p.the_c, p.exposure_time) for p in pixels.planes] == [(0, number + 1)]


def test_an_uneven_part_of_a_set_is_a_row_of_its_own_planes():
    xml = image_xml(0, "ab", [(0, 0, 0, 3), (1, 1, 1, 1)], depth=2)
    member(0, document(xml, 0), depth=3)
    assert "row of planes" in through("0.ome.tif")
    close(tifffile.imread("out/0.ome.tif"), np.full((3, 8, 9), 100))


@pytest.mark.parametrize("companion", ["set.companion.ome", "0.ome.tif"])
def test_the_xml_is_read_from_a_companion(companion):
    xml = document(image_xml(1, "ab", [(0, 0, 0, 5), (1, 1, 0, 5)], depth=5), 0)
    member(1, document(f'<BinaryOnly MetadataFile="{companion}" UUID="{uuid(0)}"/>', 1), depth=5)
    assert f"{companion}, which is missing" in read_image("1.ome.tif").notes[0]
    member(0, xml, depth=5)
    Path("set.companion.ome").write_text(xml, "utf-8")
    through("1.ome.tif")
    for image in map(read_image, ["1.ome.tif", "out/1.ome.tif"]):
        assert (image.axes, image.spacing, image.channel_names) == ("ZYX", (1, 2, 2), ("b",))
        close(image.data, np.full((5, 8, 9), 200))
    assert judged("out/1.ome.tif").pixels.size_z == 5


def test_every_image_of_one_file_keeps_its_own_metadata():
    with tifffile.TiffWriter("a.ome.tif") as tiff:
        for size in (1, 2):
            metadata = {"PhysicalSizeX": size, "PhysicalSizeY": size}
            tiff.write(noise(8 * size, 9), metadata=metadata)
    through("a.ome.tif")
    for name, size in {"a.ome.tif": 2, "a_image2.ome.tif": 1}.items():
        close(tifffile.imread(f"out/{name}"), noise(8 * size, 9))
        assert judged(f"out/{name}").pixels.physical_size_x == size


FULL = ImageFile(
    noise(2, 5, 3, 8, 9, dtype="float32"),
    "TZCYX",
    sizes={"Z": 2, "Y": 0.5, "X": 0.25},
    unit="nm",
    origin={"Y": -3, "X": 7},
    interval=1.5,
    channel_names=("a", "β", "c"),
    channel_colours=((255, 0, 255), (0, 255, 0), (1, 2, 3)),
)


def test_a_new_ome_tiff_says_all_that_is_known():
    assert write_image("a.tif", FULL) == ()
    pixels = judged("a.tif").pixels
    assert (pixels.physical_size_z, pixels.physical_size_x_unit.value) == (2, "nm")
    assert (pixels.time_increment, pixels.planes[0].position_x) == (1.5, 7)
    assert [c.color.as_rgb_tuple() for c in pixels.channels] == list(FULL.channel_colours)
    np.testing.assert_array_equal(tifffile.imread("a.tif"), FULL.data)
    assert read_image("a.tif").placement == FULL.placement


@pytest.mark.parametrize("axes", ["QYX", "QYXS", "YXC"])
def test_a_calibrated_image_with_other_axes_keeps_its_size_in_a_tiff(axes):
    data = noise(*({"Q": 5, "Y": 8, "X": 9}.get(letter, 3) for letter in axes))
    write_image("a.tif", ImageFile(data, axes, "S" in axes, sizes={"Y": 1, "X": 2}, unit="µm"))
    assert judged("a.tif").pixels.physical_size_x == 2
    close(tifffile.imread("a.tif"), np.moveaxis(data, -1, 0) if "C" in axes else data)


def test_ome_zarr_is_in_the_order_time_channel_space():
    assert write_image("a.zarr", FULL) == ("Its axes TZCYX were written as TCZYX.",)
    axes, unit, (scale, shift), group = judged_zarr("a.zarr")
    assert (axes, unit) == ("tczyx", "nanometer")
    assert (list(scale.scale), list(shift.translation)) == (
        [1.5, 1, 2, 0.5, 0.25],
        [0, 0, 0, -3, 7],
    )
    np.testing.assert_array_equal(group["0"], FULL.data.swapaxes(1, 2))
    channel = group.attrs["ome"]["omero"]["channels"][2]
    assert (channel["color"], channel["window"]["end"]) == ("010203", FULL.data[:, :, 2].max())
    again = read_image("a.zarr")
    assert (again.placement, again.channel_names) == (FULL.placement, FULL.channel_names)
    assert again.channel_colours == FULL.channel_colours


@pytest.mark.parametrize(
    ("shape", "axes", "order"),
    [((8, 9, 3), "cyx", (2, 0, 1)), ((5, 8, 9), "zyx", (0, 1, 2))],
    ids=["colour", "plain stack"],
)
def test_zarr_keeps_the_pixel_size_of_any_image(shape, axes, order):
    tifffile.imwrite("a.tif", noise(*shape), resolution=(4e4, 2e4), resolutionunit="centimeter")
    through("a.tif", format="zarr")
    names, unit, (scale,), group = judged_zarr("out/a.zarr")
    assert (names, unit, scale.scale[1:]) == (axes, "micrometer", pytest.approx([0.5, 0.25]))
    close(group["0"], noise(*shape).transpose(order))


def test_with_nothing_to_say_zarr_is_a_bare_array_and_ome_zarr_is_not():
    save("a.png", data=noise(8, 9))
    through("a.png", format="zarr")
    close(zarr.open_array("out/a.zarr"), noise(8, 9))
    through("a.png", format="ome-zarr")
    assert judged_zarr("out/a.zarr")[0] == "yx"


def test_more_than_five_axes_are_joined_and_that_is_said():
    (note,) = write_image("a.zarr", ImageFile.bare(noise(2, 3, 5, 8, 9)))
    assert "TZYX, of shape (6, 5, 8, 9)" in note
    close(judged_zarr("a.zarr")[3]["0"], noise(6, 5, 8, 9))


def version_4(path, data, scale):
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    own = [{"type": "scale", "scale": scale}, {"type": "translation", "translation": [10, 20]}]
    pyramid = {"version": "0.4", "axes": axes, "name": "mine"}
    pyramid |= {"datasets": [{"path": "s0", "coordinateTransformations": own}]}
    pyramid |= {"coordinateTransformations": [{"type": "scale", "scale": [2, 2]}]}
    group = zarr.create_group(
        path, zarr_format=2, attributes={"multiscales": [pyramid], "by": "me"}
    )
    group.create_array("s0", data=data)
    return group


def test_a_translation_is_read_kept_and_can_be_changed():
    version_4("a.zarr", noise(8, 9), [1, 3]).create_group("labels")
    assert "does not keep the label images" in through("a.zarr")
    for image in map(read_image, ["a.zarr", "out/a.zarr"]):
        assert (image.spacing, image.origin) == ((2, 6), {"Y": 20, "X": 40})
    assert judged_zarr("out/a.zarr")[3].attrs["by"] == "me"
    write_image("b.zarr", replace(image, origin={"X": 1}))
    scale, shift = judged_zarr("b.zarr")[2]
    assert (list(scale.scale), list(shift.translation)) == ([2, 6], [0, 1])


def test_every_image_of_a_zarr_group_is_filtered():
    zarr.create_group("a.zarr", zarr_format=2)
    for number in range(2):
        version_4(f"a.zarr/{number}", noise(8, 9) + number, [1, 1])
    through("a.zarr")
    close(judged_zarr("out/a_image2.zarr")[3]["0"], noise(8, 9) + 1)


@pytest.mark.parametrize("name", ["a.zarr", "a.tif"])
def test_a_spectrum_never_keeps_the_size_of_real_space(name):
    write_image(name, FULL)
    through(name, step=Spectrum())
    image = read_image(f"out/{name}")
    assert (image.unit, image.sizes) == ("1/nm", pytest.approx({"Y": 1 / 4, "X": 1 / 2.25}))
    if name == "a.tif":
        assert judged("out/a.tif").pixels.physical_size_x is None
    else:
        assert judged_zarr("out/a.zarr")[1] == "1/nm"


def test_a_large_imagej_stack_that_becomes_ome_gives_every_plane_a_header(monkeypatch):
    monkeypatch.setattr(writing, "CLASSIC_BYTES", 1000)
    tifffile.imwrite("a.tif", noise(5, 8, 9), imagej=True, metadata={"axes": "ZYX"})
    write_image("a.ome.tif", read_image("a.tif"))
    with tifffile.TiffFile("a.ome.tif") as tiff:
        assert len(tiff.pages) == 5
        np.testing.assert_array_equal(tiff.asarray(), noise(5, 8, 9))


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_a_tiff_of_64_bit_integers_becomes_a_zarr(dtype):
    tifffile.imwrite("a.tif", noise(8, 9, dtype=dtype))
    write_image("a.zarr", read_image("a.tif"))
    np.testing.assert_array_equal(judged_zarr("a.zarr")[3]["0"], noise(8, 9))
