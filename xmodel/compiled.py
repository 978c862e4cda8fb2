"""The two numba decorators that every engine uses, and the cache of their machine code.

Neither allows ``fastmath``: strict IEEE arithmetic is what makes a seed give the same bits on any processor.

numba's own cache checks only the file that defines a function, and lets several signatures share one index.
Here each piece of machine code has files of its own, named by a hash of all that went into it. That is read
from memory when it is compiled, and not from the source files, which may have been edited since.
"""

import hashlib
import inspect
import types
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar, cast

import numba
import numpy as np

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


def names_used(code: types.CodeType) -> set[str]:
    """The global names and attributes that a function's code uses, within its inner functions too."""
    inner = [names_used(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*inner)


def _ingredients(value: object, seen: set[int]) -> Iterator[object]:
    """All that machine code depends on in a value. A function brings its code, and whatever that reads."""
    parts: list[object] = []
    function = getattr(value, "py_func", value)
    if inspect.isfunction(function):
        if id(function) not in seen:
            seen.add(id(function))
            names = sorted(names_used(function.__code__))
            read = [function.__globals__.get(name) for name in names]
            ours = [vars(each) for each in read if inspect.ismodule(each) and "xmodel" in each.__name__]
            parts = [function.__code__, function.__defaults__, getattr(value, "targetoptions", None), *read]
            parts += [module.get(name) for module in ours for name in names]
            parts += [cell.cell_contents for cell in function.__closure__ or ()]
        yield function.__name__
    elif isinstance(value, types.CodeType):
        parts = [value.co_code, value.co_names, value.co_varnames, value.co_consts]
    elif isinstance(value, tuple):
        parts = list(value)
    elif isinstance(value, numba.types.Type):
        parts = list(getattr(value, "types", ()))
        yield str(value)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    else:
        yield getattr(value, "__name__", value)
    yield getattr(value, "_fields", None), getattr(value, "fields", None), len(parts)  # of a named tuple
    for part in parts:
        yield from _ingredients(part, seen)


def _cache(compiled: Callable[..., object]) -> object:
    """What numba asks for machine code. Any failure of it only costs a compilation."""
    from numba.core.caching import FunctionCache, NullCache
    from numba.core.registry import cpu_target

    def files_for(signature: object) -> FunctionCache:
        compiler = numba.__version__, np.__version__, getattr(numba.config, "BOUNDSCHECK", None)
        processor = cpu_target.target_context.codegen().magic_tuple()
        ingredients = list(_ingredients((compiled, signature, compiler, processor), set()))
        function = inspect.unwrap(compiled)
        name = f"{function.__name__}-{hashlib.sha256(repr(ingredients).encode()).hexdigest()[:20]}"
        twin = types.FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        twin.__qualname__ = name  # after which numba names the files
        return FunctionCache(twin)

    class Cache(NullCache):
        def load_overload(self, signature: object, context: object) -> object:
            with suppress(Exception):  # there may be no writable folder
                files = files_for(signature)
                try:
                    return files.load_overload(signature, context)
                except Exception:  # unpickling damaged bytes can raise almost anything
                    files.flush()  # saving reads the index too, so start a new one
            return None

        def save_overload(self, signature: object, result: object) -> None:
            with suppress(Exception):  # such as a full disk
                files_for(signature).save_overload(signature, result)

    return Cache()
