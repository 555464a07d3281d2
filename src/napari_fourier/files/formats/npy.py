"""numpy's own format. The record follows the image as a second array, which `np.load` ignores."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ..image import ImageFile
from ..streaming import RawArray, lazily
from .interface import Draft
from .record import with_record


def read(path: Path) -> list[ImageFile]:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    order: Literal["C", "F"] = "C" if mapped.flags.c_contiguous else "F"
    image = ImageFile.bare(RawArray(path, mapped.offset, mapped.shape, mapped.dtype, order))
    image = replace(image, data=lazily(image.data, image.axes))
    with path.open("rb") as file:
        file.seek(mapped.offset + mapped.nbytes)
        if not file.peek(1):
            return [image]
        with suppress(ValueError, TypeError, EOFError):
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                if shape == () and dtype.kind == "S":
                    return [with_record(image, dict(json.loads(file.read(dtype.itemsize))))]
    return [image.noting("More follows the first array in the file, and was left out.")]


def write(image: ImageFile, draft: Draft) -> None:
    data = image.data
    offset = np.lib.format.open_memmap(draft.path, "w+", data.dtype, data.shape).offset
    draft.fill(data, RawArray(draft.path, offset, data.shape, data.dtype))
    if draft.record:
        with draft.path.open("ab") as file:
            np.save(file, np.array(json.dumps(draft.record).encode()))
