"""Stages as JSON, and back. docs/recipes.md defines the format, and tests pin its versions.

Every parameter is written, so a changed default never changes an old recipe. One that came later
has a default that gives the old result for good, and is left out while at that: a recipe that needs
nothing new then opens in older releases too. A class or field that is stored keeps its name.
"""

import base64
import difflib
import inspect
import json
import math
import zlib
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

import numpy as np

from ...filtering.declared import Declared
from ...filtering.engine.chain import Stage
from ...filtering.engine.memory import require
from ...filtering.parameters import (
    Array,
    Mask,
    Parameter,
    ParameterError,
    Weights,
    choose,
    describe,
)
from ...filtering.region import Region
from ...filtering.step import STEPS, Factors, Product, Step

FORMAT, VERSION = "napari-fourier recipe", 2
#: The settings of a stage, and the version that brought each.
SETTINGS = {"boundary": 1, "units": 1, "axes": 1, "dtype": 1, "channel": 2, "region": 2}

MAX_BYTES = 64 << 20
#: What one recipe may hold in all. Each is checked before the memory for it is taken.
LIMITS = {"JSON values": 10**6, "steps": 1000, "painted bins": 1 << 28, "weights": 1 << 24}
#: Up to this many weights are written out as numbers, and more are packed.
LISTED = 1024

D = TypeVar("D", bound=Declared)


def dumps(stages: Sequence[Stage]) -> str:
    """In the oldest version that can hold them."""
    steps, version = [], 1
    for stage in stages:
        settings = settings_of(stage)
        version = max(version, _version_of(stage.step), *(SETTINGS[name] for name in settings))
        if stage.region is not None:
            settings["region"] = _encode_values(stage.region)
        steps.append(_encode_step(stage.step) | settings)
    return _layout({"format": FORMAT, "version": version, "steps": steps}) + "\n"


def settings_of(stage: Stage) -> dict[str, Any]:
    """Those that are given."""
    return {name: value for name in SETTINGS if (value := getattr(stage, name)) is not None}


def written(owner: Declared) -> dict[str, Any]:
    """The values that a recipe names."""
    return {
        name: value
        for name, value in owner.values().items()
        if owner.parameters[name].since == 1
        or not np.array_equal(value, getattr(type(owner), name))
    }


def _version_of(step: Step) -> int:
    if isinstance(step, Product):
        return max(map(_version_of, step.factors))
    return max((step.parameters[name].since for name in written(step)), default=1)


def loads(text: str | bytes) -> list[Stage]:
    """Bytes may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    if len(text) > MAX_BYTES:
        raise ValueError(f"It is larger than the limit for a recipe, {MAX_BYTES >> 20} MiB.")
    try:
        decoded = text if isinstance(text, str) else text.decode(json.detect_encoding(text))
    except UnicodeDecodeError as error:
        raise ValueError(
            f"Byte {error.start} is not UTF-8 or UTF-16 text. Save the file as UTF-8."
        ) from None
    return _Reader().stages(decoded)


def is_packed(parameter: Parameter, value: Any) -> bool:
    return isinstance(value, np.ndarray) and (isinstance(parameter, Mask) or value.size > LISTED)


def _encode_step(step: Step) -> dict[str, Any]:
    name = type(step).__name__
    if STEPS.get(name) is not type(step):
        raise ValueError(f"A {name} step cannot be stored. Leave it out of the recipe.")
    return {"step": name, "parameters": _encode_values(step)}


def _encode_values(owner: Declared) -> dict[str, Any]:
    return {key: _encode(owner.parameters[key], value) for key, value in written(owner).items()}


def _encode(parameter: Parameter, value: Any) -> Any:
    if isinstance(parameter, Factors):
        return [_encode_step(factor) for factor in value]
    if not is_packed(parameter, value):
        return value.tolist() if isinstance(value, np.ndarray) else value
    bits = isinstance(parameter, Mask)
    raw = (np.packbits(value) if bits else value.astype("<f8")).tobytes()
    text = base64.b64encode(zlib.compress(raw)).decode()
    return {"shape": value.shape, "bits" if bits else "float64": text}


def _layout(value: Any, indent: str = "") -> str:
    """Indented JSON that keeps a list of numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f'{inner}"{key}": {_layout(item, inner)}' for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict | list | tuple):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)


