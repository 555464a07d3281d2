"""Inputs that break other frequency filters."""

import pickle

import numpy as np
import pytest
from reference import PADDING, close, dab, defined, filters, lowpass, name, noise, steps, wave

import napari_fourier as nf
from napari_fourier.filtering.step import STEPS

SHAPE = (24, 30)
every_step = pytest.mark.parametrize("step", steps(SHAPE), ids=name)


@pytest.mark.parametrize("boundary", PADDING)
@pytest.mark.parametrize("shape", [(45, 45), (60, 101), (1, 64), (2, 3), (1, 1), (64,)])
def test_passing_everything_changes_nothing(shape, boundary):
    image = noise(shape)
    passes = [nf.LowPass(1, "ideal"), nf.Unsharp(0.1, 0), nf.Recipe([])]
    if len(shape) == 2:
        empty = np.zeros(shape)
        passes += [nf.NotchReject([], 1), nf.Kernel([1]), nf.Painted(empty), nf.Heal(empty)]
    for step in passes:
        close(nf.apply(image, step, boundary=boundary), image)


@pytest.mark.parametrize("shape", [(1, 64), (64, 1), (2, 3), (1, 1)])
def test_every_step_runs_on_tiny_planes_and_keeps_a_constant_flat(shape):
    for step in steps(shape):
        assert np.isfinite(nf.apply(noise(shape), step)).all(), step
        assert np.ptp(nf.apply(np.full(shape, 100), step)) < 1e-6, step


@pytest.mark.parametrize("softness", [0, 2])
@pytest.mark.parametrize(
    ("shape", "row", "column"),
    [((11, 11), 2, -3), ((12, 13), -4, 5), ((12, 13), 6, 2), ((11, 14), 3, 7), ((12, 14), 6, 7)],
)
def test_one_painted_side_takes_the_whole_wave_even_at_nyquist(shape, row, column, softness):
    ripple = 40 * wave(shape, row / shape[0], column / shape[1], 0.7)
    mask = dab(shape, row, column)
    close(nf.apply(100 + ripple, nf.Painted(mask, softness)), 100)
    close(nf.apply(100 + ripple, nf.Painted(mask, softness, keep=True)), 100 + ripple)


def test_both_axes_of_an_oblong_image_are_treated_alike():
    image = wave((64, 128), 1 / 8, 0) + wave((64, 128), 0, 1 / 8)
    close(nf.apply(image, nf.LowPass(1 / 8), boundary="periodic"), image / 2, span=1)


def test_oblong_pixels_are_radial_in_cycles_per_unit():
    image = wave((64, 64), 1 / 16, 0) + wave((64, 64), 0, 1 / 4)  # both have a period of 1.6
    result = nf.apply(image, nf.LowPass(1 / 1.6), boundary="periodic", spacing=(0.1, 0.4))
    close(result, image / 2, span=1)


@pytest.mark.parametrize("profile", ["ideal", "butterworth", "gaussian"])
def test_a_constant_has_no_dark_rim(profile):
    close(nf.apply(np.full(SHAPE, 100, np.uint8), nf.LowPass(0.03, profile)), 100)


def test_opposite_edges_do_not_bleed():
    image = np.zeros((32, 128))
    image[:, :64] = 200
    result = nf.apply(image, nf.LowPass(0.05, "gaussian"))
    close(result[:, 0], 200)
    close(result[:, -1], 0)


def test_unsigned_input_does_not_wrap():
    image = np.zeros((9, 9), np.uint8)
    image[4, 4] = 150
    close(nf.apply(image, nf.Kernel([[0, 1, 0], [1, -4, 1], [0, 1, 0]]))[4, 3:6], [150, -600, 150])


def test_faint_detail_survives_a_high_offset():
    detail = noise(SHAPE) // 64
    expected = detail - defined(detail, lowpass(0.1))
    close(nf.apply(detail + np.uint16(60000), nf.HighPass(0.1)), expected, span=3)


