"""From layers to files, through the writer that napari's Save uses."""

import dask.array as da
import numpy as np
import pytest
import tifffile
from driving import answer_dialog, applied, finest, layer, open_panel, preview
from napari.layers import Image as ImageLayer
from napari.utils.notifications import notification_manager
from PIL import Image
from qtpy.QtCore import Qt
from reference import close, defined, lowpass, noise, rms

import napari_fourier as nf
from napari_fourier.files.formats import read_image, write_image
from napari_fourier.files.image import ImageFile
from napari_fourier.files.provenance import find_original
from napari_fourier.filtering.analysis.spectrum import Spectrum
from napari_fourier.filtering.engine import Watcher
from napari_fourier.viewer.disk.assembling import Channel
from napari_fourier.viewer.disk.opening import layers_of, read_layers
from napari_fourier.viewer.disk.saving import save
from napari_fourier.viewer.history import FILE_KEY, History, Original, checksum, fingerprint


def result_of(original, pixels, **options):
    source = original if isinstance(original, ImageLayer) else ImageLayer(original)
    history = History(Original.of(source), (), fingerprint(pixels), checksum(pixels))
    made = ImageLayer(pixels, metadata={"fourier": {"history": history}}, **options)
    return [Channel.of(*made.as_layer_data_tuple()[:2])]


def test_a_picture_keeps_its_scale_and_says_what_was_clipped(tmp_path):
    pixels = np.full((10, 10), 100.4, np.float32)
    pixels[0, :2] = -7, 300
    channels = result_of(np.zeros((10, 10), np.uint8), pixels, contrast_limits=(0, 255))
    path, said = save(tmp_path / "a.png", channels)
    assert "rounded to uint8" in said
    assert "2 values did not fit" in said
    with Image.open(path) as picture:
        assert np.asarray(picture)[0, :3].tolist() == [0, 255, 100]


@pytest.mark.parametrize(
    ("own", "values", "name"),
    [
        (np.uint8, (-50, 50), "a.png"),
        (np.float32, (0.1, 0.3), "a.png"),
        (np.uint16, (0, 4000), "a.jpg"),
    ],
)
def test_what_a_picture_cannot_hold_is_saved_as_it_is_shown(tmp_path, own, values, name):
    ramp = np.linspace(*values, 256, dtype=np.float32) * np.ones((16, 1), np.float32)
    path, said = save(tmp_path / name, result_of(ramp.astype(own), ramp, contrast_limits=values))
    assert "became 0 to 255" in said
    with Image.open(path) as picture:
        close(np.asarray(picture)[8].astype(float), np.arange(256), share=0.01)


def test_nothing_on_disk_is_lost(tmp_path):
    path, pixels = tmp_path / "raw.tif", noise((8, 8))
    tifffile.imwrite(path, pixels)
    channels = result_of(ImageLayer(pixels, metadata={FILE_KEY: (str(path), None, 0)}), pixels + 1)
    refusals = {
        "raw.tif": "unfiltered original",
        "raw": "exists",
        "a.bmp": "End it in",
        "no/a.tif": "No such",
    }
    for name, cause in refusals.items():
        with pytest.raises(ValueError, match=cause):
            save(tmp_path / name, channels)
    with pytest.raises(ValueError, match="holds one plane"):
        save(tmp_path / "a.png", result_of(noise((2, 8, 8)), noise((2, 8, 8))))
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(tifffile.imread(path), pixels)


def test_a_layers_own_calibration_and_place_go_into_the_file_and_come_back(tmp_path):
    place = {"scale": (2000, 0.5, 0.25), "units": ("nm", "um", "um"), "translate": (0, 3, 4)}
    pixels = noise((3, 8, 9))
    for name in ("a.tif", "a.ome.tif", "a.zarr"):
        saved = read_image(save(tmp_path / name, result_of(pixels, pixels, **place))[0])
        assert (saved.axes, saved.unit) == ("ZYX", "µm")
        assert saved.sizes == pytest.approx({"Z": 2, "Y": 0.5, "X": 0.25})
    ((data, options),) = layers_of(saved, tmp_path / name)
    assert ImageLayer(data, **options).data_to_world((1, 2, 4)) == pytest.approx((2, 4, 5))


def test_a_colour_result_is_a_composite_for_imagej(tmp_path):
    pixels = noise((8, 9, 3)) / np.float32(3)
    path, _ = save(tmp_path / "a.tif", result_of(pixels.astype(np.uint8), pixels, rgb=True))
    with tifffile.TiffFile(path) as file:
        assert (file.imagej_metadata["mode"], file.series[0].axes) == ("composite", "CYX")
        np.testing.assert_array_equal(file.asarray(), np.moveaxis(pixels, -1, 0))


