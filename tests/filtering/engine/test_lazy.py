from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import napari_fourier as nf
from napari_fourier.filtering.engine.layout import ClippingWarning
from napari_fourier.filtering.step import Step
from napari_fourier.filtering.threads import workers

EVERY_STEP = sorted((Path(__file__).parents[2] / "files" / "version_1").glob("[A-Z]*.json"))
BOX = nf.Kernel(np.ones((3, 3)))


def noise(*shape):
    return np.random.default_rng(0).uniform(1, 200, shape).astype(np.float32)


@pytest.mark.parametrize("path", EVERY_STEP, ids=lambda path: path.stem)
def test_lazy_equals_eager_for_every_step(path):
    recipe, image = nf.Recipe.load(path), noise(3, 40, 40)
    lazy = nf.apply(da.from_array(image, (2, 13, 17)), recipe)
    assert isinstance(lazy, da.Array)
    np.testing.assert_array_equal(lazy.compute(), nf.apply(image, recipe), strict=True)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(
    st.tuples(*[st.integers(1, 7)] * 4),
    st.sampled_from([None, (0, 2), (2, 0, 1), (3,)]),
    st.sampled_from(["mirror", "zero", "edge", "periodic"]),
)
def test_any_chunking_and_axes(chunks, axes, boundary):
    image, options = noise(3, 7, 6, 4), {"axes": axes, "boundary": boundary}
    lazy = nf.apply(da.from_array(image, chunks), nf.LowPass(0.2), **options)
    np.testing.assert_array_equal(lazy.compute(), nf.apply(image, nf.LowPass(0.2), **options))


def test_stages_on_different_axes_and_empty_chunks():
    image = noise(5, 8, 9)
    recipe = nf.Recipe([BOX, nf.Stage(nf.Kernel(np.ones((3, 3, 3))), axes=(-3, -2, -1))])
    expected = 9 * 27 * ndimage.uniform_filter(ndimage.uniform_filter(image, (1, 3, 3)), 3)
    lazy = nf.apply(da.from_array(image, ((2, 0, 3), (0, 8), (4, 5, 0))), recipe)
    np.testing.assert_allclose(lazy.compute(), expected, rtol=1e-5)


def test_one_plane_of_a_terabyte_reads_only_its_own_chunks():
    read = []

    def chunk(block_id=None):
        read.append(block_id[0])
        return np.full((1, 256, 256), block_id[0] % 1000, np.float64)

    chunks = ((1,) * 2**19, (256, 256), (256, 256))
    stack = da.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0, 0)))
    assert stack.nbytes > 1e12
    lazy = nf.apply(stack, nf.Recipe([BOX, nf.Absolute()]))
    assert not read
    np.testing.assert_allclose(lazy[300_007].compute(), 63)
    assert read == [300_007] * 4


def test_the_result_works_like_any_dask_array():
    image = noise(4, 8, 9)
    expected = 9 * ndimage.uniform_filter(image, (1, 3, 3))
    lazy = nf.apply(da.from_array(image, (1, 4, 9)), BOX)
    mean, part = dask.compute((lazy + 1).mean(), lazy.rechunk(3)[1:, 2])
    np.testing.assert_allclose(mean, expected.mean() + 1, rtol=1e-5)
    np.testing.assert_allclose(part, expected[1:, 2], rtol=1e-5)
    np.testing.assert_allclose(lazy.persist(), expected, rtol=1e-5)
    np.testing.assert_allclose(lazy.to_delayed()[2, 0, 0].compute(), expected[2:3], rtol=1e-5)


def test_a_blank_plane_does_not_stop_the_stack():
    image = np.stack([np.full((6, 6), np.nan), np.ones((6, 6))])
    np.testing.assert_allclose(nf.apply(da.from_array(image, 1), BOX), 9 * image)


def test_clipping_is_warned_on_computing():
    lazy = nf.apply(da.full((2, 5, 5), 100, np.uint8, chunks=(1, 5, 5)), BOX, dtype=np.uint8)
    with pytest.warns(ClippingWarning, match="25 values"):
        np.testing.assert_array_equal(lazy.compute(), 255)


def test_planes_side_by_side_use_one_thread_each():
    class Threads(Step, stored=False):
        def run(self, plane):
            return np.full(plane.frame.shape, workers(), np.float32)

    np.testing.assert_array_equal(nf.apply(da.ones((2, 5, 5), chunks=1), Threads()), 1)
    np.testing.assert_array_equal(nf.apply(da.ones((5, 5), chunks=1), Threads()), -1)


def test_unknown_and_absurd_shapes_are_refused():
    image = da.ones((4, 5, 5))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        nf.apply(image[image[:, 0, 0] > 0], BOX)
    with pytest.raises(ValueError, match="limit is 10,000,000"):
        nf.apply(da.ones((10**10, 1024, 1024), chunks=-1), BOX)
