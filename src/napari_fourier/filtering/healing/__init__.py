"""Find periodic interference, and remove it by fitting it rather than by cutting it out."""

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
