"""The live result of the current plane."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from napari.layers import Image
from psygnal import Signal

from ...files.recipes import Recipe
from ...filtering.parameters import Array
from ...filtering.plane import Memo
from ..computing import contrast
from ..computing.rendering import Mode, Picture, Request, render
from ..history import History, recipe_of
from ..roles import finest, notes
from ..workarounds.thumbnails import mend_thumbnail
from ..worker import Worker
from ..working_image import WorkingImage
from .helper_layer import HelperLayer
from .placement import lifted, on_every_plane
from .stacking import is_base, set_visible

#: How long a drag must pause before slow work starts, in milliseconds.
PAUSE = 80
#: A step that last took less than this many seconds needs no draft, and no pause.
QUICK_ENOUGH = 0.3


class PreviewLayer(HelperLayer):
    """One working layer's preview. `toggled` hears whenever it is shown or hidden."""

    def __init__(
        self, image: WorkingImage, source: Image, toggled: Callable[[bool], object]
    ) -> None:
        super().__init__(image, "result", "preview", source)
        self._history, self._toggled = History.of(source), toggled
        #: Its source is the opaque base of a composite, whose other channels it must not cover.
        self._mixed = is_base(image, source)
        #: None while it shares the source's contrast limits.
        self._limits: contrast.Limits | None = None
        # Its row comes at once, or the list of layers would shift between two clicks.
        self._put(np.zeros((2, 2, *finest(source).shape[source.ndim :]), np.float32))
        image.listen(contrast.look_events(source), self._follow_look)

    def limits_before(self, rescaled: bool = False) -> contrast.Limits:
        """Those of the preview's input. While a step is changed, the layer's may not suit it."""
        own, original = tuple(self._source.contrast_limits), self._history.original.limits
        suit = self._image.editing is None or contrast.roughly_equal(own, original)
        return own if suit and not rescaled else original

    def draw(self, picture: Picture, request: Request, same_mode: bool, steady: bool) -> None:
        old, new = self._limits, picture.limits
        if request.mode == "result":
            new = contrast.for_layer(new, self._source)
        elif request.mode == "original" and picture.rescaled:
            new = self._history.original.limits
        if not (same_mode and old and new and (steady or contrast.roughly_equal(old, new))):
            self._limits = new
        self._put(picture.shown)
        if self._limits != old:
            contrast.set_limits(self.layer, self._limits or self.limits_before())
        so_far = recipe_of(self._history.entries[: self._image.editing])
        stages = (*so_far.stages, *request.step.stages, *request.later.stages)
        notes(self.layer)["recipe"] = Recipe(stages)

    def reveal(self, visible: bool) -> None:
        if self.layer is None:
            return
        if (self._mixed or contrast.shows_through(self._source)) and not self._image.obstacle:
            set_visible(self._image, self._source, not visible)  # only one can show
        if self.layer.visible != visible:
            self.layer.visible = visible

    def _put(self, plane: Array) -> None:
        image, source, fresh = self._image, self._source, self.layer is None
        data, place = lifted(image, plane), on_every_plane(image, source)
        look = contrast.look_of(source) | ({"blending": "additive"} if self._mixed else {})
        limits = self._limits or self.limits_before()
        layer = self.put(Image, data, place, contrast_limits=limits, visible=False, **look)
        if fresh:
            contrast.set_limits(layer, limits)
            mend_thumbnail(layer)
            image.listen(layer.events.visible, lambda: self._toggled(layer.visible))

    def _follow_look(self) -> None:
        if self.layer is not None:
            self.layer.colormap, self.layer.gamma = self._source.colormap, self._source.gamma
            if self._limits is None:
                contrast.set_limits(self.layer, self._source.contrast_limits)


class Preview:
    #: The layers show these pictures, one for each channel. They may be drafts.
    arrived = Signal(list)
    #: The pictures for the latest request are on screen.
    finished = Signal(list)
    #: Work on a request began at once. Not so in a drag that the preview cannot keep up with.
    began = Signal()
    #: The share of a slow step that is done.
    progressed = Signal(float)
    #: The user has shown or hidden one of the layers.
    toggled = Signal(bool)

    def __init__(
        self, image: WorkingImage, failed: Callable[[Exception], object], steady: bool
    ) -> None:
        """`steady` holds the contrast until the mode changes, however the result does."""
        self._image, self._failed, self._steady = image, failed, steady
        #: One for each channel, all in the same mode.
        self._requests: list[Request] = []
        self._drawn_mode: Mode | None = None
        self._wanted = False
        #: What is kept of the current plane for each channel: by drafts, and by final results.
        self._caches = {False: Memo(), True: Memo()}
        self._took = math.inf
        self._quick, self._slow = image.own(Worker(self._fail)), image.own(Worker(self._fail))
        self._pause = image.later(self._finish, PAUSE)
        image.listen(image.changed, self._on_plane)
        self.channels = [PreviewLayer(image, x, self._on_eye) for x in image.layers]

    @property
    def busy(self) -> bool:
        return self._quick.busy or self._pause.waiting or self._slow.busy

    def show(self, requests: list[Request], wanted: bool) -> None:
        """Unless the layers are `wanted`, they are hidden, and the working image is seen."""
        self._requests, self._wanted = requests, wanted
        if not wanted:
            for channel in self.channels:
                channel.reveal(False)
        self._slow.drop()
        self._pause.start()
        if any(request.solid for request in requests):  # even a draft would be slow
            self._quick.drop()
            return
        if not self._quick.busy:
            self.began.emit()
        final = all(x.draft is None for x in requests) or self._took < QUICK_ENOUGH
        self._submit(self._quick, final)
        if final:
            self._pause.stop()

    def _on_eye(self, visible: bool) -> None:
        if visible != self._wanted:
            self.toggled.emit(visible)

    def _on_plane(self) -> None:
        self._quick.drop()
        if self._requests:
            self.show(self._requests, self._wanted)

    def _finish(self) -> None:
        if self._quick.busy:
            self._pause.start()
        else:
            self._submit(self._slow, final=True)

    def _submit(self, worker: Worker, final: bool) -> None:
        image, requests, snapshot = self._image, self._requests, self._image.snapshot
        stepping = any(x.step.stages for x in requests) or image.editing is not None
        originals = None if stepping else image.originals
        caches = self._caches[final].get(snapshot, lambda: [Memo() for _ in requests])

        def progress(share: float) -> None:
            worker.check()
            if worker is self._slow:
                worker.report(self.progressed.emit, share)

        def job() -> list[Picture]:
            start = time.perf_counter()
            wanted = requests if final else [replace(x, step=x.draft or x.step) for x in requests]
            pictures = render(snapshot, wanted, originals, caches, progress)
            if final and any(x.draft for x in requests):
                self._took = time.perf_counter() - start
            return pictures

        def done(pictures: list[Picture]) -> None:
            for channel, picture, request in zip(self.channels, pictures, requests, strict=True):
                channel.draw(picture, request, self._drawn_mode == request.mode, self._steady)
                channel.reveal(self._wanted)
            self.arrived.emit(pictures)
            if final:
                self._drawn_mode = requests[0].mode
            if final and requests is self._requests:
                self.finished.emit(pictures)

        worker.submit(job, done)

    def _fail(self, error: Exception) -> None:
        """Show the working image itself, rather than a result of other settings."""
        self._pause.stop()
        self._drawn_mode = None
        for channel, source in zip(self.channels, self._image.layers, strict=True):
            channel.remove()
            set_visible(self._image, source, True)
        self.arrived.emit([])
        self._failed(error)
