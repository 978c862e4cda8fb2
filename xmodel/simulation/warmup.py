"""Bringing replications to their steady state, and checking that they are in it.

A formula gives the first warm-up. It misses an overload that sharing itself causes, and a second regime
that the chain rarely enters or leaves. So a run must also pass four tests. Its queues must not drift,
nor lie further apart than the warm-up could have spread them. Most replications must have spent the warm-up
near its queues and loans. And a few extra copies, started congested, must come back in as long a time.

To compare runs from widely spread starts is the idea of Gelman and Rubin. The tests and limits here are ours.

The first warm-up lasts 10 + log(1 + m₁ + m₂) relaxation times, usually the longest mean service time or
patience. Without sharing and under a partition, that is enough. Beyond 2 × 10⁹ arrivals `simulate` asks for
`warmup`, and `solve` refuses. Drift is judged between the first and last thirds of a run. A queue needs about
d² arrivals to wander a distance d, so the warm-up's arrivals must number five times the variance of Q₁ + Q₂,
unless it lasts five times the longest mean patience. Eight copies start congested.

If a test fails, the replications run on beside 32 congested copies, in stages of doubling length:

- If the two starts agree, no copy remembers its own, and nothing drifts or spreads, the warm-up goes on for
  as long again, and the run is repeated.
- If they agree, but the congested copies lingered where a queue or a loan is far from the usual, there is a
  second regime, which `visits` judges.
- If a queue that nobody abandons rises steadily while far from empty, there is no steady state.
- If they still differ after 10 million arrivals, or 20 times the longest mean patience or service time if
  that is more, or `max_arrivals` if that is less, the run is refused.

References
----------
Gelman, A. and Rubin, D. B. (1992). Inference from iterative simulation using multiple sequences. *Statistical
Science* 7(4), 457-472. doi:10.1214/ss/1177011136
"""

import math
from typing import NamedTuple

import numpy as np

from ..controls import FQRT, QRT, LendingTable, Overflow
from ..policy import Policy
from ..routing import MAX_COUNT
from ..stability import keeps_apart, longest_mean, may_explode, never_starts, warmup_time
from .lanes import MAX_REPLICATIONS, Q1, Q2, TIME, Z12, Z21
from .replications import STRIDE, Replications, averages
from .visits import (
    FEW_LENT,
    PERIODS,
    PROBES,
    Excursion,
    Help,
    Means,
    edge_of_reach,
    judge_help,
    likely_spells,
    spell_of_help,
)

LEVELS = Q1, Q2, Z12, Z21  # the means that tell regimes apart
SLACK = 1, 1, 0.1, 0.1  # a smaller difference in one of them shows no second regime
MAX_WARMUP = 2e9  # arrivals in one replication, unless the user asks for more
QUICK_CHECK_COPIES = 8  # congested copies that every run is checked against
FULL_CHECK_COPIES = 32  # and those that run beside it if it fails that check
SAME_REGIME = 0.25  # a copy is at the run's level if it is within this share of it, plus noise
CONGESTION_FACTOR = 1.5  # a congested queue starts at this many times the run's, plus a margin
MAX_STANDARD_ERRORS = 2.5  # the two starts agree if their queues are no further apart than this
MAX_CORRELATION = 0.5  # over the copies, between an early period and a late one
MIN_CROSSINGS = 5  # a warm-up must let a queue cross its own spread this often
FAR_FROM_EMPTY = 3  # a queue this many times its noise cannot have felt the floor at zero
MAX_LENGTHENING = 10_000_000  # arrivals for which a warm-up may be lengthened, or...
LIFETIMES = 10  # ...twice this many of the longest service time or patience, which end any passing growth


class NoSteadyState(ValueError):
    """There is no steady state, or a run has not shown that it found one."""


class CheckedRun(NamedTuple):
    """A run's ``sums``, any ``problem`` that the tests of steady state found, and any second regime.

    ``slowdown`` is how many times longer than the formula's warm-up the two starts took to agree.
    """

    sums: np.ndarray
    problem: str | None = None
    visits: tuple[Excursion, ...] = ()
    slowdown: float = 1.0
    help: Help = Help()


def warmup_arrivals(copies: Replications) -> float:
    """The length of the first warm-up."""
    return warmup_time(copies.model, copies.control) * sum(copies.model.arrival)


