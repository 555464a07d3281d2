"""Read and write an image in whichever format it has."""

import shutil
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path

from dask.system import CPU_COUNT

from ...filtering.engine.layout import as_image
from ...filtering.engine.memory import in_bytes
from ..atomic import replacing
from ..image import ImageFile
from ..paths import SUFFIXES, format_of, is_zarr
from ..recipes import reason
from ..streaming import Progress, store
from .arrays import read_npy, read_zarr, write_npy, write_zarr
from .png_jpeg import read_jpeg, read_png, write_jpeg, write_png
from .tiff_reader import read_tiff, tiff_calibration
from .tiff_writer import write_imagej, write_tiff

#: By a file's first bytes, since names lie.
_READERS: dict[bytes, Callable[[Path], ImageFile]] = {
    b"II": read_tiff,
    b"MM": read_tiff,
    b"\x89P": read_png,
    b"\xff\xd8": read_jpeg,
    b"\x93N": read_npy,
}


def read_image(path: str | PathLike[str]) -> ImageFile:
    """A TIFF, PNG, JPEG, npy or Zarr image. Stacks and large planes are read only when needed."""
    try:
        absolute = Path(path).absolute()
        image = _reader(absolute)(absolute)
        as_image(image.data)
    except Exception as error:  # a decoder can raise anything on a damaged file
        cause = reason(error)
        if not cause.endswith("."):  # the decoder's words, which name no cure
            cause = f"It seems to be damaged ({cause}). Copy or export it again."
        raise ValueError(f"Cannot read {path}. {cause}") from error
    return image


def read_calibration(path: str | PathLike[str]) -> tuple[tuple[float, float], str] | None:
    """((dy, dx), unit) from a TIFF's header. None if it has none, or is no readable TIFF."""
    try:
        sizes, unit = tiff_calibration(Path(path))
    except Exception:
        return None
    return None if unit is None else ((sizes["Y"], sizes["X"]), unit)


def write_image(
    path: str | PathLike[str],
    image: ImageFile,
    progress: Progress = lambda share: None,
    threads: int = CPU_COUNT,
    format: str | None = None,
) -> tuple[str, ...]:
    """Write in the format that the suffix names, whole or not at all, replacing any older image.

    Lazy data is computed and written a few blocks at a time. `progress` gets the share done, and
    may raise to cancel.
    """
    path = Path(path)
    kind = format_of(path)
    if kind is None:
        raise ValueError(f"Cannot write {path}. End its name in one of {', '.join(SUFFIXES)}.")
    if path.is_dir() and not (kind == "zarr" and is_zarr(path)):
        raise ValueError(f"{path} is a folder, and will not be replaced. Choose another name.")
    if kind in ("tiff", "npy") and image.data.nbytes > (
        free := shutil.disk_usage(path.parent).free
    ):
        raise ValueError(
            f"{path} needs {in_bytes(image.data.nbytes)}, but the disk has {in_bytes(free)} free. "
            "Make room, or choose another folder."
        )
    fill = partial(store, progress=progress, threads=threads)
    writers: dict[str, Callable[[Path, ImageFile], None]] = {
        "tiff": partial(write_tiff, fill=fill),
        "npy": partial(write_npy, fill=fill),
        "zarr": partial(write_zarr, fill=fill),
        "png": write_png,
        "jpeg": write_jpeg,
    }
    if format == "imagej" and kind == "tiff":
        writers["tiff"] = write_imagej
    with replacing(path) as draft:
        writers[kind](draft, image)
    lost = image.unit is not None and kind in ("png", "jpeg", "npy")
    return (f"A {path.suffix} file cannot hold the pixel size.",) if lost else ()


def _reader(path: Path) -> Callable[[Path], ImageFile]:
    if is_zarr(path):
        return read_zarr
    with path.open("rb") as file:
        start = file.read(2)
    if start not in _READERS:
        raise ValueError("It is not a TIFF, PNG, JPEG, npy or Zarr image. Convert it to one.")
    return _READERS[start]
