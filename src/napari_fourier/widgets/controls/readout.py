"""Say which wave the pointer is over."""

from ...viewer.canvas.spectrum import LiveSpectrum
from .parts import Note

IDLE = "Point at the spectrum to read period and angle."


class Readout(Note):
    def attach(self, spectrum: LiveSpectrum | None, idle: str = IDLE) -> None:
        self.say(idle if spectrum else "")
        if spectrum is not None:
            image, cursor = spectrum.image, spectrum.image.viewer.cursor

            def update() -> None:
                cycles = spectrum.area.cycles_at(cursor.position)
                self.say(idle if cycles is None else image.snapshot.pixel.describe(cycles))

            image.listen(cursor.events.position, update)
