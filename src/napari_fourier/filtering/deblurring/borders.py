"""Continue a blurred image beyond its borders and its clipping, so that nothing rings."""

import math

import numpy as np
from scipy import fft
from scipy.sparse import linalg

from ..analysis.spectrum import window
from ..grid import Frame, Grid
from ..parameters import Array
from ..plane import Progress
from ..threads import workers
from .blur import Blur, gain_on
from .evidence import Evidence
from .noise_model import NoiseModel, roughness

#: An inverse needs a margin of this many times the blur's reach, and this many pixels more.
MARGIN_REACHES, MARGIN_PIXELS = 6, 16
#: A PSF's far light is smooth and faint. So in a volume it may wrap round, beyond these shares.
VOLUME_MARGINS = (0.5, 0.25, 0.25)
#: Margins go by Auto's damping up to this. More, as for a wrong size, would let them jump.
MOST_DAMPING = 0.1
#: A margin is solved in a strip this many times as wide as itself.
STRIP_MARGINS = 8
#: A slanted blur ties the margins to each other, so they take this many turns.
BORDER_STEPS = 4
#: Clipped pixels get this many rounds of conjugate gradients, to mend the kinks that would ring.
UNCLIPPING_ROUNDS = 24


class Room:
    """A frame, with a margin after each axis that closes it into a periodic image.

    A `slim` margin holds only the scene whose light reaches the plane. A volume's is always so.
    """

    def __init__(self, frame: Frame, blur: Blur, slim: bool = False) -> None:
        shape, volume = [], len(frame.shape) == 3
        for axis, (n, reach) in enumerate(zip(frame.shape, blur.extent(frame), strict=True)):
            margin = 2 * reach if slim or volume else MARGIN_REACHES * reach + MARGIN_PIXELS
            if volume:
                margin = min(margin, max(reach / 2, VOLUME_MARGINS[axis] * n, MARGIN_PIXELS))
            wanted = n + math.ceil(min(margin, max(2 * n, MARGIN_PIXELS)))
            # In a volume, fewer prime factors pay for a wider margin.
            shape.append(fft.next_fast_len(wanted, real=volume) if n > 1 else 1)
        self.frame = frame
        self.shape = frame.shape if frame.boundary == "periodic" else tuple(shape)
        self.grid = Grid.half(frame, self.shape)
        #: Where the plane itself lies.
        self.inside = tuple(map(slice, frame.shape))

    def forward(self, image: Array) -> Array:
        """The spectrum. An image of the plane's own size has zeros in its margin."""
        # Axis by axis, so that no line of those zeros is transformed.
        spectrum = fft.rfft(image, self.shape[-1], workers=workers())
        for axis, n in reversed(list(enumerate(self.shape[:-1]))):
            spectrum = fft.fft(spectrum, n, axis, overwrite_x=True, workers=workers())
        return np.asarray(spectrum)

    def back(self, spectrum: Array, crop: bool = False) -> Array:
        """The inverse transform, or only its inside. `spectrum` may be overwritten."""
        wanted = self.inside if crop else ()
        for axis in range(spectrum.ndim - 1):
            spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True, workers=workers())
            spectrum = spectrum[wanted[: axis + 1]]
        return np.asarray(fft.irfft(spectrum, self.shape[-1], workers=workers())[wanted])

    def filtered(self, image: Array, gain: Array, crop: bool = False) -> Array:
        spectrum = self.forward(image)
        spectrum *= gain
        return self.back(spectrum, crop)


