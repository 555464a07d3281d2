"""What a format's writer is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Draft:
    """A file that is being written."""

    path: Path
    #: A key of `FORMATS`, or "ome-tiff" where the name asks for that.
    format: str
    #: Texts by name, which say how the image was made. Every format keeps them.
    record: Mapping[str, str]
    #: Computes an array a few blocks at a time, and assigns each to its region of a target.
    fill: Callable[[Any, Any], None]
    compress: bool = False
    #: The writer adds a sentence for whatever it changes.
    notes: list[str] = field(default_factory=list)
    #: It also adds those of `ImageFile.facts` that the file keeps.
    kept: set[str] = field(default_factory=set)
