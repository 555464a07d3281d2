"""The filter panels: the values that each produces, and what they all share."""

from typing import Annotated

import numpy as np
import pytest
from driving import (
    applied,
    close_panel,
    fill_in,
    front,
    layer,
    layers,
    open_panel,
    press,
    preview,
    select,
    settle,
    type_into,
)
from magicgui.widgets import Container
from qtpy.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QSlider
from reference import amplitude, close, defined, highpass, lowpass, noise, notches, rms, wave
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.filters.radial import Radial
from napari_fourier.filtering.parameters import Frequency
from napari_fourier.filtering.step import STEPS
from napari_fourier.viewer.history import Entry

FAMILIES = ["Low-pass", "High-pass", "Band", "Notch", "Stripes", "Sharpen", "Kernel", "Deblur"]


def band(u, v):
    return 1.0 * (abs(np.hypot(u, v) - 0.125) <= 0.0331)


def strip(u, v):
    return 1 - 1.0 * ((abs(u) <= 0.011) & (abs(v) > 1 / 21))


@pytest.mark.parametrize(
    ("family", "kind", "values", "gain"),
    [
        ("Low-pass", nf.LowPass, {"cutoff": 8, "order": 3}, lowpass(1 / 8, order=3)),
        (
            "High-pass",
            nf.HighPass,
            {"cutoff": "12,5", "profile": "gaussian"},
            highpass(0.08, "gaussian"),
        ),
        (
            "Band",
            nf.BandPass,
            {"center": 8, "width": 1 / 0.0919 - 1 / 0.1581, "profile": "ideal"},
            band,
        ),
        (
            "Stripes",
            nf.Stripes,
            {"angle": 90, "width": 1 / 0.022, "spare": 21, "profile": "ideal"},
            strip,
        ),
        (
            "Sharpen",
            nf.Unsharp,
            {"cutoff": 10, "amount": 2},
            lambda u, v: 1 + 2 * highpass(0.1)(u, v),
        ),
        ("Deblur", nf.Blur, {"size": 2}, lowpass(1 / (4 * np.pi), "gaussian")),
    ],
)
def test_typed_values_give_the_formula(viewer, rippled, family, kind, values, gain):
    panel = open_panel(viewer, family)
    panel.form.kind.value = kind
    fill_in(panel, **values)
    expected = defined(rippled.data, gain)
    close(preview(viewer), expected)
    press(panel, "Removed")
    close(preview(viewer), rippled.data - expected)
    close(applied(viewer, panel).data, expected)


def test_every_filter_opens_with_a_result_tooltips_and_a_panel_that_fits(viewer):
    viewer.add_image(noise((5, 40, 40)), scale=(2, 0.5, 0.5), units=("um",) * 3)
    for family in [*FAMILIES, "Paint notches", "Spectrum", "Recipes"]:
        panel = open_panel(viewer, family)
        assert isinstance(panel, Container)
        for fold in panel.native.findChildren(QAbstractButton):
            if fold.text().startswith("▸"):
                fold.click()
        for kind in panel.form.kind.choices if family in FAMILIES else [None]:
            if kind not in (None, nf.TransferFunction, nf.NotchReject, nf.NotchPass):
                panel.form.kind.value = kind
                settle()
                assert (
                    layer(viewer, "result").metadata["fourier"]["recipe"].stages[0].step.__class__
                    is kind
                )
            area = panel.scroller
            body, width = panel.body.native, area.viewport().width()
            assert panel.native.width() <= 420, family
            assert body.minimumSizeHint().width() <= width, family
            assert panel.native.minimumSizeHint().height() <= 640, family
        for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider):
            for control in filter(kind.isVisible, panel.native.findChildren(kind)):
                assert control.toolTip() or control.parent().toolTip() or "Browse" in control.text()
        close_panel(viewer, panel)


