from pathlib import Path

import numpy as np
import pytest
import tifffile
from batching import SAME, close, listing, noise, save, through
from npe2 import DynamicPlugin

from napari_fourier.files.batch import run_batch
from napari_fourier.files.formats import read_image

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def layers():
    """What a plugin gives for any ".toy" file. An exception among them is raised."""
    given = []

    def read(path):
        if isinstance(given[0], Exception):
            raise given[0]
        return given

    def get_reader(path):
        return read

    with DynamicPlugin("toy") as plugin:
        plugin.contribute.reader(filename_patterns=["*.toy"])(get_reader)
        Path("a.toy").touch()
        yield given


def test_a_plugin_s_images_are_filtered_with_their_calibration(layers):
    settings = {"scale": (2, 0.5, 0.25), "units": "nanometer", "translate": (0, 0, 3)}
    layers += [(noise(5, 8, 9), settings, "image"), (noise(8, 9), {}, "labels"), (noise(8, 7),)]
    assert "read by the plugin toy" in through(".")
    assert listing() == ["a.tif", "a_image2.tif"]
    image = read_image("out/a.tif")
    assert (image.axes, image.spacing, image.unit) == ("ZYX", (2, 0.5, 0.25), "nm")
    assert image.origin == {"X": 3}
    close(image.data, noise(5, 8, 9))


def test_channels_and_pyramids(layers):
    data = noise(8, 10, 3)
    layers.append(([data, data[::2, ::2]], {"channel_axis": -1, "name": ["a", "b", "c"]}))
    image = read_image("a.toy")
    assert (image.axes, image.channel_names) == ("CYX", ("a", "b", "c"))
    np.testing.assert_array_equal(image.data, np.moveaxis(data, -1, 0))


def test_a_plugin_s_failure_is_the_file_s(layers):
    layers.append(OSError("bad header"))
    report = run_batch(SAME, ["."], "out")
    assert (report.ok, "The plugin toy says: OSError: bad header." in report.summary) == (
        False,
        True,
    )


@pytest.mark.slow
def test_what_napari_itself_opens_is_read_and_no_script_is_run():
    save("a.pgm", data=noise(8, 9))
    Path("b.py").write_text("open('ran', 'w')", "utf-8")
    through(".")
    close(tifffile.imread("out/a.tif"), noise(8, 9))
    assert not run_batch(SAME, ["b.py"], "out").ok
    assert not Path("ran").exists()


def test_what_nothing_reads_is_named_with_the_plugin_that_would_help():
    save("in/a.tif", "in/b.bmp", "in/deeper/c.tif")
    Path("in/c.dm4").write_bytes(b"\0\0\0\4")
    Path("in/d.ser").write_bytes(b"II\x97\x01\x20\x02" + bytes(50))
    report = run_batch(SAME, ["in"], "out")
    assert (report.ok, listing()) == (True, ["a.tif", "b.tif"])
    assert [path.name for path in report.left_out] == ["c.dm4", "d.ser", "deeper"]
    assert "plugin for Gatan DigitalMicrograph files" in report.summary
    report = run_batch(SAME, ["in/d.ser"], "out")
    assert (report.ok, "damaged" in report.summary) == (False, False)
    assert "not in a format that napari-fourier" in report.summary
