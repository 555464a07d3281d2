"""ImageJ's description and its private tags: what they say, and the same again for a result."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC, RESUNIT, imagej_metadata_tag

from ....filtering.engine.layout import convert
from ....filtering.parameters import Array
from ....filtering.units import LENGTHS, ratio, symbol
from ...image import OME_FACTS, Colour, Fact, ImageFile
from ...values import blockwise
from ..hyperstack import as_hyperstack
from ..interface import Draft
from . import tags

#: The order of a hyperstack's axes.
ORDER = "TZCYX"

#: The entries that say how the planes are arranged, and how to show the channels.
_SHAPE = ("images", "channels", "slices", "frames", "order", "hyperstack")
_PLACE = ("unit", "yunit", "zunit", "spacing", "xorigin", "yorigin", "zorigin")
_FORMULA = ("cf", "c0", "c1", "c2", "c3", "c4", "zeroclip")
#: The display range, and the mark of a palette, fit the source's values only.
_STALE = ("min", "max", "8bitcolor")
_NOTES = ("Info", "Labels", "ROI", "Overlays", "Properties")
#: What a composite with no lookup tables is shown in.
_USUAL_COLOURS: tuple[Colour, ...] = (
    *((255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)),
    *((0, 255, 255), (255, 0, 255), (255, 255, 0)),
)
#: ImageJ applies a calibration function to these only.
_CALIBRATED_TYPES = "uint8", "uint16", "int16"
_OPTICAL_DENSITY = 21
#: Those functions, by ImageJ's numbers. Each takes the stored value and five coefficients.
_FUNCTIONS: dict[int, Callable[..., Array]] = {
    0: lambda x, a, b, c, d, e: a + b * x,
    1: lambda x, a, b, c, d, e: a + b * x + c * x**2,
    2: lambda x, a, b, c, d, e: a + b * x + c * x**2 + d * x**3,
    3: lambda x, a, b, c, d, e: a + b * x + c * x**2 + d * x**3 + e * x**4,
    4: lambda x, a, b, c, d, e: a * np.exp(b * x),
    5: lambda x, a, b, c, d, e: a * x**b,
    6: lambda x, a, b, c, d, e: np.where(x == 0, -1000 * a, a * np.log(b * x)),
    7: lambda x, a, b, c, d, e: d + (a - d) / (1 + (x / c) ** b),
    8: lambda x, a, b, c, d, e: np.where(x > a, b * (x - a) ** c * np.exp((a - x) / d), 0),
    9: lambda x, a, b, c, d, e: a + b * np.log(x - c),
    10: lambda x, a, b, c, d, e: np.where(
        (a <= x) & (x < d), c * ((x - a) / (d - x)) ** (1 / b), 0
    ),
    11: lambda x, a, b, c, d, e: a * np.exp(-b * x) + c,
    12: lambda x, a, b, c, d, e: a + (b - a) * np.exp(-((x - c) ** 2) / (2 * d**2)),
    13: lambda x, a, b, c, d, e: a * (1 - np.exp(-b * x)) + c,
    _OPTICAL_DENSITY: lambda x, a, b, c, d, e: np.log10(255 / np.maximum(x, 0.5)),
}
#: ImageJ holds signed 16-bit values with this added.
_SIGNED_OFFSET = 32768


@dataclass(frozen=True)
class Function:
    """Turns stored integers into what they measure."""

    number: int
    coefficients: tuple[float, ...]
    #: Added to a stored value first.
    offset: int
    #: Negative results become 0.
    clip: bool

    def __call__(self, stored: Array) -> Array:
        with np.errstate(all="ignore"):
            values = _FUNCTIONS[self.number](stored.astype(float) + self.offset, *self.coefficients)
        return np.maximum(values, 0) if self.clip else values


def described(image: ImageFile, page: Any, metadata: dict[str, Any]) -> ImageFile:
    given, luts = _entries(page.imagej_description), metadata.get("LUTs", ())
    luts = (luts,) if isinstance(luts, np.ndarray) else tuple(luts)
    image = _calibrated(image, given, page).laid_out(imagej=given, luts=luts)
    count = image.length("C")
    if len(luts) == count > 1:
        image = replace(image, channel_colours=_colours(luts))
    elif 1 < count <= len(_USUAL_COLOURS) and given.get("mode") in ("composite", "color"):
        image = replace(image, channel_colours=_USUAL_COLOURS[:count])
    if not image.rgb:
        image = replace(image, measure=_function(given, image.data.dtype))
    notes = {key: metadata[key] for key in _NOTES if key in metadata}
    notes |= {"vunit": given["vunit"]} if "vunit" in given else {}
    return image.carrying({Fact.IMAGEJ: notes})


def trouble(image: ImageFile) -> str | None:
    """Why ImageJ 1.53 would not show a TIFF of this image as it is."""
    dtype = image.data.dtype.name
    if "S" in image.axes and dtype not in ("uint8", "uint16"):
        return f"ImageJ cannot open colour in {dtype}."
    if dtype in ("float16", "float64", "int64", "uint64"):
        return f"ImageJ 1.53 cannot open {dtype}."
    return "ImageJ takes int8 for unsigned." if dtype == "int8" else None


def arranged(image: ImageFile, draft: Draft) -> ImageFile:
    """ImageJ's one kind of colour pixel is 8-bit RGB. Any other becomes a composite."""
    if draft.format == "imagej" and image.data.dtype.name not in (*_CALIBRATED_TYPES, "float32"):
        image = _in_nearest_type(image, draft.notes)
    packed = image.rgb and not image.alpha and image.data.dtype == np.uint8
    image = as_hyperstack(image, ORDER + "S" * packed, draft.notes)
    if image.unit in LENGTHS and not 1e-6 < image.sizes["X"] < 1e6:  # a tag holds 32 bits
        unit = "nm" if image.sizes["X"] < 1 else "km"
        factor = ratio(image.unit, unit)
        sizes = {letter: size * factor for letter, size in image.sizes.items()}
        origin = {letter: start * factor for letter, start in image.origin.items()}
        image = replace(image, sizes=sizes, origin=origin, unit=unit)
    if image.layout.photometric != PHOTOMETRIC.MINISWHITE:
        image = image.laid_out(photometric=PHOTOMETRIC.RGB if image.rgb else PHOTOMETRIC.MINISBLACK)
    return image.laid_out(extrasamples=(), planar=False, ome=None, imagej=image.layout.imagej or {})


