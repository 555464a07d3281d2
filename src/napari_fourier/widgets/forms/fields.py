"""What every control for a step's parameter has, and the two simplest."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Widget
from napari.layers import Image
from psygnal import Signal

from ...filtering.parameters import Array, Choice, Parameter
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.parts import Box, Menu, Note, labelled, tick_box, tip
from .shown_units import Units, caption


class Field(Box):
    """A labelled control with room for a message underneath."""

    edited = Signal()
    #: The one control that holds the value, unless a subclass reads and loads for itself.
    control: Any

    def __init__(self, name: str, parameter: Parameter, *rows: Widget) -> None:
        self.parameter, self.note, self.units = parameter, Note(), Units()
        self.image: WorkingImage | None = None
        self.worker = Worker(self.note.complain, queued=True)
        super().__init__(*rows, self.note, name=name, tooltip=tip(parameter.help))

    def read(self) -> dict[str, Any]:
        """The step's arguments that this field holds, or a ValueError."""
        return {self.name: self.control.value}

    def load(self, values: dict[str, Any]) -> None:
        """Take the field's value from a step's arguments."""
        self.control.value = values[self.name]

    def attach(self, image: WorkingImage, spectrum: LiveSpectrum | None) -> None:
        self.image = image
        image.forget(self, "image")
        image.subject.own(self.worker)

    def measure(self, job: Callable[[Array], Any], done: Callable[[Any], object]) -> None:
        """Run a job on the grey plane, in the background and in its turn."""
        if self.image is not None:
            snapshot = self.image.snapshot
            self.worker.submit(lambda: job(snapshot.grey()), done)

    def suggest(self) -> None:
        """The image is a new one, so a value that the user has not set may follow it."""

    def rescale(self, units: Units) -> None:
        """Show the value in other units."""

    def list_layers(self, layers: dict[Image, str]) -> None:
        """The viewer's images changed."""


class ChoiceField(Field):
    def __init__(self, name: str, parameter: Choice, value: str) -> None:
        self.menu = self.control = Menu(parameter.options, parameter.help, parameter.start or value)
        super().__init__(name, parameter, labelled(caption(name, parameter), self.menu))
        self.menu.changed.connect(lambda: self.edited.emit())


class FlagField(Field):
    def __init__(self, name: str, parameter: Parameter, value: bool) -> None:
        self.box = self.control = tick_box(caption(name, parameter), value, parameter.help)
        super().__init__(name, parameter, self.box)
        self.box.changed.connect(lambda: self.edited.emit())
