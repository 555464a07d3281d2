"""Time and memory of filtering arrays, in FFT pairs."""

from functools import partial

import diplib
import numpy as np
from skimage import data, transform
from skimage.filters import butterworth
from timing import RNG, many_peaks, noise, pair, peak_bytes, race, rippled, row

import napari_fourier as nf
from napari_fourier import samples
from napari_fourier.filtering.checking import Examination
from napari_fourier.filtering.engine.layout import Layout


def cutoff():
    return RNG.uniform(0.05, 0.2)


def textbook(image):
    """Zero padding to twice the size, a centred complex transform, and H in full."""
    padded = np.pad(image, [(0, n) for n in image.shape]).astype(float)
    u, v = np.meshgrid(*(np.fft.fftshift(np.fft.fftfreq(n)) for n in padded.shape), indexing="ij")
    gain = 1 / (1 + (np.hypot(u, v) / cutoff()) ** 4)
    product = np.fft.fftshift(np.fft.fft2(padded)) * gain
    return np.fft.ifft2(np.fft.ifftshift(product)).real[: image.shape[0], : image.shape[1]]


def low_pass(image, boundary="mirror"):
    return nf.apply(image, nf.LowPass(cutoff()), boundary=boundary)


def against_peers(shape):
    image = noise(*shape)
    ours = {name: partial(low_pass, image, name) for name in ("mirror", "periodic")}
    peers = {"scikit-image": lambda: butterworth(image, cutoff(), high_pass=False)}
    times = race(9, pair=pair(image), **ours, **peers)
    print(f"\nLow-pass, {shape[0]} × {shape[1]}; one pair is {times['pair'] * 1e3:.0f} ms")
    for name in ours:
        lead = f"{times['scikit-image'] / times[name]:.1f} × scikit-image's speed (target 3)"
        row(f"  ours, {name}", times[name] / times["pair"], target=lead)
    row("  scikit-image", times["scikit-image"] / times["pair"])
    # In a race of their own, since their threads and their garbage slow whoever comes next.
    others = {
        "DIPlib GaussFT": lambda: diplib.GaussFT(image, [1 / (2 * np.pi * cutoff())]),
        "textbook numpy": partial(textbook, image),
    }
    slow = race(3, **others, pair=pair(image))
    for name in others:
        row(f"  {name}", slow[name] / slow["pair"])
    for name, run in (ours | peers).items():
        row(f"  peak memory, {name}", peak_bytes(run) / image.size, "bytes a pixel")


def other_filters():
    image, mask = rippled(2048)
    centres = RNG.uniform(-0.5, 0.5, (100, 2))
    steps = {
        "soft painting (target 1.5)": lambda: nf.Painted(mask, softness=2),
        "one notch of 5 bins (target 3)": lambda: nf.NotchReject(centres[:1], 5 / 2048),
        "100 notches of 5 bins (target twice one)": lambda: nf.NotchReject(centres, 5 / 2048),
        "one notch of 20 bins (target 3)": lambda: nf.NotchReject(centres[:1], 20 / 2048),
        "100 notches of 20 bins (target twice one)": lambda: nf.NotchReject(centres, 20 / 2048),
        "upright stripes (target 3)": lambda: nf.Stripes(90, 0.002, 0.01),
        "slanted wedge (target 3)": lambda: nf.Stripes(30, 0.002, 0.01, spread=4),
        "7 × 7 kernel (target 3)": lambda: nf.Kernel(RNG.normal(size=(7, 7))),
        "heal five dabs (target 8)": lambda: nf.Heal(mask),
    }
    runs = {name: lambda make=make: nf.apply(image, make()) for name, make in steps.items()}
    runs["find and heal (target 20)"] = partial(nf.remove_periodic_noise, image)
    times = race(9, pair=pair(image), **runs)
    print("\nOther steps, 2048 × 2048, default boundary")
    for name in runs:
        row(f"  {name}", times[name] / times["pair"])


