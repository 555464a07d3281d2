"""Any other format, through the napari reader plugins that are installed."""

import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...filtering.parameters import Array
from ..image import FINEST_ONLY, ImageFile
from ..isolation import Crash, isolated
from ..layers import PLACEMENT, State, placed
from ..recipes import reason
from ..streaming import Read, Region, lazily

#: A plugin's `get_reader`, or the name by which it is imported.
Command = Callable[[str], Any] | str
#: A layer's levels with the finest first, what is said of it, and its kind.
Layer = tuple[Sequence[Any], State, str]

#: napari's own reader of images. Its reader of ".py" would run the file.
_BUILT_IN = "napari.get_reader"
#: It misreads FITS, and rescales Netpbm that is not of 8 or 16 bits, so it gets only these.
_PROVED = (".pbm", ".pgm", ".ppm", ".tga", ".pcx")
_RESCALED = rb"(?!P5\s\d+\s\d+\s65535\s)P[2356]\s\d+\s\d+\s(?!255\s)"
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
    "FITS": ".fits .fit .fts",
}
#: Any other kind of array may still be on disk.
_LOADED = np.ndarray, np.ma.MaskedArray

#: npe2 is written for one thread.
_lock = threading.RLock()


class NoReader(ValueError):
    """A file is of no format that can be read, as against damaged."""


def claims(path: Path) -> bool:
    """Whether a plugin offers to read this file."""
    return bool(_readers(path))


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
            if images := _images_from(reader, path):
                return images
        except (Exception, SystemExit) as error:  # a plugin can raise anything
            # One that names this suffix knows the format. The others merely tried their luck.
            if "*" not in reader.filename_patterns or isinstance(error, Crash):
                said = reason(error).rstrip(".")  # type: ignore[arg-type]
                failure = f"The plugin {reader.plugin_name} says: {said}."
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
    own = [r for r in readers if r.command == _BUILT_IN and _is_proved(path)]
    others = [r for r in readers if r.plugin_name != "napari"]
    return sorted(others, key=lambda r: ("*" in r.filename_patterns, r.command)) + own


def _is_proved(path: Path) -> bool:
    if path.suffix.lower() not in _PROVED or not path.is_file():
        return False
    with path.open("rb") as file:
        return not re.match(_RESCALED, re.sub(rb"(\s|#.*)+", b" ", file.read(4096)))


def _images_from(reader: Any, path: Path) -> list[ImageFile]:
    if name := _manager().get_command(reader.command).python_name:
        images: list[ImageFile] = isolated(_images, name, path, reader.plugin_name)
        return images
    with _lock:  # it was made in this process, and no other knows it
        return _images(_manager().commands.get(reader.command), path, reader.plugin_name)


def _images(command: Command, path: Path, plugin: str) -> list[ImageFile]:
    """Pixels that the plugin has not loaded stay in its process until they are wanted."""
    layers = _layers(command, path)
    kinds = {kind for _, _, kind in layers}
    # Many call an image of few or whole numbers labels.
    wanted = "image" if "image" in kinds else "labels"
    left_out = [f"Its {kind} layers were left out." for kind in sorted(kinds - {wanted})]
    images = []
    for number, (levels, state, kind) in enumerate(layers):
        if kind == wanted:
            remote = partial(isolated, _pixels, command, path, number)
            image = _image(levels, state, remote if isinstance(command, str) else None)
            size = "" if image.unit else ", which gives no pixel size"
            images.append(image.noting(f"It was read by the plugin {plugin}{size}.", *left_out))
    return images


def _layers(command: Command, path: Path, changed_at: int = 0) -> list[Layer]:
    """`changed_at` tells a rewritten file from one that is kept open."""
    from npe2.manifest.utils import import_python_name

    get_reader = import_python_name(command) if isinstance(command, str) else command
    if (read_layers := get_reader(str(path))) is None:
        raise ValueError("It does not read this file.")
    # A layer is (data, state, kind), of which the last two may be missing.
    filled = [(*layer, None, None)[:3] for layer in read_layers(str(path)) or ()]
    return [
        (data if isinstance(data, Sequence) else [data], state or {}, (kind or "image").lower())
        for data, state, kind in filled
        if data is not None
    ]


_kept_open = lru_cache(maxsize=4)(_layers)


def _pixels(command: str, path: Path, number: int, region: Region) -> Array:
    levels, _, _ = _kept_open(command, path, path.stat().st_mtime_ns)[number]
    return np.array(levels[0][region])


def _image(levels: Sequence[Any], state: State, read: Read | None) -> ImageFile:
    data, channel, rgb = levels[0], state.get("channel_axis"), state.get("rgb")
    image = ImageFile.bare(data, channel is None if rgb is None else bool(rgb))
    if type(data) not in _LOADED:
        axes = list(image.axes if channel is None else image.axes[1:])
        if channel is not None:
            axes.insert(channel % len(data.shape), "C")
        image = replace(image, data=lazily(data, "".join(axes), read=read))
    if channel is not None:  # the rest does not count this axis, so it goes first
        names = tuple(map(str, state["name"])) if np.ndim(state.get("name", "")) else ()
        data = np.moveaxis(image.data, channel, 0)
        image = replace(image, data=data, axes="C" + image.axes[1:], channel_names=names)
        for key, rank in PLACEMENT.items():  # each may be given once for each channel
            if np.asarray(state.get(key)).ndim > rank:
                state = {**state, key: state[key][0]}
    return placed(image.noting(FINEST_ONLY) if len(levels) > 1 else image, state)
