"""PNG and JPEG, and the pictures that are only read: JPEG 2000, BMP, GIF and WebP."""

import io
import json
import logging
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, Image, ImageSequence, JpegImagePlugin, PngImagePlugin

from ...filtering.engine.memory import require
from ...filtering.parameters import Array
from ...filtering.units import ratio
from ..image import PALETTE_APPLIED, Fact, ImageFile, in_seconds
from .interface import Draft
from .record import RECIPE, RECORD, with_record

#: Decoding takes up to this many bytes a pixel: four samples of 16 bits, and a copy.
_DECODING = 16
#: The EXIF tags that other facts hold, or that describe the stored pixels.
_NOT_THE_CAMERA = "XResolution", "YResolution", "ResolutionUnit", "YCbCrPositioning"
_KEPT = Fact.ICC, Fact.DPI, Fact.ORIENTATION, Fact.EXIF, Fact.TEXT
_GIF_END = b";"

#: The bytes of a PNG's signature and of its IHDR chunk, which must come first.
_HEADER = 33
_CHECKSUM = 4
_LONGEST_KEYWORD = 79
#: What every reader assumes of a PNG that says nothing.
_USUAL_GAMMA = 1 / 2.2

_JPEG_QUALITY = 95
_COMMENT_MARKER = b"\xff\xfe"
#: A JPEG's comment holds under 64 kB, so a long record takes several. Each starts with these bytes.
_OURS, _PIECE = f"{RECIPE}:".encode(), 60_000

# The decoder logs this for every interlaced PNG, and then decodes it correctly.
logging.getLogger("imagecodecs").addFilter(
    lambda note: "Interlace handling" not in note.getMessage()
)


def read_png(path: Path) -> list[ImageFile]:
    content, texts = _texts_apart(path.read_bytes())
    with PngImagePlugin.PngImageFile(io.BytesIO(content)) as picture:
        _check_size(picture)
        if picture.mode in ("1", "P"):
            image = _by_pillow(picture)
        else:  # Pillow would cut 16-bit colour down to 8 bits
            image = _described(imagecodecs.png_decode(content), picture)
        if picture.is_animated:
            image = image.noting("Only the first frame of the animation was read.")
        if abs((gamma := picture.info.get("gamma", _USUAL_GAMMA)) / _USUAL_GAMMA - 1) > 0.01:
            image = image.carrying({Fact.GAMMA: gamma})
    others = {name: text for name, text in texts.items() if name not in (RECIPE, RECORD)}
    return [with_record(image, texts).carrying({Fact.TEXT: others})]


def read_jpeg(path: Path) -> list[ImageFile]:
    with JpegImagePlugin.JpegImageFile(path) as picture:
        _check_size(picture)
        image = _by_pillow(picture)
        comments = [content for marker, content in picture.applist if marker == "COM"]
    ours = b"".join(each.removeprefix(_OURS) for each in comments if each.startswith(_OURS))
    others = b"\n".join(each.rstrip(b"\0") for each in comments if not each.startswith(_OURS))
    with suppress(ValueError, TypeError):
        image = with_record(image, dict(json.loads(ours)))
    return [image.carrying({Fact.TEXT: others and {"Comment": others.decode(errors="replace")}})]


def read_jpeg_2000(path: Path) -> list[ImageFile]:
    """Pillow would stretch 12 bits to 16, and cut colour down to 8."""
    with Image.open(path, formats=["JPEG2000"]) as header:
        _check_size(header)
        return [_described(imagecodecs.jpeg2k_decode(path.read_bytes()), header)]