@every_step
def test_holes_come_back_as_they_were(step):
    image = noise(SHAPE).astype(np.float32)
    image[3, 4], image[10, 11], image[:, -2:] = np.inf, -np.inf, np.nan
    result, holes = nf.apply(image, step), ~np.isfinite(image)
    np.testing.assert_array_equal(result[holes], image[holes])
    assert np.isfinite(result[~holes]).all()


@pytest.mark.parametrize("step", filters(SHAPE), ids=name)
def test_holes_leave_no_halo(step):
    image = np.full(SHAPE, 100.0)
    expected = nf.apply(image, step)
    image[:3], image[12, 15] = np.nan, np.nan
    close(nf.apply(image, step), np.where(np.isnan(image), np.nan, expected))


def test_a_hole_in_a_slope_leaves_no_halo():
    slope = np.add.outer(np.arange(40.0), 2 * np.arange(40.0))
    image = slope.copy()
    image[20, 20] = np.nan
    assert (
        np.nanmax(abs(nf.apply(image, nf.HighPass(0.1)) - nf.apply(slope, nf.HighPass(0.1)))) < 0.01
    )


@every_step
def test_all_nan_is_refused_but_does_not_stop_a_stack(step):
    blank = np.full(SHAPE, np.nan)
    with pytest.raises(ValueError, match=r"Every pixel.*NaN"):
        nf.apply(blank, step)
    result = nf.apply(np.stack([blank, noise(SHAPE)]), step)
    assert np.isnan(result[0]).all()
    close(result[1], nf.apply(noise(SHAPE).astype(float), step))


@every_step
def test_planes_and_channels_are_filtered_alone_and_alpha_is_kept(step):
    rgba = noise((2, *SHAPE, 4)).astype(np.uint16) * 200
    result = nf.apply(rgba, step)
    np.testing.assert_array_equal(result[..., 3], rgba[..., 3])
    for t, channel in np.ndindex(2, 3):
        close(result[t, ..., channel], nf.apply(rgba[t, ..., channel], step), span=51000)
    first = np.moveaxis(rgba[0, ..., :3], -1, 0)
    close(np.moveaxis(nf.apply(first, step), 0, -1), result[0, ..., :3], span=51000)


def test_naming_the_axes_says_that_a_last_axis_of_four_is_not_colour():
    image = noise((*SHAPE, 4))
    close(
        nf.apply(image, nf.LowPass(0.1), axes=(0, 1))[..., 3], defined(image[..., 3], lowpass(0.1))
    )
    close(nf.apply(image, nf.LowPass(0.1), axes=(0, 1), rgb=True)[..., 3], image[..., 3])
    close(nf.apply(image, nf.LowPass(0.1), rgb=False)[5], defined(image[5], lowpass(0.1)))


@every_step
def test_awkward_arrays_are_as_a_plain_copy(step):
    base = noise(SHAPE) // 2
    frozen = base.astype(np.float32)
    frozen.flags.writeable = False
    strided = np.repeat(base, 2, axis=1)[::-1, ::2]
    arrays = [
        base > 60,
        base.astype("i1"),
        base.astype(">u2"),
        base.astype(">f4"),
        base.astype("f2"),
    ]
    for image in [*arrays, frozen, strided, np.asfortranarray(base)]:
        before = image.copy()
        result = nf.apply(image, step)
        assert result.dtype == np.float32
        close(result, nf.apply(np.array(image, np.float32, order="C"), step))
        np.testing.assert_array_equal(image, before)


@pytest.mark.parametrize("dtype", ["f8", "i4", "u8"])
def test_wide_types_keep_their_precision(dtype):
    image = (noise(SHAPE).astype("i8") + 2**30).astype(dtype)
    close(nf.apply(image, nf.LowPass(1, "ideal")), image, span=1)


def test_a_chosen_dtype_rounds_and_warns_only_when_it_clips():
    image = np.array([[0, 101, 200]], np.uint8)
    assert nf.apply(image, nf.Kernel([0.6]), dtype=np.uint8).tolist() == [[0, 61, 120]]
    with pytest.warns(UserWarning, match="1 values did not fit uint8"):
        assert nf.apply(image, nf.Kernel([2]), dtype=np.uint8).tolist() == [[0, 202, 255]]


