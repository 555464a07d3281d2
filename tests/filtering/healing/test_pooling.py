"""Stacks, whose planes decide together; and regions, outside which nothing is evidence."""

import pickle

import dask.array as da
import numpy as np
import pytest

import napari_fourier as nf

F = (0.1137, 0.2093)


def movie(clean, make, amplitude, frames=12):
    noise = np.random.default_rng(0).normal(0, 15, (frames, *clean.shape))
    return clean + noise + [amplitude * make.wave(clean.shape, F, phase) for phase in range(frames)]


def changed(before, after):
    return (before != after).any(axis=(1, 2))


@pytest.mark.slow
def test_a_faint_ripple_goes_from_all_frames_or_none(clean, make):
    alone, together = [], []
    for amplitude in (0.7, 1, 1.3, 1.7):
        frames = movie(clean, make, amplitude)
        alone.append(np.mean([bool(nf.find_peaks(frame)) for frame in frames]))
        together.append(changed(frames, nf.remove_periodic_noise(frames)).mean())
    assert any(0 < share < 1 for share in alone)
    assert set(together) == {0, 1}


def test_a_strong_ripple_in_one_frame_goes_from_that_alone(clean, make):
    frames = movie(clean, make, 0)
    truth = frames.copy()
    frames[4] += 12 * make.wave(clean.shape, F)
    result = nf.remove_periodic_noise(frames)
    assert np.flatnonzero(changed(frames, result)).tolist() == [4]
    assert abs(result - truth).max() < 1


def test_a_frame_without_the_shared_ripple_stays(clean, make):
    frames = movie(clean, make, 12, frames=6)
    frames[2] = clean
    assert np.flatnonzero(~changed(frames, nf.remove_periodic_noise(frames))).tolist() == [2]


@pytest.mark.parametrize("kind", ["ripple", "jitter", "fringes"])
def test_one_frame_s_own_pattern_goes_beside_the_shared_ripple(clean, make, kind):
    frames = np.array([clean + 12 * make.wave(clean.shape, (0.3, -0.2), k) for k in range(4)])
    artefact = artefacts(clean.shape)[kind]
    frames[2] += artefact
    errors = (nf.remove_periodic_noise(frames) - clean).std(axis=(1, 2))
    assert errors[2] < artefact.std() / 3
    assert np.delete(errors, 2).max() < 0.1


def test_a_shared_ripple_goes_though_its_frequency_and_strength_stray(clean, make):
    strays = [(0, 12), (1.5, 12), (-1.5, 12), (0.5, 2), (0, 50), (0, 12)]
    waves = [size * make.wave(clean.shape, (F[0] + by / len(clean), F[1])) for by, size in strays]
    assert abs(nf.remove_periodic_noise(clean + waves) - clean).max() < 0.5


def test_a_lazy_stack_stays_lazy_and_agrees(clean, make):
    frames = movie(clean, make, 1.7, frames=6)
    lazy = nf.remove_periodic_noise(da.from_array(frames, (1, -1, -1)))
    assert isinstance(lazy, da.Array)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(lazy)), nf.remove_periodic_noise(frames)
    )


def artefacts(shape):
    y, x = np.indices(shape)
    starts = np.random.default_rng(0).uniform(0, 7, (shape[0], 1))
    waves = np.cos(0.7 * x + 0.3 * y), np.cos(0.7 * x + starts), np.cos(np.hypot(x + 350, y + 90))
    return dict(zip(("ripple", "jitter", "fringes"), 12 * np.array(waves), strict=True))


@pytest.mark.parametrize(("kind", "share"), [("ripple", 0.03), ("jitter", 0.1), ("fringes", 0.35)])
def test_a_pattern_in_half_of_the_picture_goes_with_only_here(clean, kind, share):
    half = np.indices(clean.shape)[1] >= 150
    artefact = artefacts(clean.shape)[kind] * half
    result = nf.apply(clean + artefact, nf.Stage(nf.Denoise(), region=nf.Region(half, softness=0)))
    assert np.std(result - clean) < share * artefact.std()


@pytest.mark.parametrize(("kind", "share"), [("ripple", 0.03), ("jitter", 0.1), ("fringes", 0.5)])
def test_a_pattern_goes_from_under_protected_pixels(clean, kind, share):
    protected = np.zeros(clean.shape, bool)
    protected[20:32, 220:270] = True
    artefact = artefacts(clean.shape)[kind]
    stage = nf.Stage(nf.Denoise(), region=nf.Region(protected, "protect"))
    assert (nf.apply(clean + artefact, stage) - clean)[protected].std() < share * artefact.std()
