"""The Spectrum panel: look at an image's frequencies, and measure them."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from napari.layers import Image
from napari.viewer import Viewer

from ...files.batch.targets import Guard
from ...filtering.analysis.measure import ring_periods
from ...filtering.analysis.spectrum import Spectrum
from ...filtering.parameters import Array
from ...filtering.plane import Progress
from ...viewer.canvas.figures import Figure, layer_of
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.snapshot import Snapshot
from ...viewer.computing.spectrum_options import WHOLE, Bounds, SpectrumOptions
from ...viewer.disk.assembling import Channel
from ...viewer.disk.saving import save
from ...viewer.overlays.marks import BLUE
from ...viewer.overlays.rectangle import add_rectangle
from ...viewer.working_image import WorkingImage
from ..controls.dialogs import ask_to_save
from ..controls.parts import Fold, Menu, button, labelled, row, tick_box
from ..controls.readout import Readout
from ..forms.form import Form
from ..forms.wording import counted
from ..sections.learning_tools import Inverse, Lessons
from ..sections.measurements import Measurements
from ..sections.profile_plot import ProfilePlot
from ..sections.section import Section
from ..sections.size_entry import Calibration
from .base import Panel

LUMINANCE = -1
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
KINDS = [
    *(f"Figure as {suffix[1:].upper()} (*{suffix})" for suffix in FIGURE_SUFFIXES),
    "Exact values as TIFF (*.tif *.tiff)",
    "Exact values as OME-Zarr (*.zarr)",
]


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
        self.profile = ProfilePlot(self.message)
        self.calibration = Calibration(self.workspace)
        self.inverse, self.lessons = Inverse(), Lessons()
        self._channel_row = labelled("Colour", self.channel)
        self._planes_row = labelled("Planes", self.planes)
        self.spectrum: LiveSpectrum | None = None
        #: Where the rectangle is, or last was. It comes back there.
        self._bounds: Bounds | None = None
        add = button("Add as layer", self.add_view, "Keep this view as an ordinary layer.")
        export = button(
            "Export figure or values…", self._ask_export, "To crop a figure, zoom in first."
        )
        self._keeping = Section(row(export, add), note=self.message)
        layout = [self.form.field(name) for name in ("centered", "scaling")]
        for field in layout:
            self.form.remove(field)
        ticks, folded = row(self.in_region, self.with_rings), Fold("Centring and scaling", *layout)
        self.body.extend([self.form, self._channel_row, self._planes_row, ticks, self._keeping])
        self.body.extend([self.readout, self.measured, self.profile, self.calibration, folded])
        self.body.extend([self.inverse, self.lessons])
        settings = self.form.edited, self.channel.changed, self.planes.changed
        self.life.listen(settings, self._configure)
        self.life.listen(self.in_region.changed, self.workspace.redraw)
        self.life.listen(self.with_rings.changed, self._ring)
        self.start()

    @property
    def wanted(self) -> SpectrumOptions:
        step = self.form.step()
        assert isinstance(step, Spectrum)
        colour = None if self.channel.value == LUMINANCE else self.channel.value
        region = self._bounds if self.in_region.value else None
        return SpectrumOptions(step, colour, region, self.planes.value == "all")

    def attach(self, image: WorkingImage) -> None:
        self._channel_row.visible = image.snapshot.rgb
        self._planes_row.visible = bool(image.snapshot.stack_axes)
        self.calibration.attach(image)
        self._keeping.hold(image)
        if self.in_region.value:
            add_rectangle(image, self._bounds, self._on_rectangle)
        self.spectrum = LiveSpectrum(image, self.wanted, self.message.complain)
        image.forget(self, "spectrum")
        self._ring()
        for part in (self.readout, self.measured, self.profile, self.inverse, self.lessons):
            part.attach(self.spectrum)

    def take_up(self, image: WorkingImage | None) -> None:
        super().take_up(image)
        if image is not None:  # if it is too large for a spectrum, the table is another image's
            self.measured.visible = self.spectrum is not None

    def on_layers(self, layers: dict[Image, str]) -> None:
        self.inverse.list_layers(layers)
        self.lessons.list_layers(layers)

    def add_view(self) -> None:
        self._keeping.add_figures(partial(_view, self.wanted))

    def export(self, path: Path) -> None:
        """As a figure or as values, by the ending of the name."""
        if (spectrum := self.spectrum) is None:
            return
        sources = [history.original.path for history in spectrum.image.histories]
        if Guard([source for source in sources if source]).danger(path):
            self.message.complain(f"{path.name} is the image itself. Choose another name.")
        elif path.suffix.lower() in FIGURE_SUFFIXES:
            self._export_figure(spectrum, path)
        else:
            view = partial(_view, self.wanted, spectrum.image.snapshot)
            self.task.run(lambda _: view(), partial(self._export_values, spectrum.image, path))

    def _export_values(self, image: WorkingImage, path: Path, figures: list[Figure]) -> None:
        """As Add as layer and then Save would."""
        channels = [Channel.of(*layer_of(image, x).as_layer_data_tuple()[:2]) for x in figures]
        self.task.run(lambda progress: save(path, channels, progress)[1], self.message.say)

    def _export_figure(self, spectrum: LiveSpectrum, path: Path) -> None:
        """With the canvas's contrast, colours and zoom, but always centred."""
        from ...viewer.canvas.paper_figure import PaperFigure  # matplotlib is slow to load

        snapshot, layer, area = spectrum.image.snapshot, spectrum.layer, spectrum.area
        peaks = self.measured.labelled_peaks()
        options = replace(self.wanted, step=replace(self.wanted.step, centered=True))
        figure = partial(
            PaperFigure,
            kind=options.step.kind,
            spacing=snapshot.pixel.spacing,
            unit=snapshot.pixel.length,
            limits=tuple(layer.contrast_limits),
            colours=layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma),
            reach=np.abs(area.in_view() / snapshot.pixel.spacing).max() if area.centred else np.inf,
            rings=self.with_rings.value,
            peaks=peaks,
        )
        said = f"Saved {path.name}."
        if others := len(self.measured.peaks) - len(peaks):
            said += f" It leaves out {counted(others, 'peak')} measured on other pixels."

        def write(progress: Progress) -> None:
            figure(options.readable(snapshot, lambda: progress(0))).save(path)

        self.task.run(write, lambda _: self.message.say(said))

    def keep_lattice(self, first: Array, second: Array) -> None:
        self.open_panel("Paint notches").lattice.fit(first, second)

    def _ask_export(self) -> None:
        if self.image is not None and not self.task.running:
            source, name = self.image.original.path, f"{self.image.name} spectrum"
            if chosen := ask_to_save(self, "Export", name, KINDS, source and source.parent):
                self.export(chosen[0])

    def _on_rectangle(self, bounds: Bounds | None) -> None:
        self._bounds = bounds
        self._configure()

    def _configure(self) -> None:
        if self.spectrum is not None:
            self.message.say()
            self.spectrum.configure(self.wanted)

    def _ring(self) -> None:
        if self.spectrum is not None:
            pixel = self.in_hand.snapshot.pixel
            periods = ring_periods(2 * max(pixel.spacing)) if self.with_rings.value else []
            radii = [[size / period for size in pixel.spacing] for period in periods]
            labels = [f"{period:g} {pixel.length}" for period in periods]
            self.spectrum.marks.rings("rings", radii, labels, BLUE)


def _view(options: SpectrumOptions, snapshot: Snapshot) -> list[Figure]:
    title = f"{options.step.kind}, {options.part(snapshot)}".removesuffix(f", {WHOLE}")
    return [Figure(title, options.compute(snapshot, options.step), options.step)]
