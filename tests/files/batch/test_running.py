import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from batching import DOUBLE, PLANE, listing, save, statuses
from PIL import Image
from scipy import ndimage

import napari_fourier as nf
from napari_fourier.files import streaming
from napari_fourier.files.batch import run_batch
from napari_fourier.files.formats import read_image

pytestmark = pytest.mark.usefixtures("folder")


def hyperstack(axes, data, **metadata):
    options = {"resolution": (4, 2), "metadata": {"axes": axes} | metadata}
    tifffile.imwrite("a.tif", data.astype(np.float32), imagej=True, **options)


def test_files_folders_and_globs_with_one_bad_file():
    save("in/Zelle ä 1.TIF", "in/b.png", "in/._b.png", "more/c[1].tiff", "more/d.tif")
    Path("in/a.tif").write_bytes(b"II*\0 broken")
    Path("in/notes.txt").write_text("not an image", "utf-8")
    report = run_batch(DOUBLE, ["in", "more/c[1].tiff", "m*/d.*", "in/b.png", "none*"], "out")
    assert listing() == ["Zelle ä 1.TIF", "b.tif", "c[1].tiff", "d.tif"]
    for name in listing():
        np.testing.assert_allclose(tifffile.imread(Path("out", name)), 2.0 * PLANE, atol=1e-3)
        assert nf.Recipe.from_json(read_image(Path("out", name)).recipe) == DOUBLE
    assert not report.ok
    assert "a.tif" in report.summary
    assert report.summary.endswith("4 written, 0 skipped, 2 failed.")


def test_namesakes_get_names_of_their_own():
    names = ["x/a.tif", "y/a.tif", "x/b.png", "x/b.tif"]
    for number, name in enumerate(names):
        save(name, data=np.full((5, 5), number, np.uint8))
    assert run_batch(DOUBLE, ["x", "y"], "out").ok
    found = {name: round(tifffile.imread(Path("out", name)).mean()) for name in listing()}
    assert found == {"x/a.tif": 0, "y/a.tif": 2, "b.png.tif": 4, "b.tif": 6}


