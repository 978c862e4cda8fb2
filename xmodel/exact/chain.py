"""The Markov chain on a finite set of states, built from the routing rule.

A set of states is an int32 array with rows (Q1, Q2, Z11, Z12, Z21, Z22, phase).
"""

import numpy as np
from numpy import float32, int32
from scipy import sparse

from ..compiled import inlined, kernel
from ..model import XModel
from ..routing import PHASE, Q1, Q2, STATE_SIZE, Z11, Z12, Z21, Z22, Rule, State, route

MAX_STATES = 250_000_000  # their transitions must be counted in 32 bits
LEVELS = 50  # the search for new states counts this many levels to a factor e in probability
EVENTS = 8  # two arrivals, then a departure from each of the first six columns
ARRIVE1, ARRIVE2, QUIT1, QUIT2, SERVE11, SERVE12, SERVE21, SERVE22 = range(EVENTS)
NO_EVENT = -1
# Two guesses that steer the search, and only affect its speed. A change in the agents lent costs this many
# levels, and this share of such changes ends a queue's walk.
LOAN_LEVELS = LEVELS // 4
ENDING_SHARE = 0.2
FIRST_ROOM = 3_600_000  # the search makes room for 60 times the states that it starts from, up to this many

Row = tuple[int, ...]
Agents = tuple[float32, float32]
Sparse = tuple[np.ndarray, np.ndarray, np.ndarray]  # the three arrays of a matrix in compressed rows


def event_rates(model: XModel, states: np.ndarray) -> np.ndarray:
    """Rates by [state, event]."""
    rates = np.empty((len(states), EVENTS))
    rates[:, :QUIT1] = model.arrival
    units = [*model.abandonment, *model.service[0], *model.service[1]]
    np.multiply(states[:, :PHASE], units, out=rates[:, QUIT1:])
    return rates


def coordinates(states: np.ndarray) -> np.ndarray:
    """(N1, N2, Z12, Z21, phase), where N_i counts class i in the system. They determine the state."""
    q1, q2, z11, z12, z21, z22, phase = states.T
    return np.array([q1 + z11 + z12, q2 + z21 + z22, z12, z21, phase + 1]).T


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first occurs, in order of the last column, and each row's place among them."""
    keys = np.zeros(len(points), np.int64)
    for column in points.T[::-1]:
        keys *= int(column.max()) - int(column.min()) + 1
        keys += column
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


@kernel
def _compress(rates: np.ndarray, targets: np.ndarray) -> tuple[Sparse, np.ndarray]:
    """Pack the transitions into compressed rows, in the memory of the arguments."""
    starts = np.zeros(len(rates) + 1, int32)
    leak = np.zeros(len(rates))
    size = 0
    values, columns = rates.reshape(-1), targets.reshape(-1)
    for i in range(len(rates)):
        for event in range(rates.shape[1]):
            if targets[i, event] < 0:
                leak[i] += rates[i, event]
            elif targets[i, event] != i and rates[i, event] > 0:
                values[size] = rates[i, event]
                columns[size] = targets[i, event]
                size += 1
        starts[i + 1] = size
    return (values[:size], columns[:size], starts), leak


