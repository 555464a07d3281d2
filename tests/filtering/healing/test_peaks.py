from dataclasses import replace

import numpy as np
import pytest
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.healing import Denoise, Peak, find_peaks, paint_peaks, refine_peak

WAVES = {(0.1137, 0.2093): 20, (-0.3011, 0.0871): 9, (0.0, 0.3719): 4}


@pytest.fixture(scope="module")
def noisy(clean, make):
    return clean + sum(size * make.wave(clean.shape, f) for f, size in WAVES.items())


@pytest.mark.parametrize("form", ["float", "big-endian", "holes"])
def test_each_wave_is_measured_once_strongest_first(noisy, form):
    plane = noisy.astype(">i2" if form == "big-endian" else float)
    if form == "holes":
        plane[:, :70] = np.nan
    peaks = find_peaks(plane)
    np.testing.assert_allclose([peak.frequency for peak in peaks], list(WAVES), atol=2e-4)
    np.testing.assert_allclose([peak.amplitude for peak in peaks], list(WAVES.values()), atol=0.3)


@pytest.mark.parametrize("shape", [(64, 64), (65, 65), (1, 64)])
def test_a_peak_at_nyquist_is_found_with_its_amplitude(make, shape):
    plane = np.random.default_rng(0).normal(100, 1, shape) + 20 * make.wave(shape, (0, 0.5), 0)
    (peak,) = find_peaks(plane)
    np.testing.assert_allclose(np.abs(peak.frequency), (0, 0.5), atol=2e-3)
    assert peak.amplitude == pytest.approx(20, abs=1)


def test_a_wave_midway_between_bins_is_one_peak(make):
    (peak,) = find_peaks(make.wave((64, 64), (10.5 / 64, 20.5 / 64)))
    np.testing.assert_allclose(peak.frequency, (10.5 / 64, 20.5 / 64), atol=1e-6)


@pytest.mark.parametrize("name", ["brick", "camera", "coins", "grass", "gravel", "moon", "page"])
def test_a_clean_photograph_comes_back_unchanged(name):
    photo = getattr(data, name)()
    np.testing.assert_array_equal(nf.remove_periodic_noise(photo), photo)


def test_noise_edges_and_blank_planes_have_no_peaks():
    y, x = np.indices((200, 231))
    noise = np.random.default_rng(0).normal(size=y.shape)
    for plane in (noise, noise + 50 * (x > 0.4 * y + 60), x + 2 * y, 0 * x, noise * np.nan, [[1]]):
        assert find_peaks(plane) == []


def test_sensitivity_decides_whether_a_local_pattern_counts(clean, make):
    y, x = np.indices(clean.shape)
    patch = 20 * make.wave(y.shape, (0.1, 0.2)) * (np.hypot(y - 130, x - 150) < 110)
    assert find_peaks(clean + patch) == []
    np.testing.assert_allclose(find_peaks(clean + patch, 1)[0].frequency, (0.1, 0.2), atol=2e-3)


def test_removing_periodic_noise_is_healing_what_was_found(clean, noisy):
    result = nf.remove_periodic_noise(noisy)
    assert abs(result - clean).max() < 1
    painted = nf.Heal(paint_peaks(find_peaks(noisy), noisy.shape))
    np.testing.assert_array_equal(nf.apply(noisy, painted), result)


def test_each_plane_of_a_stack_is_searched_anew(clean, noisy):
    result = nf.apply(np.stack([clean, noisy]), Denoise(0.4))
    np.testing.assert_array_equal(result[0], clean)
    assert abs(result[1] - clean).max() < 1


def test_dabs_lie_on_both_twins_and_wrap_at_nyquist():
    mask = paint_peaks([Peak((0.25, 0.5), 1.0, radius=4)], (40, 60))
    y, x = np.indices(mask.shape)
    expected = np.hypot(abs(y - 20) - 10, np.minimum(x, 60 - x)) <= 4
    np.testing.assert_array_equal(mask, expected)
    assert not paint_peaks([], (40, 60)).any()


@pytest.mark.parametrize("side", [1, -1])
def test_a_click_snaps_to_the_summit_on_its_own_side(noisy, side):
    truth = side * np.array([-0.3011, 0.0871])
    peak = refine_peak(noisy, truth + 3 / np.array(noisy.shape), 6)
    np.testing.assert_allclose(peak.frequency, truth, atol=1e-4)
    assert peak.amplitude == pytest.approx(9, abs=0.2)


