import csv
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

import napari_fourier as nf
from napari_fourier.cli import main
from napari_fourier.files.provenance import load_recipe

RIPPLE = np.cos(2 * np.pi * np.arange(64) / 8) * np.ones((48, 1))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("a.tif", 100 + 20 * RIPPLE)
    nf.Recipe([nf.Stage(nf.LowPass(0.125), "periodic")]).save("r.json")


@pytest.fixture
def shell(capsys):
    """Runs a command line, and gives its exit code and all that it printed."""

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_apply_then_refuse_then_resume(shell):
    code, text = shell("apply r.json a.tif -o out")
    assert (code, "%|" in text, "1 written" in text) == (0, False, True)
    np.testing.assert_allclose(tifffile.imread("out/a.tif"), 100 + 10 * RIPPLE)
    code, text = shell("apply r.json a.tif -o out")
    assert (code, "exists" in text) == (1, True)
    code, text = shell("apply r.json a.tif -o out --resume")
    assert (code, "1 skipped" in text) == (0, True)


def test_options_reach_the_batch(shell):
    nf.Recipe([nf.Stage(nf.LowPass(0.25), "periodic", "µm")]).save("r.json")
    assert shell("apply r.json a.tif -o out --spacing 0.5 --dtype uint8 --format npy")[0] == 0
    expected = np.rint(100 + 10 * RIPPLE).astype(np.uint8)
    np.testing.assert_array_equal(np.load("out/a.npy"), expected, strict=True)


def test_denoise(shell):
    assert shell("denoise a.tif -o out")[0] == 0
    np.testing.assert_allclose(tifffile.imread("out/a.tif"), 100, atol=0.1)


def table():
    with Path("found.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_denoise_says_what_it_removed_and_lists_it(shell):
    stack = (100 + np.array([20 * RIPPLE, 0 * RIPPLE])).astype(np.float32)
    metadata = {"axes": "ZYX", "unit": "nm"}
    tifffile.imwrite("b.tif", stack, imagej=True, resolution=(2, 2), metadata=metadata)
    tifffile.imwrite("c.tif", stack[1])
    said = shell("denoise b.tif c.tif -o out --csv found.csv")[1]
    assert "ripple with a period of 8 px (4 nm) and an amplitude of 20 from 1 of 2 planes." in said
    assert "c.tif: No periodic noise was found" in said
    first = table()
    found = [(row["file"], row["plane"], row["found"]) for row in first]
    assert found == [
        ("b.tif", "Z=0", "Ripple"),
        ("b.tif", "Z=1", "nothing"),
        ("c.tif", "", "nothing"),
    ]
    numbers = [float(first[0][name]) for name in ("amplitude", "period in pixels", "period")]
    assert numbers == pytest.approx([20, 8, 4], abs=0.01)
    assert "found.csv exists" in shell("denoise a.tif -o out --csv found.csv")[1]
    assert shell("denoise b.tif c.tif a.tif -o out --csv found.csv --resume")[0] == 0
    assert (table()[:3], table()[3]["found"]) == (first, "Ripple")


def test_destripe_says_what_it_found(shell):
    rng = np.random.default_rng(0)
    picture = rng.normal(100, 1, (2, 128, 128))
    np.save("b.npy", picture + rng.normal(0, 10, 128) * [[[1]], [[0]]])
    np.save("c.npy", picture[1])
    said = shell("destripe b.npy c.npy -o out --csv found.csv")[1]
    assert re.search(r"b.npy: Removed stripes at 90° .*from 1 of 2 planes", said)
    assert "c.npy: No stripes were found" in said
    assert np.std(np.load("out/b.npy") - picture) < 1
    assert [(row["found"], row["angle in degrees"]) for row in table()] == [
        ("Stripes", "90"),
        ("nothing", ""),
        ("nothing", ""),
    ]
    assert shell("destripe b.npy -o half --angle 90 --strength 0.5")[0] == 0
    halfway = (np.load("b.npy") + np.load("out/b.npy")) / 2
    np.testing.assert_allclose(np.load("half/b.npy"), halfway, atol=0.2)


def test_the_version(shell):
    assert shell("--version") == (0, f"napari-fourier {nf.__version__}\n")


def test_choices_may_be_typed_loosely(shell):
    assert shell("spectrum a.tif -o out --kind Power --format ImageJ --compress")[0] == 0
    with tifffile.TiffFile("out/a.tif") as tiff:
        assert (tiff.is_imagej, tiff.pages.first.compression.name) == (True, "ADOBE_DEFLATE")
        assert tiff.asarray()[24, 32] == pytest.approx((100 * RIPPLE.size) ** 2)


def test_a_frequency_in_the_wrong_units_is_in_the_summary(shell):
    nf.Recipe([nf.LowPass(30)]).save("r.json")
    assert "far beyond Nyquist" in shell("apply r.json a.tif -o out")[1]


def test_spectrum(shell):
    assert shell("spectrum a.tif -o out --kind magnitude")[0] == 0
    expected = np.zeros((48, 64))
    expected[24, [24, 32, 40]] = np.array([10, 100, 10]) * RIPPLE.size
    np.testing.assert_allclose(tifffile.imread("out/a.tif"), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("aply r.json a.tif -o out", "Did you mean apply?"),
        ("gone.tif", "gone.tif is neither a file nor a command"),
        ("a.tif -o out", "For a batch, start with"),
        ("apply gone.json a.tif -o out", "Cannot load the recipe gone.json"),
        ("apply r.json a.tif", "--output"),
        ("apply r.json a.tif -o a.tif", "Cannot make the folder a.tif"),
        ("apply r.json a.tif -o out --spacing fine", "--spacing is 'fine'"),
        ("spectrum a.tif -o out --kind loud", "kind is 'loud'"),
        ("destripe a.tif -o out --strength 7", "strength is 7"),
        ("spectrum a.tif -o out --format png", "format is 'png'"),
        ("denoise a.tif -o out --csv a.tif", "must end in .csv"),
        ("denoise a.tif -o out --csv gone/a.csv", "gone is no folder"),
        ("denoise a.tif -o out --sensitivity 7", "sensitivity is 7"),
    ],
)
def test_a_mistake_gets_its_cause_and_exit_code_2(shell, line, message):
    code, text = shell(line)
    assert code == 2
    assert message in text
    assert not Path("out").exists()


