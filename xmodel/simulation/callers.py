"""The calls of one replication of a `Day`, drawn a chunk at a time.

A call's arrival, patience and handle time are drawn before it is routed. So with one seed every control
faces the same calls, and differences between controls are measured with common random numbers.
"""

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..compiled import kernel
from ..laws import Lognormal
from .day import Day

CHUNK = 16_384  # calls drawn at a time
MAX_KEPT = 50_000  # calls in a day whose draws a search keeps, which makes about 100 MB in all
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

    @cache
    def stream(purpose: int, copy: int = 0) -> Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, purpose)))

    chunks = _counted(day, stream(CLOCK)) if day.counted else _poisson(day, stream(CLOCK), stream(CHOICE))
    for arrival, kinds, last in chunks:
        times = np.full((3, len(arrival)), np.inf)
        for kind, laws in enumerate(day.service):
            mine = np.flatnonzero(kinds == kind)
            if patience := day.patience[kind]:
                times[0][mine] = patience.draw(stream(PATIENCE), len(mine))
            # A class has the same stream for both pools, so that a long call is long in either.
            one, two = laws
            if type(one) is Lognormal and type(two) is Lognormal:
                _lognormals(stream(HANDLE + kind), one.of_logarithm, two.of_logarithm, mine, times)
                continue
            for pool, law in enumerate(laws):
                if law is not None:
                    times[1 + pool][mine] = law.draw(stream(HANDLE + kind, pool), len(mine))
        if not times.min(initial=0) >= 0:
            raise ValueError("a distribution's draw must give times of zero or more, and no NaN")
        yield Calls(arrival, kinds, times, last)


def redraw_calls(day: Day, seed: int, replication: int) -> Iterable[Calls]:
    """`draw_calls` for a search, which plays the same calls under one rule after another."""
    return (_kept_calls if day.calls.sum() <= MAX_KEPT else draw_calls)(day, seed, replication)


@lru_cache(maxsize=64)
def _kept_calls(day: Day, seed: int, replication: int) -> list[Calls]:
    return list(draw_calls(day, seed, replication))


@kernel
def _lognormals(
    rng: Generator, one: tuple[float, float], two: tuple[float, float], calls: np.ndarray, times: np.ndarray
) -> None:
    """Enter the handle times that two `Lognormal` would draw for these calls, in a third of their time."""
    for call in calls:
        times[1, call] = rng.standard_normal()
    for call in calls:
        normal = times[1, call]
        times[1, call], times[2, call] = np.exp(one[0] + one[1] * normal), np.exp(two[0] + two[1] * normal)


def _poisson(day: Day, clock: Generator, choice: Generator) -> Iterator[Arrivals]:
    """A Poisson process of rate 1, read off against the expected number of calls so far."""
    expected = np.concatenate([[0], np.cumsum(day.arrival.sum(axis=1) * day.interval)])
    reached = 0.0
    last = False
    while not last:
        k = int(np.searchsorted(expected[1:-1], reached))
        times, kinds, reached = _place(clock, choice, reached, expected, day.arrival, day.interval, k)
        last = len(times) < CHUNK
        yield times, kinds, last


@kernel
def _place(
    clock: Generator,
    choice: Generator,
    start: float,
    expected: np.ndarray,
    rates: np.ndarray,
    interval: float,
    k: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """A chunk's times and classes, and its last epoch. It follows the epoch ``start``, in interval ``k``."""
    times = np.empty(CHUNK)
    kinds = np.empty(CHUNK, np.uint8)
    latest = np.nextafter((k + 1) * interval, 0)  # rounding must not move a call into the next interval
    elapsed = 0.0
    for i in range(CHUNK):
        elapsed += clock.standard_exponential()
        epoch = start + elapsed
        while epoch >= expected[k + 1]:
            k += 1
            if k == len(rates):
                return times[:i], kinds[:i], epoch
            latest = np.nextafter((k + 1) * interval, 0)
        rate = rates[k, 0] + rates[k, 1]
        times[i] = min(k * interval + (epoch - expected[k]) / rate, latest)
        kinds[i] = choice.random() * rate >= rates[k, 0]
    return times, kinds, epoch


def _counted(day: Day, clock: Generator) -> Iterator[Arrivals]:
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
