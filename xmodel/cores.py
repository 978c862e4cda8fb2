"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

# A container's quota of processor time and the period that it refers to, in the two versions of cgroups.
QUOTAS = [
    ["/sys/fs/cgroup/cpu.max"],
    ["/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"],
]


def usable_cores() -> int:
    """The cores that this process may run on, or as many as a container's quota keeps busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in QUOTAS:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            quota, period = (int(word) for file in files for word in Path(file).read_bytes().split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def within_thread_limit(threads: int) -> int:
    """So many threads, or fewer if the variable ``NUMBA_NUM_THREADS`` says so."""
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return min(threads, int(limit) or threads) if limit.isdecimal() else threads
