"""The call-level simulator: any distributions, rates and staffing by interval, and each call's wait.

Intervals of waits and shares come from the jackknife over replications, with one degree of freedom fewer than
the replications that had calls. Differences are paired on the jackknife values.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..compiled import require_compiler
from ..controls import Control
from ..costs import Cost
from ..routing import STATE_SIZE, make_rule
from . import events
from .callers import Calls, draw_calls
from .day import Day
from .estimates import Curve, Estimate, Estimates, ratio
from .jobs import run_jobs

if TYPE_CHECKING:
    import pandas as pd

# The limits of a run. A core simulates some ten million calls a second.
MAX_CALLS = 100_000_000  # in one replication
MAX_CALLS_IN_ALL = 10_000_000_000
MAX_CALLS_KEPT = 30_000_000  # about 100 bytes each
MAX_PRESENT = 2_000_000  # in the system at once, which single precision counts exactly
MAX_INTERVALS_IN_ALL = 20_000_000  # 40 bytes each
MAX_HANDLE_TIMES = 10**12  # the day's length; the clock then resolves a ten-thousandth of a handle time
RATE_HINT = "Check that arrival is a rate, in the unit of time of the interval and the handle times"

OUTCOMES = ["own pool", "other pool", "abandoned", "still waiting"]


@dataclass(frozen=True)
class CenterRun(Estimates):
    """What became of the calls that arrived after the warm-up, at one center or at both.

    Shares and waits are ratios of totals over all replications, and are NaN if there were no calls. A call
    still waiting at the end counts with its wait so far, as neither answered nor abandoned. To follow it
    further, add a last interval without calls.

    Attributes
    ----------
    arrivals, served, abandoned, remaining : Estimate
        Calls in a replication. Those remaining are still waiting or talking at the end.
    abandonment : Estimate
        The share that gave up.
    service_level : Estimate
        The share answered within their center's time.
    shared : Estimate
        The share answered by the other center.
    wait, wait_served : Estimate
        The mean wait of all calls, and of those answered.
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
    """What happened over a `Day`.

    Attributes
    ----------
    q1, q2, z12, z21, cost : Estimate
        Time averages, as in a `Run`.
    centers : pair of CenterRun
        Each center's calls.
    both : CenterRun
        All calls together, each held to its own center's time.
    by_interval : dict
        The mean "q1", "q2", "z12" and "z21" in each interval.
    calls : DataFrame or None
        With keep_calls, a row for each call: replication, center, arrival, wait and outcome.
    """

    q1: Estimate
    q2: Estimate
    z12: Estimate
    z21: Estimate
    cost: Estimate | None
    centers: tuple[CenterRun, CenterRun]
    by_interval: dict[str, Curve] = field(repr=False)
    calls: "pd.DataFrame | None" = field(repr=False)
    both: CenterRun

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        groups = {"1": self.centers[0], "2": self.centers[1], "_both": self.both}
        parts = [group.to_frame().add_suffix(suffix, axis=0) for suffix, group in groups.items()]
        return pd.concat([super().to_frame(), *parts])


class _System:
    """The calls present in one replication, in the arrays that `events.run_calls` works on."""

    def __init__(self) -> None:
        self.status = np.zeros(1, events.STATUS)
        self.state = np.zeros(STATE_SIZE, np.float32)
        self.on_duty = np.zeros(2, np.int64)
        self.tree = np.full(4, np.inf, events.NODE)
        self.slots = np.zeros(2, events.SLOT)
        self.slots["before"] = self.slots["after"] = 0, 1  # two empty queues
        self.slots["pool"] = events.GONE
        self.make_room()

    def make_room(self) -> None:
        """Double the slots."""
        _require_room(len(self.slots))
        self.status["free"] = len(self.slots)
        width = max(2 * len(self.slots), 64)
        self.slots, self.tree = events.widen(self.slots, self.tree, width)

    def tally_remaining(self, tallies: np.ndarray) -> None:
        """Count the calls still here at the end, and the time that those in a queue have waited."""
        present = self.slots[self.slots["pool"] != events.GONE]
        np.add.at(tallies, (present["interval"], present["kind"], events.REMAINING), 1)
        waiting = present[present["pool"] == events.WAITING]
        waited = self.status["now"][0] - waiting["arrived"]
        np.add.at(tallies, (waiting["interval"], waiting["kind"], events.UNANSWERED_WAIT), waited)


