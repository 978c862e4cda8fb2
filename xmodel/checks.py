"""Argument checks. Each returns the clean value, or raises a ValueError that names the argument."""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def non_negative(name: str, value: Any) -> float:
    """A finite number, zero or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number, zero or more; got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above zero; got {value!r}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number between 0 and 1; got {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """A whole number, ``least`` or more. 100.0 counts as whole."""
    number: Any = value
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not is_whole or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
    return int(number)


def flag(name: str, value: Any) -> bool:
    """True or False, and not merely something truthy such as the text "false"."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def pair(name: str, value: Any, check: Callable[[str, Any], T]) -> tuple[T, T]:
    """Two values in order, each passed through ``check``."""
    try:
        first, second = [] if isinstance(value, str | bytes | Mapping | Set) else value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair of values; got {value!r}") from None
    return check(f"{name}[0]", first), check(f"{name}[1]", second)


def instance(name: str, value: Any, kind: type[T]) -> T:
    """An object of the given class."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be of type {kind.__name__}; got {value!r}")
    return value


def store(frozen: object, **values: object) -> None:
    """Put checked values into a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def known(kind: str, names: Iterable[Any], allowed: Iterable[str]) -> None:
    """Refuse a misspelled name, and suggest the nearest."""
    allowed = list(allowed)
    for name in names:
        if name not in allowed:
            near = get_close_matches(str(name).lower(), allowed, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(allowed)}."
            raise ValueError(f"{name!r} is not a known {kind}. {hint}")
