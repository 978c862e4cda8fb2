"""The two numba decorators that every engine uses.

Neither allows ``fastmath``: strict IEEE arithmetic is what makes a seed give the same bits on any processor.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba


@cache
def source_digest(folder: Path) -> str:
    """A hash of the modules in one folder of the package, and of the top-level modules they build on."""
    paths = sorted({*Path(__file__).parent.glob("*.py"), *folder.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small function into its callers, so that their loops can be vectorized."""
    return numba.njit(forceinline=True, error_model="numpy")(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that releases the GIL, and keep the machine code on disk.

    numba checks only the file that defines a cached function, so it would serve stale code after a change
    to a callee such as the routing rule. It names cache files after the function, hence the digest.
    """
    function.__qualname__ += "_" + source_digest(Path(function.__code__.co_filename).parent)
    try:
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # no writable folder: compile in each process
        return numba.njit(nogil=True, error_model="numpy")(function)