class _Reader:
    """Reads one recipe, and counts what it holds against the limits."""

    def __init__(self) -> None:
        self._used: Counter[str] = Counter()

    def stages(self, text: str) -> list[Stage]:
        document = self._parse(text.removeprefix("\ufeff"))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError(f'It is not a recipe: it lacks the line "format": "{FORMAT}".')
        version = document.get("version")
        if type(version) is not int or version < 1:
            raise ParameterError("Its version", version, "a whole number from 1, without quotes")
        if version > VERSION:
            raise ValueError(
                f"Its version is {version}, and this release reads up to {VERSION}. "
                "Install a newer napari-fourier."
            )
        _check_fields("The recipe", document, ["format", "version", "steps"])
        stages = []
        for number, entry in enumerate(_listed("steps", document["steps"]), start=1):
            try:
                step = self._step(entry, SETTINGS)
                settings = {name: entry.get(name) for name in SETTINGS}
                if settings["region"] is not None:
                    settings["region"] = self._declared(Region, settings["region"])
                stages.append(Stage(step, **settings))
            except ValueError as error:
                raise ValueError(f"Step {number}: {error}") from None
        return stages

    def _parse(self, text: str) -> Any:
        if not text or text.isspace():
            raise ValueError("It is empty. Save the recipe again.")
        self._spend("JSON values", sum(map(text.count, ",[{")))
        try:
            return json.loads(
                text, object_pairs_hook=_unique, parse_int=_number, parse_float=_number
            )
        except json.JSONDecodeError as error:
            raise ValueError(
                f"It is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
            ) from None
        except RecursionError:
            raise ValueError("Its brackets are nested far deeper than any recipe's.") from None

    def _step(self, entry: Any, settings: Collection[str]) -> Step:
        self._spend("steps", 1)
        _check_fields("A step", entry, ["step"], ["parameters", *settings])
        name, values = entry["step"], entry.get("parameters", {})
        if (known := choose(name, {each: each for each in STEPS})) is None:
            raise ValueError(f"There is no step called {describe(name)}. {_hint(name, STEPS)}")
        if not settings and issubclass(STEPS[known], Product):
            raise ValueError(f"A {known} is nested in another. List all the factors in one.")
        return self._declared(STEPS[known], values)

    def _declared(self, kind: type[D], values: Any) -> D:
        arguments = inspect.signature(kind).parameters.values()
        required = [argument.name for argument in arguments if argument.default is argument.empty]
        _check_fields(kind.__name__, values, required, kind.parameters)
        return kind(**{key: self._value(key, kind.parameters[key], values[key]) for key in values})

    def _value(self, name: str, parameter: Parameter, value: Any) -> Any:
        if isinstance(parameter, Factors):
            return [self._step(factor, ()) for factor in _listed(name, value)]
        if isinstance(parameter, Mask | Weights) and isinstance(value, dict):
            return self._unpack(name, value, bits=isinstance(parameter, Mask))
        if isinstance(value, list) and not _only_numbers(value, depth=3):
            raise ParameterError(name, value, "made of numbers only, at most three lists deep")
        return value

    def _unpack(self, name: str, packed: Any, bits: bool) -> Array:
        key, limit, bits_each = ("bits", "painted bins", 1) if bits else ("float64", "weights", 64)
        _check_fields(name, packed, ["shape", key])
        shape = _listed(f"The shape of {name}", packed["shape"])
        if not (2 <= len(shape) <= 3 and all(type(n) is int and n > 0 for n in shape)):
            raise ParameterError(f"The shape of {name}", shape, "two or three positive integers")
        count = math.prod(shape)
        self._spend(limit, count)
        size = -(-count * bits_each // 8)
        require(3 * max(size, count), f"Its {name}", "Close other programs.")
        stream = zlib.decompressobj()
        try:
            raw = stream.decompress(base64.b64decode(packed[key]), size + 1)
        except (TypeError, ValueError, zlib.error):
            raw = b""
        if len(raw) != size or not stream.eof:
            raise ValueError(
                f'The "{key}" of {name} are damaged, or do not fill the shape {shape}. '
                "Save the recipe again."
            )
        values = np.frombuffer(raw, np.uint8 if bits else "<f8")
        return (np.unpackbits(values, count=count).view(bool) if bits else values).reshape(shape)

    def _spend(self, what: str, count: int) -> None:
        self._used[what] += count
        if self._used[what] > LIMITS[what]:
            raise ValueError(f"A recipe may hold {LIMITS[what]:,} {what}, and this has more.")


def _check_fields(
    owner: str, entry: Any, required: Collection[str], optional: Collection[str] = ()
) -> None:
    if not isinstance(entry, dict):
        raise ParameterError(owner, entry, "a JSON object, in braces")
    known = dict.fromkeys([*required, *optional])
    for key in entry:
        if key not in known:
            raise ValueError(f"{owner} has no field called {describe(key)}. {_hint(key, known)}")
    for key in required:
        if key not in entry:
            raise ValueError(f"{owner} lacks the field {key!r}. Add it.")


def _hint(word: Any, known: Collection[str]) -> str:
    names = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(describe(word).lower().strip("'"), names, 1):
        return f"Did you mean {names[close[0]]!r}?"
    return f"This release knows: {', '.join(known) or 'none'}. A newer one may know more."


def _listed(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ParameterError(name, value, "a list")
    return value


def _only_numbers(value: Any, depth: int) -> bool:
    # One long string among many numbers would make numpy give each that much room.
    if isinstance(value, list):
        return depth > 0 and all(_only_numbers(item, depth - 1) for item in value)
    return isinstance(value, int | float)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(entry := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"The field {describe(key)} is given twice. Remove one.")
    return entry


def _number(text: str) -> int | float:
    """JSON has one kind of number, and other programs write 40 as 40.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