def test_a_scheduler_without_the_extra_says_what_to_install(shell, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[cluster]"' in shell("apply r.json a.tif -o out --scheduler tcp://127.0.0.1:1")[1]


def test_no_command_opens_the_viewer(shell, monkeypatch):
    opened = []
    stand_in = SimpleNamespace(launch=lambda *paths: opened.extend(filter(None, paths)) or 3)
    monkeypatch.setitem(sys.modules, "napari_fourier.launch", stand_in)
    assert [shell("")[0], shell("a.tif r.json")[0]] == [3, 3]
    assert opened == [Path("a.tif"), Path("r.json")]


@pytest.mark.slow
def test_the_commands_load_neither_qt_nor_napari():
    script = """
import runpy, sys
for line in ("apply r.json a.tif -o 1", "denoise a.tif -o 2", "spectrum a.tif -o 3"):
    sys.argv[1:] = line.split()
    try:
        runpy.run_module("napari_fourier", run_name="__main__")
    except SystemExit as stop:
        assert stop.code == 0
print(sorted({"napari", "qtpy", "PyQt6", "PySide6", "magicgui"} & set(sys.modules)))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert output.splitlines()[-1] == b"[]"


def test_a_home_folder_and_patterns_need_no_shell(shell, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    Path("scans[2024]").mkdir()
    Path("a.tif").rename("scans[2024]/a.tif")
    assert shell("apply ~/r.json ~/scans[2024]/*.tif -o ~/x --csv ~/found.csv")[0] == 0
    np.testing.assert_allclose(tifffile.imread("x/a.tif"), 100 + 10 * RIPPLE)
    assert (Path("found.csv").exists(), Path("~").exists()) == (True, False)
    assert shell("apply r.json **/scans[2024]/a* -o y")[0] == 0
    opened = []
    monkeypatch.setattr("napari_fourier.launch.launch", lambda *paths: opened.extend(paths))
    shell("~/x scans[2024]/*.tif")
    assert opened == [tmp_path / "x", Path("scans[2024]/a.tif")]


def test_an_output_that_is_named_as_an_image_is_said_to_be_a_folder(shell):
    code, text = shell("apply r.json a.tif -o out.png")
    assert (code, "out.png is a folder" in text, Path("out.png/a.tif").exists()) == (0, True, True)


def test_a_result_serves_as_its_recipe(shell):
    shell("apply r.json a.tif -o out")
    assert shell("apply out/a.tif a.tif -o again")[0] == 0
    np.testing.assert_allclose(tifffile.imread("again/a.tif"), 100 + 10 * RIPPLE)
    code, text = shell("apply a.tif out -o again")
    assert (code, "records no recipe" in text) == (2, True)


def test_only_a_terminal_gets_a_progress_bar(shell, monkeypatch):
    assert "%|" not in shell("apply r.json a.tif -o out")[1]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "%|" in shell("apply r.json a.tif -o again")[1]


def test_slices_become_one_stack(shell):
    tifffile.imwrite("b.tif", 50 + 20 * RIPPLE)
    assert shell("apply r.json a.tif b.tif -o out --stack")[0] == 0
    (result,) = Path("out").iterdir()
    np.testing.assert_allclose(tifffile.imread(result), [100 + 10 * RIPPLE, 50 + 10 * RIPPLE])


def test_check_says_what_is_wrong_with_each_file_and_writes_no_image(shell):
    grain = np.random.default_rng(0).normal(100, 1, RIPPLE.shape).astype(np.float32)
    wave = 20 * np.cos(2 * np.pi * np.add.outer(0.12 * np.arange(48), 0.16 * np.arange(64)))
    sized = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "nm"}}
    tifffile.imwrite("a.tif", grain + wave.astype(np.float32), **sized)
    tifffile.imwrite("b.tif", grain)
    Path("c.tif").write_bytes(b"II*")
    code, text = shell("check *.tif --csv found.csv")
    assert (code, "2 checked, 1 with a sure finding, 1 failed" in text) == (1, True)
    assert "a period of 5 px (2.5 nm)" in text
    with Path("found.csv").open(encoding="utf-8-sig") as file:
        assert [row["found"] for row in csv.DictReader(file)] == ["Ripple", "nothing", "failed"]
    assert len(list(Path().iterdir())) == 5
    code, text = shell("check a.tif --csv found.csv")
    assert (code, "Choose overwrite, or" in text) == (2, True)


def test_doubtful_reaches_the_step(shell):
    assert shell("denoise a.tif -o out --doubtful")[0] == 0
    assert load_recipe(Path("out/a.tif")) == nf.Recipe([nf.Denoise(doubtful=True)])


@pytest.mark.parametrize("command", ["check", "denoise -o out"])
def test_a_file_that_a_plugin_offers_to_read_and_does_not_fails_only_if_named(
    shell, monkeypatch, command
):
    monkeypatch.setattr("napari_fourier.files.formats.plugins.claims", lambda path: True)
    code, text = shell(f"{command} .")
    assert (code, "Left out: r.json" in text) == (0, True)
    code, text = shell(f"{command} r.json")
    assert (code, "Failed: r.json" in text) == (1, True)