def test_the_slider_is_logarithmic_and_live(viewer, rippled):
    field = open_panel(viewer, "Low-pass").form.field("cutoff")
    periods = []
    for position in (200, 400, 600):
        field.slider.value = position
        periods.append(float(field.entry.value))
        close(preview(viewer), defined(rippled.data, lowpass(1 / periods[-1])))
    assert periods[1] / periods[0] == pytest.approx(periods[2] / periods[1], rel=0.01)


@pytest.mark.parametrize("spacing", [(0.5, 0.5), (0.1, 0.4)])
def test_changing_the_unit_keeps_the_filter(viewer, spacing):
    image = viewer.add_image(noise((40, 64)), scale=spacing, units=("um", "um"))
    panel = open_panel(viewer, "Low-pass")
    assert panel.units.current_choice == "Period (µm)"
    fill_in(panel, cutoff=4)
    shown = {}
    for key in panel.units.choices:
        panel.units.value = key
        close(preview(viewer), defined(image.data, lowpass(0.25), spacing=spacing))
        shown[key] = float(panel.form.field("cutoff").entry.value)
    pixels = 4 / spacing[1]
    assert list(shown.values()) == pytest.approx([4, pixels, 0.25, 1 / pixels, 128 / pixels])


def test_the_students_settings_give_the_textbook_result(viewer, rippled):
    panel = open_panel(viewer, "High-pass")
    panel.units.value, panel.finish.boundary.value = "bins", "zero"
    fill_in(panel, cutoff=30, profile="ideal")
    expected = defined(rippled.data, highpass(30, "ideal"), "zero", "bins")
    close(preview(viewer), expected)
    low, high = layer(viewer, "result").contrast_limits
    assert low == -high < 0
    panel.finish.absolute.value, panel.finish.threshold.value = True, "share"
    panel.finish.dtype.value = "uint8"
    result = applied(viewer, panel)
    np.testing.assert_array_equal(result.data, abs(expected) >= abs(expected).max() / 4)
    assert (result.data.dtype, list(result.contrast_limits)) == (np.uint8, [0, 1])


@pytest.mark.parametrize(("family", "kept", "inside"), [("Low-pass", 97, 97), ("High-pass", 8, 92)])
def test_keep_a_share_of_the_power(viewer, family, kept, inside):
    image = viewer.add_image(noise((64, 64)))
    panel = open_panel(viewer, family)
    fill_in(panel, profile="ideal")
    type_into(panel.power.entry, str(kept))
    assert 100 * (rms(preview(viewer)) / rms(image.data)) ** 2 == pytest.approx(kept, abs=0.4)
    assert nf.enclosed_power(image.data, panel.form.step().cutoff) == pytest.approx(inside, abs=0.2)


def test_a_bad_value_gets_a_message_beside_its_field(viewer, rippled):
    panel = open_panel(viewer, "Band")
    panel.form.kind.value = nf.SizeBand
    for text, message in (
        ("-3", "Small is -3, but must be"),
        ("abc", "not a number"),
        ("99", "less than large"),
    ):
        fill_in(panel, small=text)
        assert message in panel.form.field("small").note.value
        press(panel, "Apply")
        settle()
    assert not layers(viewer, "result", live=False)
    fill_in(panel, small=2)
    close(preview(viewer), nf.apply(rippled.data, nf.SizeBand(2, 40)))
    assert panel.form.field("small").note.value == ""


def test_only_the_fields_that_apply_are_shown(viewer, rippled):
    panel = open_panel(viewer, "Deblur")
    fill_in(panel, model="turbulence", method="inverse")
    shown = [field.name for field in panel.form.fields if field.visible]
    assert shown == ["model", "k", "method", "cutoff"]


def test_the_ring_is_drawn_where_the_readout_says_80_px(viewer, mouse):
    viewer.add_image(noise((256, 512)))
    panel = open_panel(viewer, "Low-pass")
    fill_in(panel, cutoff=80)
    press(panel, "Show the spectrum")
    settle()
    drawn = layer(viewer, "rings")
    viewer.scene.camera.center, viewer.scene.camera.zoom = drawn.data_to_world((0, 0)), 40
    for direction in ((0, 1), (1, 0)):
        mouse.move(drawn, drawn.data[0].max(axis=0) * direction)
        assert float(panel.readout.value.split()[1]) == pytest.approx(80, rel=0.03)