class _Replays:
    """The replications of a day, and what they have measured from interval ``first`` on."""

    def __init__(
        self,
        day: Day,
        control: Control,
        cost: Cost | None,
        within: tuple[float, float],
        first: int,
        count: int,
    ) -> None:
        self.day, self.cost, self.within, self.first = day, cost, within, first
        self.rule = make_rule(day.markov(day.arrival.max(axis=0), day.agents.max(axis=0)), control)
        self.totals = np.zeros((2, events.N_TALLIES, count))
        self.queues = np.zeros((2, len(day.arrival), count))  # [class, interval, replication]
        self.borrowed = np.zeros_like(self.queues)
        self.costs = np.zeros(count)
        self.logs: dict[int, np.ndarray] = {}

    def play(self, replication: int, chunks: Iterable[Calls], keep_calls: bool) -> Iterator[float]:
        """The job that runs one replication."""
        day = self.day
        intervals = len(day.arrival)
        system = _System()
        tallies = np.zeros((intervals, 2, events.N_TALLIES))
        costs = np.zeros(intervals)
        log = np.empty(0, events.LOGGED)
        played = 0
        for calls in chunks:
            count = len(calls.arrival)
            if keep_calls:
                log = _extended(log, played, calls)
            most_events = 2 * count + len(system.slots) + intervals
            trace = None if self.cost is None else np.empty((4, most_events))
            plan = self.rule, day.interval, day.agents, self.within
            system.status["taken"] = system.status["traced"] = 0
            while True:
                work = system.status, system.state, system.on_duty, system.slots, system.tree
                events.run_calls(*plan, *calls, played, *work, tallies, trace, log if keep_calls else None)
                if system.status["free"]:
                    break
                system.make_room()
            if self.cost is not None and trace is not None:
                q1, q2, spent, k = trace[:, : system.status["traced"][0]]
                costs += np.bincount(k.astype(int), self.cost(q1, q2) * spent, intervals)
            played += count
            yield count
        system.tally_remaining(tallies)
        self.totals[..., replication] = tallies[self.first :].sum(axis=0)
        self.queues[..., replication] = tallies[..., events.QUEUE].T / day.interval
        self.borrowed[..., replication] = tallies[..., events.BORROWED].T / day.interval
        self.costs[replication] = costs[self.first :].mean() / day.interval
        if keep_calls:
            self.logs[replication] = log[:played]

    def summary(self) -> DayRun:
        curves = {
            "q1": Curve(self.queues[0]),
            "q2": Curve(self.queues[1]),
            "z12": Curve(self.borrowed[0]),
            "z21": Curve(self.borrowed[1]),
        }
        q1, q2, z12, z21 = (Estimate(curve.values[self.first :].mean(axis=0)) for curve in curves.values())
        cost = None if self.cost is None else Estimate(self.costs)
        centers = _measures(self.totals[0]), _measures(self.totals[1])
        calls = _call_table([self.logs[i] for i in sorted(self.logs)]) if self.logs else None
        return DayRun(q1, q2, z12, z21, cost, centers, curves, calls, both=_measures(self.totals.sum(axis=0)))


def _extended(log: np.ndarray, played: int, calls: Calls) -> np.ndarray:
    """The log with these calls entered as waiting, after the first ``played``."""
    needed = played + len(calls.arrival)
    if needed > len(log):
        log = np.concatenate([log, np.empty(needed, events.LOGGED)])
    new = log[played:needed]
    new["arrival"] = calls.arrival
    new["kind"] = calls.kind
    new["wait"] = np.nan
    new["pool"] = events.WAITING
    return log


