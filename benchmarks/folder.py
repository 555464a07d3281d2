"""A folder of single planes against the same planes in one stack: the figure in docs/batch.md.

python benchmarks/folder.py [PLANES]
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from timing import noise, race, row

import napari_fourier as nf
from napari_fourier.files.batch import run_batch

SIDE = 1024
STEP = nf.LowPass(0.1)


def seconds(source: Path, output: Path) -> float:
    shutil.rmtree(output, ignore_errors=True)
    start = time.perf_counter()
    report = run_batch(STEP, [source], output)
    assert report.ok, report.summary
    return time.perf_counter() - start


def main(count: int) -> None:
    stack = noise(count, SIDE, SIDE)
    with tempfile.TemporaryDirectory() as scratch:
        folder, single, many, one = (Path(scratch, n) for n in ("in", "stack.tif", "many", "one"))
        folder.mkdir()
        tifffile.imwrite(single, stack)
        for number, plane in enumerate(stack):
            tifffile.imwrite(folder / f"{number}.tif", plane)
        times = race(3, folder=lambda: seconds(folder, many), stack=lambda: seconds(single, one))
        last = tifffile.imread(many / f"{count - 1}.tif")
        np.testing.assert_array_equal(last, tifffile.memmap(one / "stack.tif")[-1])
    ratio = times["folder"] / times["stack"]
    row(f"{count} files of {SIDE}², in {times['folder']:.1f} s", ratio, "stacks", "at most 1.3")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
