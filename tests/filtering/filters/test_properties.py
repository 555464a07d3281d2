"""Laws that hold for any image, tried on seeded random ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import PADDING, PROFILES, close, filters, noise

import napari_fourier as nf

quick = settings(max_examples=30, derandomize=True, deadline=None, database=None)
shapes = st.tuples(st.integers(1, 30), st.integers(1, 30))
seeds = st.integers(0, 1000)
boundaries = st.sampled_from(list(PADDING))
frequencies = st.floats(0.01, 0.7)


@quick
@given(shapes, seeds, boundaries, st.floats(-3, 3))
@pytest.mark.slow
def test_linearity(shape, seed, boundary, weight):
    a, b = noise((2, *shape), seed).astype(float)
    for step in filters(shape):
        fa, fb, both = (nf.apply(x, step, boundary=boundary) for x in (a, b, a + weight * b))
        close(both, fa + weight * fb)


@quick
@given(shapes, seeds, shapes)
@pytest.mark.slow
def test_shift_invariance(shape, seed, shift):
    image = noise(shape, seed)
    for step in filters(shape):
        shifted = nf.apply(np.roll(image, shift, (0, 1)), step, boundary="periodic")
        close(shifted, np.roll(nf.apply(image, step, boundary="periodic"), shift, (0, 1)))


@quick
@given(shapes, seeds, boundaries, st.sampled_from(PROFILES), frequencies, frequencies)
def test_complements_add_up_to_the_image(shape, seed, boundary, profile, f, g):
    image, mask = noise(shape, seed), noise(shape, seed + 1) < 10
    pairs = [
        (nf.LowPass(f, profile), nf.HighPass(f, profile)),
        (nf.BandReject(f, g, profile), nf.BandPass(f, g, profile)),
        (nf.NotchReject((f, -g), g / 4, profile), nf.NotchPass((f, -g), g / 4, profile)),
        [nf.Stripes(250 * f, g, f, profile=profile, keep=keep) for keep in (False, True)],
        [nf.Painted(mask, 4 * f, keep, keep_mean=False) for keep in (False, True)],
    ]
    for pair in pairs:
        close(sum(nf.apply(image, step, boundary=boundary) for step in pair), image)
