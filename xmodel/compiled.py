"""The two numba decorators that every engine uses, and the cache of their machine code.

Neither allows ``fastmath``: strict IEEE arithmetic is what makes a seed give the same bits on any processor.

numba's own cache checks only the file that defines a function, and lets several signatures share one index.
Here each piece of machine code has files of its own, named by a hash of all that went into it. That is read
from memory when it is compiled, and not from the source files, which may have been edited since. A checksum
lies beside the files, because damaged machine code would still load, and then crash.
"""

import hashlib
import inspect
import types
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np

from .fingerprints import fingerprint

Function = TypeVar("Function", bound=Callable[..., object])


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, so that their loops can be vectorized."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL, and keep the machine code on disk if that is possible."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(Exception):  # numba's cache has changed: compile in each process
        vars(compiled)["_cache"] = _cache(compiled)  # where cache=True puts numba's own
    return cast(Function, compiled)


def require_compiler(what: str) -> None:
    """Refuse what cannot run as plain Python."""
    if getattr(numba.config, "DISABLE_JIT", False):
        raise RuntimeError(f"{what} needs numba's compiler, which the variable NUMBA_DISABLE_JIT turns off")


def _cache(compiled: Callable[..., object]) -> object:
    """What numba asks for machine code. Any failure of it only costs a compilation."""
    from numba.core.caching import FunctionCache, NullCache
    from numba.core.registry import cpu_target

    def files_for(signature: object) -> tuple[FunctionCache, Path]:
        """numba's files, and the one that holds their checksum."""
        compiler = numba.__version__, np.__version__, getattr(numba.config, "BOUNDSCHECK", None)
        processor = cpu_target.target_context.codegen().magic_tuple()
        function = inspect.unwrap(compiled)
        name = f"{function.__name__}-{fingerprint((compiled, signature, compiler, processor))[:20]}"
        twin = types.FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        twin.__qualname__ = name  # after which numba names the files
        files = FunctionCache(twin)
        return files, Path(files.cache_path, f"{name[-20:]}.sha256")

    def checksum(record: Path) -> bytes:
        paths = sorted(record.parent.glob(f"*{record.stem}*.nb[ic]"))
        return hashlib.sha256(b"".join(map(Path.read_bytes, paths))).digest()

    class Cache(NullCache):
        def load_overload(self, signature: object, context: object) -> object:
            with suppress(Exception):  # there may be no such files, or no writable folder
                files, record = files_for(signature)
                if record.read_bytes() == checksum(record):
                    return files.load_overload(signature, context)
            return None

        def save_overload(self, signature: object, result: object) -> None:
            with suppress(Exception):  # such as a full disk
                files, record = files_for(signature)
                files.flush()  # saving reads the index, which may be damaged
                files.save_overload(signature, result)
                record.write_bytes(checksum(record))

    return Cache()
