"""The compiled loop of the call-level simulator.

Each call in the system has a slot, and a time: when it gives up while it waits, then when it finishes. The
times are the leaves of a tournament tree, whose root holds the earliest. Unlike a heap, it has no branch
that a processor could mispredict. Waiting calls are also linked in order of arrival, in a ring through slot 0
or 1 for their class. Indices are unsigned, which spares numba its test for a negative one.

In the state that `route` takes, class ``kind`` (0 or 1) has its queue at Q1 + kind, the agents it has
borrowed at Z12 + kind, and its calls in ``pool`` at Z11 + 2·kind + pool.
"""

import numpy as np
from numpy import float32, int64, uint64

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
        ("after", "u4"),  # or, in a free slot, the next free one
    ],
    align=True,
)
NODE = np.dtype([("time", "f8"), ("slot", "f8")])  # a choice between floats compiles without a branch
# ``free`` is a free slot, or 0 if there is none. ``taken`` and ``traced`` count within one chunk of calls.
STATUS = np.dtype([("now", "f8"), *((name, "u8") for name in ("interval", "free", "taken", "traced"))])
LOGGED = np.dtype([("arrival", "f8"), ("wait", "f8"), ("kind", "i4"), ("pool", "i4")], align=True)
ONE = uint64(1)

# Tallies by [interval, class]. The first two are time integrals. The others count a call in the interval in
# which it arrived.
N_TALLIES = 11
QUEUE, BORROWED, ARRIVALS, ANSWERED, IN_TIME, SHARED, ABANDONED, SERVED, REMAINING = range(9)
ANSWERED_WAIT, UNANSWERED_WAIT = range(9, N_TALLIES)
WAITING, GAVE_UP, GONE = -1, 2, 3  # in place of a pool


@inlined
def _schedule(tree: np.ndarray, slot: uint64, time: float) -> None:
    """Give ``slot`` this time, and replay its matches. Node n has the children 2n and 2n + 1."""
    node, winner = uint64(len(tree) >> 1) + slot, float(slot)
    while node > 1:
        tree[node].time, tree[node].slot = time, winner
        rival = tree[node ^ uint64(1)]
        rival_time, rival_slot = rival.time, rival.slot
        winner = rival_slot if rival_time < time else winner
        time = rival_time if rival_time < time else time
        node >>= uint64(1)
    tree[1].time, tree[1].slot = time, winner


