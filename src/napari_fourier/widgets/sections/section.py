"""What every section that works on the canvas has."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ...files.tables import write_csv
from ...viewer.canvas.figures import Figure, add_layers
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.snapshot import Snapshot
from ...viewer.overlays.painter import Painter
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.dialogs import ask_to_save
from ..controls.parts import Box, Note

#: A table, as each heading and its cells.
Columns = dict[str, Iterable[float | str]]


class Section(Box):
    #: A section has these from `hold`, and only while it is `attached`.
    image: WorkingImage
    spectrum: LiveSpectrum
    painter: Painter

    def __init__(self, *contents: Any, note: Note | None = None) -> None:
        super().__init__(*contents)
        self.note = Note() if note is None else note
        if note is None:  # if it is never laid out, it must still be no window of its own
            self.note.native.setParent(self.native)
        #: For what follows the plane and the settings. The newest job wins.
        self.worker = Worker(self.note.complain)
        #: For what the user asks. Each job is done in its turn, even across a redraw.
        self.requests = Worker(self.note.complain, queued=True)

    @property
    def attached(self) -> bool:
        return "image" in vars(self)

    def hold(self, image: WorkingImage, **parts: LiveSpectrum | Painter) -> None:
        """Keep the image and these parts of it as attributes, until it closes."""
        for name, part in {"image": image, **parts}.items():
            setattr(self, name, part)
            image.on_close(partial(vars(self).pop, name))
        image.own(self.worker)
        image.subject.own(self.requests)

    def add_figures(self, job: Callable[[Snapshot], list[Figure]]) -> None:
        """Work them out in the background, and add them to whatever the canvas is by then."""
        if self.attached:
            self.note.say()
            work = partial(job, self.image.snapshot)
            self.requests.submit(work, lambda figures: add_layers(self.image, figures))

    def export_table(self, name: str, columns: Columns, path: Path | None) -> None:
        """With no path, ask for one."""
        if path is None:
            path, _ = ask_to_save(self, "Export the table", name, ["CSV (*.csv)"]) or (None, "")
        if path is not None:
            with self.note.catching():
                write_csv(path, list(columns), zip(*columns.values(), strict=True))
                self.note.say(f"Saved {path}.")