def test_notches_are_clicked_dragged_and_typed(viewer, rippled, mouse):
    panel = open_panel(viewer, "Notch")
    field, spectrum = panel.form.field("centers"), layer(viewer, "spectrum")
    mouse.click(spectrum, (64 + 26, 80 + 29))
    assert abs(field.notches[0, :2]) == pytest.approx([0.1875, 0.1875], abs=1e-3)
    assert amplitude(preview(viewer), 0.1875, 0.1875) < 3
    centre = viewer.scene.camera.center
    mouse.drag(spectrum, (64 + 24, 80 + 30), (70, 120), (64 - 32, 80 + 40))
    assert field.notches[0, 0] / field.notches[0, 1] == pytest.approx(-1, abs=0.06)
    assert viewer.scene.camera.center == centre
    press(panel, "Add row")
    for column, text in enumerate(("5", "90", "1")):
        field.table.item(1, column).setText(text)
    assert field.notches[1] == pytest.approx([-0.2, 0, 1 / 25], abs=1e-3)
    panel.units.value = "frequency px"
    for row, values in enumerate([("0,1", "-0.2", "0.03"), ("0.3", "1/4", "0.05")]):
        for column, text in enumerate(values):
            field.table.item(row, column).setText(text)
    close(preview(viewer), defined(rippled.data, notches([(0.1, -0.2), (0.3, 0.25)], [0.03, 0.05])))
    press(panel, "Remove")
    press(panel, "Add strongest")
    assert amplitude(preview(viewer), 0.1875, 0.1875) < 3


def test_the_stripes_angle_is_estimated(viewer, rippled):
    panel = open_panel(viewer, "Stripes")
    panel.form.kind.value = nf.Stripes
    fill_in(panel, angle=10, width=64)
    press(panel, "Estimate the angle")
    assert amplitude(preview(viewer)[32:-32, 32:-32], 0.1875, 0.1875) < 3
    assert float(panel.form.field("angle").entry.value) == pytest.approx(45, abs=0.3)


def test_kernels_from_presets_text_and_layers(viewer, rippled):
    panel = open_panel(viewer, "Kernel")
    field = panel.form.field("weights")
    fill_in(panel, correlate=True)
    close(preview(viewer), ndimage.sobel(rippled.data, axis=1))
    field.text.value = "[1 2; 3]"
    assert "Row 2" in field.note.value
    field.text.value = "[1 −2; 1/2 0]"
    close(preview(viewer), ndimage.correlate(rippled.data, [[1, -2], [0.5, 0]]))
    weights = viewer.add_image(noise((4, 5)) / 2000)
    settle()
    select(viewer, rippled)
    field.menu.value = weights
    close(preview(viewer), ndimage.correlate(rippled.data, weights.data))
    panel.form.kind.value = nf.TransferFunction
    weights.data = np.fft.fftshift(lowpass(0.1)(*np.ix_(*map(np.fft.fftfreq, (128, 160)))))
    fill_in(panel, gains=weights)
    close(preview(viewer), defined(rippled.data, lowpass(0.1), "periodic"))


def test_a_reopened_step_keeps_a_boundary_that_is_not_its_default(viewer, rippled):
    panel = open_panel(viewer, "Kernel")
    gains = np.fft.fftshift(lowpass(0.1)(*np.ix_(*map(np.fft.fftfreq, (256, 320)))))
    panel.load_entry(Entry(nf.Recipe([nf.Stage(nf.TransferFunction(gains), "mirror")])))
    assert panel.finish.boundary.value == "mirror"
    close(preview(viewer), defined(rippled.data, lowpass(0.1)))


