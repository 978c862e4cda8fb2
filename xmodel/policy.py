"""A control that is written as a Python function.

The function is compiled behind a C signature that is the same for every policy, and `routing.route` calls it
through a pointer. So a new function compiles only itself, and the cache of machine code holds none of it.
"""

import copy
import ctypes
import inspect
import types
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeGuard
from weakref import WeakValueDictionary

import numba
import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .compiled import names_used, require_compiler
from .controls import Control

FAILED = -1  # the answer of a function that raised an error, or returned neither True nor False
HELP = (
    "It may use arithmetic, comparisons, math, NumPy, other such functions, and numbers, tuples and arrays "
    "from outside it"
)


class State(NamedTuple):
    """What a free agent sees before deciding. Each pair is indexed by 0 or 1.

    Attributes
    ----------
    queue : pair of int
        The callers who wait in each class. Those of the helped class whom its own pool can take have gone.
    idle : pair of int
        The free agents in each pool, the one who decides included.
    lent : pair of int
        The agents lent *to* each class, (Z12, Z21).
    active : pair of bool
        Whether help for each class has started, and ``until`` has not yet ended it.
    data : array
        The policy's own numbers.
    """

    queue: tuple[int, int]
    idle: tuple[int, int]
    lent: tuple[int, int]
    active: tuple[bool, bool]
    data: np.ndarray


Question = Callable[[int, State], bool]
# The helped class, the seven numbers of a state, and the address and length of the data.
C_FUNCTION = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 11)
SIGNATURE = "int64(int64, int64, int64, int64, int64, int64, int64, int64, CPointer(float64), int64)"


class Handle(NamedTuple):
    """One function of a policy, as `routing.route` holds it.

    It has no array, since numba would count references to one at every event.
    """

    pointer: Callable[..., int]
    data: int
    size: int
    key: int


_pointers: WeakValueDictionary[int, Callable[..., int]] = WeakValueDictionary()  # by their handles' keys


def _is_function(value: object) -> TypeGuard[Callable[..., object]]:
    """Whether it is written in Python, with or without numba's decorator."""
    return inspect.isfunction(getattr(value, "py_func", value))


def _frozen(function: Callable[..., object], callers: tuple[object, ...] = ()) -> Callable[..., object]:
    """The function for numba, with bounds checks, and with its own copy of all that it reads from outside."""
    plain = getattr(function, "py_func", function)
    if plain in callers:
        raise ValueError(f"{plain.__name__} calls itself, which a Policy cannot do")

    def own_copy(value: object) -> object:
        if _is_function(value):
            return _frozen(value, (*callers, plain))
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(own_copy, value))
        return np.array(value) if isinstance(value, list | np.ndarray) else value

    names = names_used(plain.__code__)
    if "random" in names:
        raise ValueError("a Policy must not draw random numbers, since equal states must get equal answers")
    outside = {name: own_copy(value) for name, value in plain.__globals__.items() if name in names}
    cells = tuple(types.CellType(own_copy(cell.cell_contents)) for cell in plain.__closure__ or ())
    defaults = tuple(map(own_copy, plain.__defaults__ or ()))
    twin = types.FunctionType(plain.__code__, outside, plain.__name__, defaults, cells)
    twin.__module__ = __name__  # numba wants a module that it can import
    return numba.njit(twin, boundscheck=True)


