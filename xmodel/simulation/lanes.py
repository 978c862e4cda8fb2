"""The compiled loops of the Markov simulator: up to 64 replications advance side by side, one in each lane.

Every array is flat, with row r of lane i at ``r * LANES + i``. Because the offsets are constants, the
compiler can see that lanes do not overlap, and turns the innermost loop into vector instructions. Lanes never
mix, so a replication's result does not depend on its neighbours.

For long-run averages no time is drawn. Each state of the jump chain is weighted by its mean holding time,
which is called discrete-time conversion.

Each lane has its own xoshiro128+ stream, spawned from the seed. Arithmetic is strict single precision, with
sums moved to double precision every 128 terms. Single precision counts exactly up to 2²⁴, which limits agents
and queues, and its range limits rates to between 10⁻¹⁵ and 10¹⁵.

References
----------
Fox, B. L. and Glynn, P. W. (1986). Discrete-time conversion for simulating semi-Markov processes. *Operations
Research Letters* 5, 191-196.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from .. import checks
from ..compiled import inlined, kernel
from ..model import XModel
from ..policy import Handle
from ..routing import (
    MAX_COUNT,
    ONE,
    PHASE,
    STATE_SIZE,
    ZERO,
    Rule,
    State,
    assign,
    consult,
    possible_loans,
    remember,
    route,
)
from .streams import exponential, load_stream, seed_states, store_stream, uniform

LANES = 64
WIDTH = 8  # lanes are used in multiples of this, the floats in an AVX2 register
FLUSH = 128  # single-precision sums move to double precision after this many terms
MAX_REPLICATIONS = 1_000_000
MAX_ARRIVALS = 10**13  # in one replication
MAX_ARRIVALS_IN_ALL = 10**15

# The first rows hold the state that `route` takes. The next counts down the arrivals or the time left.
COUNTDOWN = STATE_SIZE * LANES  # where that row starts
SUMS = STATE_SIZE + 1  # the rows from this one on hold the time integrals below
N_SUMS = 11
TIME, Q1, Q2, Z12, Z21, COST, DRIFT1, DRIFT2, DRIFT11, DRIFT22, DRIFT12 = range(N_SUMS)
RATIO = DRIFT1  # a run from empty has no control variates, and keeps Q1/Q2 in the first of their rows
MEASURES = Q1, Q2, Z12, Z21, COST
ASKED = (SUMS + N_SUMS) * LANES  # where two rows for a Policy's loans start


class Rates(NamedTuple):
    """An `XModel` in single precision."""

    lambda1: float32
    lambda2: float32
    m1: float32
    m2: float32
    mu11: float32
    mu12: float32
    mu21: float32
    mu22: float32
    theta1: float32
    theta2: float32

    @classmethod
    def of(cls, model: XModel) -> "Rates":
        checks.instance("model", model, XModel)
        checks.at_most("agents", max(model.agents), MAX_COUNT)
        values = (*model.arrival, *model.agents, *model.service[0], *model.service[1], *model.abandonment)
        if not all(value == 0 or 1e-15 < value < 1e15 for value in values):
            raise ValueError(f"rates must lie between 1e-15 and 1e15 to simulate; got {model}")
        return cls(*map(float32, values))


class CumulativeRates(NamedTuple):
    """Running totals of the rates of the eight events: two arrivals, then three ways out for each class."""

    arrive1: float32
    arrive2: float32
    serve11: float32
    serve12: float32
    quit1: float32
    serve21: float32
    serve22: float32
    total: float32


def require_feasible(name: str, arrivals: float, count: int) -> None:
    """Refuse ``count`` replications of so many arrivals each, if they would never end."""
    checks.at_most(name, arrivals, MAX_ARRIVALS)
    checks.at_most(f"{name} × replications", arrivals * count, MAX_ARRIVALS_IN_ALL)


class Block:
    """Replications ``first`` to ``first + count``, starting empty."""

    def __init__(self, seed: int, first: int, count: int) -> None:
        self.count = count
        self.used = math.ceil(count / WIDTH) * WIDTH
        self.values = _aligned(ASKED + 2 * LANES, float32)
        self.streams = _aligned(4 * LANES, np.uint32)
        self.streams.reshape(4, LANES)[:, : self.used] = seed_states(seed, first, self.used).T

    @property
    def state(self) -> np.ndarray:
        """A view of (Q1, Q2, Z11, Z12, Z21, Z22, phase) by replication."""
        return self.values.reshape(-1, LANES)[:STATE_SIZE, : self.count]

    @property
    def queues(self) -> np.ndarray:
        """A view of (Q1, Q2) by lane, the spare ones included."""
        return self.values.reshape(-1, LANES)[:2, : self.used]

    def require_countable(self) -> None:
        if self.queues.max() > MAX_COUNT:
            raise ValueError(
                f"a queue passed {MAX_COUNT:,}, more than the simulator can count; shorten the run"
            )


def make_blocks(seed: int, count: int, workers: int, first: int = 0) -> list[Block]:
    """``count`` replications, in as few blocks as keep the workers equally busy."""
    blocks = workers * math.ceil(count / (LANES * workers))
    size = WIDTH * math.ceil(count / (blocks * WIDTH))
    return [Block(seed, first + done, min(size, count - done)) for done in range(0, count, size)]


def _aligned(size: int, dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    spare: np.ndarray = np.zeros(size + 16, dtype)
    start = -spare.ctypes.data % 64 // 4  # the bytes up to the next multiple of 64, in numbers of 4 bytes
    return spare[start : start + size]


@inlined
def _load(values: np.ndarray, i: int) -> State:
    """Lane i's state. It is written out row by row, so that every offset is a constant."""
    return (
        values[i],
        values[LANES + i],
        values[2 * LANES + i],
        values[3 * LANES + i],
        values[4 * LANES + i],
        values[5 * LANES + i],
        values[6 * LANES + i],
    )


