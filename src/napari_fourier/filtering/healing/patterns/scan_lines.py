"""What the patterns of a raster scan share. Its lines may be a plane's rows or its columns.

They are fitted to the steps between neighbours, which hold all of a ripple and little of the
picture. `axis` is the axis that the lines run along.
"""

import numpy as np
from scipy import fft

from ...parameters import Array
from ..spectra.background import TINY, block_means

#: A pattern must last this many lines, of at least this many pixels.
FEWEST_LINES, SHORTEST_LINE = 12, 32
#: A ripple is a plain one if a single wave has this share of its power.
STEADY_SHARE = 0.85
#: Lines are cut into this many parts, to see whether a ripple runs the whole way along them.
PARTS = 4
#: Parts that agree less than this are not worth a fit. Noise gives 1 / PARTS, and ripple 1.
LEAST_AGREEMENT = 0.42
#: Interference varies in strength between parts by no more than this share.
UNEVENNESS = 0.3
#: Its second and third harmonics are weaker than this share. Bars and cells have edges.
OVERTONES = 0.12
#: A frequency is first sought in steps of one part in this many of a bin.
FINENESS = 8


def as_lines(values: Array, axis: int) -> Array:
    """A plane, or a (row, column) pair, with lines as rows. Doing it again undoes it."""
    if axis == 1:
        return values
    return np.ascontiguousarray(values.T) if values.ndim == 2 else values[::-1]


def line_of_bins(places: Array, cycles: float, axis: int) -> Array:
    """(row, column) bins on the line of the spectrum that has `cycles` along `axis`."""
    points = np.column_stack([places, np.full(len(places), cycles)])
    return points if axis == 1 else points[:, ::-1]


def overlaps(lines: Array, waves: Array) -> Array:
    """Each real line times the conjugate of each column, without making the lines complex."""
    product: Array = lines @ np.ascontiguousarray(waves.conj(), np.complex64).view(np.float32)
    return product.view(np.complex64)


def drawn(amplitudes: Array, carrier: Array) -> Array:
    """The real part of each line's amplitude times the carrier."""
    down = np.column_stack([amplitudes.real, -amplitudes.imag]).astype(np.float32)
    lines: Array = down @ np.stack([carrier.real, carrier.imag]).astype(np.float32)
    return lines


def is_steady(amplitudes: Array) -> bool:
    """Whether the lines' amplitudes are those of a single plane wave."""
    power = abs(fft.fft(amplitudes.astype(complex), FINENESS * len(amplitudes))) ** 2
    return bool(power.max() >= STEADY_SHARE * len(amplitudes) * power.mean())


def parts_agree(by_part: Array) -> bool:
    """Whether the columns, which hold a ripple's amplitudes in each part of the lines, agree."""
    whole = abs(by_part.astype(complex).sum(axis=1)) ** 2
    apart = np.sum(abs(by_part.astype(complex)) ** 2, axis=1)
    return bool(np.mean(whole / (PARTS * apart + TINY)) > LEAST_AGREEMENT)


def in_parts(carrier: Array) -> Array:
    """A column for each part of a line, which holds the carrier there and 0 elsewhere."""
    part = np.arange(len(carrier)) * PARTS // len(carrier)
    columns: Array = carrier[:, None] * (part[:, None] == np.arange(PARTS))
    return columns


def unevenness_doubt(steps: Array, ripple: Array, weights: Array) -> float:
    """From how far the strength of a fitted ripple strays, in any part of any group of lines."""
    probe = weights * ripple
    found, expected = (block_means(probe * values, (PARTS, PARTS)) for values in (steps, ripple))
    seen = expected > 0
    return float(abs(found[seen] / expected[seen] - 1).max(initial=0)) / UNEVENNESS


def overtone_doubt(rest: Array, amplitudes: Array, carrier: Array) -> float:
    """From the harmonics that are left in the lines once their ripple has been taken out."""
    sizes, phases = abs(amplitudes), np.exp(1j * np.angle(amplitudes))
    rest = rest - rest.mean()
    shares = []
    for order in (2, 3):
        found = 2 * overlaps(rest, carrier[:, None] ** order)[:, 0] / len(carrier)
        shares.append(abs((found / phases**order) @ sizes) / (sizes @ sizes + TINY))
    return float(max(shares)) / OVERTONES
