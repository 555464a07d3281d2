"""Destriping, as a step that the engine runs plane by plane, and its quick finder."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from ..findings import Finding
from ..parameters import Array, Direction, Number
from ..plane import Plane
from ..step import Step
from .bands import Bands, to_rows
from .lattice import fit_lattice, lattice_peaks
from .levelling import JUMPS, highest_jump, level
from .lines import LINES, mend_lines
from .local import bounds, box
from .scaled import AXES, Scaled
from .scars import SCARS, mend_scars
from .separating import separate
from .sighting import GIVE_ANGLE, MAY_BE_REAL, SMALLEST, Sighting, rough_amplitude, sight
from .tone import fit_slope, from_additive, to_additive
from .upright import Upright, angle_in_pixels, angle_in_space

#: The side of the window from which a saturated pixel's true value is guessed.
SATURATED_WINDOW = 5
#: The highest strength, which also levels scan lines.
LEVELLING = 2
#: A lattice is worth a word if it has this many times the power of the stripes.
PLAIN = 20
#: The strongest stripe is about this many times their RMS.
CREST = 4

STRIPES = "Stripes"
HOW_TO_LEVEL = f"{MAY_BE_REAL} To level a probe's scan, give the angle and a strength of 2."
LATTICE = "They have peaks in other directions too, as a lattice or a colour mosaic has."
TOO_SMALL = f"Stripes cannot be told from the picture on a side of under {SMALLEST} pixels."


class Destripe(Step, widget="Stripes", title="Automatic destriping", first=True):
    """Remove scan lines, curtains, shadows and scars. To level AFM rows: angle 0°, strength 2.

    The stripes' angle, breadth, length and strength are fitted to each plane, and so is whether
    they add or multiply. Faulty and jolted lines are mended. Tilt, bow, broad bands and lattices
    stay, and a plane with no stripes comes back unchanged. The fit assumes nothing about what lies
    beyond the borders, so `boundary` has no effect.

    Examples
    --------
    >>> import napari_fourier as nf, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> picture = rng.normal(100, 1, (128, 128))
    >>> striped = picture + rng.normal(0, 10, (128, 1))
    >>> bool(np.std(nf.apply(striped, nf.Destripe()) - picture) < 1)
    True
    >>> np.array_equal(nf.apply(picture, nf.Destripe()), picture)
    True
    """

    angle: Annotated[
        float | None,
        Direction(
            "The way the stripes run, anticlockwise: 0° is horizontal and 90° vertical. "
            "Give it if stripes or scars are missed, or to level a scan along its fast axis.",
            optional=True,
        ),
    ] = None
    strength: Annotated[
        float,
        Number(
            "Below 1, some of each stripe stays. Above 1, fainter and shorter stripes go too, "
            "at more risk to the picture. At 2, with an angle of 0° or 90°, rows that jump for "
            "good are levelled too (AFM, STM: align rows by the median of differences).",
            low=0,
            high=LEVELLING,
            slider=(0, LEVELLING),
        ),
    ] = 1

    dimensions = (2,)
    estimates = True

    def run(self, plane: Plane) -> Array:
        if not self.strength:
            return plane.floats()
        if min(plane.pixels.shape) < SMALLEST:
            plane.report(Finding(STRIPES, "nothing", TOO_SMALL))
            return plane.floats()
        given = None if self.angle is None else angle_in_pixels(self.angle, plane.frame)
        scaled, eagerness, share = Scaled(plane), max(self.strength, 1), min(self.strength, 1)
        original = scaled.values.copy()

        scan = given if given in AXES and self.strength == LEVELLING else None
        # Jumps go before the fit can blur them, and drift once the stripes are out of its way.
        jumps = [] if scan is None else level(scaled, scan, drifting=False)
        sighting, findings = _survey(scaled, given, eagerness)
        if sighting.certainty:
            findings += _remove_stripes(scaled, sighting, eagerness, plane)
            findings += mend_lines(scaled, given, last_resort=True)  # also those that stripes hid
        drift = [] if scan is None else level(scaled, scan, drifting=True)

        result = plane.floats()
        findings = _told(jumps + findings + drift, sighting, scaled, plane, share)
        if any(finding.outcome == "removed" for finding in findings):
            removed = np.subtract(original, scaled.values, out=original)
            # Blank areas stay. Holes do not, since the pixels that a region protects are holes.
            removed *= scaled.valid if plane.holes is None else scaled.valid | plane.holes
            result -= removed * result.dtype.type(scaled.unit * share)
            _keep_saturated(result, plane.pixels, scaled)
        for finding in findings or [Finding(STRIPES, "nothing")]:
            plane.report(finding)
        return result


def find_stripes(plane: Plane) -> list[Finding]:
    """What `Destripe()` would remove or doubt, each with its step. Nothing is fitted."""
    if plane.pixels.ndim != 2 or min(plane.pixels.shape) < SMALLEST:
        return []
    scaled = Scaled(plane)
    sighting, findings = _survey(scaled)
    if sighting.certainty:
        amplitude = sighting.certainty * rough_amplitude(scaled, sighting.angle)
        # The estimate can miss stripes that are certain, so only their fit may dismiss those.
        if amplitude > scaled.negligible or not sighting.doubt:
            findings.append(_stripes(sighting, amplitude))

    def found(finding: Finding) -> Finding:
        if finding.sure:
            return replace(finding, outcome="found", step=Destripe())
        step = Destripe(finding.angle, LEVELLING if finding.kind == JUMPS else 1)
        return replace(finding, outcome="found", note=MAY_BE_REAL, step=step)

    return list(map(found, _told(findings, sighting, scaled, plane)))


def _survey(
    scaled: Scaled, given: float | None = None, eagerness: float = 1
) -> tuple[Sighting, list[Finding]]:
    """Look for stripes. Faulty lines and scars would pass for them, so they are mended first."""
    lines = mend_lines(scaled, given, last_resort=False)
    sighting = sight(scaled, given, eagerness)
    scars = mend_scars(scaled, given, sighting.angle if sighting.certainty else None)
    if scars and sighting.certainty:
        sighting = sight(scaled, given, eagerness)
    if lines and not sighting.certainty:
        lines += mend_lines(scaled, given, last_resort=True)
    return sighting, lines + scars


def _remove_stripes(
    scaled: Scaled, sighting: Sighting, eagerness: float, plane: Plane
) -> list[Finding]:
    upright = Upright(scaled.values.shape, sighting.angle)
    valid = upright.stand_mask(scaled.valid)
    # The fit takes stripes to be about alike all over, so it keeps to the box round a region.
    rows, columns = bounds(np.ones_like(valid) if plane.holes is None else valid)
    canvas, valid = upright.stand(scaled.values)[rows, columns], valid[rows, columns]
    slope = fit_slope(canvas, valid, scaled)
    canvas = to_additive(canvas, slope)
    bands, peaks = Bands.of(canvas, valid), lattice_peaks(canvas, valid)
    del canvas, valid  # the largest arrays
    if peaks.any():
        bands = bands.less(fit_lattice(peaks, bands))
    banded = separate(bands, eagerness, plane.progress)
    banded = np.pad(banded, ((0, 0), (columns.start, upright.canvas_width - columns.stop)))
    stripes = upright.lay(to_rows(banded, np.arange(upright.height) - rows.start))
    stripes = sighting.certainty * from_additive(stripes, scaled.values, slope)
    amplitude = float(np.sqrt(np.mean(stripes**2, where=scaled.valid)))
    findings = []
    if amplitude > scaled.negligible:
        scaled.values -= stripes
        findings.append(_stripes(sighting, amplitude))
    if peaks.max() > PLAIN:
        findings.append(Finding("Lattice rows", "left", LATTICE, angle=sighting.angle, sure=False))
    return findings


def _stripes(sighting: Sighting, amplitude: float) -> Finding:
    found = Finding(STRIPES, "removed", angle=sighting.angle, amplitude=amplitude)
    return replace(found, note=sighting.doubt, sure=not sighting.doubt)


def _told(
    findings: list[Finding], sighting: Sighting, scaled: Scaled, plane: Plane, share: float = 1
) -> list[Finding]:
    """Each once, in real space and the plane's intensity, with what another step could take."""
    crests = {x.angle: CREST * (x.amplitude or 0) for x in findings if x.kind == STRIPES}
    doubts = []
    if sighting.crossing is not None:
        doubts.append(Finding(STRIPES, "left", GIVE_ANGLE, angle=sighting.crossing, sure=False))
    if 0 in crests and (jump := highest_jump(scaled.values, scaled.valid)):
        doubts.append(Finding(JUMPS, "left", HOW_TO_LEVEL, angle=0, amplitude=jump, sure=False))
    told: dict[tuple[str, float], Finding] = {}
    for finding in findings + doubts:
        size, faintest = finding.amplitude, crests.get(finding.angle, scaled.negligible)
        if finding.kind in (LINES, SCARS) and (size or 0) <= faintest:
            continue  # a trace, or just the strongest of the stripes
        angle = angle_in_space(finding.angle or 0, plane.frame)
        size = size and size * share * scaled.unit
        told.setdefault((finding.kind, angle), replace(finding, angle=angle, amplitude=size))
    return list(told.values())


def _keep_saturated(result: Array, pixels: Array, scaled: Scaled) -> None:
    """A clipped pixel may have lain far beyond the limit, so it leaves that only with others."""
    if scaled.floor is None and scaled.ceiling is None:
        return
    around = box(result, SATURATED_WINDOW)
    for limit, nearer in ((scaled.floor, np.minimum), (scaled.ceiling, np.maximum)):
        if limit is not None:
            nearer(result, around, out=result, where=pixels == limit)
    np.clip(result, scaled.floor, scaled.ceiling, out=result)
