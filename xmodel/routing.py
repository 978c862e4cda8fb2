"""The one routing rule. Both simulators and the exact solver call `route` after every event.

Where the paper is silent, we read it so:

1. A customer whom their own pool can take at once is never lent out, and does not count towards help.
2. Then help is given, by as many free agents as the control allows at that instant.
3. Agents still free serve their own class. So does an agent who faces a tie.

The rule is free of branches that depend on the state, and works in single precision (exact for counts up to
16 million), so that a loop over replications compiles to vector instructions. Parts of a `Rule` that are
None are removed at compile time. Only a user's `Policy` brings branches, before and after `assign`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from . import checks
from .compiled import inlined
from .controls import FQR, FQRT, OWN_RULE, QRT, Control, FixedPartition, LendingTable, NoSharing, Overflow
from .costs import as_cost
from .model import XModel, require_room
from .policy import FAILED, Handle, Policy, PolicyFailed, checked_handles
from .regions import levels_of_help

ZERO = float32(0)
ONE = float32(1)
TIE = 2.0**-11  # a smaller queue difference is a tie, so 6 - 1.2·5 is one in binary arithmetic too
NEVER = 2.0**30  # a threshold or a number of agents that no state reaches
PATIENT_QUEUE = 10_000  # the longest queue at which a Policy is tried, if nobody abandons
MAX_CURVE_LENGTH = 2_000_000  # QR-T's curves are tabulated up to this length of the other queue
MAX_COUNT = 16_000_000  # agents in a pool, or customers in a queue: single precision counts exactly to 2^24

STATE_SIZE = 7
Q1, Q2, Z11, Z12, Z21, Z22, PHASE = range(STATE_SIZE)  # the places in a state

State = tuple[float32, ...]
Pair = tuple[float32, float32]  # (help for class 1, help for class 2)
Table = tuple[np.ndarray, tuple[int, int, int]]  # a LendingTable's (lend and any fallback, origin)


class Line(NamedTuple):
    """Help starts when (own queue) - slope·(other queue) exceeds ``start``, and goes on down to ``stop``."""

    slope: float32
    start: float32
    stop: float32


class Rule(NamedTuple):
    """A control in the form that `route` reads."""

    help1: Line  # pool 2 helping class 1
    help2: Line
    release: Pair  # help waits until at most this many agents serve in the other direction
    drops: float32 = ZERO  # 1 if the control has a sharing phase to remember
    reserved: Pair | None = None  # a fixed partition's (Z12, Z21)
    curves: np.ndarray | None = None  # QR-T's [helped class, start or stop, other queue]
    table: Table | None = None
    kept: Pair | None = None  # Overflow's reserves
    lends: Handle | None = None  # a Policy's two functions
    until: Handle | None = None


def make_rule(model: XModel, control: Control, backlog: float = 0) -> Rule:
    """Translate a control, for a run whose queues start at no more than ``backlog``.

    The arrival rates only show how far QR-T must be tabulated, and a Policy tried.
    """
    checks.instance("model", model, XModel)
    off = _line(0, NEVER, drop=False)
    level = min(getattr(control, "release", NEVER) or 0, NEVER)
    (_, mu12), (mu21, _) = model.service
    release = float32(level if mu12 else -1), float32(level if mu21 else -1)  # -1 is never reached
    match control:
        case NoSharing():
            return Rule(off, off, release)
        case FixedPartition(z12, z21):
            require_room(model, z12, z21)
            always = _line(0, 0, drop=False)
            return Rule(always, always, release, reserved=(float32(z12), float32(z21)))
        case FQR(ratio):
            return Rule(_line(ratio, 0, drop=False), _line(1 / ratio, 0, drop=False), release)
        case FQRT((r12, r21), (k12, k21), drop):
            # D21 = r21·Q2 - Q1 ≥ κ21 of (4), divided by r21, has the same form as D12 ≥ κ12.
            help1, help2 = _line(r12, k12, drop), _line(1 / r21, k21 / r21, drop)
            return Rule(help1, help2, release, float32(drop))
        case QRT(_, _, drop):
            curves = _curves(model, control, longest_queue(model, backlog))
            return Rule(off, off, release, float32(drop), curves=curves)
        case Overflow(thresholds, reserves):
            help1, help2 = (_line(0, math.ceil(length) - 0.5, drop=False) for length in thresholds)
            kept1, kept2 = (float32(min(agents, NEVER)) for agents in reserves)
            return Rule(help1, help2, release, kept=(kept1, kept2))
        case LendingTable(lend, origin, fallback):
            planes = np.concatenate([lend] if fallback is None else [lend, fallback])
            return Rule(off, off, release, table=(planes if planes.ndim == 5 else planes[:, None], origin))
        case Policy():
            lends, until = checked_handles(control, model.agents, longest_queue(model, backlog))
            return Rule(off, off, release, float32(bool(until)), lends=lends, until=until)
    raise ValueError(
        f"control must be a control such as NoSharing() or FQRT(...); got {control!r}.{OWN_RULE}"
    )


def _line(slope: float, threshold: float, drop: bool) -> Line:
    """Help starts at the threshold itself, but never at a tie. A dropped threshold lets it go on to a tie."""
    start = min(max(threshold - TIE, TIE), NEVER)
    return Line(float32(min(slope, NEVER)), float32(start), float32(TIE if drop else start))


def longest_queue(model: XModel, backlog: float) -> int:
    """No queue outgrows that of a class with no service at all, which is Poisson with mean λ/θ."""
    classes = zip(model.arrival, model.abandonment, strict=True)
    mean = backlog + max(rate / theta if theta else PATIENT_QUEUE for rate, theta in classes)
    return int(min(mean + 10 * mean**0.5, MAX_COUNT)) + 50


def _curves(model: XModel, control: QRT, longest: int) -> np.ndarray:
    """For each length of the other queue, the longest queue that gets no help."""
    checks.at_most(
        "under QRT, the longest possible queue (start + λ/θ)", longest, MAX_CURVE_LENGTH, "Use FQRT"
    )
    other = np.arange(longest, dtype=float)
    start, stop = levels_of_help(model, as_cost(control.cost), control.thresholds, other)
    stop = np.floor(stop + TIE)
    start = np.maximum(np.floor(start - TIE), stop)
    levels = np.stack([start, stop if control.drop_threshold else start], axis=1)
    return np.minimum(levels, NEVER).astype(float32)


@inlined
def _min(a: float32, b: float32) -> float32:
    return a if a < b else b  # one instruction, where min() also handles NaN


@inlined
def _max(a: float32, b: float32) -> float32:
    return a if a > b else b


@inlined
def _free(reserved: Pair | None, helped: int, idle: float32, lent: float32) -> tuple[float32, float32]:
    """Of a pool's idle agents, how many may serve their own class, and how many the other."""
    if reserved is None:
        return idle, idle
    aside = _min(_max(reserved[helped] - lent, ZERO), idle)
    return idle - aside, aside


