"""A hash of a value that takes in its code. It names kept machine code, and a sweep's saved points."""

import hashlib
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator

import numba

LIBRARIES = tuple(map(sysconfig.get_path, ["stdlib", "purelib", "platlib"]))  # the folders that hold them


def names_used(code: types.CodeType) -> set[str]:
    """The global names and attributes that a function's code uses, within its inner functions too."""
    inner = [names_used(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*inner)


def _is_library(thing: object) -> bool:
    """Whether a function or a class comes from Python or an installed package, other than ours."""
    home = getattr(thing, "__module__", None) or ""
    file = getattr(sys.modules.get(home), "__file__", None) or ""
    is_installed = home in sys.builtin_module_names or file.startswith(LIBRARIES)
    return is_installed and not home.startswith(("xmodel", "__main__"))


def _ingredients(value: object, seen: dict[int, object]) -> Iterator[object]:
    """All that a value holds. A function brings its code, and whatever that reads."""
    parts: list[object] = []
    function = getattr(value, "py_func", value)
    if isinstance(value, str | bytes | int | float | None):
        yield value
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", None)
        parts = list(value)
    elif isinstance(value, types.CodeType):
        parts = [value.co_code, value.co_names, value.co_varnames, value.co_consts]
    elif isinstance(value, numba.types.Type):
        yield str(value), getattr(value, "fields", None)
        parts = list(getattr(value, "types", ()))
    elif id(value) in seen:
        yield list(seen).index(id(value))
    elif inspect.isfunction(function) and (function.__closure__ or not _is_library(function)):
        seen[id(value)] = value
        names = sorted(names_used(function.__code__))
        read = [function.__globals__.get(name) for name in names]
        read += [cell.cell_contents for cell in function.__closure__ or ()]
        for each in read:  # which grows, for a module within a module
            if (
                inspect.ismodule(each) and each.__name__ != "numpy.random"
            ):  # whose state is new in each process
                read += [vars(each)[name] for name in names if name in vars(each) and id(each) not in seen]
                seen[id(each)] = each
        options = getattr(value, "targetoptions", None)
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__, options, *read]
    elif isinstance(value, property | staticmethod | classmethod):
        parts = [value.fget if isinstance(value, property) else value.__func__]
    elif isinstance(value, type) and issubclass(value, tuple):
        yield getattr(value, "_fields", None)
    elif isinstance(value, type) and not _is_library(value):
        seen[id(value)] = value
        own = {name: member for name, member in vars(value).items() if not name.startswith(("__", "_abc"))}
        parts = [value.__bases__, vars(value).get("__call__"), own]
    elif hasattr(value, "__name__") and not inspect.ismethod(value):
        yield value.__name__
    else:  # as pickle would take it apart
        seen[id(value)] = value
        parts = [tuple(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(2)]
    yield len(parts)
    for part in parts:
        yield from _ingredients(part, seen)


def fingerprint(value: object) -> str:
    """A hash of a value, with its code. A TypeError says that it holds what cannot be read, as a lock."""
    return hashlib.sha256(repr(list(_ingredients(value, {}))).encode()).hexdigest()
