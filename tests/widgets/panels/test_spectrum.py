import csv
import re

import numpy as np
import pytest
import tifffile
from driving import (
    answer_dialog,
    choose,
    fill_in,
    finest,
    front,
    layer,
    layers,
    open_panel,
    press,
    preview,
    save,
    select,
    settle,
    type_into,
)
from matplotlib.backend_bases import MouseEvent
from PIL import Image
from reference import amplitude, close, noise, wave

from napari_fourier.files.formats import read_image
from napari_fourier.filtering.engine.memory import SETTING
from napari_fourier.viewer.roles import notes


def centred(image):
    return np.fft.fftshift(np.fft.fft2(image), axes=(-2, -1))


def shown(viewer):
    settle()
    return finest(layer(viewer, "spectrum"))


def added(viewer, panel, text):
    press(panel, text)
    settle()
    return layers(viewer, "view")[-1]


def test_each_view_is_shown_and_can_be_kept(viewer):
    image = viewer.add_image(noise((21, 30)).astype(float))
    panel, full = open_panel(viewer, "Spectrum"), centred(image.data)
    fill_in(panel, border="none")
    views = {
        "log-magnitude": np.log1p(abs(full)),
        "real": full.real,
        "imaginary": full.imag,
        "power": abs(full) ** 2,
    }
    for kind, expected in views.items():
        fill_in(panel, kind=kind)
        close(shown(viewer), expected, span=1)
    fill_in(panel, kind="magnitude", centered=False, scaling="forward")
    close(added(viewer, panel, "Add as layer").data, abs(np.fft.fft2(image.data)) / 630, span=1)
    fill_in(panel, kind="phase")
    close(np.exp(1j * shown(viewer)), np.exp(1j * np.angle(np.fft.fft2(image.data))), span=1)
    ends = layer(viewer, "spectrum").colormap.map([0, 1])
    close(ends[0], ends[1], span=1, share=0.02)


def test_channels_and_mean_power(viewer):
    image = viewer.add_image(noise((3, 40, 36, 3)), rgb=True)
    panel = open_panel(viewer, "Spectrum")
    fill_in(panel, kind="magnitude", border="none")
    close(shown(viewer), abs(centred(image.data[1] @ [0.2126, 0.7152, 0.0722])), span=1e3)
    panel.channel.value, panel.planes.value = 2, "all"
    close(shown(viewer), np.sqrt(np.mean(abs(centred(image.data[..., 2])) ** 2, axis=0)), span=1e3)
    fill_in(panel, kind="phase")
    settle()
    assert "Mean power has no phase" in panel.message.value


def test_the_rectangle_is_live_while_it_is_dragged(viewer, mouse):
    image = viewer.add_image(noise((160, 200)))
    panel = open_panel(viewer, "Spectrum")
    fill_in(panel, kind="magnitude", border="none")
    press(panel, "Only a rectangle")
    close(shown(viewer), abs(centred(image.data[40:120, 50:150])), span=1e4)
    mouse.move(image, (80, 100))
    mouse.press(image, (80, 100))
    for position in ((80, 100), (70, 90), (60, 70)):
        mouse.move(image, position)
    top, left, bottom, right = panel.wanted.region
    assert (top, left) == pytest.approx((20, 20), abs=1)
    close(shown(viewer), abs(centred(image.data[top:bottom, left:right])), span=1e4)
    mouse.release(image, (60, 70))


@pytest.mark.parametrize(("shape", "spacing"), [((75, 75), (1, 1)), ((90, 150), (0.1, 0.25))])
def test_a_click_measures_a_wave_between_the_bins(viewer, mouse, shape, spacing, tmp_path):
    viewer.add_image(
        noise(shape) / 50 + 20 * wave(shape, -0.131, 0.217), scale=spacing, units=("nm", "nm")
    )
    panel = open_panel(viewer, "Spectrum")
    mouse.click(
        layer(viewer, "spectrum"), np.array(shape) // 2 + np.multiply(shape, (-0.131, 0.217)) + 1
    )
    up, right = 0.131 / spacing[0], 0.217 / spacing[1]
    panel.measured.export(tmp_path / "spacings.csv")
    (row,) = csv.DictReader((tmp_path / "spacings.csv").read_text("utf-8-sig").splitlines())
    expected = [1 / np.hypot(up, right), np.degrees(np.arctan2(up, right)), 20]
    measured = [float(row[name]) for name in ("Spacing (nm)", "Angle (°)", "Amplitude")]
    assert measured == pytest.approx(expected, rel=0.01)
    mouse.click(layer(viewer, "spectrum"), (10, 12))
    assert "No peak" in panel.measured.note.value
    assert panel.measured.table.rowCount() == 1


