"""The planner's tables: the three rules side by side, and what the limits cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xmodel.simulation.calls import CenterRun, DayRun
from xmodel.simulation.estimates import Estimate

from ..advice.choice import Advice
from ..advice.limits import NO_LIMIT, Relaxed
from ..advice.plan import Plan
from ..advice.replays import ADVISED, APART, PAPER, Runs
from ..advice.trials import QUEUE_COST, SCORES
from .sentences import gain_sign, interval, main_helper

RULES = APART, PAPER, ADVISED
BOTH = "Both centers"
MISSED = "▼"
MEASURES = {  # the field of a CenterRun, its scale, and the decimals shown
    "service level (%)": ("service_level", 100, 1),
    "abandoned calls": ("abandoned", 1, 1),
    "average wait (s)": ("wait", 60, 1),
    "answered elsewhere (%)": ("shared", 100, 2),
}
# For each goal: what its gain is called, and the factor from its score to that.
GAINS = {
    "service level": ("points gained", 100),
    "abandonment": ("points fewer abandon", 100),
    "wait": ("seconds saved", 60),
    "queue cost": ("cost saved", 1),
}


def groups(plan: Plan, run: DayRun) -> list[tuple[str, float, CenterRun]]:
    """The name, target and results of each center, and of both together, whose target is 0."""
    own = [(center.name, center.service_level, run.centers[i]) for i, center in enumerate(plan.centers)]
    return [*own, (BOTH, 0, run.both)]


def _row(results: list[Estimate], digits: int, target: float = 0) -> list[str]:
    """One measure under each of `RULES`, with its change from the first. A missed target is marked."""
    apart = results[0]
    cells = []
    for found in results:
        if found is apart or not apart.values.any():
            text = interval(found, digits, sign="")
        else:
            text = f"{found.mean:,.{digits}f} ({interval(found - apart, digits)})"
        if found.mean < target:
            text = f"{MISSED} {text}"
        cells.append("no calls" if np.isnan(found.mean) else text)
    return cells


def comparison(plan: Plan, runs: Runs) -> pd.DataFrame:
    """The three rules side by side on one day."""
    rows = {}
    for group in zip(*(groups(plan, runs[rule]) for rule in RULES), strict=True):
        name, target, _ = group[0]
        for label, (field, scale, digits) in MEASURES.items():
            results = [scale * getattr(part, field) for _, _, part in group]
            rows[name, label] = _row(results, digits, scale * target if field == "service_level" else 0)
    rows[BOTH, "queue cost"] = _row([-SCORES[QUEUE_COST](runs[rule]) for rule in RULES], 1)
    return pd.DataFrame(rows, index=RULES).T


def limit_costs(
    plan: Plan, advice: Advice, usual: Runs, bad: Runs, relaxed: Sequence[Relaxed]
) -> tuple[pd.DataFrame, str]:
    """What the best rule gains under each limit, and a sentence on what holds the gain back."""
    goal = str(advice.goal)
    name, scale = GAINS[goal]
    score = SCORES[goal]

    def is_better(one: Relaxed, other: Relaxed) -> bool:
        return gain_sign({ADVISED: one.bad, APART: other.bad}, goal) > 0

    def gain(run: DayRun, day: Runs) -> str:
        return interval(scale * (score(run) - score(day[APART])), 1)

    stated = Relaxed(advice.limit, True, advice.control, usual[ADVISED], bad[ADVISED])
    shown = [stated, *(found for found in relaxed if found.protects)]
    if any(is_better(found, stated) for found in shown):
        text = "A wider sharing_limit would gain more on the bad day."
    else:
        text = (
            "With a wider sharing_limit, the search found no rule that gains measurably more on the bad day."
        )
    boldest = relaxed[-1]
    if not boldest.protects and all(is_better(boldest, found) for found in shown):
        shown.append(boldest)
        text += " The last row shows what more could be gained if the helper were not protected."

    helper = main_helper(shown[-1].bad)
    rows = {}
    for found in shown:
        label = f"{100 * found.limit:g}%" if found.limit < NO_LIMIT else "none"
        if found is stated:
            label += " (stated)"
        elif not found.protects:
            label += ", helper unprotected"
        helpers_level = found.bad.centers[helper].service_level.mean
        rows[label] = {
            f"{name}, bad day": gain(found.bad, bad),
            "usual day": gain(found.usual, usual),
            f"service level of {plan.names[helper]}, bad day": f"{helpers_level:.1%}",
        }
    return pd.DataFrame(rows).T.rename_axis(columns="sharing limit"), text
