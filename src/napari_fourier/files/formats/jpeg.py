"""JPEG. The record is in comments."""

import json
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, JpegImagePlugin

from ..image import Fact, ImageFile
from .interface import Draft
from .pictures import check_size, described, exif_of, one_plane
from .record import RECIPE, with_record

_QUALITY = 95
_COMMENT_MARKER = b"\xff\xfe"
#: A comment holds under 64 kB, so a long record takes several. Each starts with these bytes.
_OURS, _PIECE = f"{RECIPE}:".encode(), 60_000


def read(path: Path) -> list[ImageFile]:
    with JpegImagePlugin.JpegImageFile(path) as picture:
        check_size(picture)
        data = np.array(picture if picture.mode == "L" else picture.convert("RGB"))
        image = described(data, picture)
        if picture.mode == "CMYK":
            image = image.noting("CMYK was converted to RGB, with no colour profile.")
        comments = [content for marker, content in picture.applist if marker == "COM"]
    ours = b"".join(each.removeprefix(_OURS) for each in comments if each.startswith(_OURS))
    with suppress(ValueError, TypeError):
        image = with_record(image, dict(json.loads(ours)))
    others = b"\n".join(each.rstrip(b"\0") for each in comments if not each.startswith(_OURS))
    return [image.carrying({Fact.TEXT: others and {"Comment": others.decode(errors="replace")}})]


def write(image: ImageFile, draft: Draft) -> set[str]:
    picture = Image.fromarray(one_plane(image, "JPEG", ("uint8",), alpha=False))
    record = json.dumps(draft.record).encode() if draft.record else b""
    comments = [_OURS + piece for piece in _pieces(record)]
    for name, text in image.extras.get(Fact.TEXT, {}).items():
        comments += _pieces((text if name == "Comment" else f"{name}: {text}").encode())
    picture.save(
        draft.path,
        "JPEG",
        quality=_QUALITY,
        subsampling=0,
        icc_profile=image.extras.get(Fact.ICC),
        dpi=image.extras.get(Fact.DPI, (0, 0)),
        exif=exif_of(image),
        extra=b"".join(_COMMENT_MARKER + struct.pack(">H", len(c) + 2) + c for c in comments),
    )
    draft.notes.append("JPEG changes the values slightly. PNG and TIFF keep them.")
    return {Fact.ICC, Fact.DPI, Fact.ORIENTATION, Fact.EXIF, Fact.TEXT}


def _pieces(text: bytes) -> list[bytes]:
    return [text[start : start + _PIECE] for start in range(0, len(text), _PIECE)]