def test_missing_pixels_are_holes_and_stay_declared(viewer, tmp_path):
    pixels = np.full((30, 30), 100, np.float32)
    pixels[5, 5] = -9999
    write_image(tmp_path / "map.tif", ImageFile(pixels, "YX", nodata=-9999.0))
    viewer.open(tmp_path / "map.tif", plugin="napari")
    applied(viewer, open_panel(viewer, "Low-pass"))
    viewer.layers.save(str(tmp_path / "smooth.tif"), selected=True)
    saved = read_image(tmp_path / "smooth.tif")
    close(np.asarray(saved.data), pixels, span=100)
    assert saved.nodata == -9999


def test_a_data_bar_passes_through_and_stays_out_of_the_spectrum(viewer, tmp_path):
    pixels = noise((50, 64)).astype(np.uint8)
    header = "[Scan]\r\nPixelWidth=2e-9\r\nPixelHeight=2e-9\r\n"
    header += "[Image]\r\nResolutionX=64\r\nResolutionY=40\r\n"
    tifffile.imwrite(tmp_path / "sem.tif", pixels, extratags=[(34682, "s", 0, header, True)])
    viewer.open(tmp_path / "sem.tif", plugin="napari")
    panel = open_panel(viewer, "Low-pass")
    panel.with_spectrum.value = True
    expected = defined(pixels[:40], lowpass(1 / 12))
    close(preview(viewer), expected)
    assert finest(layer(viewer, "spectrum")).shape == (40, 64)
    assert "last 10 rows" in panel.notice.value
    close(applied(viewer, panel).data, np.vstack([expected, pixels[40:]]))


def test_saving_without_the_previewed_step_is_said(viewer, rippled, tmp_path):
    panel = open_panel(viewer, "Low-pass")
    for name, lacks in (("before.tif", True), ("after.tif", False)):
        viewer.layers.save(str(tmp_path / name), selected=True, plugin="napari-fourier")
        assert ("lacks the preview" in notification_manager.records[-1].message) == lacks
        applied(viewer, panel)
    close(tifffile.imread(tmp_path / "after.tif"), defined(rippled.data, lowpass(1 / 12)))


def test_control_s_while_painting_saves_the_picture(viewer, painter, mouse, photo, tmp_path):
    mouse.click(layer(viewer, "notches"), (64 + 24, 80 + 30))
    assert viewer.layers.selection.active is layer(viewer, "notches")
    answer_dialog(tmp_path / "clean.tif")
    mouse.key(Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier)
    assert rms(tifffile.imread(tmp_path / "clean.tif") - photo) < 1


def test_a_lazy_result_is_computed_once_to_be_rounded_and_saved(tmp_path):
    computed = []

    def plane(block):
        computed.append(block)
        return block - 1.2

    values = np.arange(300, dtype=np.float32).reshape(3, 10, 10)
    lazy = da.from_array(values, (1, 10, 10)).map_blocks(plane, meta=values[:0])
    channels = result_of(values.astype(np.uint8), lazy, contrast_limits=(0, 255))
    computed.clear()
    path, said = save(tmp_path / "a.tif", channels, rounded=True)
    np.testing.assert_array_equal(tifffile.imread(path), (values - 1).clip(0, 255))
    assert "rounded to uint8. 44 values did not fit" in said
    assert len(computed) == 3


def saved_layers(path, *layers):
    target, said = save(path, [Channel.of(*x.as_layer_data_tuple()[:2]) for x in layers])
    return read_image(target), said


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.zarr"])
@pytest.mark.parametrize(
    ("options", "axes", "spacing", "interval"),
    [
        ({"scale": (0.3, 0.1, 0.1)}, "ZYX", (0.3, 0.1, 0.1), None),
        ({"scale": (2.5, 0.1, 0.1), "units": ("s", "um", "um")}, "TYX", (1, 0.1, 0.1), 2.5),
        ({"scale": (40, 1, 1), "units": ("ms", "pixel", "pixel")}, "TYX", (1, 1, 1), 0.04),
        ({"scale": (2.5, 1, 1), "axis_labels": ("Time", "y", "x")}, "TYX", (1, 1, 1), 2.5),
        ({"affine": np.diag([3, 0.2, 0.2, 1]), "units": ("um",) * 3}, "ZYX", (3, 0.2, 0.2), None),
        ({"affine": np.diag([2, 2, 1]), "scale": (3, -0.1, 0.1)}, "ZYX", (3, 0.2, 0.2), None),
    ],
)
def test_every_step_of_a_layer_is_kept(tmp_path, name, options, axes, spacing, interval):
    image, _ = saved_layers(tmp_path / name, ImageLayer(noise((5, 8, 9)), **options))
    assert (image.axes, image.spacing) == (axes, pytest.approx(spacing))
    assert image.interval == pytest.approx(interval)


