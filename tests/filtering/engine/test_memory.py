"""What cannot fit in memory is refused before it is read."""

import dask.array as da
import numpy as np
import pytest
import zarr
from reference import close, defined, lowpass, noise

import napari_fourier as nf
from napari_fourier.filtering import cgroups, threads
from napari_fourier.filtering.engine.memory import SETTING, available


class Labelled:
    """Loads its dask array when numpy asks, as an xarray does."""

    def chunk(self, chunks):
        return Labelled(self.data.rechunk(chunks))

    def __init__(self, data, shape=None):
        self.data, self.shape, self.dtype = data, shape or data.shape, data.dtype

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.data)


@pytest.mark.parametrize(
    "call",
    [nf.spectrum, lambda x: nf.apply(x, nf.LowPass(0.1)), lambda x: nf.enclosed_power(x, 0.1)],
)
def test_an_array_larger_than_memory_is_refused_with_the_cure(call):
    stored = zarr.zeros((10**6, 2048, 2048), chunks=(1, 2048, 2048), dtype="u2")
    with pytest.raises(ValueError, match=r"TB of memory.*dask.array.from_array\(image\)"):
        call(stored)
    with pytest.raises(ValueError, match=r"TB of memory.*lazy.*image.data"):
        call(Labelled(da.from_array(stored)))


def test_the_result_counts_and_the_cure_works(monkeypatch):
    stored = zarr.array(noise((50, 100, 100)), chunks=(1, 100, 100))
    expected = defined(stored[7], lowpass(0.1))
    close(nf.apply(stored, nf.LowPass(0.1))[7], expected)
    monkeypatch.setenv(SETTING, "0.002")
    with pytest.raises(ValueError, match=r"Loading this Array .* 2\.5 MB"):
        nf.apply(stored, nf.LowPass(0.1))
    close(nf.apply(da.from_array(stored), nf.LowPass(0.1))[7].compute(), expected)


def test_a_pyramid_does_not_pass_for_its_coarsest_level():
    with pytest.raises(ValueError, match="several scales"):
        nf.apply(Labelled(np.ones((8, 8)), shape=(64, 64)), nf.LowPass(0.1))


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Call it with a process's membership, and the files of its groups."""
    monkeypatch.delenv(SETTING, raising=False)
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")

    def make(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    cgroups._memory_groups.cache_clear()
    yield make
    cgroups._memory_groups.cache_clear()


V1 = "5:cpu,cpuacct:/slurm/job/step\n4:memory:/slurm/job/step\n1:name=systemd:/"
UNLIMITED = "9223372036854771712"


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "use", "others"),
    [
        ("0::/", ".", "memory.max", "anon", {}),
        ("0::/job/step", "job", "memory.max", "anon", {"job/step/memory.max": "max"}),
        ("4:memory:/docker/abc", "memory", "memory.limit_in_bytes", "total_rss", {}),
        (
            V1,
            "memory/slurm/job",
            "memory.limit_in_bytes",
            "total_rss",
            {"memory/slurm/job/step/memory.limit_in_bytes": UNLIMITED},
        ),
    ],
    ids=["v2 container", "v2 parent", "v1 container", "v1 parent"],
)
def test_a_groups_memory_limit_is_respected(groups, membership, folder, limit, use, others):
    stat = f"file 5000000\n{use} {10**12}"
    own = {f"{folder}/{limit}": str(10**12 + 7000), f"{folder}/memory.stat": stat}
    groups(membership, own | others)
    assert available() == 7000


def test_a_parents_quota_limits_the_cores_in_v1(groups):
    files = {}
    for group, quota in (("slurm/job", "100000"), ("slurm/job/step", "-1")):
        files[f"cpu,cpuacct/{group}/cpu.cfs_quota_us"] = quota
        files[f"cpu,cpuacct/{group}/cpu.cfs_period_us"] = "100000"
    groups(V1, files)
    assert threads.usable_cores() == 1
