"""Deblurring with automatic settings: the error that it leaves, its time and its memory."""

import io
import sys
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage, signal
from skimage import color, data, transform
from timing import RNG, pair, peak_bytes, race, row

import napari_fourier as nf
from napari_fourier.filtering.deblurring import estimate_blur

METHODS = ("wiener", "least-squares", "total-variation", "richardson-lucy")
PHOTOS = ("camera", "coins", "astronaut", "chelsea", "coffee", "grass")
CROP = np.s_[22:278, 22:278]


def photo(name):
    image = getattr(data, name)()
    return np.float32(255 * color.rgb2gray(image) if image.ndim == 3 else image)[:300, :300]


def grainy(image, rng, grain=0):
    """With noise of 2 grey levels, in grains of this σ."""
    noise = ndimage.gaussian_filter(rng.normal(size=image.shape), grain)
    return image + 2 * noise / noise.std()


def counted(image, rng):
    return rng.poisson(image.clip(0))


def compressed(image, rng):
    file = io.BytesIO()
    Image.fromarray(np.uint8(grainy(image, rng).clip(0, 255).round())).save(file, "JPEG")
    return np.array(Image.open(file))


#: The true blur, the size that is given, and what happens after the blur.
CASES = {
    "Gaussian of 2 pixels": ({"size": 2}, 2, grainy),
    "Defocus of 4 pixels": ({"model": "defocus", "size": 4}, 4, grainy),
    "Motion of 13 pixels": ({"model": "motion", "size": 13, "angle": 35}, 13, grainy),
    "Gaussian, photon noise": ({"size": 2}, 2, counted),
    "Gaussian, coloured noise": ({"size": 2}, 2, partial(grainy, grain=1)),
    "Gaussian, saved as JPEG": ({"size": 2}, 2, compressed),
    "Gaussian of 2, given as 2.6": ({"size": 2}, 2.6, grainy),
    "Gaussian of 2, given as 5": ({"size": 2}, 5, grainy),
}


def gains(image, sharp, blur, **settings):
    """By how many dB each method lowers the squared error."""
    results = (nf.apply(image, nf.Deblur(**blur, method=m), **settings) for m in METHODS)
    before = np.mean((image - sharp) ** 2)
    return [10 * np.log10(before / np.mean((result - sharp) ** 2)) for result in results]


def beads(rng):
    """A widefield stack of 24 planes, the same without blur or noise, and its PSF."""
    z, y, x = np.ogrid[-16:17, -12:13, -12:13]
    variance = 1.3 + 0.15 * z**2
    psf = np.exp(-(y**2 + x**2) / (2 * variance)) / variance
    scene = np.zeros((56, 96, 96))
    scene[rng.integers(17, 39, 40), *rng.integers(6, 90, (2, 40))] = 6e4
    scene = ndimage.gaussian_filter(scene, 1.1)
    counts = rng.poisson(signal.fftconvolve(scene, psf / psf.sum(), "same") + 100)
    return counts[16:-16], scene[16:-16] + 100, psf


def quality():
    def show(name, values):
        print(f"  {name:<30}" + "".join(f"{value:17.1f}" for value in values), flush=True)

    rng = np.random.default_rng(0)
    print(f"\n{'Gain in dB':<32}" + "".join(f"{method:>17}" for method in METHODS))
    for name, (blur, size, spoil) in CASES.items():
        scores = []
        for scene in map(photo, PHOTOS):
            image = spoil(nf.apply(scene, nf.Blur(**blur))[CROP], rng)
            scores.append(gains(image, scene[CROP], blur | {"size": size}))
        show(name, np.mean(scores, 0))
    counts, sharp, psf = beads(rng)
    show(
        "Beads, widefield, 3-D", gains(counts, sharp, {"model": "psf", "psf": psf}, axes=(0, 1, 2))
    )


def runs(side):
    """A blurred photograph of this side, and each piece of work on it."""
    scene = transform.resize(data.camera(), (side, side), preserve_range=True)
    image = np.float32(grainy(ndimage.gaussian_filter(grainy(scene, RNG), 2), RNG))
    steps = {method: nf.Deblur(size=2, method=method) for method in METHODS}
    steps["wiener, slanted motion"] = nf.Deblur("motion", 7, 35)
    work = {name: partial(nf.apply, image, step) for name, step in steps.items()}
    return image, work | {
        "estimate a Gaussian": partial(estimate_blur, nf.Plane.of(image), "gaussian")
    }


def cost(side=2048, growth=(1024, 3240)):
    targets = {"wiener": "target 15", "total-variation": "target 120"}
    image, work = runs(side)
    times = race(3, pair=pair(image), **work)
    print(f"\nDeblurring {side} × {side}; one pair is {times['pair'] * 1e3:.0f} ms")
    for name, run in work.items():
        row(f"  {name}", times[name] / times["pair"], target=targets.get(name, ""))
        row("    peak memory", peak_bytes(run) / image.size, "bytes a pixel")

    print("\nTen times the pixels, from {0} × {0} to {1} × {1}".format(*growth))
    (_, small), (_, large) = map(runs, growth)
    for name in work:
        times = race(2, small=small[name], large=large[name])
        row(f"  {name}", times["large"] / times["small"], "× the time")
        row("    peak memory", peak_bytes(large[name]) / peak_bytes(small[name]), "× the memory")


if __name__ == "__main__":
    for part in (quality, cost):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