def test_a_step_that_is_set_in_the_viewer_names_the_axis_of_a_plain_stack(tmp_path):
    tifffile.imwrite(tmp_path / "raw.tif", pixels := noise((5, 8, 9)), metadata=None)
    file = {FILE_KEY: (str(tmp_path / "raw.tif"), None, 0)}
    stack = ImageLayer(pixels, metadata=file, scale=(2, 0.5, 0.5), units=("um",) * 3)
    image, _ = saved_layers(tmp_path / "a.tif", stack)
    assert (image.axes, image.spacing, image.unit) == ("ZYX", (2, 0.5, 0.5), "µm")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rotate": 30}, "turned or flipped"),
        ({"scale": (7, 2, 1, 1)}, "step of 7 along"),
        ({"translate": (3, 4)}, "position is not kept"),
    ],
)
def test_what_no_file_keeps_of_a_layer_is_said(tmp_path, options, words):
    assert words in saved_layers(tmp_path / "a.tif", ImageLayer(noise((2, 2, 8, 9)), **options))[1]


def test_an_affine_counts_for_cutoffs(viewer, photo):
    viewer.add_image(photo, affine=np.diag([0.2, 0.2, 1]), units=("um", "um"))
    snapshot = open_panel(viewer, "Low-pass").image.snapshot
    result = snapshot.run(photo, nf.Recipe([nf.Stage(nf.LowPass(0.5), units="µm")]), Watcher())
    close(result, defined(photo, lowpass(0.1)))


def test_layers_in_different_units_are_not_one_file(tmp_path):
    layers = [ImageLayer(noise((8, 9)), scale=(2, 2), units=(x, x)) for x in ("nm", "um")]
    with pytest.raises(ValueError, match="differ in unit: in nm and in µm"):
        saved_layers(tmp_path / "a.tif", *layers)


@pytest.mark.parametrize("imagej", [False, True])
def test_a_name_that_says_ome_gives_ome(tmp_path, imagej):
    tifffile.imwrite(
        tmp_path / "raw.tif", pixels := noise((5, 8, 9)), imagej=imagej, metadata={"axes": "ZYX"}
    )
    ((data, options),) = read_layers(tmp_path / "raw.tif")[0][0]
    saved_layers(tmp_path / "a.ome.tif", ImageLayer(data, **options))
    with tifffile.TiffFile(tmp_path / "a.ome.tif") as file:
        assert file.series[0].kind == "ome"
        np.testing.assert_array_equal(file.asarray(), pixels)


@pytest.mark.parametrize("as_folder", [False, True])
def test_files_opened_as_a_stack_keep_their_pixel_size_and_are_spared(viewer, tmp_path, as_folder):
    pixels, paths = noise((5, 20, 24)), [tmp_path / f"z{n}.tif" for n in range(5)]
    for plane, path in zip(pixels, paths, strict=True):
        tifffile.imwrite(path, plane, imagej=True, resolution=(4, 4), metadata={"unit": "nm"})
    viewer.open(tmp_path if as_folder else paths, stack=True, plugin="napari")
    result = applied(viewer, open_panel(viewer, "Low-pass"))
    with pytest.raises(ValueError, match="unfiltered original"):
        saved_layers(paths[3], result)
    (tmp_path / "out").mkdir()
    image, _ = saved_layers(tmp_path / "out/a.tif", result)
    assert find_original(tmp_path / "out/a.tif").path == tmp_path
    assert (image.axes, image.spacing, image.unit) == ("ZYX", (1, 0.25, 0.25), "nm")
    close(np.asarray(image.data[3]), defined(pixels[3], lowpass(1 / 12)))


def test_a_spectrum_is_saved_in_its_own_units_and_not_in_its_place_on_the_canvas(tmp_path):
    values = nf.spectrum(noise((8, 10)))
    notes = {"role": "view", "spectrum": Spectrum(), "pixel": ((0.5, 0.5), "nm")}
    figure = ImageLayer(values, scale=(3, 3), translate=(0, 99), metadata={"fourier": notes})
    image, _ = saved_layers(tmp_path / "a.tif", figure)
    assert (image.unit, image.spacing) == ("1/nm", pytest.approx((1 / 4, 1 / 5)))
    assert image.origin == pytest.approx({"Y": -1, "X": -1})
    np.testing.assert_array_equal(image.data, values)
    picture, _ = saved_layers(tmp_path / "a.png", figure)
    close(picture.data.astype(float), (values - values.min()) * 255 / np.ptp(values), share=0.01)
