"""The Deblur panel."""

import numpy as np
import pytest
from driving import fill_in, layer, open_panel, press, preview, select, settle, type_into
from reference import close, noise, rms
from scipy import ndimage
from skimage import data

import napari_fourier as nf


def blurred(photo, sigma):
    return ndimage.gaussian_filter(photo, sigma) + np.random.default_rng(0).normal(
        0, 1, photo.shape
    )


def test_it_shows_wiener_until_total_variation_is_ready_and_says_what_auto_chose(
    viewer, monkeypatch
):
    # On a fast machine this image is quick enough to need no draft.
    monkeypatch.setattr("napari_fourier.viewer.canvas.preview.QUICK_ENOUGH", 0)
    photo = data.camera().astype(np.float32)
    image = viewer.add_image(blurred(photo, 2))
    panel = open_panel(viewer, "Deblur")
    shown = []
    layer(viewer, "result").events.data.connect(lambda event: shown.append(event.value))
    type_into(panel.form.field("size").entry, "2")
    settle()
    close(shown[0], nf.apply(image.data, nf.Deblur(size=2)))
    assert rms(shown[-1] - photo) < rms(shown[0] - photo) < 0.85 * rms(image.data - photo)
    fill_in(panel, method="wiener")
    settle()
    strength = float(panel.form.field("strength").entry.value)
    close(preview(viewer), nf.apply(image.data, nf.Deblur(size=2, strength=strength)), share=1e-3)
    assert not panel.remark.value
    fill_in(panel, size=9)
    settle()
    assert "holds back" in panel.remark.value


def test_one_button_estimates_the_blur_or_says_that_it_cannot(viewer):
    moved = ndimage.uniform_filter1d(data.camera().astype(float), 11, axis=0)
    viewer.add_image(moved + noise(moved.shape) / 100, scale=(0.5, 0.5), units=("um", "um"))
    panel = open_panel(viewer, "Deblur")
    fill_in(panel, method="wiener", model="motion")
    press(panel, "Estimate")
    settle()
    found = [float(panel.form.field(name).entry.value) for name in ("size", "angle")]
    assert found == pytest.approx([5.5, 90], rel=0.05)
    viewer.add_image(noise((128, 128)), units=("um", "um"))
    settle()
    press(panel, "Estimate")
    settle()
    assert "does not show" in panel.estimated.value


def test_a_bead_is_prepared_and_resampled_for_the_image(viewer, photo):
    image = viewer.add_image(blurred(photo, 2), scale=(0.1, 0.1), units=("um", "um"))
    y, x = np.ogrid[-36:44, -42:38]
    pixels = 100 + 900 * np.exp(-(y**2 + x**2) / (2 * 4**2))
    bead = viewer.add_image(pixels, scale=(50, 50), units=("nm", "nm"))
    select(viewer, image)
    panel = open_panel(viewer, "Deblur")
    fill_in(panel, method="wiener", strength=0.01, model="psf", psf=bead)
    close(preview(viewer), nf.apply(image.data, nf.Deblur(size=2, strength=0.01)), share=0.02)
    said = panel.form.field("psf").summary.value
    assert all(word in said for word in ("background of 100", "Centred", "Resampled"))


def test_it_opens_with_an_estimate(viewer):
    photo = data.camera().astype(np.float32)
    image = viewer.add_image(blurred(photo, 3))
    panel = open_panel(viewer, "Deblur")
    assert rms(preview(viewer) - photo) < 0.8 * rms(image.data - photo)
    assert float(panel.form.field("size").entry.value) == pytest.approx(3, rel=0.1)
    assert "Estimated" in panel.estimated.value