def widen(slots: np.ndarray, tree: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The same calls in ``width`` slots, a power of two. The new slots are free."""
    more, wider = np.zeros(width, SLOT), np.full(2 * width, np.inf, NODE)
    more["pool"], more["after"] = GONE, np.arange(1, width + 1) % width
    more[: len(slots)] = slots
    _schedule_all(wider, tree["time"][len(slots) :].copy())
    return more, wider


@kernel
def _schedule_all(tree: np.ndarray, times: np.ndarray) -> None:
    for slot in range(len(times)):
        _schedule(tree, uint64(slot), times[slot])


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
    played: int,
    status: np.ndarray,
    state: np.ndarray,
    on_duty: np.ndarray,
    slots: np.ndarray,
    tree: np.ndarray,
    tallies: np.ndarray,
    trace: np.ndarray | None,
    log: np.ndarray | None,
) -> None:
    """Simulate a chunk of `Calls`, and after the ``last`` the rest of the day.

    It stops sooner if no slot is free. ``log`` gets each call's wait and pool, after the ``played`` calls of
    earlier chunks. ``trace`` gets a column (Q1, Q2, time spent, interval) for each event.
    """
    saved = status[0]
    now, k, free, taken, traced = saved.now, saved.interval, saved.free, saved.taken, saved.traced
    center, patience = uint64(0), np.inf
    busy = np.empty(4, float32)  # the agents at work before routing, from Z11 to Z22
    intervals, calls = uint64(len(agents)), uint64(len(arrival))
    while free and k < intervals and (last or taken < calls):
        coming = arrival[taken] if taken < calls else np.inf
        edge = (k + 1) * interval
        due = tree[1].time
        new = uint64(0)  # the slot of a call that has just come; its patience matters only if it must wait
        if on_duty[0] != agents[k, 0] or on_duty[1] != agents[k, 1]:
            _change_shift(rule, state, on_duty, agents[k, 0], agents[k, 1])
        else:
            spent = min(coming, edge, due) - now
            now = min(coming, edge, due)
            for i in range(2):
                tallies[k, i, QUEUE] += state[Q1 + i] * spent
                tallies[k, i, BORROWED] += state[Z12 + i] * spent
            if trace is not None:
                trace[0, traced], trace[1, traced] = state[Q1], state[Q2]
                trace[2, traced], trace[3, traced] = spent, k
                traced += ONE
            if now == edge:
                k += ONE
                continue
            if now == due:  # a call gives up, or is finished
                slot = uint64(int(tree[1].slot))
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
                    center = uint64(call.pool)
                    state[Z11 + 2 * call.kind + call.pool] -= 1
                    tallies[call.interval, call.kind, SERVED] += 1
                call.pool, call.after, free = GONE, free, slot
                _schedule(tree, slot, np.inf)
                if state[Q1] + state[Q2] + abs(state[PHASE]) == 0:  # there is nothing to route or to end
                    continue
            else:  # a call joins its queue
                slot = new = free
                kind = center = uint64(kinds[taken])
                call = slots[slot]
                free = uint64(call.after)
                patience = times[0, taken]
                call.handle0 = times[1, taken]
                call.handle1 = times[2, taken]
                call.arrived = now
                call.interval = k
                call.number = played + int64(taken)
                call.kind = kind
                call.pool = WAITING
                call.before, call.after = slots[kind].before, kind
                slots[call.before].after = slots[kind].before = slot
                state[uint64(Q1) + kind] += 1
                tallies[k, kind, ARRIVALS] += 1
                taken += ONE

        before = state[Q1], state[Q2], state[Z11], state[Z12], state[Z21], state[Z22], state[PHASE]
        # Agents whose shift is over still finish their calls.
        present1 = max(float32(on_duty[0]), before[Z11] + before[Z21])
        present2 = max(float32(on_duty[1]), before[Z12] + before[Z22])
        after = route(rule, present1, present2, before)
        state[Q1], state[Q2], state[Z11], state[Z12], state[Z21], state[Z22], state[PHASE] = after
        answered = int(before[Q1] + before[Q2] - after[Q1] - after[Q2])
        busy[0], busy[1], busy[2], busy[3] = before[Z11], before[Z12], before[Z21], before[Z22]
        # Own pools take the longest waiting. The event's center goes first, which a processor can predict.
        turn = uint64(0)
        while answered:
            kind = center ^ (turn & ONE)
            pool = kind ^ (turn >> ONE)
            cell = kind + kind + pool
            if busy[cell] == state[uint64(Z11) + cell]:
                turn += ONE
                continue
            busy[cell] += 1
            answered -= 1
            slot = uint64(slots[kind].after)
            call = slots[slot]
            _unlink(slots, call)
            call.pool = pool
            wait = now - call.arrived
            since = call.interval
            tallies[since, kind, ANSWERED] += 1
            tallies[since, kind, IN_TIME] += 1 if wait <= (within[1] if kind else within[0]) else 0
            tallies[since, kind, SHARED] += 1 if pool != kind else 0
            tallies[since, kind, ANSWERED_WAIT] += wait
            if log is not None:
                log[call.number].wait = wait
                log[call.number].pool = pool
            handle = call.handle1 if pool else call.handle0
            _schedule(tree, slot, now + handle)
        if new and slots[new].pool == WAITING:
            _schedule(tree, new, now + patience)
    saved.now, saved.interval, saved.free, saved.taken, saved.traced = now, k, free, taken, traced
