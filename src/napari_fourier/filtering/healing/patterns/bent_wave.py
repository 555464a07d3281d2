"""A wave whose phase and envelope are smooth surfaces, and how to fit it.

A rough phase is read from the wave's part of the spectrum, and then refined against the pixels.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, ndimage

from ...parameters import Array
from ..spectra import bins
from ..spectra.background import ROUNDING, TINY, block_means
from ..spectra.blobs import Blob
from ..spectra.periodogram import transform
from ..spectra.standard import StandardPlane
from .pattern import THINNEST_VEIL, quietness
from .surface import Surfaces
from .unwrapping import unwrapped

#: A phase is fitted on a grid of so many cells for each bin of its blob's reach, within limits.
CELLS_PER_BIN, CELL_LIMITS = 4, (40, 160)
#: The part of the spectrum that is read fades out between these shares of the wave's frequency,
#: which keeps it clear of zero frequency, of its twin, and of a honeycomb's other waves.
FADE = (0.45, 0.7)
#: The rough phase is improved once at each of these blurs, in cells.
BLURS = (1.0, 1.5, 2.0, 2.0)
#: It is tried at these stiffnesses, against cells of unit weight. A supple one follows a warp, and
#: a stiff one keeps its course across edges and dark areas.
ROUGH_STIFFNESSES = (0.1, 100)
#: A rough phase is worth refining if it follows this share of the power that was read.
LEAST_HOLD = 0.25
#: Waves are refined this many times. Their phase is set free first, and then their envelope.
ROUNDS, PHASE_FROM, ENVELOPE_FROM = 6, 2, 3
#: Detail is what a Gaussian blur of this many periods takes away. It holds half of the wave.
DETAIL_PERIODS = 0.2
#: One round turns a cell's phase by no more than this many radians.
LONGEST_TURN = 2


@dataclass(eq=False)
class BentWave:
    """(added + share × brightness) × envelope × cos(carrier + bend), over a whole plane."""

    shape: bins.Shape
    #: The carrier's (row, column) frequency, in whole bins.
    centre: Array
    phases: Surfaces
    #: The coefficients of the surface that is added to the carrier's phase.
    bend: Array
    envelope: Array
    #: In each cell, the envelope as it was last measured, and one over its variance.
    measured: Array
    precision: Array
    added: float = 0.0
    share: float = 0.0

    @classmethod
    def rough(cls, plane: StandardPlane, blob: Blob) -> Self | None:
        """The wave that makes a blob of the spectrum, if a smooth phase can follow it."""
        centre = np.rint(blob.centre).astype(int)
        counts = np.minimum(
            np.clip(CELLS_PER_BIN * blob.reach, *CELL_LIMITS), np.divide(plane.shape, 2)
        )
        cells = tuple(int(count) for count in counts)
        view, phases = _view(plane, centre, cells), Surfaces(cells, order=3)
        hold, bend = max(
            (_followed(view, phases, s) for s in ROUGH_STIFFNESSES), key=lambda fit: fit[0]
        )
        if hold < LEAST_HOLD:
            return None
        even = np.ones(cells)
        return cls(plane.shape, centre, phases, bend, np.ones(plane.shape, np.float32), even, even)

    @property
    def frequency(self) -> float:
        return float(np.linalg.norm(self.centre / self.shape))

    def phase(self) -> Array:
        phase = self.phases.on(self.shape, self.bend.astype(np.float32))
        rows, columns = (np.arange(size) / size for size in self.shape)
        phase += 2 * np.pi * (self.centre[0] * rows[:, None] % 1).astype(np.float32)
        phase += 2 * np.pi * (self.centre[1] * columns % 1).astype(np.float32)
        return phase

    def local_bins(self) -> Array:
        """The (row, column) frequency in each cell, in bins."""
        slopes = np.gradient(self.phases.on(self.phases.cells, self.bend))
        local: Array = self.centre + np.dstack(tuple(slopes)) * self.phases.cells / (2 * np.pi)
        return local

    def rescale(self, error: Array, weights: Array, brightness: Array) -> Array:
        """Correct how much of the wave is added and how much follows brightness. Gives the wave."""
        wave: Array = np.cos(self.phase()) * self.envelope
        terms = wave, wave * brightness
        probes = [term * weights for term in terms]
        sums = np.array([[np.vdot(probe, x) for x in (*terms, error)] for probe in probes], float)
        added, share = np.linalg.lstsq(sums[:, :2], sums[:, 2], rcond=ROUNDING)[0].tolist()
        self.added += added
        self.share += share
        return wave

    def reshape(self, error: Array, weights: Array, brightness: Array, *, envelope: bool) -> None:
        """Correct the wave's phase, and its envelope if asked."""
        cells, phase = self.phases.cells, self.phase()
        strength = (self.added + self.share * brightness) * self.envelope
        probe = 2 * weights * strength * error
        precision = block_means(weights * strength**2, cells).astype(float) + TINY
        growth = block_means(probe * np.cos(phase), cells) / precision
        turn = -block_means(probe * np.sin(phase), cells) / precision
        # The picture is no white noise, so precision is scaled to the scatter between cells.
        scores = turn * np.sqrt(precision)
        self.precision = precision / (np.mean((scores[2:] - scores[:-2]) ** 2) + TINY)
        turned = self.phases.on(cells, self.bend) + np.clip(turn, -LONGEST_TURN, LONGEST_TURN)
        self.bend = self.phases.through(turned, self.precision)
        before = block_means(self.envelope, cells)
        self.measured = before * (1 + growth)
        if envelope:
            # What all cells share is left to `rescale`.
            wanted = self.measured - before * np.average(growth, weights=precision)
            envelopes = Surfaces(cells, order=2)
            fitted = envelopes.through(
                wanted, self.precision / np.maximum(before, THINNEST_VEIL) ** 2
            )
            self.envelope = envelopes.on(self.shape, fitted.astype(np.float32))


