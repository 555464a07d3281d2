"""An image's one live spectrum layer, shared by all panels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from napari.layers import Image
from psygnal import Signal
from scipy import fft

from ..filtering.analysis.measure import Wave, grey
from ..filtering.analysis.spectrum import STRENGTHS, Spectrum
from ..filtering.engine import apply
from ..filtering.parameters import Array
from ..filtering.plane import Plane
from . import contrast
from .chart import Chart
from .layers import Slot, fit, lifted
from .lifetime import Scope
from .pyramid import SMALLEST, peak_pyramid
from .source import Source
from .view import View
from .worker import Worker


@dataclass(frozen=True)
class Options:
    step: Spectrum = Spectrum(border="periodic")  # noqa: RUF009 (a step is immutable)
    #: A colour channel, or None for luminance.
    channel: int | None = None
    #: Top, left, bottom and right in the plane's pixels, or None for all of it.
    region: tuple[int, int, int, int] | None = None
    #: Take the mean power of all planes.
    pooled: bool = False

    def subject(self, view: View) -> object:
        """Equal for two views that these options see the same pixels of."""
        plane = view.data_version if self.pooled else (view.data_version, view.index, view.sample)
        return plane, view.axes, self.channel, self.region, self.pooled

    def planes(self, view: View) -> Iterator[Array]:
        """The grey planes that these options look at."""
        lengths = [
            n if a in view.stack_axes else 1 for a, n in enumerate(view.data.shape[: view.ndim])
        ]
        views = (replace(view, index=index) for index in np.ndindex(*lengths))
        others = (grey(np.asarray(other.plane_of(view.data)), self.channel) for other in views)
        top, left, bottom, right = self.region or (0, 0, *view.shape)
        for plane in others if self.pooled else [view.grey(self.channel)]:
            yield plane[top:bottom, left:right]

    def compute(self, view: View, step: Spectrum, tick: Callable[[], object] = int) -> Array:
        """The view that `step` names. `tick` is called between planes, and may raise."""
        if not self.pooled:
            return np.asarray(apply(Plane.of(next(self.planes(view))).pixels, step))
        if step.kind not in STRENGTHS:
            raise ValueError(f"Mean power has no {step.kind} part. Choose the current plane.")
        total, count = np.zeros(()), 0
        for plane in map(Plane.of, self.planes(view)):
            tick()
            if not plane.blank:
                total, count = total + apply(plane.pixels, replace(step, kind="power")), count + 1
        if not count:
            raise ValueError("Every pixel of the image is NaN or infinite: it has no spectrum.")
        power = total / count
        magnitude = np.sqrt(power)
        return {"power": power, "magnitude": magnitude}.get(step.kind, np.log1p(magnitude))


class LiveSpectrum(Scope):
    """It is on the canvas while any panel wants it."""

    #: The layer came or went, or the options changed.
    changed = Signal()
    #: The pointer is over this frequency, in cycles per pixel; None if it is off the spectrum.
    hovered = Signal(object)
    #: The user deleted the layer.
    dismissed = Signal()
    failed = Signal(Exception)

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source, self.chart = source, Chart(source)
        self.options = Options()
        self.slot = self.own(Slot(source, "spectrum", "spectrum"))
        self._wanted_by: set[int] = set()
        self._scaled_for: object = None
        self._view = source.view
        self._worker = self.own(Worker(self.failed.emit))
        self.listen(source.changed, self._on_source)
        self.listen(source.viewer.cursor.events.position, self._on_cursor)
        self.listen(source.viewer.layers.events.removed, self.later(self._on_removed).start)

    @property
    def shown(self) -> bool:
        return bool(self._wanted_by) and self.source.alive

    @property
    def drawable(self) -> bool:
        """Whether marks placed by frequency would land in the right place."""
        return self.shown and self.options.step.centered

    @property
    def snap_bins(self) -> float:
        """How far a click may be from the peak that it means: ten screen pixels, in bins."""
        pixels = self.chart.size.max() * self.source.viewer.scene.camera.zoom
        return float(np.clip(10 * max(self.source.view.shape) / pixels, 2, 100))

    def want(self, who: object, wanted: bool = True) -> None:
        """Raises ValueError if the plane is too large."""
        before = self.shown
        if wanted and not before:
            self.source.view.require_room()
        (self._wanted_by.add if wanted else self._wanted_by.discard)(id(who))
        if self.shown and (not before or self.slot.layer is None):
            self._draw([np.zeros(self.source.view.shape, np.float32)], (0, 1))
            self._scaled_for = None
            self._compute()
            fit(self.source.viewer)
        elif not self.shown:
            self._worker.drop()
            self.slot.close()
        self.changed.emit()

    def configure(self, options: Options) -> None:
        if options != self.options:
            # While a rectangle is dragged, each result is worth showing.
            if (
                replace(options, region=None) != replace(self.options, region=None)
                or options.pooled
            ):
                self._worker.drop()
            self.options = options
            self._compute()
            self.changed.emit()

    def cycles_at(self, position: tuple[float, ...]) -> Array | None:
        if not self.shown or self.source.viewer.dims.ndisplay != 2:
            return None
        cycles = self.chart.cycles_at(position)
        if cycles is None or self.options.step.centered:
            return cycles
        shape = np.array(self.source.view.shape)
        return np.asarray((cycles + shape // 2 / shape + 0.5) % 1 - 0.5)

    def describe(self, cycles: Array | tuple[float, float]) -> str:
        view = self.source.view
        wave = Wave.at(cycles, view.spacing)
        if not wave.frequency:
            return "Zero frequency: the mean brightness"
        return (
            f"Period {wave.period:.4g} {view.length} · {wave.frequency:.4g} cycles/{view.length}"
            f" · {round(wave.angle, 1) % 180:.1f}°"
        )

    def _on_source(self) -> None:
        view, before, self._view = self.source.view, self._view, self.source.view
        slid = view.index != before.index and view.sizes == before.sizes
        if not (slid and self.options.subject(view) == self.options.subject(before)):
            self._worker.drop()
            self._compute()

    def _on_cursor(self) -> None:
        self.hovered.emit(self.cycles_at(self.source.viewer.cursor.position))

    def _on_removed(self) -> None:
        if self.slot.deleted:
            self._wanted_by.clear()
            self.want(None, False)
            self.dismissed.emit()

    def _compute(self) -> None:
        if not self.shown:
            return
        view, options, size = self.source.view, self.options, self.chart.size
        key = (options, view.axes, view.data_version)

        def job() -> tuple[list[Array], contrast.Limits]:
            values = _readable(view, options, self._worker.check)
            peaks = options.step.kind in STRENGTHS
            return peak_pyramid(values, size) if peaks else [values], limits_for(
                values, options.step
            )

        def done(outcome: tuple[list[Array], contrast.Limits]) -> None:
            if self.shown and not self.slot.deleted:
                levels, limits = outcome
                layer = self._draw(levels, limits)
                if key != self._scaled_for:  # the contrast holds while the sliders move
                    self._scaled_for = key
                    layer.colormap = colormap_for(options.step)
                    contrast.set_limits(layer, limits)

        self._worker.submit(job, done)

    def _draw(self, levels: list[Array], limits: contrast.Limits) -> Image:
        multiscale = max(self.source.view.shape) > SMALLEST
        data = [lifted(self.source, level) for level in levels]
        return self.slot.put(
            Image,
            data if multiscale else data[0],
            self.chart.raster(levels[0].shape),
            multiscale=multiscale,
            rgb=False,
            contrast_limits=limits,
        )


def colormap_for(step: Spectrum) -> str:
    return "twilight" if step.kind == "phase" else "gray"


def limits_for(values: Array, step: Spectrum) -> contrast.Limits:
    """Limits that leave the background dark and the peaks bright."""
    if step.kind == "phase":
        return -np.pi, np.pi
    picked = contrast.sample(values)
    if step.kind != "log-magnitude":
        top = float(np.percentile(np.abs(picked), 99.5)) or float(np.abs(values).max()) or 1.0
        return (-top if step.kind in ("real", "imaginary") else 0), top
    # The mean, at zero frequency, towers over everything else.
    others = (fft.ifftshift(values) if step.centered else values).ravel()[1:]
    low, high = float(np.percentile(picked, 20)), float(others.max(initial=0))
    return low, low + (0.85 * (high - low) if high > low else 1)


def _readable(view: View, options: Options, tick: Callable[[], object]) -> Array:
    if options.step.kind != "log-magnitude":
        return options.compute(view, options.step, tick)
    # log(1 + |F|) is no logarithm for an image of tiny values, so those are scaled up first.
    magnitude = options.compute(view, replace(options.step, kind="magnitude"), tick)
    floor = max(float(np.median(contrast.sample(magnitude))), 1e-6 * float(magnitude.max()))
    if 0 < floor < 1:
        magnitude /= floor
    return np.log1p(magnitude, out=magnitude).astype(np.float32, copy=False)