@inlined
def _store(values: np.ndarray, i: int, state: State) -> None:
    (
        values[i],
        values[LANES + i],
        values[2 * LANES + i],
        values[3 * LANES + i],
        values[4 * LANES + i],
        values[5 * LANES + i],
        values[6 * LANES + i],
    ) = state


@inlined
def _cumulative_rates(rates: Rates, state: State) -> CumulativeRates:
    q1, q2, z11, z12, z21, z22, _ = state
    arrive = rates.lambda1 + rates.lambda2
    serve11 = arrive + rates.mu11 * z11
    serve12 = serve11 + rates.mu12 * z12
    quit1 = serve12 + rates.theta1 * q1
    serve21 = quit1 + rates.mu21 * z21
    serve22 = serve21 + rates.mu22 * z22
    total = serve22 + rates.theta2 * q2
    return CumulativeRates(rates.lambda1, arrive, serve11, serve12, quit1, serve21, serve22, total)


@inlined
def _past(x: float32, bound: float32) -> float32:
    return ONE if x >= bound else ZERO


@inlined
def _event(state: State, cumulative: CumulativeRates, u: float32) -> tuple[State, float32]:
    """The state after the event that ``u`` picks, and 1 if that was an arrival.

    The event is the first whose cumulative rate x has not passed. So the difference of two neighbouring flags
    is 1 for that event and 0 for all others. Arithmetic on the flags vectorizes, and branches would not.
    """
    q1, q2, z11, z12, z21, z22, phase = state
    x = u * cumulative.total
    past_arrive1, past_arrive2 = _past(x, cumulative.arrive1), _past(x, cumulative.arrive2)
    past_serve11, past_serve12 = _past(x, cumulative.serve11), _past(x, cumulative.serve12)
    past_quit1 = _past(x, cumulative.quit1)
    past_serve21, past_serve22 = _past(x, cumulative.serve21), _past(x, cumulative.serve22)
    q1 = q1 + (ONE - past_arrive1) - (past_serve12 - past_quit1)
    q2 = q2 + (past_arrive1 - past_arrive2) - past_serve22
    z11 -= past_arrive2 - past_serve11
    z12 -= past_serve11 - past_serve12
    z21 -= past_quit1 - past_serve21
    z22 -= past_serve21 - past_serve22
    return (q1, q2, z11, z12, z21, z22, phase), ONE - past_arrive2


