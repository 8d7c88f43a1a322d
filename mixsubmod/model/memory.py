"""How much memory this process may use: the machine's, or less under a container's or a job's limit.

psutil sees the machine alone. A process that passes one of the other limits is killed without a message.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_PROCESS_FOLDER = Path("/proc/self")
_MEBIBYTE = 2**20  # SLURM's unit


class _Allowance(NamedTuple):
    """A limit and what already counts against it, in bytes."""

    limit: int
    used: int


class _CgroupFiles(NamedTuple):
    """What a version of Linux's control groups calls its figures."""

    limit: str
    usage: str
    cache_keys: tuple[str, ...]  # in memory.stat: cached files, which the kernel drops before it kills


_CGROUP_V1 = _CgroupFiles(
    "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")
)
_CGROUP_V2 = _CgroupFiles("memory.max", "memory.current", ("inactive_file", "active_file"))


def total_memory() -> int:
    """The bytes that this process could use if nothing else ran: the least of all its limits."""
    return min(allowance.limit for allowance in _allowances())


def available_memory() -> int:
    """The further bytes that this process can take now."""
    return max(0, min(allowance.limit - allowance.used for allowance in _allowances()))


def _allowances() -> Iterator[_Allowance]:
    machine = psutil.virtual_memory()
    yield _Allowance(machine.total, machine.total - machine.available)
    yield from _cgroup_allowances()
    yield from _slurm_allowance()
    yield from _address_space_allowance()


def _cgroup_allowances() -> Iterator[_Allowance]:
    for folder, files in _cgroup_folders():
        # A group without a limit has no such file, or the word "max" in it.
        with suppress(OSError, ValueError):
            limit = int((folder / files.limit).read_text())
            usage = int((folder / files.usage).read_text())
            yield _Allowance(limit, max(0, usage - _cached_bytes(folder, files)))


def _cached_bytes(folder: Path, files: _CgroupFiles) -> int:
    figures = (line.partition(" ") for line in _lines(folder / "memory.stat"))
    return sum(int(amount) for key, _, amount in figures if key in files.cache_keys)


def _cgroup_folders() -> Iterator[tuple[Path, _CgroupFiles]]:
    """The folders of this process's group and of the groups above it, whose limits bind it too."""
    groups = _own_groups()
    for line in _lines(_PROCESS_FOLDER / "mountinfo"):
        mount, _, filesystem = line.partition(" - ")
        if filesystem.startswith("cgroup2 "):
            files = _CGROUP_V2
        elif filesystem.startswith("cgroup ") and "memory" in filesystem.split()[-1].split(","):
            files = _CGROUP_V1
        else:
            continue
        # A container is shown only its own part of the tree, from `root` down.
        root, mount_point = mount.split()[3:5]
        group = groups.get(files, PurePosixPath(root))
        inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
        for level in (inside, *inside.parents):
            yield Path(mount_point, level), files


def _own_groups() -> dict[_CgroupFiles, PurePosixPath]:
    groups = {}
    for line in _lines(_PROCESS_FOLDER / "cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            groups[_CGROUP_V2] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            groups[_CGROUP_V1] = PurePosixPath(path)
    return groups


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _slurm_allowance() -> Iterator[_Allowance]:
    """Some clusters enforce a job's request by polling, with no control group to show it."""
    cpus = _count_in_environment("SLURM_CPUS_ON_NODE") or _count_in_environment("SLURM_CPUS_PER_TASK") or 1
    per_cpu = _count_in_environment("SLURM_MEM_PER_CPU")
    mebibytes = _count_in_environment("SLURM_MEM_PER_NODE") or per_cpu * cpus
    if mebibytes:  # 0 asks for the whole node
        yield _Allowance(mebibytes * _MEBIBYTE, psutil.Process().memory_info().rss)


def _count_in_environment(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0


def _address_space_allowance() -> Iterator[_Allowance]:
    """The limit of `ulimit -v`, which counts all that is mapped, touched or not."""
    try:
        import resource
    except ImportError:  # Windows
        return
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit != resource.RLIM_INFINITY:
        yield _Allowance(limit, psutil.Process().memory_info().vms)
