"""Any other format, through the napari reader plugins that are installed."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ...filtering.units import UNNAMED
from ..image import ImageFile, in_seconds
from ..recipes import reason
from ..streaming import lazily

#: napari's own reader of images. Its reader of ".py" would run the file.
_BUILT_IN = "napari.get_reader"
#: No image is in these, whichever plugin offers to open them.
_NO_IMAGES = (".py", ".csv", ".txt", ".json", ".md", ".log", ".pdf", ".ome")
#: What to look for among napari's plugins.
_KINDS = {
    "Gatan DigitalMicrograph": ".dm3 .dm4",
    "FEI TIA": ".ser .emi",
    "Velox EMD": ".emd",
    "MRC": ".mrc .mrcs .map .rec .st .ali",
    "Zeiss CZI": ".czi",
    "Nikon ND2": ".nd2",
    "Leica LIF": ".lif",
    "Olympus": ".oib .oif .oir .vsi",
    "Imaris": ".ims",
    "DeltaVision": ".dv",
    "HDF5": ".h5 .hdf5",
    "DICOM": ".dcm",
    "NIfTI": ".nii",
    "FITS": ".fits .fit",
}

#: Plugins are written for one thread.
_lock = threading.RLock()


class NoReader(ValueError):
    """A file is of no format that can be read, as against damaged."""


def claims(path: Path, built_in: bool = True) -> bool:
    """Whether a plugin offers to read files of this name."""
    return any(built_in or reader.command != _BUILT_IN for reader in _readers(path))


def advice(path: Path) -> str:
    """Why a file that no plugin reads was not read, and what would help."""
    suffix = path.suffix.lower()
    if suffix in _NO_IMAGES:
        return "It is not an image."
    kind = next((kind for kind, suffixes in _KINDS.items() if suffix in suffixes.split()), suffix)
    return (
        "It is not in a format that napari-fourier or any installed plugin reads. "
        f"Install a napari reader plugin for {kind or 'such'} files, or export it as TIFF."
    )


def read(path: Path) -> list[ImageFile]:
    """The image layers of the first plugin that gives any."""
    failure = None
    for reader in _readers(path):
        try:
            layers = _layers(reader, path)
        except Exception as error:  # a plugin can raise anything
            # One that names this suffix knows the format. The others merely tried their luck.
            if reader.command != _BUILT_IN and "*" not in reader.filename_patterns:
                failure = f"The plugin {reader.plugin_name} says: {reason(error).rstrip('.')}."
            continue
        if layers:
            return [_image(data, settings, reader.plugin_name) for data, settings in layers]
    raise ValueError(failure) if failure else NoReader(advice(path))


@cache
def _manager() -> Any:
    from npe2 import PluginManager  # slow to load, and few batches need it

    manager: Any = PluginManager.instance()
    if "napari" not in manager:  # inside napari, they are already known
        manager.discover(include_npe1=True)
        manager.index_npe1_adapters()
    return manager


def _readers(path: Path) -> list[Any]:
    """Those that name a suffix come first, and napari's own last."""
    if path.suffix.lower() in _NO_IMAGES:
        return []
    with _lock:
        readers = list(_manager().iter_compatible_readers(str(path)))
    readers = [r for r in readers if r.plugin_name != "napari" or r.command == _BUILT_IN]
    return sorted(
        readers, key=lambda r: (r.command == _BUILT_IN, "*" in r.filename_patterns, r.command)
    )


def _layers(reader: Any, path: Path) -> list[tuple[Any, Mapping[str, Any]]]:
    from npe2.io_utils import read as read_layers

    with _lock:
        layers = read_layers([str(path)], stack=False, plugin_name=reader.command)
    # A layer is (data, settings, kind), of which the last two may be missing.
    filled = [(*layer, None, None)[:3] for layer in layers]
    return [
        (data, settings or {})
        for data, settings, kind in filled
        if data is not None and kind in (None, "image")
    ]


def _image(data: Any, settings: Mapping[str, Any], plugin: str) -> ImageFile:
    notes = []
    if isinstance(data, Sequence):
        if len(data) > 1:
            notes.append("Only the finest level of the pyramid was read.")
        data = data[0]
    image = ImageFile.bare(data, settings.get("rgb"))
    channel = settings.get("channel_axis")
    if channel is not None:
        # The other settings do not count the axis of channels, so it goes first.
        data = np.moveaxis(data, channel, 0)
        image = ImageFile.bare(data, settings.get("rgb", False))
        names = settings.get("name")
        image = replace(
            image,
            axes="C" + image.axes[1:],
            channel_names=tuple(map(str, names)) if isinstance(names, list | tuple) else (),
        )
    image = _placed(image, settings)
    if isinstance(data, np.memmap) or not isinstance(data, np.ndarray | da.Array):
        image = replace(image, data=lazily(data, image.axes))
    size = "" if image.unit else ", which gives no pixel size"
    return image.noting(f"It was read by the plugin {plugin}{size}.", *notes)


def _placed(image: ImageFile, settings: Mapping[str, Any]) -> ImageFile:
    """With the axes, scale and translation of the layer, which count from its last axis."""
    axes = list(image.axes)
    own = [axis for axis, letter in enumerate(axes) if letter not in "CS"]

    def by_axis(name: str) -> dict[int, Any]:
        values = settings.get(name)
        if values is None or isinstance(values, str) or not np.iterable(values):
            return {} if values is None else dict.fromkeys(own, values)
        values = list(values)
        if values and isinstance(values[0], list | tuple | np.ndarray):  # one for each channel
            values = list(values[0])
        return dict(zip(reversed(own), reversed(values), strict=False))

    for axis, label in by_axis("axis_labels").items():
        letter = {"time": "T", "channel": "C"}.get(str(label).lower(), str(label).upper())
        if axes[axis] == "Q" and letter in ("T", "Z", "C") and letter not in axes:
            axes[axis] = letter
    scale, shift = by_axis("scale"), by_axis("translate")
    units = {axis: str(unit) for axis, unit in by_axis("units").items() if unit is not None}
    if "Z" not in axes and len(own) > 2 and axes[own[-3]] == "Q" and scale.get(own[-3], 1) != 1:
        axes[own[-3]] = "Z"  # as napari shows it
    if not units and any(size != 1 for size in scale.values()):
        units = dict.fromkeys(own, UNNAMED)
    space = [axis for axis in units if axes[axis] in "ZYX"]
    time = axes.index("T") if "T" in axes else -1
    interval = in_seconds(scale.get(time, 0), units.get(time, ""))
    return replace(image, axes="".join(axes), interval=interval).calibrated(
        {axes[axis]: (float(scale.get(axis, 1)), units[axis]) for axis in space},
        {axes[axis]: (float(shift.get(axis, 0)), units[axis]) for axis in space},
    )
