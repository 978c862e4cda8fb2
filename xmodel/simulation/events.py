"""The compiled loop of the call-level simulator.

Each call in the system has a slot, and one entry in a heap: the time it gives up while it waits, then the
time it finishes. Waiting calls are also linked in order of arrival, in a ring through slot 0 or 1 for their
class. Indices are unsigned, which spares numba its test for a negative one.

In the state that `route` takes, class ``kind`` (0 or 1) has its queue at Q1 + kind, the agents it has
borrowed at Z12 + kind, and its calls in ``pool`` at Z11 + 2·kind + pool.
"""

import numpy as np
from numpy import float32, uint32

from ..compiled import inlined, kernel
from ..routing import PHASE, Q1, Q2, Z11, Z12, Z21, Z22, Rule, route

SLOT = np.dtype(
    [
        ("arrived", "f8"),
        ("handle0", "f8"),  # the handle time in each pool
        ("handle1", "f8"),
        ("number", "i8"),  # in order of arrival
        ("pool", "i4"),
        ("interval", "u4"),
        ("kind", "u4"),
        ("before", "u4"),  # its neighbours in the queue
        ("after", "u4"),
        ("place", "u4"),  # in the heap
    ],
    align=True,
)
ENTRY = np.dtype([("time", "f8"), ("slot", "u4")], align=True)
STATUS = np.dtype([("now", "f8"), ("interval", "i8"), ("size", "i8"), ("played", "i8")], align=True)
LOGGED = np.dtype([("arrival", "f8"), ("wait", "f8"), ("kind", "i4"), ("pool", "i4")], align=True)
HEAP_MARGIN = 8  # spare entries, so that the last parent has all its four children

# Tallies by [interval, class]. The first two are time integrals. The others count a call in the interval in
# which it arrived.
N_TALLIES = 11
QUEUE, BORROWED, ARRIVALS, ANSWERED, IN_TIME, SHARED, ABANDONED, SERVED, REMAINING = range(9)
ANSWERED_WAIT, UNANSWERED_WAIT = range(9, N_TALLIES)
WAITING, GAVE_UP = -1, 2  # in place of a pool


@inlined
def _sift(heap: np.ndarray, slots: np.ndarray, size: int, start: int, time: float, slot: int) -> None:
    """Give ``slot`` this time, and move it from ``start`` up or down the heap, which has four branches."""
    place = uint32(start)
    while place > 0 and heap[uint32(place - 1) >> 2].time > time:
        above = uint32((place - 1) >> 2)
        heap[place] = heap[above]
        slots[heap[place].slot].place = place
        place = above
    while 4 * place + 1 < size:  # entries past the end hold an infinite time
        first = 4 * place + 1
        a, b, c, d = heap[first].time, heap[first + 1].time, heap[first + 2].time, heap[first + 3].time
        left, right = min(a, b), min(c, d)
        if min(left, right) >= time:
            break
        # The earliest child is found by arithmetic, since a processor cannot predict a branch on these.
        left_child, right_child = int(b < a), 2 + int(d < c)
        below = uint32(first + left_child + (right < left) * (right_child - left_child))
        heap[place] = heap[below]
        slots[heap[place].slot].place = place
        place = below
    heap[place].time, heap[place].slot = time, slot
    slots[slot].place = place


@inlined
def _unlink(slots: np.ndarray, call: np.record) -> None:
    slots[call.before].after = call.after
    slots[call.after].before = call.before


@inlined
def _change_shift(rule: Rule, state: np.ndarray, on_duty: np.ndarray, due1: int, due2: int) -> None:
    """Take a step towards the agents due in each pool. Those who leave go at once.

    A rule that compares the queues must be asked after each new agent, until more could change nothing.
    Overflow has no such need, and its reserves must see the whole shift.
    """
    if rule.kept is not None:
        on_duty[0], on_duty[1] = due1, due2
        return
    pool = 0 if due1 - on_duty[0] >= due2 - on_duty[1] else 1  # the one that lacks more agents
    idle = on_duty[pool] - state[Z11 + pool] - state[Z21 + pool]
    plenty = state[Q1 + pool] == 0 and idle > state[Q2 - pool]  # enough for everyone in both queues
    on_duty[pool] += max(due1, due2) if plenty else 1
    on_duty[0], on_duty[1] = min(on_duty[0], due1), min(on_duty[1], due2)


