"""Fit any image to the five axes that ImageJ and OME know: T, Z, C, Y and X."""

import math
from dataclasses import replace

import numpy as np

from ..image import Colour, ImageFile

#: Alpha is black, so that it adds nothing to a composite.
_SAMPLES: dict[str, Colour] = {
    "Red": (255, 0, 0),
    "Green": (0, 255, 0),
    "Blue": (0, 0, 255),
    "Grey": (255, 255, 255),
    "Alpha": (0, 0, 0),
}


def as_hyperstack(image: ImageFile, order: str, notes: list[str]) -> ImageFile:
    """The image with its axes in this order. Unless that has an S, samples become channels."""
    letters = _letters(image.axes, order)
    groups = {a: [n for n, letter in enumerate(letters) if letter == a] for a in order}
    groups = {letter: group for letter, group in groups.items() if group}
    axes = "".join(groups)
    if axes == image.axes:
        return image
    data = np.transpose(image.data, [axis for group in groups.values() for axis in group])
    shape = tuple(math.prod(image.data.shape[n] for n in group) for group in groups.values())
    data = data.reshape(shape)
    joined = f", of shape {shape}" if len(axes) < len(image.axes) else ""
    if image.axes == "YXS" and "S" not in order:
        notes.append("Its colours were written as channels, as this kind of file needs.")
    else:
        notes.append(f"Its axes {image.axes} were written as {axes}{joined}.")
    if "S" in image.axes and "S" not in order:
        image = _samples_as_channels(image)
    return replace(image, data=data, axes=axes)


def _letters(axes: str, order: str) -> list[str]:
    """What each axis becomes. Others are Z, then T, and any that are left over join T."""
    letters = ["C" if letter == "S" and "S" not in order else letter for letter in axes]
    for axis in reversed(range(len(axes))):
        if letters[axis] not in order:
            letters[axis] = "T" if "Z" in letters else "Z"
    return letters


def _samples_as_channels(image: ImageFile) -> ImageFile:
    names = ["Red", "Green", "Blue"] if image.rgb else ["Grey"]
    names += ["Alpha"] if image.alpha else []
    names = names * image.length("C") if len(names) == image.length("S") else []
    colours = tuple(_SAMPLES[name] for name in names)
    if len(image.channel_colours) == image.length("S") * image.length("C"):
        colours = image.channel_colours
    return replace(
        image, rgb=False, alpha=False, channel_names=tuple(names), channel_colours=colours
    )
