"""Undo a known blur."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from ..engine.memory import require
from ..findings import Finding
from ..grid import Frame
from ..parameters import Array, Number
from ..plane import Plane
from ..step import Step
from .blur import Blur
from .borders import Extended, Room
from .evidence import Evidence
from .methods import Inverse, Restoring
from .noise_model import ONLY_MEAN, NoiseModel
from .psf import PreparedPSF, prepare_psf
from .richardson_lucy import RichardsonLucy, best_background
from .total_variation import best_smoothing, total_variation
from .verdict import CAUTIOUS, HELD_BACK, TOO_DEEP, verdict

#: The methods that are one multiplication of the spectrum.
LINEAR = ("wiener", "least-squares", "inverse")
#: The order of the derivative that each of these damps.
ORDERS = {"wiener": 0, "least-squares": 2}
#: The settings that Auto can choose. Each method has one of the first four.
AUTOMATIC = ("strength", "cutoff", "smoothing", "iterations", "background")
#: The most copies of the plane with its margins that the linear methods hold, and the others.
LINEAR_COPIES, COPIES = 12, {"total-variation": 18, "richardson-lucy": 11}
#: By the number of axes: on how many planes of a stack Richardson-Lucy's rounds are tried.
TRIALS = {1: 5, 2: 5, 3: 1}


class Deblur(Restoring, widget="Deblur", title="Undo the blur", first=True):
    """Restore an image whose blur H is known.

    Wiener: H* / (|H|² + K). Constrained least squares: H* / (|H|² + γ|P|²), with P the Laplacian
    kernel. Limited inverse: 1 / H inside the cutoff, and 0 outside. Total variation: the u with
    the least ½ |Hu − g|² + λ |∇u|. Richardson-Lucy: u ← u · Hᵀ(g / (Hu + background)) / Hᵀ1.

    A setting left at None comes from the image, once for each channel of a stack. If the image
    contradicts a size, Auto warns and changes nothing. A measured or computed PSF is used even
    so. A measured one goes through `prepare_psf`, with a warning if that changes it.

    A blurred border holds light from outside the picture, and a mirrored copy would ring. So
    the default boundary continues the image in the way that the blur makes likeliest.
    """

    smoothing: Annotated[
        float | None,
        Number(
            "λ, as a share of the image's standard deviation. More is flatter; less is sharper "
            "and noisier. Auto takes it from the noise in the image.",
            positive=True,
            optional=True,
            slider=(1e-5, 1),
            start=0.003,
            when={"method": ("total-variation",)},
        ),
    ] = None
    iterations: Annotated[
        float | None,
        Number(
            "More is sharper and noisier. Each is accelerated, and does the work of several plain "
            "ones. Auto stops before the noise takes over.",
            low=1,
            high=10_000,
            optional=True,
            slider=(1, 200),
            start=20,
            when={"method": ("richardson-lucy",)},
        ),
    ] = None
    background: Annotated[
        float | None,
        Number(
            "The camera's offset and any even glow: the result goes no darker. Auto takes the "
            "darkest level of an image of bright things on a dark ground, and otherwise 0.",
            low=0,
            optional=True,
            slider=(0, 1000),
            start=0,
            when={"method": ("richardson-lucy",)},
        ),
    ] = None

    estimates = True

    @property
    def pools(self) -> bool:
        return bool(self.automatic)

    @property
    def automatic(self) -> list[str]:
        """The method's settings that are left to Auto."""
        values = self.values()
        return [x for x in AUTOMATIC if values[x] is None and self.parameters[x].applies(values)]

    @cached_property
    def blur(self) -> Blur:
        """As it is used: a measured PSF is prepared."""
        return Blur("psf", psf=self._prepared.weights) if self._prepared else super().blur

    @cached_property
    def _prepared(self) -> PreparedPSF | None:
        return prepare_psf(self.psf) if self.model == "psf" and self.psf is not None else None

    def doubts(self, frame: Frame) -> list[Finding]:
        found = super().doubts(frame) + (self.optics.too_coarse(frame) if self.optics else [])
        if self._prepared and self._prepared.changed:
            cure = "Give prepare_psf(psf) to do this without a warning."
            note = f"The PSF looked unprepared. {' '.join(self._prepared.notes)} {cure}"
            found.insert(0, Finding("PSF", "warning", note))
        return found

    def draft(self) -> Step | None:
        """The quick step that can stand in while this one runs, or None if this one is quick."""
        return None if self.method in LINEAR else Deblur(**self.blur.values())

    def holds_back(self, plane: Plane) -> bool:
        """Whether the plane's spectrum contradicts the blur so much that Auto changes nothing."""
        return Restorer.of(Deblur(**self.blur.values()), [Evidence.of(plane, self.blur)]).holds_back

    def check(self, frame: Frame) -> None:
        super().check(frame)
        # In a short stack, the margins take more room than the stack itself.
        pixels = math.prod(Room(frame, self.blur).shape) * COPIES.get(self.method, LINEAR_COPIES)
        what = f"Deblurring {' × '.join(map(str, frame.shape))} pixels"
        require(pixels * frame.dtype.itemsize, what, "Crop or bin the image.")

    def as_filter(self, plane: Plane) -> Inverse | None:
        linear = self.method in LINEAR
        return Restorer.of(self, [Evidence.of(plane, self.blur)]).inverse() if linear else None

    def settled(self, planes: Sequence[Plane]) -> Step:
        sample = [Evidence.of(plane, self.blur) for plane in planes]
        return Restorer.of(self, sample).after_trials(sample)

    def run(self, plane: Plane) -> Array:
        evidence = Evidence.of(plane, self.blur)
        return Restorer.of(self, [evidence]).restore(plane, evidence)


