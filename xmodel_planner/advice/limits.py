"""What a planner's limits cost: the rules that a search finds when they are relaxed."""

from typing import NamedTuple

from xmodel.controls import Control
from xmodel.simulation.calls import DayRun

from .choice import Advice
from .plan import Plan
from .proof import Trial
from .search import search
from .trials import QUEUE_COST, Sample, derived_seed, read_goal, scaled_size, shared

WIDER, NO_LIMIT = 0.05, 1.0
FEW_DAYS = 6  # of a file's ordinary days, which are enough for an estimate


class Relaxed(NamedTuple):
    """The rule found under other terms, and its replays."""

    limit: float
    protects: bool
    control: Control
    usual: DayRun
    bad: DayRun


def relax(
    plan: Plan, advice: Advice, *, release: int = 0, replications: int = 64, seed: int = 0
) -> list[Relaxed]:
    """The best rules with a limit of 5%, with none, and then without protecting the helper either.

    They are read from the grid that `recommend` simulated, and validated on a quarter as many replications.

    Parameters
    ----------
    plan : Plan
        The centers and their days.
    advice : Advice
        From `recommend`, with a goal.
    release : int
        Has no effect, since the rules keep that of `recommend`.
    replications, seed : int
        As for `replay`, whose calls the rules then face. The validation uses other calls.

    Returns
    -------
    list
        For each search, its ``limit``, whether it ``protects`` the helper, the ``control`` that it found, and
        that control's `DayRun` on the ``usual`` day and on the ``bad`` one.

    Examples
    --------
    >>> from xmodel_planner import advice
    >>> times = {"handle_time": "4 min", "other_handle_time": "5 min", "patience": "6 min"}
    >>> center = times | {"volume": "200/h", "service_level": "80% in 20 s"}
    >>> plan = advice.make_plan(center, center, hours="11:00-15:00")
    >>> best = advice.recommend(plan, goal="wait", replications=4)
    >>> [found.limit for found in advice.relax(plan, best, replications=4)]
    [0.05, 1.0, 1.0]
    """
    goal = read_goal(advice.goal)
    size = scaled_size(plan, replications // 4)
    trial = Trial(plan, goal, size, derived_seed(seed, 2), FEW_DAYS)
    sample = Sample(plan, replications, seed, costed=True)
    terms = [(limit, True) for limit in (WIDER, NO_LIMIT) if limit > advice.limit]
    if goal != QUEUE_COST:
        terms.append((NO_LIMIT, False))

    control = advice.control
    found = []
    for limit, protects in terms:
        bolder = search(advice.grids, trial, limit, protects)
        # A rule that met stricter terms meets these too. It gives way only to one that needs the wider terms.
        most_shared = max(
            trial.sample.measure(days, bolder, shared(side)).mean
            for days in (trial.usual, trial.calm)
            for side in (0, 1)
        )
        if not protects or most_shared > advice.limit:
            control = max(control, bolder, key=lambda rule: trial.gain(rule).mean)
        usual, bad = (sample.run(day, control) for day in (plan.usual, plan.replayed))
        found.append(Relaxed(limit, protects, control, usual, bad))
    return found