@inlined
def _add(values: np.ndarray, i: int, row: int, amount: float32) -> None:
    values[(SUMS + row) * LANES + i] += amount


@inlined
def _observe(
    rates: Rates, weights: tuple[float32, ...], values: np.ndarray, i: int, left: np.ndarray | None
) -> tuple[float32, float32, float32]:
    """Add lane i's state to its sums, weighted by the mean time that the state lasts."""
    state = _load(values, i)
    q1, q2, z11, z12, z21, z22, _ = state
    cumulative = _cumulative_rates(rates, state)
    dt = ONE / cumulative.total
    if left is None:
        leave1 = cumulative.quit1 - cumulative.arrive2
        leave2 = cumulative.total - cumulative.quit1
        d1, d2 = (rates.lambda1 - leave1) * dt, (rates.lambda2 - leave2) * dt
        n1, n2 = q1 + z11 + z12, q2 + z21 + z22
        _add(values, i, DRIFT1, d1)
        _add(values, i, DRIFT2, d2)
        _add(values, i, DRIFT11, n1 * d1)
        _add(values, i, DRIFT22, n2 * d2)
        _add(values, i, DRIFT12, n1 * d2 + n2 * d1)
    else:
        dt = dt if values[COUNTDOWN + i] > ZERO else ZERO  # a lane that has had its arrivals adds nothing
        _add(values, i, RATIO, q1 * dt / q2 if q2 > ZERO else ZERO)
    w11, w22, w12, w1, w2 = weights
    area1, area2 = q1 * dt, q2 * dt
    _add(values, i, TIME, dt)
    _add(values, i, Q1, area1)
    _add(values, i, Q2, area2)
    _add(values, i, Z12, z12 * dt)
    _add(values, i, Z21, z21 * dt)
    _add(values, i, COST, (w11 * q1 + w12 * q2 + w1) * area1 + (w22 * q2 + w2) * area2)
    return q1, q2, dt


@inlined
def _route_lanes(
    lends: Handle | None, rule: Rule, rates: Rates, values: np.ndarray, lanes: int, picked: np.ndarray
) -> None:
    """`route` in each lane. A Policy is consulted only where it could lend, and the rest vectorizes."""
    m1, m2 = rates.m1, rates.m2
    if lends is None:
        for i in range(lanes):
            _store(values, i, route(rule, m1, m2, _load(values, i)))
        return
    for i in range(lanes):
        most1, most2 = possible_loans(rule, m1, m2, _load(values, i))
        values[ASKED + i] = ONE if (most1 > ZERO) | (most2 > ZERO) else ZERO
        values[ASKED + LANES + i] = ZERO
    count = 0
    for i in range(lanes):  # without a branch, which the processor could not predict
        picked[count] = i
        count += values[ASKED + i] > ZERO
    for j in range(count):
        i = picked[j]
        loans = consult(lends, rule, m1, m2, _load(values, i))
        values[ASKED + i], values[ASKED + LANES + i] = loans  # type: ignore[misc]  # a policy gives a pair
    for i in range(lanes):
        asked = values[ASKED + i], values[ASKED + LANES + i]
        _store(values, i, assign(rule, m1, m2, _load(values, i), asked))
    if rule.drops:
        for i in range(lanes):
            values[PHASE * LANES + i] = remember(rule.until, m1, m2, _load(values, i))


