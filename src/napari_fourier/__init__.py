"""Look at an image's frequencies and filter them.

Importing this package loads neither napari nor Qt.
"""

from .filtering.engine import apply
from .filtering.notch import NotchPass, NotchReject
from .filtering.painted import Painted
from .filtering.power import enclosed_power
from .filtering.radial import (
    BandPass,
    BandReject,
    DifferenceOfGaussians,
    HighPass,
    LowPass,
    RemoveMean,
    SizeBand,
)
from .filtering.spectrum import spectrum

__all__ = [
    "BandPass",
    "BandReject",
    "DifferenceOfGaussians",
    "HighPass",
    "LowPass",
    "NotchPass",
    "NotchReject",
    "Painted",
    "RemoveMean",
    "SizeBand",
    "apply",
    "enclosed_power",
    "spectrum",
]
