"""Finding stripes and removing them, with no setting. docs/destriping.md has the method.

Inside, stripes stand upright: axis 0 runs along them, and axis 1 across.
"""

from .destripe import STRIPES, Destripe, find_stripes
from .sighting import stripe_angle

__all__ = ["STRIPES", "Destripe", "find_stripes", "stripe_angle"]
