"""What the notebooks' kernels get from this computer: their environment variables, cores and memory."""

import os
from contextlib import suppress
from pathlib import Path

import psutil
from loky import cpu_count

from ..figures import FIGURE_FOLDER
from ..parameters import PARAMETERS_CHECKED

# The reader's environment variables that could change a result, or stop a kernel.
IGNORED_SETTINGS = [
    "MPLBACKEND",
    "PYTHONDEVMODE",
    "PYTHONIOENCODING",
    "PYTHONOPTIMIZE",
    "PYTHONSTARTUP",
    "PYTHONWARNINGS",
    FIGURE_FOLDER,
]
# Linear algebra gets one thread. Idle ones spin, and their number can change the last bits of a sum.
BLAS_THREADS = ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
MEMORY_PER_JOB = 900_000_000  # bytes; §7 and §8 peak at about 800 MB, and the others at half that
# In a container, such as Binder's, psutil reports the memory of the whole host. These files hold the limit.
CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]


def plain_environment(scratch: Path) -> dict[str, str]:
    """This process's environment, less the reader's settings for Python, IPython and matplotlib."""
    profile = scratch / "ipython"
    profile.mkdir(exist_ok=True)
    style = scratch / "matplotlibrc"
    style.touch()
    inherited = {name: value for name, value in os.environ.items() if name not in IGNORED_SETTINGS}
    switches = dict.fromkeys([*BLAS_THREADS, "PYTHONUTF8", PARAMETERS_CHECKED], "1")
    return inherited | switches | {"IPYTHONDIR": str(profile), "MATPLOTLIBRC": str(style)}


def default_jobs() -> int:
    """How many notebooks to run at once: one for each core, as far as free memory allows."""
    memory = psutil.virtual_memory().available
    for file in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            memory = min(memory, int(Path(file).read_bytes()))
    return max(1, min(cpu_count(), memory // MEMORY_PER_JOB))
