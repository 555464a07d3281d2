"""Peak memory on data larger than memory: the figures in docs/batch.md.

    python benchmarks/streaming.py [PLANES]

It needs Linux or macOS, and 20 GB free in the temporary folder. Each result is checked.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np

import napari_fourier as nf
from napari_fourier.files.formats import read_image, write_image
from napari_fourier.files.image import ImageFile

SIDE = 2048
STEP = nf.LowPass(0.1)
PLANE = np.random.default_rng(0).integers(1000, 3000, (SIDE, SIDE), np.uint16)


def numbered(counts: tuple[int, ...]) -> da.Array:
    """Blocks of noise, each a little brighter than the last, so that a mix-up shows."""

    def block(block_id: tuple[int, ...] = ()) -> np.ndarray:
        return (PLANE + sum(block_id) % 5000).reshape(sides)

    sides = (1,) * (len(counts) - 2) + (SIDE, SIDE)
    chunks = tuple((side,) * count for side, count in zip(sides, counts, strict=True))
    return da.map_blocks(block, chunks=chunks, meta=np.empty((0,) * len(counts), np.uint16))


def through_the_shell(name: str, data: da.Array, memory_gb: str = "") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        source, recipe, output = (Path(scratch, part) for part in (name, "recipe.json", "out"))
        write_image(source, ImageFile(data, "ZYX"[-data.ndim :]), threads=1)
        nf.Recipe([STEP]).save(recipe)
        command = ["-m", "napari_fourier", "apply", recipe, source, "-o", output, "--dtype=source"]
        start = time.perf_counter()
        peak = peak_memory([sys.executable, *command], memory_gb)
        seconds = time.perf_counter() - start
        # The last plane, or the last corner of a huge one, less the side where it was cut off.
        corner = (-1,) * (data.ndim - 2) + (slice(-SIDE, None),) * 2
        written = read_image(output / name).data[corner].compute()
        error = np.abs(written - nf.apply(data[corner].compute(), STEP))[100:, 100:].max()
        assert error < 0.7, error  # rounding takes 0.5
    print(f"{name} {data.shape}, {data.nbytes / 1e9:.1f} GB: {peak / 1e6:.0f} MB, {seconds:.0f} s")


def peak_memory(command: list[str | Path], memory_gb: str) -> int:
    """Run from a fresh, small process, since a child starts with its parent's peak."""
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    environment = os.environ | {"NAPARI_FOURIER_MEMORY_GB": memory_gb}
    peak = int(subprocess.check_output([sys.executable, "-c", script, *command], env=environment))
    return peak if sys.platform == "darwin" else peak * 1024


def one_plane_of_a_terabyte() -> None:
    stack = numbered((2**17, 1, 1))
    start = time.perf_counter()
    plane = nf.apply(stack, STEP)[70_001].compute()
    seconds = time.perf_counter() - start
    np.testing.assert_array_equal(plane, nf.apply(PLANE + 1, STEP))
    print(f"One plane of a virtual {stack.nbytes / 1e12:.1f} TB stack: {seconds:.1f} s")


if __name__ == "__main__":
    planes = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    one_plane_of_a_terabyte()
    for name in ("stack.tif", "stack.zarr"):
        for count in (planes // 10, planes):
            through_the_shell(name, numbered((count, 1, 1)))
    through_the_shell("plane.tif", numbered((16, 16)), memory_gb="1")
