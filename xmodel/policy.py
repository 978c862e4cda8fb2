"""A control that is written as a Python function.

The function is compiled behind a C signature that is the same for every policy, and `routing.route` calls it
through a pointer. So a new function compiles only itself, and the cache of machine code holds none of it.

numba's arithmetic is not Python's: its integers overflow, and its logarithm of zero is a number. So before an
engine uses a policy, the plain function is run beside the compiled one, on a spread of the model's states.
"""

import copy
import ctypes
import inspect
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self, TypeGuard
from weakref import WeakValueDictionary

import numba
import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .compiled import require_compiler
from .controls import Control
from .fingerprints import names_used

FAILED = -1  # the answer of a function that raised an error, or returned neither True nor False
HELP = (
    "It may use arithmetic, comparisons, math, NumPy, other such functions, and numbers, tuples and arrays "
    "from outside it. It cannot write to any of them, or to state.data: to remember something, give `until`"
)
COMPILABLE = "math", "cmath", "operator", "builtins", "numpy", "numba"  # modules that numba knows as such
TRIED_STATES = 3000  # for each class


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
Numbers = tuple[int, ...]  # a state as (Q1, Q2, idle1, idle2, Z12, Z21, phase)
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


def _frozen(function: Callable[..., object], for_numba: bool, callers: tuple[object, ...] = ()) -> Question:
    """The function with its own copy of all that it reads from outside, in a module too."""
    plain = getattr(function, "py_func", function)
    if plain in callers:
        raise ValueError(f"{plain.__name__} calls itself, which a Policy cannot do")
    names = names_used(plain.__code__)
    if "random" in names:
        raise ValueError("a Policy must not draw random numbers, since equal states must get equal answers")

    def copies(namespace: dict[str, object], within: tuple[object, ...] = ()) -> dict[str, object]:
        read = {name: namespace[name] for name in names if name in namespace}
        return {name: own_copy(value, within) for name, value in read.items() if id(value) not in within}

    def own_copy(value: object, within: tuple[object, ...] = ()) -> object:
        if inspect.ismodule(value) and value.__name__.partition(".")[0] not in COMPILABLE:
            module = types.ModuleType(f"{value.__name__} (frozen)")
            vars(module).update(copies(vars(value), (*within, id(value))))
            return module
        if _is_function(value) and not (value.__module__ or "").startswith("numpy"):
            return _frozen(value, for_numba, (*callers, plain))
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(own_copy, value))
        if isinstance(value, list | np.ndarray):
            return np.array(value) if for_numba else copy.deepcopy(value)
        return value

    cells = tuple(types.CellType(own_copy(cell.cell_contents)) for cell in plain.__closure__ or ())
    defaults = tuple(map(own_copy, plain.__defaults__ or ()))
    twin = types.FunctionType(plain.__code__, copies(plain.__globals__), plain.__name__, defaults, cells)
    twin.__kwdefaults__ = plain.__kwdefaults__
    twin.__module__ = __name__  # numba wants a module that it can import
    return numba.njit(twin, boundscheck=True) if for_numba else twin


def _spread(agents: tuple[int, int], longest: int, release: int, ends: bool) -> list[tuple[int, Numbers]]:
    """Classes, and states in which an engine could ask about them. Small numbers are tried most."""
    rng = np.random.default_rng(0)

    def up_to(most: int | np.ndarray) -> np.ndarray:
        small = np.exp(rng.random(TRIED_STATES) * np.log(most + 2)) - 1
        return np.where(rng.random(TRIED_STATES) < 0.7, small, rng.random(TRIED_STATES) * (most + 1)).astype(
            int
        )

    found = []
    for helped in 0, 1:
        own, helpers = agents[helped], agents[1 - helped]
        queue, other = 1 + up_to(longest), up_to(longest)
        borrowed = up_to(max(helpers - 1, 0))
        idle = np.where(other > 1, 1, 1 + up_to(np.maximum(helpers - borrowed - 1, 0)))
        if ends:  # after an event, nobody of an idle agent's own class waits
            queue -= 1
            idle *= other == 0
        pairs = [(queue, other), (0 * idle, idle), (borrowed, up_to(min(release, own)))]
        columns = [column for pair in pairs for column in (pair[::-1] if helped else pair)]
        phase = (1 - 2 * helped) * np.ones_like(idle) if ends else rng.integers(-1, 2, TRIED_STATES)
        found += [(helped, tuple(row)) for row in np.column_stack([*columns, phase]).tolist()]
    return found