class Extended(Room):
    """A plane whose margin and clipped pixels are as the blur makes likeliest.

    That is where the best linear filter leaves the least unexplained.
    """

    def __init__(self, evidence: Evidence, model: NoiseModel) -> None:
        super().__init__(evidence.plane.frame, model.blur)
        self.model, self.level, self.contrast = model, model.sample.level, model.sample.contrast
        #: The plane less its level, over its contrast, which suits float32 whatever the units.
        self.pixels = np.zeros(self.shape, self.frame.dtype)
        self.pixels[self.inside] = evidence.plane.pixels
        self.pixels -= self.level
        self.pixels /= self.contrast
        axes = [axis for axis, n in enumerate(self.frame.shape) if n < self.shape[axis]]
        for axis in axes:  # a first guess: each border fades straight into the opposite one
            lines, known = np.moveaxis(self.pixels, axis, 0), self.frame.shape[axis]
            lines[known:] = np.linspace(lines[known - 1], lines[0], len(lines) - known + 2)[1:-1]
        for axis in axes * (1 if model.blur.even else BORDER_STEPS):
            self._solve_margin(axis)
        if evidence.clipped is not None:
            self._unclip(evidence.clipped, evidence.plane.progress)

    def _unexplained(self, grid: Grid) -> Array:
        """The share of each bin that the filter takes for noise."""
        held = min(self.model.strength, MOST_DAMPING) * roughness(grid)
        return np.asarray(held / (np.abs(gain_on(grid, self.model.blur)) ** 2 + held))

    def _solve_margin(self, axis: int) -> None:
        """Solve one axis's margin in a strip that has the image on either side of it.

        Across the strip all is periodic, so each frequency there is a Toeplitz system of its own.
        """
        lines, known = np.moveaxis(self.pixels, axis, 0), self.frame.shape[axis]
        margin, across = len(lines) - known, tuple(range(1, lines.ndim))
        width = min(fft.next_fast_len(STRIP_MARGINS * margin), len(lines))
        before = (width - margin) // 2
        strip = lines[(np.arange(width) + known - before) % len(lines)]
        strip -= strip.mean()
        if width < len(lines):  # its own ends must not show as an edge
            strip *= np.expand_dims(window((width,), 0.5), across)

        cycles = list(Grid.half(self.frame, strip.shape).cycles[1:])
        cycles.insert(axis, fft.fftfreq(width))
        weights = np.moveaxis(self._unexplained(Grid(self.frame, tuple(cycles))), axis, 0)
        kernel = fft.ifft(weights.astype(float), axis=0, workers=workers())[:margin]
        spectrum = fft.rfftn(strip, workers=workers()) if across else fft.fft(strip)
        pull = fft.ifft(spectrum * weights, axis=0, workers=workers())[before : before + margin]
        change = _solve_toeplitz(kernel.real.copy() if self.model.blur.even else kernel, pull)
        lines[known:] -= fft.irfftn(change, strip.shape[1:], across) if across else change.real

    def _unclip(self, clipped: Array, progress: Progress) -> None:
        places, trial = np.nonzero(clipped), np.zeros_like(self.pixels)
        weights = self._unexplained(self.grid)

        def pull(change: Array) -> Array:
            progress(0.0)
            trial[places] = change
            return np.asarray(self.filtered(trial, weights)[places])

        start = -self.filtered(self.pixels, weights)[places]
        system = linalg.LinearOperator((len(start), len(start)), pull, dtype=trial.dtype)
        self.pixels[places] += linalg.cg(system, start, maxiter=UNCLIPPING_ROUNDS)[0].clip(0)


def _solve_toeplitz(column: Array, right: Array) -> Array:
    """Levinson's recursion for many Hermitian systems at once, each along the first axis."""
    predictor, solution = np.zeros_like(column), np.zeros(right.shape, complex)
    predictor[0], error = 1, column[0].real
    solution[0] = right[0] / error
    for n in range(1, len(column)):
        row = column[n:0:-1]
        reflection = -np.einsum("i...,i...->...", row, predictor[:n]) / error
        predictor[: n + 1] += reflection * predictor[n::-1].conj()
        error = error * (1 - np.abs(reflection) ** 2)
        missing = right[n] - np.einsum("i...,i...->...", row, solution[:n])
        solution[: n + 1] += missing / error * predictor[n::-1].conj()
    return solution
