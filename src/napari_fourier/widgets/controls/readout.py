"""Say which wave the pointer is over."""

from ...filtering.parameters import Array
from ...viewer.canvas.spectrum import LiveSpectrum
from .parts import Note

IDLE = "Point at the spectrum to read period and angle."


class Readout(Note):
    def attach(self, spectrum: LiveSpectrum | None, idle: str = IDLE) -> None:
        self.say(idle if spectrum else "")
        if spectrum is not None:
            pixel = spectrum.image.snapshot.pixel

            def update(cycles: Array | None) -> None:
                self.say(idle if cycles is None else pixel.describe(cycles))

            spectrum.hovered.connect(update)
