import gc

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier import samples
from napari_fourier.filtering.engine import Watcher, plan, run
from napari_fourier.filtering.healing.ripples import removal
from napari_fourier.filtering.healing.spectra.standard import StandardPlane
from napari_fourier.filtering.plane import Memo

F = (0.1137, 0.2093)


def error(image, truth):
    return np.sqrt(np.nanmean((image - truth) ** 2))


def healed(image, mask):
    return nf.apply(image, nf.Heal(mask))


@pytest.mark.parametrize(("radius", "miss"), [(0, 0), (5, 0), (5, 3), (30, 5)])
@pytest.mark.parametrize("side", [1, -1])
def test_any_dab_on_either_twin_removes_a_wave_up_to_the_borders(clean, make, radius, miss, side):
    mask = make.dabs(clean.shape, [np.multiply(F, side)], radius, miss)
    result = healed(clean + 20 * make.wave(clean.shape, F), mask)
    assert abs(result - clean).max() < 0.3


def test_a_preview_that_keeps_its_fits_equals_a_fresh_run(clean, make):
    other, nothing = (-0.3, 0.1), (0.35, -0.3)
    image = clean + 20 * make.wave(clean.shape, F) + 10 * make.wave(clean.shape, other)
    kept = Memo()
    for dabs in ([F], [F, nothing], [F, nothing, other], [other], [nothing], [F]):
        mask = make.dabs(clean.shape, dabs)
        previewed = run(image, plan(image, nf.Heal(mask)), Watcher(planes=kept))
        assert np.array_equal(previewed, healed(image, mask))


def test_an_unpainted_wave_stays(clean, make):
    kept = clean + 10 * make.wave(clean.shape, (-0.3, 0.1))
    assert (
        error(healed(kept + 20 * make.wave(clean.shape, F), make.dabs(clean.shape, [F])), kept)
        < 0.1
    )


@pytest.mark.parametrize("apart", [1, 2.5, 3, 6])
def test_two_peaks_under_one_dab(clean, make, apart):
    other = (F[0] + apart / len(clean), F[1])
    noisy = clean + 20 * make.wave(clean.shape, F) + 12 * make.wave(clean.shape, other, 2)
    assert error(healed(noisy, make.dabs(clean.shape, [F], 9)), clean) < 0.4


def test_harmonics_under_one_stroke(clean, make):
    base = np.array([0.031, 0.052])
    noisy = clean + sum(25 / k * make.wave(clean.shape, k * base) for k in (1, 3, 5, 7))
    stroke = make.dabs(clean.shape, np.outer(np.linspace(1, 7, 40), base), 3)
    assert error(healed(noisy, stroke), clean) < 0.5


def test_a_wave_that_drifts_in_strength_and_phase(clean, make):
    y, x = np.indices(clean.shape)
    noisy = clean + 20 * (1 + 0.5 * np.cos(y / 60)) * make.wave(y.shape, F, np.cos(x / 70 + y / 90))
    assert error(healed(noisy, make.dabs(clean.shape, [F])), clean) < 1


def test_sidebands_too_far_out_to_be_drift_go_too(clean, make):
    beat = 1 + 0.5 * make.wave(clean.shape, (12 / len(clean), 0))
    noisy = clean + 20 * beat * make.wave(clean.shape, F)
    assert error(healed(noisy, make.dabs(clean.shape, [F], 15)), clean) < 0.2


def test_a_screen_that_multiplies_is_divided_out(clean, make):
    crossed = [F, (-F[1], F[0])]
    noisy = clean * (1 + sum(0.15 * make.wave(clean.shape, f) for f in crossed))
    assert error(healed(noisy, make.dabs(clean.shape, crossed)), clean) < 0.2


def test_a_screen_that_multiplies_and_drifts(clean, make):
    y, x = np.indices(clean.shape)
    noisy = clean * (1 + 0.2 * make.wave(y.shape, F, np.cos(x / 70 + y / 90)))
    assert error(healed(noisy, make.dabs(clean.shape, [F])), clean) < error(noisy, clean) / 12


def test_broad_curved_bands_go_under_a_disc_and_edges_do_not_ring(make):
    y, x = np.indices((384, 400))
    sheet = (abs(y - 190 + 0.1 * x) < 130) & (x > 60)
    picture = 30 + 170 * sheet + np.random.default_rng(0).normal(0, 1, sheet.shape)
    bands = 10 * np.cos(((y - 150) ** 2 - 0.6 * (x + 60) ** 2) / 1500) * sheet
    disc = make.dabs(sheet.shape, [(0, 0)], 50)
    assert error(healed(picture + bands, disc), picture) < bands.std() / 2.5
    assert error(healed(picture, disc), picture) < 0.5