@inlined
def _lendable(kept: Pair | None, helped: int, spare: float32, waiting: float32) -> float32:
    """Of a pool's ``spare`` agents, how many may be lent while this many of their own class are waiting."""
    if kept is None:
        return spare
    return _max(spare - waiting - kept[helped], ZERO)


@inlined
def _gap(
    curves: np.ndarray | None, line: Line, helped: int, queue: float32, other: float32
) -> tuple[float32, float32, float32]:
    """The queue difference of (4), and the values above which help starts and goes on."""
    if curves is None:
        return queue - line.slope * other, line.start, line.stop
    at = min(int(other), curves.shape[2] - 1)
    return queue, curves[helped, 0, at], curves[helped, 1, at]


@inlined
def _wanted(gap: float32, start: float32, stop: float32, active: bool | np.bool_) -> float32:
    """How many customers the control would hand to the other pool."""
    surplus = np.ceil(gap - stop)
    return surplus if gap > (stop if active else start) else ZERO


@inlined
def _override(
    table: Table | None, want: Pair, lent: Pair, n1: float32, n2: float32, rest: Pair, spare: Pair
) -> Pair:
    """What a lending table wants, in place of ``want``, of the ``rest`` that their own pools cannot take."""
    if table is None:
        return want
    lend, origin = table
    w = min(int(min(lent)), lend.shape[1] - 1)
    i = min(max(int(lent[0] - lent[1]) - origin[0], 0), lend.shape[2] - 1)
    j = min(max(int(n1) - origin[1], 0), lend.shape[3] - 1)
    k = min(max(int(n2) - origin[2], 0), lend.shape[4] - 1)
    want1, want2 = float32(lend[0, w, i, j, k]), float32(lend[1, w, i, j, k])
    fallback = len(lend) - 2  # the last two planes, which are the first two if there is no fallback
    want1 = want1 if want1 <= spare[0] else float32(lend[fallback, w, i, j, k])
    want2 = want2 if want2 <= spare[1] else float32(lend[fallback + 1, w, i, j, k])
    return _max(_min(want1, rest[0]), ZERO), _max(_min(want2, rest[1]), ZERO)


