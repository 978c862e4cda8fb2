"""Which rule suits two centers, and what it would have done on their usual day and their bad day."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .. import checks
from ..controls import FQR, FQRT, Control, NoSharing
from ..simulation.calls import DayRun
from ..simulation.estimates import Estimate
from ..simulation.paths import simulate_paths
from .inputs import share
from .plan import Plan
from .rules import lowest, paper_slopes, queue_ratio, slopes_and_margins, typical_model
from .search import search
from .trials import QUEUE_COST, Sample, derived_seed, read_goal, shared
from .words import ADVISED, APART, PAPER, POOLED, cautions, conclusions, rule_in_words

__all__ = ["ADVISED", "APART", "PAPER", "POOLED", "Advice", "cautions", "conclusions", "detection_times"]
__all__ += [
    "left_out_sharing",
    "recommend",
    "replay",
    "rule_in_words",
    "scoreboard",
    "trade",
    "typical_model",
]

MEASURES = {"abandoned (%)": ("abandonment", 100), "service level (%)": ("service_level", 100)}
MEASURES |= {"average wait (s)": ("wait", 60), "answered elsewhere (%)": ("shared", 100)}


@dataclass(frozen=True)
class Advice:
    """Center i may get help once its queue is ``margins[i]`` above ``slopes[i]`` times the other queue.

    ``control`` is that rule, and ``usual_sharing`` the share of each center's calls that it sends to the
    other on a usual day. After a search for a ``goal``, ``paper`` is the advice without one, and ``screened``
    holds the rules that were considered, by kind.
    """

    control: Control
    slopes: tuple[float, float]
    margins: tuple[int, int]
    limit: float
    usual_sharing: tuple[Estimate, Estimate]
    goal: str | None = None
    paper: "Advice | None" = field(default=None, repr=False)
    screened: dict[str, list[Control]] = field(default_factory=dict, repr=False)


def recommend(
    plan: Plan,
    limit: str = "1%",
    *,
    goal: str | None = None,
    release: int = 0,
    replications: int = 64,
    seed: int = 0,
) -> Advice:
    """A rule that sends at most ``limit`` of a center's calls to the other on a usual day.

    Without a ``goal`` it is the paper's FQR-T: the ratios of Proposition 5, and the lowest thresholds that
    hold the top of the 95% interval under the limit.

    With "service level", "abandonment", "wait" or "queue cost", it is the FQR-T or Overflow that does best
    against the plan's surge on either side, or NoSharing if none gains. The limit then holds on the plan's
    real ordinary days too. Except for "queue cost", a center that meets its target alone still meets it, as
    the helper and on a usual day, and one that does not loses at most a point.

    The bad day plays no part in either choice.
    """
    most, slopes = share("sharing_limit", limit), paper_slopes(plan)
    goal = None if goal is None else read_goal(goal)
    sample = Sample(plan, checks.whole("replications", replications, 2), checks.whole("seed", seed))

    def sharing(control: Control) -> tuple[Estimate, Estimate]:
        one, two = sample.run(plan.usual, control).centers
        return one.shared, two.shared

    def holds(margins: np.ndarray) -> np.ndarray:
        shares = sharing(queue_ratio(slopes, margins.tolist(), True, release))
        return ~np.array([part.mean + part.half_width > most for part in shares])

    k1, k2 = lowest(holds, guess=np.full(2, 8), step=np.full(2, 8)).tolist()
    control: Control = queue_ratio(slopes, (k1, k2), True, release)
    paper = Advice(control, slopes, (k1, k2), most, sharing(control))
    if goal is None:
        return paper
    control, screened = search(plan, goal, most, release, replications, seed, guess=(k1, k2))
    return Advice(control, *slopes_and_margins(control), most, sharing(control), goal, paper, screened)


def detection_times(plan: Plan, advice: Advice, *, replications: int = 500, seed: int = 0) -> pd.DataFrame:
    """Minutes from a surge in the `typical_model` until the paper's rule drops that center's threshold."""
    model, rows = typical_model(plan), {}
    control = checks.instance("the paper's rule", (advice.paper or advice).control, FQRT)
    settle = 12 * max(center.handle.mean for center in plan.centers)
    for i, center in enumerate(plan.centers):
        factors = (plan.surge, 1) if i == 0 else (1, plan.surge)
        changes = {settle: (model.arrival[0] * factors[0], model.arrival[1] * factors[1])}
        paths = simulate_paths(
            model,
            control,
            duration=2 * settle,
            changes=changes,
            points=1201,
            replications=replications,
            seed=seed,
        )
        times = paths.time_until(paths.phase.values == (1, -1)[i], after=settle)
        found = np.quantile(times, [0.5, 0.9], method="inverted_cdf")
        shown = [f"{time:.1f}" if time < np.inf else f"over {settle:g}" for time in found]
        rows[center.name] = dict(zip(["half within (min)", "nine in ten within (min)"], shown, strict=True))
    return pd.DataFrame(rows).T.rename_axis(f"{plan.surge:g} times the calls at")


def replay(
    plan: Plan, advice: Advice, *, usual: bool = False, replications: int = 64, seed: int = 0
) -> dict[str, DayRun]:
    """The bad day, or the ``usual`` one, under each rule, all facing the same calls.

    The rules are no sharing, the paper's if the advice has a goal, and the recommended one. The bad day adds
    full pooling: FQR with the queues in proportion to the usual volumes, which is close to one common line.
    """
    volume = plan.usual.arrival.sum(axis=0)
    controls: dict[str, Control] = {APART: NoSharing()}
    controls |= {PAPER: advice.paper.control} if advice.paper else {}
    controls |= {ADVISED: advice.control} | ({} if usual else {POOLED: FQR(volume[0] / volume[1])})
    sample = Sample(plan, replications, seed, costed=True)
    return {name: sample.run(plan.usual if usual else plan.replayed, rule) for name, rule in controls.items()}


def left_out_sharing(
    plan: Plan, control: Control, *, replications: int = 64, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """For each center, the share of its calls answered elsewhere on each real day that no search has seen."""
    if not plan.left_out:
        return np.empty(0), np.empty(0)
    sample = Sample(plan, replications, seed)
    one, two = (sample.measure(plan.left_out, control, shared(i)) for i in (0, 1))
    return (
        (one.values, two.values) if len(plan.left_out) > 1 else (np.array([one.mean]), np.array([two.mean]))
    )


def trade(plan: Plan, advice: Advice, *, replications: int = 16, seed: int = 0) -> dict[str, list[DayRun]]:
    """The bad day under no sharing, and under each rule that the search screened, by kind."""
    sample = Sample(plan, replications, derived_seed(seed, 9), costed=advice.goal == QUEUE_COST)
    kinds: dict[str, list[Control]] = {APART: [NoSharing()], **advice.screened}
    return {kind: [sample.run(plan.replayed, rule) for rule in rules] for kind, rules in kinds.items()}


def scoreboard(plan: Plan, runs: dict[str, DayRun], changes: bool = False) -> pd.DataFrame:
    """Each center's measures under each control, or their ``changes`` from no sharing, with 95% intervals."""
    rows = {}
    for i, center in enumerate(plan.centers):
        for label, (name, scale) in MEASURES.items():
            found = {control: scale * getattr(run.centers[i], name) for control, run in runs.items()}
            shown = {c: f"{e - found[APART]:+.2f}" for c, e in found.items() if c != APART}
            rows[center.name, label] = shown if changes else {c: f"{e:.2f}" for c, e in found.items()}
    return pd.DataFrame(rows).T