class Compiled:
    """One function of a policy. It is frozen at once, and compiled behind `SIGNATURE`."""

    def __init__(self, name: str, function: Question) -> None:
        if not _is_function(function):
            raise ValueError(f"{name} must be a function of (helped, state); got {function!r}")
        self.name = name
        self.function = ask = _frozen(function)

        def answer(
            helped: int, q1: int, q2: int, idle1: int, idle2: int, z12: int, z21: int, phase: int,
            data: int, size: int,
        ) -> int:  # fmt: skip
            numbers = numba.carray(data, size)  # type: ignore[call-overload]
            state = State((q1, q2), (idle1, idle2), (z12, z21), (phase > 0, phase < 0), numbers)
            try:
                reply = ask(helped, state)
                return 1 if reply == 1 else 0 if reply == 0 else FAILED
            except Exception:  # it cannot pass through a C function
                return FAILED

        try:
            self.code = numba.cfunc(SIGNATURE)(answer)
        except Exception as error:  # numba's errors have no common base
            lines = [line.strip() for line in str(error).splitlines()]
            cause = next((line for line in lines if line and "Failed in" not in line), repr(error))
            raise ValueError(f"{name}(helped, state) cannot be compiled: {cause}\n{HELP}.") from None

    def handle(self, data: np.ndarray) -> Handle:
        pointer = C_FUNCTION(self.code.address or 0)
        vars(pointer).update(owner=self, data=data)  # so that both live as long as the handle does
        _pointers[id(pointer)] = pointer
        return Handle(pointer, data.ctypes.data, len(data), id(pointer))

    def __reduce__(self) -> tuple[type[Self], tuple[str, Callable[..., object]]]:
        return type(self), (self.name, self.function)  # numba pickles even a lambda


class PolicyFailed(ValueError):
    """Compiled code raises this with a handle's key and the arguments. Python then finds out the cause."""

    def __init__(self, key: int, helped: int, numbers: tuple[int, ...]) -> None:
        asked, data = vars(_pointers[key]).values()
        q1, q2, idle1, idle2, z12, z21, phase = numbers
        state = State((q1, q2), (idle1, idle2), (z12, z21), (phase > 0, phase < 0), data)
        try:
            cause = f"it must return True or False, and returned {asked.function(helped, state)!r}"
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
        seen = f"queue={state.queue}, idle={state.idle}, lent={state.lent}, active={state.active}"
        super().__init__(f"the Policy's {asked.name} failed for helped={helped} at {seen}: {cause}")

    def __reduce__(self) -> tuple[type[ValueError], tuple[str]]:
        return ValueError, (str(self),)


@dataclass(frozen=True, eq=False)
class Policy(Control):
    """A control of your own: a function that says whether a free agent helps the other class.

    A caller's own pool goes first. Then each free agent of the other pool is asked in turn, until one says no
    or nobody is left waiting. An agent who does not help serves their own class.

    The functions are compiled at once, with a copy of the numbers and arrays that they read from outside.
    They must answer for every state, however long its queues.

    Parameters
    ----------
    lends : function
        ``lends(helped, state)`` is True if the agent takes a caller of class ``helped``, 0 or 1, in this
        `State`.
    until : function, optional
        With it, a loan sets ``state.active[helped]``, which stays set until ``until(helped, state)`` is True
        at the end of an event, or until help turns round.
    release : int
        As for `FQRT`. 0 is strict one-way sharing.
    data : array, optional
        Numbers that the functions read as ``state.data``. `with_data` changes them without compiling again.

    Raises
    ------
    ValueError
        If a function cannot be compiled. An engine raises one if it fails, or reads out of bounds.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((6.5, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> mine = xm.Policy(lambda helped, state: state.queue[helped] - state.queue[1 - helped] >= 3)
    >>> kept = xm.FQRT(ratios=(1, 1), thresholds=(3, 3), drop_threshold=False)
    >>> xm.simulate(model, mine).q1.mean == xm.simulate(model, kept).q1.mean
    True
    """

    lends: Question
    until: Question | None = None
    release: int = 0
    data: ArrayLike = field(default=(), repr=False)
    compiled: tuple[Compiled, Compiled | None] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checks.store(self, release=checks.whole("release", self.release), data=_as_data(self.data))
        require_compiler("a Policy")
        lends = Compiled("lends", self.lends)
        until = None if self.until is None else Compiled("until", self.until)
        checks.store(self, lends=lends.function, until=until and until.function, compiled=(lends, until))

    def with_data(self, data: ArrayLike) -> Self:
        """The same functions with other numbers, as for a search over thresholds."""
        twin = copy.copy(self)
        checks.store(twin, data=_as_data(data))
        return twin


def _as_data(data: ArrayLike) -> np.ndarray:
    numbers = np.array(data)
    if numbers.ndim != 1 or numbers.dtype.kind not in "iuf" or np.isnan(numbers).any():
        raise ValueError(f"data must be a flat list or array of numbers; got {data!r}")
    return numbers.astype(float)
