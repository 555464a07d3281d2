"""Channels may have their own steps, and each settles its automatic settings once."""

import pickle
from typing import Annotated

import dask.array as da
import numpy as np
import pytest
from reference import noise

import napari_fourier as nf
from napari_fourier.filtering.engine import plan, run, settled


class Subtract(nf.Step, stored=False):
    """Takes off the mean of all that it is shown."""

    level: Annotated[float | None, nf.Number("", optional=True)] = None
    pools = estimates = property(lambda self: self.level is None)

    def settled(self, planes):
        return Subtract(np.mean([plane.known.mean() for plane in planes]))

    def run(self, plane):
        if self.level is None:
            return self.settled([plane]).run(plane)
        plane.report(nf.Finding("Level", "chosen", settings={"level": self.level}))
        return plane.floats() - np.float32(self.level)


def movie(frames=6):
    """Of two channels. Each plane is flat, at 10 × its frame + 1000 × its channel."""
    levels = 10 * np.arange(frames)[:, None] + 1000 * np.arange(2)
    return np.broadcast_to(levels[..., None, None], (frames, 2, 8, 9)).astype(np.float32)


def as_given(image, lazy):
    return da.from_array(image, chunks=(4, 2, 5, 5)) if lazy else image


@pytest.mark.parametrize("lazy", [False, True])
def test_each_channel_gets_its_own_steps(lazy):
    image = noise((3, 3, 16, 20)).astype(np.uint16) * 9
    narrow, wide = nf.LowPass(0.05), nf.LowPass(0.25)
    recipe = nf.Recipe(
        [nf.Stage(wide, channel=0, dtype="source"), nf.Stage(narrow, channel=2), nf.Absolute()]
    )
    result = np.asarray(nf.apply(as_given(image, lazy), recipe, channel_axis=1))
    assert result.dtype == np.float32
    assert np.array_equal(result[:, 0], nf.apply(image[:, 0], wide, dtype=np.uint16))
    assert np.array_equal(result[:, 1], image[:, 1])
    assert np.allclose(result[:, 2], np.abs(nf.apply(image[:, 2], narrow)), atol=1e-3)


def test_a_colour_is_a_channel_and_alpha_and_the_mask_stay():
    image = np.ma.masked_array(noise((12, 12, 4)), False)
    image[3, 3] = np.ma.masked
    result = nf.apply(image, nf.Stage(nf.LowPass(0.1), channel=1))
    assert np.array_equal(result.mask, image.mask)
    assert np.array_equal(result[..., [0, 2, 3]].data, image[..., [0, 2, 3]].data)
    assert np.allclose(result[..., 1], nf.apply(image[..., 1], nf.LowPass(0.1)))


def test_planes_and_volumes_are_counted_past_the_channels():
    image, step = noise((6, 2, 8, 10)), nf.LowPass(0.2)
    volumes = nf.apply(image, nf.Stage(step, axes=(-3, -2, -1)), channel_axis=1)
    assert np.allclose(volumes, nf.apply(image, step, axes=(0, 2, 3)))
    last = np.moveaxis(image, 1, -1)
    assert np.allclose(nf.apply(last, step, channel_axis=-1), nf.apply(last, step, axes=(1, 2)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "no axis of the image is known to hold channels"),
        ({"channel_axis": 1}, "channel 2, counted from 0, but the image has only 2"),
        ({"channel_axis": 7}, "channel_axis is 7"),
        ({"channel_axis": 1, "axes": (1, 2)}, "without 1, which holds the channels"),
    ],
)
def test_a_channel_that_is_not_there_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        nf.apply(movie(), nf.Stage(nf.LowPass(0.1), channel=2), **options)


@pytest.mark.parametrize("lazy", [False, True])
def test_settings_are_settled_once_for_each_channel(lazy):
    image, heard = movie(), []
    result = nf.apply(as_given(image, lazy), Subtract(), channel_axis=1, report=heard.append)
    result = np.asarray(result)
    assert np.array_equal(result, image - image.mean(axis=(0, 2, 3), keepdims=True))
    chosen = {finding.plane: finding.settings["level"] for finding in heard}
    assert chosen == {(t, c, None, None): 25 + 1000 * c for t, c in np.ndindex(6, 2)}


def test_a_lazy_stack_reads_its_sample_only_when_asked_and_only_once():
    read = []

    def frame(block, block_id):
        read.append(block_id[0])
        return block + block_id[0]

    frames = da.zeros((80, 8, 8), chunks=(1, 8, 8)).map_blocks(frame, meta=np.empty((0, 0, 0)))
    result = nf.apply(frames, Subtract())
    assert not read
    assert (result[0].compute() == -40).all()  # the mean of frames 5, 15, … 75
    assert sorted(read) == [0, *range(5, 80, 10)]
    read.clear()
    assert (result[79].compute() == 39).all()
    assert read == [79]


def test_a_lazy_stack_settles_in_another_process_too():
    result = pickle.loads(pickle.dumps(nf.apply(da.from_array(movie()), Subtract())))
    assert np.array_equal(result.compute(), movie() - 525)


@pytest.mark.parametrize("lazy", [False, True])
def test_one_plane_of_a_stack_can_be_given_the_whole_ones_pixels(lazy):
    image = movie(20) + noise((20, 2, 8, 9)).astype(np.float32)
    recipe = nf.Recipe([Subtract(), nf.Absolute(), Subtract()])
    jobs = settled(as_given(image, lazy), plan(image, recipe, channel_axis=1))
    assert np.array_equal(run(image[7:8], jobs), nf.apply(image, recipe, channel_axis=1)[7:8])


def test_an_image_of_holes_is_refused_though_its_channels_go_separate_ways():
    image = np.full((2, 16, 16), np.nan, np.float32)
    stage = nf.Stage(nf.LowPass(0.1), channel=0)
    with pytest.raises(ValueError, match="Every pixel is masked, NaN or infinite"):
        nf.apply(image, stage, channel_axis=0)
    image[1, -1, -1] = 7
    np.testing.assert_array_equal(nf.apply(image, stage, channel_axis=0), image)
