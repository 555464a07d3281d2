"""Look at an image's frequencies and filter them.

Importing this package loads neither napari nor Qt.
"""

from .files.recipe import Recipe
from .filtering.blur import Blur
from .filtering.chain import Stage
from .filtering.deblur import Deblur
from .filtering.engine import apply
from .filtering.finishing import Absolute, Equalize, Threshold
from .filtering.healing import Heal, remove_periodic_noise
from .filtering.kernel import Kernel, TransferFunction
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
from .filtering.sharpen import (
    HighFrequencyEmphasis,
    Homomorphic,
    Laplacian,
    LaplacianSharpen,
    Unsharp,
)
from .filtering.spectrum import spectrum
from .filtering.stripes import Stripes

__all__ = [
    "Absolute",
    "BandPass",
    "BandReject",
    "Blur",
    "Deblur",
    "DifferenceOfGaussians",
    "Equalize",
    "Heal",
    "HighFrequencyEmphasis",
    "HighPass",
    "Homomorphic",
    "Kernel",
    "Laplacian",
    "LaplacianSharpen",
    "LowPass",
    "NotchPass",
    "NotchReject",
    "Painted",
    "Recipe",
    "RemoveMean",
    "SizeBand",
    "Stage",
    "Stripes",
    "Threshold",
    "TransferFunction",
    "Unsharp",
    "apply",
    "enclosed_power",
    "remove_periodic_noise",
    "spectrum",
]
