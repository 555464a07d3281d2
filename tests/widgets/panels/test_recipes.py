import subprocess
import sys

import numpy as np
import tifffile
from driving import (
    answer_dialog,
    applied,
    front,
    layer,
    layers,
    open_panel,
    press,
    press_in_step,
    preview,
    select,
    settle,
    steps,
)
from qtpy.QtWidgets import QApplication
from reference import amplitude, close, dab, defined, lowpass, noise

import napari_fourier as nf


def test_a_painting_gives_the_same_pixels_from_python_and_the_shell(
    viewer, rippled, painter, mouse, tmp_path
):
    mouse.click(layer(viewer, "notches"), (88, 110))
    viewer.layers.selection.active = applied(viewer, painter)
    low = open_panel(viewer, "Low-pass")
    low.finish.boundary.value, low.finish.dtype.value = "edge", "int16"
    result = applied(viewer, low)
    result.name = '"""\nraise SystemExit <img src=x>'
    viewer.layers.selection.active = result
    assert amplitude(result.data, 0.1875, 0.1875) < 0.2
    panel = open_panel(viewer, "Recipes")
    assert [line.split()[1] for line in steps(panel)] == ["Heal", "Low-pass:"]
    panel.save(tmp_path / "recipe.json")
    np.testing.assert_array_equal(
        nf.apply(rippled.data, nf.Recipe.load(tmp_path / "recipe.json")), result.data
    )

    press(panel, "Copy as Python")
    script = {}
    exec(QApplication.clipboard().text(), script)
    np.testing.assert_array_equal(script["process"](rippled.data), result.data)

    tifffile.imwrite(tmp_path / "in.tif", rippled.data)
    command = [
        sys.executable,
        "-m",
        "napari_fourier",
        "apply",
        "recipe.json",
        "in.tif",
        "-o",
        "out",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out" / "in.tif"), result.data)

    select(viewer, rippled)
    again = applied(viewer, panel)
    assert again is not result
    np.testing.assert_array_equal(again.data, result.data)


def test_a_loaded_recipes_steps_can_be_edited(viewer, rippled, tmp_path):
    painting = dab((128, 160), 24, 30)
    in_nm = nf.Stage(nf.LowPass(1 / 4000), units="nm")
    nf.Recipe([nf.Painted(painting, 1), in_nm]).save(tmp_path / "recipe.json")
    panel = open_panel(viewer, "Recipes")
    answer_dialog(tmp_path / "recipe.json")
    press(panel, "Load…")
    press(panel, "Apply to the image")
    settle()
    assert "no pixel size" in panel.message.value
    rippled.scale, rippled.units = (0.5, 0.5), ("um", "um")
    expected = defined(nf.apply(rippled.data, nf.Painted(painting, 1)), lowpass(1 / 8))
    close(preview(viewer), expected)
    result = applied(viewer, panel)
    press_in_step(panel, 2, "Edit")
    assert front(viewer).form.field("cutoff").entry.value == "4"
    close(preview(viewer), expected)
    press_in_step(front(viewer), 1, "Edit")
    assert layer(viewer, "notches").data[painting].all()
    close(applied(viewer, front(viewer)).data, expected)
    assert layers(viewer, "result", live=False) == [result]


def test_a_folder_needs_no_open_image_and_a_bad_recipe_is_explained(viewer, tmp_path):
    panel = open_panel(viewer, "Recipes")
    (tmp_path / "recipe.json").write_text("{")
    panel.load(tmp_path / "recipe.json")
    assert "Cannot load" in panel.message.value
    nf.Recipe([nf.LowPass(0.1)]).save(tmp_path / "recipe.json")
    panel.load(tmp_path / "recipe.json")
    (tmp_path / "in").mkdir()
    tifffile.imwrite(tmp_path / "in" / "good.tif", noise((20, 20)))
    (tmp_path / "in" / "bad.tif").write_text("no image")
    panel.folder.inputs.value, panel.folder.outputs.value = tmp_path / "in", tmp_path / "out"
    press(panel, "Apply to the folder")
    settle()
    assert panel.message.value == "1 written, 0 skipped, 1 failed."
    assert "bad.tif" in panel.folder.report.value
    close(tifffile.imread(tmp_path / "out" / "good.tif"), defined(noise((20, 20)), lowpass(0.1)))


def test_a_reopened_step_equalises_to_the_top_that_its_recipe_gave(viewer, rippled, tmp_path):
    nf.Recipe([nf.LowPass(0.2), nf.Equalize(top=1000)]).save(tmp_path / "recipe.json")
    panel = open_panel(viewer, "Recipes")
    panel.load(tmp_path / "recipe.json")
    applied(viewer, panel)
    press_in_step(panel, 1, "Edit")
    assert preview(viewer).max() == 1000
    front(viewer).finish.dtype.value = "uint8"
    assert preview(viewer).max() == 255
