"""What every panel has: the chooser, the working image, the steps so far, and Save."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtWidgets import QMainWindow, QSizePolicy

from ...viewer.disk.assembling import Channel
from ...viewer.disk.opening import LayerData, add_layers, read_layers
from ...viewer.disk.saving import save, usual_suffix
from ...viewer.history import Entry
from ...viewer.lifetime import Scope
from ...viewer.results import Change, Filtered
from ...viewer.roles import images, is_helper, notes
from ...viewer.working_image import WorkingImage
from ...viewer.workspace import Workspace
from ..controls.dialogs import ask_to_open, ask_to_save
from ..controls.manners import Manners
from ..controls.parts import Box, Menu, Note, button, row
from ..controls.save_key import SaveKey
from ..controls.scroller import Scroller
from ..controls.task import Task
from ..docks import WIDTH, Docking, open_dock
from ..forms.wording import counted
from ..sections.reopen_offer import ReopenOffer
from ..sections.size_entry import SizeOffer
from ..sections.steps import StepList

#: The chooser's entries, which are the menu's.
TITLES = [
    *("Paint notches", "Spectrum", "Low-pass", "High-pass", "Band", "Notch"),
    *("Stripes", "Sharpen", "Kernel", "Deblur", "Recipes"),
]
ROUNDED = "TIFF, rounded to the original's type (*.tif *.tiff)"
#: What Save offers, by the suffix for which each is offered first.
KINDS = {
    ".tif": "TIFF, exact values (*.tif *.tiff)",
    "": ROUNDED,
    ".zarr": "OME-Zarr (*.zarr)",
    ".png": "PNG (*.png)",
    ".jpg": "JPEG (*.jpg *.jpeg)",
}
#: The settings scroll when room is short, but keep at least this many pixels.
LEAST_BODY = 120


class Panel(Box):
    """An editor of the workspace's current step. It has an image only while it is in front.

    Subclasses fill `body`, which scrolls, and `footer`, which does not; then they call `start`.
    """

    kinds: ClassVar[dict[str, type["Panel"]]] = {}
    title: ClassVar[str]
    #: The sample that is offered when there is no image.
    sample: ClassVar[str] = "ripple"
    needs_image: ClassVar[bool] = True

    def __init_subclass__(cls, title: str | None = None) -> None:
        super().__init_subclass__()
        if title is not None:
            cls.title, Panel.kinds[title] = title, cls

    def __init__(self, napari_viewer: Viewer) -> None:
        # Through napari's proxy, layers would not compare by identity.
        self.viewer: Viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.workspace, self.life = Workspace.join(self.viewer, self), Scope()
        self.image: WorkingImage | None = None
        self.chooser = Menu({name: name for name in TITLES}, "Each panel keeps its settings.")
        self.chooser.native.setMaxVisibleItems(len(TITLES))
        self.picker = Menu({}, "The image to work on. It follows the selected layer.")
        self.welcome = Box(
            Note("Open an image, drop one on the canvas, or start with a sample."),
            row(
                button("Open a file…", self._ask_open, "With its pixel size and its channels."),
                button("Open a sample", self.open_sample, "Add an image to try this panel on."),
            ),
        )
        self.misread = ReopenOffer(self.workspace, self.open_file)
        self.notice, self.offer, self.message = Note(), SizeOffer(self.workspace), Note()
        self.body, self.steps, self.footer = Box(), StepList(), Box()
        self.save_button = button("Save…", self._ask_save, "Save the image as it is shown.")
        self.task = Task(self.life, self.message, self.save_button)
        top = row(self.chooser, self.picker), self.misread, self.welcome, self.notice, self.offer
        super().__init__(*top, self.body, self.steps, self.message, self.footer, self.task)
        self.margins = (6, 4, 6, 6)
        self.native.setMinimumWidth(WIDTH - 12)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.scroller = Scroller(self.body, LEAST_BODY)
        self.native.layout().insertWidget(len(top), self.scroller)
        self.native.layout().insertStretch(len(top) + 1)
        self.docking = Docking(self.viewer, self, self.life)
        self._save_key = SaveKey(self._only_tools_selected, self.life.later(self._ask_save).start)

    def start(self) -> None:
        Manners(self.native)
        self.chooser.value = self.title
        self.life.listen(self.chooser.changed, self._on_chosen)
        self.life.listen(self.picker.changed, self._on_picked)
        self.life.listen(self.task.toggled, self._on_task)
        self.steps.revised.connect(self.revise)
        self.steps.reopened.connect(self.reopen)
        self.docking.docked.connect(self.on_docked)
        self.docking.shown.connect(self._on_shown)
        self.docking.removed.connect(self._on_removed)
        self.native.destroyed.connect(self._abandon)
        self.life.on_close(self._leave)
        self.come_forward()

    # What subclasses fill in.

    def attach(self, image: WorkingImage) -> None:
        """Begin work on an image. All that is put on the canvas must belong to it."""

    def on_front(self) -> None:
        """The user has turned to this panel, or has chosen an image in it."""

    def on_layers(self, layers: dict[Image, str]) -> None:
        """The viewer's images or their names may have changed."""

    def load_entry(self, entry: Entry) -> None:
        """Take up a step that is being reopened."""

    def before_saving(self, then: Callable[[], object]) -> None:
        then()

    # What the workspace calls.

    def take_up(self, image: WorkingImage | None) -> None:
        self.image = image
        if image is None:
            return
        self.message.say()
        self.offer.attach(image)
        self.steps.show_entries(image.entries, image.editing)
        self.list_layers()
        try:
            self.attach(image)
        except ValueError as error:
            self.message.complain(error)

    def list_layers(self) -> None:
        layers = {layer: layer.name for layer in images(self.viewer)}
        working = self.workspace.layers
        several = {tuple(working): counted(len(working), "layer")} if len(working) > 1 else {}
        self.picker.offer(several | layers, next(iter(several or working), None))
        self.on_layers(layers)
        self.misread.refresh()
        self.welcome.visible, self.task.visible = not layers, bool(layers)
        self.footer.visible = bool(layers)
        self.scroller.setVisible(bool(layers) or not self.needs_image)
        self.notice.say(" ".join(self.notices()))
        if not layers:
            self.offer.hide()
            self.steps.hide()

    def notices(self) -> list[str]:
        """What the user should know of the working image."""
        if (image := self.image) is None:
            return []
        said = [image.obstacle] if image.obstacle else []
        if left_out := self.workspace.left_out:
            names = ", ".join(f"“{layer.name}”" for layer in left_out)
            said.append(f"Selected, but no channel of this image and so left out: {names}.")
        if image.bar_rows:
            said.append(f"The data bar, its last {image.bar_rows} rows, is left as it is.")
        return said

    # What the user does.

    def come_forward(self, editing: int | None = None) -> None:
        if self.life.closed:
            return
        self.docking.take_place_of(panel.docking for panel in self._others())
        if self.workspace.front is not self or editing is not None:
            self.workspace.bring_forward(self, editing)
            self.on_front()

    def open_panel(self, title: str, editing: int | None = None) -> Any:
        """Bring another panel forward, as it was left."""
        panels = [self, *self._others()]
        panel: Any = next((each for each in panels if each.title == title), None)
        panel = panel or open_dock(self.viewer, Panel.kinds[title], title)
        panel.come_forward(editing)
        return panel

    def open_sample(self) -> None:
        self.viewer.open_sample("napari-fourier", self.sample)
        self.workspace.sync()

    def open_file(self, path: Path) -> None:
        def show(read: tuple[list[list[LayerData]], list[str]]) -> None:
            with self.workspace.rearranging():
                add_layers(self.viewer, read[0])
            self.message.say(" ".join(read[1]))

        self.task.run(lambda _: read_layers(path), show)

    def reopen(self, number: int) -> None:
        if self.image is None or not (entries := self.image.entries):
            return
        stage = entries[number].recipe.stages[0]
        title = "Paint notches" if "mask" in stage.step.parameters else stage.step.widget
        if title not in Panel.kinds:
            self.message.complain(f"No panel has the settings of “{stage.step.title}”.")
        elif not set(self.image.snapshot.axes_from_end) <= set(stage.axes or (-2, -1)):
            self.message.complain("That step was made on other axes. Roll them back to change it.")
        else:
            self.open_panel(title, number).load_entry(entries[number])

    def revise(self, entries: Sequence[Entry]) -> None:
        """Make the working image again from its original, by these steps."""
        self.change(entries, revise=True)

    def change(
        self, entries: Sequence[Entry], revise: bool, then: Callable[[], object] = int
    ) -> None:
        if self.image is None:
            return
        change = Change(self.image, entries, revise)

        def done(results: list[Filtered]) -> None:
            names = ", ".join(f"“{x.name}”" for x in change.show(self.workspace, results))
            clipped = clipping(sum(result.clipped for result in results))
            self.message.say(f"{'Updated' if revise else 'Added'} {names}. {clipped}".strip())
            then()

        self.task.run(change.compute, done)

    def save_image(self, path: Path, rounded: bool = False) -> None:
        """Save the working image, after applying a step that is being previewed."""

        def write() -> None:
            channels = self._channels()
            self.task.run(
                lambda progress: save(path, channels, progress, rounded)[1], self.message.say
            )

        self.before_saving(write)

    def reset_choices(self, *_: Any) -> None:
        """The workspace says when to list the layers."""

    def on_docked(self, window: QMainWindow) -> None:
        first = not self._others()
        self._save_key.watch(window)
        if self.workspace.front is self:
            self.come_forward()
        elif self.docking.dock is not None:
            self.docking.dock.hide()
        # The menu and napari's Python call name a dock differently, so each can open its own.
        for twin in self._others():
            if twin.title == self.title and twin.docking.dock is not None:
                self.viewer.window.remove_dock_widget(twin.docking.dock)
        if first:
            self.docking.widen()

    def _others(self) -> list["Panel"]:
        return [x for x in self.workspace.editors if isinstance(x, Panel) and x is not self]

    def _channels(self) -> list[Channel]:
        return [Channel.of(*layer.as_layer_data_tuple()[:2]) for layer in self.workspace.layers]

    def _only_tools_selected(self) -> bool:
        """Such as the painting, which is selected so that it gets the mouse."""
        selected = self.viewer.layers.selection
        tools = all(is_helper(x) and notes(x)["role"] != "spectrum" for x in selected)
        return self.image is not None and tools

    def _ask_open(self) -> None:
        if path := ask_to_open(self, "Open an image", "All files (*)"):
            self.open_file(path)

    def _ask_save(self) -> None:
        if self.image is None or self.task.running:
            return
        original = self.image.histories[0].original
        folder = original.path.parent if original.path else None
        first = KINDS[usual_suffix(self._channels())]
        kinds = [first, *(kind for kind in KINDS.values() if kind != first)]
        name = self.image.lead.name.replace(original.name, self.image.name, 1)
        name += " filtered" if name == self.image.name else ""
        if chosen := ask_to_save(self, "Save the image", name, kinds, folder):
            self.save_image(chosen[0], rounded=chosen[1] == ROUNDED)

    def _on_chosen(self) -> None:
        title = self.chooser.value
        with self.chooser.changed.blocked():
            self.chooser.value = self.title
        self.open_panel(title)

    def _on_picked(self) -> None:
        chosen = self.picker.value
        self.come_forward()
        self.workspace.work_on([*chosen] if isinstance(chosen, tuple) else [chosen])
        self.on_front()

    def _on_task(self) -> None:
        self.steps.enabled = not self.task.running
        if not self.task.running and self.image is not None:  # a tick may not have taken effect
            self.steps.show_entries(self.image.entries, self.image.editing)

    def _on_shown(self, in_view: bool) -> None:
        if in_view:
            self.come_forward()
        else:
            self.workspace.withdraw(self)

    def _on_removed(self) -> None:
        self.native.destroyed.disconnect(self._abandon)
        self.life.close()
        self.picker.offer({})
        self.on_layers({})

    def _abandon(self) -> None:
        if self.workspace.image is not None:
            self.workspace.image.abandoned = True
        self.life.close()

    def _leave(self) -> None:
        self.workspace.leave(self)


def clipping(count: int) -> str:
    return f"{counted(count, 'value')} did not fit the output type: clipped." if count else ""
