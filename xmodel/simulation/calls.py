"""The call-level simulator: any laws of time, rates and staffing by interval, and each call's wait.

A call's arrival, patience and handle time are drawn before it is routed. So with one seed every control
faces the same calls, and differences between controls are measured with common random numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..controls import Control
from ..costs import Cost
from ..routing import Rule, make_rule
from . import events
from .day import Day
from .estimates import Estimate, Estimates
from .jobs import run_jobs

if TYPE_CHECKING:
    import pandas as pd

CHUNK = 16_384  # calls drawn at a time


@dataclass(frozen=True)
class CenterRun(Estimates):
    """What the callers of one center met. Shares are of its arrivals, and 0 if there were none.

    arrivals = served + abandoned + remaining, where remaining calls are still waiting or talking at the end.
    ``shared`` is the share answered by the other center, and ``wait`` the mean over all calls.
    """

    arrivals: Estimate
    served: Estimate
    abandoned: Estimate
    remaining: Estimate
    abandonment: Estimate
    service_level: Estimate
    shared: Estimate
    wait: Estimate
    wait_served: Estimate


@dataclass(frozen=True, eq=False)
class DayRun(Estimates):
    """Time averages over the day, each center's calls, and q1, q2, z12 and z21 ``by_interval``.

    ``calls``, on request, has a row for each call: replication, center, arrival, wait and outcome.
    """

    q1: Estimate
    q2: Estimate
    z12: Estimate
    z21: Estimate
    cost: Estimate | None
    centers: tuple[CenterRun, CenterRun]
    by_interval: dict[str, Estimate] = field(repr=False)
    calls: "pd.DataFrame | None" = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        parts = [center.to_frame().add_suffix(str(i + 1), axis=0) for i, center in enumerate(self.centers)]
        return pd.concat([super().to_frame(), *parts])


def _draw_calls(day: Day, seed: int, replication: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Chunks of (time, class, patience, handle time in each pool). Only the last is short of CHUNK."""

    def stream(purpose: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, purpose)))

    clock, choice, patient = stream(0), stream(1), stream(2)
    handles = [[stream(3 + kind), stream(3 + kind)] for kind in (0, 1)]  # a long call is long in either pool
    expected = np.concatenate([[0], np.cumsum(day.arrival.sum(axis=1) * day.interval)])
    reached = 0.0
    while True:  # a Poisson process of rate 1, read off against the expected number of calls so far
        k = int(np.searchsorted(expected[1:-1], reached))
        epochs = reached + np.cumsum(clock.standard_exponential(CHUNK))
        reached, epochs = epochs[-1], epochs[: np.searchsorted(epochs, expected[-1])]
        chances = choice.random(len(epochs))
        times, kinds = events.place_calls(epochs, chances, expected, day.arrival, day.interval, k)
        drawn = np.full((3, len(times)), np.inf)
        for kind in (0, 1):
            mine = np.flatnonzero(kinds == kind)
            laws = day.patience[kind], *day.service[kind]
            for row, law, rng in zip(drawn, laws, [patient, *handles[kind]], strict=True):
                if law is not None:
                    row[mine] = law.draw(rng, len(mine))
        yield times, kinds, *drawn
        if len(times) < CHUNK:
            return


class _Replay:
    """One replication."""

    def __init__(self, day: Day, keep_calls: bool) -> None:
        self.day = day
        self.tallies = np.zeros((len(day.arrival), 2, events.N_TALLIES))
        self.costs = np.zeros(len(day.arrival))
        self.remaining = np.zeros((len(day.arrival), 2))
        self.log = np.empty((0, 4)) if keep_calls else None  # wait, pool, arrival, class

    def play(self, rule: Rule, cost: Cost | None, within: Any, chunks: Iterator[Any]) -> Iterator[float]:
        day, status, counts = self.day, np.zeros(1, events.STATUS), np.zeros(9, np.float32)
        slots, heap = np.zeros(2, events.SLOT), np.zeros(0, events.ENTRY)
        slots["before"] = slots["after"] = 0, 1
        for calls in chunks:
            count, size, number = len(calls[0]), status["size"][0], status["number"][0]
            if (lacking := size + count + 8 - len(heap)) > 0:
                extra = np.zeros(lacking + size, events.ENTRY)
                extra["time"], extra["slot"] = np.inf, len(slots) + np.arange(len(extra))
                heap, slots = (
                    np.concatenate([heap, extra]),
                    np.concatenate([slots, np.zeros(len(extra), slots.dtype)]),
                )
            if self.log is not None:
                if number + count > len(self.log):
                    self.log = np.concatenate([self.log, np.empty((number + count, 4))])
                rows = self.log[number : number + count]
                rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3] = np.nan, events.WAITING, calls[0], calls[1]
            trace = None if cost is None else np.empty((4, 2 * count + size + len(day.arrival)))
            work = status, counts, slots, heap, self.tallies, trace, self.log
            events.run_calls(rule, day.interval, day.agents, within, calls, count < CHUNK, *work)
            if cost is not None and trace is not None:
                q1, q2, spent, k = trace[:, : status["traced"][0]]
                self.costs += np.bincount(k.astype(int), cost(q1, q2) * spent, len(self.costs))
            yield count
        present = slots[heap["slot"][: status["size"][0]]]
        np.add.at(self.remaining, (present["interval"], present["kind"]), 1)
        self.log = None if self.log is None else self.log[: status["number"][0]]


