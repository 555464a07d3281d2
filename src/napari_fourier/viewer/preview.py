"""The live result of the current plane."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from napari.layers import Image
from psygnal import Signal

from ..files.recipes import Recipe
from ..filtering.engine import Watcher, run
from ..filtering.parameters import Array
from ..filtering.plane import Memo, float_type
from . import contrast
from .layers import Slot, lifted, notes, on_every_plane, raise_layers, recipe_of
from .lifetime import Scope
from .source import Source
from .view import View
from .worker import Worker

Mode = Literal["result", "original", "removed"]

#: How long a drag must pause before slow work starts, in milliseconds.
PAUSE = 80


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Array
    #: None to share the source's contrast limits.
    limits: contrast.Limits | None
    clipped: int = 0


class Screen(Scope):
    """An image's one preview layer. The panel that was used last draws on it."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self.slot = self.own(Slot(source, "result", "preview"))
        self.previews: list[Preview] = []
        #: The current plane and its forward transform: one of each per colour channel.
        self._planes = Memo()
        self._limits: contrast.Limits | None = None
        self._hid_source = False
        for name in ("contrast_limits", "colormap", "gamma"):
            self.listen(getattr(source.layer.events, name), self._follow_look)
        self.on_close(self.clear)

    def planes(self, view: View) -> Memo:
        return self._planes.get(view, Memo)

    def draw(self, picture: Picture, recipe: Recipe, rescale: bool | None) -> None:
        """Show a picture. Its limits are taken if `rescale`, or if None and they differ much."""
        source, before = self.source.layer, self.slot.layer
        old, new = self._limits, picture.limits
        if (
            rescale
            or before is None
            or old is None
            or new is None
            or (rescale is None and not contrast.roughly_equal(old, new))
        ):
            self._limits = new
        limits = self._limits or source.contrast_limits
        data, place = lifted(self.source, picture.pixels), on_every_plane(self.source)
        look = contrast.look_of(source)
        layer = self.slot.put(Image, data, place, contrast_limits=limits, **look)
        if self._limits != old or layer is not before:
            contrast.set_limits(layer, limits)
        notes(layer)["recipe"] = Recipe((recipe_of(source), recipe))  # type: ignore[arg-type]
        if not layer.visible:
            layer.visible = True
        if contrast.shows_through(source) and source.visible:
            source.visible, self._hid_source = False, True

    def clear(self, *, restore_source: bool = True) -> None:
        self.slot.close()
        if self._hid_source and restore_source and self.source.alive:
            self.source.layer.visible = True
        self._hid_source = False

    def _follow_look(self) -> None:
        if (layer := self.slot.layer) is not None:
            layer.colormap, layer.gamma = self.source.layer.colormap, self.source.layer.gamma
            if self._limits is None:
                contrast.set_limits(layer, self.source.layer.contrast_limits)


