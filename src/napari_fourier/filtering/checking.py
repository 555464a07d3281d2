"""Say what is wrong with an image, and what would mend it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .analysis.measure import Wave
from .deblurring import find_blur
from .deblurring.deblur import Deblur
from .destriping import STRIPES, Destripe, find_stripes
from .engine import Watcher, plan, run
from .engine.layout import Layout, Spacing, as_image, check_spacing, in_memory, is_blank
from .engine.settling import spread
from .findings import Finding
from .healing import Heal, Peak, find_peaks, paint_peaks
from .healing.peaks import BUNDLE, SPECIMEN, touches
from .parameters import Array, ParameterError
from .plane import Memo, Plane, Progress, ignore
from .step import Step

#: Of each channel of a stack, this many planes are looked at.
CHECKED_PLANES = 3
#: Beyond this many peaks, those of one kind are listed as one pattern...
LISTED_PEAKS = 3
#: ...and a kind with less than this share of the strongest one's amplitude joins that.
WEAKEST_KIND = 0.25
#: A peak within this many bins of the line that stripes draw in the spectrum is a part of them.
STRIPE_BINS = 2
#: Stripes or blurs whose angles differ by less than this many degrees are the same.
SAME_ANGLE = 3
#: Patterns go first, since they would pass for stripes, and deblurring would raise both.
ORDER = (Heal, Destripe, Deblur)

Place = tuple[int | None, ...]


def check(
    image: ArrayLike,
    *,
    spacing: Spacing = None,
    unit: str | None = None,
    axes: Sequence[int] | None = None,
    rgb: bool | None = None,
    channel_axis: int | None = None,
) -> list[Finding]:
    """The patterns, stripes and blur in an image, with the sure ones first. A clean one has none.

    Each finding's `step` would mend it, and `cure` puts several in order. Of a stack, three planes
    of each channel are looked at, and a finding's `plane` says where it showed best. With `spacing`
    and its `unit`, lengths are also told in that. The other arguments are those of `apply`.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> y, x = np.mgrid[:64, :64]
    >>> ripple = 100 + 20 * np.cos(2 * np.pi * (0.12 * y + 0.16 * x))
    >>> (finding,) = nf.check(ripple)
    >>> print(finding)
    Ripple running at 53.1° with a period of 5 px and an amplitude of 20.
    >>> np.allclose(nf.apply(ripple, finding.step), 100, atol=0.01)
    True
    """
    pixels = as_image(image)
    sizes = check_spacing(spacing, 2)
    *_, found = Examination(pixels, Layout.of(pixels.shape, axes, rgb, channel_axis)).findings()
    measured = (each.calibrated(None if sizes == "bins" else sizes, unit) for each in found)
    return sorted(measured, key=lambda finding: not finding.sure)


class Examination:
    """A few planes of an image, and what steps make of them. `progress` may raise to cancel."""

    def __init__(self, image: Any, layout: Layout, progress: Progress = ignore) -> None:
        if len(layout.axes) != 2:
            raise ParameterError("The plane's shape", layout.plane_shape, "rows and columns")
        self._planes, self._shape = _sample(image, layout), layout.plane_shape
        self._progress = progress
        self._tried = Memo(len(ORDER) * len(self._planes))

    def findings(self) -> Iterator[list[Finding]]:
        """All that is known so far, after each part of the work."""
        peaks, shape = self._peaks(), self._shape
        patterns = listed([peak for peak in peaks if peak.sure], shape)
        yield patterns

        def beside(stripes: list[Finding]) -> list[Finding]:
            unsure = [x for x in peaks if not (x.sure or _on_stripes(x, stripes, shape))]
            return patterns + stripes + listed(unsure, shape)

        # Stripes are listed before their fit, which takes far longer, confirms and measures them.
        seen = self._distinct(find_stripes, patterns)
        yield beside([replace(x, amplitude=None) if x.kind == STRIPES else x for x in seen])
        fitted = (self._fitted(x, patterns) if x.kind == STRIPES else x for x in seen)
        found = beside([finding for finding in fitted if finding is not None])
        yield found

        if all(peak.kind != BUNDLE for peak in peaks):  # it holds no finer detail to restore
            yield found + self._distinct(find_blur, found)[:1]

    def removed(self, finding: Finding, findings: Iterable[Finding]) -> Array:
        """What a finding's step takes, once the sure ones whose turn comes first are mended."""
        earlier = [step for step in _sure_steps(findings) if _turn(step) < _turn(finding.step)]
        before, _ = self._after(finding.plane, earlier)
        after, _ = self._after(finding.plane, [*earlier, finding.step])
        return np.asarray(before - after)

    def _peaks(self) -> list[Peak]:
        """Each once, from the plane that shows it best."""
        peaks: list[Peak] = []
        for place, plane in self._planes.items():
            self._progress(0.0)
            peaks += [replace(peak, plane=place) for peak in find_peaks(plane, unsure=True)]
        kept: list[Peak] = []
        for peak in sorted(peaks, key=_best_first):
            elsewhere = [other for other in kept if other.plane != peak.plane]
            if not touches(peak, elsewhere, self._shape):
                kept.append(peak)
        return kept

    def _distinct(
        self, finder: Callable[[Plane], list[Finding]], earlier: list[Finding]
    ) -> list[Finding]:
        """What a finder sees, each kind once for each direction.

        It sees the image as its step would, so that no fault is listed twice.
        """
        found: list[Finding] = []
        for place in self._planes:
            self._progress(0.0)
            plane, _ = self._after(place, _sure_steps(earlier))
            found += [replace(finding, plane=place) for finding in finder(Plane.of(plane))]
        kept: list[Finding] = []
        for finding in sorted(found, key=_best_first):
            if not any(_same(finding, other) for other in kept):
                kept.append(finding)
        return kept

    def _fitted(self, stripes: Finding, patterns: list[Finding]) -> Finding | None:
        """With the amplitude that their step reports. None if it removes nothing."""
        _, reported = self._after(stripes.plane, [*_sure_steps(patterns), stripes.step])
        removed = [each for each in reported if each.outcome == "removed"]
        amplitude = next((each.amplitude for each in removed if _same(each, stripes)), None)
        return replace(stripes, amplitude=amplitude) if removed else None

    def _after(self, place: Place, steps: list[Step]) -> tuple[Array, list[Finding]]:
        """A plane after these steps, and what the last of them reported."""
        if not steps:
            return self._planes[place], []

        def last_step() -> tuple[Array, list[Finding]]:
            plane, _ = self._after(place, steps[:-1])
            reported: list[Finding] = []
            watcher = Watcher(self._progress, found=reported.append)
            return run(plane, plan(plane, steps[-1]), watcher), reported

        return self._tried.get((place, steps), last_step)


