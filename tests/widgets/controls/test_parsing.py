import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_fourier.filtering.filters.kernel import PRESETS
from napari_fourier.widgets.controls.parsing import parse_kernel, parse_number

PIECES = [*"0123456789.,;-+/*[]() \t\n\r=e#%−½²\ufeff", "np.array", "1e999", "dtype=", "0,5", "nan"]


@pytest.mark.parametrize(
    "text",
    [
        "1 -0.5 0\n2 0.25 3",
        "\ufeff 1\t-0.5\t0\r\n2\t0.25\t3\r\n\r\n",
        "1,-0.5,0\n2,0.25,3",
        "1, -.5, 0,\n2, 2.5e-1, +3",
        "1 -0.5 0; 2 0.25 3",
        "h = [1, -0.5, 0;\n     2, 0.25, 3];",
        "[1,-1/2,0;2,1/4,3]",
        "[[1, -0.5, 0], [2, 0.25, 3]]",
        "[[ 1.   -0.5   0.  ]\n [ 2.    0.25\n  3.  ]]",
        "np.array([[4, -2, 0], [8, 1, 12]], dtype=float) / 4",
        "array([[1. , -0.5, 0. ],\n [2. , 0.25, 3. ]], dtype=float32)",
        "(1/4) * [4 -2 0; 8 1 12]",
        "{{1, -0.5, 0}, {2, 0.25, 3}}",
        "1 −1 / 2 0\n2\u00a0¼ 3",
        "1 -0,5 0\n2 0,25 3",
        "1\t-0,5\t0\n2\t0,25\t3",
        '1,"-0,5",0\n2,"0,25",3',
        "```csv\n1,-0.5,0\n2,0.25,3\n```",
        "1;-0,5;0\n2;0,25;3",
        "1 -0.5 0  % top\n2 0.25 3  # bottom",
    ],
)
def test_kernels_as_people_paste_them(text):
    np.testing.assert_array_equal(parse_kernel(text), [[1, -0.5, 0], [2, 0.25, 3]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2;3,4", [[1, 2], [3, 4]]),
        ("1,2,1", [[1, 2, 1]]),
        ("1;2;1", [[1], [2], [1]]),
        ("7", [[7]]),
    ],
)
def test_small_kernels_keep_their_shape(text, expected):
    assert parse_kernel(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "empty"),
        ("1 2\n3", "Row 2 has 1 weights but row 1 has 2"),
        ("1 x", "'x' in row 1 is not a number"),
        ("1,,2", "blank"),
        ("1 nan", "'nan'"),
        ("1/0", "denominator"),
        ("1e999", "too large"),
        ("[1 2].", "follows the kernel"),
        ("[1 2", "brackets"),
        ("[[[1]], [[2]]]", "one row each"),
        ("0,25\n0,75", "one weight or two"),
        ("0,25, 0,5, 0,25", "one weight or two"),
        ("1½", "not a number"),
        ("2**8", "not a number"),
        ("print(1)", "not a number"),
        ("1 " * 200_000, "characters long"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_kernels_are_explained(text, message):
    with pytest.raises(ValueError, match=message):
        parse_kernel(text)


def test_presets_smooth_or_differentiate():
    sums = {name: parse_kernel(text).sum() for name, text in PRESETS.items()}
    assert sums == pytest.approx({name: int("×" in name) for name in PRESETS})


def test_numbers():
    assert [parse_number(t) for t in (" 1,5 ", "−2", "1 / 8", "0,125", "1e3")] == [
        1.5,
        -2,
        0.125,
        0.125,
        1000,
    ]
    with pytest.raises(ValueError, match="thousands"):
        parse_number("1,024")


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_finite_table_or_our_own_message(text):
    try:
        outcome = parse_kernel(text)
    except ValueError as error:
        outcome = str(error)
    assert outcome.endswith(".") if isinstance(outcome, str) else np.isfinite(outcome[0, 0])