@inlined
def _ask(function: Handle, helped: int, seen: State) -> bool:
    """A policy's answer, where ``seen`` is (Q1, Q2, idle1, idle2, Z12, Z21, phase)."""
    q1, q2, idle1, idle2, z12, z21, phase = seen
    numbers = int(q1), int(q2), int(idle1), int(idle2), int(z12), int(z21), int(phase)
    answer = function.pointer(helped, *numbers, function.data, function.size)
    if answer == FAILED:
        raise PolicyFailed(function.key, helped, numbers)
    return answer == 1


@inlined
def _seen(m1: float32, m2: float32, state: State) -> State:
    q1, q2, z11, z12, z21, z22, phase = state
    return q1, q2, m1 - z11 - z21, m2 - z12 - z22, z12, z21, phase


@inlined
def possible_loans(rule: Rule, m1: float32, m2: float32, state: State) -> Pair:
    """The most agents that a policy could lend to each class. It is not asked unless one is above zero."""
    q1, q2, idle1, idle2, z12, z21, _ = _seen(m1, m2, state)
    most1 = _min(q1 - idle1, idle2) if z21 <= rule.release[0] else ZERO
    most2 = _min(q2 - idle2, idle1) if z12 <= rule.release[1] else ZERO
    return most1, most2


@inlined
def consult(lends: Handle | None, rule: Rule, m1: float32, m2: float32, state: State) -> Pair | None:
    """The loans that a policy wants. Each free agent is asked in turn, and sees the last loan."""
    if lends is None:
        return None
    q1, q2, idle1, idle2, z12, z21, phase = _seen(m1, m2, state)
    most1, most2 = possible_loans(rule, m1, m2, state)
    lent = ZERO
    while lent < most1 and _ask(
        lends, 0, (q1 - idle1 - lent, q2, ZERO, idle2 - lent, z12 + lent, z21, phase)
    ):
        lent += ONE
        phase = rule.drops
    if lent > ZERO:
        return lent, ZERO
    while lent < most2 and _ask(
        lends, 1, (q1, q2 - idle2 - lent, idle1 - lent, ZERO, z12, z21 + lent, phase)
    ):
        lent += ONE
        phase = -rule.drops
    return ZERO, lent


@inlined
def remember(until: Handle | None, m1: float32, m2: float32, state: State) -> float32:
    """The state's phase, unless a policy ends it."""
    phase = state[PHASE]
    if until is None:
        return phase
    return ZERO if phase == ZERO or _ask(until, 0 if phase > ZERO else 1, _seen(m1, m2, state)) else phase


