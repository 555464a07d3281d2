"""How much memory there is, and how much a step takes."""

import math
import os
from contextlib import suppress

import psutil

from ..cgroups import memory_limits
from ..grid import Frame
from ..parameters import ParameterError
from ..step import Filter, Step

#: The environment variable that gives the memory to count on, in GB, in place of what is free.
SETTING = "NAPARI_FOURIER_MEMORY_GB"


def available() -> int:
    """The bytes that this process can still take."""
    if setting := os.environ.get(SETTING):
        with suppress(ValueError, OverflowError):
            if (size := int(float(setting) * 1e9)) > 0:
                return size
        raise ParameterError(SETTING, setting, "a number of gigabytes greater than 0")
    process = psutil.Process()
    used, limits = process.memory_info(), [psutil.virtual_memory().available]
    limits += memory_limits(used.rss)  # psutil does not see these
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - used.vms)
    return int(max(min(limits), 0))


def needed(step: Step, frame: Frame) -> int:
    """Roughly the most bytes that one plane takes on its way through a step."""
    size = math.prod(frame.shape)
    if not isinstance(step, Filter):
        copies = 4 * size if step.pointwise else 17 * size
    elif frame.boundary == "mirror" and step.even:
        copies = 4 * size
    elif step.support is not None:
        padded = [n + 2 * reach for n, reach in zip(frame.shape, step.support, strict=True)]
        copies = 2 * size + 4 * math.prod(padded)
    elif frame.boundary == "mirror" and len(frame.shape) == 2:
        copies = 6 * size
    else:
        copies = 2 * size + 3 * math.prod(frame.padded)
    if isinstance(step, Filter) and step.support is not None:
        # A kernel's gain takes a table of every weight's wave along each axis.
        copies += 16 * max(r * (n + r) for n, r in zip(frame.shape, step.support, strict=True))
    return copies * frame.dtype.itemsize


def require(size: int, what: str, cure: str) -> None:
    """Refuse work that would not fit, before any of it is allocated."""
    if size > (free := available()):
        raise ValueError(
            f"{what} needs about {in_bytes(size)} of memory, but {in_bytes(free)} is free. {cure}"
        )


def in_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"