def test_a_volume_is_filtered_in_three_dimensions(viewer):
    image = viewer.add_image(noise((8, 20, 24)), scale=(2, 0.5, 0.5), units=("um",) * 3)
    panel = open_panel(viewer, "Low-pass")
    fill_in(panel, cutoff=5)
    panel.depth.value = 0
    expected = defined(image.data, lowpass(0.2), spacing=(2, 0.5, 0.5))
    viewer.dims.set_current_step(0, 6)
    close(preview(viewer), expected[6])
    close(applied(viewer, panel).data, expected)


def test_seeing_a_filter(viewer):
    image = viewer.add_image(100 * wave((64, 64), 0, 1 / 8))
    panel = open_panel(viewer, "Low-pass")
    inspector = panel.inspector
    panel.finish.boundary.value = "periodic"
    fill_in(panel, cutoff=8)
    press(panel, "See the filter")
    settle()
    assert "removes 75 %" in inspector.removed.value
    frequency, gain = inspector.plot.canvas.figure.axes[1].lines[0].get_data()
    close(gain, lowpass(1 / 8)(frequency), span=1, share=0.03)
    gain = lowpass(1 / 8)(*np.ix_(*[np.fft.fftfreq(64)] * 2))
    kernel = np.fft.fftshift(np.fft.ifft2(gain).real)
    close(np.loadtxt(inspector.mask.value.splitlines()[1:]), kernel[31:34, 31:34], span=1)
    inspector.kind.value = "kernel"
    settle()
    close(inspector.plot.canvas.figure.axes[0].lines[0].get_ydata(), kernel[32], span=1)
    inspector.kind.value = "surface"
    settle()
    assert inspector.plot.canvas.figure.axes[0].zz_dataLim.intervalx == pytest.approx(
        [0, 1], abs=0.01
    )
    halved = np.log1p(abs(np.fft.fftshift(np.fft.fft2(image.data / 2))))
    expected = [np.fft.fftshift(gain), kernel, halved, image.data / 2]
    for choice, pixels in zip(inspector.picture.choices, expected, strict=True):
        inspector.picture.value = choice
        press(panel, "Add as layer")
        settle()
        close(layers(viewer, "view")[-1].data, pixels, span=1)


def test_a_new_filter_needs_one_class_and_no_widget_code(viewer, rippled, request):
    request.addfinalizer(lambda: STEPS.pop("Lorentzian"))

    class Lorentzian(Radial, widget="Low-pass"):
        """Smooth with long tails."""

        cutoff: Annotated[float, Frequency("Where the gain is a half.", start=0.1)]

        def gain(self, grid):
            return 1 / (1 + grid.squared(self.cutoff))

    panel = open_panel(viewer, "Low-pass")
    panel.form.kind.value = Lorentzian
    result = applied(viewer, panel)
    close(result.data, defined(rippled.data, lowpass(0.1, order=1)))
    recipe = result.metadata["fourier"]["recipe"]
    assert nf.Recipe.from_json(recipe.to_json()) == recipe


def test_an_image_that_cannot_be_filtered_is_declined_with_its_cause(viewer):
    viewer.add_image(np.full((9, 9), np.nan), contrast_limits=(0, 1))
    for family in ("Low-pass", "Stripes"):
        panel = open_panel(viewer, family)
        press(panel, "Apply")
        settle()
        assert "NaN" in panel.message.value


def test_find_peaks_points_to_stripes_which_go_with_no_setting(viewer):
    photo = data.camera()[:256, 128:384].astype(np.float32)
    striped = photo + np.random.default_rng(0).normal(0, 8, (256, 1))
    viewer.add_image(striped)
    panel = open_panel(viewer, "Paint notches")
    press(panel, "Find peaks")
    settle()
    press(panel, "It has stripes: open Stripes")
    panel = front(viewer)
    assert rms(preview(viewer) - photo) < 0.4 * rms(striped - photo)
    assert float(panel.form.field("angle").entry.value) % 180 == 0
    viewer.add_image(photo)
    np.testing.assert_array_equal(preview(viewer), photo)
    assert "No stripes" in panel.remark.value
    assert "give their angle or raise the strength" in panel.remark.value
