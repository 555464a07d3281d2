"""A TIFF's plain tags: its resolution, its no-data value, and those that a result carries on."""

from typing import Any

import numpy as np
from PIL import ExifTags
from tifffile import DATATYPE, RESUNIT, TIFF

from ....filtering.units import LENGTHS, ratio
from ...image import Colour, Fact, ImageFile
from ...values import Coding
from ..interface import Draft
from ..pictures import oriented, parsed_exif
from ..record import RECIPE, RECORD, with_record
from .layout import TiffLayout

#: Keyword arguments of `tifffile.imwrite`.
Options = dict[str, Any]
#: (code, type, count, value, only on the first page), as tifffile writes it.
Tag = tuple[int, int, int, Any, bool]

#: Private tags, which every flavour of TIFF can carry.
RECORD_TAGS = {RECIPE: 65123, RECORD: 65124}
_ORIENTATION, _COLOUR_MAP, _ICC, _GDAL_NODATA = 274, 320, 34675, 42113
#: EXIF took these from TIFF. Its own, such as the exposure, tifffile cannot write.
_EXIF_TEXTS = [ExifTags.Base[name] for name in ("Make", "Model", "DateTime", "Artist", "Copyright")]
_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}
#: Tags that describe the stored pixels, or that are read and written by name.
_NOT_COPIED = {
    *range(254, 267), 270, 273, _ORIENTATION, *range(277, 285), *range(288, 294), 296, 297, 301,
    305, 317, *range(320, 331), *range(338, 342), 347, *range(512, 533), *range(32995, 32999),
    _ICC, _GDAL_NODATA, 50838, 50839, *RECORD_TAGS.values(),
}  # fmt: skip
#: Headers that point into their own file, describe one plane, or would make a reader misread ours.
_NOT_COPYABLE = {
    "EXIF details": (34665, 34853, 40965),
    "STK header": range(33628, 33632),
    "Olympus header": (33471, 33560, 34361, 34362),
    "gel header": range(33445, 33453),
    "LSM header": (34412,),
    "TVIPS header": (37706,),
    "Photoshop layers": (37724,),
    "NIH Image header": (43314,),
    "Micro-Manager header": (51123,),
    "Hamamatsu header": range(65420, 65460),
}
#: Scanners and drawing programs choose among these, and round them to store them per centimetre.
_USUAL_DPI = (72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 360, 400, 600, 720, 1200)
_SCREEN_DPI = (72, 96)
_ROUNDING = 0.05


def is_for_printing(across: float, down: float, unit: str) -> bool:
    """Programs write 1, or a round number of dots per inch, when they know no size."""
    if unit not in ("in", "cm") or across != down:
        return False
    dpi = across * ratio("in", unit)
    if across == 1 or any(abs(dpi - usual) < _ROUNDING for usual in _USUAL_DPI):
        return True
    # Per centimetre, a whole number is meant as it stands, and one near it is chance.
    slack = _ROUNDING if unit == "in" else 0 if across == round(across) else _ROUNDING / 100
    return dpi <= max(_USUAL_DPI) and abs(dpi - round(dpi)) < slack


def with_resolution(image: ImageFile, page: Any) -> ImageFile:
    """Unless it has a pixel size already, the resolution is that, or else a print setting."""
    unit, (across, down) = _UNITS.get(page.resolutionunit), page.resolution
    if min(across, down) <= 0 or "XResolution" not in page.tags:
        return image
    x, y = (page.tags.valueof(f"{letter}Resolution") for letter in "XY")
    image = image.laid_out(resolution=(x, y or x, page.resolutionunit))
    # Where ImageJ names a unit, the resolution is counted in that.
    named = (image.layout.imagej or {}).get("unit", "inch") not in ("inch", "cm")
    if image.unit or named or unit is None or across == down == 1:
        return image
    if not is_for_printing(across, down, unit):
        shown = "µm" if ratio(unit, "mm") < across else "mm"
        length = ratio(unit, shown)
        return image.calibrated({"X": (length / across, shown), "Y": (length / down, shown)})
    dpi = across * ratio("in", unit)
    if round(dpi) not in _SCREEN_DPI:
        image = image.noting("Its dots per inch were taken for a print setting, not a pixel size.")
    return image.carrying({Fact.DPI: (dpi, dpi)})


def resolution_for(image: ImageFile) -> tuple[Any, Any, int] | None:
    """(across, down, unit) for any reader."""
    layout: TiffLayout = image.layout
    if layout.resolution is not None and not image.recalibrated:
        return layout.resolution
    if image.unit is None:
        dpi = image.extras.get(Fact.DPI)
        return None if dpi is None else (dpi[0], dpi[1], RESUNIT.INCH)
    if image.unit not in LENGTHS:
        return 1 / image.sizes["X"], 1 / image.sizes["Y"], RESUNIT.NONE
    across, down = (ratio("cm", image.unit) / image.sizes[letter] for letter in "XY")
    return (across, down, RESUNIT.CENTIMETER) if max(across, down) < 2**32 else None


