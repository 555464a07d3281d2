"""The list of steps is the truth: for the canvas, the saved file and its recipe."""

import subprocess
import sys
import threading
from typing import Annotated

import numpy as np
import pytest
import tifffile
from driving import (
    applied,
    choose,
    close_panel,
    fill_in,
    front,
    layer,
    layers,
    on_top,
    open_panel,
    pending,
    press,
    press_control_s,
    press_in_step,
    preview,
    save,
    select,
    settle,
    steps,
)
from napari.utils.notifications import notification_manager
from qtpy.QtCore import Qt, QTimer
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QPushButton
from reference import amplitude, close, defined, lowpass, noise, wave

import napari_fourier as nf
from napari_fourier.files.formats import read_image
from napari_fourier.filtering.parameters import Number
from napari_fourier.filtering.step import STEPS, Step
from napari_fourier.viewer.roles import is_helper
from napari_fourier.viewer.worker import Worker
from napari_fourier.widgets.panels.base import TITLES

PEAK, OTHER_SPOT = (64 + 24, 80 + 30), (30, 120)


def smoothed(pixels, period):
    return defined(pixels, lowpass(1 / period))


def low_pass(viewer, source, period):
    select(viewer, source)
    fill_in(front(viewer), cutoff=period)
    return applied(viewer, front(viewer))


def saved(panel, folder):
    (folder / "saved.tif").unlink(missing_ok=True)
    save(panel, folder / "saved.tif")
    file = read_image(folder / "saved.tif")
    return np.array(file.data), nf.Recipe.from_json(file.recipe) if file.recipe else None


def test_clicking_between_two_attempts_compares_them_and_saves_either(viewer, rippled, tmp_path):
    panel = open_panel(viewer, "Low-pass")
    attempts = {period: low_pass(viewer, rippled, period) for period in (6, 25)}
    order = [(x.name, is_helper(x)) for x in viewer.layers]
    for period in (6, 25, 6):
        select(viewer, attempts[period])
        close(on_top(viewer), smoothed(rippled.data, period))
        assert (steps(panel), pending(panel)) == ([f"1. Low-pass: cutoff {period} px"], [])
        assert [(x.name, is_helper(x)) for x in viewer.layers] == order
    assert panel.saver.button.text == "Save…"
    pixels, recipe = saved(panel, tmp_path)
    close(pixels, smoothed(rippled.data, 6))
    np.testing.assert_array_equal(nf.apply(rippled.data, recipe), pixels)
    select(viewer, rippled)
    np.testing.assert_array_equal(on_top(viewer), rippled.data)


def test_a_pending_step_is_a_row_that_save_names_and_that_can_be_dismissed(
    viewer, rippled, tmp_path
):
    panel = open_panel(viewer, "Low-pass")
    result = low_pass(viewer, rippled, 6)
    choose(viewer, "Spectrum")
    assert not pending(choose(viewer, "Low-pass"))
    fill_in(panel, cutoff=9)
    assert pending(panel) == ["2. Low-pass: cutoff 9 px (not applied)"]
    assert panel.saver.button.text == "Save with step 2…"
    settle()
    press(panel.steps.pending_rows, "×")
    np.testing.assert_array_equal(on_top(viewer), result.data)
    press(panel, "Undo step")
    pixels, recipe = saved(panel, tmp_path)
    close(pixels, smoothed(smoothed(rippled.data, 6), 9))
    assert (len(recipe.stages), pending(panel)) == (2, [])


@pytest.mark.parametrize("how", ["eye", "tick", "3-D"])
def test_a_preview_that_is_out_of_sight_is_not_saved(viewer, rippled, tmp_path, how):
    rippled.blending = "additive"
    panel = open_panel(viewer, "Low-pass")
    if how == "eye":
        layer(viewer, "result").visible = False
    elif how == "tick":
        press(panel.steps.pending_rows, "")
    else:
        viewer.dims.ndisplay = 3
    np.testing.assert_array_equal(on_top(viewer), rippled.data)
    pixels, recipe = saved(panel, tmp_path)
    np.testing.assert_array_equal(pixels, rippled.data)
    assert recipe is None


