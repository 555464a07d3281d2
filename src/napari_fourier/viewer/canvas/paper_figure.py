"""A spectrum as a figure for a paper, with rings, labelled peaks and a reciprocal scale bar."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.transforms import Bbox
from skimage.measure import block_reduce

from ...files.atomic import replacing
from ...files.recipes import reason
from ...filtering.analysis.measure import ring_periods, round_periods
from ...filtering.analysis.spectrum import STRENGTHS
from ...filtering.parameters import Array
from ..overlays.marks import BLUE, YELLOW

#: A journal's column of 85 mm, in inches, and the resolution that journals ask of line art.
WIDTH, DPI = 85 / 25.4, 600
#: With more cells than this along a side, a peak would be too small to print.
MOST_CELLS = 700
#: The scale bar stands in from the corner by this share of the way to zero frequency.
MARGIN = 0.08
#: In points: the diameter of a peak's circle, and how far its label's nearest corner stands off.
CIRCLE, LABEL_GAPS = 8, (6, 12, 20)
#: The line from a label to its peak's circle.
LEADER = {"arrowstyle": "-", "color": YELLOW, "linewidth": 0.4, "shrinkA": 0, "shrinkB": CIRCLE / 2}
#: Text stays text, so that a drawing program can change it.
STYLE: Any = {"font.size": 7, "svg.fonttype": "none", "pdf.fonttype": 42}
#: matplotlib has one style for all threads. Whoever changes it holds this.
STYLING = threading.Lock()


@dataclass(frozen=True, eq=False)
class PaperFigure:
    #: A centred view, and which of `VIEWS` it is.
    values: Array
    kind: str
    #: The image's pixel size.
    spacing: tuple[float, float]
    unit: str
    limits: tuple[float, float]
    #: Red, green and blue from 0 to 1, for values that run evenly between the limits.
    colours: Array
    #: The highest frequency to show, in cycles per unit.
    reach: float
    rings: bool
    #: Each label's (row, column) frequency, in cycles per pixel.
    peaks: Mapping[str, Sequence[float]]

    def save(self, path: Path) -> None:
        """Whole or not at all, in the format that the name ends in."""
        try:
            with STYLING, mpl.rc_context(STYLE), replacing(path) as draft:
                options = {"format": path.suffix[1:], "bbox_inches": "tight", "pad_inches": 0}
                self.draw().savefig(draft, **options)
        except OSError as error:
            raise ValueError(f"Cannot write {path}. {reason(error)}") from error

    def draw(self) -> Any:
        """A matplotlib figure, whose axes are in cycles per unit with y running down."""
        down, across = np.minimum(self.reach, 0.5 / np.array(self.spacing))
        figure = Figure(figsize=(WIDTH, WIDTH), dpi=DPI)
        FigureCanvasAgg(figure)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-across, across), ylim=(down, -down))
        axes.set_axis_off()
        picture = self._draw_values(axes)
        if self.kind != "log-magnitude":
            bar = axes.inset_axes((1.02, 0, 0.04, 1))
            figure.colorbar(picture, cax=bar, label=self.kind.capitalize())
        axes.apply_aspect()
        self._draw_scale_bar(axes, down, across)
        for period in ring_periods(1 / min(down, across)) if self.rings else []:
            axes.add_patch(Circle((0, 0), 1 / period, fill=False, color=BLUE, linewidth=0.4))
            _label(axes, f"{period:g} {self.unit}", (0, -1 / period), -2, color=BLUE, va="top")
        self._draw_peaks(axes)
        return figure

    def _draw_values(self, axes: Any) -> Any:
        shape = np.array(self.values.shape)
        step = 1 / (shape * self.spacing)
        shown = np.minimum(2 * self.reach / step, shape)
        # As on the canvas, a cell shows its highest bin, so that no peak is lost.
        merged = np.ceil(shown / MOST_CELLS).astype(int) if self.kind in STRENGTHS else (1, 1)
        # An even side holds Nyquist only at its start, and the picture must reach it at both ends.
        cells = block_reduce(np.pad(self.values, (0, 1), "wrap"), tuple(merged), np.max)
        top, left = corner = -(shape // 2 + 0.5) * step
        bottom, right = corner + step * merged * cells.shape
        low, high = self.limits
        look = {"cmap": ListedColormap(self.colours), "interpolation": "nearest"}
        return axes.imshow(cells, extent=(left, right, bottom, top), vmin=low, vmax=high, **look)

    def _draw_scale_bar(self, axes: Any, down: float, across: float) -> None:
        length, margin = round_periods(across / 2, across / 6)[-1], MARGIN * min(down, across)
        right, y = across - margin, down - margin
        axes.plot([right - length, right], [y, y], "white", linewidth=2, solid_capstyle="butt")
        words = f"{length:g} {self.unit}⁻¹"
        _label(axes, words, (right - length / 2, y), 3, color="white", va="bottom")

    def _draw_peaks(self, axes: Any) -> None:
        spots = np.reshape([*self.peaks.values()], (-1, 2))[:, ::-1] / self.spacing[::-1]
        twins = np.concatenate([spots, -spots])
        axes.plot(*twins.T, "o", markersize=CIRCLE, mfc="none", mec=YELLOW, mew=0.6)
        radius = CIRCLE / 2 * DPI / 72
        taken = [Bbox([at - radius, at + radius]) for at in axes.transData.transform(twins)]
        taken += [text.get_window_extent() for text in axes.texts]
        for words, spot in zip(self.peaks, spots, strict=True):
            label = _label(axes, words, spot, 0, color=YELLOW)
            _place(label, taken)
            taken.append(label.get_window_extent())
            axes.annotate("", label.xy, label.xyann, textcoords="offset points", arrowprops=LEADER)


def _label(axes: Any, words: str, at: Sequence[float], lift: float, **look: str) -> Any:
    """On a dark patch, since a stroke round the letters would turn them into paths."""
    patch = {"facecolor": "black", "edgecolor": "none", "alpha": 0.55, "pad": 0.8}
    place = {"xytext": (0, lift), "textcoords": "offset points", "ha": "center"}
    return axes.annotate(words, at, bbox=patch, **place, **look)


def _place(label: Any, taken: list[Any]) -> None:
    """Beside its peak or the twin, outward if there is room, where it covers the least."""
    x, y = label.xy
    outward = (1 if x >= 0 else -1), (1 if y <= 0 else -1)
    places = [
        (twin, gap, twin * across * outward[0], twin * up * outward[1])
        for gap in LABEL_GAPS
        for twin in (1, -1)
        for across, up in ((1, 1), (1, -1), (-1, 1), (-1, -1))
    ]

    def crowding(place: tuple[int, int, int, int]) -> int:
        twin, gap, across, up = place
        label.xy, label.xyann = (twin * x, twin * y), (across * gap, up * gap)
        label.set(ha="left" if across > 0 else "right", va="bottom" if up > 0 else "top")
        box, frame = label.get_window_extent(), label.axes.bbox
        inside = all(frame.contains(*corner) for corner in box.corners())
        return int(box.count_overlaps(taken)) + (0 if inside else len(taken))

    crowding(min(places, key=crowding))