def read_frames(path: Path) -> list[ImageFile]:
    """A BMP, GIF or WebP. An animation is a stack."""
    with Image.open(path, formats=["BMP", "GIF", "WEBP"]) as picture:
        if picture.format == "GIF" and not path.read_bytes().rstrip(b"\0\r\n").endswith(_GIF_END):
            raise ValueError("It is cut short. Copy it again.")  # Pillow would drop frames
        _check_size(picture, getattr(picture, "n_frames", 1))
        mode, image = _colour_mode(picture), _by_pillow(picture)
        if getattr(picture, "is_animated", False):
            frames, durations = [], set()
            for frame in ImageSequence.Iterator(picture):
                frames.append(np.array(frame.convert(mode)))
                durations.add(frame.info.get("duration", 0))
            interval = in_seconds(durations.pop(), "ms") if len(durations) == 1 else None
            stack = ImageFile.with_axes(np.stack(frames), "TYXS")
            image = replace(stack, interval=interval, notes=image.notes, extras=image.extras)
    data = image.data
    if picture.format != "WEBP" and image.length("S") == 3 and (data == data[..., :1]).all():
        image = replace(image, data=data[..., 0], axes=image.axes[:-1], rgb=False)
    return [image]


def write_png(image: ImageFile, draft: Draft) -> None:
    data = _one_plane(image, "PNG", ("bool", "uint8", "uint16"), alpha=True)
    if data.dtype == bool and data.ndim == 2:
        Image.fromarray(data).save(buffer := io.BytesIO(), "PNG")
        encoded = buffer.getvalue()
    else:
        encoded = bytes(imagecodecs.png_encode(data))
    with draft.path.open("wb") as file:
        file.write(encoded[:_HEADER])
        for kind, content in _chunks(image, draft):
            PngImagePlugin.putchunk(file, kind, content)
        file.write(encoded[_HEADER:])
    draft.kept.update(_KEPT, [Fact.GAMMA])


def write_jpeg(image: ImageFile, draft: Draft) -> None:
    record = json.dumps(draft.record).encode() if draft.record else b""
    comments = [_OURS + piece for piece in _pieces(record)]
    for name, text in image.extras.get(Fact.TEXT, {}).items():
        comments += _pieces((text if name == "Comment" else f"{name}: {text}").encode())
    Image.fromarray(_one_plane(image, "JPEG", ("uint8",), alpha=False)).save(
        draft.path,
        "JPEG",
        quality=_JPEG_QUALITY,
        subsampling=0,
        icc_profile=image.extras.get(Fact.ICC),
        dpi=image.extras.get(Fact.DPI, (0, 0)),
        exif=_exif_block(image),
        extra=b"".join(_COMMENT_MARKER + struct.pack(">H", len(c) + 2) + c for c in comments),
    )
    draft.notes.append("JPEG changes the values slightly. PNG and TIFF keep them.")
    draft.kept.update(_KEPT)


def oriented(image: ImageFile, orientation: Any) -> ImageFile:
    """With the number by which TIFF and EXIF say how to turn an image. 1 leaves it as it is."""
    if orientation not in range(2, 9):
        return image
    note = "The file asks to be shown turned or flipped. It was read as stored."
    return image.carrying({Fact.ORIENTATION: int(orientation)}).noting(note)


def parsed_exif(block: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block)
    return exif


def _check_size(header: Image.Image, frames: int = 1) -> None:
    """Refuse by the header alone, since a small file can unpack to any size."""
    what = f"Decoding {header.height} × {header.width} pixels"
    size = _DECODING * header.height * header.width * frames
    require(size, what, "Convert it to a tiled TIFF or to Zarr.")


def _colour_mode(picture: Image.Image) -> str:
    return "RGBA" if picture.has_transparency_data else "RGB"


def _by_pillow(picture: Image.Image) -> ImageFile:
    converted = picture if picture.mode in ("1", "L") else picture.convert(_colour_mode(picture))
    image = _described(np.array(converted), picture)
    if picture.mode == "CMYK":
        return image.noting("CMYK was converted to RGB, with no colour profile.")
    return image.noting(PALETTE_APPLIED) if picture.mode == "P" else image