@kernel
def run_events(
    rule: Rule,
    rates: Rates,
    weights: tuple[float32, ...],
    values: np.ndarray,
    streams: np.ndarray,
    used: int,
    steps: int,
    stride: int,
    sums: np.ndarray,
    left: np.ndarray | None,
    trace: np.ndarray | None,
) -> None:
    """Take ``steps`` events in each lane, and add every ``stride``-th state to ``sums[row, lane]``.

    ``weights`` are those of a `Quadratic`; for any other cost, ``trace`` gets the queues and holding times.
    With ``left``, a lane counts only until that many customers have arrived. Without it, the DRIFT rows get
    d1, d2, N1·d1, N2·d2 and N1·d2 + N2·d1, where d_i is the net inflow of class i and N_i its number present.

    Observing, moving and routing are three short loops, because the processor overlaps lanes only while a
    loop's whole chain of dependent instructions fits in its scheduler.
    """
    lanes = min(used, LANES)
    picked = np.empty(LANES, np.uint8)
    for start in range(0, steps, FLUSH * stride):
        if left is not None:  # the loop counts down in single precision, so it is given a little at a time
            for i in range(lanes):
                values[COUNTDOWN + i] = min(left[i], FLUSH * stride)
                left[i] -= values[COUNTDOWN + i]
        for step in range(start, min(start + FLUSH * stride, steps), stride):
            at = 3 * LANES * (step // stride)
            for i in range(lanes):
                q1, q2, dt = _observe(rates, weights, values, i, left)
                if trace is not None:
                    row = uint64(at + i)  # unsigned, to spare numba's handling of negative indices
                    trace[row], trace[row + uint64(LANES)], trace[row + uint64(2 * LANES)] = q1, q2, dt
            for _ in range(min(stride, steps - step)):
                for i in range(lanes):
                    u, stream = uniform(load_stream(streams, i, LANES))
                    store_stream(streams, i, LANES, stream)
                    state = _load(values, i)
                    moved, arrived = _event(state, _cumulative_rates(rates, state), u)
                    _store(values, i, moved)
                    if left is not None:
                        values[COUNTDOWN + i] -= arrived
                _route_lanes(rule.lends, rule, rates, values, lanes, picked)
        for total in range(N_SUMS):
            for i in range(lanes):
                sums[total, i] += values[(SUMS + total) * LANES + i]
                values[(SUMS + total) * LANES + i] = ZERO
        if left is not None:
            for i in range(lanes):
                left[i] += max(values[COUNTDOWN + i], ZERO)


@kernel
def route_once(rule: Rule, rates: Rates, state: State) -> State:
    """`route`, with its machine code kept."""
    return route(rule, rates.m1, rates.m2, state)


@kernel
def run_time(
    rule: Rule, rates: Rates, values: np.ndarray, streams: np.ndarray, used: int, span: float
) -> None:
    """Advance each lane by ``span`` time units.

    The event that would overshoot is dropped, as the lack of memory allows. Its lane then waits for the
    others with its stream held still, so that what it draws next does not depend on them.
    """
    lanes = min(used, LANES)
    picked = np.empty(LANES, np.uint8)
    moved = np.empty_like(values)
    values[COUNTDOWN : SUMS * LANES] = span
    running = lanes  # a count, since with a flag the compiler leaves the first loop scalar
    while running:
        for i in range(lanes):
            before = load_stream(streams, i, LANES)
            first, stream = uniform(before)
            values[ASKED + i], stream = uniform(stream)
            store_stream(streams, i, LANES, stream if values[COUNTDOWN + i] > ZERO else before)
            values[COUNTDOWN + i] -= exponential(first) / _cumulative_rates(rates, _load(values, i)).total
        for i in range(lanes):
            state = _load(values, i)
            _store(moved, i, _event(state, _cumulative_rates(rates, state), values[ASKED + i])[0])
        _route_lanes(rule.lends, rule, rates, moved, lanes, picked)
        running = 0
        for i in range(lanes):
            in_time = ONE if values[COUNTDOWN + i] > ZERO else ZERO
            running += int(in_time)
            for row in range(STATE_SIZE):  # by arithmetic, since a choice between arrays would not vectorize
                values[row * LANES + i] += in_time * (moved[row * LANES + i] - values[row * LANES + i])
