"""Long-run averages of the Markov chain, by simulation.

In steady state a replication runs for 2 × `arrivals` events, of which half are arrivals on average, and every
seventh state is observed. With `start="empty"` every state counts, up to exactly that many arrivals.

In steady state, no function of the state drifts on average. So the drifts of N₁, N₂, N₁², N₂² and N₁N₂ serve
as five control variates, where Nᵢ is the number of class i present. Each replication's coefficients are
fitted on the other replications. They are used only where they halve the variance. They are also shrunk by
1%, or an interval could rest on events too rare to be seen. With a second regime they are not used.

Near saturation a queue wanders slowly and far, and its time average is too skewed for a t interval. So the
run is lengthened if a class has a mean queue of 1 or more and a mean patience of over ten service times. It
goes on until that queue's plain standard error is 5% of its mean, or 1.5% if a cost was given. If that would
take more than 20 million arrivals, or `max_arrivals`, the run is refused, with the length needed.

A run that saw no queue never meets `precision`. It stops early if queues are too rare to
measure within `max_arrivals`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..model import XModel
from ..runtime_warnings import warn
from ..stability import require_stable, warmup_time
from .estimates import Estimate, Estimates, controlled
from .lanes import COST, DRIFT1, MAX_ARRIVALS, MEASURES, Q1, Q2, RATIO, TIME, require_feasible
from .replications import Replications, averages
from .visits import too_few_visits
from .warmup import (
    MAX_WARMUP,
    CheckedRun,
    NoSteadyState,
    run_after_automatic_warmup,
    run_after_given_warmup,
    spells_of_help,
    warmup_arrivals,
)

MAX_AUTOMATIC_ARRIVALS = 20_000_000  # arrivals to which a run near saturation is lengthened
BATCHES = 128  # batches in all, to fit the control variates on
MAX_FITTED = 2**16  # replications that are fitted together, which bounds the memory
SAFETY_FACTOR = 1.3  # a run is lengthened to this much more than seems needed...
MAX_GROWTH = 100  # ...but at most so many fold in one step
LONG_PATIENCE = 10  # customers who wait this many service times let a queue near saturation wander far
# Near saturation, intervals kept their coverage once a mean queue's relative standard error, without
# control variates, was below these. A cost needs more, since the longest queues weigh most in it.
MAX_QUEUE_ERROR, MAX_COST_ERROR = 0.05, 0.015
OVER_TIME = 'For a run of finite length, give start="empty", or follow it with simulate_paths'


@dataclass(frozen=True)
class Run(Estimates):
    """Long-run averages of the Markov chain, each an `Estimate`.

    Attributes
    ----------
    q1, q2 : Estimate
        The mean queues.
    z12, z21 : Estimate
        The mean agents of pool 2 who serve class 1, and the reverse.
    cost : Estimate or None
        E[C(Q1, Q2)], if a cost was given.
    abandon1, abandon2 : Estimate
        The share of each class that gives up.
    arrivals : int
        The length that each replication reached, without its warm-up.
    precision_met : bool or None
        None unless a precision was asked for.
    ratio : Estimate or None
        With start="empty", the time average of Q1/Q2, counted as 0 while Q2 is 0.
    """

    q1: Estimate
    q2: Estimate
    z12: Estimate
    z21: Estimate
    cost: Estimate | None
    abandon1: Estimate
    abandon2: Estimate
    arrivals: int
    precision_met: bool | None = None
    ratio: Estimate | None = None


def simulate_markov(
    copies: Replications,
    progress: bool | None,
    arrivals: int,
    start: str,
    warmup: float | None,
    control_variates: bool,
    precision: float | None,
    max_arrivals: int,
) -> Run:
    """`simulate` for an `XModel`. The keywords are described there."""
    arrivals = checks.whole("arrivals", arrivals, 1)
    cap = checks.whole("max_arrivals", max_arrivals, 1)
    use_variates = checks.flag("control_variates", control_variates) and copies.count > 1
    if progress is not None:
        checks.flag("progress", progress)
    if start not in ("steady", "empty"):
        raise ValueError(f"start must be 'steady' or 'empty'; got {start!r}")
    if precision is not None:
        precision = checks.fraction("precision", precision)
        arrivals = min(arrivals, cap)
        checks.whole("replications, with a precision,", copies.count, 2)
    require_feasible("arrivals", arrivals, copies.count)
    if start == "empty":
        if warmup is not None or precision is not None:
            raise ValueError("start='empty' is the paper's protocol, which has no warmup and no precision")
        sums = copies.run(arrivals, 1, progress, exactly=True)
        ratio = Estimate(averages(sums, RATIO)[: copies.count, 0])
        return replace(_summarize(copies, sums, arrivals, use_variates=False), ratio=ratio)

    cap = min(cap, MAX_ARRIVALS)
    checked = _first_run(copies, arrivals, warmup, cap, progress)
    return _finish(copies, checked, arrivals, use_variates, precision, cap, progress)


def _finish(
    copies: Replications,
    checked: CheckedRun,
    arrivals: int,
    use_variates: bool,
    precision: float | None,
    cap: int,
    progress: bool | None,
) -> Run:
    """Lengthen a run as far as saturation and the precision ask. Refuse one that is still too short."""
    sums = checked.sums
    use_variates &= not (checked.visits or checked.help.slow)
    run = _summarize(copies, sums, arrivals, use_variates)
    while True:
        wanted = _saturation_needs(copies, sums, arrivals)
        if precision is not None:
            wanted = max(wanted, _precision_needs(run, copies.model, precision, cap))
        elif wanted > min(cap, MAX_AUTOMATIC_ARRIVALS):
            break
        if wanted <= arrivals or arrivals >= cap:
            break
        more = min(math.ceil(min(SAFETY_FACTOR * wanted, MAX_GROWTH * arrivals)), cap) - arrivals
        sums += copies.run(more, sums.shape[1], progress)
        arrivals += more
        run = _summarize(copies, sums, arrivals, use_variates)

    spells = spells_of_help(copies, sums, checked.help)
    if spells and use_variates:
        run = _summarize(copies, sums, arrivals, use_variates=False)
    time = sums[: copies.count, :, TIME].sum()
    few = too_few_visits([*checked.visits, *spells], averages(sums, Q1, Q2), copies.count, time)
    problem = f"{few}, or use solve if the model is small" if few else _too_short(copies, sums, arrivals)
    if problem:
        raise NoSteadyState(f"the run is too short for its intervals: {problem}. {OVER_TIME}")
    if precision is None:
        return run
    shortfall = _why_imprecise(run, copies.model, precision, cap)
    if shortfall:
        warn(shortfall)
    return replace(run, precision_met=not shortfall)


def _first_run(
    copies: Replications, arrivals: int, warmup: float | None, cap: int, progress: bool | None
) -> CheckedRun:
    """The warm-up and the run that was asked for. Refuses one that is not in steady state."""
    model, control = copies.model, copies.control
    require_stable(model, control)
    others = max(copies.count - 1, 1)  # each replication's variates are fitted on these
    batches = int(np.clip(math.ceil(BATCHES / others), 2, BATCHES // 4))
    advised = warmup_time(model, control)
    if warmup is None:
        if warmup_arrivals(copies) > MAX_WARMUP:
            raise ValueError(
                f"this model needs about {warmup_arrivals(copies):.1e} arrivals, a time of {advised:.2g}, to "
                "reach its steady state; give warmup (a time) to choose for yourself"
            )
        checked = run_after_automatic_warmup(copies, arrivals, batches, cap, progress)
        remedy = "The chain is very slow, or has two regimes that it rarely leaves"
    else:
        warmup = checks.non_negative("warmup", warmup)
        require_feasible("warmup × arrival rate", warmup * sum(model.arrival), copies.count)
        checked = run_after_given_warmup(
            copies, math.ceil(warmup * sum(model.arrival)), arrivals, batches, progress
        )
        remedy = "Leave out warmup, to have it lengthened as needed"
        if warmup < advised:
            remedy = f"Raise warmup from {warmup:g} to {advised:.3g} or more"
    if checked.problem:
        raise NoSteadyState(f"the run is not in steady state: {checked.problem}. {remedy}. {OVER_TIME}")
    return checked


def _summarize(copies: Replications, sums: np.ndarray, arrivals: int, use_variates: bool) -> Run:
    model = copies.model
    sums = sums[: copies.count]  # without the spare lanes
    if use_variates:
        groups = np.array_split(sums, math.ceil(copies.count / MAX_FITTED))
        means = np.concatenate([_controlled_means(model, group) for group in groups])
    else:
        means = averages(sums, *MEASURES)
    q1, q2, z12, z21, cost = map(Estimate, np.ascontiguousarray(means.T))
    lost1, lost2 = abandoning_shares(model)
    return Run(q1, q2, z12, z21, None if copies.cost is None else cost, lost1 * q1, lost2 * q2, arrivals)


def abandoning_shares(model: XModel) -> list[float]:
    """For each class, the share of its customers who abandon for each customer in its mean queue."""
    # A class without arrivals has no queue, so any divisor will do.
    return [theta / (rate or 1) for theta, rate in zip(model.abandonment, model.arrival, strict=True)]


def _controlled_means(model: XModel, sums: np.ndarray) -> np.ndarray:
    """Means with control variates. N_i counts the class i customers present.

    In steady state no function of the state drifts on average. The controls are the drifts of N1, N2, N1²,
    N2² and N1·N2. That of N is d = λ - (rate of leaving), and that of N² is 2N·d + λ + (rate of leaving).

    References
    ----------
    Henderson, S. G. and Glynn, P. W. (2002). Approximating martingales for variance reduction in Markov
    process simulation. *Mathematics of Operations Research* 27(2), 253-271.
    """
    time = sums[..., TIME]
    d1, d2, n1d1, n2d2, cross = np.moveaxis(sums[..., DRIFT1:], -1, 0)
    squares = [2 * n1d1 - d1 + 2 * model.arrival[0] * time, 2 * n2d2 - d2 + 2 * model.arrival[1] * time]
    return controlled(time, sums[..., Q1 : COST + 1], np.stack([d1, d2, *squares, cross], axis=-1))


def _saturation_needs(copies: Replications, sums: np.ndarray, arrivals: int) -> float:
    """The arrivals after which patient queues have wandered through their range often enough."""
    if copies.count == 1:
        return 0  # there is no interval to protect
    allowed = MAX_QUEUE_ERROR if copies.cost is None else MAX_COST_ERROR
    needs = [0.0]
    for i, queue in enumerate(averages(sums, Q1, Q2).T):
        is_patient = LONG_PATIENCE * copies.model.abandonment[i] < copies.model.service[i][i]
        if is_patient and queue.mean() >= 1:
            error = queue.std(ddof=1) / queue.mean() / math.sqrt(copies.count)
            needs.append(arrivals * (error / allowed) ** 2)
    return max(needs)


def _relative_width(run: Run, model: XModel) -> float:
    """Of the cost, or of the wider queue whose class has customers. Infinite if the run saw none of it."""
    queues = [queue for queue, rate in zip((run.q1, run.q2), model.arrival, strict=True) if rate > 0]
    if not any(queue.values.any() for queue in queues):
        return math.inf
    judged = queues if run.cost is None else [run.cost]
    return max(e.half_width / abs(e.mean) if e.half_width > 0 else math.inf for e in judged)


def _precision_needs(run: Run, model: XModel, precision: float, cap: int) -> float:
    """The arrivals that would meet the precision, or 0 if the run shows that the cap cannot."""
    width = _relative_width(run, model)
    # What never happened in this run happens at most about 3 times in each such length, and a half-width
    # of p takes (2/p)² sightings.
    if width == math.inf and 3 * cap / run.arrivals < (2 / precision) ** 2:
        return 0
    return run.arrivals * (width / precision) ** 2


def _too_short(copies: Replications, sums: np.ndarray, arrivals: int) -> str | None:
    needed = _saturation_needs(copies, sums, arrivals)
    if needed <= arrivals:
        return None
    return (
        "so near saturation, the queues wander slowly and far. "
        f"Raise arrivals from {arrivals:,} to {SAFETY_FACTOR * needed:.2g} or more"
    )


def _why_imprecise(run: Run, model: XModel, precision: float, cap: int) -> str | None:
    width = _relative_width(run, model)
    unmet = f"precision={precision:g} was not met"
    if width == math.inf:
        return (
            f"{unmet}: no queue, or no cost, was seen in {run.arrivals:,} arrivals, so it is too rare to "
            f"measure within max_arrivals={cap:,}. Use solve or erlang_a for so small a value"
        )
    if width > precision:
        return f"{unmet}: the interval is ±{width:.2g} at max_arrivals={cap:,}"
    return None
