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
from .blur import Blur
from .evidence import Evidence
from .noise_model import NoiseModel

#: An inverse needs a margin of this many times the blur's reach, and this many pixels more.
MARGIN_REACHES, MARGIN_PIXELS = 6, 16
#: A PSF's far light is smooth and faint, so it may wrap round. By the number of axes, a slim
#: margin is cut to this share of each.
SLIM_MARGINS = {1: (2,), 2: (2, 2), 3: (0.5, 0.25, 0.25)}
#: A margin is solved in a strip this many times as wide as itself.
STRIP_MARGINS = 12
#: A slanted blur ties the margins to each other, so they take this many turns.
BORDER_STEPS = 4
#: Clipped pixels get this many rounds of conjugate gradients, to mend the kinks that would ring.
UNCLIPPING_ROUNDS = 24


class Room:
    """A frame, with a margin after each axis that closes it into a periodic image.

    A `slim` margin holds only the scene whose light reaches the plane. A volume's is always so.
    """

    def __init__(self, frame: Frame, blur: Blur, slim: bool = False) -> None:
        shape, ndim = [], len(frame.shape)
        for n, reach, share in zip(
            frame.shape, blur.extent(frame), SLIM_MARGINS[ndim], strict=True
        ):
            margin = MARGIN_REACHES * reach + MARGIN_PIXELS
            if slim or ndim == 3:
                margin = min(2 * reach, max(reach / 2, share * n, MARGIN_PIXELS))
            wanted = n + math.ceil(min(margin, max(2 * n, MARGIN_PIXELS)))
            # In a volume, fewer prime factors pay for a wider margin.
            shape.append(fft.next_fast_len(wanted, real=ndim == 3) if n > 1 else 1)
        self.frame, self.shape = frame, frame.shape if frame.boundary == "periodic" else (*shape,)
        self.grid = Grid.half(frame, self.shape)
        #: Where the plane itself lies.
        self.inside = tuple(map(slice, frame.shape))

    def forward(self, image: Array) -> Array:
        """The spectrum. An image of the plane's own size has zeros in its margin."""
        # Axis by axis, so that no line of those zeros is transformed.
        spectrum = fft.rfft(image, self.shape[-1], workers=workers())
        for axis in reversed(range(image.ndim - 1)):
            spectrum = fft.fft(
                spectrum, self.shape[axis], axis, overwrite_x=True, workers=workers()
            )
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
        strips = [_Strip(self, axis, model) for axis in axes]
        for strip in strips * (1 if model.blur.even else BORDER_STEPS):
            strip.solve()
        if evidence.clipped is not None:
            self._unclip(evidence.clipped, model.unexplained(self.grid), evidence.plane.progress)

    def _unclip(self, clipped: Array, weights: Array, progress: Progress) -> None:
        places, trial = np.nonzero(clipped), np.zeros_like(self.pixels)

        def pull(change: Array) -> Array:
            progress(0.0)
            trial[places] = change
            return np.asarray(self.filtered(trial, weights)[places])

        start = -self.filtered(self.pixels, weights)[places]
        system = linalg.LinearOperator((len(start), len(start)), pull, dtype=trial.dtype)
        self.pixels[places] += linalg.cg(system, start, maxiter=UNCLIPPING_ROUNDS)[0].clip(0)


class _Strip:
    """One axis's margin, with the image on either side of it.

    Along the other axes the strip is periodic, so each of their frequencies is a small Toeplitz
    system of its own.
    """

    def __init__(self, image: Extended, axis: int, model: NoiseModel) -> None:
        self.lines = np.moveaxis(image.pixels, axis, 0)
        length, known = image.shape[axis], image.frame.shape[axis]
        margin = length - known
        self.margin = self.lines[known:]
        # A first guess, for the other strips to cross: each border fades into the opposite one.
        self.margin[:] = np.linspace(self.lines[known - 1], self.lines[0], margin + 2)[1:-1]

        width = min(fft.next_fast_len(STRIP_MARGINS * margin), length)
        before = (width - margin) // 2
        self.unknown = slice(before, before + margin)
        self.taken = (np.arange(width) + known - before) % length
        # The strip's own ends must not show as an edge.
        self.taper = window((width,), 0.5) if width < length else 1

        cycles = list(Grid.half(image.frame, (width, *self.lines.shape[1:])).cycles[1:])
        cycles.insert(axis, fft.fftfreq(width))
        weights = model.unexplained(Grid(image.frame, tuple(cycles)))
        self.weights = np.ascontiguousarray(np.moveaxis(weights, axis, 0))
        kernel = fft.ifft(self.weights.astype(float), axis=0, workers=workers())[:margin]
        self.kernel = np.array(kernel.real if model.blur.even else kernel)

    def solve(self) -> None:
        """Replace the margin with the likeliest one."""
        strip = self.lines[self.taken]
        strip -= strip.mean()
        strip.T[:] *= self.taper
        across = tuple(range(1, strip.ndim))
        spectrum = fft.rfftn(strip, workers=workers()) if across else fft.fft(strip)
        pull = fft.ifft(spectrum * self.weights, axis=0, workers=workers())[self.unknown]
        change = _solve_toeplitz(self.kernel, pull)
        self.margin -= fft.irfftn(change, strip.shape[1:], across) if across else change.real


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
