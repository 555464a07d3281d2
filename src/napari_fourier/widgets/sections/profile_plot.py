"""The plot of radial power, enclosed power and power by angle."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...filtering.analysis.measure import Profiles
from ...filtering.analysis.spectrum import Spectrum
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.overlays.marks import YELLOW
from ...viewer.worker import Worker
from ..controls.parts import Menu, Note, button, row
from ..controls.plot import BLUE, ORANGE, Plot, over_power
from .section import Section

#: Redrawing the plot waits for a pause this long, in milliseconds, so that drags stay smooth.
PAUSE = 120
PLOTS = {"radial": "Radial and enclosed power", "angle": "Power by angle"}


class ProfilePlot(Section):
    def __init__(self, message: Note) -> None:
        self.kind, self.plot = Menu(PLOTS, "What to plot."), Plot()
        export = button("Export CSV…", self.export, "Save the plotted numbers, with units.")
        super().__init__(row(self.kind, export), self.plot, note=message)
        self.worker = Worker(lambda _: self._show("", "", None))  # the spectrum reports it
        self.profiles: Profiles | None = None
        self._unit = self._part = ""
        self.kind.changed.connect(lambda: self._show(self._unit, self._part, self.profiles))
        self.plot.hovered.connect(self.point_at)

    def attach(self, spectrum: LiveSpectrum) -> None:
        self.hold(spectrum.image, spectrum=spectrum)
        self.plot.attach(spectrum.image)
        measured = None

        def measure() -> None:
            nonlocal measured
            snapshot, options = self.image.snapshot, spectrum.options
            step = Spectrum("power", options.step.border, True, options.step.scaling)
            if (wanted := (options.subject(snapshot), step)) != measured:
                measured, pixel = wanted, snapshot.pixel
                power = partial(options.compute, snapshot, step, self.worker.check)
                show = partial(self._show, pixel.length, options.part(snapshot))
                self.worker.drop()
                self.worker.submit(lambda: Profiles.of(power(), pixel.spacing), show)

        self.image.later(measure, PAUSE, on=[self.image.changed, spectrum.changed]).start()

    def point_at(self, frequency: float | None) -> None:
        """Ring this frequency on the spectrum."""
        if not self.attached:
            return
        radii, labels = [], []
        if frequency is not None and frequency > 0 and self.kind.value == "radial":
            radii = [frequency * size for size in self.image.snapshot.pixel.spacing]
            labels = [f"{1 / frequency:.4g} {self._unit}"]
        self.spectrum.marks.rings("pointer", radii, labels, YELLOW)

    def export(self, path: Path | None = None) -> None:
        if (found := self.profiles) is None:
            self.note.complain("There is no plot to export yet.")
            return
        columns: dict[str, Any] = {
            "Angle (°)": found.angle,
            "Power (%)": found.angular,
            "Power weighted by frequency² (%)": found.edges,
            "Region": [self._part] * len(found.angle),
        }
        if self.kind.value == "radial":
            columns = {
                f"Frequency (cycles/{self._unit})": found.frequency,
                f"Period ({self._unit})": [1 / f if f else np.inf for f in found.frequency],
                "Mean power (intensity²)": found.radial,
                "Enclosed power (%)": found.enclosed,
                "Region": [self._part] * len(found.frequency),
            }
        self.export_table(f"{self.kind.value}-power", columns, path)

    def _show(self, unit: str, part: str, profiles: Profiles | None) -> None:
        self.profiles, self._unit, self._part = profiles, unit, part
        if profiles is None:
            self.plot.plot(None)
        elif self.kind.value == "radial":
            enclosed = profiles.frequency, profiles.enclosed
            self.plot.plot(partial(over_power, profiles, unit, enclosed, "Enclosed (%)"))
        else:
            self.plot.plot(partial(_angular, profiles))


def _angular(profiles: Profiles, axes: Any) -> None:
    axes.plot(profiles.angle, profiles.angular, color=BLUE, label="All power")
    axes.plot(profiles.angle, profiles.edges, color=ORANGE, label="Edges (× frequency²)")
    axes.set(xlabel="Angle in the spectrum (°)", ylabel="Share (%)")
    axes.set(xticks=range(0, 181, 45), xlim=(0, 180))
    axes.legend()