@pytest.mark.parametrize("click", [(0.25, -0.125), (0, 0)])
def test_a_click_on_nothing_stays_where_it_is(click):
    peak = refine_peak(np.ones((32, 32)), click, 0)
    np.testing.assert_allclose([*peak.frequency, peak.amplitude], [*click, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: find_peaks(np.ones((2, 8, 8))), r"plane is .* \(2, 8, 8\).* 2-D"),
        (lambda: find_peaks(np.ones((8, 8), complex)), "plane is a complex128 array"),
        (lambda: find_peaks(np.ones((8, 8)), 2), "sensitivity is 2, .* at most 1"),
        (lambda: Denoise(-1), "sensitivity is -1, .* at least 0"),
        (lambda: refine_peak(np.ones((8, 8)), (3, 40), 2), "frequency is .* cycles per pixel"),
        (lambda: refine_peak(np.ones((8, 8)), (0, 0.1), -2), "reach_bins is -2"),
        (lambda: paint_peaks([], (8, 8, 3)), r"shape is \(8, 8, 3\)"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_doubtful_pattern_is_listed_only_on_request(clean, make):
    y, x = np.indices(clean.shape)
    patch = 20 * make.wave(y.shape, (0.1, 0.2)) * (np.hypot(y - 130, x - 150) < 50)
    (peak,) = find_peaks(clean + patch, unsure=True)
    assert not peak.sure
    np.testing.assert_allclose(peak.frequency, (0.1, 0.2), atol=2e-3)


def test_a_click_on_noise_is_not_significant(noisy):
    assert refine_peak(noisy, (0.0, 0.3719), 4).significant
    assert not refine_peak(noisy, (0.4, 0.3), 4).significant


def test_denoise_reports_what_it_removed_and_how_far_it_is(noisy):
    reports, shares = [], []
    Denoise().run(replace(nf.Plane.of(noisy), report=reports.append, progress=shares.append))
    assert {report.outcome for report in reports} == {"removed"}
    np.testing.assert_allclose([each.amplitude for each in reports], list(WAVES.values()), atol=0.3)
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] <= 1


def test_denoise_reports_what_it_left_and_how_to_remove_it(clean, make):
    y, x = np.indices(clean.shape)
    patch = 20 * make.wave(y.shape, (0.1, 0.2)) * (np.hypot(y - 130, x - 150) < 50)
    reports = []
    for image, step in (
        (clean, Denoise()),
        (clean + patch, Denoise()),
        (clean + patch, Denoise(doubtful=True)),
    ):
        nf.apply(image, step, report=reports.append)
    assert [report.outcome for report in reports] == ["nothing", "left", "removed"]
    assert "--doubtful" in str(reports[1])


def test_denoise_and_the_check_list_the_same_doubtful_peaks(make):
    y, x = np.indices((384, 384))
    noise = np.random.default_rng(0).normal(100, 20, y.shape)
    patch = make.wave(y.shape, (0.1, 0.2)) * (np.hypot(y - 190, x - 190) < 90)
    for amplitude, expected in ((3.5, False), (20, True)):
        reports, plane = [], noise + amplitude * patch
        nf.apply(plane, Denoise(), report=reports.append)
        assert refine_peak(plane, (0.1, 0.2), 2).significant
        assert (reports[0].outcome == "left") == expected
        assert any(isinstance(finding, Peak) for finding in nf.check(plane)) == expected


def test_equal_channels_get_equal_results_and_others_their_own(clean, noisy):
    result = nf.remove_periodic_noise(np.dstack([noisy, noisy, clean]))
    alone = nf.remove_periodic_noise(noisy)
    np.testing.assert_array_equal(result, np.dstack([alone, alone, clean]))


def test_masked_pixels_are_holes(noisy):
    hidden = np.indices(noisy.shape)[1] < 70
    masked = np.ma.array(np.where(hidden, -9999, noisy), mask=hidden)
    assert find_peaks(masked) == find_peaks(np.where(hidden, np.nan, noisy))


def test_a_value_that_swamps_the_others_is_named(noisy):
    plane = noisy.astype(np.float32)
    plane[5, 5] = -3.4e38
    with pytest.warns(RuntimeWarning, match=r"-3.4e\+38"):
        find_peaks(plane)


def test_a_faint_wave_at_nyquist_is_not_inflated():
    blue = data.chelsea()[..., 2].astype(float)
    alternating = abs(np.mean(blue * (-1) ** np.arange(blue.shape[1]), axis=1))
    assert refine_peak(blue, (0, 0.5), 2).amplitude < 2 * alternating.max()


@pytest.mark.parametrize("seed", [5, 8, 14, 25])
def test_a_part_of_random_stripes_is_no_ripple(make, seed):
    offsets = np.random.default_rng(seed).normal(0, 10, (256, 1))
    for picture in (data.camera()[:256, :256], data.camera()[128:384, 128:384]):
        (peak,) = find_peaks(picture + offsets + 20 * make.wave(picture.shape, (0.11, 0.21), 0))
        np.testing.assert_allclose(peak.frequency, (0.11, 0.21), atol=1e-4)