def test_broad_curved_bands_are_listed_as_doubtful_and_go_when_asked():
    y, x = np.indices((512, 512))
    picture = 100 + np.random.default_rng(0).normal(0, 1, y.shape)
    bands = 10 * np.cos(((y - 250) ** 2 - (x - 260) ** 2) / 1300)
    (peak,) = nf.find_peaks(picture + bands, unsure=True)
    assert (peak.kind, peak.sure) == ("Wandering ripple", False)
    assert peak.amplitude == pytest.approx(10, rel=0.4)
    assert error(nf.apply(picture + bands, nf.Denoise(doubtful=True)), picture) < bands.std() / 2


def test_a_streak_is_lowered_and_the_picture_round_it_stays():
    rng = np.random.default_rng(0)
    picture = 100 + ndimage.gaussian_filter(rng.normal(0, 60, (200, 256)), 1)
    stroke = np.zeros(picture.shape, bool)
    stroke[:, 118:139] = True
    noisy = picture + rng.normal(0, 10, (200, 1))
    cut = nf.apply(noisy, nf.Painted(stroke, softness=0))
    assert (
        error(healed(noisy, stroke), picture)
        < min(error(noisy, picture), error(cut, picture)) * 0.6
    )


@pytest.mark.parametrize("frequency", [(0.3, 0.2), (-0.1, 0.4), (0, 0)])
def test_paint_on_no_peak_does_almost_nothing(clean, make, frequency):
    assert error(healed(clean, make.dabs(clean.shape, [frequency], 6)), clean) < 0.15


def test_paint_over_the_centre_spares_rows_of_like_objects(make):
    coins = data.coins()
    assert error(healed(coins, make.dabs(coins.shape, [(0, 0)], 7)), coins) < 1


def test_an_empty_painting_does_nothing(clean):
    np.testing.assert_array_equal(healed(clean, np.zeros(clean.shape)), clean)


def test_painting_everything_takes_the_wave_and_little_else(clean, make):
    noisy = clean + 20 * make.wave(clean.shape, F)
    assert error(healed(noisy, np.ones(clean.shape)), clean) < 2


def test_waves_past_the_limit_on_flexible_ones_still_go(clean, make, monkeypatch):
    monkeypatch.setattr(removal, "MOST_FLEXIBLE", 1)
    peaks = [F, (-0.3, 0.1), (0.2, 0.4)]
    noisy = clean + sum(15 * make.wave(clean.shape, f) for f in peaks)
    assert error(healed(noisy, make.dabs(clean.shape, peaks)), clean) < 0.2


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (1, 64), (45, 45)])
def test_a_constant_plane_stays(shape):
    np.testing.assert_array_equal(healed(np.full(shape, 7, np.uint8), np.ones(shape)), 7)


@pytest.mark.parametrize(
    ("shape", "frequency"),
    [
        ((11, 11), (2 / 11, 3 / 11)),
        ((12, 13), (3 / 12, 4 / 13)),
        ((12, 13), (0.5, 4 / 13)),
        ((2, 3), (0.5, 1 / 3)),
        ((1, 64), (0, 0.2)),
        ((64, 1), (0.2, 0)),
        ((60, 101), (0.21, -0.13)),
        ((64, 64), (0.5, 0.5)),
        ((64, 64), (0, 0.495)),
        ((65, 65), (0, 0.5)),
        ((64, 64), (0, 0.25)),
        ((128, 128), (1 / 128, 0)),
    ],
)
def test_a_bare_wave_goes_whole(make, shape, frequency):
    result = healed(100 + 20 * make.wave(shape, frequency), make.dabs(shape, [frequency], 1))
    np.testing.assert_allclose(result, 100, atol=0.02)


@pytest.mark.parametrize("phase", np.arange(8) * 0.4)
@pytest.mark.parametrize("frequency", [(0, 0.495), (0.497, 0)])
def test_a_wave_that_beats_with_its_twin_goes_in_any_phase(make, frequency, phase):
    image = 100 + 20 * make.wave((64, 64), frequency, phase)
    result = healed(image, make.dabs(image.shape, [frequency], 1))
    np.testing.assert_allclose(result, 100, atol=0.02)


