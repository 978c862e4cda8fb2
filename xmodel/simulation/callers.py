"""The calls of one replication of a `Day`, drawn a chunk at a time.

A call's arrival, patience and handle time are drawn before it is routed. So with one seed every control
faces the same calls, and differences between controls are measured with common random numbers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from .day import Day

CHUNK = 16_384  # calls drawn at a time
CLOCK, CHOICE, PATIENCE, HANDLE = range(4)  # a replication's random streams; HANDLE + 1 is for class 2

Arrivals = tuple[np.ndarray, np.ndarray, bool]  # times, classes (0 or 1), and whether these are the last


class Calls(NamedTuple):
    """Calls in order of arrival. ``times[0]`` is their patience, and ``times[1 + pool]`` a handle time."""

    arrival: np.ndarray
    kind: np.ndarray
    times: np.ndarray
    last: bool


def draw_calls(day: Day, seed: int, replication: int) -> Iterator[Calls]:
    """Every call of the day, in at least one chunk."""

    def stream(purpose: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, purpose)))

    clock = stream(CLOCK)
    patience = stream(PATIENCE)
    # A class has the same stream for both pools, so that a long call is long in either.
    streams = [(patience, stream(HANDLE + kind), stream(HANDLE + kind)) for kind in (0, 1)]
    chunks = _counted(day, clock) if day.counted else _poisson(day, clock, stream(CHOICE))
    for arrival, kinds, last in chunks:
        times = np.full((3, len(arrival)), np.inf)
        for kind in (0, 1):
            mine = np.flatnonzero(kinds == kind)
            laws = day.patience[kind], *day.service[kind]
            for row, law, rng in zip(times, laws, streams[kind], strict=True):
                if law is not None:
                    row[mine] = law.draw(rng, len(mine))
        yield Calls(arrival, kinds, times, last)


def _poisson(day: Day, clock: np.random.Generator, choice: np.random.Generator) -> Iterator[Arrivals]:
    """A Poisson process of rate 1, read off against the expected number of calls so far."""
    expected = np.concatenate([[0], np.cumsum(day.arrival.sum(axis=1) * day.interval)])
    reached = 0.0
    last = False
    while not last:
        k = int(np.searchsorted(expected[1:-1], reached))
        epochs = reached + np.cumsum(clock.standard_exponential(CHUNK))
        reached = epochs[-1]
        epochs = epochs[: np.searchsorted(epochs, expected[-1])]
        last = len(epochs) < CHUNK
        yield *_place(epochs, choice.random(len(epochs)), expected, day.arrival, day.interval, k), last


@kernel
def _place(
    epochs: np.ndarray, chances: np.ndarray, expected: np.ndarray, rates: np.ndarray, interval: float, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each call's time and class, from its epoch on the scale of ``expected`` calls and a uniform draw.

    No call comes before interval ``k``, and every epoch is below the last of ``expected``.
    """
    times = np.empty(len(epochs))
    kinds = np.empty(len(epochs), np.uint8)
    latest = np.nextafter((k + 1) * interval, 0)  # rounding must not move a call into the next interval
    for i in range(len(epochs)):
        while epochs[i] >= expected[k + 1]:
            k += 1
            latest = np.nextafter((k + 1) * interval, 0)
        rate = rates[k, 0] + rates[k, 1]
        times[i] = min(k * interval + (epochs[i] - expected[k]) / rate, latest)
        kinds[i] = chances[i] * rate >= rates[k, 0]
    return times, kinds


def _counted(day: Day, clock: np.random.Generator) -> Iterator[Arrivals]:
    """Each interval's own number of calls, placed uniformly in it. A chunk is a run of whole intervals."""
    counts = day.calls.astype(np.int64)
    so_far = np.concatenate([[0], np.cumsum(counts.sum(axis=1))])
    first = 0
    while first < len(counts):
        end = min(int(np.searchsorted(so_far, so_far[first] + CHUNK)), len(counts))
        cells = np.repeat(np.arange(2 * first, 2 * end), counts[first:end].ravel())  # 2·interval + class
        k, kinds = np.divmod(cells, 2)
        latest = np.nextafter((k + 1) * day.interval, 0)
        times = np.minimum((k + clock.random(len(k))) * day.interval, latest)
        order = np.argsort(times)
        yield times[order], kinds[order].astype(np.uint8), end == len(counts)
        first = end
