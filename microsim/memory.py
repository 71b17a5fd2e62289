"""How much memory is left for this program."""

from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS, _OWN_GROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def free_memory() -> int:
    """Bytes that can be had without swapping, within any limit that a container or Slurm sets."""
    held = psutil.Process().memory_info().rss
    return int(max(min([psutil.virtual_memory().available, *(limit - held for limit in _limits())]), 0))


def _limits() -> list[int]:
    """Those of Linux's control groups, from this program's own up, in either version's layout."""
    limits = []
    with suppress(OSError):
        for line in _OWN_GROUP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers in ("", "memory"):
                own, file = Path(name.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
                for group in (own, *own.parents):
                    with suppress(OSError, ValueError):  # no such file, or "max"
                        limits.append(int((_GROUPS / controllers / group / file).read_text()))
    return limits
