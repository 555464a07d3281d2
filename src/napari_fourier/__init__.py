"""Look at an image's frequencies and filter them.

Importing this package loads neither napari nor Qt.
"""

from . import old_paths
from .files.recipes import Recipe
from .filtering.analysis.power import enclosed_power
from .filtering.analysis.spectrum import spectrum
from .filtering.deblurring.blur import Blur
from .filtering.deblurring.deblur import Deblur
from .filtering.engine import apply
from .filtering.engine.chain import Stage
from .filtering.filters.kernel import Kernel, TransferFunction
from .filtering.filters.levels import Absolute, Equalize, Threshold
from .filtering.filters.notch import NotchPass, NotchReject
from .filtering.filters.painted import Painted
from .filtering.filters.radial import (
    BandPass,
    BandReject,
    DifferenceOfGaussians,
    HighPass,
    LowPass,
    RemoveMean,
    SizeBand,
)
from .filtering.filters.sharpen import (
    HighFrequencyEmphasis,
    Homomorphic,
    Laplacian,
    LaplacianSharpen,
    Unsharp,
)
from .filtering.filters.stripes import Stripes
from .filtering.healing import Heal, remove_periodic_noise

old_paths.switch_on()

__version__ = "0.1.0"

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
