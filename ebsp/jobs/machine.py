"""How many jobs this machine can run at once, within the limits of its container or its cluster job."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

MAX_DEFAULT_WORKERS = 8
_BYTES_PER_WORKER = 3 * 2**30  # what the paper's largest MILP needs
_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def default_workers() -> int:
    """One for each core that we may use, at most 8, and few enough for as many MILPs to fit in memory."""
    return max(1, min(usable_cores(), usable_bytes() // _BYTES_PER_WORKER, MAX_DEFAULT_WORKERS))


def usable_cores() -> int:
    """The cores that this process may run on, or the whole cores of its CPU quota if those are fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota_us, period_us]:
                cores = min(cores, max(1, quota_us // period_us))
    return cores


def usable_bytes() -> int:
    """The machine's memory, or this process's limit if that is less."""
    files = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = [limit for group in _control_groups("memory") for limit in _numbers(group, *files)]
    return min([psutil.virtual_memory().total, *limits])


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of our Linux control group, of version 1 or 2, and of those above it, which all bind.

    A container sees its own group at the top, whatever path it is told.
    """
    for line in _text(_MEMBERSHIPS).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top, own = _CGROUPS / (controller if controllers else ""), PurePosixPath(path.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """Those in the files that exist. No limit is written as `max` or -1, which are left out."""
    return [int(word) for file in files for word in _text(group / file).split() if word.isdigit()]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
