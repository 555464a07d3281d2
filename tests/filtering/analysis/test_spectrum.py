import numpy as np
import pytest
from reference import PADDING, amplitude, close, defined, lowpass, noise, rms, wave
from scipy import ndimage, signal

import napari_fourier as nf
from napari_fourier.filtering.analysis.lessons import rebuild, shrink, textbook_stages
from napari_fourier.filtering.analysis.measure import Profiles, Wave
from napari_fourier.filtering.analysis.power import Power
from napari_fourier.filtering.analysis.response import cross_section, nearest_mask, spatial_kernel
from napari_fourier.filtering.analysis.spectrum import Spectrum
from napari_fourier.filtering.grid import Frame


def dft(image, **options):
    real, imaginary = (nf.spectrum(image, part, **options) for part in ("real", "imaginary"))
    return real + 1j * imaginary


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        ([1, 2, 4, 4], [11, -3 + 2j, -1, -3 - 2j]),
        ([1, 2, 3, 4], [10, -2 + 2j, -2, -2 - 2j]),
        ([[1, 4], [4, 2]], [[11, -1], [-1, -5]]),
    ],
)
def test_worked_transforms(image, expected):
    close(dft(image, centered=False), expected, span=1)


@pytest.mark.parametrize("shape", [(8, 6), (7, 9)])
def test_views_scaling_and_parseval(shape):
    image = noise(shape).astype(float)
    full = np.fft.fftshift(np.fft.fft2(image))
    close(nf.spectrum(image), np.log1p(abs(full)), span=1)
    close(nf.spectrum(image, "magnitude") * np.exp(1j * nf.spectrum(image, "phase")), full)
    assert dft(image, scaling="forward")[shape[0] // 2, shape[1] // 2] == pytest.approx(
        image.mean()
    )
    assert nf.spectrum(image, "power").mean() == pytest.approx(np.sum(image**2))


def test_translation_turns_only_the_phase():
    image = noise((9, 12)).astype(float)
    u, v = np.ix_(np.fft.fftfreq(9), np.fft.fftfreq(12))
    turned = dft(image, centered=False) * np.exp(-2j * np.pi * (2 * u + 5 * v))
    close(dft(np.roll(image, (2, 5), (0, 1)), centered=False), turned)


def test_rotation_turns_the_spectrum():
    image = noise((9, 13))
    close(nf.spectrum(np.rot90(image)), np.rot90(nf.spectrum(image)), span=10)


@pytest.mark.parametrize(("border", "window"), [("hann", "hann"), ("tukey", ("tukey", 0.25))])
def test_windows_equal_scipys(border, window):
    image = noise((32, 41)).astype(float)
    taper = np.outer(*(signal.get_window(window, n) for n in image.shape))
    expected = np.fft.fft2((image - image.mean()) * taper + image.mean())
    close(dft(image, border=border, centered=False), expected)


def test_the_periodic_part_has_the_images_inner_laplacian():
    image = noise((14, 19)) + np.arange(19) * 30.0
    periodic = np.fft.ifft2(dft(image, border="periodic", centered=False)).real
    close(ndimage.laplace(periodic, mode="wrap"), ndimage.laplace(image, mode="nearest"))
    assert periodic.mean() == pytest.approx(image.mean())


@pytest.mark.parametrize("kind", ["magnitude", "log-magnitude", "power"])
@pytest.mark.parametrize(("centered", "scaling"), [(True, "inverse"), (False, "forward")])
def test_the_inverse_loses_nothing(kind, centered, scaling):
    image, options = noise((11, 14)).astype(float), {"centered": centered, "scaling": scaling}
    magnitude, phase = (nf.spectrum(image, view, **options) for view in (kind, "phase"))
    close(Spectrum(kind, **options).invert(magnitude, phase), image, share=1e-12)