class Restorer(Step, stored=False, title="Undo the blur"):
    """A Deblur with Auto's choices. It treats every plane alike, and reports them for each."""

    step: Deblur
    #: Richardson-Lucy's rounds may still be open.
    chosen: dict[str, Any]
    said: list[Finding]
    #: The model by which Auto chose, if it needed one.
    model: NoiseModel | None = None
    #: The share that is put back of what the result leaves unexplained, or of what rounds changed.
    rest: float = 0.0

    # Its fields are not declared, so it is compared and pickled as any object is.
    __eq__, __hash__ = object.__eq__, object.__hash__
    __reduce__ = object.__reduce__  # type: ignore[assignment]

    @classmethod
    def of(cls, step: Deblur, sample: Sequence[Evidence]) -> Self:
        """Fill in what was left to the image: the choice with the least expected error."""
        frame, chosen = sample[0].plane.frame, dict[str, Any].fromkeys(step.automatic)
        said, model, rest = step.doubts(frame), None, 0.0
        if "background" in chosen:
            chosen["background"] = best_background([each.plane for each in sample])
        if "iterations" in chosen and step.trusted and len(frame.shape) == 3:
            said += verdict(sample, step.blur, None)  # witnesses stop the rounds, with no model
        elif chosen.keys() - {"background"}:
            model = NoiseModel(sample, step.blur)
            said += verdict(sample, step.blur, model)
            if "smoothing" in chosen:
                chosen["smoothing"], rest = best_smoothing(model), model.rest
            elif "strength" in chosen:
                chosen["strength"], rest = model.damping(ORDERS[step.method])
            elif "cutoff" in chosen:
                cycles, rest = model.limit()
                chosen["cutoff"] = cycles * (min if frame.spacing == "bins" else max)(frame.scale)
        return cls(step, chosen, said, model, rest)

    @property
    def holds_back(self) -> bool:
        return HELD_BACK in self.said or TOO_DEEP in self.said

    @property
    def settings(self) -> dict[str, Any]:
        return self.step.values() | self.step.blur.values() | self.chosen

    def after_trials(self, sample: Sequence[Evidence]) -> Self:
        """The same with Richardson-Lucy's rounds fixed, as the planes of middling contrast want."""
        if self.holds_back or "iterations" not in self.chosen:
            return self
        ranked = sorted(sample, key=lambda each: each.plane.known.std(dtype=float))
        count = TRIALS[ranked[0].plane.pixels.ndim]
        first = max(len(ranked) - count + 1, 0) // 2
        tried = [self._counted(each)[1] for each in ranked[first : first + count]]
        # Rather too few than too many, since noise shows most in a movie.
        return sorted(tried, key=lambda each: each.chosen["iterations"])[len(tried) // 4]

    def inverse(self) -> Inverse:
        """A linear method as a filter."""
        if self.holds_back:  # it restores the mean alone, and puts back all the rest
            return Inverse(method="inverse", cutoff=ONLY_MEAN, rest=1)
        return Inverse(**{x: self.settings[x] for x in Restoring.parameters}, rest=self.rest)

    def run(self, plane: Plane) -> Array:
        return self.restore(plane, Evidence.of(plane, self.step.blur))

    def restore(self, plane: Plane, evidence: Evidence) -> Array:
        for finding in self.said:
            plane.report(finding)
        if self.holds_back:
            return plane.floats()
        method, boundary, used = self.step.method, plane.frame.boundary, self
        exact = boundary != "mirror" if method in LINEAR else boundary == "periodic"
        if exact and not self.chosen:
            evidence = Evidence(plane)  # the formula, to the pixel
        if method == "richardson-lucy":
            result, used = self._counted(evidence)
        elif method == "total-variation":
            image, smoothing = self._extended(evidence), self.settings["smoothing"]
            result = total_variation(image, smoothing, self.rest, plane.progress)
        elif exact:
            result = self.inverse().run(evidence.plane)
        else:
            result = self.inverse().restore(self._extended(evidence))
        if chosen := {name: used.chosen[name] for name in self.chosen}:
            plane.report(Finding("Automatic settings", "chosen", settings=chosen))
        for finding in evidence.findings:
            plane.report(finding)
        if evidence.clipped is not None and method != "richardson-lucy":
            np.maximum(result, plane.pixels, out=result, where=evidence.clipped)  # no dark middle
        if evidence.aside is not None:
            np.copyto(result, plane.pixels, where=evidence.aside)
        return result

    def _extended(self, evidence: Evidence) -> Extended:
        return Extended(evidence, self.model or NoiseModel([evidence], self.step.blur))

    def _counted(self, evidence: Evidence) -> tuple[Array, Self]:
        """Richardson-Lucy's result, and the restorer that would give it again."""
        plane, rounds, rest = evidence.plane, self.settings["iterations"], self.rest
        witnessed = rounds is None and plane.pixels.ndim == 3
        work = RichardsonLucy(evidence, self.step.blur, self.settings["background"], witnessed)
        if rounds is not None:
            work.run(round(rounds), round(rounds))
        elif witnessed:
            work.run_with_witnesses()
        else:
            work.run_toward(self._linear(evidence, "least-squares"))
        result, chosen = work.result(), self.chosen | {"iterations": work.rounds}
        del work
        if rounds is None and CAUTIOUS in self.said:
            # Stopping early is not caution enough. Go no further than Wiener's filter would.
            way = np.subtract(plane.pixels, result, dtype=float)
            back = np.vdot(way, self._linear(evidence, "wiener") - result)
            rest = float(np.clip(back / (np.vdot(way, way) or 1), 0, 1))
        if rest:
            result = (result + rest * (plane.floats() - result)).clip(0)
        return result, replace(self, chosen=chosen, rest=rest)

    def _linear(self, evidence: Evidence, method: str) -> Array:
        """What a linear method would give on Auto."""
        image = self._extended(evidence)
        strength, rest = image.model.damping(ORDERS[method])
        inverse = Inverse(**self.step.blur.values(), method=method, strength=strength, rest=rest)
        return inverse.restore(image)
