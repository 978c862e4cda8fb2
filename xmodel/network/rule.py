"""The index rule: a free agent takes the class with the highest index, subject to FQR-T's two safeguards."""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..routing import TIE
from .centers import MAX_CENTERS

READINGS = "no pairs", "no circles", "give or get"
NO_PAIRS, NO_CIRCLES, GIVE_OR_GET = range(3)
_expanded = numba.njit(inline="always")  # a call would count references to arrays, and double the time
# The rule and the state, with tables by [class, pool].
SYSTEM = np.dtype(
    [(name, "i8") for name in ("count", "reading")]
    + [(name, "f8", MAX_CENTERS) for name in ("thresholds", "queue", "idle")]
    + [(name, "f8", (MAX_CENTERS, MAX_CENTERS)) for name in ("slopes", "busy", "dropped")]
)


@dataclass(frozen=True, eq=False)
class IndexRule:
    """FQR-T for several centers. With two, it is `FQRT` with the ratios of Proposition 5.

    Parameters
    ----------
    thresholds : float, or one for each class
        By how many of its own callers a class must lead before another pool helps it. The first loan drops
        the threshold, until the helped queue empties or the helper's own takes the lead by its threshold.
    reading : {"no pairs", "no circles", "give or get"}
        Of the one-way rule: no two centers help each other at once; or help never comes back to where it
        started; or no center both gives help and gets it.

    Examples
    --------
    >>> from xmodel import network
    >>> network.IndexRule([10, 5, 5], "give or get").reading
    'give or get'
    """

    thresholds: ArrayLike
    reading: str = "no circles"

    def __post_init__(self) -> None:
        checks.array("thresholds", self.thresholds)
        checks.known("reading", [self.reading], READINGS)


@_expanded
def _may_help(s: np.record, i: int, j: int) -> bool:
    """Whether the one-way rule lets pool j start to help class i."""
    if s.reading == NO_PAIRS:
        return s.busy[j, i] == 0
    if s.reading == GIVE_OR_GET:
        for k in range(s.count):  # noqa: SIM110  # numba has no all() of a generator
            if (k != j and s.busy[j, k]) or (k != i and s.busy[k, i]):  # j gets help, or i gives it
                return False
        return True
    reached = 1 << i  # one bit for each center that i's help reaches, directly or not
    for _ in range(s.count - 1):
        for helped in range(s.count):
            for helper in range(s.count):
                reached |= (reached >> helper & (s.busy[helped, helper] > 0)) << helped
    return not reached >> j & 1


@_expanded
def _leads(s: np.record, i: int, j: int, dropped: bool) -> bool:
    """Whether queue i is above a tie with queue j in pool j, by its threshold unless that is ``dropped``."""
    needed = TIE if dropped else max(s.thresholds[i] - TIE, TIE)
    return s.slopes[i, j] * (s.queue[i] - needed) > s.slopes[j, j] * s.queue[j]


@_expanded
def route(s: np.record, first: int) -> None:
    """Let the free agents of a `SYSTEM` choose, from pool ``first`` on, and then restore thresholds."""
    for turn in range(first, first + s.count):
        j = turn - s.count * (turn >= s.count)
        while s.idle[j] > 0:
            best = j
            for i in range(s.count):
                is_higher = s.slopes[i, j] * s.queue[i] > s.slopes[best, j] * s.queue[best]
                if is_higher and _leads(s, i, j, s.dropped[i, j]) and (s.busy[i, j] or _may_help(s, i, j)):
                    best = i
            if s.queue[best] == 0:
                break
            s.queue[best] -= 1
            s.idle[j] -= 1
            s.busy[best, j] += 1
            s.dropped[j, best] = False
            s.dropped[best, j] = best != j
    for i in range(s.count):
        for j in range(s.count):
            if s.dropped[i, j]:
                s.dropped[i, j] = s.queue[i] > 0 and not _leads(s, j, i, False)