def test_removed_and_original_are_saved_as_they_are_shown_for_every_plane(viewer, tmp_path):
    stack = noise((3, 30, 32)).astype(np.uint8)
    first = np.array([smoothed(plane, 4) for plane in stack])
    second = np.array([smoothed(plane, 9) for plane in first])
    panel = open_panel(viewer, "Low-pass")
    low_pass(viewer, viewer.add_image(stack), 4)

    def check(mode, expected, stages):
        press(panel, mode)
        close(on_top(viewer), expected[1], span=255)
        assert panel.saver.button.text == f"Save {mode}…"
        pixels, recipe = saved(panel, tmp_path)
        close(pixels, expected, span=255)
        assert len(recipe.stages if recipe else ()) == stages

    check("Removed", stack - first, 0)
    check("Original", stack, 0)
    fill_in(panel, cutoff=9)
    check("Removed", first - second, 0)
    check("Original", first, 1)
    assert len(steps(panel)) == 1


def test_a_selected_spectrum_is_what_is_saved(viewer, rippled, tmp_path):
    press(open_panel(viewer, "Spectrum"), "Add as layer")
    panel = choose(viewer, "Low-pass")
    select(viewer, view := layer(viewer, "view"))
    np.testing.assert_array_equal(saved(panel, tmp_path)[0], view.data)
    press_control_s(viewer, tmp_path / "spectrum.png")
    low, high = view.contrast_limits
    picture = read_image(tmp_path / "spectrum.png").data
    close(picture, 255 * ((view.data - low) / (high - low)).clip(0, 1), span=255, share=0.005)
    assert not layers(viewer, "result", live=False)


def test_apply_adds_no_layer_that_is_the_same_and_says_why(viewer, photo):
    viewer.add_image(photo)
    for title, why in (
        ("Paint notches", "Nothing is painted"),
        ("Notch", "Click a peak"),
        ("Stripes", "changes no pixel"),
    ):
        panel = open_panel(viewer, title)
        press(panel, "Apply")
        settle()
        assert why in panel.message.value
        assert not layers(viewer, "result", live=False)


def test_findings_stay_with_their_result(viewer, photo):
    image = viewer.add_image(photo + np.random.default_rng(0).normal(0, 12, (len(photo), 1)))
    panel = open_panel(viewer, "Stripes")
    found = panel.remark.value
    assert "Removed" in found
    result = applied(viewer, panel)
    for chosen, said in ((result, found), (image, ""), (result, found)):
        select(viewer, chosen)
        assert panel.remark.value == said


@pytest.mark.parametrize("action", ["", "×", "Edit", "save", "apply", "undo"])
def test_an_edit_of_a_few_pixels_is_kept_and_no_recipe_claims_it(viewer, rippled, tmp_path, action):
    panel = open_panel(viewer, "Low-pass")
    result = low_pass(viewer, rippled, 6)
    result.data[1:9, 1:9] = 0
    expected = result.data.copy()
    if action == "apply":
        low_pass(viewer, result, 4)
        expected = smoothed(expected, 4)
    elif action == "undo":
        press(panel, "Undo step")
    elif action != "save":
        press_in_step(panel, 1, action)
        assert ("has been edited" in panel.message.value, steps(panel)) == (True, [])
    pixels, recipe = saved(panel, tmp_path)
    close(pixels, expected)
    assert recipe is None


def test_an_edited_result_is_saved_without_the_original_that_was_left_out(
    viewer, rippled, tmp_path
):
    panel = open_panel(viewer, "Low-pass")
    result = low_pass(viewer, rippled, 6)
    viewer.layers.selection.update([rippled, result])
    settle()
    result.data[1:9, 1:9] = 0
    np.testing.assert_array_equal(saved(panel, tmp_path)[0], result.data)


@pytest.mark.parametrize("shown", ["its original", "a change to its step"])
def test_save_stops_if_an_edit_has_cost_the_steps_that_are_shown(viewer, rippled, tmp_path, shown):
    panel = open_panel(viewer, "Low-pass")
    result = low_pass(viewer, rippled, 6)
    if shown == "its original":
        panel.mode.value = "original"
    else:
        press_in_step(panel, 1, "Edit")
    result.data[1:9, 1:9] = 0
    panel.save_image(tmp_path / "before.tif")
    settle()
    assert not (tmp_path / "before.tif").exists()
    assert panel.message.value.startswith("Nothing was applied or saved. “")


def test_a_result_that_is_remade_from_an_edited_original_says_so(viewer, rippled, tmp_path):
    panel = open_panel(viewer, "Low-pass")
    low_pass(viewer, low_pass(viewer, rippled, 6), 4)
    rippled.data[1:9, 1:9] = 0
    press_in_step(panel, 1, "×")
    assert "original has been edited" in panel.remark.value
    assert saved(panel, tmp_path)[1] is None


