"""How much memory is left to this process."""

from __future__ import annotations

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")

# What each of `ulimit -v` and `ulimit -d` counts, by its label in /proc/self/status.
_LIMITED_SIZES = {resource.RLIMIT_AS: "VmSize:", resource.RLIMIT_DATA: "VmData:"}


class _GroupFiles(NamedTuple):
    """Where a version of Linux's control groups keeps a group's memory limit, and its name for what is in use."""

    folder: str
    limit: str
    used: str  # Cached files are not counted, since the kernel gives those up first.


# By the controller's name in /proc/self/cgroup, which is empty in version 2.
_GROUP_FILES = {
    "": _GroupFiles("", "memory.max", "anon"),
    "memory": _GroupFiles("memory", "memory.limit_in_bytes", "total_rss"),
}


def usable_memory() -> float:
    """Return the bytes that this machine, container or batch job can still give. Beyond them, the kernel kills."""
    return min([_machine_memory(), *_room_in_groups()])


def _machine_memory() -> float:
    """Return the bytes that Linux says are available; elsewhere, all that are installed."""
    kibibytes = _figure(Path("/proc/meminfo"), "MemAvailable:")
    return 1024.0 * kibibytes or float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))


def _room_in_groups() -> Iterator[float]:
    """Yield the bytes left in this process's control group, and in each above it: Slurm limits the whole job."""
    memberships = []
    with suppress(OSError):
        memberships = _OWN_GROUPS.read_text().splitlines()
    for membership in memberships:
        _, controller, name = membership.split(":", 2)
        files = _GROUP_FILES.get(controller)
        if files is None:
            continue
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            folder = _GROUPS / files.folder / group
            with suppress(OSError, ValueError):  # The file may be missing, or say "max".
                limit = int((folder / files.limit).read_text())
                yield max(limit - _figure(folder / "memory.stat", files.used), 0)


def room_under_ulimit() -> float:
    """Return the bytes that `ulimit` still lets this process map. Beyond them, allocations fail."""
    room = math.inf
    for kind, label in _LIMITED_SIZES.items():
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            room = min(room, limit - 1024.0 * _figure(Path("/proc/self/status"), label))
    return room


def _figure(path: Path, label: str) -> int:
    """Return the number that follows a label in one of Linux's tables, or else 0."""
    try:
        words = path.read_text().split()
        return int(words[words.index(label) + 1])
    except (OSError, IndexError, ValueError):
        return 0