def _measures(totals: np.ndarray) -> CenterRun:
    """From totals by [tally, replication]."""
    arrivals = totals[events.ARRIVALS]
    return CenterRun(
        arrivals=Estimate(arrivals),
        served=Estimate(totals[events.SERVED]),
        abandoned=Estimate(totals[events.ABANDONED]),
        remaining=Estimate(totals[events.REMAINING]),
        abandonment=ratio(totals[events.ABANDONED], arrivals),
        service_level=ratio(totals[events.IN_TIME], arrivals),
        shared=ratio(totals[events.SHARED], arrivals),
        wait=ratio(totals[events.ANSWERED_WAIT] + totals[events.UNANSWERED_WAIT], arrivals),
        wait_served=ratio(totals[events.ANSWERED_WAIT], totals[events.ANSWERED]),
    )


def _call_table(logs: list[np.ndarray]) -> "pd.DataFrame":
    import pandas as pd

    log = np.concatenate(logs)
    pool, kind = log["pool"], log["kind"]
    tests = [pool == kind, pool == 1 - kind, pool == events.GAVE_UP, pool == events.WAITING]
    return pd.DataFrame(
        {
            "replication": np.repeat(np.arange(len(logs)), [len(part) for part in logs]),
            "center": kind.astype(int) + 1,
            "arrival": log["arrival"],
            "wait": log["wait"],
            "outcome": pd.Categorical.from_codes(np.select(tests, range(len(OUTCOMES))), OUTCOMES),
        }
    )


def _require_room(present: float) -> None:
    checks.at_most("calls waiting or talking at once", present, MAX_PRESENT, RATE_HINT)


def _require_feasible(day: Day, replications: int, keep_calls: bool) -> None:
    calls = day.calls.sum()
    intervals = len(day.arrival)
    checks.at_most("calls in a Day (arrival × interval, summed)", calls, MAX_CALLS, RATE_HINT)
    checks.at_most("calls × replications", calls * replications, MAX_CALLS_IN_ALL)
    if keep_calls:
        checks.at_most("calls × replications, with keep_calls,", calls * replications, MAX_CALLS_KEPT)
    checks.at_most("intervals × replications", intervals * replications, MAX_INTERVALS_IN_ALL)
    for rates, handling, patience in zip(day.arrival.T, day.service, day.patience, strict=True):
        stay = min(law.mean for law in (*handling, patience) if law is not None)
        _require_room(rates.max() * min(stay, day.interval))  # Little's law; a backlog shows during the run
    handle_times = intervals * day.interval / min(law.mean for row in day.service for law in row if law)
    checks.at_most(
        "a Day's duration (interval × rows), in mean handle times,", handle_times, MAX_HANDLE_TIMES
    )


def simulate_day(
    day: Day,
    control: Control,
    cost: Cost | None,
    seed: int,
    count: int,
    workers: int,
    progress: bool | None,
    within: float | tuple[float, float],
    warmup: float | None,
    keep_calls: bool,
    draw: Callable[[Day, int, int], Iterable[Calls]] = draw_calls,
) -> DayRun:
    """`simulate` for a `Day`. The keywords are described there."""
    require_compiler("a Day")
    seed, count = checks.whole("seed", seed), checks.whole("replications", count, 1)
    within = checks.pair("within", within if np.ndim(within) else (within, within), checks.non_negative)
    skipped = (
        checks.non_negative("warmup", 0 if warmup is None else warmup) / day.interval - 1e-9
    )  # 0.3 / 0.1 is three intervals
    if skipped > len(day.arrival) - 1:
        raise ValueError(f"warmup must leave at least one interval of the day; got {warmup!r}")
    _require_feasible(day, count, checks.flag("keep_calls", keep_calls))
    replays = _Replays(day, control, cost, within, math.ceil(skipped), count)
    jobs = (replays.play(i, draw(day, seed, i), keep_calls) for i in range(count))
    run_jobs(jobs, min(workers, count), day.calls.sum() * count, progress)
    return replays.summary()
