"""Paint a whole lattice from two of its peaks."""

from collections.abc import Callable

import numpy as np

from ...filtering.analysis.lattices import BraggPeaks
from ...filtering.healing import Lattice, fit_lattice
from ...filtering.parameters import Array, Number
from ...viewer.overlays.painter import Painter
from ..controls.parts import Fold, Menu, button, labelled, tick_box
from ..forms.number_field import NumberField
from ..forms.wording import counted
from .section import Section

HIGHEST_ORDER = 20
SPOT = Number(
    "The radius painted at each lattice point. A larger one keeps more of the lattice's faults.",
    positive=True,
    high=1000,
    slider=(1, 30),
    suffix="bins",
    label="Spot radius",
)
#: The lattice through the two picks, that through the peaks between them too, and all peaks.
Fit = tuple[Lattice, Lattice, BraggPeaks]


class LatticePicker(Section, Fold):
    def __init__(self, fitted: Callable[[], object]) -> None:
        """`fitted` is called when a new lattice is about to be painted."""
        super().__init__("Lattice")
        pick = button(
            "Pick two peaks",
            self.pick,
            "Then click two peaks next to the centre, in different directions. They give the "
            "whole lattice, and keeping only that is Bragg filtering.",
        )
        self.radius = NumberField("radius", SPOT, 4)
        orders = {0: "All"} | {order: str(order) for order in range(1, HIGHEST_ORDER + 1)}
        self.order = Menu(orders, "Leave out peaks more than this many steps from the centre.")
        self.inner = tick_box(
            "Keep the peaks between them", True, "Untick to leave out a superlattice."
        )
        order = labelled("Up to order", self.order)
        self.body.extend([pick, self.note, self.inner, self.radius, order])
        #: None unless the user is picking.
        self._picks: list[Array] | None = None
        self._fit: Fit | None = None
        self._added: Array | None = None
        self._fitted = fitted

    def attach(self, painter: Painter) -> None:
        self.hold(painter.image, spectrum=painter.spectrum, painter=painter)
        self.spectrum.marks.clicked.connect(self._on_click)
        self.image.listen([self.radius.edited, self.order.changed, self.inner.changed], self._paint)
        self.image.subject.on_close(self._stop_picking)
        self.spectrum.marks.circles("picked peak", self._picks or [], chosen=0)

    def forget(self) -> None:
        self.requests.drop()
        self._fit = self._added = None
        self.inner.hide()
        self._stop_picking()

    def pick(self) -> None:
        if self.attached:
            self._picks = []
            self.painter.hand_over("pan_zoom")
            self.note.say("Click the first peak in the spectrum.")

    def fit(self, first: Array, second: Array) -> None:
        if self.attached:
            snapshot = self.image.snapshot
            self.unfold()
            self.note.say("Fitting…")
            self.requests.submit(lambda: _fit(snapshot.grey(), first, second), self._on_fitted)

    def _stop_picking(self) -> None:
        self._picks = None
        self.note.say()

    def _on_click(self, cycles: Array) -> None:
        if self._picks == []:
            self._picks = [cycles]
            self.note.say("Now click a second, in another direction.")
        elif self._picks:
            self.fit(self._picks[0], cycles)
            self._picks = None
        self.spectrum.marks.circles("picked peak", self._picks or [], chosen=0)

    def _on_fitted(self, fit: Fit) -> None:
        self._fit, self._added = fit, None
        self._fitted()
        self._paint()

    def _paint(self) -> None:
        if (radius := self.radius.checked()) is None or self._fit is None:
            return
        snapshot, (picked, completed, peaks) = self.image.snapshot, self._fit
        self.inner.visible = completed != picked
        lattice = completed if self.inner.value else picked
        spots = lattice.paint(snapshot.shape, radius, self.order.value or None)
        self._added = self.painter.repaint(self._added, spots)
        lines = [*map(snapshot.pixel.describe, lattice.basis)]
        if lattice != picked:
            lines.append("Those were outer peaks. This lattice also holds the peaks between them.")
        if len(left := peaks.outside(self.painter.mask)):
            lines.append(f"It leaves out {counted(len(left), 'clear peak')}. The strongest:")
            lines.append(snapshot.pixel.describe(left[0]))
        self.note.say("\n".join(lines))


def _fit(plane: Array, first: Array, second: Array) -> Fit:
    picked, peaks = fit_lattice(plane, first, second), BraggPeaks.of(plane)
    (a, b), (c, d) = peaks.completed(np.array(picked.basis)).tolist()
    return picked, Lattice(((a, b), (c, d))), peaks
