"""The rule to recommend: the paper's, or the one that a search finds best for a goal."""

from dataclasses import dataclass, field

import numpy as np

from xmodel import checks
from xmodel.controls import Control
from xmodel.simulation.estimates import Estimate

from .grid import Grid, play_grids
from .inputs import share
from .plan import Plan
from .proof import Trial
from .rules import lowest, paper_slopes, queue_ratio, slopes_and_margins
from .search import search
from .trials import Sample, derived_seed, read_goal, scaled_size


@dataclass(frozen=True)
class Advice:
    """A recommended rule.

    Attributes
    ----------
    control : control
        The rule.
    slopes, margins : pair
        Center i may get help once its queue is margins[i] above slopes[i] times the other queue.
    limit : float
        The share of a center's calls that may go to the other on a usual day.
    usual_sharing : pair of Estimate
        The share that does.
    goal : str or None
        What was searched for.
    paper : Advice or None
        After a search, the paper's rule.
    screened : dict
        For each kind of rule that the search tried, a few from cautious to bold, which ``trade`` replays.
    passed_over : str or None
        Why the search did not choose the paper's rule: for its "gain", the "limit" or the "protection".
    grids : list
        What the search measured, which `relax` reads again.
    """

    control: Control
    slopes: tuple[float, float]
    margins: tuple[int, int]
    limit: float
    usual_sharing: tuple[Estimate, Estimate]
    goal: str | None = None
    paper: "Advice | None" = field(default=None, repr=False)
    screened: dict[str, list[Control]] = field(default_factory=dict, repr=False)
    passed_over: str | None = field(default=None, repr=False)
    grids: list[Grid] = field(default_factory=list, repr=False, compare=False)


def recommend(
    plan: Plan,
    limit: str = "1%",
    *,
    goal: str | None = "service level",
    release: int = 0,
    replications: int = 64,
    seed: int = 0,
) -> Advice:
    """Choose a rule for sharing. The bad day plays no part in the choice.

    It is the `FQRT` or `Overflow` that does best for the goal against the plan's surge on either side, or
    `NoSharing` if none gains. Except for "queue cost", a center that meets its target alone still meets it,
    and one that does not loses at most a point.

    Parameters
    ----------
    plan : Plan
        The centers and their days.
    limit : str
        The most of a center's calls that may be answered by the other, on a usual day and on the plan's real
        ordinary days.
    goal : {"service level", "abandonment", "wait", "queue cost", "paper"}
        What to improve, over both centers. "paper" searches for nothing and protects nobody: it gives FQR-T
        with the ratios (16), and the lowest thresholds that keep the limit.
    release : int
        As for `FQRT`.
    replications : int
        Replays of each day.
    seed : int
        Of the random calls.

    Returns
    -------
    Advice
        The rule, and what it shares on a usual day.

    Examples
    --------
    >>> from xmodel_planner import advice
    >>> times = {"handle_time": "4 min", "other_handle_time": "5 min", "patience": "6 min"}
    >>> center = times | {"volume": "200/h", "service_level": "80% in 20 s"}
    >>> plan = advice.make_plan(center, center, hours="11:00-15:00")
    >>> advice.recommend(plan, "1%", replications=4).goal
    'service level'
    >>> advice.recommend(plan, "1%", goal="paper").control.ratios
    (1.25, 0.8)
    """
    max_share = share("sharing_limit", limit)
    goal = None if goal == "paper" else read_goal(goal or "service level")
    replications = checks.whole("replications", replications, 2)
    sample = Sample(plan, replications, checks.whole("seed", seed))
    slopes = paper_slopes(plan)

    def sharing(control: Control) -> tuple[Estimate, Estimate]:
        one, two = sample.run(plan.usual, control).centers
        return one.shared, two.shared

    def keeps_limit(margins: np.ndarray) -> np.ndarray:
        shares = sharing(queue_ratio(slopes, margins.tolist(), True, release))
        return np.nan_to_num([part.mean + part.margin for part in shares]) <= max_share

    margins = tuple(lowest(keeps_limit).tolist())
    papers_rule = queue_ratio(slopes, margins, True, release)
    paper = Advice(papers_rule, slopes, margins, max_share, sharing(papers_rule))
    if goal is None:
        return paper

    grids = play_grids(plan, goal, release, replications, seed)
    trial = Trial(plan, goal, scaled_size(plan, replications), derived_seed(seed, 3))
    control = search(grids, trial, max_share)
    passed_over = trial.objection(papers_rule, control, max_share)
    if passed_over is None:
        control = papers_rule
    screened = {grid.kind: grid.cautious_to_bold(max_share) for grid in grids}
    slopes, margins = slopes_and_margins(control)
    return Advice(
        control,
        slopes,
        margins,
        max_share,
        sharing(control),
        goal,
        paper,
        screened,
        passed_over,
        grids,
    )
