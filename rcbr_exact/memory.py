"""How much memory this process can still take.

Three things can cap it: the machine's free memory, the process's own cap on its address space, and
Linux's control groups (cgroups), through which containers and batch schedulers ration memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class _CgroupVersion(NamedTuple):
    """Where one version of control groups keeps its figures."""

    #: The controller's name in /proc/self/cgroup, and its folder. Version 2 has none.
    controller: str
    #: The file that holds the cap in bytes.
    cap_file: str
    #: The keys in memory.stat of the processes' own memory, and of shared memory.
    private_key: str
    shared_key: str


_VERSIONS = (
    _CgroupVersion("", "memory.max", "anon", "shmem"),
    _CgroupVersion("memory", "memory.limit_in_bytes", "total_rss", "total_shmem"),
)


def available_memory() -> int:
    """The bytes that this process can still take, under the tightest of the caps."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    free = min([psutil.virtual_memory().available, *_left_in_cgroups(Path("/"), used.rss)])
    if hasattr(psutil, "RLIMIT_AS"):
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space > 0:
            free = min(free, address_space - used.vms)
    return max(int(free), 0)


def _left_in_cgroups(root: Path, own_bytes: int) -> Iterator[int]:
    """What is left under the cap of this process's control group, and of each one above it."""
    paths = _own_cgroups(root)
    for version in _VERSIONS:
        mount = root / "sys/fs/cgroup" / version.controller
        own_group = Path(paths.get(version.controller, "/").lstrip("/"))
        # A container may show its own group as the root, though the path is still the host's.
        for group in (own_group, *own_group.parents):
            try:
                cap = int((mount / group / version.cap_file).read_text())
            except (OSError, ValueError):  # There is no such group, or its cap is "max".
                continue
            yield cap - _bytes_in_use(mount / group, version, own_bytes)


def _own_cgroups(root: Path) -> dict[str, str]:
    """The path of this process's control group, by the name of the controller."""
    paths = {}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            for controller in controllers.split(","):
                paths[controller] = path
    return paths


def _bytes_in_use(folder: Path, version: _CgroupVersion, default: int) -> int:
    """The memory of a control group that the kernel cannot take back.

    It can drop cached files, so those do not count. It lists shared memory and files in tmpfs with
    that cache, but they have no disk to go back to, so they do count.
    """
    try:
        lines = (folder / "memory.stat").read_text().splitlines()
        statistics = dict(map(str.split, lines))
        return int(statistics[version.private_key]) + int(statistics.get(version.shared_key, 0))
    except (OSError, ValueError, KeyError):
        return default