def one_click():
    """Small images cost by their peaks and not their pixels, so the unit is a large pair."""
    y, x = np.indices((512, 512))
    photo = samples.blurred()[0][0]
    frames = [photo + 12 * np.cos(0.4 * y + 0.9 * x + t) + 7 * np.cos(x - y - t) for t in range(48)]
    images = {
        "many peaks, 300 × 300": many_peaks(),
        "colour halftone, 300 × 451 × 3": samples.halftone()[0][0],
        "48 frames of 512 × 512": np.array(frames, np.float32),
        "line jitter, 512 × 512": samples.line_jitter()[0][0],
        "mosaic, 512 × 512": samples.mosaic()[0][0],
        "nothing to find, 512 × 512": photo,
    }
    runs = {name: partial(nf.remove_periodic_noise, image) for name, image in images.items()}
    times = race(3, pair=pair(noise(2048, 2048)), **runs)
    print("\nFind and heal, in pairs of 2048 × 2048")
    for name in runs:
        row(f"  {name}", times[name] / times["pair"])


def checking():
    def first_finding(image):
        return any(Examination(image, Layout.of(image.shape, None, None)).findings())

    photo = transform.resize(data.camera(), (1024, 1024), preserve_range=True)
    photo += RNG.normal(0, 3, photo.shape)
    images = {
        "five ripples": rippled(1024)[0],
        "stripes": photo + RNG.normal(0, 8, (1024, 1)),
        "neither": photo,
    }
    print("\nCheck 1024 × 1024, in pairs of 2048 × 2048")
    for name, image in images.items():
        runs = {"first": partial(first_finding, image), "all": partial(nf.check, image)}
        times = race(5, pair=pair(noise(2048, 2048)), **runs)
        row(f"  {name}, the first finding (target 10)", times["first"] / times["pair"])
        row(f"  {name}, all", times["all"] / times["pair"])


def growth_of_estimates():
    def enlarged(sample, side):
        image = transform.resize(sample()[0][0], (side, side), preserve_range=True)
        return (image + RNG.normal(0, 2, image.shape)).astype(np.float32)

    def with_fringes(side):
        y, x = np.indices((side, side), np.float32)
        return enlarged(samples.blurred, side) * (1 + np.cos(np.hypot(x + 2 * side, y)) / 8)

    blurred = partial(enlarged, samples.blurred)
    steps = {
        "find and heal ripple": (nf.Denoise(), lambda side: rippled(side)[0]),
        "find and heal fringes": (nf.Denoise(), with_fringes),
        "destripe": (nf.Destripe(), partial(enlarged, samples.stripes)),
        "Wiener": (nf.Deblur(size=2), blurred),
        "total variation": (nf.Deblur(size=2, method="total-variation"), blurred),
    }
    print("\nFrom 640 × 640 to 2048 × 2048, which is ten times the pixels")
    for name, (step, make) in steps.items():
        small, large = (partial(nf.apply, make(side), step) for side in (640, 2048))
        times, memory = race(1, small=small, large=large), peak_bytes(large)
        row(f"  {name}", times["large"] / times["small"], "× the time")
        each = f"{memory / 2048**2:.0f} bytes a pixel"
        row(f"  {name}", memory / peak_bytes(small), "× the memory", each)


def growth():
    stack, small, large = noise(500, 512, 512), noise(1280, 1280), noise(4000, 4096)
    plane_pair = pair(stack[0])

    def pairs():
        for _ in stack:
            plane_pair()

    sizes = {"500": stack, "50": stack[:50], "small": small, "large": large}
    runs = {name: partial(low_pass, image) for name, image in sizes.items()}
    times = race(5, **runs, pairs=pairs, small_pair=pair(small), large_pair=pair(large))
    memory = {name: peak_bytes(run) for name, run in runs.items()}
    print("\nGrowth of a low-pass")
    row("  500 planes of 512 × 512 (target 1.3)", times["500"] / times["pairs"], "pairs a plane")
    own = f"a pair takes {times['large_pair'] / times['small_pair']:.1f} ×"
    row("  ten times the pixels", times["large"] / times["small"], "× the time", own)
    row("  ten times the pixels", memory["large"] / memory["small"], "× the memory")
    row("  ten times the planes", times["500"] / times["50"], "× the time")
    row("  ten times the planes", memory["500"] / memory["50"], "× the memory")


if __name__ == "__main__":
    for shape in ((2048, 2048), (4096, 4096), (2039, 2053)):
        against_peers(shape)
    other_filters()
    one_click()
    checking()
    growth()
    growth_of_estimates()