@pytest.mark.parametrize("boundary", PADDING)
@pytest.mark.parametrize("shape", [(20, 30), (21, 17)])
def test_enclosed_power_is_that_of_the_padded_image(boundary, shape):
    image = noise(shape).astype(float)
    margins = [(0, 0) if boundary == "periodic" else (n // 2, n - n // 2) for n in shape]
    power = abs(np.fft.fft2(np.pad(image, margins, PADDING[boundary]))) ** 2
    u, v = np.ix_(*(np.rint(np.fft.fftfreq(n) * n) for n in power.shape))
    expected = [100 * power[u**2 + v**2 <= r**2].sum() / power.sum() for r in (10, 0, 5, 99)]
    close(nf.enclosed_power(image, [10, 0, 5, 99], boundary=boundary, spacing="bins"), expected, 1)


@pytest.mark.parametrize("step", [nf.LowPass(0.1), nf.NotchReject((0.1, 0.2), 0.08)])
def test_removed_power_is_what_leaves_the_mirrored_image(step):
    image = noise((20, 30)) - 127.0
    mirrored = np.pad(image, [(0, 20), (0, 30)], "symmetric")
    left = rms(nf.apply(mirrored, step, boundary="periodic")) / rms(mirrored)
    assert Power.of(image).removed_by(step) == pytest.approx(100 * (1 - left**2))


@pytest.mark.parametrize(
    ("shape", "spacing"), [((75, 75), (1, 1)), ((60, 150), (1, 1)), ((90, 45), (0.1, 0.4))]
)
def test_a_known_wave_is_read_off(shape, spacing):
    cycles = (-2 / 15, 1 / 5)  # it advances up and to the right
    up, right = 2 / 15 / spacing[0], 1 / 5 / spacing[1]
    frequency, angle = np.hypot(up, right), np.degrees(np.arctan(up / right))
    found = Wave.at(cycles, spacing)
    assert (found.period, found.angle) == pytest.approx((1 / frequency, angle))
    image = wave(shape, *cycles)
    profiles = Profiles.of(nf.spectrum(image, "power"), spacing)
    ring = profiles.radial.argmax()
    assert profiles.frequency[ring] == pytest.approx(frequency, abs=profiles.frequency[1] / 2)
    close(profiles.enclosed[[ring - 1, ring]], [0, 100], span=1)
    assert profiles.angle[profiles.angular.argmax()] == pytest.approx(angle, abs=1)


def test_cross_section_and_kernel_of_a_gaussian():
    step, frame = nf.LowPass(1 / (2 * np.pi * 3), "gaussian"), Frame((65, 64))
    frequency, gain = cross_section(step, frame)
    close(gain, lowpass(step.cutoff, "gaussian")(frequency), span=1, share=0.03)
    y, x = np.ogrid[-32:33, -32:32]
    close(spatial_kernel(step, frame), np.exp(-(y**2 + x**2) / 18) / (18 * np.pi), span=0.01)
    assert spatial_kernel(nf.LowPass(0.1, "ideal"), frame).min() < -0.003  # it rings


def test_the_nearest_mask_and_its_error():
    weights = np.zeros((5, 5))
    weights[1:4, 1:4], weights[0, 0] = [[1, 0, 0], [0, 2, 0], [0, 0, -2]], 4
    mask, error = nearest_mask(nf.Kernel(weights), Frame((32, 33)), 3)
    close(mask, weights[1:4, 1:4], span=1)
    assert error == pytest.approx(4 / 5)


def test_rebuilding_from_parts():
    a, b = noise((2, 12, 15)).astype(float)
    fa, fb = np.fft.fft2(a), np.fft.fft2(b)
    close(np.fft.fft2(rebuild(magnitude=a, phase=b)), abs(fa) * fb / abs(fb))
    close(np.fft.fft2(rebuild(phase=b)), fb / abs(fb), span=1)
    close(np.fft.fft2(np.fft.ifftshift(rebuild(magnitude=a))), abs(fa))


def test_aliasing():
    shape = (64, 256)
    shrunk = shrink(9 + wave(shape, 0, 1 / 16) + 2 * wave(shape, 0, 3 / 8), 2)
    assert (shrunk.nyquist, shrunk.beyond) == pytest.approx((0.25, 80))
    assert amplitude(shrunk.aliased, 0, 1 / 4) == pytest.approx(2)
    assert amplitude(shrunk.filtered, 0, 1 / 4) < 0.05
    assert amplitude(shrunk.filtered, 0, 1 / 8) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("boundary", PADDING)
@pytest.mark.parametrize("shape", [(20, 26), (15, 21)])
def test_the_textbook_stages_end_at_apply(boundary, shape):
    image, options = noise(shape), {"boundary": boundary, "spacing": "bins"}
    stages = textbook_stages(image, nf.LowPass(5), **options)
    close(stages["spectrum"], np.fft.fftshift(np.fft.fft2(stages["padded"])))
    close(stages["cropped"], defined(image, lowpass(5), **options))
    for step in (nf.RemoveMean(), nf.Kernel(noise((31, 2)) / 255), nf.NotchReject((3, 4), 2)):
        close(textbook_stages(image, step, **options)["cropped"], nf.apply(image, step, **options))
