"""Offer to open a file again where napari's own reader has misread it."""

from collections.abc import Callable
from pathlib import Path

from napari.layers import Labels, Layer

from ...viewer.disk.misreading import misreading
from ...viewer.workspace import Workspace
from ..controls.parts import Box, Note, small_button


class ReopenOffer(Box):
    def __init__(self, workspace: Workspace, open_file: Callable[[Path], object]) -> None:
        self._workspace, self._open_file, self.note = workspace, open_file, Note()
        #: The id of the layer last looked at, since that can mean reading its file.
        self._judged: object = None
        tooltip = "Read the file with this plugin's reader. The layer that is there now is hidden."
        super().__init__(self.note, small_button("Reopen", self._reopen, tooltip), across=True)
        self.hide()

    def refresh(self) -> None:
        layer = self._layer()
        identity = None if layer is None else layer.unique_id
        if identity != self._judged:
            self._judged = identity
            self.note.say("" if layer is None else misreading(layer))
            self.visible = bool(self.note.value)

    def _layer(self) -> Layer | None:
        """Selected labels from a file, or else the working image."""
        selected = self._workspace.viewer.layers.selection.active
        if isinstance(selected, Labels) and selected.source.path:
            return selected
        return next(iter(self._workspace.layers), None)

    def _reopen(self) -> None:
        if (layer := self._layer()) is not None and layer.source.path:
            layer.visible = False
            self._open_file(Path(layer.source.path))