def test_rings_plot_and_csv(viewer, tmp_path):
    viewer.add_image(wave((64, 128), 0, 1 / 8), scale=(0.25, 0.25), units=("um", "um"))
    panel = open_panel(viewer, "Spectrum")
    spectrum, rings = layer(viewer, "spectrum"), layer(viewer, "rings")

    def bins_reached(shapes, number):
        return spectrum.world_to_data(shapes.data_to_world(shapes.data[number].max(axis=0))) - (
            32,
            64,
        )

    labels = [label for label in rings.features["label"] if label]
    assert bins_reached(rings, labels.index("2 µm")) == pytest.approx([8, 16], abs=0.01)
    for zoom in (10, 400):
        viewer.scene.camera.zoom = zoom
        settle()
        assert 1 <= rings.edge_width[0] * rings.scale[0] * viewer.scene.camera.zoom < 2
    press(panel, "Rings")
    assert not layers(viewer, "rings")
    canvas = panel.profile.plot.canvas
    x, _ = canvas.figure.axes[0].transData.transform((1.0, 1))
    MouseEvent("motion_notify_event", canvas, x, canvas.height() / 2)._process()
    assert bins_reached(layer(viewer, "rings"), 0) == pytest.approx([16, 32], abs=0.6)
    panel.profile.export(tmp_path / "radial.csv")
    header, *rows = (tmp_path / "radial.csv").read_text("utf-8-sig").splitlines()
    table = np.loadtxt(rows, delimiter=",", usecols=(0, 1, 2))
    assert header.startswith("Frequency (cycles/µm),Period (µm),")
    assert table[table[:, 2].argmax(), :2] == pytest.approx([0.5, 2])
    viewer.theme = "light"
    assert min(canvas.figure.get_facecolor()) > 0.8
    panel.profile.export(tmp_path / "no such folder" / "radial.csv")
    assert "Cannot write" in panel.message.value


def test_the_pixel_size_comes_from_the_file_or_is_typed(viewer, tmp_path):
    path = tmp_path / "cells.tif"
    tifffile.imwrite(path, noise((40, 40)), imagej=True, resolution=(4, 2), metadata={"unit": "um"})
    (image,) = viewer.open(path, plugin="napari")
    panel = open_panel(viewer, "Spectrum")
    press(panel, "Use it")
    settle()
    assert (list(image.scale), str(image.units[0])) == ([0.5, 0.25], "micrometer")
    press(panel, "Pixel size")
    type_into(panel.calibration.width_entry, "0,125")
    panel.calibration.height_entry.value, panel.calibration.unit.value = "", "Å"
    press(panel, "Set on the layer")
    settle()
    assert list(image.scale) == [0.125, 0.125]
    assert {str(unit) for each in viewer.layers for unit in each.units} == {"angstrom"}


def test_the_inverse_loses_nothing(viewer):
    image = viewer.add_image(noise((31, 44)).astype(np.uint16) * 250)
    panel = open_panel(viewer, "Spectrum")
    press(panel, "Inverse transform")
    assert notes(added(viewer, panel, "Add magnitude and phase layers"))["spectrum"].kind == "phase"
    close(added(viewer, panel, "Invert").data, image.data, span=1, share=1e-8)


