"""Read and write an image in whichever format it has."""

import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ...filtering.engine.layout import as_image
from ...filtering.engine.memory import in_bytes
from ...filtering.plane import Progress
from ...filtering.threads import CORES
from ..atomic import replacing
from ..image import ImageFile
from ..recipes import reason
from ..streaming import store
from ..suffixes import FORMATS, READ, WRITTEN, format_of, is_zarr
from . import npy, pictures, plugins, slices, tiff, zarr_stores
from .interface import Draft
from .record import record_of

#: By a file's first bytes, since names lie. Each gives every image in a file, the main one first.
_READERS = {
    rb"II[*+]\0|MM\0[*+]": tiff.read,
    rb"\x89PNG": pictures.read_png,
    rb"\xff\xd8\xff": pictures.read_jpeg,
    rb"\x93NUMPY": npy.read,
    rb"BM|GIF8[79]a|RIFF....WEBP": pictures.read_frames,
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": pictures.read_jpeg_2000,
}
_SIGNATURE_BYTES = 12
WRITERS = {
    **dict.fromkeys(["tiff", "imagej", "ome-tiff"], tiff.write),
    **dict.fromkeys(["zarr", "ome-zarr"], zarr_stores.write),
    "png": pictures.write_png,
    "jpeg": pictures.write_jpeg,
    "npy": npy.write,
}


def read_images(path: str | PathLike[str]) -> list[ImageFile]:
    """Every image in a file, the main one first. Stacks are lazy, and a folder is one."""
    try:
        images = _read(Path(path).absolute())
        as_image(images[0].data)
    except plugins.NoReader as error:
        raise plugins.NoReader(f"Cannot read {path}. {error}") from None
    except Exception as error:  # a decoder can raise anything on a damaged file
        cause = reason(error)
        if not cause.endswith("."):  # the decoder's words, which name no cure
            cause = f"It seems to be damaged ({cause}). Copy or export it again."
        raise ValueError(f"Cannot read {path}. {cause}") from error
    return [replace(image, as_read=image.placement) for image in images]


def read_image(path: str | PathLike[str]) -> ImageFile:
    """A file's main image. Its notes name any others."""
    image, *others = read_images(path)
    if not others:
        return image
    shapes = [" × ".join(map(str, other.data.shape)) for other in others]
    return image.noting(
        f"The file holds {len(others) + 1} images. Those of {_listed(shapes)} were left out."
    )


def read_calibration(path: str | PathLike[str]) -> tuple[tuple[float, float], str] | None:
    """((dy, dx), unit). None if the file has no pixel size, or cannot be read."""
    try:
        image = read_image(path)
    except ValueError:
        return None
    return None if image.unit is None else ((image.sizes["Y"], image.sizes["X"]), image.unit)


def write_image(
    path: str | PathLike[str],
    image: ImageFile,
    progress: Progress = lambda share: None,
    threads: int = CORES,
    format: str | None = None,
    *,
    compress: bool = False,
    overwrite: bool = True,
    options: Mapping[str, Any] | None = None,
) -> tuple[str, ...]:
    """Write an image, whole or not at all. Gives a sentence for whatever was dropped or changed.

    Parameters
    ----------
    progress, threads
        Lazy data is computed and written a few blocks at a time, on this many threads.
        `progress` gets the share done, and may raise to cancel.
    format
        A key of `FORMATS`. The default is what the suffix names, and OME-Zarr for ".zarr".
    compress
        Deflate a TIFF, which loses nothing.
    overwrite
        If false, raise `FileExistsError` rather than replace an older image.
    options
        Whatever shaped the image beside its recipe, to be recorded as JSON.
    """
    path = Path(path)
    format = _format(path, format)
    if "Y" not in image.axes and format in ("tiff", "imagej", "ome-zarr"):
        raise ValueError("This format needs rows and columns, but the image has one axis.")
    if format in ("tiff", "imagej", "npy") and not compress:
        _check_room(path, image.data.nbytes)
    notes, named_ome = [], path.stem.lower().endswith(".ome")
    if named_ome and format == "imagej":
        notes.append("It is an ImageJ TIFF, as was asked, though its name says OME.")
    elif named_ome and format == "tiff":
        format = "ome-tiff"
    if image.measure is not None and image.data.dtype.kind == "f":
        image = image.measured()
        notes.append("The values were converted by the source's calibration function.")
    fill = partial(store, progress=progress, threads=threads)
    with replacing(path, overwrite) as scratch:
        draft = Draft(scratch, format, record_of(image, options), fill, compress, notes)
        WRITERS[format](image, draft)
    if lost := [fact for fact in image.facts if fact not in draft.kept]:
        notes.append(f"The {path.suffix} file does not keep {_listed(lost, 'or')}.")
    return tuple(notes)


def _read(path: Path) -> list[ImageFile]:
    if is_zarr(path):
        return zarr_stores.read(path)
    if path.is_dir():
        with suppress(plugins.NoReader):
            return plugins.read(path)
        return [slices.volume(slices.slices_in(path), read_image)]
    with path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    own = next((_READERS[mark] for mark in _READERS if re.match(mark, start, re.DOTALL)), None)
    # Many formats are TIFFs inside, and a plugin for one knows more of it than we do.
    if path.suffix.lower() not in READ and (own is None or plugins.claims(path)):
        return plugins.read(path)
    if own is None:
        raise ValueError(
            "It is not a TIFF, PNG, JPEG, BMP, GIF, WebP, npy or Zarr image, "
            "whatever its name says. Copy or export it again."
        )
    return own(path)


def _format(path: Path, format: str | None) -> str:
    if format is None:
        format = format_of(path)
        format = "ome-zarr" if format == "zarr" else format
    elif format not in FORMATS:
        raise ValueError(f"The format is {format!r}, but must be one of {', '.join(FORMATS)}.")
    if format is None or path.suffix.lower() not in FORMATS[format]:
        suffixes = FORMATS[format] if format else WRITTEN
        raise ValueError(f"Cannot write {path}. End its name in one of {', '.join(suffixes)}.")
    if path.is_dir() and not (format_of(path) == "zarr" and is_zarr(path)):
        raise ValueError(f"{path} is a folder, and will not be replaced. Choose another name.")
    return format


def _check_room(path: Path, size: int) -> None:
    if size > (free := shutil.disk_usage(path.parent).free):
        raise ValueError(
            f"No space: {path} needs {in_bytes(size)}, but the disk has {in_bytes(free)} free. "
            "Make room, or choose another folder."
        )


def _listed(items: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else items[0]
