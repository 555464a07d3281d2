"""Choices and units, as people and files spell them."""

import numpy as np
import pytest
from reference import noise

import napari_fourier as nf
from napari_fourier.filtering.parameters import choose
from napari_fourier.filtering.units import UNNAMED, ratio, symbol


@pytest.mark.parametrize("text", ["Gaussian", " gaussian ", "GAUSSIAN\n", "\ufeffgaussian\xa0"])
def test_a_choice_in_any_case_and_spacing(text):
    assert nf.LowPass(0.1, text).profile == "gaussian"
    stored = nf.Recipe([nf.LowPass(0.1, "gaussian")]).to_json()
    typed = stored.replace("gaussian", text.replace("\n", "\\n"))
    assert nf.Recipe.from_json(typed).to_json() == stored


def test_every_setting_is_a_choice():
    step, image = nf.LowPass(5), noise((20, 30))
    typed = nf.Stage(step, " Zero", "Bins ", dtype="UInt8")
    assert typed == nf.Stage(step, "zero", "bins", dtype="uint8")
    result = nf.apply(image, step, boundary="Zero", spacing=" BINS", dtype="UInt8 ")
    np.testing.assert_array_equal(result, nf.apply(image, nf.Recipe([typed])), strict=True)
    np.testing.assert_array_equal(
        nf.spectrum(image, "Log_magnitude", border="Hann window"), nf.spectrum(image, border="hann")
    )


@pytest.mark.parametrize("text", ["", " ", "a", "a b", "AB", 1, None])
def test_what_is_ambiguous_or_unknown_is_not_guessed(text):
    assert choose(text, {"a-b": "First", "ab": "Second"}) is None


@pytest.mark.parametrize(
    "text",
    [
        *("\xc5", "\u212b", "A\u030a", "å", "A", r"\u00C5", r"\u212B", r"\\u00c5", r"\xc5"),
        *("&#197;", "&Aring;", "Ã…", "Ã\x85", "Angstroms", " Ångström ", r"\u00C5ngstrom"),
    ],
)
def test_angstroms(text):
    assert symbol(text) == "Å"
    assert 0.25 * ratio(text, "nm") == pytest.approx(0.025)


@pytest.mark.parametrize(
    "text", ["\xb5m", "\u03bcm", r"\u00B5m", r"\u03BCm", "Âµm", "UM", "microns"]
)
def test_micrometres(text):
    assert ratio(text, "nm") == pytest.approx(1000)


@pytest.mark.parametrize("text", ["ms", "s", "µs", "Mm", "Pm", "1/nm", "furlong", r"\uZZZZ", ""])
def test_an_unknown_unit_matches_only_itself(text):
    assert (symbol(text), ratio(text, text)) == (text, 1)
    with pytest.raises(ValueError, match="Cannot convert"):
        ratio(text, "m")


def test_a_size_with_no_unit_is_taken_in_the_one_asked_for():
    assert ratio(UNNAMED, "nm") == ratio("nm", UNNAMED) == 1
