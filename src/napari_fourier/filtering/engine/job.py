"""What is to be run, and who watches it run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..grid import Frame
from ..plane import Memo, Progress, ignore
from ..step import Step
from .layout import Index, Layout, warn_clipped

Clipped = Callable[[int, np.dtype[Any]], None]
Found = Callable[[Index, Any], None]


@dataclass(frozen=True)
class Job:
    """One step with every setting settled and checked."""

    step: Step
    layout: Layout
    frame: Frame
    dtype: np.dtype[Any]


@dataclass
class Watcher:
    """What an interactive caller adds to a run."""

    #: Called with the share done, on the caller's thread. It may raise to cancel.
    #: A lazy run leaves progress to dask.
    progress: Progress = ignore
    #: Called with the number of values that did not fit the dtype.
    clipped: Clipped = warn_clipped
    #: Keeps the planes and their transforms for the next run on the same image.
    planes: Memo | None = None
    #: Refuse an image with no finite pixel. Off for a part of a larger image.
    whole: bool = True
    #: Called with a plane's index and each value that a step gave to `Plane.report`. The index
    #: covers the axes that are not the plane's, colour included. Each tile reports for itself.
    found: Found = ignore

    def part(self, number: int, total: int) -> "Watcher":
        """The watcher for one of `total` jobs. Only the first sees the image's own planes."""
        return replace(
            self,
            progress=lambda share: self.progress((number + share) / total),
            planes=None if number else self.planes,
        )

    def piece(self, layout: Layout, corner: Sequence[int]) -> "Watcher":
        """The watcher for a piece of the image, whose first pixel is at `corner`."""
        first = [corner[axis] for axis in layout.stack_axes]

        def found(index: Index, finding: Any) -> None:
            self.found(tuple(a + b for a, b in zip(first, index, strict=True)), finding)

        return Watcher(clipped=self.clipped, whole=False, found=found)
