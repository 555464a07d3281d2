"""The Deblur panel."""

import numpy as np
import pytest
import tifffile
from driving import (
    Mouse,
    applied,
    fill_in,
    layer,
    layers,
    open_panel,
    press,
    preview,
    select,
    settle,
    type_into,
)
from reference import close, noise, rms
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier.viewer.computing import rendering

LENS = {"na": 1.2, "immersion": 1.333}
VOXEL = (0.3, 0.1, 0.1)


def cells(wavelength=0.52, side=48):
    """Counts of bright specks through a widefield microscope."""
    rng = np.random.default_rng(0)
    specks = ndimage.gaussian_filter(1e5 * (rng.random((8, side, side)) < 1e-3), 1) + 100
    blur = nf.Blur("widefield", wavelength=wavelength, **LENS)
    return rng.poisson(nf.apply(specks, blur, axes=(0, 1, 2), spacing=VOXEL)).astype(np.uint16)


def deconvolved(stack, wavelength=0.52, **settings):
    step = nf.Deblur(
        "widefield", method="richardson-lucy", wavelength=wavelength, **LENS, **settings
    )
    return nf.apply(stack, step, axes=(0, 1, 2), spacing=VOXEL)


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
    assert panel.remark.value.startswith("Auto chose strength")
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


@pytest.mark.parametrize("blur", [nf.Blur("motion", 15, 40), nf.Blur("defocus", 5)])
def test_its_first_estimate_also_tries_motion_and_defocus(viewer, blur):
    viewer.add_image(nf.apply(data.camera()[:320, 100:420], blur).round())
    panel = open_panel(viewer, "Deblur")
    step = panel.form.step()
    assert (step.model, step.method) == (blur.model, "total-variation")
    assert (step.size, step.angle) == pytest.approx((blur.size, blur.angle), rel=0.05)


def test_in_a_volume_it_estimates_the_axial_size_too(viewer):
    blobs = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(32, 64, 64)), (3, 6, 6))
    volume = ndimage.gaussian_filter(200.0 * (blobs > 0), (3, 1.5, 1.5)).round()
    viewer.add_image(volume, scale=(0.2, 0.1, 0.1), units=("um",) * 3)
    panel = open_panel(viewer, "Deblur")
    assert panel.form.field("axial_size").native.isHidden()
    fill_in(panel, method="wiener")
    panel.depth.value = 0
    press(panel, "Estimate")
    settle()
    step = panel.form.step()
    assert (step.size, step.axial_size) == pytest.approx((0.15, 0.6), rel=0.2)
    used = float(panel.remark.value.split("Auto chose strength ")[1].split()[0].rstrip("."))
    assert float(panel.form.field("strength").entry.value) == pytest.approx(used, rel=0.01)


def test_a_bare_stack_is_deconvolved_from_typed_optics(viewer):
    stack = viewer.add_image(cells()).data
    panel = open_panel(viewer, "Deblur")
    assert panel.form.field("method").menu.value == "richardson-lucy"
    fill_in(panel, model="widefield")
    settle()
    assert "needs the size of a voxel" in panel.from_file.value
    type_into(panel.calibration.width_entry, "0.1")
    type_into(panel.calibration.step_entry, "0.3")
    press(panel, "Set on the layer")
    settle()
    fill_in(panel, wavelength=0.46, **LENS)
    close(preview(viewer), deconvolved(stack, 0.46)[viewer.dims.current_step[0]])
    close(applied(viewer, panel).data, deconvolved(stack, 0.46))


def test_each_channel_takes_its_optics_from_the_file(viewer, tmp_path):
    stack, path = np.array([cells(0.46), cells(0.6)]), tmp_path / "cells.ome.tif"
    channels = (
        f'<Channel ID="Channel:0:{n}" AcquisitionMode="WideField" EmissionWavelength={light}/>'
        for n, light in enumerate(['"460"', '"0.6" EmissionWavelengthUnit="&#181;m"'])
    )
    xml = f"""<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">
        <Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="0.3" Immersion="Air"/>
        <Objective ID="Objective:1" LensNA="1.2" Immersion="Water"/></Instrument>
        <Image ID="Image:0"><ObjectiveSettings ID="Objective:1"/>
        <Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="48" SizeY="48" SizeZ="8"
        SizeC="2" SizeT="1" PhysicalSizeX="0.1" PhysicalSizeY="0.1" PhysicalSizeZ="0.3">
        {"".join(channels)}<TiffData/></Pixels></Image></OME>"""
    tifffile.imwrite(path, stack, description=xml, metadata=None, photometric="minisblack")
    panel = open_panel(viewer, "Deblur")
    panel.open_file(path)
    settle()
    select(viewer, *(x for x in viewer.layers if x.name.startswith("cells") and x.ndim == 3))
    assert panel.from_file.value == "From the file: NA, immersion, wavelength."
    press(panel, "Apply to 2 layers")
    settle()
    results = layers(viewer, "result", live=False)
    for result, channel, wavelength in zip(results, stack, (0.46, 0.6), strict=True):
        close(result.data, deconvolved(channel, wavelength))


def test_of_a_large_volume_it_previews_a_part_once_for_all_slices(viewer, monkeypatch):
    monkeypatch.setattr(rendering, "VOXELS", 8 * 32**2)
    monkeypatch.setattr(rendering, "SHORTEST_SIDE", 32)
    image = viewer.add_image(cells(side=96), scale=VOXEL, units=("um",) * 3)
    panel = open_panel(viewer, "Deblur")
    fill_in(panel, model="widefield", **LENS)
    settle()
    assert "Only a part" in panel.remark.value
    expected = image.data.astype(float)
    expected[:, 32:64, 32:64] = deconvolved(image.data[:, 32:64, 32:64])
    runs = len(panel.image.snapshot.volumes._entries)
    for depth in (1, 6):
        viewer.dims.set_current_step(0, depth)
        close(preview(viewer), expected[depth])
    assert len(panel.image.snapshot.volumes._entries) == runs
    Mouse(viewer).click(image, (6, 5, 90))
    close(preview(viewer)[:32, 64:], deconvolved(image.data[:, :32, 64:])[6])