@kernel
def run_calls(
    rule: Rule,
    interval: float,
    agents: np.ndarray,
    within: tuple[float, float],
    arrival: np.ndarray,
    kinds: np.ndarray,
    times: np.ndarray,
    last: bool,
    status: np.ndarray,
    state: np.ndarray,
    on_duty: np.ndarray,
    slots: np.ndarray,
    heap: np.ndarray,
    tallies: np.ndarray,
    trace: np.ndarray | None,
    log: np.ndarray | None,
) -> int:
    """Simulate a chunk of `Calls`, and after the ``last`` the rest of the day.

    The entries of ``heap`` past its size name the free slots; there must be one for each new call. ``log``
    gets each call's wait and pool. ``trace`` gets a column (Q1, Q2, time spent, interval) for each event,
    and the number of columns is returned.
    """
    taken = traced = 0
    saved = status[0]
    now, k, size = saved.now, saved.interval, saved.size
    while k < len(agents) and (last or taken < len(arrival)):
        coming = arrival[taken] if taken < len(arrival) else np.inf
        edge = (k + 1) * interval
        due = heap[0].time
        if on_duty[0] != agents[k, 0] or on_duty[1] != agents[k, 1]:
            _change_shift(rule, state, on_duty, agents[k, 0], agents[k, 1])
        else:
            spent = min(coming, edge, due) - now
            now = min(coming, edge, due)
            for kind in range(2):
                tallies[k, kind, QUEUE] += state[Q1 + kind] * spent
                tallies[k, kind, BORROWED] += state[Z12 + kind] * spent
            if trace is not None:
                trace[0, traced], trace[1, traced] = state[Q1], state[Q2]
                trace[2, traced], trace[3, traced] = spent, k
                traced += 1
            if now == edge:
                k += 1
                continue
            if now == due:  # a call gives up, or is finished
                slot = heap[0].slot
                call = slots[slot]
                if call.pool == WAITING:
                    _unlink(slots, call)
                    state[Q1 + call.kind] -= 1
                    tallies[call.interval, call.kind, ABANDONED] += 1
                    tallies[call.interval, call.kind, UNANSWERED_WAIT] += now - call.arrived
                    if log is not None:
                        log[call.number].wait = now - call.arrived
                        log[call.number].pool = GAVE_UP
                else:
                    state[Z11 + 2 * call.kind + call.pool] -= 1
                    tallies[call.interval, call.kind, SERVED] += 1
                size -= 1
                time = heap[size].time
                moved = heap[size].slot
                heap[size].time = np.inf
                heap[size].slot = slot
                if size:
                    _sift(heap, slots, size, 0, time, moved)
            else:  # a call joins its queue
                slot = heap[size].slot
                kind = kinds[taken]
                call = slots[slot]
                patience = times[0, taken]
                call.handle0 = times[1, taken]
                call.handle1 = times[2, taken]
                call.arrived = now
                call.interval = k
                call.number = saved.played + taken
                call.kind = kind
                call.pool = WAITING
                call.before, call.after = slots[kind].before, kind
                slots[call.before].after = slots[kind].before = slot
                state[Q1 + kind] += 1
                tallies[k, kind, ARRIVALS] += 1
                size += 1
                _sift(heap, slots, size, size - 1, now + patience, slot)
                taken += 1

        before = state[Q1], state[Q2], state[Z11], state[Z12], state[Z21], state[Z22], state[PHASE]
        # Agents whose shift is over still finish their calls.
        present1 = max(float32(on_duty[0]), before[Z11] + before[Z21])
        present2 = max(float32(on_duty[1]), before[Z12] + before[Z22])
        after = route(rule, present1, present2, before)
        state[Q1], state[Q2], state[Z11], state[Z12], state[Z21], state[Z22], state[PHASE] = after
        if after[Q1] + after[Q2] == before[Q1] + before[Q2]:  # no call was answered
            continue
        for busy, kind, pool in ((Z11, 0, 0), (Z22, 1, 1), (Z12, 0, 1), (Z21, 1, 0)):
            for _ in range(int(after[busy] - before[busy])):  # the longest waiting go to their own pool
                slot = slots[kind].after
                call = slots[slot]
                _unlink(slots, call)
                call.pool = pool
                wait = now - call.arrived
                tallies[call.interval, kind, ANSWERED] += 1
                tallies[call.interval, kind, IN_TIME] += 1 if wait <= within[kind] else 0
                tallies[call.interval, kind, SHARED] += 1 if pool != kind else 0
                tallies[call.interval, kind, ANSWERED_WAIT] += wait
                if log is not None:
                    log[call.number].wait = wait
                    log[call.number].pool = pool
                _sift(heap, slots, size, call.place, now + (call.handle1 if pool else call.handle0), slot)
    saved.now, saved.interval, saved.size = now, k, size
    saved.played += taken
    return traced
