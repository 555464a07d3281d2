"""Small files run at once, here and on a cluster, and no mishap loses a result."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from batching import DOUBLE, PLANE, close, listing, statuses

import napari_fourier as nf
from napari_fourier.files.batch import run_batch
from napari_fourier.filtering.engine.memory import SETTING

pytestmark = pytest.mark.usefixtures("folder")
COUNT = 12


@pytest.fixture(autouse=True)
def planes(folder):
    Path("in").mkdir()
    for number in range(COUNT):
        tifffile.imwrite(f"in/{number:02}.tif", PLANE + np.uint16(number))


def whole_results():
    """How many there are. Each must be right."""
    paths = sorted(Path("out").glob("*.tif"))
    for path in paths:
        close(tifffile.imread(path), 2.0 * PLANE + 2 * int(path.stem))
    return len(paths)


def doing(action):
    """A step that doubles, and does something first."""

    class Doing(nf.Step, stored=False):
        def run(self, plane):
            action(plane)
            return 2 * plane.floats()

    return Doing()


def test_two_files_are_in_work_at_once_and_progress_stays_on_the_caller_s_thread():
    both, told = threading.Barrier(2, timeout=20), []
    report = run_batch(
        doing(lambda plane: both.wait()),
        ["in"],
        "out",
        progress=lambda share, _: told.append((share, threading.get_ident())),
    )
    assert [outcome.source.name for outcome in report.outcomes] == listing("in")
    assert (report.ok, whole_results()) == (True, COUNT)
    assert (told[0][0], told[-1], told) == (0, (1, threading.get_ident()), sorted(told))


def test_files_that_need_more_than_a_share_of_the_memory_run_alone(monkeypatch):
    tifffile.imwrite("in/large.tiff", np.ones((300, 300), np.uint8), compression="zlib")
    monkeypatch.setenv(SETTING, "0.02")
    threads = {}
    step = doing(lambda plane: threads.update({plane.pixels.shape: threading.get_ident()}))
    assert run_batch(step, ["in"], "out").ok
    assert threads[300, 300] == threading.get_ident() != threads[PLANE.shape]


def test_cancelling_stops_the_files_that_are_in_work():
    def wait_to_be_cancelled(plane):
        while plane.pixels[0, 0] != PLANE[0, 0]:
            plane.progress(0)

    def cancel(share, source):
        if share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch(doing(wait_to_be_cancelled), ["in"], "out", progress=cancel)
    assert (whole_results(), os.listdir("out")) == (1, ["00.tif"])  # noqa: PTH208


@pytest.mark.slow
def test_a_kill_loses_nothing():
    DOUBLE.save("r.json")
    script = """
import os, napari_fourier as nf
from napari_fourier.files.batch import run_batch
flushes = iter(range(5))
os.fsync = lambda file: next(flushes, None) is None and os._exit(9)
run_batch(nf.Recipe.load("r.json"), ["in"], "out")
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    done = whole_results()
    assert list(Path("out").glob(".*.partial"))
    assert statuses(run_batch(DOUBLE, ["in"], "out", resume=True)).count("skipped") == done
    assert (whole_results(), listing()) == (COUNT, listing("in"))


def test_a_full_disk_loses_nothing(monkeypatch):
    room = iter(range(5))

    def flush(file):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", flush)
        report = run_batch(DOUBLE, ["in"], "out")
    assert report.summary.endswith("No space left on device.\n5 written, 0 skipped, 7 failed.")
    assert whole_results() == len(list(Path("out").iterdir())) == 5
    assert run_batch(DOUBLE, ["in"], "out", resume=True).ok
    assert whole_results() == COUNT


def test_a_full_disk_under_zarr_is_named_and_leaves_nothing(monkeypatch):
    put, begun, chunks = zarr.storage.LocalStore.set, [], iter(range(2))

    async def set_until_full(store, key, value):
        begun.append(key)
        if key.startswith("c/") and next(chunks, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        await put(store, key, value)

    np.save("a.npy", np.ones((200, 8, 9)))
    monkeypatch.setattr(zarr.storage.LocalStore, "set", set_until_full)
    assert "No space left" in run_batch(DOUBLE, ["a.npy"], "out", format="zarr").summary
    assert (list(Path("out").iterdir()), len(begun) < 100) == ([], True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it kills by signal")
@pytest.mark.parametrize("source", ["in", "stack.tif"])
def test_a_cluster_survives_the_loss_of_a_worker(source):
    distributed = pytest.importorskip("distributed")
    stack = np.random.default_rng(2).integers(0, 140, (40, 1024, 1024), np.uint8)
    tifffile.imwrite("stack.tif", stack if source == "stack.tif" else PLANE, compression="zstd")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill(share, source):
            if 0 < share < 0.5 and not killed:
                killed.append(client.run(lambda dask_worker: dask_worker.state.executed_count))
                os.kill(min(pids.values()), 9)

        address = cluster.scheduler_address
        report = run_batch(
            DOUBLE, [source], "out", dtype="source", scheduler=address, progress=kill
        )
    assert report.ok, report.summary
    assert sum(killed[0].values()) > 0
    if source == "in":
        assert whole_results() == COUNT
        return
    assert f"{np.count_nonzero(stack > 127)} values" in report.summary
    expected = np.minimum(stack * np.uint16(2), 255)
    np.testing.assert_array_equal(tifffile.imread("out/stack.tif"), expected)
