"""How much memory this process may use."""

import contextlib
import ctypes
import functools
import math
import os
import sys
from pathlib import Path


@functools.cache
def cgroup_limit(listing: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup") -> float:
    """The least limit of the process's own control group and of those above it."""
    files = [Path(root, "memory.max"), Path(root, "memory/memory.limit_in_bytes")]
    with contextlib.suppress(OSError, ValueError):
        for line in Path(listing).read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                if not controllers:
                    files.append(Path(root, folder, "memory.max"))
                elif "memory" in controllers.split(","):
                    files.append(Path(root, "memory", folder, "memory.limit_in_bytes"))
    least = math.inf
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            least = min(least, int(file.read_text()))
    return least


def usable_memory() -> float:
    """The least of the machine's memory, a cgroup's limit, and what `ulimit -v` or `-d` leaves."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the physical total
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            raise ctypes.WinError()
        return float(status[1])
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    memory = min(page * os.sysconf("SC_PHYS_PAGES"), cgroup_limit())
    # These limits count what libraries have already mapped: fields 0 and 5 of statm.
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                limit -= page * int(Path("/proc/self/statm").read_text().split()[field])
            memory = min(memory, max(limit, 0))
    return memory