@inlined
def route(rule: Rule, m1: float32, m2: float32, state: State) -> State:
    """Make every assignment that is due after one event, and return the new state.

    ``state`` is (Q1, Q2, Z11, Z12, Z21, Z22, phase), all float32, with an arrival already in its queue or a
    finished agent already free. The phase is +1 while κ12 is dropped, -1 while κ21 is, and otherwise 0.
    ``m1`` and ``m2`` are the agents present, never fewer than are busy. Add new agents one call at a time.
    """
    state = assign(rule, m1, m2, state, consult(rule.lends, rule, m1, m2, state))
    q1, q2, z11, z12, z21, z22, _ = state
    return q1, q2, z11, z12, z21, z22, remember(rule.until, m1, m2, state)


@inlined
def assign(rule: Rule, m1: float32, m2: float32, state: State, asked: Pair | None) -> State:
    """The part of `route` that has no branches. ``asked`` holds the loans that a policy wants."""
    q1, q2, z11, z12, z21, z22, phase = state

    # 1. Set aside the customers whom their own pool can take at once. The rest may be helped.
    idle1, idle2 = m1 - z11 - z21, m2 - z12 - z22
    own1, spare1 = _free(rule.reserved, 1, idle1, z21)
    own2, spare2 = _free(rule.reserved, 0, idle2, z12)
    spare1 = _lendable(rule.kept, 1, spare1, q1)
    spare2 = _lendable(rule.kept, 0, spare2, q2)
    rest1, rest2 = q1 - own1, q2 - own2

    # 2. Lend as many agents as the control wants and the one-way rule allows.
    gap1, start1, stop1 = _gap(rule.curves, rule.help1, 0, rest1, q2)
    gap2, start2, stop2 = _gap(rule.curves, rule.help2, 1, rest2, q1)
    want = _wanted(gap1, start1, stop1, phase > ZERO), _wanted(gap2, start2, stop2, phase < ZERO)
    n1, n2 = q1 + z11 + z12, q2 + z21 + z22
    want = _override(rule.table, want, (z12, z21), n1, n2, (rest1, rest2), (spare2, spare1))
    want1, want2 = want if asked is None else asked
    lent12 = _min(want1, spare2) if z21 <= rule.release[0] else ZERO
    lent21 = _min(want2, spare1) if z12 <= rule.release[1] else ZERO
    q1, q2 = q1 - lent12, q2 - lent21
    z12, z21 = z12 + lent12, z21 + lent21

    # 3. Agents still free serve their own class.
    taken1 = _min(q1, _free(rule.reserved, 1, idle1 - lent21, z21)[0])
    taken2 = _min(q2, _free(rule.reserved, 0, idle2 - lent12, z12)[0])
    q1, q2 = q1 - taken1, q2 - taken2
    z11, z22 = z11 + taken1, z22 + taken2

    # The first loan drops a threshold. It returns when the helped queue empties or the other one is reached.
    gap1, start1, _ = _gap(rule.curves, rule.help1, 0, q1, q2)
    gap2, start2, _ = _gap(rule.curves, rule.help2, 1, q2, q1)
    phase = rule.drops if lent12 > ZERO else phase
    phase = -rule.drops if lent21 > ZERO else phase
    if asked is not None:  # a policy ends its own phase
        return q1, q2, z11, z12, z21, z22, phase
    # A queue serves as its own flag here: it is a whole number, so the lesser of it and a phase of +1 is 0
    # just when the queue is empty. A minimum is a single vector instruction, and needs no branch.
    phase = _min(phase, ZERO if gap2 > start2 else q1)  # +1 becomes 0 if D21 is past κ21, or Q1 is 0
    phase = _max(phase, ZERO if gap1 > start1 else ZERO - q2)  # and -1 likewise
    return q1, q2, z11, z12, z21, z22, phase
