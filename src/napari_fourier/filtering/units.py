"""Lengths and their names."""

import html
import re
import unicodedata
from contextlib import suppress

#: What a pixel size is in when it has a number but no named unit. It is taken to be in whichever
#: unit is asked for, so a unit that has a name, even an unknown one, must keep that name.
UNNAMED = "unit"

_METRES = {
    "km": 1e3,
    "m": 1.0,
    "in": 0.0254,
    "cm": 1e-2,
    "mm": 1e-3,
    "µm": 1e-6,
    "nm": 1e-9,
    "Å": 1e-10,
    "pm": 1e-12,
}
#: In lower case. Each may also be written in the plural.
_SPELLINGS = {
    "km": "kilometer kilometre",
    "m": "meter metre",
    "in": "inch inche",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "µm": "um μm micron micrometer micrometre",
    "nm": "nanometer nanometre",
    "Å": "å ang angstrom angstroem ångstrom angström ångström ångstrøm aangstroem",
    "pm": "picometer picometre",
}
_SYMBOLS = {
    spelling + plural: short
    for short, spellings in _SPELLINGS.items()
    for spelling in (short, *spellings.split())
    for plural in ("", "s")
}
#: Milliseconds, megametres and petametres only look like the lengths above.
_LOOKALIKES = {"ms", "mS", "Ms", "MS", "Mm", "Pm"}
LENGTHS = tuple(_METRES)


def symbol(name: str) -> str:
    """The usual symbol for a length, however it is spelt. Other names come back unchanged."""
    word = _decoded(name).strip()
    if word == "A":  # as ImageJ and MRC headers put it
        return "Å"
    return name.strip() if word in _LOOKALIKES else _SYMBOLS.get(word.lower(), name.strip())


def _decoded(name: str) -> str:
    """Undo the ways in which files spell µ and Å: Java and XML escapes, and UTF-8 misread."""
    name = re.sub(r"\\+(?:u(\w{4})|x(\w{2}))", lambda m: f"&#x{m[1] or m[2]};", name, flags=re.I)
    name = html.unescape(name)
    for misreading in ("cp1252", "latin-1"):
        with suppress(UnicodeError):
            name = name.encode(misreading).decode()
    return unicodedata.normalize("NFKC", name)


def ratio(source: str, target: str) -> float:
    """How many `target` make one `source`."""
    source, target = symbol(source), symbol(target)
    if source == target or UNNAMED in (source, target):
        return 1.0
    if source not in _METRES or target not in _METRES:
        raise ValueError(
            f"Cannot convert {source!r} to {target!r}. Use one of {', '.join(LENGTHS)} for both."
        )
    return _METRES[source] / _METRES[target]
