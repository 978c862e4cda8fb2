"""What a planner should check before they trust the advice."""

import numpy as np

from ..advice.plan import Plan
from ..advice.replays import APART, Runs
from .sentences import stated_surge

FAR_APART = 0.05  # of service level, between a log and its replay, unless chance explains more
FAR_BEYOND = 2  # times the stated surge's extra calls
OUTAGE = 0.75  # a file's staff on the bad day is an outage if it falls below this share of the usual


def assumed_staffing(plan: Plan) -> list[str]:
    names = [center.name for center in plan.centers if center.agents is None and not center.agents_column]
    if not names:
        return []
    return [
        f"The staffing of {' and '.join(names)} is assumed: just enough agents to meet the target on a usual "
        "day. The advice depends on it, so give your own agents if you can."
    ]


def against_the_log(plan: Plan, bad: Runs) -> list[str]:
    """Each center's service level on the bad day by its own log, beside that of the replay."""
    lines = []
    for center, replayed in zip(plan.centers, bad[APART].centers, strict=True):
        if center.logged_level is None:
            continue
        level = replayed.service_level
        line = (
            f"On the bad day, the log shows a service level of {center.logged_level:.0%} at "
            f"{center.name}. The replay without sharing gives {level.mean:.0%}."
        )
        tolerance = max(FAR_APART, 2 * np.nanstd(level.values))
        if abs(center.logged_level - level.mean) > tolerance:
            line += " Warning: these are far apart. Do not trust the advice until the agents and times fit."
        lines.append(line)
    return lines


def beyond_the_surge(plan: Plan) -> list[str]:
    """Figures for a surge with as many extra calls as the bad day, if the stated one has far fewer.

    They are spread over the whole day. Against a short and very tall surge, the search may find no rule.
    """
    usual, bad = plan.usual.calls.sum(axis=0), plan.replayed.calls.sum(axis=0)
    stated = (plan.surge - 1) * plan.surge_minutes * plan.usual.arrival.max(axis=0)
    is_beyond = bad - usual > FAR_BEYOND * stated + 3 * np.sqrt(usual)
    if not is_beyond.any():
        return []
    growth = bad / usual
    worst = np.where(is_beyond, growth, 0).argmax()
    factor = np.ceil(10 * growth[worst]) / 10
    return [
        f"The bad day at {plan.names[worst]} is far beyond the surge that the rule was chosen for, "
        f"{stated_surge(plan)}. To choose for such a day, set "
        f"surge: {{factor: {factor:g}, duration: {np.ceil(plan.timeline.length / 60):g} h}}."
    ]


def outages(plan: Plan) -> list[str]:
    """A line for each center that loses agents on the bad day, which no search sees."""
    lines = []
    for i, center in enumerate(plan.centers):
        share = OUTAGE if center.bad_day_agents is None else 1
        if (plan.replayed.agents < share * plan.usual.agents)[:, i].any():
            lines.append(
                f"On the bad day {center.name} is short of agents, but the search never saw an outage. "
                f"The rule was chosen for a surge, {stated_surge(plan)}."
            )
    return lines


def check_first(plan: Plan, bad: Runs) -> list[str]:
    """All of these."""
    return against_the_log(plan, bad) + assumed_staffing(plan) + beyond_the_surge(plan) + outages(plan)
