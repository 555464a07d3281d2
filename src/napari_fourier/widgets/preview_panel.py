"""A panel with a live preview, before and after, and Apply."""

from functools import partial
from typing import ClassVar

from magicgui.widgets import Label
from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtWidgets import QMainWindow

from ..files.recipes import Recipe
from ..viewer.layers import holds_tool
from ..viewer.lifetime import Scope
from ..viewer.preview import Picture, Preview
from ..viewer.source import Source
from .frame_hold import FrameHold
from .panel import Panel, Task, clipping
from .parts import button, radios, row

FLIP_KEY = "T"
#: A preview that takes longer than this many milliseconds says that it is coming.
PATIENCE, WAITING = 400, "Working on the preview…"


class PreviewPanel(Panel):
    """Subclasses say what to run in `recipe`, and call `refresh` when that changes."""

    #: Hold the contrast while the result changes.
    steady: ClassVar[bool] = False

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.preview: Preview | None = None
        self.mode = radios(
            {"result": "Result", "original": "Original", "removed": "Removed"},
            f"What the preview shows. The {FLIP_KEY} key flips between result and original. "
            "Look at what is removed to be sure that no real structure goes with it.",
        )
        self.task = Task(self, button("Apply", self.apply, "Filter every plane into a new layer."))
        self.footer.extend([row(Label(value=f"Show [{FLIP_KEY}]"), self.mode), self.task])
        self.life.listen(self.mode.changed, self.refresh)
        self.life.on_close(self._release_key)
        self._frames = self.life.own(FrameHold())
        self._patience = self.life.later(self._admit_wait, PATIENCE)

    def recipe(self) -> Recipe | None:
        """What to run, or None after showing why the settings will not do."""
        raise NotImplementedError

    def draft(self, recipe: Recipe) -> Recipe | None:
        """A quick stand-in to show while a slow recipe runs."""
        return None

    def attach(self, source: Source, scope: Scope) -> None:
        self.preview = preview = scope.own(Preview(source, self.fail, self.steady))
        preview.drawn.connect(self.on_drawn)
        scope.listen(source.changed, self._patience.start)
        scope.listen(preview.turned, self.on_turned)
        scope.listen(preview.began, self._frames.hold)
        scope.listen(preview.arrived, self._frames.release)
        scope.forget(self, "preview")

    def on_docked(self, window: QMainWindow) -> None:
        super().on_docked(window)
        self._frames.watch(window)

    def activate(self) -> None:
        super().activate()
        if self.preview is not None and (
            not self.preview.in_front or self.preview.screen.slot.deleted
        ):
            self.refresh()
        self._take_key()

    def refresh(self) -> None:
        if self.preview is not None and (recipe := self.recipe()) is not None:
            self.preview.show(recipe, self.mode.value, self.draft(recipe))
            self._patience.start()
            self._take_key()

    def flip(self, _viewer: object = None) -> None:
        self.mode.value = "result" if self.mode.value == "original" else "original"

    def apply(self) -> None:
        source, preview = self.source, self.preview
        if source is not None and preview is not None and source.alive:
            source.refresh()
            if (recipe := self.recipe()) is not None:
                self.task.apply(source, recipe, partial(self._on_applied, preview, recipe))

    def fail(self, error: Exception) -> None:
        self.message.complain(error)
        if self.preview is not None:
            self.preview.screen.clear()

    def on_drawn(self, picture: Picture) -> None:
        self.message.say(clipping(picture.clipped))

    def on_turned(self) -> None:
        if self.preview is not None and self.preview.in_front:
            self.refresh()

    def _on_applied(self, preview: Preview, recipe: Recipe, layer: Image) -> None:
        preview.make_way(recipe)
        if not holds_tool(self.viewer):  # ready to be saved, or filtered again
            self.viewer.layers.selection.active = layer

    def _admit_wait(self) -> None:
        if self.preview is not None and self.preview.busy:
            self.message.say(WAITING)
            self._patience.start()
        elif self.message.value == WAITING:
            self.message.say()

    def _take_key(self) -> None:
        if self.flip not in self.viewer.keymap.values():
            self.viewer.bind_key(FLIP_KEY, self.flip, overwrite=True)

    def _release_key(self) -> None:
        if self.flip in self.viewer.keymap.values():
            self.viewer.bind_key(FLIP_KEY, None, overwrite=True)