def rate_matrix(rates: np.ndarray, targets: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The rates between different states, and those to targets below zero. It overwrites both arguments."""
    parts, leak = _compress(rates, targets)
    return sparse.csr_array(parts, shape=(len(leak),) * 2), leak


@inlined
def row_of(states: np.ndarray, i: int | int32) -> Row:
    """As a tuple, since numba counts references to a view of an array."""
    return (
        states[i, Q1],
        states[i, Q2],
        states[i, Z11],
        states[i, Z12],
        states[i, Z21],
        states[i, Z22],
        states[i, PHASE],
    )


@inlined
def after_event(row: Row, event: int) -> State:
    """The state that `route` is given. A comparison counts as 0 or 1, so the compiled code has no branch."""
    return (
        float32(row[Q1] + (event == ARRIVE1) - (event == QUIT1)),
        float32(row[Q2] + (event == ARRIVE2) - (event == QUIT2)),
        float32(row[Z11] - (event == SERVE11)),
        float32(row[Z12] - (event == SERVE12)),
        float32(row[Z21] - (event == SERVE21)),
        float32(row[Z22] - (event == SERVE22)),
        float32(row[PHASE]),
    )


@inlined
def _find(table: np.ndarray, states: np.ndarray, state: State) -> int:
    """The place in the hash table that holds this state's index, or should. Runs in N1 stay together.

    The large factors are arbitrary odd numbers, which scatter the other coordinates.
    """
    q1, q2, z11, z12, z21, z22, phase = state
    place = int(q1 + z11 + z12) + 40_503 * int(q2 + z21 + z22) + 2_654_435_761 * int(z12)
    place = (place + 2_246_822_519 * int(z21) + 3_266_489_917 * int(phase)) & (len(table) - 1)
    while table[place] >= 0:
        i = table[place]
        same1 = (states[i, Q1] == q1) & (states[i, Z11] == z11) & (states[i, Z12] == z12)
        same2 = (states[i, Q2] == q2) & (states[i, Z21] == z21) & (states[i, Z22] == z22)
        if same1 & same2 & (states[i, PHASE] == phase):
            break
        place = (place + 668_265_263) & (len(table) - 1)
    return place


@inlined
def _rate(units: np.ndarray, row: Row, event: int) -> float:
    """``units`` holds each event's rate for one customer."""
    return units[event] * (1 if event < QUIT1 else row[event - QUIT1])


@inlined
def _guess_falls(rule: Rule, agents: Agents, units: np.ndarray, row: Row, falls: np.ndarray) -> None:
    """Guess by how many levels the probability falls with each event, far out in a tail; 0 if impossible.

    Each N_i is taken for a random walk that may end when an agent changes class. Its probabilities are then
    geometric, with a ratio that solves a quadratic.
    """
    out1 = units[QUIT1] * row[Q1] + units[SERVE11] * row[Z11] + units[SERVE12] * row[Z12]
    out2 = units[QUIT2] * row[Q2] + units[SERVE21] * row[Z21] + units[SERVE22] * row[Z22]
    ending = 0.0
    for event in range(EVENTS):
        falls[event] = 0
        rate = _rate(units, row, event)
        if rate > 0:
            state = route(rule, agents[0], agents[1], after_event(row, event))
            if state[Z12] != row[Z12] or state[Z21] != row[Z21]:
                ending += rate
                falls[event] = LOAN_LEVELS
    for event in range(EVENTS):
        moves_n1 = event in (ARRIVE1, QUIT1, SERVE11, SERVE12)
        up, down = (units[ARRIVE1], out1) if moves_n1 else (units[ARRIVE2], out2)
        total = up + down + ENDING_SHARE * ending
        root = np.sqrt(max(total**2 - 4 * up * down, 0))
        ratio = 2 * (up if event < QUIT1 else down) / (total + root)
        if ratio > 0 and _rate(units, row, event) > 0:
            falls[event] += max(round(-LEVELS * np.log(ratio)), 1)


@inlined
def _index(states: np.ndarray, count: int) -> np.ndarray:
    """A hash table of the first ``count`` states, with room for all."""
    table = np.full(1 << int(np.log2(len(states)) + 1.5), -1, int32)  # a power of 2, at most 71% full
    for i in range(count):
        table[_find(table, states, after_event(row_of(states, i), NO_EVENT))] = i
    return table


@kernel
def _grow(
    rule: Rule, agents: Agents, units: np.ndarray, states: np.ndarray, depth: np.ndarray, count: int
) -> int:
    """Add to the first ``count`` states, deepest first. The new count, or -1 if ``states`` has no room."""
    table = _index(states, count)
    falls = np.zeros(EVENTS, np.int64)
    # The states to visit at each level. The lists start empty, in a form from which numba learns their type.
    due = [[int32(0) for _ in range(0)] for _ in range(depth[:count].max() + 1)]
    for i in range(count):
        due[depth[i]].append(int32(i))
    for level in range(len(due) - 1, 0, -1):
        for source in due[level]:
            if depth[source] != level:  # it was reached by a likelier way since, and has had its visit
                continue
            row = row_of(states, source)
            _guess_falls(rule, agents, units, row, falls)
            for event in range(EVENTS):
                if falls[event] == 0:
                    continue
                state = route(rule, agents[0], agents[1], after_event(row, event))
                place = _find(table, states, state)
                if table[place] < 0:
                    if count == len(states):
                        return -1
                    for column in range(STATE_SIZE):
                        states[count, column] = state[column]
                    table[place] = count
                    depth[count] = 0
                    count += 1
                target = table[place]
                reached = level - falls[event]
                if reached > depth[target]:
                    depth[target] = reached
                    due[reached].append(target)
    return count


@kernel
def _link(rule: Rule, agents: Agents, states: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """By [state, event], the index of the next state, or -1 if it lies outside the set."""
    table = _index(states, len(states))
    targets = np.full(rates.shape, -1, int32)
    for i in range(len(states)):
        for event in range(EVENTS):
            if rates[i, event] > 0:
                state = route(rule, agents[0], agents[1], after_event(row_of(states, i), event))
                targets[i, event] = table[_find(table, states, state)]
    return targets


def _agents(model: XModel) -> Agents:
    return float32(model.agents[0]), float32(model.agents[1])


def grow(model: XModel, rule: Rule, states: np.ndarray, depth: np.ndarray, most: int) -> np.ndarray | None:
    """The states, followed by all that are guessed to be at most e^depth[i] times less likely than
    ``states[i]``. None if that makes more than ``most``."""
    if len(states) > most:
        return None
    units = event_rates(model, np.ones((1, STATE_SIZE)))[0]
    room = min(max(8 * len(states), min(60 * len(states), FIRST_ROOM)), most)
    while True:
        grown = np.empty((room, STATE_SIZE), int32)
        grown[: len(states)] = states
        levels = np.empty(room, np.int16)
        levels[: len(states)] = np.ceil(LEVELS * depth)
        count = _grow(rule, _agents(model), units, grown, levels, len(states))
        if count >= 0:
            return grown[:count]
        if room == most:
            return None
        room = min(4 * room, most)


def link(model: XModel, rule: Rule, states: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The `rate_matrix` of a set of states, and the rate at which each state leaves the set."""
    rates = event_rates(model, states)
    return rate_matrix(rates, _link(rule, _agents(model), states, rates))