def test_names_that_differ_only_in_case_never_share_a_result():
    save("a.tif", "A.tif")
    if len(listing(".")) == 1:
        pytest.skip("this file system ignores case")
    assert statuses(run_batch(DOUBLE, ["a.tif", "A.tif"], "out")) == ["written", "failed"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need privileges")
@pytest.mark.parametrize("output", ["in", "in/../in", "link"])
def test_an_input_is_never_overwritten(output):
    save("in/a.tif")
    Path("link").symlink_to("in")
    report = run_batch(DOUBLE, ["in"], output, overwrite=True)
    assert "would overwrite an input" in report.summary
    np.testing.assert_array_equal(tifffile.imread("in/a.tif"), PLANE, strict=True)


def test_nothing_is_written_into_or_over_a_folder_of_inputs():
    save("a.tif")
    assert run_batch(DOUBLE, ["a.tif"], "out", format="zarr").ok
    assert "overwrite an input" in run_batch(DOUBLE, ["out/a.zarr"], "out/a.zarr/c").summary
    save("out/a.zarr/a.tif")
    report = run_batch(DOUBLE, ["out/a.zarr/a.tif"], "out", format="zarr", overwrite=True)
    assert "holds an input" in report.summary


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_overwrite_and_resume(format):
    def again(recipe, **options):
        return statuses(run_batch(recipe, ["a.tif"], "out", format=format, **options))[0]

    save("a.tif")
    other = nf.Kernel([[3]])
    assert [
        again(DOUBLE),
        again(DOUBLE),
        again(DOUBLE, resume=True),
        again(other, resume=True),
    ] == [*("written", "failed", "skipped", "failed")]
    (result,) = Path("out").iterdir()
    np.testing.assert_allclose(read_image(result).data, 2.0 * PLANE, atol=1e-3)
    assert again(other, resume=True, overwrite=True) == "written"
    np.testing.assert_allclose(read_image(result).data, 3.0 * PLANE, atol=1e-3)


def test_resuming_does_not_take_a_damaged_file_for_done():
    save("a.tif", "out/a.tif")
    Path("out/a.tif").write_bytes(b"II")
    assert statuses(run_batch(DOUBLE, ["a.tif"], "out", resume=True)) == ["failed"]
    assert run_batch(DOUBLE, ["a.tif"], "out", resume=True, overwrite=True).ok
    np.testing.assert_allclose(tifffile.imread("out/a.tif"), 2.0 * PLANE, atol=1e-3)


def test_cancelling_leaves_whole_files_and_can_be_resumed():
    for name in ("a.npy", "b.npy"):
        np.save(name, np.stack([PLANE] * 2))

    def cancel(share, source):
        if source.name == "b.npy" and share > 0.5:
            raise ValueError("stop")

    with pytest.raises(ValueError, match="stop"):
        run_batch(DOUBLE, ["*.npy"], "out", progress=cancel)
    assert listing() == ["a.npy"]
    shares = []
    report = run_batch(
        DOUBLE, ["*.npy"], "out", resume=True, progress=lambda s, _: shares.append(s)
    )
    assert statuses(report) == ["skipped", "written"]
    assert (shares[0], shares[-1], shares) == (0, 1, sorted(shares))


@pytest.mark.slow
def test_a_kill_leaves_no_result_and_the_next_run_tidies_up():
    np.save("a.npy", PLANE)
    script = (
        "import os, napari_fourier as nf; from napari_fourier.files.batch import run_batch;"
        "run_batch(nf.Absolute(), ['a.npy'], 'out', progress=lambda s, _: s and os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert [path.suffix for path in Path("out").iterdir()] == [".partial"]
    assert run_batch(DOUBLE, ["a.npy"], "out", resume=True).ok
    assert listing() == ["a.npy"]


def test_a_full_disk_keeps_the_older_result(monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    save("a.tif", "out/a.tif")
    monkeypatch.setattr(streaming.RawArray, "__setitem__", full)
    assert "No space left" in run_batch(DOUBLE, ["a.tif"], "out", overwrite=True).summary
    assert [path.name for path in Path("out").iterdir()] == ["a.tif"]
    np.testing.assert_array_equal(tifffile.imread("out/a.tif"), PLANE)


@pytest.mark.parametrize("planes", [1, 5])
def test_the_source_dtype_clips_with_a_count(planes):
    data = np.stack([PLANE] * planes).squeeze()
    tifffile.imwrite("a.tif", data)
    report = run_batch(DOUBLE, ["a.tif"], "out", dtype="source")
    assert f"{np.count_nonzero(data > 127)} values did not fit uint8" in report.summary
    expected = np.minimum(2.0 * data, 255).astype(np.uint8)
    np.testing.assert_array_equal(tifffile.imread("out/a.tif"), expected, strict=True)


@pytest.mark.parametrize("samples", [2, 4])
def test_alpha_passes_through_to_a_png(samples):
    data = np.dstack([PLANE // (n + 2) for n in range(samples)])
    save("a.png", data=data)
    assert run_batch(DOUBLE, ["a.png"], "out", format="png").ok
    with Image.open("out/a.png") as result:
        np.testing.assert_array_equal(result, data * ([2] * (samples - 1) + [1]))


def test_a_narrow_stack_is_not_taken_for_colour():
    data = np.random.default_rng(1).random((5, 8, 4))
    hyperstack("ZYX", data)
    assert run_batch(nf.Kernel(np.ones((3, 3)) / 9), ["a.tif"], "out").ok
    expected = ndimage.uniform_filter(data, (1, 3, 3))
    np.testing.assert_allclose(tifffile.imread("out/a.tif"), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("axes", "recorded", "along"),
    [
        ("ZCYX", -3, "Z"),
        ("ZCYX", -4, "Z"),
        ("ZYX", -4, "Z"),
        ("TZCYX", -3, "Z"),
        ("TCYX", -3, "T"),
        ("TZYX", -4, "T"),
    ],
)
def test_a_3d_step_finds_depth_and_never_mixes_channels(axes, recorded, along):
    data = np.random.default_rng(1).random((3, 4, 2, 6, 7)[-len(axes) :])
    hyperstack(axes, data)
    stage = nf.Stage(nf.Kernel(np.ones((3, 3, 3)) / 27), axes=(recorded, -2, -1))
    assert run_batch(nf.Recipe([stage]), ["a.tif"], "out").ok
    expected = ndimage.uniform_filter(data, [3 if a in along + "YX" else 1 for a in axes])
    np.testing.assert_allclose(tifffile.imread("out/a.tif"), expected, atol=1e-6)


def test_physical_units_use_each_file_s_calibration():
    z, _, y, x = np.ogrid[:8, :2, :8, :8]
    wave = np.cos(2 * np.pi * (z / 4 + y / 8 + x / 8)) * np.ones((1, 2, 1, 1))
    cutoff = np.linalg.norm([1 / 4 / 2000, 1 / 8 / 500, 1 / 8 / 250])
    recipe = nf.Recipe([nf.Stage(nf.LowPass(cutoff), "periodic", "nm", (-3, -2, -1))])
    hyperstack("ZCYX", wave, unit="micron", spacing=2)
    assert run_batch(recipe, ["a.tif"], "own", spacing=(1, 1, 1)).ok
    hyperstack("ZCYX", wave)
    assert "no pixel size along Z, Y, X" in run_batch(recipe, ["a.tif"], "out").summary
    assert "no pixel size along Z." in run_batch(recipe, ["a.tif"], "out", spacing=(1, 1)).summary
    assert run_batch(recipe, ["a.tif"], "given", spacing=(2000, 500, 250)).ok
    for name in ("own", "given"):
        np.testing.assert_allclose(tifffile.imread(f"{name}/a.tif"), wave / 2, atol=1e-5)
    hyperstack("CYX", wave[0])
    assert "axes are CYX" in run_batch(recipe, ["a.tif"], "out").summary


@pytest.mark.parametrize("option", [{"dtype": "text"}, {"format": "gif"}, {"spacing": (1, 0)}])
def test_a_bad_option_stops_before_anything_is_made(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        run_batch(DOUBLE, ["."], "out", **option)
    assert not Path("out").exists()
