"""Read numbers and kernels as people type or paste them. The text is parsed, never evaluated."""

import math
import re
import unicodedata

import numpy as np

from ...filtering.parameters import Array, describe

MAX_CHARACTERS = 200_000

_DECIMAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,3})?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})(?:/([-+]?{_DECIMAL}))?")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‒", "-")
    | dict.fromkeys("⁄∕÷", "/")
    | dict.fromkeys("×·", "*")
    | dict.fromkeys('\ufeff\u200b"', "")
    | {"{": "[", "}": "]"}
)
_TIGHT_COMMA = r"(?<=[0-9]),(?=[0-9])"


def parse_kernel(text: str) -> Array:
    """The 2-D array that `text` writes out, or a ValueError that says what is in the way.

    >>> parse_kernel("[1 2; −1/2 0,25]")
    array([[ 1.  ,  2.  ],
           [-0.5 ,  0.25]])
    """
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"The kernel is over {MAX_CHARACTERS} characters long. Use a layer.")
    lines = (re.split("[#%] |```", line)[0] for line in _normalised(text).splitlines())
    body, factor = _unwrap("\n".join(lines))
    rows = [
        [factor * _number(cell, line) for cell in cells]
        for line, cells in enumerate(_cells(body), start=1)
    ]
    if not rows:
        raise ValueError("The kernel is empty. Type its weights, one row per line.")
    for line, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"Row {line} has {len(row)} weights but row 1 has {len(rows[0])}. "
                "Make every row as long."
            )
    if not np.isfinite(rows).all():
        raise ValueError("The weights are too large to hold. Scale them down.")
    return np.array(rows)


def parse_number(text: str) -> float:
    """One typed number, which may be a fraction or have a decimal comma."""
    word = _normalised(text).strip()
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", word):
        raise ValueError(f"{word!r} could be in thousands or have decimals. Use a point, or none.")
    return _number(re.sub(" ?/ ?", "/", word).replace(",", "."))


def _normalised(text: str) -> str:
    if found := re.search(r"[0-9][¼-¾⅐-⅞]|[²³¹⁰-⁹]", text):  # NFKC would join the digits
        raise ValueError(f"{found[0]!r} is not a number. Write it like 1.5 or 3/2.")
    text = re.sub(r'"([-−]?[0-9]+),([0-9]+)"', r"\1.\2", text)  # a CSV cell quoted for its comma
    return unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)


def _unwrap(text: str) -> tuple[str, float]:
    """The table, and the factor written beside its brackets, as in `h = [...] / 9;`."""
    text = re.sub(r"\A\s*+[A-Za-z_]\w*+\s*+=", "", text)
    if "[" not in text and "]" not in text:
        return text, 1.0
    start, end = text.find("["), text.rfind("]") + 1
    if text.count("[") != text.count("]") or end <= start:
        raise ValueError("The kernel's brackets do not match. Close each [ with a ].")
    before, after = (
        re.sub(r"(np\.|numpy\.)?(as)?array|dtype=[\w.']++|[\s();]", "", part).strip(",")
        for part in (text[:start], text[end:])
    )
    factor = _number(before.removesuffix(".*").removesuffix("*").replace(",", ".")) if before else 1
    if after:
        after = re.sub(r"^\.(?=.)", "", after).replace(",", ".")
        if after.count("/") > 1 or not after.startswith(("*", "/")):
            raise ValueError(f"{describe(after)} follows the kernel. Only / or * and a number may.")
        factor *= _number("1" + after if after[0] == "/" else after[1:])
    inner = text[start + 1 : end - 1]
    if "[" in inner or "]" in inner:  # each row has its own brackets, and may wrap
        table = text[start:end]
        if "[[[" in re.sub(r"\s", "", table) or re.sub(r"\[[^][]*+\]|[][\s,;]", "", table):
            raise ValueError(
                "The kernel's brackets must hold one row each, as in [[1, 2], [3, 4]]."
            )
        rows = re.findall(r"\[([^][]*+)\]", table)
        return "\n".join(" ".join(row.split()) for row in rows), factor
    return inner, factor


def _cells(text: str) -> list[list[str]]:
    text = "/".join(part.strip(" ") for part in text.split("/"))
    lines = [line for raw in text.splitlines() if (line := raw.strip().rstrip(";, \t"))]
    # A semicolon ends a row in MATLAB, but parts the columns of a European spreadsheet.
    fields = [field.strip() for line in lines for field in line.split(";")]
    if len(fields) > len(lines) > 1 and all(
        len(f.split()) < 2 and f.count(",") < 2 for f in fields
    ):
        return [[f.strip().replace(",", ".") for f in line.split(";")] for line in lines]
    rows = [field.rstrip(", \t") for field in fields if field]
    if _commas_are_decimal(rows):
        rows = [row.replace(",", ".") for row in rows]
    return [re.split(r" *+[,\t]\s*+| ++", row) for row in rows]


def _commas_are_decimal(rows: list[str]) -> bool:
    words = [word for row in rows for word in row.split()]
    with_comma = [word for word in words if re.search(_TIGHT_COMMA, word)]
    possible = all(w.count(",") < 2 and "," not in re.sub(_TIGHT_COMMA, "", w) for w in words)
    spaced = len(words) > len(rows)
    if with_comma and possible and spaced and not any("." in word for word in words):
        return True
    # 0,25 or 1,05 is far likelier a decimal than two weights, and so is a column of 0,5.
    pairs = [word.rstrip(",") for word in with_comma if word.rstrip(",").count(",") == 1]
    doubtful = [w for w in pairs if re.fullmatch(r"[-+]?(0,[0-9]{2,}|[0-9]+,0[0-9]+)", w)]
    if pairs and all(re.fullmatch(r"[-+]?0,[1-9]", word) for word in pairs):
        doubtful = pairs
    doubtful += [word for word in with_comma if re.search(",0[0-9]", word)]
    if doubtful or (with_comma and possible and spaced):
        raise ValueError(
            f"{describe((doubtful or with_comma)[0])} could be one weight or two. "
            "Use decimal points, and put a space between weights."
        )
    return False


def _number(text: str, row: int | None = None) -> float:
    where = f" in row {row}" if row else ""
    if not (match := _NUMBER.fullmatch(text)):
        what = describe(text) if text else "A blank"
        raise ValueError(f"{what}{where} is not a number. Write it like 2, -0.5 or 1/9.")
    numerator, denominator = float(match[1]), float(match[2] or 1)
    if denominator == 0 or not math.isfinite(denominator):
        raise ValueError(f"{describe(text)}{where} has no value. Change its denominator.")
    return numerator / denominator
