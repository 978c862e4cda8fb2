"""What a rule would have done on the usual day, on the bad day, and on days that no search has seen."""

import numpy as np
import pandas as pd

from xmodel import FQR, FQRT, NoSharing, checks, simulate_paths
from xmodel.controls import Control
from xmodel.simulation.calls import DayRun

from .choice import Advice
from .plan import Plan
from .rules import typical_model
from .trials import Sample, derived_seed, shared

Runs = dict[str, DayRun]
APART, PAPER, ADVISED, POOLED = "no sharing", "the paper's rule", "recommended", "full pooling"


def replay(
    plan: Plan, advice: Advice, *, usual: bool = False, replications: int = 64, seed: int = 0
) -> dict[str, DayRun]:
    """The bad day, or the ``usual`` one, under each rule, all facing the same calls.

    The rules are no sharing, the paper's if the advice has a goal, and the recommended one. The bad day adds
    full pooling: FQR with the queues in proportion to the usual volumes, which is close to one common line.

    Parameters
    ----------
    plan : Plan
        The centers and their days.
    advice : Advice
        From `recommend`.
    usual : bool
        True simulates the usual day.
    replications : int
        Replays of each day.
    seed : int
        Of the random calls.

    Returns
    -------
    dict
        A `DayRun` for each rule.

    Examples
    --------
    >>> from xmodel_planner import advice
    >>> times = {"handle_time": "4 min", "other_handle_time": "5 min", "patience": "6 min"}
    >>> center = times | {"volume": "200/h", "service_level": "80% in 20 s"}
    >>> plan = advice.make_plan(center, center, hours="11:00-15:00")
    >>> list(advice.replay(plan, advice.recommend(plan, replications=4)))
    ['no sharing', "the paper's rule", 'recommended', 'full pooling']
    """
    volume = plan.usual.arrival.sum(axis=0)
    controls: dict[str, Control] = {APART: NoSharing()}
    if advice.paper:
        controls[PAPER] = advice.paper.control
    controls[ADVISED] = advice.control
    if not usual:
        controls[POOLED] = FQR(volume[0] / volume[1])
    sample = Sample(plan, replications, seed, costed=True)
    return {name: sample.run(plan.usual if usual else plan.replayed, rule) for name, rule in controls.items()}


def left_out_sharing(
    plan: Plan, control: Control, *, replications: int = 64, seed: int = 0
) -> tuple[np.ndarray, ...]:
    """For each center, the share of its calls answered elsewhere on each real day that no search has seen."""
    sample = Sample(plan, replications, seed)
    return tuple(sample.by_day(plan.left_out, control, shared(i)) for i in (0, 1))


def trade(plan: Plan, advice: Advice, *, replications: int = 16, seed: int = 0) -> dict[str, list[DayRun]]:
    """The bad day under no sharing, and under the rules of `Advice.screened`, by kind."""
    sample = Sample(plan, replications, derived_seed(seed, 9), costed=True)
    kinds: dict[str, list[Control]] = {APART: [NoSharing()], **advice.screened}
    return {kind: [sample.run(plan.replayed, rule) for rule in rules] for kind, rules in kinds.items()}


def detection_times(plan: Plan, advice: Advice, *, replications: int = 500, seed: int = 0) -> pd.DataFrame:
    """How soon the paper's rule notices a surge, at a typical time of day and with exponential times.

    Parameters
    ----------
    plan : Plan
        The centers and their days.
    advice : Advice
        From `recommend`.
    replications : int
        Surges to simulate at each center.
    seed : int
        Of the random calls.

    Returns
    -------
    DataFrame
        For each center, the minutes within which half, and nine in ten, of its surges get help. It is
        infinite if that takes over twelve handle times.

    Examples
    --------
    >>> from xmodel_planner import advice
    >>> times = {"handle_time": "4 min", "other_handle_time": "5 min", "patience": "6 min"}
    >>> center = times | {"volume": "200/h", "service_level": "80% in 20 s"}
    >>> plan = advice.make_plan(center, center, hours="11:00-15:00")
    >>> advice.detection_times(plan, advice.recommend(plan, goal="paper")).index.tolist()
    ['Center 1', 'Center 2']
    """
    model = typical_model(plan)
    rows = {}
    control = checks.instance("the paper's rule", (advice.paper or advice).control, FQRT)
    warmup = 12 * max(center.handle.mean for center in plan.centers)
    rate1, rate2 = model.arrival
    surges = {1: (plan.surge * rate1, rate2), -1: (rate1, plan.surge * rate2)}  # by the phase that answers it
    for name, (phase, rates) in zip(plan.names, surges.items(), strict=True):
        paths = simulate_paths(
            model,
            control,
            duration=2 * warmup,
            changes={warmup: rates},
            points=1201,
            replications=replications,
            seed=seed,
        )
        times = paths.time_until(paths.phase.values == phase, after=warmup)
        rows[name] = np.quantile(times, [0.5, 0.9], method="inverted_cdf").round(1)
    table = pd.DataFrame(rows, index=["half within (min)", "nine in ten within (min)"])
    return table.T.rename_axis(f"{plan.surge:g} times the calls at")
