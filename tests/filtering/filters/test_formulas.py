"""Each filter against its formula, for every boundary and so every route through the engine."""

import numpy as np
import pytest
from reference import PADDING, PROFILES, close, defined, highpass, lowpass, noise, notches, wave
from scipy import fft, ndimage

import napari_fourier as nf

MODES = {"mirror": "reflect", "zero": "constant", "edge": "nearest", "periodic": "wrap"}
CENTRES, RADII = [(0.12, 0.21), (-0.3, 0.49), (0.0, 0.1)], [0.041, 0.063, 0.004]


def ring(profile, centre=0.22, width=0.09):
    def gain(u, v):
        d = np.hypot(u, v)
        if profile == "ideal":
            return 1.0 * (abs(d - centre) > width / 2)
        ratio = d * width / (d**2 - centre**2)
        return 1 / (1 + ratio**4) if profile == "butterworth" else 1 - np.exp(-(ratio**-2.0))

    return gain


def strip(profile, degrees, spread):
    def gain(u, v):
        sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        along, across = v * cos - u * sin, v * sin + u * cos
        half = 0.021 + abs(across) * np.tan(np.radians(spread / 2))
        return 1 - lowpass(half, profile)(along) * highpass(0.053, profile)(across)

    return gain


def rest(gain):
    return lambda u, v: 1 - gain(u, v)


def with_profile(p):
    yield nf.LowPass(0.13, p, 3), lowpass(0.13, p, 3)
    yield nf.HighPass(0.13, p, offset=0.3), lambda u, v: 0.3 + highpass(0.13, p)(u, v)
    yield nf.BandReject(0.22, 0.09, p), ring(p)
    yield nf.BandPass(0.22, 0.09, p), rest(ring(p))
    yield nf.NotchReject(CENTRES, RADII, p), notches(CENTRES, RADII, p)
    yield nf.NotchPass(CENTRES, RADII, p), rest(notches(CENTRES, RADII, p))
    yield nf.Unsharp(0.13, 2.5, p), lambda u, v: 1 + 2.5 * highpass(0.13, p)(u, v)
    yield nf.HighFrequencyEmphasis(0.13, 0.5, 2, p), lambda u, v: 0.5 + 2 * highpass(0.13, p)(u, v)
    yield nf.Stripes(90, 0.042, 0.053, 0, p), strip(p, 90, 0)
    yield nf.Stripes(27, 0.042, 0.053, 12, p), strip(p, 27, 12)


def size_band(u, v):
    d2 = u**2 + v**2
    return np.where(d2 == 0, 1, (1 - np.exp(-4 * 20**2 * d2)) * np.exp(-4 * 2**2 * d2))


CASES = [
    *(case for profile in PROFILES for case in with_profile(profile)),
    (nf.Laplacian(), lambda u, v: -4 * np.pi**2 * (u**2 + v**2)),
    (nf.LaplacianSharpen(0.25), lambda u, v: 1 + np.pi**2 * (u**2 + v**2)),
    (nf.SizeBand(2, 20), size_band),
    (
        nf.DifferenceOfGaussians(0.2, 0.05, 1.5, 0.7),
        lambda u, v: 1.5 * lowpass(0.2, "gaussian")(u, v) - 0.7 * lowpass(0.05, "gaussian")(u, v),
    ),
    (
        nf.LowPass(0.3) * nf.NotchReject(CENTRES, RADII),
        lambda u, v: lowpass(0.3)(u, v) * notches(CENTRES, RADII)(u, v),
    ),
    (nf.Blur("motion", 5, 30), lambda u, v: np.sinc(5 * (v * 0.75**0.5 - u / 2))),
    (
        nf.Blur("turbulence", k=0.001),
        lambda u, v: np.exp(-0.001 * (480 * np.hypot(u, v)) ** (5 / 3)),
    ),
]


pytestmark = pytest.mark.usefixtures("either_way")


@pytest.mark.parametrize("boundary", PADDING)
@pytest.mark.parametrize(("step", "gain"), CASES, ids=[f"{step!r:.50}" for step, _ in CASES])
def test_filter_equals_its_definition(step, gain, boundary):
    for shape in ((40, 104), (33, 97)):
        image = noise(shape)
        close(nf.apply(image, step, boundary=boundary), defined(image, gain, boundary))


