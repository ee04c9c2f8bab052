"""Refuse work that cannot fit in memory, before it starts."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from luqr.support.errors import TooLargeError

_ALWAYS_FITS = 2**27
OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


class _GroupFiles(NamedTuple):
    """Where one version of Linux's control groups keeps its figures."""

    folder: str
    limit: str
    usage: str
    reclaimable: str


# By the controller that a line of OWN_GROUPS names: none in version 2, and "memory" in version 1.
_VERSIONS = {
    "": _GroupFiles("", "memory.max", "memory.current", "inactive_file"),
    "memory": _GroupFiles("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def _left_in_group(folder: Path, files: _GroupFiles) -> int:
    limit = int((folder / files.limit).read_text())
    usage = int((folder / files.usage).read_text())
    statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    return limit - usage + int(statistics.get(files.reclaimable, 0))


def _left_in_groups() -> Iterator[int]:
    """The bytes left in the control group of this process, as a container sets it, and in each group above it."""
    lines = OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.exists() else []
    for line in lines:
        _, controllers, path = line.split(":", 2)
        own = PurePosixPath(path.lstrip("/"))
        for controller in _VERSIONS.keys() & set(controllers.split(",")):
            files = _VERSIONS[controller]
            for group in (own, *own.parents):
                with suppress(OSError, ValueError):  # the group is hidden, or it has no limit
                    yield _left_in_group(GROUPS / files.folder / group, files)


def _left_under_ulimit() -> Iterator[int]:
    import psutil

    if not hasattr(psutil, "RLIMIT_AS"):
        return
    process = psutil.Process()
    used = process.memory_info()
    for resource, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, getattr(used, "data", 0))):
        limit = process.rlimit(resource)[0]
        if limit > 0:
            yield limit - taken


def available_bytes() -> int:
    """The memory that this process may still take: what is free, and what is left of each limit on it."""
    import psutil

    left = [psutil.virtual_memory().available, *_left_in_groups(), *_left_under_ulimit()]
    return max(0, min(left))


def require_doubles(count: float, work: str, remedy: str) -> None:
    """Raise TooLargeError unless `count` doubles fit in memory."""
    needed = 8 * count
    if needed <= _ALWAYS_FITS:
        return
    available = available_bytes()
    if needed > available:
        raise TooLargeError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
            f"are available. {remedy}"
        )
