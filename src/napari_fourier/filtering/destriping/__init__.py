"""Finding stripes and removing them, with no setting.

`lines`, `scars` and `levelling` mend single lines. `sighting` says whether there are stripes, from
their `direction` and `persistence`. They are then stood `upright`, given a `tone` on which they
add, and read into `bands`. `separating` fits them under a `prior`, less `lattice` and `shading`.

Inside, stripes stand upright: axis 0 runs along them, and axis 1 across.
"""

from .destripe import STRIPES, Destripe, find_stripes
from .sighting import stripe_angle

__all__ = ["STRIPES", "Destripe", "find_stripes", "stripe_angle"]
