"""The memory and cores that this process may use. A batch job or a container gets less than the machine."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_PROCESS = Path("/proc/self")
_USUAL_MOUNT = Path("/sys/fs/cgroup")


class FreeMemory(NamedTuple):
    size: int  # in bytes
    limit: str  # what sets it, or "" for the machine itself


class _MemoryFiles(NamedTuple):
    """The names that one version of cgroups uses."""

    limits: tuple[str, ...]
    usage: str
    file_cache: tuple[str, ...]  # keys of memory.stat


_VERSIONS = (
    _MemoryFiles(("memory.max", "memory.high"), "memory.current", ("active_file", "inactive_file")),
    _MemoryFiles(
        ("memory.limit_in_bytes",), "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
    ),
)


def free_memory() -> FreeMemory:
    """What is left under the tightest limit."""
    machine = FreeMemory(psutil.virtual_memory().available, "")
    return min([machine, *_under_ulimit(), *_under_cgroups()])


def available_memory() -> int:
    return free_memory().size


def cpu_quota() -> float:
    """How many cores' worth of time the process may take. Without a quota, infinity."""
    cores = math.inf
    for folder in _cgroups("cpu"):
        words = _read(folder / "cpu.max").split()
        words = words or [_read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us")]
        with suppress(ValueError, ZeroDivisionError):  # no quota is "max" in version 2, and -1 in version 1
            quota, period = map(int, words)
            if quota > 0:
                cores = min(cores, quota / period)
    return cores


def _under_ulimit() -> Iterator[FreeMemory]:
    if not hasattr(psutil, "RLIMIT_AS"):  # only Linux and FreeBSD
        return
    process = psutil.Process()
    used = process.memory_info()
    for kind, taken, name in (
        (psutil.RLIMIT_AS, used.vms, "ulimit -v"),
        (psutil.RLIMIT_DATA, used.data, "ulimit -d"),
    ):
        limit, _ = process.rlimit(kind)
        if limit != psutil.RLIM_INFINITY:
            yield FreeMemory(max(limit - taken, 0), name)


def _under_cgroups() -> Iterator[FreeMemory]:
    for folder in _cgroups("memory"):
        for files in _VERSIONS:
            limits = [int(text) for name in files.limits if (text := _read(folder / name)).isdigit()]
            if not limits:
                continue
            words = _read(folder / "memory.stat").split()
            counters = dict(zip(words[::2], map(int, words[1::2]), strict=True))
            # Version 1 also tells of limits above the groups that a container can see.
            limit = min(*limits, counters.get("hierarchical_memory_limit", limits[0]))
            # The kernel drops cached files before it refuses memory.
            cached = sum(counters.get(key, 0) for key in files.file_cache)
            taken = max(int(_read(folder / files.usage) or 0) - cached, 0)
            yield FreeMemory(max(limit - taken, 0), "the memory limit of this job or container")


def _cgroups(controller: str) -> set[Path]:
    """The folders of the process's control groups and their ancestors. SLURM limits the job, levels above."""
    folders = {_USUAL_MOUNT}
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):  # version 2 lists none
            continue
        for root, mount in _mounts(controller if controllers else None) or [
            ("/", _USUAL_MOUNT / controllers)
        ]:
            folders.add(mount)
            with suppress(ValueError):  # the mount may show another part of the tree
                inside = PurePosixPath(group).relative_to(root)
                if ".." not in inside.parts:
                    folders.update(mount / level for level in (inside, *inside.parents))
    return folders


def _mounts(controller: str | None) -> list[tuple[str, Path]]:
    """The group at the top of each mount, and its folder: of a controller of version 1, or of version 2."""
    found = []
    for line in _read(_PROCESS / "mountinfo").splitlines():
        if " - cgroup" not in line:
            continue
        place, _, file_system = line.partition(" - ")
        root, folder = place.split()[3:5]
        kind, *_, options = file_system.split()
        if (kind == "cgroup2") if controller is None else (controller in options.split(",")):
            found.append((root, Path(folder)))
    return found


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape").strip()
    except OSError:
        return ""
