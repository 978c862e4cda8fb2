"""The table and the paragraphs of version 0.1.0's planner notebook."""

import textwrap

import pandas as pd

from xmodel.simulation.calls import DayRun
from xmodel_planner.advice.plan import Plan
from xmodel_planner.advice.replays import APART, Runs
from xmodel_planner.advice.trials import QUEUE_COST
from xmodel_planner.report.sentences import effect, gain_sign, pooling, unmet_assumptions, who_pays

cautions = unmet_assumptions

MEASURES = {"abandoned (%)": ("abandonment", 100), "service level (%)": ("service_level", 100)}
MEASURES |= {"average wait (s)": ("wait", 60), "answered elsewhere (%)": ("shared", 100)}


def scoreboard(plan: Plan, runs: dict[str, DayRun], changes: bool = False) -> pd.DataFrame:
    """Each center's measures under each control, or their ``changes`` from no sharing, with 95% intervals."""
    rows = {}
    for i, center in enumerate(plan.centers):
        for label, (name, scale) in MEASURES.items():
            found = {control: scale * getattr(run.centers[i], name) for control, run in runs.items()}
            if changes:
                apart = found.pop(APART)
                rows[center.name, label] = {
                    control: f"{value - apart:+.2f}" for control, value in found.items()
                }
            else:
                rows[center.name, label] = {control: f"{value:.2f}" for control, value in found.items()}
    return pd.DataFrame(rows).T


def conclusions(plan: Plan, runs: Runs, goal: str = QUEUE_COST) -> list[str]:
    """Whether sharing helps the goal on the bad day, what else it does, and who pays."""
    verdict = "helps" if gain_sign(runs, goal) > 0 else "does not help"
    harm = ", but does harm" if gain_sign(runs, goal) < 0 else ""
    first = f"Sharing {verdict} with {goal} on this day{harm}: {effect(runs, goal)}."
    return [first, *who_pays(plan, runs, runs), pooling(runs, goal, "day"), *unmet_assumptions(plan)]


def say(paragraphs: list[str]) -> None:
    """Print paragraphs as plain text, which no name in them can turn into markup."""
    print("\n\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs))