class Compiled:
    """One function of a policy. It is frozen at once, and compiled behind `SIGNATURE`."""

    def __init__(self, name: str, function: Question) -> None:
        if not _is_function(function):
            raise ValueError(f"{name} must be a function of (helped, state); got {function!r}")
        self.name = name
        self.plain = _frozen(function, for_numba=False)
        ask = _frozen(self.plain, for_numba=True)

        def answer(
            helped: int, q1: int, q2: int, idle1: int, idle2: int, z12: int, z21: int, phase: int,
            data: int, size: int,
        ) -> int:  # fmt: skip
            numbers = numba.carray(data, size)  # type: ignore[call-overload]
            fixed = numbers
            state = State((q1, q2), (idle1, idle2), (z12, z21), (phase > 0, phase < 0), fixed)
            try:
                reply = ask(helped, state)
                return 1 if reply == 1 else 0 if reply == 0 else FAILED
            except Exception:  # it cannot pass through a C function
                return FAILED

        try:
            read_only = numba.types.Array(numba.float64, 1, "C", readonly=True)
            self.code = numba.cfunc(SIGNATURE, locals={"fixed": read_only})(answer)
        except Exception as error:  # numba's errors have no common base
            some_data = _as_data(np.ones(1000))
            for helped, numbers in _spread((5, 5), 20, 0, name == "until"):  # Python says it more clearly
                self.in_python(helped, numbers, some_data, excused=(ArithmeticError, LookupError))
            lines = [line.strip() for line in str(error).splitlines()]
            cause = next((line for line in lines if line and "Failed in" not in line), repr(error))
            place = next((line for line in lines if line.startswith('File "')), "").rstrip(":")
            raise ValueError(f"{name}(helped, state) cannot be compiled: {cause} {place}\n{HELP}.") from None

    def failure(self, helped: int, numbers: Numbers, cause: str) -> ValueError:
        seen = f"queue={numbers[:2]}, idle={numbers[2:4]}, lent={numbers[4:6]}"
        return ValueError(
            f"the Policy's {self.name}(helped, state) fails for helped={helped} at {seen}: {cause}"
        )

    def in_python(
        self, helped: int, numbers: Numbers, data: np.ndarray, excused: tuple[type[Exception], ...] = ()
    ) -> bool:
        """The plain function's answer, or a ValueError with its own error and line."""
        active = numbers[6] > 0, numbers[6] < 0
        try:
            reply = self.plain(helped, State(numbers[:2], numbers[2:4], numbers[4:6], active, data))  # type: ignore[arg-type]
        except excused:
            return False
        except Exception as error:
            place = traceback.format_tb(error.__traceback__)[-1].strip()
            hint = f"\n{HELP}." if "read-only" in str(error) else ""
            raise self.failure(helped, numbers, f"{type(error).__name__}: {error}\n{place}{hint}") from None
        if isinstance(reply, np.ndarray) or reply not in (True, False):
            raise self.failure(helped, numbers, f"it must return True or False, and returned {reply!r}")
        return bool(reply)

    def disagreement(self, helped: int, numbers: Numbers) -> ValueError:
        code = self.plain.__code__
        place = f'File "{code.co_filename}", line {code.co_firstlineno}'
        cause = (
            f"compiled, it does not give Python's answer\n{place}\n"
            "Compiled integers overflow at 2**63 and have no negative powers, so use floats, as in 2.0**-n"
        )
        return self.failure(helped, numbers, cause)

    def handle(self, data: np.ndarray) -> Handle:
        pointer = C_FUNCTION(self.code.address or 0)
        vars(pointer).update(owner=self, data=data)  # so that both live as long as the handle does
        _pointers[id(pointer)] = pointer
        return Handle(pointer, data.ctypes.data, len(data), id(pointer))

    def __reduce__(self) -> tuple[type[Self], tuple[str, Callable[..., object]]]:
        return type(self), (self.name, numba.njit(self.plain))  # numba pickles even a lambda


class PolicyFailed(ValueError):
    """Compiled code raises this with a handle's key and the arguments. Python then finds out the cause."""

    def __init__(self, key: int, helped: int, numbers: Numbers) -> None:
        asked, data = vars(_pointers[key]).values()
        asked.in_python(helped, numbers, data)
        raise asked.disagreement(helped, numbers)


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
        If a function cannot be compiled. An engine raises one if it fails, or if its compiled form and
        plain Python disagree, on a spread of the model's states.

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
        checks.store(self, lends=lends.plain, until=until and until.plain, compiled=(lends, until))

    def __getstate__(self) -> dict[str, object]:
        return {"release": self.release, "data": self.data, "compiled": self.compiled}

    def __setstate__(self, state: dict[str, object]) -> None:
        checks.store(self, **state)
        lends, until = self.compiled  # which can pickle even a lambda
        checks.store(self, lends=lends.plain, until=until and until.plain, data=_as_data(self.data))

    def with_data(self, data: ArrayLike) -> Self:
        """The same functions with other numbers, as for a search over thresholds."""
        twin = copy.copy(self)
        checks.store(twin, data=_as_data(data))
        return twin


@lru_cache(maxsize=16)  # a simulation asks several times
@np.errstate(all="ignore")
def checked_handles(policy: Policy, agents: tuple[int, int], longest: int) -> tuple[Handle | None, ...]:
    """Both functions for `routing`, once they have given Python's answers at queues up to ``longest``."""
    data = np.asarray(policy.data)
    handles = tuple(function.handle(data) if function else None for function in policy.compiled)
    for function, handle in zip(policy.compiled, handles, strict=True):
        if not (function and handle):
            continue
        for helped, numbers in _spread(agents, longest, policy.release, function.name == "until"):
            if policy.until is None:
                numbers = *numbers[:6], 0
            expected = function.in_python(helped, numbers, data)
            if handle.pointer(helped, *numbers, handle.data, handle.size) != expected:
                raise function.disagreement(helped, numbers)
    return handles


def _as_data(data: ArrayLike) -> np.ndarray:
    numbers = np.array(data)
    if numbers.ndim != 1 or numbers.dtype.kind not in "iuf" or np.isnan(numbers).any():
        raise ValueError(f"data must be a flat list or array of numbers; got {data!r}")
    numbers = numbers.astype(float)
    numbers.flags.writeable = False
    return numbers
