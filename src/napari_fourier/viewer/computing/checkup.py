"""Check all of a snapshot's image, and picture each finding. This runs off the GUI thread."""

import dask.array as da
import numpy as np
from scipy import ndimage
from skimage.transform import resize

from ...filtering.checking import Examination
from ...filtering.engine.layout import Layout
from ...filtering.parameters import Array
from ...filtering.plane import Progress
from .snapshot import Snapshot

#: A picture has this many pixels along each side.
SIDE = 64
#: It shows this many periods of a pattern, or else this many of the image's pixels.
PERIODS, PIXELS = 6, 160
#: This percentile of its departures from the median is black or white.
BRIGHTEST = 99


def examination_of(snapshot: Snapshot, progress: Progress) -> Examination:
    """The layers are one array to it, with a first axis that counts them."""
    snapshot.require_room()
    layers = [
        x if isinstance(x, da.Array) else da.from_array(x, name=False) for x in snapshot.channels
    ]
    image, rgb = snapshot.coding.viewed(da.stack(layers)), snapshot.rgb
    axes = [axis + 1 for axis in snapshot.axes]
    channels = 0 if snapshot.channel_axis is None else snapshot.channel_axis + 1
    layout = Layout.of(image.shape, axes, rgb, None if rgb else channels)
    return Examination(image, layout, progress)


def picture_of(removed: Array, period: float) -> Array:
    """In 8-bit grey, the part where most is removed, at a scale that shows the pattern."""
    removed = np.nan_to_num(removed)
    wanted = PERIODS * period if np.isfinite(period) else PIXELS
    side = int(min(max(wanted, SIDE / 2), *removed.shape))
    # A box twice over peaks on a lone scar, where one box would be flat all round it.
    strength = ndimage.uniform_filter(ndimage.uniform_filter(np.abs(removed), side // 2), side // 2)
    middle = np.array(np.unravel_index(strength.argmax(), strength.shape))
    top, left = np.clip(middle - side // 2, 0, np.array(removed.shape) - side)
    part = resize(removed[top : top + side, left : left + side], (SIDE, SIDE))
    part -= np.median(part)
    reach = np.percentile(np.abs(part), BRIGHTEST) or np.abs(part).max() or 1
    shares = 0.5 + part / (2 * reach)
    return np.asarray(np.rint(255 * shares.clip(0, 1)), np.uint8)
