"""What every panel shares: choosing an image, showing progress, and closing cleanly."""

from collections.abc import Callable
from typing import Any, ClassVar

from magicgui.widgets import ProgressBar, Widget
from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QSizePolicy

from ..files.recipes import Recipe
from ..filtering.parameters import Array
from ..viewer.layers import fit, images, raise_layers, selected_image
from ..viewer.lifetime import Scope
from ..viewer.results import apply_to_layer
from ..viewer.source import Source
from ..viewer.spectrum import LiveSpectrum
from ..viewer.worker import Worker
from .canvas_guard import guard_canvas
from .parts import Box, Menu, Note, button, labelled, row

WIDTH = 352


class Panel(Box):
    """A dock panel that works on one image at a time.

    Subclasses fill `body`, which scrolls, and `footer`, which does not; then they call `start`.
    """

    #: The sample that is offered when there is no image.
    sample: ClassVar[str] = "ripple"
    needs_image: ClassVar[bool] = True

    def __init__(self, napari_viewer: Viewer) -> None:
        # Through napari's proxy, layers would not compare by identity.
        self.viewer: Viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.source: Source | None = None
        self.life, self._bond = Scope(), Scope()
        self.picker = Menu({}, "The image to work on. It is never changed.")
        self.welcome = Box(
            Note("Open an image with File > Open, drop one on the canvas, or start with a sample."),
            button("Open a sample", self.open_sample, "Add an image to try this panel on."),
        )
        self.body, self.footer, self.message = Box(), Box(), Note()
        header = labelled("Image", self.picker)
        super().__init__(header, self.welcome, self.body, self.message, self.footer)
        self.margins = (6, 4, 6, 6)
        self._scroll_body()
        self._dock: QDockWidget | None = None
        self._layers_changed = self.life.later(self._list_images)
        self._docked = self.life.later(self._join_tabs)
        self._resized = self.life.later(self._refit, 50)
        self.life.on_close(lambda: self._bond.close())

    def start(self) -> None:
        events = self.viewer.layers.events
        for emitter in (events.inserted, events.removed, events.reordered, events.renamed):
            self.life.listen(emitter, self._layers_changed.start)
        self.life.listen(self.picker.changed, self._on_picked)
        # Closing a dock sends no close event: napari only takes the panel out of it.
        self.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(self._abandon)
        self._list_images()

    def attach(self, source: Source, scope: Scope) -> None:
        """Begin work on an image. `scope` closes when that work ends."""

    def activate(self) -> None:
        """The panel came to the front."""
        if self.source is not None:
            raise_layers(self.source)

    def on_docked(self, window: QMainWindow) -> None:
        guard_canvas(self.viewer, window)

    def come_forward(self) -> None:
        if self._dock is not None:
            self._dock.show()
            self._dock.raise_()

    def list_layers(self, layers: dict[Image, str]) -> None:
        """The viewer's images or their names changed."""

    def preferred_image(self) -> Image | None:
        return selected_image(self.viewer)

    def open_sample(self) -> None:
        self.viewer.open_sample("napari-fourier", self.sample)
        self._list_images()

    def reset_choices(self, *_: Any) -> None:
        if not self.life.closed:
            self._layers_changed.start()

    def _list_images(self) -> None:
        layers = {layer: layer.name for layer in images(self.viewer)}
        current = self.picker.value
        self.picker.offer(layers, current if current in layers else self.preferred_image())
        self.list_layers(layers)
        self.welcome.visible = not layers
        self.body.visible = self.footer.visible = bool(layers) or not self.needs_image
        self._on_picked()

    def _on_picked(self) -> None:
        layer = self.picker.value
        if layer is (self.source.layer if self.source else None):
            return
        self._bond.close()
        self._bond, self.source = Scope(), None
        self.message.say()
        if layer is not None and layer in self.viewer.layers:
            self.source = Source.hold(self.viewer, layer, self._bond)
            try:
                self.attach(self.source, self._bond)
            except ValueError as error:
                self._bond.close()
                self._bond, self.source = Scope(), None
                self.message.complain(error)

    def _on_parent(self) -> None:
        parent = self.native.parent()
        if parent is None and self._dock is not None:
            self.native.destroyed.disconnect(self._abandon)
            self.life.close()
            self.source = self._dock = None
            self.picker.offer({})
            self.list_layers({})
        elif isinstance(parent, QDockWidget) and not self.life.closed:
            self._dock = parent
            self._docked.start()

    def _abandon(self) -> None:
        if self.source is not None:
            self.source.abandoned = True
        self.life.close()

    def _join_tabs(self) -> None:
        """Share a place with the plugin's other panels: two in a column would both be cramped."""
        dock = self._dock
        if dock is None or not isinstance(window := dock.parent(), QMainWindow):
            return
        self.on_docked(window)
        for widget in self.viewer.window.dock_widgets.values():
            other = widget._dock if isinstance(widget, Panel) and widget is not self else None
            if other is not None and other.isVisible() and not other.isFloating():
                window.tabifyDockWidget(other, dock)
                self.come_forward()
                break
        window.resizeDocks([dock], [WIDTH + 12], Qt.Orientation.Horizontal)
        dock.visibilityChanged.connect(self._on_visibility)
        self._resized.start()

    def _refit(self) -> None:
        """The dock has taken part of the canvas, which may have cut off the picture."""
        if self.source is not None:
            fit(self.viewer)

    def _on_visibility(self, visible: bool) -> None:
        if visible and not self.life.closed:
            self.activate()

    def _scroll_body(self) -> None:
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setMinimumWidth(WIDTH - 12)
        self.native.layout().insertWidget(2, area, 1)
        area.setWidget(self.body.native)
        self.body.native.layout().setAlignment(Qt.AlignmentFlag.AlignTop)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)


