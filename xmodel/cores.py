"""How many cores this process may use."""

import os

from loky import cpu_count  # which knows a container's quota


def usable_threads(jobs: int = 1) -> int:
    """Each job's share of the cores, or fewer if the variable ``NUMBA_NUM_THREADS`` says so."""
    share = max(cpu_count() // jobs, 1)
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return min(share, int(limit) or share) if limit.isdecimal() else share