def without_waves(plane: StandardPlane, waves: list[BentWave]) -> Array:
    """Fit the waves to the pixels, in place, and give the picture that is under them."""
    blur = DETAIL_PERIODS / waves[0].frequency
    picture, veil = plane.pixels, np.ones(plane.shape, np.float32)
    for number in range(ROUNDS):
        brightness = ndimage.gaussian_filter(picture, blur)
        detail = (picture - brightness) * veil
        if number == 0:  # the waves are still in it, until it is averaged over a period
            brightness = ndimage.uniform_filter(brightness, round(1 / waves[0].frequency) | 1)
        weights = quietness(detail, plane.live)
        picture, veil = plane.pixels.copy(), np.ones(plane.shape, np.float32)
        for wave in waves:
            share_in_detail = 1 - np.exp(-2 * (np.pi * blur * wave.frequency) ** 2)
            error = detail / np.float32(share_in_detail)
            if number >= PHASE_FROM:
                wave.reshape(error, weights, brightness, envelope=number >= ENVELOPE_FROM)
            drawn = wave.rescale(error, weights, brightness)
            picture -= wave.added * drawn
            veil += wave.share * drawn
        picture /= np.maximum(veil, THINNEST_VEIL, out=veil)
    return picture


def _followed(view: Array, phases: Surfaces, stiffness: float) -> tuple[float, Array]:
    """The share of a view's power that a smooth phase follows, and that phase's coefficients."""
    bend, phase = np.zeros(phases.shape), np.zeros(view.shape)
    for blur in BLURS:
        rest = ndimage.gaussian_filter(view * np.exp(-1j * phase), blur)
        weights = abs(rest) ** 4
        weights /= weights.mean() + TINY
        bend = phases.through_with(stiffness, phase + unwrapped(rest), weights)
        phase = phases.on(view.shape, bend)
    followed = abs(np.mean(view * np.exp(-1j * phase))) ** 2
    return float(followed / (np.mean(abs(view) ** 2) + TINY)), bend


def _view(plane: StandardPlane, centre: Array, cells: bins.Shape) -> Array:
    """The spectrum round a centre, as a complex image of cells."""
    shape, frequency = plane.shape, np.linalg.norm(centre / plane.shape)
    blur = round(DETAIL_PERIODS / frequency, 1)
    half = plane.remember(("evened", blur), lambda: _evened(plane, blur))
    down, across = (fft.ifftshift(np.arange(count) - count // 2) for count in cells)
    patch = bins.patches(half, shape[1], centre[0] + down, centre[1] + across)
    distance = np.hypot(down[:, None] / shape[0], across / shape[1]) / frequency
    # A cell's value belongs at its middle.
    middles = (1 / np.array(cells) - 1 / np.array(shape)) / 2
    shift = np.exp(2j * np.pi * (down[:, None] * middles[0] + across * middles[1]))
    view: Array = fft.ifft2(patch * np.interp(distance, FADE, (1, 0)) * shift, norm="forward")
    return view


def _evened(plane: StandardPlane, blur: float) -> Array:
    """The spectrum of the detail at even contrast, in which strong edges cannot drown a wave."""
    detail = plane.pixels - ndimage.gaussian_filter(plane.pixels, blur)
    return transform(detail * np.sqrt(quietness(detail, plane.live)))