@pytest.mark.parametrize("layout", ["one layer", "channels"])
def test_an_original_that_was_edited_before_any_step_gives_no_recipe(viewer, tmp_path, layout):
    stack = noise((2, 30, 32)).astype(np.uint16)
    tifffile.imwrite(tmp_path / "raw.tif", stack, imagej=True, metadata={"axes": "CYX"})
    viewer.open(tmp_path / "raw.tif", plugin="napari")
    panel = open_panel(viewer, "Low-pass")
    if layout == "channels":
        press(panel, "Split channels")
    original = panel.workspace.layers[-1]
    low_pass(viewer, original, 6)
    assert saved(panel, tmp_path)[1] is not None
    original.data[..., 1:3, 1:3] += 1
    low_pass(viewer, original, 5)
    settle()
    assert "original has been edited" in panel.remark.value
    assert saved(panel, tmp_path)[1] is None


def test_adding_changing_and_deleting_steps_can_be_undone_and_redone(viewer, rippled, mouse):
    rippled.blending = "additive"
    panel, scenes = open_panel(viewer, "Low-pass"), []
    press(panel.steps.pending_rows, "×")

    def scene():
        settle()
        own = [(x.name, x.visible) for x in viewer.layers if not is_helper(x)]
        return steps(panel), own, on_top(viewer).tobytes()

    def change_first():
        press_in_step(panel, 1, "Edit")
        fill_in(panel, cutoff=20)
        applied(viewer, panel)

    for action in (
        lambda: low_pass(viewer, rippled, 6),
        lambda: low_pass(viewer, viewer.layers.selection.active, 4),
        change_first,
        lambda: press_in_step(panel, 2, ""),
        lambda: press_in_step(panel, 1, "×"),
    ):
        scenes.append(scene())
        action()
    last = scene()
    for before in reversed(scenes):
        mouse.key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        assert scene() == before
    for after in [*scenes[1:], last]:
        press(panel, "Redo step")
        assert scene() == after


@pytest.mark.parametrize("elsewhere", ["image", "panel"])
def test_strokes_that_are_left_in_the_middle_of_edit_come_back(
    viewer, rippled, painter, mouse, elsewhere
):
    mouse.click(layer(viewer, "notches"), PEAK)
    applied(viewer, painter)
    press_in_step(painter, 1, "Edit")
    mouse.click(layer(viewer, "notches"), OTHER_SPOT)
    strokes = layer(viewer, "notches").data.copy()
    if elsewhere == "image":
        select(viewer, rippled)
    else:
        choose(viewer, "Band")
    assert "was not applied" in front(viewer).message.value
    press(front(viewer), "Undo step")
    assert front(viewer) is painter
    np.testing.assert_array_equal(layer(viewer, "notches").data, strokes)
    assert painter.apply_button.text == "Apply to step 1"


def test_closing_and_quitting_tell_of_unapplied_paint_and_unsaved_results(
    viewer, rippled, painter, mouse, tmp_path
):
    window, asked = mouse.canvas.window(), []

    def go_back():
        asked.append((box := QApplication.activeModalWidget()).text())
        QTest.keyClick(box, Qt.Key.Key_Escape)

    def try_to_quit():
        QTimer.singleShot(0, go_back)
        window.close()
        assert window.isVisible()
        return asked.pop()

    mouse.click(layer(viewer, "notches"), PEAK)
    assert try_to_quit() == "The paint on “photo” has not been applied."
    applied(viewer, painter)
    save(painter, tmp_path / "healed.tif")
    panel = choose(viewer, "Low-pass")
    applied(viewer, panel)
    close_panel(viewer, panel)
    unsaved = "“photo healed, low-pass” has not been saved."
    assert notification_manager.records[-1].message == unsaved
    close_panel(viewer, painter)
    assert try_to_quit() == unsaved


@pytest.mark.parametrize("kind", ["labels", "points"])
def test_the_users_own_new_layer_lies_on_the_image(viewer, mouse, kind):
    image = viewer.add_image(noise((3, 60, 70)), scale=(2, 0.5, 0.5), translate=(0, 3, 4))
    open_panel(viewer, "Paint notches")
    (button,) = [
        x
        for x in mouse.canvas.window().findChildren(QPushButton)
        if x.toolTip().lower().startswith(f"create a new {kind}")
    ]
    button.click()
    settle()
    own = viewer.layers.selection.active
    own.mode = "paint" if kind == "labels" else "add"
    mouse.click(image, (1, 20, 30))
    if kind == "labels":
        assert (own.data.shape, own.data[1, 20, 30], own.data[0].any()) == ((3, 60, 70), 1, False)
    else:
        assert own.data[0, -2:] == pytest.approx([20, 30], abs=0.5)
    assert not layer(viewer, "notches").data.any()