class Preview(Scope):
    """One panel's claim on the preview layer."""

    #: The final picture for the latest request is on screen.
    drawn = Signal(Picture)
    #: Work on a request began at once. Not so in a drag that the preview cannot keep up with.
    began = Signal()
    #: The layer has a new picture, which may be a draft.
    arrived = Signal()
    #: Another panel took the layer, or gave it back.
    turned = Signal()

    def __init__(self, source: Source, failed: Callable[[Exception], object], steady: bool) -> None:
        """`steady` holds the contrast until the mode changes, however the result does."""
        super().__init__()
        self.source, self.screen = source, source.shared(Screen)
        self._steady, self._axes = steady, source.view.axes
        self._request: tuple[Recipe, Recipe | None, Mode] | None = None
        self._drawn_mode: Mode | None = None
        self._quick, self._slow = self.own(Worker(failed)), self.own(Worker(failed))
        self._pause = self.later(self._finish, PAUSE)
        self.listen(source.changed, self._on_source)
        self.on_close(self._step_down)

    @property
    def in_front(self) -> bool:
        return self.screen.previews[-1:] == [self]

    @property
    def showing(self) -> bool:
        return self.in_front and self._request is not None

    @property
    def busy(self) -> bool:
        return self._quick.busy or self._slow.busy

    def show(self, recipe: Recipe, mode: Mode = "result", draft: Recipe | None = None) -> None:
        """Preview a recipe. A quick `draft` stands in for it until the user pauses."""
        self._request = recipe, None if mode == "original" else draft, mode
        if not self.in_front:
            others = [preview for preview in self.screen.previews if preview is not self]
            self.screen.previews = [*others, self]
            self._drawn_mode = None
            for preview in others:
                preview.stop()
                preview.turned.emit()
        self._compute()

    def stop(self) -> None:
        self._pause.stop()
        self._quick.drop()
        self._slow.drop()

    def make_way(self, applied: Recipe) -> None:
        """Leave the canvas to a new layer until the next `show`, unless there is more to show."""
        if self._request is not None and self._request[0] == applied:
            self._withdraw(restore_source=False)

    def _withdraw(self, *, restore_source: bool = True) -> None:
        self._request = None
        self.stop()
        if self.in_front:
            self.screen.clear(restore_source=restore_source)

    def _on_source(self) -> None:
        self.stop()
        axes, self._axes = self._axes, self.source.view.axes
        if self.in_front and axes == self._axes:
            self._compute()
        elif self.in_front:  # the recipe is for other axes, and its panel will send a new one
            self.screen.clear()

    def _compute(self) -> None:
        if self._request is None:
            return
        recipe, draft, _ = self._request
        self._slow.drop()
        if not self._quick.busy:
            self.began.emit()
        self._submit(self._quick, draft or recipe, final=draft is None)
        if draft is None:
            self._pause.stop()
        else:
            self._pause.start()

    def _finish(self) -> None:
        if self._quick.busy:
            self._pause.start()
        elif self._request is not None:
            self._submit(self._slow, self._request[0], final=True)

    def _submit(self, worker: Worker, recipe: Recipe, final: bool) -> None:
        assert self._request is not None
        view, request = self.source.view, self._request
        planes, mode = self.screen.planes(view), request[2]

        def done(picture: Picture) -> None:
            if not self.source.alive:
                return
            fresh = self._drawn_mode != mode
            self.screen.draw(picture, request[0], fresh or (False if self._steady else None))
            self.arrived.emit()
            if fresh:
                raise_layers(self.source)
            if final:
                self._drawn_mode = mode
            if final and request is self._request:
                self.drawn.emit(picture)

        worker.submit(lambda: render(view, recipe, mode, planes), done)

    def _step_down(self) -> None:
        was_in_front = self.in_front
        self._withdraw()
        self.screen.previews = [p for p in self.screen.previews if p is not self]
        if was_in_front and self.screen.previews:
            self.screen.previews[-1].turned.emit()


def render(view: View, recipe: Recipe, mode: Mode, planes: Memo | None = None) -> Picture:
    """The current plane as a recipe leaves it, or what it takes, by the same path as Apply."""
    block = view.block(tuple(axis for stage in recipe.stages for axis in stage.axes or ()))
    original = view.plane_of(block)
    if mode == "original":
        return Picture(_for_display(original, original, view.rgb), None)
    clipped: list[int] = []
    watcher = Watcher(clipped=lambda n, _: clipped.append(n), planes=planes, whole=False)
    result = view.plane_of(run(block, view.jobs(block, recipe), watcher))
    before = contrast.sample(original, view.rgb)
    if mode == "result":
        limits = contrast.limits_unless_alike(contrast.sample(result, view.rgb), before)
    else:
        with np.errstate(invalid="ignore"):
            result = np.subtract(original, result, dtype=float_type(result.dtype))
        taken, span = contrast.sample(result, view.rgb), float(np.ptp(before)) or 1.0
        nothing = np.abs(taken).max() < 1e-4 * span
        limits = (-span / 8, span / 8) if nothing else contrast.own_limits(taken)
    return Picture(_for_display(result, original, view.rgb), limits, sum(clipped))


def _for_display(pixels: Array, original: Array, rgb: bool) -> Array:
    """napari reads a float alpha as 0 to 1, whatever the range of the colours."""
    if rgb and pixels.shape[-1] == 4 and pixels.dtype.kind == "f":
        opaque = np.iinfo(original.dtype).max if original.dtype.kind in "iu" else 1
        return np.dstack([pixels[..., :3], (original[..., 3] / opaque).astype(pixels.dtype)])
    return pixels
