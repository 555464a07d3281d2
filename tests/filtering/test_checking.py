"""One call says what is wrong with an image, and its cure leads to the clean one."""

import dask.array as da
import numpy as np
import pytest
from reference import rms
from scipy import ndimage
from skimage import data

import napari_fourier as nf
from napari_fourier import samples
from napari_fourier.filtering.destriping import find_stripes

CLEAN = data.camera()[64:320, 128:384].astype(np.float32)
Y, X = np.indices(CLEAN.shape)
RIPPLE = 12 * np.cos(2 * np.pi * (0.12 * Y + 0.16 * X))
COLUMNS = np.random.default_rng(0).normal(0, 10, CLEAN.shape[1])


def cured(image, findings, **options):
    return nf.apply(image, nf.Recipe(nf.cure(findings)), **options)


@pytest.mark.parametrize("name", ["camera", "cell", "coins", "moon", "astronaut"])
def test_a_clean_picture_has_no_finding(name):
    assert nf.check(getattr(data, name)()) == []


def test_each_fault_is_listed_once_and_the_cure_mends_both():
    image = CLEAN + RIPPLE + COLUMNS
    ripple, stripes = nf.check(image, spacing=(2, 2), unit="nm")
    assert "period of 5 px (10 nm)" in str(ripple)
    assert ripple.amplitude == pytest.approx(12, rel=0.05)
    assert (stripes.kind, stripes.angle, stripes.sure) == ("Stripes", 90, True)
    assert [type(step) for step in nf.cure([stripes, ripple])] == [nf.Heal, nf.Destripe]
    assert rms(cured(image, [stripes, ripple]) - CLEAN) < rms(image - CLEAN) / 4


@pytest.mark.parametrize("name", ["coins", "page"])
def test_the_amplitude_of_faint_stripes_is_not_that_of_the_picture_s_edges(name):
    picture = getattr(data, name)()
    rows = np.random.default_rng(0).normal(0, 2, (len(picture), 1))
    (stripes,) = [each for each in nf.check(picture + rows) if each.kind == "Stripes"]
    assert stripes.amplitude == pytest.approx(rows.std(), rel=0.5)


def test_stripes_that_only_a_fit_can_measure_are_listed():
    rng = np.random.default_rng(0)
    hills = ndimage.gaussian_filter1d(rng.normal(0, 30, (256, 1)), 4, 0) * np.cos(X / 20)
    image = np.round(100 + hills + rng.normal(0, 1.5, (256, 1)) + X / 7)
    assert [each.angle for each in nf.check(image) if each.kind == "Stripes"] == [0]


def test_stripes_that_their_step_would_leave_are_not_listed():
    rng = np.random.default_rng(0)
    hills = ndimage.gaussian_filter(rng.normal(100, 100, CLEAN.shape), 3)
    image = np.round(hills + rng.normal(0, 0.4, (256, 1)))
    assert find_stripes(nf.Plane.of(image))
    np.testing.assert_array_equal(nf.apply(image, nf.Destripe()), image)
    assert nf.check(image) == []


def test_a_crowd_of_peaks_is_one_finding_that_removes_them_all():
    waves = [(0.12, 0.16), (0.31, -0.07), (-0.2, 0.33), (0.05, 0.41), (0.38, 0.24)]
    image = CLEAN + sum(9 * np.cos(2 * np.pi * (u * Y + v * X)) for u, v in waves)
    (finding,) = nf.check(image)
    assert "4 weaker peaks" in str(finding)
    assert rms(nf.apply(image, finding.step) - CLEAN) < 1


def test_a_stronger_destriping_stands_for_a_weaker_one_of_the_same_direction():
    rows, columns = (nf.Finding("Stripes", angle=a, step=nf.Destripe()) for a in (179.5, 90))
    jumps = nf.Finding("Jumps", angle=0, step=nf.Destripe(0, 2))
    assert nf.cure([rows, jumps]) == [jumps.step]
    assert nf.cure([columns, jumps]) == [columns.step, jumps.step]


def test_a_crystal_is_listed_but_never_sure():
    findings = nf.check(samples.lattice()[0][0])
    assert "Lattice" in [finding.kind for finding in findings]
    assert not any(finding.sure for finding in findings)


@pytest.mark.slow
def test_blur_is_listed_but_never_sure_and_its_step_sharpens():
    image = ndimage.gaussian_filter(CLEAN, 2) + np.random.default_rng(0).normal(0, 1, CLEAN.shape)
    (finding,) = nf.check(image)
    assert (finding.sure, finding.size) == (False, pytest.approx(2, rel=0.25))
    assert rms(cured(image, [finding]) - CLEAN) < 0.8 * rms(image - CLEAN)


def test_a_fault_of_one_channel_is_found_there_from_a_few_planes():
    read = set()

    def plane(block, block_id):
        read.add(block_id[:2])
        return (CLEAN + RIPPLE * block_id[1] + block_id[0])[None, None]

    empty = da.zeros((30, 2, *CLEAN.shape), chunks=(1, 1, -1, -1))
    (finding,) = nf.check(empty.map_blocks(plane, meta=np.empty((0,) * 4)), channel_axis=1)
    assert finding.plane[1:] == (1, None, None)
    assert read == {(frame, channel) for frame in (5, 15, 25) for channel in (0, 1)}


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (3, 2), (9, 9), (40, 40, 4)])
def test_tiny_and_flat_images_have_no_finding(shape):
    assert nf.check(np.full(shape, 7, np.uint8)) == []


def test_holes_are_no_fault():
    image = np.where(np.hypot(Y - 90, X - 150) < 40, np.nan, CLEAN + RIPPLE)
    assert [finding.kind for finding in nf.check(image)] == ["Ripple"]


@pytest.mark.parametrize(
    ("image", "cause"),
    [(np.full((8, 8), np.nan), "nothing to check"), (np.ones(9), "rows and columns")],
)
def test_what_is_no_picture_is_refused(image, cause):
    with pytest.raises(ValueError, match=cause):
        nf.check(image)