class Readout(Note):
    """Says which wave the pointer is over."""

    IDLE = "Point at the spectrum to read period and angle."

    def attach(self, spectrum: LiveSpectrum, scope: Scope) -> None:
        def update(cycles: Array | None = None) -> None:
            idle = self.IDLE if spectrum.shown else ""
            self.say(idle if cycles is None else spectrum.describe(cycles))

        spectrum.hovered.connect(update)
        scope.on_close(lambda: spectrum.hovered.disconnect(update))
        scope.listen(spectrum.changed, update)
        update()


class Task(Box):
    """Buttons that give way to a progress bar and Cancel while their work runs."""

    def __init__(self, panel: Panel, *buttons: Widget) -> None:
        self._panel = panel
        self.worker = panel.life.own(Worker(self._fail))
        self.bar = ProgressBar(min=0, max=100)
        self._idle = row(*buttons)
        self._running = row(
            self.bar, button("Cancel", self.cancel, "Stop, and keep nothing half made.")
        )
        super().__init__(self._idle, self._running)
        self._running.hide()

    def begin(self) -> None:
        self._panel.message.say()
        self.bar.native.setRange(0, 0)  # busy, until there is a share to show
        self._idle.visible, self._running.visible = False, True

    def progress(self, share: float) -> None:
        self.bar.native.setRange(0, 100)
        self.bar.native.setValue(round(100 * share))

    def end(self) -> None:
        self._running.visible, self._idle.visible = False, True

    def cancel(self) -> None:
        self.worker.drop()
        self.end()
        self._panel.message.say("Cancelled.")

    def apply(self, source: Source, recipe: Recipe, then: Callable[[Image], object] = id) -> None:
        """Filter a whole image into a new layer."""

        def done(layer: Image, clipped: int) -> None:
            self.end()
            then(layer)
            self._panel.message.say(f"Added the layer “{layer.name}”. {clipping(clipped)}".strip())

        self.begin()
        apply_to_layer(source, recipe, self.worker, self.progress, done)

    def _fail(self, error: Exception) -> None:
        self.end()
        self._panel.message.complain(error)


def clipping(count: int) -> str:
    return f"{count} values do not fit the output type and are clipped." if count else ""
