"""Scars, jolts and jumps, as a scanning probe makes them."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier.filtering.destriping import find_stripes

Y, X = np.mgrid[:256, :256]
RNG = np.random.default_rng(0)
SCAN = 900 * ndimage.gaussian_filter(1.0 * (RNG.random(Y.shape) < 4e-4), 5)
SCAN += RNG.normal(0, 0.15, Y.shape)
TILT = 0.3 * Y - 0.1 * X + 5e-4 * (Y - 100) ** 2
OFFSETS = RNG.normal(0, 0.5, (256, 1))
JUMPS = 3.0 * (Y > 60) - 5.0 * (Y > 130) + 4.0 * (Y > 210)
SCARS = np.zeros(Y.shape)
for row, start in zip(range(20, 240, 31), RNG.integers(0, 150, 8), strict=True):
    SCARS[row : row + 1 + row % 3, start : start + 30 + row // 3] = (-1) ** row * RNG.uniform(2, 5)
SOFT_LINE = 8 * np.exp(-((Y - 100) ** 2) / 2) * (X > 40)


def mended(clean, fault, *settings):
    """The share of the fault that is left, and what was said."""
    findings = []
    result = nf.apply(clean + fault, nf.Destripe(*settings), report=findings.append)
    return np.std(result - clean) / np.std(fault), {(x.kind, x.outcome) for x in findings}


@pytest.mark.parametrize(
    ("clean", "fault"),
    [
        pytest.param(SCAN, SCARS, id="level"),
        pytest.param(SCAN + TILT, SCARS, id="tilted"),
        pytest.param(SCAN + 5 * ((X + 0.6 * Y) // 50), SCARS, id="terraces"),
        pytest.param(SCAN.T, SCARS.T, id="along columns"),
        pytest.param(SCAN, SCARS + OFFSETS, id="among offsets"),
        pytest.param(SCAN, SCARS * (Y > 230), id="only one"),
        pytest.param(SCAN, 5 * (Y == 90) * (X > 50) * np.exp((50 - X) / 60), id="fading"),
    ],
)
def test_scars_are_mended(clean, fault):
    left, said = mended(clean, fault)
    assert left < 0.25
    assert ("Scars", "removed") in said


def test_only_the_scarred_lines_change_and_they_keep_their_own_noise():
    result = nf.apply(SCAN + SCARS, nf.Destripe())
    sound = ~SCARS.any(axis=1)
    np.testing.assert_array_equal(result[sound], SCAN[sound])
    ours, true = (np.diff(x)[SCARS[:, 1:] != 0] for x in (result, SCAN))
    assert np.corrcoef(ours, true)[0, 1] > 0.8


@pytest.mark.parametrize(
    "jolt", [2 + 0 * X, 3 * np.sin(X / 9), 3 * np.sin(X / 1.3), RNG.normal(0, 2, X.shape)]
)
def test_a_jolted_line_is_mended(jolt):
    assert mended(SCAN, jolt * (Y == 100))[0] < 0.2


def test_a_large_photograph_has_some_sharp_lines_and_they_stay():
    photo = np.tile(data.astronaut()[..., 1], (2, 2))
    np.testing.assert_array_equal(nf.apply(photo, nf.Destripe()), photo)


def test_a_scale_bar_stays():
    barred = np.where((abs(Y - 230) < 2) & (abs(X - 190) < 50), 12, SCAN)
    np.testing.assert_array_equal(nf.apply(barred, nf.Destripe(0)), barred)


def test_a_line_with_soft_flanks_is_doubtful_and_goes_when_the_angle_is_given():
    assert mended(SCAN, SOFT_LINE) == (pytest.approx(1), {("Scars", "left")})
    (found,) = find_stripes(nf.Plane.of(SCAN + SOFT_LINE))
    assert (found.sure, found.step) == (False, nf.Destripe(0))
    assert mended(SCAN, SOFT_LINE, 0)[0] < 0.2


def test_a_thick_scar_is_mended_though_a_short_one_touches_it():
    thick = (abs(Y - 100) <= 2) & (X > 40)
    touching = (abs(Y - 103) <= 1) & (abs(X - 28) < 20)
    assert mended(SCAN, 8.0 * (thick | touching), 0)[0] < 0.25


@pytest.mark.parametrize("fault", [JUMPS, JUMPS + OFFSETS / 5, JUMPS + SCARS])
def test_rows_that_jump_for_good_are_levelled_and_tilt_and_bow_stay(fault):
    left, said = mended(SCAN + TILT, fault, 0, 2)
    assert left < 0.1
    assert ("Jumps between scan lines", "removed") in said
    assert mended((SCAN + TILT).T, fault.T, 90, 2)[0] < 0.1


def test_rows_that_drift_are_levelled():
    drift = np.cumsum(OFFSETS)
    drift -= np.polynomial.Polynomial.fit(range(256), drift, 3)(np.arange(256))
    assert mended(SCAN, drift[Y], 0, 2)[0] < 0.15


def test_jumps_stay_unless_asked_for_but_are_told_of():
    scan = SCAN + JUMPS + OFFSETS / 5
    assert ("Jumps between scan lines", "left") in mended(SCAN + JUMPS, OFFSETS / 5)[1]
    assert np.std(nf.apply(scan, nf.Destripe()) - SCAN - JUMPS) < 0.1 * JUMPS.std()
    found = {x.kind: (x.sure, x.step) for x in find_stripes(nf.Plane.of(scan))}
    assert found == {
        "Stripes": (True, nf.Destripe()),
        "Jumps between scan lines": (False, nf.Destripe(0, 2)),
    }


def test_levelling_adds_little_to_a_rough_picture():
    rough = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=Y.shape), 2)
    assert np.std(nf.apply(rough, nf.Destripe(0, 2)) - rough) < 0.25 * rough.std()
