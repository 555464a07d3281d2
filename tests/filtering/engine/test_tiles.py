import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import napari_fourier as nf
from napari_fourier.filtering.engine import lazy, plan
from napari_fourier.filtering.engine.layout import ClippingWarning
from napari_fourier.filtering.engine.memory import SETTING
from napari_fourier.filtering.engine.tiles import tiling

# Noise on a slope, so that a wrong margin or border shows.
IMAGE = (np.random.default_rng(0).random((600, 701)) + np.linspace(0, 1, 701)).astype(np.float32)
WEIGHTS = np.random.default_rng(1).random((4, 7)) / 14


@pytest.fixture
def shrink(monkeypatch):
    """Call it to leave room for the result of filtering IMAGE, but not for the work."""
    monkeypatch.setattr(lazy, "SHARE", 4)  # as on a small machine, wherever this runs
    return lambda gigabytes=0.005: monkeypatch.setenv(SETTING, str(gigabytes))


@pytest.mark.parametrize("boundary", ["mirror", "zero", "edge", "periodic"])
@pytest.mark.parametrize(
    "step",
    [
        nf.LowPass(0.1),
        nf.HighPass(0.03, "gaussian"),
        nf.NotchReject([(0.1, 0.2)], 0.04, "gaussian"),
        nf.Kernel(WEIGHTS) * nf.LowPass(0.08, "gaussian"),
    ],
    ids=lambda step: type(step).__name__,
)
def test_tiles_match_the_whole_plane(shrink, step, boundary):
    exact = nf.apply(IMAGE, step, boundary=boundary)
    shrink()
    assert all(len(cut.sizes) > 1 for cut in tiling(plan(IMAGE, step, boundary)[0]).values())
    for image in (IMAGE, da.from_array(IMAGE, (250, 333))):
        np.testing.assert_allclose(nf.apply(image, step, boundary=boundary), exact, atol=1e-4)


@pytest.mark.parametrize(("cutoff", "spacing"), [(100, "bins"), (0.1, (0.5, 1))])
def test_a_tile_keeps_the_plane_s_units(shrink, cutoff, spacing):
    step = nf.LowPass(cutoff, "gaussian")
    exact = nf.apply(IMAGE, step, spacing=spacing)
    shrink()
    np.testing.assert_allclose(nf.apply(IMAGE, step, spacing=spacing), exact, atol=1e-4)


def test_a_mapped_colour_stack_is_tiled_and_clipping_counted_once(shrink, tmp_path):
    image = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, (2, 600, 701, 4))
    image[:] = np.random.default_rng(2).integers(0, 150, image.shape)
    summed = ndimage.convolve(image.astype(int), np.ones((1, 1, 3, 1)))
    summed[..., 3] = image[..., 3]
    shrink()
    with pytest.warns(ClippingWarning, match=f"^{np.count_nonzero(summed > 255)} values"):
        result = nf.apply(image, nf.Kernel([1, 1, 1]), dtype=np.uint8)
    np.testing.assert_array_equal(result, summed.clip(0, 255))


def test_a_volume_is_tiled(shrink):
    volume = np.random.default_rng(3).random((70, 80, 90), np.float32)
    shrink()
    result = nf.apply(da.from_array(volume, 32), nf.Kernel(np.ones((3, 3, 3)) / 27), axes=(0, 1, 2))
    assert result.npartitions > 1
    np.testing.assert_allclose(result, ndimage.uniform_filter(volume, 3), atol=1e-5)


def test_holes_and_pointwise_steps_pass_through_tiles(shrink):
    image = IMAGE.copy()
    image[::97, ::89] = np.nan
    recipe = nf.Recipe([nf.HighPass(0.05, "gaussian"), nf.Absolute()])
    exact = nf.apply(image, recipe)
    shrink()
    np.testing.assert_allclose(nf.apply(image, recipe), exact, atol=1e-4)


@pytest.mark.parametrize(
    "step",
    [
        nf.LowPass(0.1, "ideal"),
        nf.RemoveMean(),
        nf.SizeBand(2, 4),
        nf.NotchReject([(0.1234, 0.2345)], 1e-5, "gaussian"),
        nf.Recipe([nf.Painted(np.zeros((600, 701)))]),
        nf.Threshold(0.5, relative=True),
        nf.Equalize(),
    ],
    ids=lambda step: type(step).__name__,
)
def test_a_long_reach_is_refused_with_the_memory_needed(shrink, step):
    shrink()
    for image in (IMAGE, da.from_array(IMAGE, 100)):
        with pytest.raises(ValueError, match=r"600 × 701 pixels needs about [\d.]+ MB .* 5 MB is"):
            nf.apply(image, step)


def test_a_terapixel_plane_gives_a_corner_but_no_eager_result(shrink):
    shrink(0.1)
    plane = da.full((10**6, 10**6), 5, np.uint8, chunks=1000)
    np.testing.assert_allclose(nf.apply(plane, nf.LowPass(0.1))[-9:, :9], 5, rtol=1e-6)
    with pytest.raises(ValueError, match="result needs about 4 TB"):
        nf.apply(np.broadcast_to(np.uint8(5), plane.shape), nf.LowPass(0.1))


def test_a_kernel_too_long_to_transform_is_refused(shrink):
    shrink(4)
    with pytest.raises(ValueError, match="needs about"):
        nf.apply(np.ones((4, 4)), nf.Kernel(np.arange(100_000)))


def test_a_bad_memory_setting_is_named(shrink):
    shrink("lots")
    with pytest.raises(ValueError, match=f"{SETTING} is 'lots'"):
        nf.apply(IMAGE, nf.LowPass(0.1))
