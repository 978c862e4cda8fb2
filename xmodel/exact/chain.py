"""The Markov chain on a finite set of states, built from the routing rule.

A set of states is an int32 array with rows (Q1, Q2, Z11, Z12, Z21, Z22, phase).
"""

from typing import Any

import numpy as np
from numpy import float32
from scipy import sparse

from ..compiled import inlined, kernel
from ..model import XModel
from ..routing import Rule, route

LEVELS = 50  # the search for new states counts this many levels to a factor e in probability
EVENTS = 8  # two arrivals, then a departure from each of the first six columns


def event_rates(model: XModel, states: np.ndarray) -> np.ndarray:
    """Rates by [state, event]."""
    rates = np.empty((len(states), EVENTS))
    rates[:, :2] = model.arrival
    np.multiply(states[:, :6], [*model.abandonment, *model.service[0], *model.service[1]], out=rates[:, 2:])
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
def _compress(rates: np.ndarray, targets: np.ndarray) -> Any:
    starts, leak, size = np.zeros(len(rates) + 1, np.int32), np.zeros(len(rates)), 0
    values, columns = rates.reshape(-1), targets.reshape(-1)
    for i in range(len(rates)):
        for event in range(EVENTS):
            if targets[i, event] < 0:
                leak[i] += rates[i, event]
            elif targets[i, event] != i and rates[i, event] > 0:
                values[size], columns[size] = rates[i, event], targets[i, event]
                size += 1
        starts[i + 1] = size
    return (values[:size], columns[:size], starts), leak


def rate_matrix(rates: np.ndarray, targets: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The rates between different states, and those to targets below zero. It overwrites both arguments."""
    parts, leak = _compress(rates, targets)
    return sparse.csr_array(parts, shape=(len(leak),) * 2), leak


@inlined
def row_of(states: np.ndarray, i: int) -> tuple[int, ...]:
    """As a tuple, since numba counts references to a view of an array."""
    return states[i, 0], states[i, 1], states[i, 2], states[i, 3], states[i, 4], states[i, 5], states[i, 6]


@inlined
def after_event(row: Any, event: int) -> tuple[float32, ...]:
    """The state that `route` is given."""
    return (
        float32(row[0] + (event == 0) - (event == 2)),
        float32(row[1] + (event == 1) - (event == 3)),
        float32(row[2] - (event == 4)),
        float32(row[3] - (event == 5)),
        float32(row[4] - (event == 6)),
        float32(row[5] - (event == 7)),
        float32(row[6]),
    )


@inlined
def _find(table: np.ndarray, states: np.ndarray, state: Any) -> int:
    """The place in the hash table that holds this state's index, or should. Runs in N1 stay together."""
    q1, q2, z11, z12, z21, z22, phase = state
    place = int(q1 + z11 + z12) + 40_503 * int(q2 + z21 + z22) + 2_654_435_761 * int(z12)
    place = (place + 2_246_822_519 * int(z21) + 3_266_489_917 * int(phase)) & (len(table) - 1)
    while table[place] >= 0:
        i = table[place]
        same = (states[i, 0] == q1) & (states[i, 1] == q2) & (states[i, 2] == z11) & (states[i, 3] == z12)
        if same & (states[i, 4] == z21) & (states[i, 5] == z22) & (states[i, 6] == phase):
            break
        place = (place + 668_265_263) & (len(table) - 1)
    return place


@inlined
def _fall(rule: Rule, agents: Any, units: np.ndarray, row: Any, falls: np.ndarray) -> None:
    """Guess by how many levels the probability falls with each event, far out in a tail; 0 if impossible.

    Each N_i is taken for a random walk that may end when an agent changes class. Its probabilities are then
    geometric, with a ratio that solves a quadratic.
    """
    out1 = units[2] * row[0] + units[4] * row[2] + units[5] * row[3]
    out2 = units[3] * row[1] + units[6] * row[4] + units[7] * row[5]
    ending = 0.0
    for event in range(EVENTS):
        falls[event] = 0
        rate = units[event] * (row[event - 2] if event >= 2 else 1)
        if rate > 0:
            state = route(rule, agents[0], agents[1], after_event(row, event))
            if state[3] != row[3] or state[4] != row[4]:
                ending += rate
                falls[event] = LEVELS // 4
    for event in range(EVENTS):
        up, down = (units[0], out1) if event in (0, 2, 4, 5) else (units[1], out2)
        total = up + down + ending / 5
        ratio = 2 * (up if event < 2 else down) / (total + np.sqrt(max(total**2 - 4 * up * down, 0)))
        if ratio > 0 and units[event] * (row[event - 2] if event >= 2 else 1) > 0:
            falls[event] += max(round(-LEVELS * np.log(ratio)), 1)


@inlined
def _index(states: np.ndarray, count: int) -> np.ndarray:
    """A hash table of the first ``count`` states, with room for all."""
    table = np.full(1 << int(np.log2(len(states)) + 1.5), -1, np.int32)
    for i in range(count):
        table[_find(table, states, after_event(row_of(states, i), -1))] = i
    return table


@kernel
def _grow(
    rule: Rule, agents: Any, units: np.ndarray, states: np.ndarray, depth: np.ndarray, count: int
) -> int:
    table, falls = _index(states, count), np.zeros(EVENTS, np.int64)
    due = [[np.int32(0) for _ in range(0)] for _ in range(depth[:count].max() + 1)]
    for i in range(count):
        due[depth[i]].append(np.int32(i))
    for level in range(len(due) - 1, 0, -1):
        for source in due[level]:
            if depth[source] != level:
                continue
            row = row_of(states, source)
            _fall(rule, agents, units, row, falls)
            for event in range(EVENTS):
                if falls[event] == 0:
                    continue
                state = route(rule, agents[0], agents[1], after_event(row, event))
                place = _find(table, states, state)
                if table[place] < 0:
                    if count == len(states):
                        return -1
                    for column in range(7):
                        states[count, column] = state[column]
                    table[place], depth[count] = count, 0
                    count += 1
                if level - falls[event] > depth[table[place]]:
                    depth[table[place]] = level - falls[event]
                    due[level - falls[event]].append(table[place])
    return count


@kernel
def _link(rule: Rule, agents: Any, states: np.ndarray, rates: np.ndarray) -> np.ndarray:
    table, targets = _index(states, len(states)), np.full(rates.shape, -1, np.int32)
    for i in range(len(states)):
        for event in range(EVENTS):
            if rates[i, event] > 0:
                state = route(rule, agents[0], agents[1], after_event(row_of(states, i), event))
                targets[i, event] = table[_find(table, states, state)]
    return targets


def grow(model: XModel, rule: Rule, states: np.ndarray, depth: Any, most: int) -> np.ndarray | None:
    """The states, followed by all that are guessed to be at most e^depth[i] times less likely than
    ``states[i]``. None if that makes more than ``most``."""
    units, room = event_rates(model, np.ones((1, 7)))[0], 0
    while len(states) <= most > room:
        room = min(max(4 * room, 8 * len(states), 60 * min(len(states), 60_000)), most)
        grown, levels = np.empty((room, 7), np.int32), np.empty(room, np.int16)
        grown[: len(states)], levels[: len(states)] = states, np.ceil(LEVELS * depth)
        if (count := _grow(rule, tuple(map(float32, model.agents)), units, grown, levels, len(states))) >= 0:
            return grown[:count]
    return None


def link(model: XModel, rule: Rule, states: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The `rate_matrix` of a set of states, and the rate at which each state leaves the set."""
    rates = event_rates(model, states)
    return rate_matrix(rates, _link(rule, tuple(map(float32, model.agents)), states, rates))