@every_step
def test_a_complex_image_is_refused_by_name(step):
    with pytest.raises(ValueError, match="complex"):
        nf.apply(noise(SHAPE) * 1j, step)


def test_a_steep_butterworth_does_not_overflow():
    image = noise((64, 64)).astype(np.float32)
    close(nf.apply(image, nf.LowPass(0.013, order=50)), defined(image, lowpass(0.013, order=50)))
    for step in (nf.BandReject(0.1, 0.01, order=50), nf.NotchPass((0.1, 0.1), 0.002, order=50)):
        assert np.isfinite(nf.apply(image, step)).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nf.LowPass(0), "cutoff is 0, .*greater than 0"),
        (lambda: nf.HighPass(-1.5), "cutoff is -1.5, .*greater than 0"),
        (lambda: nf.LowPass(np.nan), "cutoff is nan, .*finite"),
        (lambda: nf.LowPass("0.1"), "cutoff is '0.1', .*number"),
        (lambda: nf.LowPass(0.1, order=0), "order is 0, .*greater than 0 and at most 1000"),
        (lambda: nf.LowPass(0.1, "box"), "profile is 'box', .*'ideal'"),
        (lambda: nf.NotchReject([(0.1, 0.1)], [1, 2]), "radius is .*each of the 1 centres"),
        (lambda: nf.NotchReject([(0.1,)], 1), r"centers is .*\(row, column\)"),
        (lambda: nf.DifferenceOfGaussians(0.1, 0.2), "sigma1 is 0.1, .*sigma2"),
        (lambda: nf.SizeBand(30, 3), "small is 30, .*less than large"),
        (lambda: nf.Kernel([[1, np.nan]]), "weights .*NaN"),
        (lambda: nf.Deblur("psf"), "psf is None"),
        (lambda: nf.LowPass(0.1) * nf.Absolute(), "Recipe"),
        (lambda: nf.apply(noise(SHAPE), nf.Painted(np.ones((5, 6)))), r"\(5, 6\).*\(24, 30\)"),
        (lambda: nf.apply(noise(SHAPE), nf.Heal(np.ones((5, 6)))), r"\(5, 6\).*\(24, 30\)"),
        (lambda: nf.apply(np.empty((0, 4)), nf.Laplacian()), r"shape is \(0, 4\)"),
        (lambda: nf.apply(np.array(3.0), nf.Laplacian()), r"shape is \(\)"),
        (lambda: nf.apply([["a"]], nf.Laplacian()), "dtype"),
        (lambda: nf.apply([[1]], nf.Laplacian), "step is"),
        (lambda: nf.apply([[1]], nf.Laplacian(), boundary="wrap"), "'wrap'.*'periodic'"),
        (lambda: nf.apply([[1]], nf.Laplacian(), spacing=(1, 0)), "spacing is 0"),
        (lambda: nf.apply([[1]], nf.Laplacian(), spacing=(1, 1, 1)), "2 pixel sizes"),
        (lambda: nf.apply([[1]], nf.Laplacian(), axes=(0, 2)), r"axes is \(0, 2\)"),
        (lambda: nf.apply([[1]], nf.Laplacian(), dtype=complex), "dtype is"),
        (lambda: nf.apply([[[1]]], nf.Stripes(0, 1, 1), axes=(0, 1, 2)), "works on 2 axes"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@every_step
def test_steps_are_values(step):
    copy = pickle.loads(pickle.dumps(step))
    assert (copy, hash(copy)) == (step, hash(step))
    assert step != nf.LowPass(0.123)
    for field in step.parameters:
        with pytest.raises(AttributeError):
            setattr(step, field, 1)


def test_a_step_keeps_its_own_copy_of_an_array():
    mask = dab(SHAPE, 1, 1)
    step = nf.Painted(mask)
    mask[:] = True
    assert step.mask.sum() == 1


def test_every_step_of_a_recipe_is_exported_and_tried_here():
    ours = {name for name, kind in STEPS.items() if kind.__module__.startswith("napari_fourier.")}
    assert ours - set(nf.__all__) == {"Product"}  # which is written a * b
    assert ours == {name(step) for step in steps(SHAPE)}