@pytest.mark.parametrize("frequency", [(0.5, 0), (0.5, 0.5), (0.5, 0.2), (0, 0.499)])
def test_a_wave_at_nyquist_on_a_picture(clean, make, frequency):
    noisy = clean + 20 * make.wave(clean.shape, frequency)
    assert error(healed(noisy, make.dabs(clean.shape, [frequency])), clean) < 0.5


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1e-3, 1e6)])
def test_the_intensity_scale_does_not_matter(clean, make, scale, offset):
    noisy = (clean + 20 * make.wave(clean.shape, F)) * scale + offset
    assert error((healed(noisy, make.dabs(clean.shape, [F])) - offset) / scale, clean) < 0.1


def test_each_plane_and_channel_has_its_own_phase(clean, make):
    small = clean[:96, :128]
    frames = [small + 20 * make.wave(small.shape, F, phase) for phase in range(6)]
    movie = np.moveaxis(np.reshape(frames, (2, 3, *small.shape)), 1, -1).astype(np.float32)
    result = healed(movie, make.dabs(small.shape, [F]))
    assert result.dtype == np.float32
    assert abs(result - small[..., None]).max() < 1


@pytest.mark.parametrize("where", ["scattered", "border", "half"])
def test_holes_stay_and_do_not_weaken_the_fit(clean, make, where):
    holes = np.ones(clean.shape, bool)
    if where == "scattered":
        holes = np.random.default_rng(0).random(clean.shape) < 0.3
    else:
        holes[np.s_[20:-20, 30:-30] if where == "border" else np.s_[:, 150:]] = False
    noisy = np.where(holes, np.nan, clean + 20 * make.wave(clean.shape, F))
    for result in (healed(noisy, make.dabs(clean.shape, [F])), nf.remove_periodic_noise(noisy)):
        np.testing.assert_array_equal(np.isnan(result), holes)
        assert error(result, clean) < 0.5


def test_crests_that_were_clipped_are_rebuilt(clean, make):
    peaks = [F, (-0.3, 0.1)]
    loud = clean + sum(90 * make.wave(clean.shape, f) for f in peaks)
    result = healed(np.clip(loud, 0, 255).round().astype(np.uint8), make.dabs(clean.shape, peaks))
    inside = (loud > 2) & (loud < 253)
    assert inside.mean() < 0.75
    assert error(result[inside], clean[inside]) < 1.5
    assert error(result, clean) < 8


@pytest.mark.parametrize("seed", range(4))
def test_a_clipped_wave_at_nyquist_does_not_run_away(make, seed):
    noise = np.random.default_rng(seed).normal(0, 0.3, (40, 70))
    noisy = np.clip(noise + make.wave(noise.shape, (0, 0.5)), -0.6, 0.7)
    assert healed(noisy, make.dabs(noise.shape, [(0, 0.5)])).std() < noise.std()


def test_a_saturated_area_gets_no_ripple(clean, make):
    picture = clean.copy()
    picture[60:160, 60:200] = 400
    noisy = np.clip(picture + 20 * make.wave(clean.shape, F), None, 255)
    result = healed(noisy, make.dabs(clean.shape, [F]))
    np.testing.assert_array_equal(result[60:160, 60:200], 255)
    assert error(result[170:], clean[170:]) < 1


def test_a_halftone_keeps_its_greys(clean, make):
    crossed = [(0.09, 0.09), (0.09, -0.09)]
    dots = clean > 128 + 64 * sum(make.wave(clean.shape, f) for f in crossed)
    scan = ndimage.gaussian_filter(255.0 * dots, 0.7).round()
    result = healed(scan, make.dabs(clean.shape, crossed))
    assert error(*(ndimage.gaussian_filter(image, 6) for image in (result, scan))) < 3


def test_a_mask_of_the_wrong_shape_is_refused(clean):
    with pytest.raises(ValueError, match=r"mask's shape is \(4, 4\)"):
        healed(clean, np.ones((4, 4)))


@pytest.mark.parametrize("sample", [samples.line_jitter, samples.mosaic, samples.halftone])
def test_a_plane_s_working_copies_go_without_the_garbage_collector(sample):
    def alive():
        return sum(type(each) is StandardPlane for each in gc.get_objects())

    image = sample()[0][0]
    gc.collect()
    gc.disable()
    try:
        before = alive()
        nf.remove_periodic_noise(image)
        assert alive() == before
    finally:
        gc.enable()
