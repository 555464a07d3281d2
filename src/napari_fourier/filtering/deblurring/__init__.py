"""Models of blur, and the ways to undo them.

`blur`, `psf` and `optics` give H. `evidence` sets pixels aside, and `sampling` takes the spectrum,
to which a `power_law` is fitted. From that come the `noise_model`, the `verdict` on a blur, and
`estimating` one. `deblur` holds Auto's choices. Every method works in a `Room` from `borders`.
"""

from .blur import Blur
from .deblur import Deblur
from .estimating import estimate_blur, find_blur, likeliest_blur
from .psf import PreparedPSF, prepare_psf

__all__ = [
    "Blur",
    "Deblur",
    "PreparedPSF",
    "estimate_blur",
    "find_blur",
    "likeliest_blur",
    "prepare_psf",
]