def test_learning_tools(viewer):
    other = viewer.add_image(noise((64, 128)))
    image = viewer.add_image(wave((64, 128), 0, 3 / 8) + noise((64, 128), 1) / 1e4)
    panel = open_panel(viewer, "Spectrum")
    press(panel, "Learning tools")
    panel.lessons.magnitude.value = other
    hybrid = np.fft.fft2(added(viewer, panel, "Rebuild").data)
    close(hybrid, abs(np.fft.fft2(other.data)) * np.exp(1j * np.angle(np.fft.fft2(image.data))))
    panel.lessons.factor.value = 2
    added(viewer, panel, "Shrink with and without anti-aliasing")
    aliased, filtered = (amplitude(x.data, 0, 1 / 4) for x in layers(viewer, "view")[-2:])
    assert (aliased, filtered) == pytest.approx((1, 0), abs=0.05)
    assert panel.lessons.beyond.value.startswith("100 %")


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_each_measurement_says_which_plane_and_region_it_is_of(viewer, tmp_path):
    halves = [wave((200, 200), 0, 1 / period) for period in (10, 10.2)]
    viewer.add_image(
        np.stack([np.hstack(halves)] * 2) + noise((2, 200, 400)) / 1e3, name="strained"
    )
    viewer.dims.set_current_step(0, 0)
    panel = open_panel(viewer, "Spectrum")
    press(panel, "Only a rectangle")
    for left, plane in ((0, 0), (200, 0), (200, 0), (200, 1)):
        corners = np.array([[0, 0], [0, 200], [200, 200], [200, 0]]) + np.array([0, left]) - 0.5
        layer(viewer, "region").data = [corners]
        viewer.dims.set_current_step(0, plane)
        settle()
        panel.measured.measure(np.array([0, 0.1]))
    settle()
    panel.measured.export(tmp_path / "spacings.csv")
    rows = rows_of(tmp_path / "spacings.csv")
    assert [float(row["Spacing (px)"]) for row in rows] == pytest.approx([10, 10.2, 10.2], abs=0.01)
    regions = [
        "plane 0, rows 0–199, columns 0–199",
        "plane 0, rows 0–199, columns 200–399",
        "plane 1, rows 0–199, columns 200–399",
    ]
    assert [(row["Layer"], row["Region"]) for row in rows] == [("strained", x) for x in regions]
    assert panel.measured.table.item(1, 0).text() == "2 in B"
    assert f"B: {regions[1]}" in panel.measured.legend.value
    panel.profile.export(tmp_path / "radial.csv")
    assert rows_of(tmp_path / "radial.csv")[0]["Region"] == regions[2]
    panel.workspace.redraw()
    assert panel.wanted.region == (0, 200, 200, 400)
    panel.export(tmp_path / "figure.svg")
    settle()
    assert re.findall(r">(\d): 10", (tmp_path / "figure.svg").read_text("utf-8")) == ["3"]
    assert "leaves out 2 peaks" in panel.message.value


def test_quick_clicks_are_all_measured(viewer):
    waves = np.array([(0.1, 0.2), (0.3, -0.1), (0, 0.25), (0.2, 0.2)])
    viewer.add_image(noise((200, 200)) + 50 * sum(wave((200, 200), *f) for f in waves))
    panel = open_panel(viewer, "Spectrum")
    for frequency in waves:
        panel.measured.measure(frequency)
    settle()
    close([peak.frequency for peak in panel.measured.peaks], waves, span=1, share=1e-3)


def test_a_figure_has_the_canvas_s_look_and_zoom_and_never_replaces_the_image(viewer, tmp_path):
    Image.fromarray(noise((64, 64))).save(tmp_path / "raw.png")
    viewer.open(tmp_path / "raw.png", plugin="napari")
    panel = open_panel(viewer, "Spectrum")
    spectrum, camera = layer(viewer, "spectrum"), viewer.scene.camera
    spectrum.colormap = "green"
    camera.center = tuple(spectrum.data_to_world((32, 32)))
    camera.zoom = max(viewer.canvas.size) / (16 * spectrum.scale[0])
    answer_dialog(tmp_path / "figure", "Figure as PNG")
    press(panel, "Export figure or values…")
    settle()
    corner = np.asarray(Image.open(tmp_path / "figure.png"))[20, 20, :3]
    low, high = spectrum.contrast_limits
    close(
        corner,
        [0, 255 * np.clip((shown(viewer)[24, 24] - low) / (high - low), 0, 1), 0],
        share=0.01,
    )
    before = (tmp_path / "raw.png").read_bytes()
    panel.export(tmp_path / "raw.png")
    settle()
    assert "the image itself" in panel.message.value
    assert (tmp_path / "raw.png").read_bytes() == before


