"""How much more memory this process may take."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

# A container's limit and its accounts, in versions 2 and 1 of Linux's control groups.
_GROUPS = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
)


def available_memory() -> float:
    """Bytes: the least that the machine, a container and ``ulimit -v`` leave; else infinity."""
    room = [1024 * _number("/proc/meminfo", "MemAvailable:", math.inf)]
    with suppress(AttributeError, ValueError):  # Windows has no sysconf.
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit, accounts, used in _GROUPS:
        room.append(_number(limit, "", math.inf) - _number(accounts, used, 0))
    mapped = 1024 * _number("/proc/self/status", "VmSize:", 0)
    room.append(_number("/proc/self/limits", "Max address space", math.inf) - mapped)
    return max(min(room), 0)


def _number(file: str, label: str, default: float) -> float:
    """The whole number after a label that starts a line, if the file has one."""
    try:
        found = re.search(rf"^{label}\s*(\d+)", Path(file).read_text("ascii"), re.MULTILINE)
    except (OSError, ValueError):
        return default
    return float(found[1]) if found else default
