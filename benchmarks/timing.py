"""Contenders take turns in one process, and are compared only with each other."""

import time
import tracemalloc

import numpy as np
from scipy import fft
from skimage import data, transform

from napari_fourier import samples

RNG = np.random.default_rng(0)


def race(rounds, **contenders):
    """Each one's median seconds. A contender that returns a float has timed itself."""
    times = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, run in contenders.items():
            start = time.perf_counter()
            own = run()
            times[name].append(own if isinstance(own, float) else time.perf_counter() - start)
            del own
    return {name: float(np.median(values[1:])) for name, values in times.items()}


def pair(plane):
    """The unit: scipy's float32 rfft2 and irfft2 of this plane, on all cores."""
    plane = plane.astype(np.float32)
    return lambda: fft.irfft2(fft.rfft2(plane, workers=-1), plane.shape, workers=-1)


def peak_bytes(run):
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def noise(*shape):
    return RNG.integers(0, 4096, shape, dtype=np.uint16)


def rippled(side):
    """A photograph with five waves, and a dab on each."""
    image = transform.resize(data.camera(), (side, side), preserve_range=True)
    image += RNG.normal(0, 3, image.shape)
    y, x = np.ogrid[:side, :side]
    mask = np.zeros(image.shape, bool)
    for fy, fx in RNG.uniform(0.05, 0.4, (5, 2)):
        image += 15 * np.cos(2 * np.pi * (fy * y + fx * x))
        mask |= np.hypot(y - side * (0.5 + fy), x - side * (0.5 + fx)) < 8
    return image.astype(np.float32), mask


def many_peaks():
    """A small photograph under a crossed grating of square waves, which makes 25 peaks."""
    photo = samples.blurred()[0][0][100:400, 100:400]
    y, x = np.indices(photo.shape)
    bars = np.tanh(4 * np.cos(0.53 * x + 0.2 * y)) * np.tanh(4 * np.cos(0.17 * x - 0.61 * y))
    return photo * (1 + 0.2 * bars)


def row(work, value, unit="pairs", target=""):
    print(f"{work:<58}{value:7.2f} {unit:<14}{target}", flush=True)
