"""Check my image: what it lists, shows, previews and applies."""

import dask.array as da
import numpy as np
import pytest
from driving import (
    applied,
    choose,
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
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QImage
from qtpy.QtTest import QTest
from reference import amplitude, close, noise, rms, wave
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier import samples
from napari_fourier.viewer.roles import notes

RIPPLE = (0.19, 0.23)
CLEAN = data.camera()[100:356, 120:376].astype(np.float32)
ROWS = np.random.default_rng(0).normal(0, 10, (256, 1))
FAULTY = (CLEAN + 20 * wave(CLEAN.shape, *RIPPLE) + ROWS).astype(np.float32)


def words(table):
    return [table.item(row, 0).text() for row in range(table.rowCount())]


def ticks(table):
    return [table.item(n, 0).checkState() == Qt.CheckState.Checked for n in range(table.rowCount())]


def tick(table, row, on):
    """With the mouse, a little above the box."""
    place = QPoint(12, table.rowViewportPosition(row) + 6)
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert ticks(table)[row] == on


def stripes_row(panel):
    return [type(finding.step) for finding in panel.findings].index(nf.Destripe)


def cycles(viewer, marks, points):
    world = [marks.data_to_world(point) for point in points]
    return (np.array([*map(layer(viewer, "spectrum").world_to_data, world)]) - 128) / 256


def picture(table, row):
    image = table.item(row, 0).icon().pixmap(64).toImage()
    image = image.convertToFormat(QImage.Format.Format_Grayscale8)
    return np.array([[image.pixelColor(x, y).red() for x in range(64)] for y in range(64)], float)


@pytest.fixture
def panel(viewer):
    viewer.add_image(FAULTY, name="scan", scale=(0.5, 0.5), units=("nm", "nm"))
    return open_panel(viewer, "Check my image")


def test_it_lists_what_python_does_in_the_image_s_units_with_the_sure_ones_ticked(viewer, panel):
    expected = nf.check(FAULTY, spacing=0.5, unit="nm")
    assert words(panel.table) == [f"{n}. {each}" for n, each in enumerate(expected, start=1)]
    assert ticks(panel.table) == [each.sure for each in expected]
    assert f"({0.5 / np.hypot(*RIPPLE):.3g} nm)" in words(panel.table)[0]
    first = words(panel.table)[0]
    painter = choose(viewer, "Paint notches")
    press(painter, "Find peaks")
    settle()
    assert words(painter.finder.table)[0] == first


def test_each_finding_is_pictured_and_marked_on_the_spectrum(viewer, panel):
    ripple, stripes = picture(panel.table, 0), picture(panel.table, stripes_row(panel))
    power = np.abs(np.fft.rfft2(ripple - ripple.mean()))
    down, across = np.unravel_index(power.argmax(), power.shape)
    assert down / across == pytest.approx(RIPPLE[0] / RIPPLE[1], rel=0.15)
    assert stripes.mean(axis=1).std() > 3 * stripes.std(axis=1).mean()

    circles, outlines = layer(viewer, "markers"), layer(viewer, "rings")
    close(abs(cycles(viewer, circles, circles.data[:1])[0]), RIPPLE, span=1, share=0.002)
    assert list(circles.features["label"][:2]) == ["1", "2"]
    reach = abs(cycles(viewer, outlines, outlines.data[:, 0])).max(axis=0)
    assert (reach[0] > 0.45, reach[1] < 0.03) == (True, True)


def test_ticks_drive_the_preview_and_apply_makes_steps_that_open_in_their_panels(viewer, panel):
    def left():
        error = preview(viewer) - CLEAN
        return amplitude(error, *RIPPLE) > 10, error.mean(axis=1).std() > 6

    assert left() == (False, False)
    tick(panel.table, 0, False)
    assert left() == (True, False)
    tick(panel.table, stripes_row(panel), False)
    tick(panel.table, 0, True)
    assert left() == (False, True)
    tick(panel.table, stripes_row(panel), True)
    shown = preview(viewer)
    result = applied(viewer, panel)
    close(result.data, shown)
    recipe = notes(result)["recipe"]
    assert [type(stage.step) for stage in recipe.stages] == [nf.Heal, nf.Destripe]
    close(nf.apply(FAULTY, recipe), result.data)
    assert not any(ticks(panel.table))
    for number, title in ((1, "Paint notches"), (2, "Stripes")):
        press_in_step(front(viewer), number, "Edit")
        assert front(viewer).title == title
        close(preview(viewer), result.data)
    assert len(steps(front(viewer))) == 2


def test_a_tick_outlasts_a_redraw_and_a_visit_to_another_panel(viewer, panel):
    tick(panel.table, 0, False)
    panel.workspace.redraw()
    choose(viewer, "Spectrum")
    assert ticks(choose(viewer, "Check my image").table)[:2] == [False, True]
    assert amplitude(preview(viewer), *RIPPLE) > 15


def test_a_tick_outlasts_the_measuring_of_its_stripes(viewer, panel):
    def untick_at_first_sight():
        row = stripes_row(panel) if len(panel.findings) > 1 else None
        if row and panel.findings[row].amplitude is None and not clicked:
            clicked.append(row)
            tick(panel.table, row, on=False)

    clicked = []
    panel.workspace.pending_changed.connect(untick_at_first_sight)
    viewer.layers["scan"].data = FAULTY * 2
    settle()
    (row,) = clicked
    assert panel.findings[row].amplitude == pytest.approx(2 * ROWS.std(), rel=0.15)
    assert not ticks(panel.table)[row]


def test_a_clean_image_is_told_so_and_new_pixels_are_checked_again(viewer):
    image = viewer.add_image(noise((200, 200)).astype(np.float32))
    panel = open_panel(viewer, "Check my image")
    assert panel.status.value.startswith("Nothing found")
    press(panel, "Apply")
    settle()
    assert (words(panel.table), panel.previewed, layers(viewer, "markers")) == ([], [], [])
    assert not layers(viewer, "result", live=False)
    image.data = image.data + 50 * wave((200, 200), *RIPPLE).astype(np.float32)
    assert amplitude(preview(viewer), *RIPPLE) < 3
    assert "Ripple" in words(panel.table)[0]


def test_a_lattice_is_left_alone_and_can_be_measured(viewer):
    pixels, options, _ = samples.lattice()[0]
    viewer.add_image(pixels, **options)
    press(open_panel(viewer, "Check my image"), "Measure the lattice")
    table = front(viewer).measured.table
    spacings = [float(table.item(row, 1).text()) for row in range(2)]
    assert spacings == pytest.approx([spacings[0]] * 2, rel=0.005)
    assert min(abs(spacings[0] - 0.39 / np.sqrt([1, 2]))) < 0.002
    assert float(table.item(1, 3).text()) == pytest.approx(90, abs=0.5)


def test_channels_of_a_lazy_stack_are_all_checked_and_the_finding_says_where(viewer):
    stack = noise((2, 5, 128, 128)) / 10
    stack[1, 4] += 20 * wave((128, 128), *RIPPLE)
    select(viewer, *viewer.add_image(da.from_array(stack), channel_axis=0, name=["red", "green"]))
    panel = open_panel(viewer, "Check my image")
    assert words(panel.table)[0].endswith("It shows best in “green”, plane 4.")
    press(panel, "Apply to 2 layers")
    settle()
    green = np.asarray(layers(viewer, "result", live=False)[-1].data)
    assert rms(green - noise((2, 5, 128, 128))[1] / 10) < 1


@pytest.mark.parametrize("pixels", [np.full((40, 40), np.nan), np.ones((1, 1)), noise((2, 300))])
def test_an_image_with_nothing_to_check_gets_a_word_and_no_finding(viewer, pixels):
    viewer.add_image(pixels, contrast_limits=(0, 1))
    panel = open_panel(viewer, "Check my image")
    assert "nothing" in panel.status.value.lower()
    assert not panel.previewed


def test_a_blur_is_listed_unticked_and_ringed_where_it_takes_the_contrast(viewer):
    blurred = ndimage.gaussian_filter(CLEAN, 3) + noise(CLEAN.shape) / 200
    viewer.add_image(blurred)
    panel = open_panel(viewer, "Check my image")
    assert (ticks(panel.table), panel.previewed) == ([False], [])
    radii = np.hypot(*cycles(viewer, layer(viewer, "rings"), layer(viewer, "rings").data[:, 0]).T)
    gains = np.exp(-2 * (np.pi * panel.findings[0].size * radii) ** 2)
    close(gains, 0.1, span=1, share=0.01)
    tick(panel.table, 0, True)
    assert rms(preview(viewer) - CLEAN) < 0.9 * rms(blurred - CLEAN)


def test_ticks_that_are_not_previewed_say_so(viewer, panel):
    original = viewer.layers["scan"]
    applied(viewer, panel)
    select(viewer, original)
    assert (ticks(panel.table)[0], panel.previewed) == (True, [])
    press(panel, "Preview what is ticked")
    assert amplitude(preview(viewer), *RIPPLE) < 3


def test_the_painter_leaves_a_lattice_unticked_until_all_of_it_is_asked_for(viewer):
    pixels = viewer.add_image(samples.lattice()[0][0]).data
    painter = open_panel(viewer, "Paint notches")
    press(painter, "Find peaks")
    settle()
    assert set(ticks(painter.finder.table)) == {False}
    press(painter, "Tick all")
    strongest = painter.finder.peaks[0].frequency
    assert amplitude(preview(viewer), *strongest) < 0.1 * amplitude(pixels, *strongest)


def test_rows_that_one_step_mends_are_ticked_and_pictured_together(viewer):
    faulty = CLEAN + ROWS
    faulty[100] += 150
    viewer.add_image(faulty)
    panel = open_panel(viewer, "Check my image")
    first, second = (n for n, each in enumerate(panel.findings) if each.step == nf.Destripe())
    np.testing.assert_array_equal(picture(panel.table, first), picture(panel.table, second))
    tick(panel.table, second, False)
    assert not ticks(panel.table)[first]
    assert (preview(viewer) - CLEAN)[100].mean() > 100


def test_a_step_that_the_image_has_had_is_not_ticked_a_second_time(viewer):
    viewer.add_image((CLEAN + ROWS + ROWS.T / 2).astype(np.float32))
    panel = open_panel(viewer, "Check my image")
    press(panel, "Apply")
    settle()
    (left,) = panel.findings
    assert (left.sure, left.angle, left.step) == (True, 90, nf.Destripe())
    assert ticks(panel.table) == [False]
    assert words(panel.table)[0].endswith("Its step has been applied once.")
    tick(panel.table, 0, True)
    assert (preview(viewer) - CLEAN).mean(axis=0).std() < ROWS.std() / 4
