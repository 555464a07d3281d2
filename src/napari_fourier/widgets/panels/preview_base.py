"""A panel with a live preview, a close-up, and Apply."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import Label, ProgressBar
from napari.viewer import Viewer

from ...files.recipes import Recipe
from ...filtering.plane import ignore
from ...viewer.canvas.preview import Preview
from ...viewer.canvas.spectrum import LiveSpectrum
from ...viewer.computing.contrast import look_events
from ...viewer.computing.rendering import PARTIAL, Picture, Request
from ...viewer.computing.spectrum_options import SpectrumOptions
from ...viewer.history import Entry, recipe_of
from ...viewer.results import Change, in_words
from ...viewer.shown import Shown
from ...viewer.workarounds.frame_hold import FrameHold
from ...viewer.working_image import WorkingImage
from ..controls.manners import FLIP_KEY
from ..controls.parts import Box, Note, button, radios, row, set_quietly, tick_box
from ..sections.close_up import CloseUp, Lens, Sheet
from ..sections.region_picker import RegionPicker
from .base import Panel

#: A preview that takes longer than this many milliseconds shows that it is coming.
PATIENCE = 250
BAR_HEIGHT = 4


class PreviewPanel(Panel):
    """Subclasses say what to run in `entries`.

    When that changes they call `edited` if the user changed it, and otherwise `refresh`.
    """

    #: Hold the contrast while the result changes.
    steady: ClassVar[bool] = False
    apply_words: ClassVar[str] = "Apply"
    #: Said when Apply is pressed and there is nothing to apply.
    why_idle: ClassVar[str] = "There is nothing to apply until the settings are complete."

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.preview: Preview | None = None
        self.spectrum: LiveSpectrum | None = None
        #: The ids of the layers that were last worked on.
        self._layers: list[object] = []
        self._loading = False
        self._pictures: list[Picture] = []
        self._failure = ""
        shared = (x.close_up.lens for x in self._others() if isinstance(x, PreviewPanel))
        self.close_up: CloseUp = CloseUp(next(shared, Lens()))
        self.working = ProgressBar(min=0, max=100, tooltip="The preview is being worked out.")
        self.working.native.setFixedHeight(BAR_HEIGHT)
        self.working.native.setTextVisible(False)
        policy = self.working.native.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # else the close-up would jump
        self.working.native.setSizePolicy(policy)
        #: What the step found, and why the settings do not suit the image.
        self.remark, self.problem = Note(), Note()
        self.mode = radios(
            {"result": "Result", "original": "Original", "removed": "Removed"},
            f"What the preview shows. The {FLIP_KEY} key flips between result and original. "
            "Look at what is removed to be sure that no real structure goes with it.",
        )
        self.of_result = tick_box(
            "Result's spectrum", False, "Show what is left of the spectrum after this step."
        )
        #: A panel that puts this in its body can keep its step to a region.
        self.region = RegionPicker()
        # A part that the panel does not lay out would otherwise be a window of its own.
        self.footer.append(Box(self.region, self.of_result, visible=False))
        self.apply_button = button("Apply", self.apply, "Filter every plane.")
        self.task.buttons.insert(0, self.apply_button)
        self.steps.can_begin = True
        self.footer.append(row(Label(value=f"Show [{FLIP_KEY}]"), self.mode))
        layout = self.native.layout()
        place = layout.indexOf(self.scroller) + 1
        layout.insertWidget(place, self.problem.native)
        layout.insertWidget(place + 1, self.remark.native)
        layout.insertWidget(place + 2, self.close_up, 1)
        layout.insertWidget(place + 3, self.working.native)
        self.life.listen(self.mode.changed, self._on_pending)
        self.life.listen(self.region.edited, self.edited)
        self.life.listen(self.of_result.changed, self._show_spectrum)
        self._frames = self.life.own(FrameHold())
        self.window_filters.append(self._frames)
        self._patience = self.life.later(self._show_wait, PATIENCE)
        self._show_wait()

    # What subclasses fill in.

    def entries(self) -> list[Entry]:
        """What Apply would add. Empty if the settings will not do, or would do nothing."""
        raise NotImplementedError

    def draft(self, recipe: Recipe) -> Recipe | None:
        """A quick stand-in to show while a slow recipe runs."""
        return None

    def spectrum_options(self) -> SpectrumOptions | None:
        """None for no spectrum."""
        return None

    def on_finished(self, pictures: list[Picture]) -> None:
        """What is said of a layer comes under its name, unless it holds for all."""
        image = self.in_hand
        texts = [" ".join(history.findings) for history in image.histories]
        if self.previewed:
            texts = [" ".join(in_words(x.findings, x.clipped, image.snapshot)) for x in pictures]
        named = zip(map(image.channel_name, image.histories), texts, strict=True)
        lines = (f"{name}: {text}" for name, text in named if text)
        self.remark.say(texts[0] if len(set(texts)) == 1 else "\n".join(lines))

    # The image.

    def attach(self, image: WorkingImage) -> None:
        self.preview = preview = Preview(image, self._fail, self.steady)
        preview.arrived.connect(self._on_arrived)
        preview.finished.connect(self.on_finished)
        preview.progressed.connect(self._on_progress)
        preview.toggled.connect(self._on_eye)
        image.listen(preview.began, self._frames.hold)
        image.listen(image.changed, self._patience.start)
        image.hook(self.viewer.mouse_drag_callbacks, self._on_press)
        image.bind_key(self.viewer, FLIP_KEY, self.flip)
        image.on_close(self._detach)
        image.later(self._show_close_up, on=look_events(*image.layers))
        self.region.attach(image)
        if self._layers != (layers := [layer.unique_id for layer in image.layers]):
            self._layers = [*layers]
            set_quietly(self.mode, "result")
        if (options := self.spectrum_options()) is not None:
            self.spectrum = LiveSpectrum(image, options, self.message.complain)

    def take_up(self, image: WorkingImage | None) -> None:
        super().take_up(image)
        if image is not None:
            self.of_result.visible = self.spectrum is not None
            self.refresh()

    def list_layers(self) -> None:
        super().list_layers()
        self.close_up.setVisible(self.image is not None)

    def release_layers(self) -> None:
        super().release_layers()
        self.region.drawing.offer({})

    # The pending step.

    @property
    def previewed(self) -> list[Entry]:
        """What the preview adds to the working image. Empty if it shows that image as it is."""
        pending = self.workspace.pending
        return list(pending.entries) if pending and pending.on and self.image else []

    def on_front(self) -> None:
        """Coming back to a panel is no request to run its step a second time."""
        self.mode.value = "result"
        if not (self.image and self.is_applied(self._wanted())):
            self.begin()

    def begin(self) -> None:
        if self.workspace.front is self:
            self.workspace.begin()
            self.refresh()

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Controls that are set meanwhile have not been edited by the user."""
        self._loading = True
        try:
            yield
        finally:
            self._loading = False
            self.refresh()

    def edited(self) -> None:
        if self.image is not None and not self._loading:
            self.workspace.begin()
            self.refresh(by_hand=True)

    def refresh(self, by_hand: bool = False) -> None:
        if (image := self.image) is None or self.preview is None:
            return
        entries, count = self._wanted(), len(image.layers)
        words = f"Apply to {count} layers" if count > 1 else self.apply_words
        if image.editing is not None:
            words = f"Apply to step {image.editing + 1}"
        elif self.is_applied(entries):
            words += " again"
        self.apply_button.text = words
        self.workspace.propose(entries, by_hand)

    def _wanted(self) -> list[Entry]:
        """The panel's entries, or none after saying why they do not suit the image."""
        image = self.in_hand
        with self.problem.catching():
            entries = self.entries()
            if self.region in self.body:
                entries = [self._in_region(entry) for entry in entries]
            if image.editing is not None:
                channel = image.histories[0].entries[image.editing].channel
                entries = [entry.with_settings(channel=channel) for entry in entries]
            image.dealt(entries)
            self.problem.say()
            return entries
        return []

    def _in_region(self, entry: Entry) -> Entry:
        """Only a step that estimates can protect a region, and those that finish it do not."""
        first, *finishing = entry.recipe.stages
        self.region.suit(first.step)
        if (region := self.region.read()) is not None and region.mode == "only":
            return entry.with_settings(region=region)
        return replace(entry, recipe=Recipe((replace(first, region=region), *finishing)))

    def load_entry(self, entry: Entry) -> None:
        self.region.load(entry.recipe.stages[0].region)

    def on_canvas(self) -> Shown | None:
        if self.image is None or self.image.obstacle or self.preview is None:
            return super().on_canvas()
        layers = (channel.layer for channel in self.preview.channels if channel.layer is not None)
        limits = tuple(tuple(layer.contrast_limits) for layer in layers)
        return Shown(self.image, tuple(self.previewed), self.mode.value, limits)

    # What the user does.

    def flip(self, _viewer: object = None) -> None:
        self.mode.value = "result" if self.mode.value == "original" else "original"

    def apply(self, then: Callable[[], object] = ignore) -> None:
        self.come_forward()
        self.workspace.sync()
        if self.stopped_by_edit() or self.image is None:
            return
        self.begin()
        image, entries = self.image, self._wanted()
        if not any(image.dealt(entries)):
            self.message.say("" if self.problem.value else self.why_idle)
            return

        def finish() -> None:
            self.mode.value = "result"
            then()

        editing = image.editing
        words = "applying a step" if editing is None else f"changing step {editing + 1}"
        steps = image.with_step(entries)
        self.change(Change(image, steps, words, editing is not None, ends_pending=True), finish)

    def before_saving(self, then: Callable[[], object]) -> None:
        if (shown := self.on_canvas()) and shown.step and shown.mode == "result":
            self.apply(then)
        else:
            super().before_saving(then)

    # What is shown.

    def show_pending(self) -> None:
        if (shown := self.on_canvas()) is None or self.preview is None:
            return
        image = shown.image
        requests = [self._request(image, recipe_of(own)) for own in image.dealt(self.previewed)]
        self.preview.show(requests, wanted=bool(shown.step) or shown.mode != "result")
        self._patience.start()

    def _request(self, image: WorkingImage, step: Recipe) -> Request:
        drafted = step.stages and self.mode.value != "original" and not step.stages[0].region
        draft = self.draft(step) if drafted else None
        first, second = self.close_up.lens.centre
        centre = (second, first) if image.transposed else (first, second)
        return Request(step, self.mode.value, draft, recipe_of(image.later_entries), centre)

    def _on_eye(self, visible: bool) -> None:
        """The preview's eye in napari's list of layers is the pending step's tick."""
        if visible:
            self.begin()
        self.mode.value = "result"
        self.workspace.switch_pending(visible)

    def is_applied(self, entries: list[Entry]) -> bool:
        had = ([entry.recipe for entry in history.entries] for history in self.in_hand.histories)
        pairs = zip(had, self.in_hand.dealt(entries), strict=True)
        return bool(entries) and all(x.recipe in recipes for recipes, own in pairs for x in own)

    def _on_arrived(self, pictures: list[Picture]) -> None:
        self._pictures = pictures
        self._frames.release()
        if pictures and self._failure and self.message.value == self._failure:
            self.message.say()
        self._show_close_up()
        self._show_spectrum()

    def _fail(self, error: Exception) -> None:
        self.message.complain(error)
        self.remark.say()
        self._failure = self.message.value

    def _show_spectrum(self) -> None:
        if self.spectrum is not None:
            planes = [picture.after for picture in self._pictures] if self.of_result.value else []
            self.spectrum.show_result(planes or None)

    def _show_close_up(self) -> None:
        before, after = [], []
        channels = self.preview.channels if self.preview else []
        for channel, picture in zip(channels, self._pictures, strict=False):
            layer = channel.layer
            before.append(Sheet(picture.before, channel.limits_before(picture.rescaled), layer))
            after.append(Sheet(picture.shown, tuple(layer.contrast_limits), layer))
        captions = "Before", {"result": "After"}.get(self.mode.value, self.mode.current_choice)
        self.close_up.compare(before, after, captions, bool(self.image and self.image.transposed))

    def _on_press(self, viewer: Viewer, event: Any) -> None:
        image = self.in_hand
        if image.obstacle is None and len(event.position) >= image.lead.ndim:
            spot = np.array(event.position)[list(image.snapshot.axes_from_end)]
            shares = (spot - image.corners[0]) / np.ptp(image.corners, axis=0)
            if ((shares >= 0) & (shares <= 1)).all():
                self.close_up.look_at(shares[::-1] if image.transposed else shares)
                if any(PARTIAL in picture.findings for picture in self._pictures):
                    self.show_pending()

    def _on_progress(self, share: float) -> None:
        self.working.native.setRange(0, 100)
        self.working.native.setValue(round(100 * share))

    def _show_wait(self) -> None:
        busy = self.preview is not None and self.preview.busy
        if busy and self.working.native.isHidden():
            self.working.native.setRange(0, 0)  # busy, until there is a share to show
        self.working.visible = busy
        self.close_up.say_busy(busy)
        if busy:
            self._patience.start()

    def _detach(self) -> None:
        self.preview = self.spectrum = None
        self._pictures = []
        if not (self.image and self.image.abandoned):
            self.remark.say()
            self._show_close_up()