def run_after_automatic_warmup(
    copies: Replications, arrivals: int, batches: int, cap: int, progress: bool | None
) -> CheckedRun:
    """Warm up for as long as it takes, within about ``cap`` arrivals, and then run."""
    warmup = math.ceil(warmup_arrivals(copies))
    early = copies.run(warmup, 1, progress)
    sums = copies.run(arrivals, batches, progress)
    if keeps_apart(copies.control):
        return CheckedRun(sums)  # one queue has one regime, and the formula is generous
    is_prompt = np.median(abs(_excess(averages(early, *LEVELS), sums)).max(axis=1)) <= 1
    checked = _with_help(copies, [early], CheckedRun(sums))
    looks_steady = is_prompt and not (checked.help.usual or _drift(sums) or _spread(copies, warmup))
    if looks_steady and _comes_back(
        _congested_copies(copies, sums, QUICK_CHECK_COPIES), sums, warmup, progress
    ):
        return checked

    congested = _congested_copies(copies, sums, FULL_CHECK_COPIES)
    congested.run(warmup, 1, progress)
    longest = min(max(MAX_LENGTHENING, 2 * _passing_growth(copies)), cap)
    span = min(warmup, cap)
    stages, from_empty = [], [early, sums]
    while True:
        stage = _run_bounded(congested, span, progress)
        stages.append(stage)
        usual = copies.run(span, 3, progress)
        from_empty.append(usual)
        problem = _difference(usual, stage) or _drift(usual) or _spread(congested, congested.arrived)
        if remembers(averages(stage[:, :1], Q1, Q2), averages(stage[:, -1:], Q1, Q2)):
            problem = problem or "each copy's queues still depend on its start"
        span *= 2
        if not problem or congested.arrived + span > longest:
            break
    if problem:
        problem = f"after a warm-up of {copies.arrived:,} arrivals {problem}"
        return CheckedRun(copies.run(arrivals, batches, progress), problem)
    copies.run(congested.arrived, 1, progress)  # as long again, which squares the error that the test let by
    sums = copies.run(arrivals, batches, progress)
    visits = () if never_starts(copies.model, copies.control) else _excursion(stages, usual)
    return _with_help(copies, from_empty, CheckedRun(sums, None, visits, congested.arrived / warmup))


def run_after_given_warmup(
    copies: Replications, warmup: int, arrivals: int, batches: int, progress: bool | None
) -> CheckedRun:
    """Run after a warm-up of the user's choice, which is tested but never lengthened."""
    early = [copies.run(warmup, 1, progress)] if warmup else []
    sums = copies.run(arrivals, batches, progress)
    drift = _drift(sums)
    if keeps_apart(copies.control):
        return CheckedRun(sums, drift)
    congested = _congested_copies(copies, sums, QUICK_CHECK_COPIES)
    allowed = max(warmup, math.ceil(min(warmup_arrivals(copies), warmup + arrivals)))
    if _comes_back(congested, sums, allowed, progress):
        return _with_help(copies, early or [sums[:, :1]], CheckedRun(sums, drift))
    if any(may_explode(copies.model, copies.control, i) for i in (0, 1)):
        _run_bounded(congested, warmup + arrivals, progress)
    return CheckedRun(
        sums, drift or "copies that were started congested did not come back to the run's level"
    )


def _with_help(copies: Replications, from_empty: list[np.ndarray], run: CheckedRun) -> CheckedRun:
    """Add what the stages of the warm-up show of help, and of its absence."""
    if not (copies.rule.drops or isinstance(copies.control, Policy | LendingTable)):
        return run  # help stops where it starts
    found = judge_help(copies.model, _means(from_empty[0]), _means(run.sums))
    wait = np.concatenate(from_empty, axis=1)
    absence = Excursion(wait[..., TIME].sum() / len(wait), averages(wait, Q1, Q2).mean(axis=0))
    return run._replace(help=found, visits=(*run.visits, absence) if found.usual else run.visits)


def _means(sums: np.ndarray) -> Means:
    return Means(averages(sums, Q1, Q2), averages(sums, Z12, Z21)[..., None] * (1 - np.eye(2)))