def _described(data: Array, header: Image.Image) -> ImageFile:
    """One plane, with what its header says about it."""
    exif = parsed_exif(header.info.get("exif", b""))
    orientation = exif.pop(ExifTags.Base.Orientation, 1)
    for name in _NOT_THE_CAMERA:
        exif.pop(ExifTags.Base[name], None)
    dpi = tuple(map(float, header.info.get("dpi", ())))
    extras: dict[str, Any] = {
        Fact.ICC: header.mode != "CMYK" and header.info.get("icc_profile"),
        Fact.DPI: all(each > 0 for each in dpi) and dpi,
        Fact.EXIF: len(exif) and exif.tobytes(),
    }
    return oriented(ImageFile.with_axes(data, "YXS"[: data.ndim]).carrying(extras), orientation)


def _exif_block(image: ImageFile) -> bytes:
    """It is empty if there is nothing to say."""
    exif = parsed_exif(image.extras.get(Fact.EXIF, b""))
    if Fact.ORIENTATION in image.extras:
        exif[ExifTags.Base.Orientation] = image.extras[Fact.ORIENTATION]
    return exif.tobytes() if len(exif) else b""


def _one_plane(image: ImageFile, name: str, dtypes: tuple[str, ...], alpha: bool) -> Array:
    """The pixels, if a picture of this kind can hold them."""
    colour = image.axes == "YXS" and (image.rgb or image.data.shape[-1] == 1 + image.alpha)
    if not (image.axes == "YX" or colour) or (image.alpha and not alpha):
        raise ValueError(
            f"{name} cannot hold this image, with axes {image.axes}"
            f"{' and alpha' * image.alpha}. Write a TIFF."
        )
    if image.data.dtype.name not in dtypes:
        raise ValueError(
            f"{name} cannot hold {image.data.dtype}. Write a TIFF, or ask for dtype {dtypes[-1]}."
        )
    require(2 * image.data.nbytes, f"Encoding a {name}", "Write a TIFF.")
    return np.ascontiguousarray(image.data, image.data.dtype.newbyteorder("="))


def _texts_apart(content: bytes) -> tuple[bytes, dict[str, str]]:
    """A PNG without its texts, and those.

    Pillow misses whatever follows the pixels, and takes a text called "gamma" for the gamma.
    """
    file, chunks, start = io.BytesIO(content), [content[:_HEADER]], _HEADER
    stream = PngImagePlugin.PngStream(file)
    while start < len(content) and chunks[-1][4:8] != b"IEND":
        file.seek(start)
        kind, position, length = stream.read()
        end = position + length + _CHECKSUM
        if kind in (b"tEXt", b"zTXt", b"iTXt"):
            stream.call(kind, position, length)
        else:
            chunks.insert(1 if kind == b"eXIf" else len(chunks), content[start:end])
        start = end
    return b"".join(chunks), {name: str(text) for name, text in stream.im_text.items()}


def _chunks(image: ImageFile, draft: Draft) -> Iterator[tuple[bytes, bytes]]:
    if profile := image.extras.get(Fact.ICC):
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(profile)
    if gamma := image.extras.get(Fact.GAMMA):
        yield b"gAMA", struct.pack(">I", round(gamma * 100_000))
    if dpi := image.extras.get(Fact.DPI):
        across, down = (round(dots * ratio("m", "in")) for dots in dpi)
        yield b"pHYs", struct.pack(">II?", across, down, True)  # in dots per metre
    if exif := _exif_block(image):
        yield b"eXIf", exif.removeprefix(b"Exif\0\0")
    for name, text in {**image.extras.get(Fact.TEXT, {}), **draft.record}.items():
        keyword = name.replace("\0", " ").encode("latin-1", "replace")[:_LONGEST_KEYWORD] or b"?"
        yield b"iTXt", keyword + b"\0" * 5 + str(text).encode()  # not compressed, in no language


def _pieces(text: bytes) -> list[bytes]:
    return [text[start : start + _PIECE] for start in range(0, len(text), _PIECE)]