@pytest.mark.parametrize("redraw", ["resize", "move", "3-D"])
def test_a_request_outlasts_a_redraw(viewer, rippled, monkeypatch, redraw):
    panel = open_panel(viewer, "Paint notches")
    gate, submit, before = threading.Event(), Worker.submit, panel.image
    with monkeypatch.context() as held:
        held.setattr(
            Worker, "submit", lambda w, job, done: submit(w, lambda: gate.wait(60) and job(), done)
        )
        press(panel, "Find peaks")
    if redraw == "resize":
        viewer.window.resize(*((800, 1400) if before.beside else (2400, 700)))
    elif redraw == "move":
        rippled.translate = (5, 5)
    else:
        viewer.dims.ndisplay = 3
    while panel.image is before:
        QTest.qWait(20)
    viewer.dims.ndisplay = 2
    gate.set()
    assert amplitude(preview(viewer), 24 / 128, 30 / 160) < 1


def test_a_stack_is_previewed_with_the_settings_that_apply_settles(viewer, request):
    request.addfinalizer(lambda: STEPS.pop("Level"))

    class Shift(Step, stored=False):
        by: Annotated[float, Number("")]

        def run(self, plane):
            return plane.floats() - self.by

    class Level(Step, widget="Sharpen"):
        """Subtract the channel's mean."""

        pools = True

        def settled(self, planes):
            return Shift(float(np.mean([plane.pixels.mean() for plane in planes])))

        def run(self, plane):
            return self.settled([plane]).run(plane)

    stack = np.arange(4.0)[:, None, None] * 10 + wave((16, 16), 0.25, 0)
    viewer.add_image(stack)
    panel = open_panel(viewer, "Sharpen")
    panel.form.kind.value = Level
    for plane in (0, 3):
        viewer.dims.set_current_step(0, plane)
        close(preview(viewer), stack[plane] - 15)
    close(applied(viewer, panel).data, stack - 15)


@pytest.mark.slow
@pytest.mark.usefixtures("screen")
def test_python_ends_quietly_with_work_in_flight():
    script = """if True:
        import napari, numpy as np
        from qtpy.QtTest import QTest
        viewer = napari.Viewer()
        viewer.add_image(np.random.default_rng(0).random((60, 700, 700), np.float32))
        _, panel = viewer.window.add_plugin_dock_widget("napari-fourier", "Low-pass")
        QTest.qWait(100)
        panel.apply()
        viewer.close()
    """
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, "Error" in ended.stderr) == (0, False), ended.stderr


def test_a_step_is_kept_to_a_region_which_edit_restores(viewer, rippled):
    inside = np.zeros(rippled.data.shape, np.uint8)
    inside[20:100, 30:120] = 1
    drawing = viewer.add_labels(inside)
    panel = open_panel(viewer, "Low-pass")
    panel.region.load(nf.Region(inside > 0))
    fill_in(panel, cutoff=6)
    result = applied(viewer, panel)
    assert steps(panel) == ["1. Low-pass: cutoff 6 px, in a region"]
    panel.region.load(None)
    viewer.layers.remove(drawing)
    press_in_step(panel, 1, "Edit")
    fill_in(panel, cutoff=9)
    for pixels in (preview(viewer), applied(viewer, panel).data, result.data):
        close(pixels[45:75, 55:95], smoothed(rippled.data, 9)[45:75, 55:95])
        np.testing.assert_array_equal(pixels[:5], rippled.data[:5])


def test_no_widget_of_a_panel_is_left_without_a_parent(viewer, rippled):
    before = set(QApplication.topLevelWidgets())
    for title in TITLES:
        open_panel(viewer, title)
        strays = [x for x in QApplication.topLevelWidgets() if x.parent() is None]
        assert not [x.objectName() for x in strays if x not in before], title


def test_a_change_to_a_pyramid_is_undone_at_every_level(viewer):
    pixels = noise((64, 80)).astype(np.float32)
    image = viewer.add_image([pixels, pixels[::2, ::2]], multiscale=True)
    panel = open_panel(viewer, "Low-pass")
    result = low_pass(viewer, image, 6)
    press_in_step(panel, 1, "")
    for button, expected in (("Undo step", smoothed(pixels, 6)), ("Redo step", pixels)):
        press(panel, button)
        settle()
        close(np.asarray(result.data[0]), expected)
        close(np.asarray(result.data[1]), expected[::2, ::2])
