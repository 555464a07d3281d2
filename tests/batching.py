"""What the tests of files and batches share."""

from pathlib import Path

import numpy as np
from PIL import Image

import napari_fourier as nf
from napari_fourier.files.batch import run_batch

SAME = nf.Recipe([nf.Kernel([[1]])])
DOUBLE = nf.Recipe([nf.Kernel([[2]])])
BOX = nf.Recipe([nf.Kernel(np.ones((3, 3)) / 9)])


def noise(*shape, dtype="uint8"):
    return np.random.default_rng(0).integers(1, 120, shape).astype(dtype)


PLANE = np.random.default_rng(0).integers(0, 200, (8, 9), np.uint8)


def save(*names, data=PLANE):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(data).save(name)


def listing(folder="out"):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def statuses(report):
    return [outcome.status for outcome in report.outcomes]


def through(*inputs, step=SAME, **options):
    """Run a batch into "out" that must succeed, and give its summary."""
    report = run_batch(step, inputs, "out", overwrite=True, **options)
    assert report.ok, report.summary
    return report.summary


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=1e-3)
