"""Save what the canvas shows, under a label that says what that is."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtGui import QKeyEvent, QKeySequence

from ...filtering.plane import Progress
from ...viewer.canvas.stacking import other_channels
from ...viewer.disk.assembling import Channel
from ...viewer.disk.saving import save, usual_suffix
from ...viewer.roles import is_helper
from ...viewer.shown import Comparison, Shown, channels_of
from ...viewer.workspace import Workspace
from ..controls.dialogs import ask_to_save
from ..controls.parts import button
from ..controls.task import Task
from ..forms.wording import quoted, words_for

ROUNDED = "TIFF, rounded to the original's type (*.tif *.tiff)"
#: What Save offers, by the suffix for which each is offered first.
KINDS = {
    ".tif": "TIFF, exact values (*.tif *.tiff)",
    "": ROUNDED,
    ".zarr": "OME-Zarr (*.zarr)",
    ".png": "PNG (*.png)",
    ".jpg": "JPEG (*.jpg *.jpeg)",
}


class Saver(QObject):
    """As an event filter of napari's window, it takes Ctrl+S where napari would save amiss."""

    def __init__(
        self,
        workspace: Workspace,
        task: Task,
        on_canvas: Callable[[], Shown | None],
        before_saving: Callable[[Callable[[], object]], None],
    ) -> None:
        super().__init__()
        self._workspace, self._task = workspace, task
        self._on_canvas, self._before_saving = on_canvas, before_saving
        self.button = button("Save…", self.ask, "Save what the canvas shows, for all planes.")

    def refresh(self) -> None:
        if (shown := self._on_canvas()) is not None:
            self.button.text = f"Save{_what(shown)}…"

    def ask(self) -> None:
        if (shown := self._on_canvas()) is None:
            return
        if self._task.running:
            self._task.message.say("Save again when this is done.")
            return
        source = shown.image.histories[0].original.path
        first = KINDS[usual_suffix(channels_of(shown.figures or shown.image.layers))]
        kinds = [first, *(kind for kind in KINDS.values() if kind != first)]
        step = "; ".join(map(words_for, () if shown.figures else shown.step))
        title = f"Save{_what(shown) or ' the image'}" + (f" ({step})" if step else "")
        if chosen := ask_to_save(self.button, title, shown.name, kinds, source and source.parent):
            self.save(chosen[0], rounded=chosen[1] == ROUNDED)

    def save(self, path: Path, rounded: bool = False) -> None:
        if (shown := self._on_canvas()) is None:
            return
        others = quoted(layer.name for layer in other_channels(shown.image))
        lack = others and f" It lacks {others}: select all the channels to save them together."

        def write(channels: Callable[[Progress], list[Channel]], note: str = lack) -> None:
            def job(progress: Progress) -> str:
                return save(path, channels(progress), progress, rounded)[1] + note

            self._task.run(job, self._task.message.say)

        def write_layers() -> None:
            """By now another panel may be in front."""
            channels = channels_of(self._workspace.layers)
            write(lambda _: channels)

        if figures := channels_of(shown.figures):
            write(lambda _: figures, note="")
        elif shown.mode == "result":
            self._before_saving(write_layers)
        else:
            self._before_saving(lambda: write(Comparison(self._on_canvas() or shown).channels))

    def eventFilter(self, window: QObject | None, event: QEvent | None) -> bool:
        # Qt sends this before it triggers a menu's shortcut, and does not if it is accepted.
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
            return False
        if not (event.matches(QKeySequence.StandardKey.Save) and self._wants_key()):
            return False
        event.accept()
        QTimer.singleShot(0, self.ask)
        return True

    def _wants_key(self) -> bool:
        """Wherever napari's Ctrl+S would save a tool, or the image without what is shown on it."""
        if (shown := self._on_canvas()) is None:
            return False
        own = [layer for layer in shown.image.viewer.layers.selection if not is_helper(layer)]
        overlaid = bool(shown.step) or shown.mode != "result"
        return not own or (overlaid and all(layer in shown.image.layers for layer in own))


def _what(shown: Shown) -> str:
    if shown.figures:
        return " the figure"
    if shown.mode != "result":
        return f" {shown.mode.title()}"
    if not shown.step:
        return ""
    image = shown.image
    if image.editing is not None:
        return f" with new step {image.editing + 1}"
    if len(shown.step) > 1:
        return f" with {len(shown.step)} new steps"
    return " with the new step" if image.entries is None else f" with step {len(image.entries) + 1}"