def nodata(page: Any) -> float | None:
    """GDAL's no-data value, as the pixels would hold it."""
    try:
        value = float(str(page.tags.valueof(_GDAL_NODATA)).replace(",", "."))
    except ValueError:
        return None
    return Coding(nodata=value).marker(page.dtype) if page.dtype.kind == "f" else value


def described(image: ImageFile, tiff: Any, page: Any) -> ImageFile:
    """With our record, every tag that would still be true of a result, and the others' names."""
    copies: list[Tag] = []
    extras: dict[str, Any] = {}
    for tag in page.tags.values():
        name = next((name for name, codes in _NOT_COPYABLE.items() if tag.code in codes), None)
        if name is not None:
            extras[f"the {name}"] = True
        elif tag.dtype in (DATATYPE.IFD, DATATYPE.IFD8, DATATYPE.LONG8, DATATYPE.SLONG8):
            extras[f"the tag {tag.code}"] = tag.code not in _NOT_COPIED
        elif tag.code not in _NOT_COPIED:
            copies.append(_copy(tiff, tag))
    extras |= {Fact.TAGS: copies, Fact.ICC: page.tags.valueof(_ICC)}
    first = tiff.pages.first.tags
    record = {name: first.valueof(code) for name, code in RECORD_TAGS.items() if code in first}
    return with_record(oriented(image.carrying(extras), page.tags.valueof(_ORIENTATION)), record)


def options(image: ImageFile, draft: Draft, flavour: Options) -> Options:
    """A flavour's own, and what all flavours have in common."""
    layout: TiffLayout = image.layout
    across, down, unit = resolution_for(image) or (1, 1, RESUNIT.NONE)
    chosen: Options = {"resolution": (across, down), "resolutionunit": unit, "byteorder": "<"}
    chosen |= {"photometric": layout.photometric, "metadata": None, "ome": False}
    if "S" in image.axes:
        chosen["planarconfig"] = "separate" if layout.planar else "contig"
        chosen["extrasamples"] = layout.extrasamples or None
    if image.extras.get(Fact.MODEL) == (layout.photometric, layout.extrasamples):
        draft.kept.add(Fact.MODEL)
    draft.kept.update([Fact.AXES] if image.unit else [Fact.AXES, Fact.DPI])
    extra = [*_for_result(image, draft), *flavour.get("extratags", ())]
    return chosen | flavour | {"extratags": extra}


def ramp(colour: Colour) -> Any:
    """A lookup table from black to a colour."""
    return np.rint(np.outer(colour, np.linspace(0, 1, 256))).astype(np.uint8)


def _for_result(image: ImageFile, draft: Draft) -> list[Tag]:
    written: list[Tag] = list(image.extras.get(Fact.TAGS, ()))
    texts = {RECORD_TAGS[name]: text for name, text in draft.record.items()}
    if image.nodata is not None:
        whole = image.data.dtype.kind != "f" and np.isfinite(image.nodata)
        texts[_GDAL_NODATA] = str(int(image.nodata) if whole else image.nodata)
    exif = parsed_exif(image.extras.get(Fact.EXIF, b""))
    texts |= {code: exif[code] for code in _EXIF_TEXTS if isinstance(exif.get(code), str)}
    if all(code in texts for code in exif):
        draft.kept.add(Fact.EXIF)
    written += [(code, DATATYPE.ASCII, 0, text.encode(), True) for code, text in texts.items()]
    if profile := image.extras.get(Fact.ICC):
        written.append((_ICC, DATATYPE.UNDEFINED, len(profile), profile, True))
    if orientation := image.extras.get(Fact.ORIENTATION):
        written.append((_ORIENTATION, DATATYPE.SHORT, 1, orientation, False))
    table = image.extras.get(Fact.LUT)
    if table is None and len(image.channel_colours) == 1 and image.layout.ome is None:
        table = ramp(image.channel_colours[0])
    if table is not None and "S" not in image.axes:
        # As ImageJ writes it for every type. Marked as a palette, it would pass for the colours.
        values = (table.astype(np.uint16) * 257).ravel().tolist()
        written.append((_COLOUR_MAP, DATATYPE.SHORT, len(values), values, False))
    draft.kept.update([Fact.TAGS, Fact.NODATA, Fact.ICC, Fact.ORIENTATION, Fact.LUT])
    return written


def _copy(tiff: Any, tag: Any) -> Tag:
    """From the stored bytes, since tifffile gives many headers only as it has parsed them."""
    tiff.filehandle.seek(tag.valueoffset)
    raw = tiff.filehandle.read(tag.valuebytecount)
    if tag.dtype in (DATATYPE.BYTE, DATATYPE.ASCII, DATATYPE.UNDEFINED):
        return tag.code, tag.dtype, len(raw), raw, True
    kind = tiff.byteorder + TIFF.DATA_FORMATS[tag.dtype][-1]
    return tag.code, tag.dtype, tag.count, tuple(np.frombuffer(raw, kind).tolist()), True
