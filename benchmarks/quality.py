"""How close healing comes to the clean picture: `python benchmarks/quality.py [--seed N]`.

Known interference is added to photographs that come with scikit-image. The rival is a Gaussian
notch that is told the true frequencies, and is given whichever radius suits each image best.
For interference that is no plane wave, the rival is a cut that is told the clean picture.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from skimage import color, data

import napari_fourier as nf

PHOTOS = [
    *("astronaut", "brick", "camera", "cell", "chelsea", "coffee"),
    *("coins", "grass", "gravel", "moon", "page", "rocket"),
]
#: PSNR is capped, so that a few near-perfect results cannot carry a mean.
CAP = 60


@dataclass
class Scene:
    """A photograph, which remembers the frequency of each wave that is made for it."""

    clean: np.ndarray
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.frequencies: list[np.ndarray] = []

    def frequency(self, low: float, high: float) -> np.ndarray:
        point = self.rng.uniform(low, high) * np.exp(2j * np.pi * self.rng.random())
        return np.array([point.real, point.imag])

    def phase(self, frequency: np.ndarray) -> np.ndarray:
        turns = np.tensordot(frequency, np.indices(self.clean.shape), 1)
        return 2 * np.pi * (turns + self.rng.random())

    def wave(self, frequency: np.ndarray, shift: np.ndarray | float = 0) -> np.ndarray:
        self.frequencies.append(frequency)
        return np.cos(self.phase(frequency) + shift)

    def slow(self) -> np.ndarray:
        """A random field of unit variance that turns about once across the frame."""
        cycles = [self.frequency(0.3, 1.5) / self.clean.shape for _ in range(4)]
        return sum(np.cos(self.phase(frequency)) for frequency in cycles) / np.sqrt(2)


def steady(scene: Scene) -> np.ndarray:
    waves = (scene.rng.uniform(5, 30) * scene.wave(scene.frequency(0.05, 0.45)) for _ in range(3))
    return scene.clean + sum(waves)


def along_the_axes(scene: Scene) -> np.ndarray:
    waves = (15 * scene.wave(axis * scene.rng.uniform(0.05, 0.45)) for axis in np.eye(2))
    return scene.clean + sum(waves)


def harmonics(scene: Scene) -> np.ndarray:
    base = scene.frequency(0.05, 0.09)
    return scene.clean + sum(24 / order * scene.wave(order * base) for order in range(1, 6))


def drifting(scene: Scene) -> np.ndarray:
    wave = scene.wave(scene.frequency(0.08, 0.4), 0.7 * scene.slow())
    return scene.clean + 20 * np.exp(0.3 * scene.slow()) * wave


def multiplying(scene: Scene) -> np.ndarray:
    row, column = scene.frequency(0.12, 0.35)
    screen = scene.wave(np.array([row, column])) + scene.wave(np.array([column, -row]))
    return scene.clean * (1 + 0.2 * screen)


def clipped(scene: Scene) -> np.ndarray:
    waves = (50 * scene.wave(scene.frequency(0.08, 0.4)) for _ in range(2))
    return np.clip(scene.clean + sum(waves), 0, 255).round()


def with_holes(scene: Scene) -> np.ndarray:
    noisy = steady(scene)
    noisy[(scene.slow() > 1) | (scene.rng.random(noisy.shape) < 0.02)] = np.nan
    return noisy


KINDS: dict[str, Callable[[Scene], np.ndarray]] = {
    "Three steady waves": steady,
    "Waves along the axes": along_the_axes,
    "Five harmonics": harmonics,
    "Drifting strength and phase": drifting,
    "Screen that multiplies": multiplying,
    "Waves clipped to 8 bits": clipped,
    "Steady waves, NaN holes": with_holes,
}


def line_jitter(scene: Scene) -> np.ndarray:
    starts = scene.rng.uniform(0, 2 * np.pi, (len(scene.clean), 1))
    return scene.clean + 15 * scene.wave(np.array([0, scene.rng.uniform(0.06, 0.35)]), starts)


def burst(scene: Scene) -> np.ndarray:
    places = np.linspace(0, 1, len(scene.clean))[:, None]
    on = abs(places - scene.rng.uniform(0.25, 0.75)) < scene.rng.uniform(0.1, 0.2)
    return scene.clean + 20 * on * scene.wave(scene.frequency(0.1, 0.35))


def fringes(scene: Scene) -> np.ndarray:
    """Rings round a point outside the frame."""
    shape = np.array(scene.clean.shape)
    centre = shape / 2 + scene.frequency(1.5, 2.5) * shape.max()
    distance = np.hypot(*(np.indices(shape) - centre[:, None, None]))
    return scene.clean * (1 + 0.12 * np.cos(2 * np.pi * scene.rng.uniform(0.1, 0.2) * distance))


def honeycomb(scene: Scene) -> np.ndarray:
    """Three waves, a third of a turn apart, on a plane that is warped by some 3 pixels."""
    warp = 3 * np.array([scene.slow(), scene.slow()])
    first = complex(*scene.frequency(0.15, 0.22))
    points = first * np.exp(2j * np.pi * np.arange(3) / 3)
    frequencies = np.column_stack([points.real, points.imag])
    waves = (scene.wave(f, 2 * np.pi * np.tensordot(f, warp, 1)) for f in frequencies)
    return scene.clean * (1 + 0.2 * sum(waves))


def mosaic(scene: Scene) -> np.ndarray:
    down, across = (
        (np.arange(size) / size * scene.rng.uniform(4, 9)) % 1 - scene.rng.uniform(0.45, 0.55)
        for size in scene.clean.shape
    )
    light = 1 - 0.7 * (down[:, None] ** 2 + across**2)
    return scene.clean * light / light.mean()


def halftone(scene: Scene) -> np.ndarray:
    """Dots of ink with soft rims. The clean picture is blurred as much as the scan."""
    row, column = scene.frequency(0.16, 0.22)
    screen = scene.wave(np.array([row, column])) + scene.wave(np.array([column, -row]))
    thresholds = 255 * screen.argsort(axis=None).argsort().reshape(screen.shape) / screen.size
    ink = 255 * np.clip((scene.clean - thresholds) / 40 + 0.5, 0, 1)
    scene.clean = ndimage.gaussian_filter(scene.clean, 0.7)
    return ndimage.gaussian_filter(ink, 0.7)


def behind_beads(scene: Scene) -> np.ndarray:
    beads = 2e5 * (scene.rng.random(scene.clean.shape) < 1 / 2000)
    scene.clean = scene.rng.poisson(20 + scene.clean / 8 + ndimage.gaussian_filter(beads, 1.2))
    return scene.clean + 6 * scene.wave(scene.frequency(0.1, 0.3))


INSTRUMENTS: dict[str, Callable[[Scene], np.ndarray]] = {
    "Line jitter": line_jitter,
    "Burst": burst,
    "Curved fringes": fringes,
    "Honeycomb": honeycomb,
    "Tile grid": mosaic,
    "Halftone": halftone,
    "Ripple behind beads": behind_beads,
}


def photo(name: str) -> np.ndarray:
    image = getattr(data, name)()
    return color.rgb2gray(image) * 255 if image.ndim == 3 else image.astype(float)


def psnr(image: np.ndarray, clean: np.ndarray) -> float:
    error = np.nanmean((image - clean) ** 2) / 255**2
    return -10 * np.log10(max(error, 10 ** (-CAP / 10)))


def best_notch(noisy: np.ndarray, scene: Scene) -> float:
    centres = np.array(scene.frequencies) * noisy.shape
    notches = (nf.NotchReject(centres, radius, "gaussian") for radius in (1, 2, 3, 5, 8, 12, 20))
    results = (nf.apply(noisy, notch, boundary="periodic", spacing="bins") for notch in notches)
    return max(psnr(result, scene.clean) for result in results)


def best_cut(noisy: np.ndarray, clean: np.ndarray) -> float:
    """Wiener's filter, with the true spectra of picture and interference smoothed over 5 bins."""
    wanted, unwanted = (
        ndimage.uniform_filter(abs(fft.fft2(part)) ** 2, 5, mode="wrap").clip(1e-6)
        for part in (clean, noisy - clean)
    )
    return psnr(fft.ifft2(fft.fft2(noisy) / (1 + unwanted / wanted)).real, clean)


