"""Lengths and their names."""

#: What a pixel size is in when it has a number but no named unit.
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
_SPELLINGS = {
    "km": "kilometer kilometre",
    "m": "meter metre",
    "in": "inch inche",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "µm": "um μm \\u00b5m micron micrometer micrometre",
    "nm": "nanometer nanometre",
    "Å": "å angstrom ångström",
    "pm": "picometer picometre",
}
LENGTHS = tuple(_METRES)


def symbol(name: str) -> str:
    """The usual symbol for a length, however it is spelt. Other names come back unchanged."""
    word = name.strip().lower().removesuffix("s")
    return next((s for s, words in _SPELLINGS.items() if word in (s, *words.split())), name.strip())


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