def options(image: ImageFile, draft: Draft, as_source: bool) -> tags.Options:
    """The header of an image that has the axes of an ImageJ source, or else was `arranged`."""
    source: dict[str, str] = image.layout.imagej
    placed = image.recalibrated or not source
    measured = image.measure is not None and image.data.dtype.name in _CALIBRATED_TYPES
    dropped = [*_STALE, "vunit", *(() if measured else _FORMULA)]
    dropped += [*(() if as_source else _SHAPE), *(_PLACE if placed else ())]
    given = {"ImageJ": "1.53t"} | {key: source[key] for key in source if key not in dropped}
    given |= {} if as_source else _shape(image, given.get("mode"))
    given |= _place(image) if placed else {}
    notes = _notes(image, as_source)
    if "vunit" in notes:
        given["vunit"] = notes.pop("vunit")
    text = "".join(f"{key}={value}\n" for key, value in given.items())
    chosen: tags.Options = {
        "description": re.sub(r"[^\x00-\x7f]", lambda match: f"\\u{ord(match[0]):04X}", text),
        "extratags": imagej_metadata_tag(notes, "<"),
    }
    if image.unit and placed:
        chosen["resolution"] = 1 / image.sizes["X"], 1 / image.sizes["Y"]
        chosen["resolutionunit"] = RESUNIT.NONE
    draft.kept.update(OME_FACTS - {Fact.NAMES} if as_source else OME_FACTS)
    draft.kept.update([Fact.IMAGEJ, Fact.TEXT], [Fact.VALUES] if measured and source else [])
    return chosen


def _entries(description: str) -> dict[str, str]:
    """The description is a file of Java properties, in which \\u00C5 stands for Å."""
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda match: chr(int(match[1], 16)), description)
    pairs = (line.partition("=") for line in text.splitlines())
    return {key.strip(): value.strip() for key, sign, value in pairs if sign}


def _number(given: dict[str, str], key: str, default: float = 0.0) -> float:
    try:
        return float(given.get(key, default))
    except ValueError:
        return default


def _colours(tables: tuple[Any, ...]) -> tuple[Colour, ...]:
    brightest = (table[:, -1].tolist() for table in tables)
    return tuple((red, green, blue) for red, green, blue in brightest)


def _calibrated(image: ImageFile, given: dict[str, str], page: Any) -> ImageFile:
    unit, (across, down) = given.get("unit", ""), page.resolution
    if unit == "um" and page.resolutionunit == RESUNIT.CENTIMETER:
        # ImageJ takes this pair, and no other, to mean pixels per centimetre shown in µm.
        across, down = across / 1e4, down / 1e4
    lengths = {"T": (_number(given, "finterval"), given.get("tunit", "sec"))}
    if min(across, down) > 0 and not tags.is_for_printing(across, down, symbol(unit)):
        depth = abs(_number(given, "spacing", 1 if "Z" in image.axes else 0))
        lengths |= {"X": (1 / across, unit), "Y": (1 / down, given.get("yunit", unit))}
        lengths["Z"] = depth, given.get("zunit", unit)
    # ImageJ names the pixel that lies at 0.
    origin = {a: (-_number(given, f"{a.lower()}origin") * n, u) for a, (n, u) in lengths.items()}
    return image.calibrated(lengths, origin)


