"""Give a layer its pixel size, typed in or from its TIFF file."""

from magicgui.widgets import LineEdit

from ..files.formats import read_calibration
from ..filtering.parameters import Number
from ..filtering.units import LENGTHS
from ..viewer.layers import calibrate
from ..viewer.lifetime import Scope
from ..viewer.source import Source
from .controls.parsing import parse_number
from .parts import Box, Fold, Menu, Note, button, labelled


class Calibration(Fold):
    def __init__(self) -> None:
        self.height_entry = LineEdit(
            tooltip="The height of a pixel. Leave it empty if they are square."
        )
        self.width_entry = LineEdit(tooltip="The width of a pixel.")
        self.unit = Menu({name: name for name in LENGTHS}, "The unit of both sizes.")
        self.unit.value = "µm"
        self.note, self._found_note = Note(), Note()
        use = button("Use it", self.use_found, "Set the layer's scale and units from its file.")
        #: Shown by the panel above everything else, while there is something to offer.
        self.offer = Box(self._found_note, use)
        super().__init__(
            "Pixel size",
            labelled("Width × height", self.width_entry, self.height_entry, self.unit),
            button("Set on the layer", self.use_typed, "Its pixels stay as they are."),
            self.note,
        )
        self._source: Source | None = None
        self._found: tuple[tuple[float, float], str] | None = None
        self._shown: object = None

    def attach(self, source: Source, scope: Scope) -> None:
        path = source.layer.source.path
        self._source, self._found = source, read_calibration(path) if path else None
        scope.listen(source.changed, self._show)
        scope.forget(self, "_source")
        self._show()

    def use_found(self) -> None:
        if self._source is not None and self._found is not None:
            calibrate(self._source, *self._found)

    def use_typed(self) -> None:
        texts = self.height_entry.value.strip() or self.width_entry.value, self.width_entry.value
        try:
            dy, dx = (
                Number("", low=1e-12, high=1e12).check("The size", parse_number(t)) for t in texts
            )
        except ValueError as error:
            self.note.complain(error)
        else:
            self.note.say()
            if self._source is not None:
                calibrate(self._source, (dy, dx), self.unit.value)

    def _show(self) -> None:
        assert self._source is not None
        view = self._source.view
        self.offer.visible = self._found is not None and view.unit is None
        if self._found is not None:
            (dy, dx), unit = self._found
            self._found_note.say(
                f"This layer has no pixel size, but its file says {dx:.4g} × {dy:.4g} {unit}."
            )
        if self._shown != (view.spacing, view.unit):
            dy, dx = view.spacing
            self._shown = view.spacing, view.unit
            self.height_entry.value = "" if dy == dx else f"{dy:.6g}"
            self.width_entry.value = f"{dx:.6g}" if view.unit else ""
            self.height_entry.native.setPlaceholderText("same")
            if view.unit in LENGTHS:
                self.unit.value = view.unit
