"""The compiled loop of the call-level simulator.

Each call in the system has a slot, and one entry in a heap: the time it gives up while it waits, then the
time it finishes. Waiting calls are also linked in order of arrival, in a ring through slot 0 or 1 for their
class. Indices are unsigned, which spares numba its test for a negative one.
"""

from typing import Any

import numpy as np
from numpy import float32, uint32

from ..compiled import inlined, kernel
from ..routing import Rule, route

SLOT = np.dtype(
    [("arrived", "f8"), ("handle0", "f8"), ("handle1", "f8"), ("number", "i8")]
    + [("pool", "i4")]
    + [(name, "u4") for name in ("interval", "kind", "before", "after", "place")],
    align=True,
)
ENTRY = np.dtype([("time", "f8"), ("slot", "u4")], align=True)
STATUS = np.dtype(
    [("now", "f8")] + [(name, "i8") for name in ("interval", "size", "number", "traced")], align=True
)
# Tallies by [interval, class]. Calls count in the interval in which they arrived.
QUEUE, BORROWED, ARRIVALS, ANSWERED, IN_TIME, SHARED, ANSWERED_WAIT, ABANDONED, SERVED = range(9)
N_TALLIES = 9
WAITING, GAVE_UP = -1, 2  # in place of a pool


@inlined
def _settle(heap: Any, slots: Any, size: int, place: Any, time: float, slot: int) -> None:
    """Give ``slot`` this time, and move it from ``place`` up or down the heap, which has four branches."""
    place = uint32(place)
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
        below = uint32(first + (b < a) + (right < left) * (2 + (d < c) - (b < a)))
        heap[place] = heap[below]
        slots[heap[place].slot].place = place
        place = below
    heap[place].time, heap[place].slot = time, slot
    slots[slot].place = place


@inlined
def _unlink(slots: Any, call: Any) -> None:
    slots[call.before].after, slots[call.after].before = call.after, call.before


@kernel
def place_calls(
    epochs: np.ndarray,
    chances: np.ndarray,
    expected: np.ndarray,
    arrival: np.ndarray,
    interval: float,
    k: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each call's time and class, from its epoch on the scale of ``expected`` calls and a uniform chance.

    No call comes before interval ``k``, and every epoch is below the last of ``expected``.
    """
    times, kinds = np.empty(len(epochs)), np.empty(len(epochs), np.uint8)
    latest = np.nextafter((k + 1) * interval, 0)
    for i in range(len(epochs)):
        while epochs[i] >= expected[k + 1]:
            k += 1
            latest = np.nextafter((k + 1) * interval, 0)
        rate = arrival[k, 0] + arrival[k, 1]
        times[i] = min(k * interval + (epochs[i] - expected[k]) / rate, latest)
        kinds[i] = chances[i] * rate >= arrival[k, 0]
    return times, kinds


@kernel
def run_calls(
    rule: Rule,
    interval: float,
    agents: np.ndarray,
    within: tuple[float, float],
    calls: tuple[np.ndarray, ...],
    last: bool,
    status: Any,
    counts: np.ndarray,
    slots: Any,
    heap: Any,
    tallies: np.ndarray,
    trace: np.ndarray | None,
    log: np.ndarray | None,
) -> None:
    """Play ``calls`` = (time, class, patience, handle time in each pool), and if ``last`` the rest of the
    day.

    ``counts`` holds the state that `route` takes, then the agents on duty in each pool. The entries of
    ``heap`` past its size name the free slots; there must be one for each new call. ``trace`` gets (Q1, Q2,
    time spent, interval) for each event, and ``log`` gets (wait, pool) for each call.
    """
    times, kinds, patience, handle0, handle1 = calls
    s, taken = status[0], 0
    now, k, size, traced = s.now, s.interval, s.size, 0
    while k < len(agents) and (last or taken < len(times)):
        coming = times[taken] if taken < len(times) else np.inf
        edge, due = (k + 1) * interval, heap[0].time
        if counts[7] != agents[k, 0] or counts[8] != agents[k, 1]:  # a new shift: agents join one by one
            pool = 0 if agents[k, 0] - counts[7] >= agents[k, 1] - counts[8] else 1
            counts[7 + pool] += 1
            counts[7], counts[8] = min(counts[7], agents[k, 0]), min(counts[8], agents[k, 1])
        else:
            spent = min(coming, edge, due) - now
            now = min(coming, edge, due)
            for kind in range(2):
                tallies[k, kind, QUEUE] += counts[kind] * spent
                tallies[k, kind, BORROWED] += counts[3 + kind] * spent
            if trace is not None:
                trace[0, traced], trace[1, traced], trace[2, traced], trace[3, traced] = (
                    counts[0],
                    counts[1],
                    spent,
                    k,
                )
                traced += 1
            if now == edge:
                k += 1
                continue
            if now == due:
                slot = heap[0].slot
                call = slots[slot]
                if call.pool == WAITING:
                    _unlink(slots, call)
                    counts[call.kind] -= 1
                    tallies[call.interval, call.kind, ABANDONED] += 1
                    if log is not None:
                        log[call.number, 0], log[call.number, 1] = now - call.arrived, GAVE_UP
                else:
                    counts[2 + 2 * call.kind + call.pool] -= 1
                    tallies[call.interval, call.kind, SERVED] += 1
                size -= 1
                time, moved = heap[size].time, heap[size].slot
                heap[size].time, heap[size].slot = np.inf, slot
                if size:
                    _settle(heap, slots, size, 0, time, moved)
            else:
                slot, kind = heap[size].slot, kinds[taken]
                call = slots[slot]
                call.arrived, call.handle0, call.handle1 = now, handle0[taken], handle1[taken]
                call.number, call.interval, call.kind, call.pool = s.number + taken, k, kind, WAITING
                call.before, call.after = slots[kind].before, kind
                slots[call.before].after = slots[kind].before = slot
                counts[kind] += 1
                tallies[k, kind, ARRIVALS] += 1
                size += 1
                _settle(heap, slots, size, size - 1, now + patience[taken], slot)
                taken += 1

        state = counts[0], counts[1], counts[2], counts[3], counts[4], counts[5], counts[6]
        m1, m2 = max(counts[7], state[2] + state[4]), max(counts[8], state[3] + state[5])  # nobody hangs up
        routed = route(rule, float32(m1), float32(m2), state)
        counts[0], counts[1], counts[2], counts[3], counts[4], counts[5], counts[6] = routed
        if routed[0] + routed[1] == state[0] + state[1]:
            continue
        for at in (2, 5, 3, 4):  # the longest waiting go to their own pool
            for _ in range(int(routed[at] - state[at])):
                kind, pool = (at - 2) >> 1, at & 1
                slot = slots[kind].after
                call = slots[slot]
                _unlink(slots, call)
                call.pool, wait = pool, now - call.arrived
                tallies[call.interval, kind, ANSWERED] += 1
                tallies[call.interval, kind, IN_TIME] += wait <= within[kind]
                tallies[call.interval, kind, SHARED] += pool != kind
                tallies[call.interval, kind, ANSWERED_WAIT] += wait
                if log is not None:
                    log[call.number, 0], log[call.number, 1] = wait, pool
                _settle(heap, slots, size, call.place, now + (call.handle1 if pool else call.handle0), slot)
    s.now, s.interval, s.size, s.number, s.traced = now, k, size, s.number + taken, traced