def _function(given: dict[str, str], dtype: np.dtype[Any]) -> Function | None:
    """The function that ImageJ would apply to an image with this description."""
    if "cf" not in given or "vunit" not in given or dtype.name not in _CALIBRATED_TYPES:
        return None
    number = int(float(given["cf"]))
    complete = "c1" in given or (number == _OPTICAL_DENSITY and dtype == np.uint8)
    if number not in _FUNCTIONS or not complete:
        return None
    coefficients = tuple(float(given.get(f"c{n}", 0)) for n in range(5))
    offset = _SIGNED_OFFSET if dtype == np.int16 else 0
    return Function(number, coefficients, offset, given.get("zeroclip") == "true")


def _in_nearest_type(image: ImageFile, notes: list[str]) -> ImageFile:
    data, dtype = image.data, image.data.dtype.name
    nearest = {"bool": "uint8", "int8": "int16"}.get(dtype, "float32")
    notes.append(f"ImageJ has no {dtype}, so it was written as {nearest}.")
    if dtype == "float64":
        data = blockwise(_as_float32, data, np.dtype(nearest))
    nodata = image.coding.marker(np.dtype(np.float32))
    return replace(image, data=data.astype(nearest), nodata=nodata)


def _as_float32(values: Array) -> Array:
    """What is too large, as a no-data value often is, stays finite."""
    return convert(values, np.dtype(np.float32))[0]


def _notes(image: ImageFile, as_source: bool) -> dict[str, Any]:
    """What goes into the private tags."""
    notes, luts = dict(image.extras.get(Fact.IMAGEJ, {})), image.layout.luts
    if isinstance(notes.get("Labels"), str):
        notes["Labels"] = [notes["Labels"]]
    if not as_source and image.channel_names and len(notes.get("Labels", ())) != _planes(image):
        notes["Labels"] = list(image.channel_names) * (_planes(image) // image.length("C"))
    if image.length("C") > 1 and image.channel_colours:
        same = _colours(luts) == tuple(image.channel_colours)
        notes["LUTs"] = list(luts if same else map(tags.ramp, image.channel_colours))
    elif luts and as_source:
        notes["LUTs"] = list(luts)
    # Info is what Image > Show Info displays.
    lines = [notes.get("Info"), image.text, image.source and f"Made from {image.source}"]
    if info := "\n".join(filter(None, [*lines, image.recipe])):
        notes["Info"] = info
    if _was_rgb(image) and isinstance(image.data, np.ndarray):
        notes["Ranges"] = _common_range(image) * image.length("C")
    return notes


def _was_rgb(image: ImageFile) -> bool:
    return tuple(image.channel_names[:3]) == ("Red", "Green", "Blue")


def _planes(image: ImageFile) -> int:
    return math.prod(map(image.length, "TZC"))


def _shape(image: ImageFile, mode: str | None) -> dict[str, str]:
    counts = {"images": _planes(image), "channels": image.length("C")}
    counts |= {"slices": image.length("Z"), "frames": image.length("T")}
    given = {key: str(count) for key, count in counts.items() if count > 1}
    if len(given) > 2:
        given["hyperstack"] = "true"
    if "channels" in given:
        colours = image.channel_colours or len(_USUAL_COLOURS) >= image.length("C")
        usual = "composite" if colours else "grayscale"
        given["mode"] = usual if mode is None or _was_rgb(image) else mode
    return given


def _place(image: ImageFile) -> dict[str, str]:
    given = {"finterval": str(image.interval), "tunit": "sec"} if image.interval else {}
    if image.unit is None:
        return given
    given["unit"] = "inch" if image.unit == "in" else image.unit
    if "Z" in image.sizes:
        given["spacing"] = str(image.sizes["Z"])
    elif "Z" in image.axes:
        given["zunit"] = "pixel"  # or ImageJ would show a depth of 1 unit
    for letter, start in image.origin.items():
        given[f"{letter.lower()}origin"] = str(-start / image.sizes.get(letter, 1))
    return given


def _common_range(image: ImageFile) -> list[float]:
    """Left to itself, ImageJ stretches each channel, which would shift a picture's colours."""
    colours = [n for n, name in enumerate(image.channel_names) if name != "Alpha"]
    values = image.data.take(colours, image.axes.index("C"))
    finite = values[np.isfinite(values)]
    return [float(finite.min(initial=0)), float(finite.max(initial=0))]
