"""What a panel offers to do about the way in which an image was opened."""

from collections.abc import Callable
from pathlib import Path

from napari.layers import Labels, Layer

from ...files.provenance import SourceFile, find_original
from ...filtering.plane import Memo
from ...viewer.calibration import Sizes, calibrate, sizes_in_file
from ...viewer.disk.misreading import misreading
from ...viewer.disk.opening import LayerData, read_layers
from ...viewer.reopening import SavedResult, channels_to_split, split_channels
from ...viewer.results import Change
from ...viewer.working_image import WorkingImage
from ...viewer.workspace import Workspace
from ..controls.dialogs import ask_to_open
from ..controls.parts import Box, Note, small_button
from ..controls.task import Task

SAME = "Made again from the original, it is the same as {}."
OTHER = "Made again from this original, it differs from {}, whose layer is kept to compare."


class Offer(Box):
    """A sentence, and a button that acts on it. It is hidden while it has nothing to say."""

    def __init__(self, text: str, action: Callable[[], object], tooltip: str) -> None:
        self.note = Note()
        super().__init__(self.note, small_button(text, action, tooltip), across=True)

    def say(self, text: object) -> None:
        self.note.say(text)
        self.visible = bool(text)


class Offers(Box):
    def __init__(
        self, workspace: Workspace, task: Task, open_file: Callable[[Path], object]
    ) -> None:
        self._workspace, self._task, self._open_file = workspace, task, open_file
        self._misreading = Memo()  # to find it can mean reading the layer's file
        self.misread = Offer(
            "Reopen",
            self._reopen,
            "Read the file with this plugin's reader. The layer that is there now is hidden.",
        )
        self.original = Offer(
            "Open the original",
            self._find_original,
            "Open the image that this was made from, and list the steps for editing.",
        )
        self.split = Offer(
            "Split channels",
            lambda: split_channels(workspace),
            "Make a layer of each, so that they are seen together and can have their own steps.",
        )
        self.size = Offer(
            "Use it", self._use_size, "Set the layer's scale and units from its file."
        )
        super().__init__(self.misread, self.original, self.split, self.size)
        self.hide()

    def refresh(self, image: WorkingImage | None) -> None:
        layer = self._opened_layer()
        self.misread.say(layer and self._misreading.get(layer.unique_id, lambda: misreading(layer)))
        saved = image and SavedResult.of(image)
        self.original.say(saved and f"This is a result, made from {_source_of(saved)}.")
        count = image and channels_to_split(image)
        self.split.say(count and f"This layer holds {count} channels.")
        sizes = image and sizes_in_file(image)
        self.size.say(sizes and f"Its file gives a pixel size of {_in_words(sizes)}.")
        self.visible = any(offer.note.value for offer in self)

    def _opened_layer(self) -> Layer | None:
        """Selected labels from a file, or else the working image."""
        selected = self._workspace.viewer.layers.selection.active
        if isinstance(selected, Labels) and selected.source.path:
            return selected
        return next(iter(self._workspace.layers), None)

    def _reopen(self) -> None:
        if (layer := self._opened_layer()) is not None and layer.source.path:
            layer.visible = False
            self._open_file(Path(layer.source.path))

    def _use_size(self) -> None:
        if (image := self._workspace.image) is not None and (sizes := sizes_in_file(image)):
            calibrate(self._workspace, sizes)

    def _find_original(self) -> None:
        """A saved result's steps can be changed only on its original."""
        image = self._workspace.image
        if self._task.running or not (saved := image and SavedResult.of(image)):
            return

        def read(found: SourceFile | None) -> None:
            question = f"Where is {_source_of(saved)}?"
            if path := found.path if found else ask_to_open(self, question, "All files (*)"):
                source = found or SourceFile(path)
                self._task.run(lambda _: _layers_in(source), lambda x: self._remake(saved, x))

        self._task.run(lambda _: find_original(saved.path), read)

    def _remake(self, saved: SavedResult, layers: list[LayerData]) -> None:
        workspace, message = self._workspace, self._task.message

        def done(_: object) -> None:
            change.show(workspace)
            same = saved.replace_by(workspace, workspace.layers)
            message.say((SAME if same else OTHER).format(saved.path.name))

        with message.catching():
            entries = saved.entries
            saved.open_original(workspace, layers)
            if (image := workspace.image) is not None:
                change = Change(image, image.with_step(entries), "applying the file's steps")
                self._task.run(change.compute, done)


def _source_of(saved: SavedResult) -> str:
    return saved.header.source or "another image"


def _in_words(sizes: Sizes) -> str:
    lengths = " × ".join(f"{sizes[axis][0]:.4g}" for axis in sorted(sizes, reverse=True))
    return f"{lengths} {sizes[max(sizes)][1]}"


def _layers_in(source: SourceFile) -> list[LayerData]:
    layers = read_layers(source.path)[0][source.series]
    return layers if source.channel is None or len(layers) == 1 else [layers[source.channel]]