def cure(findings: Iterable[Finding]) -> list[Step]:
    """The steps that mend these findings, in the order in which to run them."""
    wanted = [each for each in findings if each.step is not None]
    needed = (each for each in wanted if not any(_outdoes(other, each) for other in wanted))
    steps = list(dict.fromkeys(each.step for each in needed))
    masks = [step.mask for step in steps if isinstance(step, Heal)]
    others = [step for step in steps if not isinstance(step, Heal)]
    healing = [Heal(np.logical_or.reduce(masks))] if masks else []
    return sorted([*healing, *others], key=_turn)


def _sure_steps(findings: Iterable[Finding]) -> list[Step]:
    return cure(finding for finding in findings if finding.sure)


def _outdoes(first: Finding, second: Finding) -> bool:
    """Whether the first one's step mends the second too."""
    both = isinstance(first.step, Destripe) and isinstance(second.step, Destripe)
    return both and first.step.strength > second.step.strength and _parallel(first, second)


def _turn(step: Step) -> int:
    return next((turn for turn, kind in enumerate(ORDER) if isinstance(step, kind)), 0)


def _sample(image: Any, layout: Layout) -> dict[Place, Array]:
    """A few planes of each channel. One that is blank, or equal to another, is left out."""
    stack = [axis for axis in layout.stack_axes if axis != layout.channel_axis]
    planes: dict[Place, Array] = {}
    for channel in range(layout.channels - layout.has_alpha):
        for index in spread([image.shape[axis] for axis in stack], CHECKED_PLANES):
            places = dict(zip([layout.channel_axis, *stack], [channel, *index], strict=True))
            place = tuple(places.get(axis) for axis in range(image.ndim))
            plane = in_memory(image[tuple(slice(None) if i is None else i for i in place)])
            plane = plane if layout.axes[0] < layout.axes[1] else plane.T
            repeated = any(np.array_equal(plane, other) for other in planes.values())
            if not repeated and not is_blank(plane):
                planes[place] = plane
    if not planes:
        raise ValueError("Every pixel is masked, NaN or infinite: there is nothing to check.")
    return planes


def _best_first(finding: Finding) -> tuple[bool, float]:
    return not finding.sure, -(finding.amplitude or 0)


def _same(first: Finding, second: Finding) -> bool:
    return first.kind == second.kind and _parallel(first, second)


def _parallel(first: Finding, second: Finding) -> bool:
    turn = math.remainder((first.angle or 0) - (second.angle or 0), 180)
    return abs(turn) < SAME_ANGLE


def _on_stripes(peak: Peak, stripes: list[Finding], shape: tuple[int, ...]) -> bool:
    """Whether the wave hardly changes along the way that any of the stripes run."""
    turns = np.radians([each.angle or 0 for each in stripes if each.kind == STRIPES])
    down, across = peak.frequency
    cycles = across * np.cos(turns) - down * np.sin(turns)
    return bool((np.abs(cycles) * min(shape) < STRIPE_BINS).any())


def listed(peaks: list[Peak], shape: tuple[int, ...]) -> list[Finding]:
    """Peaks, which come strongest first, as a few findings with their steps."""
    if len(peaks) <= LISTED_PEAKS:
        return [_pattern([peak], shape) for peak in peaks]
    kinds: dict[str, list[Peak]] = {}
    for peak in peaks:
        apart = peak.kind in kinds or peak.amplitude >= WEAKEST_KIND * peaks[0].amplitude
        kinds.setdefault(peak.kind if apart else peaks[0].kind, []).append(peak)
    return [_pattern(alike, shape) for alike in kinds.values()]


def _pattern(peaks: list[Peak], shape: tuple[int, ...]) -> Finding:
    strongest, *weaker = peaks
    notes = [f"It has {len(weaker)} weaker peak{'s' * (len(weaker) > 1)} too."] if weaker else []
    notes += [] if strongest.sure else [SPECIMEN]
    trace = tuple(point for peak in peaks for point in peak.trace or [peak.frequency])
    step = Heal(paint_peaks(peaks, shape))
    # The way that its crests run tells a lone wave from another of the same period.
    crests = (Wave.at(strongest.frequency).angle + 90) % 180 if len(trace) == 1 else None
    return replace(strongest, note=" ".join(notes), trace=trace, step=step, angle=crests)
