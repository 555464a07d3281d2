"""What microscopes say in headers of their own."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ....filtering.units import ratio
from ...image import ImageFile

#: Gatan's private tags: for each axis, the pixel size and its unit.
_DIGITAL_MICROGRAPH = {"X": (65009, 65003), "Y": (65010, 65004), "Z": (65011, 65005)}
#: Zeiss gives its plain "Pixel Size" for an image of this width, whatever the image's own.
_ZEISS_WIDTH = 1024


def described(image: ImageFile, tiff: Any) -> ImageFile:
    """The image with what its instrument says. A pixel size that it already has comes first."""
    for name, describe in _INSTRUMENTS.items():
        try:
            found = describe(image, tiff)
        except (KeyError, TypeError, ValueError, IndexError):
            return image.noting(f"Its {name} header gives no pixel size that could be read.")
        if found is not None:
            return replace(image, bar_rows=found.bar_rows) if image.unit else found
    return image


def _in_metres(image: ImageFile, **sizes: float) -> ImageFile:
    return image.calibrated({a: (float(n) * ratio("m", "µm"), "µm") for a, n in sizes.items()})


def _fei(image: ImageFile, tiff: Any) -> ImageFile | None:
    if not (header := tiff.fei_metadata):
        return None
    with suppress(KeyError):
        rows = header["Image"]["ResolutionY"]
        bar = header.get("PrivateFei", {}).get("DatabarHeight", image.length("Y") - rows)
        # A cropped copy may still have the header.
        if bar > 0 and image.length("Y") == rows + bar:
            image = replace(image, bar_rows=bar)
    scan = header.get("Scan") or header["EScan"]
    return _in_metres(image, Y=scan["PixelHeight"], X=scan["PixelWidth"])


def _zeiss_sem(image: ImageFile, tiff: Any) -> ImageFile | None:
    if not (header := tiff.sem_metadata):
        return None
    if "ap_image_pixel_size" in header:
        _, size, unit = header["ap_image_pixel_size"]
    else:
        _, size, unit = header["ap_pixel_size"]
        size *= _ZEISS_WIDTH / image.length("X")
    return image.calibrated(dict.fromkeys("YX", (size, unit)))


def _digital_micrograph(image: ImageFile, tiff: Any) -> ImageFile | None:
    value = tiff.pages.first.tags.valueof
    pairs = {a: (value(size), value(unit)) for a, (size, unit) in _DIGITAL_MICROGRAPH.items()}
    lengths = {a: (n, u) for a, (n, u) in pairs.items() if type(n) is float and type(u) is str}
    return image.calibrated(lengths) if lengths else None


def _lsm(image: ImageFile, tiff: Any) -> ImageFile | None:
    if not (header := tiff.lsm_metadata):
        return None
    channels = header.get("ChannelColors", {})
    if len(channels.get("Colors", ())) == len(channels.get("ColorNames", ())) == image.length("C"):
        image = replace(
            image,
            channel_names=tuple(channels["ColorNames"]),
            channel_colours=tuple((red, green, blue) for red, green, blue, _ in channels["Colors"]),
        )
    image = image.calibrated({"T": (header.get("TimeIntervall", 0), "s")})
    return _in_metres(image, **{letter: header[f"VoxelSize{letter}"] for letter in "ZYX"})


def _stk(image: ImageFile, tiff: Any) -> ImageFile | None:
    if not (header := tiff.stk_metadata) or not header.get("SpatialCalibration"):
        return None
    sizes = {"X": header["XCalibration"], "Y": header["YCalibration"]}
    sizes["Z"] = abs(header["ZDistance"][0])
    return image.calibrated({a: (float(n), header["CalibrationUnits"]) for a, n in sizes.items()})


def _metaseries(image: ImageFile, tiff: Any) -> ImageFile | None:
    plane = (tiff.metaseries_metadata or {}).get("PlaneInfo", {})
    if not plane.get("spatial-calibration-state"):
        return None
    unit = plane["spatial-calibration-units"]
    return image.calibrated({a: (plane[f"spatial-calibration-{a.lower()}"], unit) for a in "YX"})


def _aperio(image: ImageFile, tiff: Any) -> ImageFile | None:
    page = tiff.pages.first
    if not tiff.is_svs or image.length("X") != page.imagewidth:
        return None
    size = float(page.description.partition("MPP = ")[2].partition("|")[0])
    return image.calibrated(dict.fromkeys("YX", (size, "µm")))


#: Each gives None for a file that is not its own.
_INSTRUMENTS: dict[str, Callable[[ImageFile, Any], ImageFile | None]] = {
    "FEI": _fei,
    "Zeiss": _zeiss_sem,
    "DigitalMicrograph": _digital_micrograph,
    "LSM": _lsm,
    "STK": _stk,
    "MetaMorph": _metaseries,
    "Aperio": _aperio,
}
