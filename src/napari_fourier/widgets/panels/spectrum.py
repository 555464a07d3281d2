"""The Spectrum panel: look at an image's frequencies, and measure them."""

from functools import partial

from napari.layers import Image
from napari.viewer import Viewer

from ...filtering.analysis.measure import round_periods
from ...filtering.analysis.spectrum import Spectrum
from ...filtering.parameters import Array
from ...viewer.canvas.figures import Figure, add_figures
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.spectrum_options import SpectrumOptions
from ...viewer.overlays.marks import BLUE, Rings
from ...viewer.overlays.region import Region
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.parts import Fold, Menu, button, labelled, row, tick_box
from ..controls.readout import Readout
from ..forms.form import Form
from ..sections.learning_tools import Inverse, Lessons
from ..sections.measurements import Measurements
from ..sections.profile_plot import ProfilePlot
from ..sections.size_entry import Calibration
from .base import Panel

LUMINANCE = -1
#: The widest ring's period is at most this many times the narrowest's.
RING_RANGE = 7


class SpectrumPanel(Panel, title="Spectrum"):
    sample = "lattice"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.form = Form([Spectrum])
        self.form.field("border").menu.value = SpectrumOptions.step.border
        self.channel = Menu(
            {LUMINANCE: "Luminance", 0: "Red", 1: "Green", 2: "Blue"}, "Which colour to transform."
        )
        self.planes = Menu(
            {"current": "Current plane", "all": "Mean power of all planes"},
            "Averaging over the stack makes faint peaks stand out.",
        )
        self.in_region = tick_box("Only a rectangle", False, "Then drag or resize it on the image.")
        self.with_rings = tick_box("Rings", True, "Circles of equal period.")
        self.readout, self.measured = Readout(), Measurements(self.workspace, self.keep_lattice)
        self.profile = ProfilePlot(self.viewer, self.life, self.message)
        self.calibration = Calibration(self.workspace)
        self.inverse, self.lessons = Inverse(), Lessons()
        self._channel_row = labelled("Colour", self.channel)
        self._planes_row = labelled("Planes", self.planes)
        self.spectrum: LiveSpectrum | None = None
        self._region: Region | None = None
        self._rings: Rings | None = None
        self._worker = Worker(self.message.complain)
        add = button("Add as layer", self.add_view, "Keep this view as an ordinary layer.")
        layout = [self.form.field(name) for name in ("centered", "scaling")]
        for field in layout:
            self.form.remove(field)
        self.body.extend([self.form, self._channel_row, self._planes_row])
        self.body.extend([row(self.in_region, self.with_rings, add), self.readout, self.measured])
        self.body.extend([self.profile, self.calibration, Fold("Centring and scaling", *layout)])
        self.body.extend([self.inverse, self.lessons])
        for emitter in (self.form.edited, self.channel.changed, self.planes.changed):
            self.life.listen(emitter, self._configure)
        self.life.listen(self.in_region.changed, self.workspace.redraw)
        self.life.listen(self.with_rings.changed, self._ring)
        self.start()

    @property
    def wanted(self) -> SpectrumOptions:
        step = self.form.step()
        assert isinstance(step, Spectrum)
        colour = None if self.channel.value == LUMINANCE else self.channel.value
        region = self._region.bounds if self._region else None
        return SpectrumOptions(step, colour, region, self.planes.value == "all")

    def attach(self, image: WorkingImage) -> None:
        snapshot = image.snapshot
        self._channel_row.visible = snapshot.rgb
        self._planes_row.visible = bool(snapshot.stack_axes)
        self.calibration.attach(image)
        image.on_close(self._detach)
        image.own(self._worker)
        self.spectrum = spectrum = LiveSpectrum(image, self.wanted, self.message.complain)
        self._rings = Rings(spectrum, "rings", BLUE)
        for part in (self.readout, self.measured, self.profile, self.inverse, self.lessons):
            part.attach(spectrum)
        self._ring()
        if self.in_region.value:
            self._region = Region(image, self._configure)
            self._configure()

    def on_layers(self, layers: dict[Image, str]) -> None:
        self.inverse.list_layers(layers)
        self.lessons.list_layers(layers)

    def add_view(self) -> None:
        if self.image is not None:
            snapshot, options = self.image.snapshot, self.wanted

            def job() -> list[Figure]:
                step = options.step
                return [Figure(step.kind, options.compute(snapshot, step), step)]

            self._worker.submit(job, partial(add_figures, self.image))

    def keep_lattice(self, first: Array, second: Array) -> None:
        self.open_panel("Paint notches").lattice.fit(first, second)

    def _configure(self) -> None:
        if self.spectrum is not None:
            self.message.say()
            self.spectrum.configure(self.wanted)

    def _detach(self) -> None:
        self.spectrum = self._region = self._rings = None

    def _ring(self) -> None:
        if self._rings is not None and self.image is not None:
            pixel = self.image.snapshot.pixel
            shortest = 2 * max(pixel.spacing)
            wanted = self.with_rings.value
            periods = round_periods(RING_RANGE * shortest, shortest) if wanted else []
            radii = [[size / period for size in pixel.spacing] for period in periods]
            self._rings.show(radii, [f"{period:g} {pixel.length}" for period in periods])
