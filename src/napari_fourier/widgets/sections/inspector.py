"""The "See the filter" section of every filter panel."""

from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox

from ...filtering.analysis import response
from ...filtering.analysis.measure import Profiles
from ...filtering.analysis.power import Power
from ...filtering.analysis.spectrum import spectrum
from ...filtering.engine.chain import Stage
from ...filtering.parameters import Array
from ...viewer.canvas.figures import FILTERED, GAIN, KERNEL, STAGES, figures_of, real_or_abs
from ...viewer.computing.snapshot import Snapshot
from ...viewer.working_image import WorkingImage
from ..controls.parts import Fold, Menu, Note, TextBox, button, labelled, row, tip
from ..controls.plot import BLUE, ORANGE, Drawing, Plot, over_power
from .section import Section

#: A smaller percentage of the power is rounding error.
ROUNDING = 1e-6
PLOTS = {
    "section": "Cross-section over the image's power",
    "surface": "H as a surface (drag to turn)",
    "kernel": "Profile of the spatial kernel",
}


class Inspector(Section, Fold):
    """It computes nothing while it is folded."""

    def __init__(self) -> None:
        super().__init__("See the filter")
        self.kind, self.plot = Menu(PLOTS, "What to plot."), Plot()
        self.removed, self.mask = Note(), TextBox(96)
        self.mask.use_columns()
        about = "The side of the small spatial mask that comes nearest to this filter."
        self.size = SpinBox(value=3, min=3, max=9, step=2, tooltip=tip(about))
        self.picture = Menu([GAIN, KERNEL, FILTERED, STAGES], "What to add under the image.")
        add = button("Add as layer", self.add_picture, "Add it as an ordinary layer.")
        self.body.extend([self.kind, self.plot, self.removed, row(self.picture, add)])
        self.body.extend([labelled("Mask size", self.size), self.mask, self.note])
        self._stage: Stage | None = None

    def attach(self, image: WorkingImage) -> None:
        self.hold(image)
        self.plot.attach(image)
        settings = self.toggled, self.kind.changed, self.size.changed
        image.listen(settings, lambda: self.show_stage(self._stage))

    def show_stage(self, stage: Stage | None) -> None:
        self._stage, kind = stage, self.kind.value

        def show(outcome: tuple[Drawing, str, str]) -> None:
            drawing, power, mask = outcome
            self.plot.plot(drawing, "3d" if kind == "surface" else None)
            self.removed.say(power)
            self.mask.say(mask)
            self.note.say()

        if self.unfolded and self.attached and stage is not None:
            job = partial(_inspect, self.image.snapshot, stage, kind, self.size.value | 1)
            self.worker.submit(job, show)

    def add_picture(self) -> None:
        if self._stage is not None:
            self.add_figures(partial(figures_of, self._stage, self.picture.value))


def _inspect(snapshot: Snapshot, stage: Stage, kind: str, size: int) -> tuple[Drawing, str, str]:
    """The plot, and in words the power that is removed and the nearest mask."""
    step, frame = snapshot.filter_in(stage)
    share = Power.of(snapshot.grey(), frame.boundary, frame.spacing).removed_by(step)
    amount = f"{abs(share):.3g} %" if abs(share) >= ROUNDING else "none"
    power = f"It {'removes' if share > -ROUNDING else 'adds'} {amount} of this plane's power."
    weights, error = response.nearest_mask(step, frame, size)
    lines = [" ".join(f"{round(weight, 4) + 0:7.4f}" for weight in line) for line in weights]
    mask = "\n".join([f"Nearest mask, off by {error:.1%} RMS:", *lines])
    if kind == "surface":
        gain = real_or_abs(response.transfer_function(step, frame, (49, 49)))
        return partial(_surface, gain), power, mask
    if kind == "kernel":
        return partial(_profile, response.spatial_kernel(step, frame)), power, mask
    radial = Profiles.of(spectrum(snapshot.grey(), "power", border="periodic"), frame.pixel_size)
    unit = snapshot.pixel.length if stage.physical else "px"
    section = response.cross_section(step, frame)
    return partial(over_power, radial, unit, section, "Gain |H|"), power, mask


def _surface(gain: Array, axes: Any) -> None:
    v, u = np.meshgrid(*[np.linspace(-0.5, 0.5, len(gain))] * 2)
    axes.plot_surface(v, u, gain, cmap="viridis", rcount=len(gain), ccount=len(gain))
    axes.set(xticks=[-0.5, 0, 0.5], yticks=[-0.5, 0, 0.5])


def _profile(kernel: Array, axes: Any) -> None:
    """Cuts through the middle, out to where the kernel has died away."""
    cuts = kernel[kernel.shape[0] // 2], kernel[:, kernel.shape[1] // 2]
    reach = 4
    for cut, name, colour in zip(cuts, ("along x", "along y"), (BLUE, ORANGE), strict=True):
        offsets = np.arange(len(cut)) - len(cut) // 2
        flank = np.abs(cut[offsets != 0]).max(initial=0)
        reach = max(reach, np.abs(offsets[np.abs(cut) > 0.005 * flank]).max(initial=0))
        axes.plot(offsets, cut, color=colour, label=name)
    axes.axhline(0, color="gray", linewidth=0.5)
    axes.set(xlim=(-reach, reach), xlabel="Distance (px)")
    axes.legend()
