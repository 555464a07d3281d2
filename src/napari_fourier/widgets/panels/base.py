"""What every panel has: the chooser, the working image, the steps so far, and Save."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar

from magicgui.widgets import PushButton
from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtWidgets import QSizePolicy

from ...filtering.plane import ignore
from ...viewer.disk.opening import LayerData, add_layers, read_layers
from ...viewer.history import Entry, disown_if_altered
from ...viewer.lifetime import Scope
from ...viewer.results import Change
from ...viewer.roles import images
from ...viewer.shown import Shown
from ...viewer.working_image import WorkingImage
from ..controls.dialogs import ask_to_open
from ..controls.manners import Manners
from ..controls.parts import Box, Menu, Note, button, row, set_quietly
from ..controls.scroller import Scroller
from ..controls.task import Task
from ..docks import WIDTH, Docked
from ..forms.wording import counted, quoted, words_for
from ..sections.offers import Offers
from ..sections.save_button import Saver
from ..sections.step_list import StepList

#: The chooser's entries, which are the menu's.
TITLES = [
    *("Check my image", "Paint notches", "Spectrum", "Low-pass", "High-pass", "Band", "Notch"),
    *("Stripes", "Sharpen", "Kernel", "Deblur", "Recipes"),
]
#: The settings scroll when room is short, but keep at least this many pixels.
LEAST_BODY = 120


class Panel(Docked):
    """An editor of the workspace's current step. It has an image only while it is in front.

    Subclasses fill `body`, which scrolls, and `footer`, which does not; then they call `start`.
    """

    #: The sample that is offered when there is no image.
    sample: ClassVar[str] = "ripple"
    needs_image: ClassVar[bool] = True

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.image: WorkingImage | None = None
        #: What the message is about. It stands until the panel turns to other pixels.
        self._subject: Scope | None = None
        self.chooser = Menu(TITLES, "Each panel keeps its settings.", self.title)
        self.chooser.native.setMaxVisibleItems(len(TITLES))
        self.picker = Menu({}, "The image to work on. It follows the selected layer.")
        self.picker.keep_ends_in_view()
        self.welcome = Box(
            Note("Open an image, drop one on the canvas, or start with a sample."),
            row(
                button("Open a file…", self._ask_open, "With its pixel size and its channels."),
                button("Open a sample", self.open_sample, "Add an image to try this panel on."),
            ),
        )
        self.notice, self.message, self.body, self.footer = Note(), Note(), Box(), Box()
        self.steps = StepList(self.workspace, self.begin, self.undo)
        self.task = Task(self.life, self.message)
        self.saver = Saver(self.workspace, self.task, self.on_canvas, self.before_saving)
        self.task.buttons.append(self.saver.button)
        self.window_filters.append(self.saver)
        self.offers = Offers(self.workspace, self.task, self.open_file)
        # Programs may know these three by their released names.
        self.misread, self.offer = self.offers.misread, self.offers.size
        self.save_button = self.saver.button
        top = row(self.chooser, self.picker), self.notice, self.offers, self.welcome
        self.extend([*top, self.body, self.steps, self.message, self.footer, self.task])
        self.margins = (6, 4, 6, 6)
        self.native.setMinimumWidth(WIDTH - 12)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.scroller = Scroller(self.body, LEAST_BODY)
        self.native.layout().insertWidget(len(top), self.scroller)
        self.native.layout().insertStretch(len(top) + 1)
        self.life.listen(self.chooser.changed, self._on_chosen)
        self.life.listen(self.picker.changed, self._on_picked)
        self.life.listen(self.task.toggled, self._on_task)
        self.life.listen(self.workspace.pending_changed, self._on_pending)
        self.steps.revised.connect(self.revise)
        self.steps.reopened.connect(self.reopen)

    def start(self) -> None:
        Manners(self.native)
        self.come_forward()

    @property
    def in_hand(self) -> WorkingImage:
        """The image, for code that runs only while there is one."""
        assert self.image is not None
        return self.image

    # What subclasses fill in.

    def attach(self, image: WorkingImage) -> None:
        """Begin work on an image. All that is put on the canvas must belong to it."""

    def on_layers(self, layers: dict[Image, str]) -> None:
        """The viewer's images or their names may have changed."""

    def load_entry(self, entry: Entry) -> None:
        """Take up a step that is being reopened."""

    def begin(self) -> None:
        """Make the panel's settings the pending step."""

    def show_pending(self) -> None:
        """The workspace's pending step has changed."""

    def on_canvas(self) -> Shown | None:
        return None if self.image is None else Shown(self.image)

    def before_saving(self, then: Callable[[], object]) -> None:
        """Bring the working layers to what the canvas shows."""
        if not self.stopped_by_edit():
            then()

    def release_layers(self) -> None:
        self.picker.offer({})
        self.steps.list_steps(None)
        self.on_layers({})

    # What the workspace calls.

    def take_up(self, image: WorkingImage | None) -> None:
        self.image = image
        if image is None:
            return
        if image.subject is not self._subject:
            self._subject = image.subject
            self.message.say()
        image.bind_key(self.viewer, "Control-Z", lambda _: self._press(self.steps.undo))
        image.bind_key(self.viewer, "Control-Shift-Z", lambda _: self._press(self.steps.redo))
        self.steps.list_steps(image)
        self.list_layers()
        with self.message.catching():
            self.attach(image)

    def list_layers(self) -> None:
        layers = {layer: layer.name for layer in images(self.viewer)}
        working = self.workspace.layers
        several = {tuple(working): counted(len(working), "layer")} if len(working) > 1 else {}
        self.picker.offer(several | layers, next(iter(several or working), None))
        self.on_layers(layers)
        self.offers.refresh(self.image)
        self.welcome.visible = not layers
        self.task.visible = self.footer.visible = bool(layers)
        self.scroller.setVisible(bool(layers) or not self.needs_image)
        self.notice.say(" ".join(self.notices()))
        self._show_steps()

    def notices(self) -> list[str]:
        """What the user should know of the working image."""
        if (image := self.image) is None:
            return []
        said = [image.obstacle] if image.obstacle else []
        if left_out := self.workspace.left_out:
            names = quoted(layer.name for layer in left_out)
            said.append(f"Selected, but no channel of this image and so left out: {names}.")
        if image.bar_rows:
            said.append(f"The data bar, its last {image.bar_rows} rows, is left as it is.")
        return said

    # What the user does.

    def open_sample(self) -> None:
        self.viewer.open_sample("napari-fourier", self.sample)
        self.workspace.sync()

    def open_file(self, path: Path) -> None:
        def show(read: tuple[list[list[LayerData]], list[str]]) -> None:
            with self.workspace.rearranging():
                add_layers(self.viewer, read[0])
            self.message.say(" ".join(read[1]))

        self.task.run(lambda _: read_layers(path), show)

    def reopen(self, layers: list[Image], number: int) -> None:
        if self.disown_altered():
            return
        if layers != self.workspace.layers:
            self.workspace.work_on(layers)
        entry = self.in_hand.histories[0].entries[number]
        stage = entry.recipe.stages[0]
        title = "Paint notches" if "mask" in stage.step.parameters else stage.step.widget
        if title not in self.kinds:
            self.message.complain(f"No panel has the settings of “{stage.step.title}”.")
        elif not set(self.in_hand.snapshot.axes_from_end) <= set(stage.axes or (-2, -1)):
            self.message.complain("That step was made on other axes. Roll them back to change it.")
        else:
            self.open_panel(title, number).load_entry(entry)

    def revise(self, layers: list[Image], entries: Sequence[Entry], words: str) -> None:
        """Make some of the working layers again, by these steps."""
        if not self.disown_altered() and (image := self.image) is not None:
            pairs = zip(image.layers, image.histories, strict=True)
            steps = [tuple(entries) if layer in layers else had.entries for layer, had in pairs]
            self.change(Change(image, steps, words, in_place=True))

    def change(self, change: Change, then: Callable[[], object] = ignore) -> None:
        def done(_: object) -> None:
            self.message.say(change.show(self.workspace))
            then()

        self.task.run(change.compute, done)

    def undo(self) -> None:
        if self.disown_altered() or (move := self.workspace.undo()) is None:
            return
        if move.pending is None:
            self.message.say(f"Undid {move.words}.")
        else:
            panel = self.open_panel(move.pending.panel, move.pending.replaces)
            panel.load_entry(move.pending.entries[0])
            panel.edited()

    def save_image(self, path: Path, rounded: bool = False) -> None:
        self.saver.save(path, rounded)

    def disown_altered(self) -> bool:
        """Whether a working layer turns out to have been edited by other means."""
        if altered := [layer for layer in self.workspace.layers if disown_if_altered(layer)]:
            # A selected original would otherwise pass for another channel of its former result.
            self.workspace.work_on(self.workspace.layers)
            self.message.say(
                f"{quoted(x.name for x in altered)} has been edited since its steps were applied. "
                "To keep that edit, it is now an ordinary image. Its steps are still in Recipes."
            )
        return bool(altered)

    def stopped_by_edit(self) -> bool:
        """Whether the canvas was showing steps that a working layer turns out to have lost."""
        shown = self.on_canvas()
        compares_all = shown is not None and shown.mode != "result" and not shown.step
        needs_steps = compares_all or self.workspace.editing is not None
        if stopped := self.disown_altered() and needs_steps:
            self.message.say(f"Nothing was applied or saved. {self.message.value}")
        return stopped

    def _on_pending(self) -> None:
        if self.image is not None:
            self.show_pending()
            self._show_steps()

    def _show_steps(self) -> None:
        self.steps.refresh()
        self.saver.refresh()
        left, self.workspace.left_behind = self.workspace.left_behind, None
        if left is not None:
            words = quoted(map(words_for, left.entries))
            self.message.say(f"{words} was not applied. Undo step brings it back.")

    def _press(self, control: PushButton) -> None:
        """For a key, unless that was meant for the shapes or points in hand."""
        if all(isinstance(layer, Image) for layer in self.viewer.layers.selection):
            control.native.click()

    def _ask_open(self) -> None:
        if path := ask_to_open(self, "Open an image", "All files (*)"):
            self.open_file(path)

    def _on_chosen(self) -> None:
        title = self.chooser.value
        set_quietly(self.chooser, self.title)
        self.open_panel(title)

    def _on_picked(self) -> None:
        chosen = self.picker.value
        self.come_forward()
        self.workspace.work_on([*chosen] if isinstance(chosen, tuple) else [chosen])

    def _on_task(self) -> None:
        self.steps.enabled = not self.task.running
        if not self.task.running and self.image is not None:  # a tick may not have taken effect
            self.steps.list_steps(self.image)
            self.steps.refresh()
