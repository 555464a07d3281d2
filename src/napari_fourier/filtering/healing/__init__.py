"""Find periodic interference, and remove it by fitting it rather than by cutting it out.

`pipeline` takes out bundles, hum and tiles (`patterns`), then steady waves (`ripples`), then what
still stands out in windows (`local`). `finding` searches in that order too, and `verdict` judges.
"""

from .finding import find_peaks, refine_peak
from .lattice import Lattice, fit_lattice
from .peaks import Peak, paint_peaks
from .steps import Denoise, Heal, remove_periodic_noise

__all__ = [
    "Denoise",
    "Heal",
    "Lattice",
    "Peak",
    "find_peaks",
    "fit_lattice",
    "paint_peaks",
    "refine_peak",
    "remove_periodic_noise",
]
