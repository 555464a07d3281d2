"""The Deblur panel: a filter panel that can also estimate the blur, and read the optics."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...files.recipes import Recipe
from ...filtering.deblurring import Deblur, estimate_blur, likeliest_blur
from ...filtering.deblurring.blur import MICROSCOPES
from ...filtering.grid import Frame, middle
from ...filtering.plane import Plane
from ...filtering.units import LENGTHS, UNNAMED, ratio
from ...viewer.computing import contrast
from ...viewer.computing.snapshot import Snapshot
from ...viewer.history import Entry, channel_numbers
from ...viewer.optics import WAVELENGTHS, optics_in
from ...viewer.worker import Worker
from ...viewer.working_image import WorkingImage
from ..controls.parts import Box, Menu, Note, button, labelled, tick_box
from ..sections.size_entry import Calibration
from .filters import FLAT, FilterPanel, slice_axes

OPTICS = ("na", "immersion", "wavelength", "excitation", "pinhole")
#: In µm: what the wavelengths start at, which suits green dyes.
GREEN = {"wavelength": 0.52, "excitation": 0.488}
#: Most of a fluorescence image lies within this share of its range from the bottom.
DARK = 0.4
#: A volume's blur is estimated on its middle, of this many voxels a side at most.
ESTIMATED_SIDE = 256
NO_OPTICS = "The file does not give the optics, so check these values."
NO_SIZE = "A PSF from the optics needs the size of a voxel. Set it, and choose a length as Units."


class DeblurPanel(FilterPanel, title="Deblur"):
    sample = "blurred"

    def build(self) -> None:
        self._model: Menu = self.form.field("model").menu
        self.estimated, self.from_file = Note(), Note()
        tooltip = "Read the blur's size, and a motion's angle, off the spectrum."
        self._estimate_row = Box(
            labelled("", button("Estimate", self.estimate, tooltip)), self.estimated
        )
        self.own_light = tick_box("Each channel's own wavelengths", True, "As the file gives them.")
        self.calibration = Calibration(self.workspace)
        self._optics_row = Box(self.own_light, self.from_file, self.calibration)
        for widget in (self._estimate_row, self._optics_row):
            self.form.insert(self.form.index(self.form.field("method")), widget)
        #: For each channel that is worked on, by its number, the optics that its file gives.
        self._optics: dict[int, dict[str, Any]] = {}
        #: The values are those of a step that was reopened, and they stand.
        self._reopened = False
        self._estimator = Worker(self.estimated.say)
        self.life.listen(self.form.edited, self._forget_estimate)
        self.life.listen(self.own_light.changed, self.edited)

    def attach(self, image: WorkingImage) -> None:
        image.subject.own(self._estimator)
        self.calibration.attach(image)
        self.calibration.unfold(False)
        super().attach(image)

    def on_new_image(self) -> None:
        super().on_new_image()
        self.estimated.say()
        self._optics, snapshot = _optics_of(self.in_hand), self.in_hand.snapshot
        self._reopened = self.depth.by_hand = False
        if self.form.kind.value is Deblur:
            glows = snapshot.depth_axes and not snapshot.rgb and _glows(snapshot)
            known = _common(self._optics).get("model") if self._has_voxel else None
            method = "richardson-lucy" if glows or known else "total-variation"
            self.form.field("method").menu.suggest(method)
            self._model.suggest(known or "gaussian")
        self._follow_optics()
        if self._has_size and not self.form.field("size").by_hand:
            self.estimate(first=True)

    @property
    def estimating(self) -> bool:
        return self._estimator.busy

    def entries(self) -> list[Entry]:
        if self.image is None:
            return []
        self._follow_optics()
        entries, lights = super().entries(), self._own_lights()
        self._estimate_row.visible = self._has_size
        self._optics_row.visible = optical = self._model.value in MICROSCOPES
        self.own_light.visible = bool(lights)
        hidden = ["axial_size"] if self.depth.value == FLAT else []
        if optical and not self._has_voxel:  # a wavelength in pixels would be converted later
            entries, hidden = [], [*WAVELENGTHS]
        elif entries and lights and self.own_light.value:
            hidden += next(iter(lights.values()))
            entries = [_lit(entries[0], x).with_settings(channel=n) for n, x in lights.items()]
        for name in hidden:
            self.form.field(name).hide()
        return entries

    def load_entry(self, entry: Entry) -> None:
        self._optics, self._reopened = {}, True
        super().load_entry(entry)

    def draft(self, recipe: Recipe) -> Recipe | None:
        first, *finishing = recipe.stages
        quick = first.step.draft() if isinstance(first.step, Deblur) else None
        return None if quick is None else Recipe((replace(first, step=quick), *finishing))

    def estimate(self, first: bool = False) -> None:
        """The `first` one for an image also chooses the model, unless the user has."""
        if self.image is None:
            return
        snapshot, model = self.image.snapshot, self._model.value
        frame, depth = self._units.frame, self.depth.value
        any_model = first and not self._model.by_hand and depth == FLAT

        def job() -> tuple[str, dict[str, float]]:
            if depth != FLAT and model == "gaussian":
                return model, estimate_blur(_volume(snapshot, depth, frame), model)
            plane = Plane.of(snapshot.grey(), frame)
            return likeliest_blur(plane) if any_model else (model, estimate_blur(plane, model))

        def take(found: tuple[str, dict[str, float]]) -> None:
            self._model.suggest(found[0])
            for name in found[1]:
                self.form.field(name).load(found[1])
            self.form.edited.emit()
            self.estimated.say("Estimated from the spectrum.")

        self.estimated.say("Estimating…")
        self._estimator.submit(job, take)

    @property
    def _has_size(self) -> bool:
        return self.form.kind.value is Deblur and self.form.field("size") in self.form.current

    @property
    def _has_voxel(self) -> bool:
        return self._units.name in (*LENGTHS, UNNAMED)

    def _own_lights(self) -> dict[int, dict[str, float]]:
        """Each channel's wavelengths, if the file gives them for all and they differ."""
        used = {field.name for field in self.form.current} - set(_common(self._optics))
        names = [x for x in WAVELENGTHS if x in used and all(x in y for y in self._optics.values())]
        if not (names and self._optics and self._has_voxel):
            return {}
        scale = ratio("µm", self._units.name)
        return {n: {x: scale * own[x] for x in names} for n, own in self._optics.items()}

    def _follow_optics(self) -> None:
        """Fill in what the user has not set, and say where it is from."""
        if self._model.value not in MICROSCOPES:
            return
        if not self._has_voxel:
            self.calibration.unfold()
            self.from_file.say(NO_SIZE, error=True)
            return
        given = _common(self._optics)
        if not self._reopened:
            for name, value in (GREEN | given).items():
                if name in OPTICS and not (field := self.form.field(name)).by_hand:
                    field.set(value * (ratio("µm", self._units.name) if name in GREEN else 1))
            if slices := slice_axes(self.in_hand.snapshot):
                self.depth.suggest(slices[-1])
        known = {*given, *next(iter(self._own_lights().values()), ())}
        names = [field.name for field in self.form.current if field.name in OPTICS]
        read = ", ".join(name.replace("na", "NA") for name in names if name in known)
        rest = " Check the others." if set(names) - known else ""
        self.from_file.say(f"From the file: {read}.{rest}" if read else NO_OPTICS)

    def _forget_estimate(self) -> None:
        """An edit wins over an estimate that is still on its way."""
        self._estimator.drop()
        self.estimated.say()