@pytest.mark.parametrize("boundary", PADDING)
@pytest.mark.parametrize(("spacing", "cutoff"), [("bins", 10), ((0.1, 0.4), 0.7)])
@pytest.mark.parametrize("profile", PROFILES)
def test_units(boundary, spacing, cutoff, profile):
    image = noise((36, 50))
    result = nf.apply(image, nf.LowPass(cutoff, profile), boundary=boundary, spacing=spacing)
    close(result, defined(image, lowpass(cutoff, profile), boundary, spacing))


@pytest.mark.parametrize("boundary", PADDING)
def test_three_axes_with_unequal_spacing(boundary):
    volume, spacing = noise((9, 14, 12)), (2.0, 0.5, 0.5)
    result = nf.apply(volume, nf.LowPass(0.2), axes=(0, 1, 2), boundary=boundary, spacing=spacing)
    close(result, defined(volume, lowpass(0.2), boundary, spacing))


@pytest.mark.parametrize(
    ("profile", "gain"), [("ideal", 1), ("butterworth", 0.5), ("gaussian", 0.6065)]
)
def test_gain_at_the_cutoff(profile, gain):
    image = wave((70, 70), 3 / 70, 4 / 70)
    close(nf.apply(image, nf.LowPass(5 / 70, profile), boundary="periodic"), gain * image, span=1)


def test_both_edges_of_an_ideal_band_are_inside():
    image = wave((60, 60), 0, 6 / 60) + wave((60, 60), 12 / 60, 0)
    close(nf.apply(image, nf.BandReject(0.15, 0.1, "ideal"), boundary="periodic"), 0, span=1)


def test_laplacian_is_per_unit_but_sharpening_is_per_pixel():
    image = wave((32, 32), 0, 0.125)
    options = {"boundary": "periodic", "spacing": (0.5, 0.5)}
    close(nf.apply(image, nf.Laplacian(), **options), -((np.pi / 2) ** 2) * image, span=1)
    close(nf.apply(image, nf.LaplacianSharpen(), **options), (1 + (np.pi / 4) ** 2) * image, span=1)


@pytest.mark.parametrize("boundary", PADDING)
@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (4, 3), (3, 3), (31, 5)])
@pytest.mark.parametrize("correlate", [False, True])
def test_kernel_equals_scipy(boundary, shape, correlate):
    image, weights = noise((20, 27)), np.random.default_rng(1).normal(size=shape)
    spatial = ndimage.correlate if correlate else ndimage.convolve
    for kernel in (
        weights,
        abs(weights + weights[::-1] + weights[:, ::-1] + weights[::-1, ::-1]).round(),
    ):
        result = nf.apply(image, nf.Kernel(kernel, correlate), boundary=boundary)
        close(result, spatial(image.astype(float), kernel, mode=MODES[boundary]))


@pytest.mark.parametrize("boundary", PADDING)
def test_the_mean_is_removed_or_kept_whatever_the_boundary(boundary):
    image = noise((21, 30))
    close(nf.apply(image, nf.RemoveMean(), boundary=boundary), image - image.mean())
    close(nf.apply(image, nf.HighPass(0.1, keep_mean=True), boundary=boundary).mean(), image.mean())


@pytest.mark.parametrize(("shape", "boundary"), [((21, 30), "periodic"), ((42, 60), "zero")])
def test_an_image_of_h_is_the_filter(shape, boundary):
    image = noise((21, 30))
    gains = fft.fftshift(lowpass(0.1)(*np.ix_(*map(fft.fftfreq, shape))))
    result = nf.apply(image, nf.TransferFunction(gains), boundary=boundary)
    close(result, defined(image, lowpass(0.1), boundary))


def test_homomorphic_filters_the_logarithm():
    image = noise((30, 40)) + 1.0
    logs = defined(np.log(image), lambda u, v: 0.5 + highpass(0.05, "gaussian")(u, v))
    close(nf.apply(image, nf.Homomorphic(0.05, 0.5, 1.5)), np.exp(logs))


def test_homomorphic_gives_back_signed_values_when_it_passes_everything():
    image = noise((30, 40)) - 100.0
    close(nf.apply(image, nf.Homomorphic(0.05, 1, 1)), image)


def test_finishing_steps():
    image = np.array([[-4, 0, 0, 10.0, 2, np.nan]])
    close(nf.apply(image, nf.Absolute()), abs(image))
    close(nf.apply(image, nf.Threshold(0)), [[0, 1, 1, 1, 1, np.nan]])
    close(nf.apply(image, nf.Threshold(0.25, relative=True)), [[0, 0, 0, 1, 0, np.nan]])
    close(nf.apply(image, nf.Equalize(100)), [[20, 60, 60, 100, 80, np.nan]])
