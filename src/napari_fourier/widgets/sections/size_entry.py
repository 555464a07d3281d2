"""Give the working image a pixel size: typed in, or from a known spacing."""

from ...filtering.parameters import Number
from ...filtering.units import LENGTHS
from ...viewer.calibration import calibrate
from ...viewer.working_image import WorkingImage
from ...viewer.workspace import Workspace
from ..controls.parsing import parse_number
from ..controls.parts import Fold, Menu, Note, button, labelled
from ..forms.number_field import number_entry

SIZE = Number("", low=1e-12, high=1e12)


def unit_menu(start: str) -> Menu:
    menu = Menu(LENGTHS, "The unit of that size.", start)
    menu.native.setMinimumContentsLength(1)
    return menu


def typed_size(text: str) -> float:
    return float(SIZE.check("The size", parse_number(text)))


def set_pixel_size(
    workspace: Workspace, height: float, width: float, unit: str, step: float | None = None
) -> None:
    if (image := workspace.image) is not None:
        rows, columns = image.snapshot.axes_from_end
        sizes = {rows: (height, unit), columns: (width, unit)}
        if step is not None:
            sizes[image.snapshot.depth_axes[-1] - image.snapshot.ndim] = step, unit
        calibrate(workspace, sizes)


class Calibration(Fold):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.width_entry = number_entry("The width of a pixel.")
        self.height_entry = number_entry("Its height. Leave this empty if pixels are square.")
        self.height_entry.native.setPlaceholderText("same")
        self.step_entry = number_entry("How far apart the slices are. Leave it empty for a movie.")
        self._step_row = labelled("Slice step", self.step_entry)
        self._step_row.native.layout().addStretch()
        self.unit, self.note = unit_menu("µm"), Note()
        super().__init__(
            "Pixel size",
            labelled("Width × height", self.width_entry, self.height_entry, self.unit),
            self._step_row,
            button("Set on the layer", self.use_typed, "Its pixels stay as they are."),
            self.note,
        )

    def attach(self, image: WorkingImage) -> None:
        pixel = image.snapshot.pixel
        height, width = pixel.spacing
        self.height_entry.value = "" if height == width else f"{height:.6g}"
        self.width_entry.value = f"{width:.6g}" if pixel.unit else ""
        if pixel.unit in LENGTHS:
            self.unit.value = pixel.unit
        depths = image.snapshot.depth_axes[-1:]
        self._step_row.visible = bool(depths)
        steps = (pixel.sizes[axis] for axis in depths if pixel.units[axis] in LENGTHS)
        self.step_entry.value = "".join(f"{step:.6g}" for step in steps)

    def use_typed(self) -> None:
        with self.note.catching():
            width = typed_size(self.width_entry.value)
            height = typed_size(self.height_entry.value.strip() or self.width_entry.value)
            step = typed_size(self.step_entry.value) if self.step_entry.value.strip() else None
            self.note.say()
            set_pixel_size(self._workspace, height, width, self.unit.value, step)
