"""The Spectrum panel: look at an image's frequencies, and measure them."""

from dataclasses import replace
from functools import partial

from napari.layers import Image
from napari.viewer import Viewer

from ..filtering.analysis.measure import round_periods
from ..filtering.analysis.spectrum import Spectrum
from ..filtering.healing import Peak, refine_peak
from ..filtering.parameters import Array
from ..viewer.lifetime import Scope
from ..viewer.marks import BLUE, Markers, Region, Rings
from ..viewer.pictures import Figure, add_pictures
from ..viewer.source import Source
from ..viewer.spectrum import LiveSpectrum, Options
from ..viewer.worker import Worker
from .calibration import Calibration
from .form import Form
from .lessons import Inverse, Lessons
from .panel import Panel, Readout
from .parts import Fold, Menu, Note, button, labelled, row, tick_box
from .profile_plot import ProfilePlot

LUMINANCE = -1


class SpectrumPanel(Panel):
    sample = "lattice"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.form = Form([Spectrum])
        self.form.field("border").menu.value = Options.step.border
        self.channel = Menu(
            {LUMINANCE: "Luminance", 0: "Red", 1: "Green", 2: "Blue"}, "Which colour to transform."
        )
        self.planes = Menu(
            {"current": "Current plane", "all": "Mean power of all planes"},
            "Averaging over the stack makes faint peaks stand out.",
        )
        self.in_region = tick_box("Only a rectangle", False, "Then drag or resize it on the image.")
        self.with_rings = tick_box("Rings", True, "Circles of equal period.")
        self.readout, self.measured = Readout(), Note()
        self.profile, self.calibration = ProfilePlot(self), Calibration()
        self.inverse, self.lessons = Inverse(self), Lessons(self)
        self._channel_row = labelled("Colour", self.channel)
        self._planes_row = labelled("Planes", self.planes)
        self._region: Region | None = None
        self._rings: Rings | None = None
        self._markers: Markers | None = None
        self._worker = Worker(self.message.complain)
        add = button("Add as layer", self.add_view, "Keep this view as an ordinary layer.")
        layout = [self.form.field(name) for name in ("centered", "scaling")]
        for field in layout:
            self.form.remove(field)
        self.body.extend([self.calibration.offer, self.form, self._channel_row, self._planes_row])
        self.body.extend([row(self.in_region, self.with_rings, add), self.readout, self.measured])
        self.body.extend([self.profile, self.calibration, Fold("Centring and scaling", *layout)])
        self.body.extend([self.inverse, self.lessons])
        for emitter in (self.form.edited, self.channel.changed, self.planes.changed):
            self.life.listen(emitter, self.activate)
        self.life.listen(self.in_region.changed, self._on_region_box)
        self.life.listen(self.with_rings.changed, self._ring)
        self.start()

    def attach(self, source: Source, scope: Scope) -> None:
        spectrum = source.shared(LiveSpectrum)
        scope.on_close(partial(self._detach, spectrum))
        scope.own(self._worker)
        self._rings = scope.own(Rings(source, "rings", BLUE, above=True))
        self._markers = scope.own(Markers(source, "measured peak"))
        self._markers.clicked.connect(self._measure)
        spectrum.failed.connect(self.message.complain)
        scope.listen(source.changed, self._on_source)
        self.readout.attach(spectrum, scope)
        for part in (self.profile, self.calibration, self.inverse, self.lessons):
            part.attach(source, scope)
        self._on_source()
        self.activate()

    def list_layers(self, layers: dict[Image, str]) -> None:
        self.inverse.list_layers(layers)
        self.lessons.list_layers(layers)

    @property
    def wanted(self) -> Options:
        step = self.form.step()
        assert isinstance(step, Spectrum)
        channel = None if self.channel.value == LUMINANCE else self.channel.value
        region = self._region.bounds if self._region else None
        return Options(step, channel, region, self.planes.value == "all")

    def activate(self) -> None:
        if self.source is not None and self.source.alive and self._markers is not None:
            self.message.say()
            self._configure()
            self.source.shared(LiveSpectrum).want(self)
            self._markers.take_mouse(keep_tool=True)
        super().activate()

    def add_view(self) -> None:
        if self.source is not None:
            view, options = self.source.view, self.wanted
            self._worker.submit(
                lambda: [
                    Figure(options.step.kind, options.compute(view, options.step), options.step)
                ],
                partial(add_pictures, self.source),
            )

    def _configure(self) -> None:
        if self.source is not None:
            options = self.wanted
            self.source.shared(LiveSpectrum).configure(options)
            self.profile.measure(options)

    def _detach(self, spectrum: LiveSpectrum) -> None:
        if self._region is not None:
            self._region.close()
        self._region = self._rings = self._markers = None
        if not self.life.closed:
            with self.in_region.changed.blocked():
                self.in_region.value = False
        spectrum.failed.disconnect(self.message.complain)
        spectrum.want(self, False)
        spectrum.configure(Options())

    def _on_source(self) -> None:
        assert self.source is not None
        assert self._markers is not None
        view = self.source.view
        self._channel_row.visible, self._planes_row.visible = view.rgb, bool(view.stack_axes)
        self._markers.point_at([])
        self.measured.say("Click a peak to measure it exactly.")
        self.profile.measure(self.wanted)
        self._ring()

    def _ring(self) -> None:
        if self._rings is not None and self.source is not None:
            view = self.source.view
            shortest = 2 * max(view.spacing)
            periods = round_periods(7 * shortest, shortest) if self.with_rings.value else []
            self._rings.show(
                {f"{p:g} {view.length}": [size / p for size in view.spacing] for p in periods}
            )

    def _on_region_box(self) -> None:
        if self._region is not None:
            self._region.close()
        self._region = Region(self.source) if self.source and self.in_region.value else None
        if self._region is not None:
            self._region.changed.connect(self._on_region)
        self._configure()

    def _on_region(self) -> None:
        if self._region is not None and self._region.deleted:
            self.in_region.value = False
        else:
            self._configure()

    def _measure(self, cycles: Array) -> None:
        assert self.source is not None
        view, spectrum = self.source.view, self.source.shared(LiveSpectrum)
        options, reach = replace(self.wanted, pooled=False), spectrum.snap_bins

        def job() -> Peak:
            plane = next(options.planes(view))
            return refine_peak(plane, cycles, max(2, reach * max(plane.shape) / max(view.shape)))

        def done(peak: Peak) -> None:
            assert self._markers is not None
            self._markers.point_at([peak.frequency])
            self.measured.say(
                f"Peak: {spectrum.describe(peak.frequency)} · amplitude {peak.amplitude:.3g}"
            )

        self._worker.submit(job, done)
