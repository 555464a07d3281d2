import subprocess
import sys

import numpy as np
import tifffile
from driving import applied, close_panel, fill_in, layer, layers, open_panel, press, preview, settle
from qtpy.QtWidgets import QApplication
from reference import amplitude, close, defined, lowpass, noise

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
    assert [line.split()[1] for line in panel.steps.value.splitlines()] == ["Heal", "Low-pass:"]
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

    press(panel, "Apply to the image")
    settle()
    np.testing.assert_array_equal(layers(viewer, "result", live=False)[-1].data, result.data)


def test_a_saved_painting_can_be_loaded_and_edited(viewer, rippled, painter, mouse, tmp_path):
    press(painter, "Cut")
    mouse.click(layer(viewer, "notches"), (88, 110))
    painting = layer(viewer, "notches").data.copy()
    applied(viewer, painter).metadata["fourier"]["recipe"].save(tmp_path / "recipe.json")
    press(painter, "Clear")
    close_panel(viewer, painter)
    panel = open_panel(viewer, "Recipes")
    panel.load(tmp_path / "recipe.json")
    press(panel, "Edit its painting")
    assert amplitude(preview(viewer), 0.1875, 0.1875) < 0.01
    np.testing.assert_array_equal(layer(viewer, "notches").data, painting)
    mouse.click(layer(viewer, "notches"), (20, 20))
    assert layer(viewer, "notches").data.sum() == 2 * painting.sum()


def test_physical_units_use_each_images_own_calibration(viewer):
    viewer.add_image(noise((30, 30)), scale=(0.5, 0.5), units=("um", "um"))
    low = open_panel(viewer, "Low-pass")
    fill_in(low, cutoff=4)
    recipe = applied(viewer, low).metadata["fourier"]["recipe"]
    close_panel(viewer, low)
    viewer.layers.clear()
    image = viewer.add_image(noise((20, 25)), metadata={"fourier": {"recipe": recipe}})
    panel = open_panel(viewer, "Recipes")
    press(panel, "Apply to the image")
    settle()
    assert "no pixel size" in panel.message.value
    image.scale, image.units = (250, 250), ("nm", "nm")
    press(panel, "Apply to the image")
    settle()
    close(layer(viewer, "result").data, defined(image.data, lowpass(1 / 16)))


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
    panel.inputs.value, panel.outputs.value = tmp_path / "in", tmp_path / "out"
    press(panel, "Apply to the folder")
    settle()
    assert panel.message.value == "1 written, 0 skipped, 1 failed."
    assert "bad.tif" in panel.report.value
    close(tifffile.imread(tmp_path / "out" / "good.tif"), defined(noise((20, 20)), lowpass(0.1)))
