"""Check all of a snapshot's image, and picture each finding. This runs off the GUI thread."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import dask.array as da
import numpy as np
from scipy import ndimage
from skimage.transform import resize

from ...filtering.checking import Place, examine, plane_at, steps_before
from ...filtering.engine import Watcher, plan, run
from ...filtering.engine.layout import Layout
from ...filtering.findings import Finding
from ...filtering.parameters import Array
from ...filtering.plane import Progress, ignore
from ...filtering.step import Step
from .snapshot import Snapshot

#: A picture has this many pixels along each side.
SIDE = 64
#: It shows this many periods of a pattern, or else this many of the image's pixels.
PERIODS, PIXELS = 6, 160
#: This percentile of its departures from the median is black or white.
BRIGHTEST = 99
#: Enough for a plane as it was, and after each kind of step.
KEPT_PLANES = 4


class Checkup:
    """The layers are one array here, with a first axis that counts them."""

    def __init__(self, snapshot: Snapshot) -> None:
        snapshot.require_room()
        layers = [
            x if isinstance(x, da.Array) else da.from_array(x, name=False)
            for x in snapshot.channels
        ]
        self._image: Any = snapshot.coding.viewed(da.stack(layers))
        axes = [axis + 1 for axis in snapshot.axes]
        channels = 0 if snapshot.channel_axis is None else snapshot.channel_axis + 1
        rgb = snapshot.rgb
        self._layout = Layout.of(self._image.shape, axes, rgb, None if rgb else channels)

    def findings(self, progress: Progress) -> Iterator[Finding]:
        return examine(self._image, self._layout, progress)

    def pictures(self, findings: Sequence[Finding], progress: Progress) -> Iterator[Array]:
        """What each one's step would remove, once the sure ones before it are mended."""

        @lru_cache(KEPT_PLANES)
        def after(place: Place, *steps: Step) -> Any:
            if not steps:
                return plane_at(self._image, place)
            plane = after(place, *steps[:-1])
            return run(plane, plan(plane, steps[-1]), Watcher(progress, found=ignore))

        for finding in findings:
            place, earlier = finding.plane, steps_before(finding.step, findings)
            removed = after(place, *earlier) - after(place, *earlier, finding.step)
            yield _picture(np.nan_to_num(removed), finding.period())
        after.cache_clear()  # it refers to itself, so its planes would wait for the collector


def _picture(removed: Array, period: float) -> Array:
    """In 8-bit grey, the part where most is removed, at a scale that shows the pattern."""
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
