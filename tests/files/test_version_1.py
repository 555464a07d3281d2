"""Recipes saved by the first release give the same pixels for good.

Never edit the files in version_1/. A new step adds one, and a line to EXPECTED.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import napari_fourier as nf
from napari_fourier.filtering.step import STEPS

FOLDER = Path(__file__).parent / "version_1"
U, V, D = 3 / 40, 4 / 40, 5 / 40
Y, X = np.mgrid[:40, :40]
WAVE = np.cos(2 * np.pi * (U * Y + V * X))
IMAGE = np.round(100 + 20 * WAVE, 9)  # equal phases must tie, for Equalize


def gains(at_zero, at_wave):
    return 100 * at_zero + 20 * at_wave * WAVE


def gaussian(distance, cutoff):
    return np.exp(-(distance**2) / (2 * cutoff**2))


BUTTERWORTH = 1 / (1 + (D / 0.1) ** 6)
UNSHARP = 1 + 1.5 * (1 - gaussian(D, 0.2))
RING = (D**2 - 0.1**2) / (D * 0.05)
BLUR = np.exp(-2 * (np.pi * 1.2 * D) ** 2)
RADII = np.hypot(*np.meshgrid(*[np.fft.fftfreq(40)] * 2))
LIGHTING = 0.5 + 0.7 * (1 - gaussian(RADII, 0.1))
NOTCHES = [(0.075, 0.12), (-0.075, -0.12)]


def notch(u, v):
    return np.prod([1 - gaussian(np.hypot(u - a, v - b), 0.03) for a, b in NOTCHES])


EXPECTED = {
    "Absolute": IMAGE,
    "BandPass": gains(0, np.exp(-(RING**2))),
    "BandReject": gains(1, 1 / (1 + RING**-4)),
    "Blur": gains(1, np.sinc(3 * U)),
    "Deblur": gains(1, BLUR / (BLUR**2 + 0.02)),
    "Denoise": gains(1, 0),
    "Destripe": gains(1, 0.5),
    "DifferenceOfGaussians": gains(1, 1.5 * gaussian(D, 0.2) - 0.5 * gaussian(D, 0.05)),
    "Equalize": 100 * stats.rankdata(IMAGE, "max").reshape(40, 40) / 1600,
    "Heal": gains(1, 0),
    "HighFrequencyEmphasis": gains(0.5, 0.5 + 0.75 / (1 + (0.1 / D) ** 4)),
    "HighPass": gains(1, 1.25 - gaussian(D, 0.1)),
    "Homomorphic": np.exp(np.fft.ifft2(np.fft.fft2(np.log(IMAGE)) * LIGHTING).real),
    "Kernel": IMAGE + 2 * np.roll(IMAGE, -1, axis=1),
    "Laplacian": gains(0, -4 * (np.pi * D) ** 2),
    "LaplacianSharpen": gains(1, 1 + 2 * (np.pi * D) ** 2),
    "LowPass": gains(1, BUTTERWORTH),
    "NotchPass": gains(0, 1),
    "NotchReject": gains(notch(0, 0), notch(U, V)),
    "Painted": gains(1, 0.25),  # the paint is one bin off, a third of the way up the fade
    "Product": gains(1, BUTTERWORTH * UNSHARP),
    "RemoveMean": gains(0, 1),
    "SizeBand": gains(1, (1 - np.exp(-4 * (6 * D) ** 2)) * np.exp(-4 * (2 * D) ** 2)),
    "Stripes": gains(1, 1 - gaussian(V, 0.1) * (1 - gaussian(U, 0.05))),
    "Threshold": IMAGE >= 108,
    "TransferFunction": gains(1, 1 + U + 2 * V),
    "Unsharp": gains(1, UNSHARP),
}
#: How far off the steps that estimate may be. Slanted stripes are a pixel long in the corners.
FITTED = {"Denoise": 0.05, "Destripe": 4, "Heal": 0.05}


@pytest.mark.parametrize(
    "name", [name for name, kind in STEPS.items() if kind.__module__.startswith("napari_fourier.")]
)
def test_every_step_has_a_file_and_a_value(name):
    assert (FOLDER / f"{name}.json").exists(), f"Save a recipe of one {name} in {FOLDER}"
    assert name in EXPECTED


@pytest.mark.parametrize("name", EXPECTED)
def test_the_file_still_gives_its_pixels(name):
    recipe = nf.Recipe.load(FOLDER / f"{name}.json")
    assert type(recipe.stages[0].step).__name__ == name
    tolerance = FITTED.get(name, 1e-4)
    np.testing.assert_allclose(nf.apply(IMAGE, recipe), EXPECTED[name], atol=tolerance)


def test_absolute_turns_negative_values():
    recipe = nf.Recipe.load(FOLDER / "Absolute.json")
    np.testing.assert_array_equal(nf.apply(-IMAGE, recipe), IMAGE)


def test_units_axes_and_dtypes_keep_their_meaning():
    wave = np.cos(2 * np.pi * (np.arange(8)[:, None, None] / 4 + U * Y + V * X))
    result = nf.apply(
        100 + 90 * wave, nf.Recipe.load(FOLDER / "settings.json"), spacing=(2, 0.5, 0.5)
    )
    gain = gaussian(np.hypot(1 / 4 / 2, D / 0.5), 0.3) * gaussian(5, 4)
    assert result.dtype == np.uint8
    np.testing.assert_allclose(result, 100 + 90 * gain * wave, atol=0.501)


@pytest.mark.parametrize("path", sorted(FOLDER.iterdir()), ids=lambda path: path.stem)
def test_saving_and_copying_as_python_lose_nothing(path):
    recipe = nf.Recipe.load(path)
    assert nf.Recipe.from_json(recipe.to_json()) == recipe
    names = {}
    exec(recipe.to_python(), names)
    assert names["recipe"] == recipe
