"""A cutoff set as "keep X % of the power"."""

import numpy as np

from ...filtering.analysis.power import Power
from ...filtering.grid import Frame
from ...filtering.parameters import Array, Frequency, Number
from ...viewer.computing.snapshot import Snapshot
from ...viewer.worker import Worker
from ..controls.parsing import parse_number
from ..controls.parts import Box, Note, labelled, set_quietly
from .number_field import NumberField, number_entry

HELP = (
    "The share of this plane's power on the side of the cutoff that is kept, counting the mean. "
    "Type a share to move the cutoff there."
)


class PowerShare(Box):
    """It follows a cutoff field, and moves it when typed in. The cutoff is what is recorded."""

    def __init__(self) -> None:
        self.entry, self.note = number_entry(HELP), Note()
        keep = labelled("or keep", self.entry, Note("% of the power"), tooltip=HELP)
        super().__init__(keep, self.note)
        self.worker = Worker(lambda _: set_quietly(self.entry, ""))
        self._field: NumberField | None = None
        self._curve: tuple[Array, Array] | None = None
        self._key: object = None
        self._typed: float | None = None
        self._moving = False
        self.entry.changed.connect(self._on_typed)

    def follow(self, field: NumberField | None, snapshot: Snapshot) -> None:
        self._field, self.visible = field, field is not None
        if field is None or self._moving:
            return
        self._typed, frame = None, field.units.frame
        self.note.say()
        if (key := (snapshot, frame)) != self._key:
            self._key, self._curve = key, None
            self.worker.drop()
            self.worker.submit(lambda: _curve(snapshot, frame), self._on_curve)
        self._update()

    def close(self) -> None:
        self.worker.drop()
        self._key = self._curve = None

    def _on_curve(self, curve: tuple[Array, Array]) -> None:
        self._curve = curve
        self._update()

    def _on_typed(self) -> None:
        with self.note.catching():
            share = parse_number(self.entry.value.strip().removesuffix("%"))
            self._typed = Number("", positive=True, high=100).check("The share", share)
            self._update()

    def _update(self) -> None:
        if self._field is None or self._curve is None:
            return
        (cutoffs, enclosed), parameter = self._curve, self._field.parameter
        inside = isinstance(parameter, Frequency) and parameter.passes == "inside"
        if self._typed is None:
            share = enclosed[np.count_nonzero(cutoffs <= self._field.number) - 1]
            set_quietly(self.entry, f"{share:.5g}" if inside else f"{100 - share:.3g}")
            return
        ring = int(np.searchsorted(enclosed, self._typed if inside else 100 - self._typed))
        if ring == 0:
            self.note.complain(
                f"The mean alone holds {enclosed[0]:.4g} % of the power, so no cutoff gives that."
            )
            return
        self.note.say()
        self._moving = True
        self._field.edit(cutoffs[min(ring, len(cutoffs) - 1)])
        self._moving = False


def _curve(snapshot: Snapshot, frame: Frame) -> tuple[Array, Array]:
    first, *others = snapshot.planes()
    plane = snapshot.grey() if others else first
    return Power.of(plane, frame.boundary, frame.spacing, rgb=plane.ndim == 3).curve()
