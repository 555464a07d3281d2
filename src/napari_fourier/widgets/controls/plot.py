"""A matplotlib plot in napari's theme."""

from collections.abc import Callable
from typing import Any

from napari.utils.theme import get_theme
from psygnal import Signal

from ...filtering.analysis.measure import Profiles
from ...filtering.parameters import Array
from ...viewer.working_image import WorkingImage
from .parts import Box

BLUE, ORANGE = "#2f9fe0", "#f0762b"
HEIGHT = 180
Drawing = Callable[[Any], object]


class Plot(Box):
    #: The x under the pointer, or None when it leaves.
    hovered = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Drawing | None, str | None] = None, None
        self.canvas: Any = None

    def attach(self, image: WorkingImage) -> None:
        self._viewer = image.viewer
        image.listen(image.viewer.events.theme, lambda: self.plot(*self._shown))

    def plot(self, draw: Drawing | None, projection: str | None = None) -> None:
        """`draw` gets fresh axes, now and whenever the theme changes."""
        self._shown = draw, projection
        if self.canvas is None and draw is None:
            return
        import matplotlib as mpl  # only once a plot is wanted: it is slow to load

        from ...viewer.canvas.paper_figure import STYLING

        self.canvas = self.canvas or self._make_canvas()
        theme = get_theme(self._viewer.theme)
        paper, ink = (colour.as_hex() for colour in (theme.background, theme.text))
        style: Any = dict.fromkeys(
            ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), ink
        )
        style |= {"axes.facecolor": paper, "font.size": 7, "legend.frameon": False}
        figure = self.canvas.figure
        with STYLING, mpl.rc_context(style):
            figure.clear()
            figure.set_facecolor(paper)
            if draw is not None:
                draw(figure.add_subplot(projection=projection))
            for axes in figure.axes:  # ticks are made later, outside this context
                axes.tick_params(which="both", colors=ink, labelsize=6.5)
        self.canvas.draw_idle()

    def _make_canvas(self) -> Any:
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(3.2, 2), layout="constrained")
        canvas: Any = FigureCanvasQTAgg(figure)
        canvas.setFixedHeight(HEIGHT)
        canvas.mpl_connect("motion_notify_event", lambda event: self.hovered.emit(event.xdata))
        canvas.mpl_connect("figure_leave_event", lambda _: self.hovered.emit(None))
        self.native.layout().addWidget(canvas)
        return canvas


def over_power(
    power: Profiles, unit: str, curve: tuple[Array, Array], name: str, axes: Any
) -> None:
    """A curve over radial power. That is on a log axis, without the mean that would dwarf it."""
    floor = float(power.radial.max()) * 1e-16 or 1e-30
    axes.semilogy(power.frequency[1:], power.radial[1:] + floor, color=BLUE)
    axes.set_xlabel(f"Frequency (cycles/{unit})")
    axes.set_ylabel("Mean power", color=BLUE)
    axes.margins(x=0)
    right = axes.twinx()
    right.plot(*curve, color=ORANGE)
    right.set_ylabel(name, color=ORANGE)
    right.ticklabel_format(axis="y", useOffset=False)