def rough_dabs(scene: Scene) -> np.ndarray:
    """A dab of radius 6 on one twin of each peak, up to 3 bins off centre."""
    shape = np.array(scene.clean.shape)
    rows, columns = np.indices(shape) - shape[:, None, None] // 2
    centres = (f * shape + scene.frequency(0, 3) for f in scene.frequencies)
    return np.any([np.hypot(rows - row, columns - column) <= 6 for row, column in centres], axis=0)


def scores(kind: Callable[[Scene], np.ndarray], scene: Scene) -> list[float]:
    noisy = kind(scene)
    painted = nf.apply(noisy, nf.Heal(rough_dabs(scene)))
    found = nf.remove_periodic_noise(noisy)
    before, painted, found = (psnr(image, scene.clean) for image in (noisy, painted, found))
    return [before, best_notch(noisy, scene), painted, found]


def instrument_scores(kind: Callable[[Scene], np.ndarray], scene: Scene) -> list[float]:
    noisy = kind(scene)
    found = psnr(nf.remove_periodic_noise(noisy), scene.clean)
    return [psnr(noisy, scene.clean), best_cut(noisy, scene.clean), found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng = np.random.default_rng(parser.parse_args().seed)
    photos = {name: photo(name) for name in PHOTOS}
    print(f"Mean PSNR in dB over {len(photos)} photographs, each capped at {CAP}.\n")
    print("| Interference | Input | Best notch | Painted | Found | Least lead of Found |")
    print("|---|---|---|---|---|---|")
    for title, kind in KINDS.items():
        table = np.array([scores(kind, Scene(clean, rng)) for clean in photos.values()])
        means = " | ".join(f"{mean:.1f}" for mean in table.mean(axis=0))
        print(f"| {title} | {means} | {min(table[:, 3] - table[:, 1]):+.1f} |", flush=True)
    print("\n| Interference | Input | Best cut | Found | Photographs that gain 3 dB |")
    print("|---|---|---|---|---|")
    for title, kind in INSTRUMENTS.items():
        table = np.array([instrument_scores(kind, Scene(clean, rng)) for clean in photos.values()])
        means = " | ".join(f"{mean:.1f}" for mean in table.mean(axis=0))
        print(f"| {title} | {means} | {sum(table[:, 2] > table[:, 0] + 3)} |", flush=True)
    changed = [n for n, p in photos.items() if not np.array_equal(nf.remove_periodic_noise(p), p)]
    print(f"\nClean photographs changed by remove_periodic_noise: {', '.join(changed) or 'none'}")


if __name__ == "__main__":
    main()
