"""Simulating several centers under the index rule, one event at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import cycle, pairwise, product

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..compiled import kernel
from ..model import with_changes
from ..simulation.estimates import Curve, Estimate, Estimates, controlled
from ..simulation.jobs import count_workers, run_jobs
from ..simulation.lanes import require_feasible
from ..simulation.paths import MAX_POINTS_IN_ALL
from ..simulation.visits import (
    PERIODS,
    PROBES,
    Excursion,
    Means,
    edge_of_reach,
    judge_help,
    likely_spells,
    spell_of_help,
    too_few_visits,
)
from ..simulation.warmup import NoSteadyState, remembers
from ..stability import WARMUP_RELAXATIONS
from .centers import Centers
from .rule import READINGS, SYSTEM, IndexRule, route

ARRIVALS_PER_CALL = 20_000  # a few milliseconds, between looks at Ctrl-C
LOOKS = 3  # for a memory of the start, since chance alone shows one now and then
REMEMBERS = "the queues depend on the start, as when help is slow to start and to stop. Use simulate_paths"
BATCHES = 16  # of each replication, to fit the control variates on
QUEUE, COST, DRIFT, SQUARE_DRIFT, LENT = range(
    5
)  # the rows of time integrals by class, with one for each pool


@dataclass(frozen=True, eq=False)
class NetworkRun(Estimates):
    """Long-run averages.

    Attributes
    ----------
    cost : Estimate
        The cost rate.
    queues, lent : Estimate
        The mean queues by class, and the mean agents lent by [class, pool].
    """

    cost: Estimate
    queues: Curve
    lent: Curve


@dataclass(frozen=True, eq=False)
class Paths:
    """The state on a grid of times.

    Attributes
    ----------
    time : array
        The times.
    queues, lent : Estimate
        By [time, center], its queue and the agents that it has on loan.
    """

    time: np.ndarray
    queues: Curve
    lent: Curve


@kernel
def _advance(
    arrival: np.ndarray,
    service: np.ndarray,
    theta: np.ndarray,
    system: np.ndarray,
    span: float,
    rng: np.random.Generator,
    sums: np.ndarray,
) -> None:
    """Move the state on by ``span``, and add to its time integrals. The drifts are those of Nᵢ and Nᵢ²."""
    s = system[0]
    queue, busy, count = s.queue, s.busy, s.count
    rates = np.empty(count)
    pool = 0
    while span > 0:
        route(s, pool)
        total = 0.0
        for i in range(count):
            rates[i] = arrival[i] + theta[i] * queue[i]
            for j in range(count):
                rates[i] += service[i, j] * busy[i, j]
            total += rates[i]
        wait = min(rng.standard_exponential() / total, span)
        span -= wait
        for i in range(count):
            present = queue[i]
            for j in range(count):
                present += busy[i, j]
                sums[LENT + j, i] += wait * busy[i, j]
            drift = 2 * arrival[i] - rates[i]
            sums[QUEUE, i] += wait * queue[i]
            sums[COST, i] += wait * queue[i] * queue[i]
            sums[DRIFT, i] += wait * drift
            sums[SQUARE_DRIFT, i] += wait * (2 * present * drift + rates[i])
        left = total * rng.random() if span > 0 else np.inf  # the event that would overshoot is dropped
        for pool in range(count):
            if left < rates[pool]:
                break
            left -= rates[pool]
        i = pool
        if left < arrival[i] + theta[i] * queue[i]:
            queue[i] += 1 if left < arrival[i] else -1
            continue
        left -= arrival[i] + theta[i] * queue[i]
        for pool in range(count):
            left -= service[i, pool] * busy[i, pool]
            if left < 0:
                busy[i, pool] -= 1
                s.idle[pool] += 1
                break


class _Replication:
    """One copy of the centers, which starts empty."""

    def __init__(self, centers: Centers, rule: IndexRule, seed: int, number: int) -> None:
        count = len(centers.agents)
        if np.shape(checks.instance("rule", rule, IndexRule).thresholds) not in ((), (count,)):
            raise ValueError(f"thresholds must be one number, or one for each of the {count} classes")
        (s,) = self.system = np.zeros(1, SYSTEM)
        s["count"], s["reading"] = count, READINGS.index(rule.reading)
        s["thresholds"][:count], s["idle"][:count] = rule.thresholds, centers.agents
        s["slopes"][:count, :count] = centers.slopes
        self.queue, self.busy = s["queue"][:count], s["busy"][:count, :count]
        self.rng = np.random.default_rng([checks.whole("seed", seed), number])

    def start_at(self, queues: np.ndarray, busy: np.ndarray) -> None:
        """Fill the empty centers, each with its own callers."""
        self.queue[:], self.busy[:] = queues, np.diag(busy)
        self.system["idle"][0, : len(busy)] -= busy

    def run(self, centers: Centers, span: float, *batches: np.ndarray) -> Iterator[float]:
        """Move on by ``span`` for each of the ``batches``, and add its time integrals there."""
        arrivals = span * centers.arrival.sum()
        steps = int(arrivals / ARRIVALS_PER_CALL) + 1
        for sums, _ in product(batches, range(steps)):
            rates = centers.arrival, centers.service, centers.abandonment
            _advance(*rates, self.system, span / steps, self.rng, sums)
            yield arrivals / steps


def simulate(
    centers: Centers,
    rule: IndexRule,
    *,
    arrivals: int = 100_000,
    replications: int = 16,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> NetworkRun:
    """Estimate the steady state, with 95% t intervals over independent replications.

    Parameters
    ----------
    centers : Centers
        The centers.
    rule : IndexRule
        Their control.
    arrivals : int
        The length of one replication, after its warm-up.
    replications : int
        An even number, from 12 to 2,000. Half start empty, and half with one center congested.
    seed, workers, progress
        As for `xmodel.simulate`.

    Returns
    -------
    NetworkRun
        The cost, the queues and the loans.

    Raises
    ------
    ValueError
        If the queues still depend on the start after a long warm-up, or the run is too short to weigh a
        second regime.

    Examples
    --------
    >>> from xmodel import network
    >>> service = [[1, 0.8, 0.8], [0.8, 1, 0.8], [0.8, 0.8, 1]]
    >>> centers = network.Centers([160, 100, 100], [100] * 3, service, [0.3] * 3, [1] * 3)
    >>> round(network.simulate(centers, network.IndexRule(10)).cost.mean, -3)
    18000.0
    """
    rate = checks.positive("the sum of arrival", checks.instance("centers", centers, Centers).arrival.sum())
    count = 2 * checks.whole("half of replications", checks.whole("replications", replications) / 2, 6, 1000)
    span = checks.whole("arrivals", arrivals, 1) / rate
    slowest = min(*centers.abandonment, *centers.service[centers.service > 0])
    warmup = (WARMUP_RELAXATIONS + math.log1p(centers.agents.sum())) / slowest
    require_feasible("arrivals, with those of the warm-up,", arrivals + warmup * rate, count)
    size = len(centers.agents)
    copies = [_Replication(centers, rule, seed, number) for number in range(count)]
    most_loaded = np.argsort(centers.agents * centers.service.diagonal() - centers.arrival)
    for copy, i in zip(copies[1::2], cycle(most_loaded)):
        copy.queue[i] = centers.arrival[i] // centers.abandonment[i]

    def advance(some: list[_Replication], time: float, batches: int) -> np.ndarray:
        """Time averages by [copy, batch, row, class]."""
        sums = np.zeros((len(some), batches, LENT + size, size))
        jobs = (copy.run(centers, time / batches, *own) for copy, own in zip(some, sums, strict=True))
        run_jobs(jobs, count_workers(workers), time * rate * len(some), progress)
        return sums * batches / time

    def probe(i: int, time: float) -> Excursion | None:
        """What help would do for a class that seldom had it, from the edge of its reach in this time."""
        probes = [_Replication(centers, rule, seed, count + number) for number in range(PROBES)]
        for copy in probes:
            copy.start_at(*edge_of_reach(centers, i, usual, time))
        seen = advance(probes, warmup, PERIODS)
        if not _means(seen).loans[:, i].any():
            return None
        ended = _means(seen[:, PERIODS // 2 :]).loans[:, i].sum(axis=1) == 0
        return spell_of_help(i, warmup, seen[:, :, QUEUE].mean(axis=0), usual, ended)

    halves = advance(copies, warmup / 2, 1)  # the warm-up goes on in batches of this length
    for _ in range(LOOKS):
        halves = np.hstack([halves, advance(copies, warmup, 2)])
        if not remembers(halves[:, -2, QUEUE], halves[:, -1, QUEUE]):
            break
    else:
        raise NoSteadyState(REMEMBERS)
    sums = advance(copies, span, BATCHES)

    run, from_empty = _means(sums), halves[::2]
    found, usual = judge_help(centers, _means(from_empty[:, :2]), run), run.queues.mean(axis=0)
    visits = list(likely_spells(probe, found.rare, span * count))
    if found.usual:
        if judge_help(centers, _means(from_empty[:, -1:]), run).usual:
            raise NoSteadyState(REMEMBERS)  # the warm-up ended before help began
        visits.append(Excursion(halves.shape[1] * warmup / 2, _means(from_empty).queues.mean(axis=0)))
    if problem := too_few_visits(visits, run.queues, count, span * count):
        raise NoSteadyState(f"the run is too short for its intervals: {problem}, or use simulate_paths")

    areas = np.dstack([sums[:, :, QUEUE], (sums[:, :, COST] * centers.weights).sum(axis=-1)])
    controls = np.dstack([sums[:, :, DRIFT], sums[:, :, SQUARE_DRIFT]]) * (not found.slow)
    *queues, cost = controlled(np.ones(sums.shape[:2]), areas, controls).T
    return NetworkRun(Estimate(cost), Curve(np.array(queues)), Curve(run.loans.transpose(1, 2, 0)))


def _means(sums: np.ndarray) -> Means:
    lent = sums[:, :, LENT:].mean(axis=1) * (1 - np.eye(sums.shape[-1]))
    return Means(sums[:, :, QUEUE].mean(axis=1), lent.swapaxes(1, 2))


def simulate_paths(
    centers: Centers,
    rule: IndexRule,
    *,
    duration: float,
    changes: Mapping[float, ArrayLike] | None = None,
    points: int = 201,
    replications: int = 1,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Paths:
    """Follow the centers through time, from empty.

    Parameters
    ----------
    centers : Centers
        The centers.
    rule : IndexRule
        Their control.
    duration, changes, points, replications, seed, workers, progress
        As for `xmodel.simulate_paths`.

    Returns
    -------
    Paths
        Each path, and their mean.

    Examples
    --------
    >>> from xmodel import network
    >>> service = [[1, 0.8, 0.8], [0.8, 1, 0.8], [0.8, 0.8, 1]]
    >>> centers = network.Centers([160, 100, 100], [100] * 3, service, [0.3] * 3, [1] * 3)
    >>> rule, calm = network.IndexRule(10), {30: [50, 50, 50]}
    >>> network.simulate_paths(centers, rule, duration=60, changes=calm).queues.mean[-1]
    array([0., 0., 0.])
    """
    size = len(checks.instance("centers", centers, Centers).agents)
    count = checks.whole("replications", replications, 1)
    checks.at_most(
        "points × replications × centers", checks.whole("points", points, 2) * count * size, MAX_POINTS_IN_ALL
    )
    time = np.linspace(0, checks.positive("duration", duration), points)
    models = with_changes(centers, changes)
    most = duration * max(model.arrival.sum() for model in models.values())
    require_feasible("duration × arrival rate", most, count)
    edges = np.union1d(time, [when for when in models if when < duration])
    recorded = np.zeros((2, points, size, count))

    def job(number: int) -> Iterator[float]:
        copy, current = _Replication(centers, rule, seed, number), centers
        unread = np.zeros((LENT + size, size))
        for begin, end in pairwise(edges):
            current = models.get(begin, current)
            yield from copy.run(current, end - begin, unread)
            recorded[:, time.searchsorted(end), :, number] = (
                copy.queue,
                copy.busy.sum(axis=0) - copy.busy.diagonal(),
            )

    run_jobs(map(job, range(count)), count_workers(workers), most * count, progress)
    return Paths(time, *map(Curve, recorded))