def _glows(snapshot: Snapshot) -> bool:
    """Whether it looks like fluorescence: counts, of which most are dark."""
    low, usual, high = np.percentile(contrast.sample(snapshot.grey()), [0.5, 50, 99.9])
    return bool(low >= 0 and usual - low < DARK * (high - low))


def _optics_of(image: WorkingImage) -> dict[int, dict[str, Any]]:
    in_file = dict(enumerate(optics_in(image.header, "µm")))
    if image.snapshot.channel_axis is not None or not in_file:
        return in_file
    if image.original.channel is None:  # if it was split by other means, which one is not known
        in_file = {0: _common(in_file)}
    places = (history.original.channel or 0 for history in image.histories)
    pairs = zip(channel_numbers(image.histories), places, strict=True)
    return {number: in_file[place] for number, place in pairs if place in in_file}


def _common(channels: dict[int, dict[str, Any]]) -> dict[str, Any]:
    """The values that are the same for all."""
    first, *others = channels.values() or [{}]
    return {name: x for name, x in first.items() if all(x == y.get(name) for y in others)}


def _lit(entry: Entry, wavelengths: dict[str, Any]) -> Entry:
    first, *finishing = entry.recipe.stages
    first = replace(first, step=replace(first.step, **wavelengths))
    return replace(entry, recipe=Recipe((first, *finishing)))


def _volume(snapshot: Snapshot, depth: int, flat: Frame) -> Plane:
    """The middle of the first layer's volume, in the units of a plane's frame."""
    axes, spans = sorted([depth, *snapshot.axes]), middle(snapshot.full_shape, ESTIMATED_SIDE)
    where = tuple(spans[a] if a in axes else i for a, i in enumerate(snapshot.index))
    voxels = snapshot.coding.viewed(np.asarray(snapshot.channels[0][where]))
    voxels = voxels[..., :3].mean(-1) if snapshot.rgb else voxels
    sizes = tuple(snapshot.pixel.sizes[axis] for axis in axes)
    return Plane.of(
        voxels, Frame(voxels.shape, spacing=sizes if isinstance(flat.spacing, tuple) else None)
    )
