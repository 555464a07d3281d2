"""The plot of radial power, enclosed power and power by angle."""

from functools import partial
from pathlib import Path
from typing import Any

from ..files.tables import write_csv
from ..filtering.analysis.measure import Profiles
from ..filtering.analysis.spectrum import Spectrum
from ..viewer.lifetime import Scope
from ..viewer.marks import YELLOW, Rings
from ..viewer.source import Source
from ..viewer.spectrum import Options
from ..viewer.worker import Worker
from .panel import Panel
from .parts import Box, Menu, ask_path, button, row
from .plot import BLUE, ORANGE, Plot, log_power

#: Redrawing the plot waits for a pause this long, in milliseconds, so that drags stay smooth.
PAUSE = 120


class ProfilePlot(Box):
    def __init__(self, panel: Panel) -> None:
        self.kind = Menu(
            {"radial": "Radial and enclosed power", "angle": "Power by angle"}, "What to plot."
        )
        self.plot, self._message = Plot(panel), panel.message
        export = button(
            "Export CSV…", self._ask_export, "Save the plotted numbers, with their units."
        )
        super().__init__(row(self.kind, export), self.plot)
        self.profiles: Profiles | None = None
        self._unit, self._wanted = "px", Options()
        self._measured: object = None
        self._source: Source | None = None
        self._ring: Rings | None = None
        self._worker = Worker(lambda _: self._show(None, self._unit))  # the spectrum reports it
        self._pause = panel.life.later(self._compute, PAUSE)
        panel.life.listen(self.kind.changed, self._draw)
        self.plot.hovered.connect(self.point_at)

    def attach(self, source: Source, scope: Scope) -> None:
        self._source, self._ring = source, scope.own(Rings(source, "pointer", YELLOW))
        scope.own(self._worker)
        scope.forget(self, "_source", "_ring", "_measured")

    def measure(self, options: Options) -> None:
        self._wanted = options
        self._pause.start()

    def point_at(self, frequency: float | None) -> None:
        """Ring this frequency on the spectrum."""
        if self._ring is not None and self._source is not None:
            rings = {}
            if frequency is not None and frequency > 0 and self.kind.value == "radial":
                radii = [frequency * size for size in self._source.view.spacing]
                rings[f"{1 / frequency:.4g} {self._unit}"] = radii
            self._ring.show(rings)

    def export(self, path: Path) -> None:
        if (found := self.profiles) is None:
            self._message.complain("There is no plot to export yet.")
            return
        columns: dict[str, Any] = {
            "Angle (°)": found.angle,
            "Power (%)": found.angular,
            "Power weighted by frequency² (%)": found.edges,
        }
        if self.kind.value == "radial":
            columns = {
                f"Frequency (cycles/{self._unit})": found.frequency,
                f"Period ({self._unit})": [1 / f if f else float("inf") for f in found.frequency],
                "Mean power (intensity²)": found.radial,
                "Enclosed power (%)": found.enclosed,
            }
        try:
            write_csv(path, list(columns), zip(*columns.values(), strict=True))
        except ValueError as error:
            self._message.complain(error)
        else:
            self._message.say(f"Saved {path}.")

    def _ask_export(self) -> None:
        if path := ask_path(self, "Export the plot", "CSV (*.csv)", f"{self.kind.value}-power.csv"):
            self.export(path)

    def _compute(self) -> None:
        if self._source is None:
            return
        view, options = self._source.view, self._wanted
        if (
            key := (
                options.subject(view),
                options.step.border,
                options.step.scaling,
                view.sizes,
                view.unit,
            )
        ) == self._measured:
            return
        self._measured = key
        step = Spectrum("power", options.step.border, True, options.step.scaling)

        def job() -> Profiles:
            return Profiles.of(options.compute(view, step, self._worker.check), view.spacing)

        self._worker.drop()
        self._worker.submit(job, partial(self._show, unit=view.length))

    def _show(self, profiles: Profiles | None, unit: str) -> None:
        self.profiles, self._unit = profiles, unit
        self._draw()

    def _draw(self) -> None:
        draw = _radial if self.kind.value == "radial" else _angular
        self.plot.plot(partial(draw, self.profiles, self._unit) if self.profiles else None)


def _radial(profiles: Profiles, unit: str, axes: Any) -> None:
    log_power(axes, profiles.frequency, profiles.radial, unit)
    right = axes.twinx()
    right.plot(profiles.frequency, profiles.enclosed, color=ORANGE)
    right.set_ylabel("Enclosed (%)", color=ORANGE)
    right.ticklabel_format(axis="y", useOffset=False)


def _angular(profiles: Profiles, unit: str, axes: Any) -> None:
    axes.plot(profiles.angle, profiles.angular, color=BLUE, label="All power")
    axes.plot(profiles.angle, profiles.edges, color=ORANGE, label="Edges (× frequency²)")
    axes.set(
        xlabel="Angle in the spectrum (°)",
        ylabel="Share (%)",
        xticks=range(0, 181, 45),
        xlim=(0, 180),
    )
    axes.legend()
