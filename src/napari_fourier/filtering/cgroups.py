"""The limits that a container or a cluster's scheduler sets on Linux."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

MEMBERSHIP, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: cgroup v1 says "no limit" with a number above this.
UNLIMITED = 1 << 62


def core_limits(quota: Path | None = None) -> Iterator[float]:
    """The cores' worth of time that each group allows, or that one `cpu.max` file does."""
    for path in [quota] if quota else [group / "cpu.max" for group in _groups("cpu")]:
        old = path.with_name("cpu.cfs_quota_us"), path.with_name("cpu.cfs_period_us")
        words = _words(path) or _words(old[0]) + _words(old[1])
        if len(words) == 2 and words[0].isdigit():  # no limit is "max", or −1
            yield int(words[0]) / int(words[1])


def memory_limits(own: int) -> Iterator[int]:
    """The bytes left in each group with a limit, of which this process takes `own`."""
    for limit, stat in _memory_groups():
        # Other processes count too, but not the cache of files, which gives way.
        use = re.search(r"^(?:anon|total_rss) (\d+)", _read(stat), re.MULTILINE)
        yield limit - max(own, int(use[1]) if use else 0)


@cache  # every run asks, and the search takes longer than a small filter
def _memory_groups() -> list[tuple[int, Path]]:
    """Each limit, and the file that tells how much of it is in use."""
    found = []
    for group in _groups("memory"):
        words = _words(group / "memory.max") or _words(group / "memory.limit_in_bytes")
        if words and words[0].isdigit() and int(words[0]) < UNLIMITED:
            found.append((int(words[0]), group / "memory.stat"))
    return found


def _groups(controller: str) -> set[Path]:
    """The folders of this process's groups and all their parents, in cgroup v1 and v2."""
    groups = {MOUNT, MOUNT / controller}  # a container sees its own group as the root
    for line in _read(MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(name.lstrip("/"))
            groups |= {MOUNT / controllers / group for group in (own, *own.parents)}
    return groups


def _words(path: Path) -> list[str]:
    return _read(path).split()


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text()
    return ""