def _center(totals: np.ndarray, remaining: np.ndarray) -> CenterRun:
    def per(row: int, base: int = events.ARRIVALS) -> Estimate:
        return Estimate(totals[row] / np.maximum(totals[base], 1))

    counts = [Estimate(totals[row]) for row in (events.ARRIVALS, events.SERVED, events.ABANDONED)]
    shares = [per(row) for row in (events.ABANDONED, events.IN_TIME, events.SHARED, events.QUEUE)]
    found: list[Any] = [*counts, Estimate(remaining), *shares, per(events.ANSWERED_WAIT, events.ANSWERED)]
    return CenterRun(*found)


def _call_table(logs: list[Any]) -> "pd.DataFrame":
    import pandas as pd

    wait, pool, arrival, kind = np.concatenate(logs).T
    outcome = np.select([pool == events.WAITING, pool == events.GAVE_UP, pool == kind], [3, 2, 0], 1)
    names = ["own pool", "other pool", "abandoned", "still waiting"]
    replication = np.repeat(np.arange(len(logs)), [len(log) for log in logs])
    columns = {"replication": replication, "center": kind.astype(int) + 1, "arrival": arrival, "wait": wait}
    return pd.DataFrame(columns | {"outcome": pd.Categorical.from_codes(outcome, names)})


def simulate_day(
    day: Day,
    control: Control,
    cost: Cost | None,
    seed: int,
    count: int,
    workers: int,
    progress: bool | None,
    *,
    within: Any = 0.0,
    warmup: float = 0.0,
    keep_calls: bool = False,
) -> DayRun:
    """`simulate` for a `Day`. The keywords are described there."""
    rule = make_rule(day.markov(day.arrival.max(axis=0), day.agents.max(axis=0)), control)
    within = checks.pair("within", within if np.ndim(within) else (within, within), checks.non_negative)
    first = int(np.ceil(checks.non_negative("warmup", warmup) / day.interval - 1e-9))
    if first >= len(day.arrival):
        raise ValueError(f"warmup must leave at least one interval of the day; got {warmup!r}")
    replays = [_Replay(day, checks.flag("keep_calls", keep_calls)) for _ in range(count)]
    jobs = [replay.play(rule, cost, within, _draw_calls(day, seed, i)) for i, replay in enumerate(replays)]
    run_jobs(jobs, workers, day.arrival.sum() * day.interval * count, progress)

    tallies = np.stack([replay.tallies for replay in replays], axis=-1)
    totals, remaining = (
        tallies[first:].sum(axis=0),
        np.stack([r.remaining[first:].sum(axis=0) for r in replays], 1),
    )
    places = {
        "q1": (0, events.QUEUE),
        "q2": (1, events.QUEUE),
        "z12": (0, events.BORROWED),
        "z21": (1, events.BORROWED),
    }
    by_interval = {
        name: Estimate(tallies[:, kind, row] / day.interval) for name, (kind, row) in places.items()
    }
    q1, q2, z12, z21 = (Estimate(series.values[first:].mean(axis=0)) for series in by_interval.values())
    mean_cost = Estimate(np.array([r.costs[first:].mean() / day.interval for r in replays])) if cost else None
    centers = _center(totals[0], remaining[0]), _center(totals[1], remaining[1])
    calls = _call_table([replay.log for replay in replays]) if keep_calls else None
    return DayRun(q1, q2, z12, z21, mean_cost, centers, by_interval, calls)