def spells_of_help(copies: Replications, sums: np.ndarray, found: Help) -> list[Excursion]:
    """What help would do that the run in ``sums`` had a chance to start, and seldom or never did."""
    usual = averages(sums, Q1, Q2).mean(axis=0)

    def probe(i: int, time: float) -> Excursion | None:
        (q1, q2), (z11, z22) = edge_of_reach(copies.model, i, usual, time)
        probes = _other_copies(copies, [(q1, q2, z11, 0, 0, z22, 0)] * PROBES)
        seen = probes.run(math.ceil(min(warmup_arrivals(copies), copies.arrived)), PERIODS, progress=False)
        levels = averages(seen.swapaxes(0, 1), *LEVELS)
        if not seen[..., Z12 + i].any() or (i not in found.rare and _excess(levels, sums)[:, i].min() >= -1):
            return None
        ended = averages(seen[:, PERIODS // 2 :], Z12 + i) < 2 * averages(sums, Z12 + i).mean() + FEW_LENT
        return spell_of_help(i, seen[..., TIME].sum() / PROBES, levels[:, :2], usual, ended)

    classes = found.in_need if isinstance(copies.control, Policy | LendingTable) else found.rare
    return list(likely_spells(probe, classes, STRIDE * sums[..., TIME].sum()))


def _other_copies(copies: Replications, states: list[tuple[float, ...]]) -> Replications:
    """New copies in these states (Q1, Q2, Z11, Z12, Z21, Z22, phase), on random streams of their own."""
    others = Replications(copies.model, copies.control, None, copies.seed, len(states), 1, MAX_REPLICATIONS)
    others.blocks[0].state[:] = np.transpose(states)
    return others


def _congested_copies(copies: Replications, sums: np.ndarray, count: int) -> Replications:
    """New copies with queues well above those in ``sums``, and agents who all serve the wrong class.

    In half of them both classes are congested, and in a quarter each class alone.
    """
    model, control = copies.model, copies.control
    thresholds = control.thresholds if isinstance(control, FQRT | QRT | Overflow) else (0, 0)
    usual = averages(sums, Q1, Q2).mean(axis=0)
    queues = []
    for i, (rate, theta) in enumerate(zip(model.arrival, model.abandonment, strict=True)):
        load = rate / model.service[i][i]
        queue = CONGESTION_FACTOR * usual[i] + load + 10 * math.sqrt(load) + 10
        if rate >= model.capacity[i] and thresholds[i] < MAX_COUNT / 4:
            queue += thresholds[i]  # growth up to a threshold is no sign of growth without end
        if theta:
            unserved = rate / theta  # the mean queue if nobody were ever served
            queue = min(queue, unserved + 3 * math.sqrt(unserved))
        queues.append(math.ceil(min(queue, max(usual[i], MAX_COUNT / 2))))

    q1, q2 = queues
    m1, m2 = model.agents
    z12, z21 = model.lendable
    both = q1, q2, m1 - z21, z12, z21, m2 - z12, 0
    first = q1, 0, m1, z12, 0, 0, 0
    second = 0, q2, 0, 0, z21, m2, 0
    if min(model.arrival) == 0:  # only the class that has customers can be congested
        both = first = second = first if model.arrival[0] else second
    return _other_copies(copies, [both, both, first, second] * (count // 4))


def _excess(levels: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """How far these `LEVELS` lie above those of the run in ``sums``. Beyond ±1 they are in another regime."""
    usual = averages(sums, *LEVELS).mean(axis=0)
    return (levels - usual) / (SAME_REGIME * usual + np.sqrt(usual) + SLACK)


def _comes_back(congested: Replications, sums: np.ndarray, arrivals: int, progress: bool | None) -> bool:
    """Whether within so many arrivals each congested copy has had a period as calm as the run in ``sums``."""
    present = congested.blocks[0].state.sum(axis=0).max()  # these need events to leave, however few arrive
    back = np.zeros(congested.count, bool)
    for _ in range(PERIODS):
        period = congested.run(math.ceil((arrivals + present) / PERIODS), 1, progress)
        back |= (_excess(averages(period, *LEVELS), sums) <= 1).all(axis=1)
        if back.all():
            return True
    return False


def is_significant(changes: np.ndarray) -> bool:
    """Whether the mean is further from zero than chance takes it once in about 10,000 times."""
    if len(changes) < 6:
        return False
    critical = 4 + 28 / (len(changes) - 1)  # close to Student's t, and SciPy is slow to import
    return bool(abs(changes.mean()) > critical * changes.std(ddof=1) / math.sqrt(len(changes)))


def _drift(sums: np.ndarray) -> str | None:
    """What shows that a queue's level differs between the first and last thirds of a run, if anything."""
    third = max(sums.shape[1] // 3, 1)
    early, late = averages(sums[:, :third], Q1, Q2), averages(sums[:, -third:], Q1, Q2)
    for i, change in enumerate((late - early).T):
        if is_significant(change):
            return f"Q{i + 1} still drifts, from {early[:, i].mean():,.5g} to {late[:, i].mean():,.5g}"
    return None


def _spread(copies: Replications, arrivals: int) -> str | None:
    """What shows that so many arrivals are too few to mix queues that lie as far apart as these, if anything.

    Each arrival or departure moves a queue by one, so crossing a distance d takes about d² of them, unless
    abandonment pulls the queue back sooner.
    """
    model = copies.model
    waiting = np.concatenate([block.queues.sum(axis=0, dtype=float) for block in copies.blocks])
    least_theta = min(theta for rate, theta in zip(model.arrival, model.abandonment, strict=True) if rate > 0)
    patience = sum(model.arrival) / least_theta if least_theta else math.inf  # in arrivals
    if arrivals >= MIN_CROSSINGS * min(waiting.var(), patience):
        return None
    return f"the queues are still spreading, and now hold from {waiting.min():,.0f} to {waiting.max():,.0f}"


def _difference(usual: np.ndarray, congested: np.ndarray) -> str | None:
    """What shows that a queue or a loan depends on the start, if anything."""
    from_empty, from_congestion = averages(usual, *LEVELS).T, averages(congested, *LEVELS).T
    for name, one, other in zip(["Q1", "Q2", "Z12", "Z21"], from_empty, from_congestion, strict=True):
        error = math.sqrt(one.var(ddof=1) / len(one) + other.var(ddof=1) / len(other))
        if abs(one.mean() - other.mean()) > MAX_STANDARD_ERRORS * error:
            return (
                f"{name} still depends on the start: it averages {one.mean():,.5g} from an empty system "
                f"and {other.mean():,.5g} from a congested one"
            )
    return None


def remembers(early: np.ndarray, late: np.ndarray) -> bool:
    """Whether mean queues by [copy, class] stay near each copy's own level, as in different regimes.

    The means of two such mixtures can agree by chance.
    """
    change, spread = (late - early).var(axis=0), early.var(axis=0) + late.var(axis=0)
    return bool(change.sum() < (1 - MAX_CORRELATION) * spread.sum())


def _passing_growth(copies: Replications) -> float:
    """The arrivals after which slow service and long patience no longer explain a growing queue."""
    return LIFETIMES * longest_mean(copies.model) * sum(copies.model.arrival)


def _run_bounded(copies: Replications, arrivals: int, progress: bool | None) -> np.ndarray:
    """Run on, and refuse the model if a queue that nobody abandons grows without end.

    Far from empty such a queue is a random walk, which must fall on average if there is a steady state.
    """
    old_enough = copies.arrived >= _passing_growth(copies)
    sums = copies.run(arrivals, 4, progress)
    for i, row in enumerate((Q1, Q2)):
        if old_enough and may_explode(copies.model, copies.control, i):
            quarters = sums[..., row] / sums[..., TIME]
            early_rise, _, late_rise = np.diff(quarters).T
            noise = (late_rise - early_rise).std()  # without any steady rise
            far = quarters[:, 0] > FAR_FROM_EMPTY * noise
            rise = (quarters[:, -1] - quarters[:, 0])[far]
            if not is_significant(rise):
                continue
            keeps_rising = late_rise[far].mean() > early_rise[far].mean() / 2 > 0
            if keeps_rising:
                raise NoSteadyState(
                    f"there is no steady state under {copies.control}: class {i + 1} has abandonment 0, and "
                    f"once congested its queue keeps growing, here to {quarters[far, -1].mean():,.0f}. "
                    "simulate_paths shows such growth"
                )
    return sums


def _excursion(stages: list[np.ndarray], usual: np.ndarray) -> tuple[Excursion, ...]:
    """The stay of the slowest quarter of the congested copies, if that was in another regime."""
    levels = averages(usual, *LEVELS).mean(axis=0)
    totals = np.concatenate(stages, axis=1).sum(axis=1)
    first = averages(stages[0], *LEVELS)
    visits = []
    for i, row in enumerate(LEVELS):
        areas = totals[:, row] - levels[i] * totals[:, TIME]
        slowest = np.argsort(areas)[-len(areas) // 4 :]
        level = first[slowest].mean(axis=0)
        if _excess(level, usual)[i] > 1:
            visits.append(Excursion(max(areas[slowest].mean(), 0) / (level[i] - levels[i]), level[:2]))
    return tuple(sorted(visits, key=lambda visit: visit.time)[-1:])
