"""Total variation and Richardson-Lucy."""

from dataclasses import replace

import numpy as np
import pytest
from photographs import BLURS, PHOTO, bead_stack, cone, error_left, photographed, reported
from reference import close, rms
from scipy import ndimage
from skimage import restoration

import napari_fourier as nf
from napari_fourier.filtering.deblurring import total_variation
from napari_fourier.filtering.deblurring.borders import Room

ITERATIVE = ["total-variation", "richardson-lucy"]


@pytest.mark.parametrize("blur", BLURS, ids=lambda blur: blur["model"])
def test_total_variation_beats_wiener_clearly(blur):
    image, sharp = photographed(blur, 2)
    ours = error_left(image, sharp, nf.Deblur(**blur, method="total-variation"))
    assert ours < 0.92 * error_left(image, sharp, nf.Deblur(**blur))


def test_with_no_blur_total_variation_is_chambolles_denoising():
    scene = np.pad(np.full((30, 40), 100.0), 20)
    image = scene + np.random.default_rng(0).normal(0, 5, scene.shape)
    step = nf.Deblur(size=1e-3, method="total-variation", smoothing=4 / image.std())
    theirs = restoration.denoise_tv_chambolle(image, weight=4, eps=1e-8, max_num_iter=2000)
    assert rms((nf.apply(image, step, boundary="periodic") - theirs)[5:-5, 5:-5]) < 0.25


def test_the_blocks_of_rows_leave_no_seams(monkeypatch):
    image, step = photographed(BLURS[0], 2)[0], nf.Deblur(size=2, method="total-variation")
    whole = nf.apply(image, step)
    monkeypatch.setattr(total_variation, "BLOCK", 2000)
    close(nf.apply(image, step), whole)


def test_one_iteration_is_richardson_and_lucys_formula():
    def blurred(values):
        return ndimage.gaussian_filter(values, 2, mode="wrap", truncate=8)

    counts = PHOTO.astype(float) + 30
    start = blurred(counts - 20)
    expected = start * blurred(counts / (blurred(start) + 20)) + 20
    step = nf.Deblur(size=2, method="richardson-lucy", iterations=1, background=20)
    close(nf.apply(counts, step, boundary="periodic"), expected)


@pytest.mark.parametrize("blur", BLURS, ids=lambda blur: blur["model"])
def test_richardson_lucy_stops_near_its_best_and_keeps_the_light(blur):
    blurred, sharp = photographed(blur, 0)
    counts = np.random.default_rng(0).poisson(4 * blurred.clip(0)) / 4
    step = nf.Deblur(**blur, method="richardson-lucy")
    best = min(error_left(counts, sharp, replace(step, iterations=n)) for n in (2, 4, 8, 16, 32))
    assert error_left(counts, sharp, step) < 1.1 * best < 1.05
    result = nf.apply(counts, step)
    assert result.min() >= 0
    assert result.mean() == pytest.approx(sharp.mean(), rel=0.01)


@pytest.mark.slow
def test_richardson_lucy_gathers_the_light_of_beads_and_finds_the_offset():
    counts, sharp = bead_stack(20)
    step = nf.Deblur("psf", psf=cone(), method="richardson-lucy")
    result, found = reported(counts, step, axes=(0, 1, 2))
    assert list(found) == ["Automatic settings"]
    assert found["Automatic settings"].settings["background"] == pytest.approx(100, abs=5)
    assert rms(result - sharp) < 0.6 * rms(counts - sharp)


@pytest.mark.slow
@pytest.mark.parametrize("photons", [10, 1000])
def test_in_a_volume_it_stops_near_its_best(photons):
    rng = np.random.default_rng(0)
    cells = ndimage.gaussian_filter(rng.normal(size=(32, 64, 64)), (2, 4, 4))
    sharp = photons * (cells > cells.std()) + 2.0
    counts = rng.poisson(ndimage.gaussian_filter(sharp, (2, 1.5, 1.5)))
    step = nf.Deblur(size=1.5, axial_size=4, method="richardson-lucy")
    left = [
        error_left(counts, sharp, replace(step, iterations=n), axes=(0, 1, 2), spacing=(2, 1, 1))
        for n in (None, 2, 5, 12, 40)
    ]
    assert left[0] < 1.1 * min(left[1:]) < max(left[1:])