def test_bragg_filtering_from_outer_peaks_keeps_the_inner_ones_and_says_what_it_drops(viewer):
    a, b, stray = np.array([0.031, 0.107]), np.array([0.113, -0.022]), (0.255, 0.2216)
    waves = sum(20 * wave((200, 200), *f) for f in (a, b, 2 * a, 2 * b)) + 15 * wave(
        (200, 200), *stray
    )
    viewer.add_image(waves + noise((200, 200)) / 10)
    open_panel(viewer, "Spectrum").keep_lattice(2 * a, 2 * b)
    panel = front(viewer)
    assert amplitude(preview(viewer), *a) > 15
    assert amplitude(preview(viewer), *stray) < 3
    assert "outer peaks" in panel.lattice.note.value
    assert "leaves out 1 clear peak. The strongest:\nPeriod 2.96 px" in panel.lattice.note.value
    press(panel, "Keep the peaks between them")
    assert amplitude(preview(viewer), *a) < 3
    assert "leaves out 3 clear peaks" in panel.lattice.note.value


def test_no_request_is_dropped_by_a_redraw(viewer):
    a, b = np.array([0.031, 0.107]), np.array([0.113, -0.022])
    viewer.add_image(noise((200, 200)) + 60 * sum(wave((200, 200), *f) for f in (a, b)))
    panel = open_panel(viewer, "Spectrum")
    panel.add_view()
    panel.inverse.split()
    panel.measured.measure(a)
    panel.measured.measure(b)
    panel.workspace.redraw()
    settle()
    assert (len(layers(viewer, "view")), len(panel.measured.peaks)) == (3, 2)
    painter = choose(viewer, "Paint notches")
    painter.finder.find()
    painter.workspace.redraw()
    assert amplitude(preview(viewer), *a) < 3
    painter.lattice.fit(a, b)
    painter.workspace.redraw()
    assert amplitude(preview(viewer), *a) > 50


@pytest.mark.parametrize("way", ["export", "added layer", "live layer"])
def test_values_are_saved_exactly_and_in_reciprocal_units(viewer, way, tmp_path):
    image = viewer.add_image(noise((40, 50)), scale=(0.5, 0.25), units=("nm", "nm"))
    panel, path = open_panel(viewer, "Spectrum"), tmp_path / "spectrum.tif"
    fill_in(panel, kind="magnitude", border="none")
    settle()
    if way == "export":
        answer_dialog(path)
        press(panel, "Export figure or values…")
        settle()
    else:
        chosen = added(viewer, panel, "Add as layer") if way == "added layer" else None
        select(viewer, chosen or layer(viewer, "spectrum"))
        save(panel, path)
    saved = read_image(path)
    close(np.asarray(saved.data), abs(centred(image.data)), span=1e3)
    assert (saved.unit, saved.spacing) == ("1/nm", pytest.approx((1 / 20, 1 / 12.5)))


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_a_new_figure_is_brought_into_view_while_a_larger_stack_is_hidden(viewer, order):
    viewer.add_image(noise((3, 400, 500)))
    image = viewer.add_image(noise((40, 50)))
    viewer.dims.order = order
    figure = added(viewer, open_panel(viewer, "Spectrum"), "Add as layer")
    shown = [image, figure, layer(viewer, "spectrum")]
    corners = np.vstack([x.extent.world for x in shown])[:, np.array(order[1:]) - 1]
    camera = viewer.scene.camera
    shares = 2 * np.abs(corners - camera.center[-2:]) * camera.zoom / viewer.canvas.size
    assert 0.9 < shares.max() < 1


def test_h_is_saved_in_reciprocal_units_too(viewer, tmp_path):
    viewer.add_image(noise((40, 50)), scale=(0.5, 0.25), units=("nm", "nm"))
    panel = open_panel(viewer, "Low-pass")
    press(panel, "See the filter")
    select(viewer, added(viewer, panel, "Add as layer"))
    save(panel, tmp_path / "h.tif")
    saved = read_image(tmp_path / "h.tif")
    assert (saved.unit, saved.spacing) == ("1/nm", pytest.approx((1 / 20, 1 / 12.5)))
    assert np.asarray(saved.data)[20, 25] == 1


def test_an_image_too_large_for_a_spectrum_does_not_show_another_s_peaks(viewer, monkeypatch):
    small = viewer.add_image(noise((64, 64)) + 200 * wave((64, 64), 0.1, 0.2))
    panel = open_panel(viewer, "Spectrum")
    panel.measured.measure(np.array([0.1, 0.2]))
    settle()
    monkeypatch.setenv(SETTING, "0.01")
    viewer.add_image(noise((600, 600)))
    settle()
    assert "A live view of 600 × 600" in panel.message.value
    assert not panel.measured.table.isVisible()
    select(viewer, small)
    assert (panel.measured.table.isVisible(), len(panel.measured.peaks)) == (True, 1)