@pytest.mark.parametrize("method", ["wiener", *ITERATIVE])
def test_a_few_slices_cut_from_a_thick_specimen_are_improved(method):
    rng = np.random.default_rng(0)
    cells = ndimage.gaussian_filter(rng.normal(size=(24, 48, 48)), 3)
    sharp = 500 * (cells > 0) + 10.0
    counts = rng.poisson(ndimage.gaussian_filter(sharp, 1.5))
    step = nf.Deblur(size=1.5, method=method)
    assert error_left(counts[9:14], sharp[9:14], step, axes=(0, 1, 2)) < 0.9


def test_rounds_in_a_volume_equal_plain_convolutions():
    scene = np.random.default_rng(0).random((6, 20, 22))
    psf = np.random.default_rng(1).random((3, 5, 5))
    blur = nf.Blur("psf", psf=psf)
    room = Room(nf.Frame(scene.shape, dtype=scene.dtype), blur)
    padded = np.pad(scene, [(0, n - m) for n, m in zip(room.shape, scene.shape, strict=True)])
    gain, psf = blur.gain(room.grid), psf / psf.sum()
    close(room.filtered(padded, gain, crop=True), ndimage.convolve(scene, psf, mode="constant"))
    close(room.filtered(scene, gain.conj()), ndimage.correlate(padded, psf, mode="wrap"))


def test_richardson_lucy_is_steady_on_black_and_says_when_it_cuts_at_zero():
    scene = np.pad(PHOTO[:80, :80], 50)
    image, sharp = photographed(BLURS[2], 0, scene)
    step = nf.Deblur(**BLURS[2], method="richardson-lucy", iterations=100)
    assert error_left(image.clip(0).round(), sharp, step) < 0.6
    with pytest.warns(UserWarning, match="negative values are lost"):
        assert nf.apply(image - 30, replace(step, iterations=2)).min() >= 0


@pytest.mark.parametrize("method", ITERATIVE)
def test_borders_do_not_ring(method):
    image, sharp = photographed(BLURS[2], 1)
    error = nf.apply(image, nf.Deblur(**BLURS[2], method=method)) - sharp
    rim = np.ones(error.shape, bool)
    rim[20:-20, 20:-20] = False
    assert rms(error[rim]) < 1.3 * rms(error[~rim])


@pytest.mark.parametrize("method", ITERATIVE)
@pytest.mark.parametrize("boundary", ["zero", "edge", "periodic"])
def test_other_boundaries_do_not_ring_either(method, boundary):
    image = nf.apply(PHOTO, nf.Blur(size=2), boundary=boundary).round()
    assert error_left(image, PHOTO, nf.Deblur(size=2, method=method), boundary=boundary) < 0.9


@pytest.mark.parametrize("method", ITERATIVE)
def test_the_reported_settings_give_the_same_result(method):
    step, found, shares = nf.Deblur(size=2, method=method), [], []
    plane = nf.Plane.of(photographed(BLURS[0], 2)[0])
    result = step.run(replace(plane, report=found.append, progress=shares.append))
    found = found[0].settings
    assert None not in found.values()
    assert len(found) == {"total-variation": 1, "richardson-lucy": 2}[method]
    close(replace(step, **found).run(plane), result)
    assert shares == sorted(set(shares))
    assert 0 < shares[0] < shares[-1] <= 1
    assert step.as_filter(plane) is None


@pytest.mark.parametrize("method", ITERATIVE)
def test_progress_can_cancel(method):
    def cancel(share):
        raise InterruptedError

    plane = nf.Plane.of(photographed(BLURS[0], 2)[0])
    with pytest.raises(InterruptedError):
        nf.Deblur(method=method).run(replace(plane, progress=cancel))


def test_only_the_slow_methods_have_a_draft():
    slow = nf.Deblur("defocus", 3, method="total-variation", smoothing=5)
    assert slow.draft() == nf.Deblur("defocus", 3)
    assert slow.draft().draft() is None
