"""The advice in sentences. Each is built from the plan and the results, and says no more than they show."""

import numpy as np

from xmodel import FQRT, NoSharing, Overflow
from xmodel.simulation.calls import DayRun
from xmodel.simulation.estimates import Estimate

from ..advice.choice import Advice
from ..advice.inputs import Center
from ..advice.plan import Plan
from ..advice.protection import BASELINE, NEGLIGIBLE, baseline, worst_start
from ..advice.replays import ADVISED, APART, PAPER, POOLED, Runs
from ..advice.rules import OFF, typical_model
from ..advice.timeline import time_of_day
from ..advice.trials import QUEUE_COST, SCORES, Sample, add_surge, derived_seed, service_level
from ..files.text import counted

FEW_CALLS = 0.0005  # a rule that sends a smaller share of all calls across lends next to nobody
OBJECTIONS = {  # by `Advice.passed_over`
    "gain": "it gained too little in the surge for which the rule was chosen",
    "limit": "it could not be shown to keep the limit on sharing",
    "protection": "it could not be shown to protect the helper's service level, which must hold in the "
    "other center's surge and in a surge at both",
}


def interval(found: Estimate, digits: int, sign: str = "+") -> str:
    """A mean and its half-width, which is left out if it would round to zero."""
    shown = found if round(found.margin, digits) else found.mean
    return f"{shown:{sign}z,.{digits}f}".replace("-", "−")


def day_name(plan: Plan) -> str:
    """What one replay is called, since its totals are those of all its days."""
    return "day" if plan.days == 1 else f"{plan.days}-day stretch"


def stated_surge(plan: Plan) -> str:
    return f"{plan.surge:g} times the usual calls for {duration(plan.surge_minutes)}"


def duration(minutes: float) -> str:
    return f"{60 * minutes:.3g} s" if minutes < 1 else f"{minutes:.4g} min"


def target(center: Center) -> str:
    return f"{100 * center.service_level:.4g}% in {duration(center.within)}"


def headline(plan: Plan, advice: Advice) -> str:
    """The recommendation, in a few words."""
    one, two = plan.names
    if isinstance(advice.control, NoSharing):
        return f"Keep {one} and {two} apart"
    when = "when agents are idle" if isinstance(advice.control, Overflow) else "when the queues are uneven"
    if advice.margins[0] >= OFF:
        return f"Let {one} help {two} {when}"
    if advice.margins[1] >= OFF:
        return f"Let {two} help {one} {when}"
    return f"Let {one} and {two} help each other {when}"


def _overflow_sentence(helped: str, helper: str, threshold: int, reserve: int) -> str:
    waiting = "a call is" if threshold <= 1 else f"{threshold} or more calls are"
    idle = f"at least {reserve + 1} agents" if reserve else "an agent"
    return f"When {waiting} waiting at {helped}, and {helper} has {idle} idle, {helper} takes the oldest."


def _ratio_sentence(helped: str, helper: str, margin: int, slope: float, drops: bool) -> str:
    condition = f"the queue at {helped} is at least {slope:g} times that at {helper}, plus {margin}"
    if not drops:
        return f"A free agent at {helper} takes a call of {helped} whenever {condition}."
    return (
        f"{helper} starts to help when {condition}. From then on, a free agent at {helper} takes a "
        f"call of {helped} whenever the queue at {helped} is more than {slope:g} times that at {helper}."
    )


def rule_in_words(plan: Plan, advice: Advice) -> list[str]:
    """The recommended control, as someone would configure it."""
    control = advice.control
    if isinstance(control, NoSharing):
        return ["Each center answers only its own calls, longest waiting first."]
    lines = ["Normally each center answers only its own calls, longest waiting first."]
    for i, (helped, helper) in enumerate((plan.names, plan.names[::-1])):
        margin = advice.margins[i]
        if margin >= OFF:
            lines.append(f"{helper} never takes a call of {helped}.")
        elif isinstance(control, Overflow):
            lines.append(_overflow_sentence(helped, helper, margin, control.reserves[i]))
            agents = plan.usual.agents[:, 1 - i]
            too_few = (agents > 0) & (agents <= control.reserves[i])
            if too_few.any():
                lines[-1] += (
                    f" So it gives no help {plan.timeline.describe(too_few)}, when fewer are on duty."
                )
        elif isinstance(control, FQRT):
            lines.append(_ratio_sentence(helped, helper, margin, advice.slopes[i], control.drop_threshold))
    if isinstance(control, FQRT):
        two_way = max(advice.margins) < OFF
        if control.drop_threshold:
            reversal = ", or when the condition for help the other way is met" if two_way else ""
            lines.append(f"Help stops when the helped queue is empty{reversal}.")
        if two_way:
            left = f"at most {counted(control.release, 'agent')}" if control.release else "no agent"
            lines.append(f"Help starts the other way only with {left} still on a borrowed call.")
    return lines


def _moves(before: Estimate, after: Estimate, unit: str = "") -> str:
    """A verb and its figures, such as "rises from 71.2% to 73.0% (+1.8 ± 0.2 points)"."""
    change = after - before
    if np.isnan(change.mean):
        return "cannot be measured, for lack of calls"
    digits = 0 if unit == "" and change.margin >= 1 else 1
    size = interval(change, digits) + unit.replace("%", " points")
    if round(change.mean, digits) == 0:
        return f"stays at about {after.mean:,.{digits}f}{unit}"
    if not abs(change.mean) > change.margin:
        return f"does not change measurably ({size})"
    ends = f"from {before.mean:,.{digits}f}{unit} to {after.mean:,.{digits}f}{unit}"
    return f"{'rises' if change.mean > 0 else 'falls'} {ends} ({size})"


def effect(runs: Runs, goal: str, rule: str = ADVISED) -> str:
    """What a rule does to both centers together: service level, abandoned calls, and the goal if another."""
    apart, ruled = runs[APART].both, runs[rule].both
    level = _moves(100 * apart.service_level, 100 * ruled.service_level, "%")
    lost = _moves(apart.abandoned, ruled.abandoned)
    text = f"the service level over both centers {level}, and the number of abandoned calls {lost}"
    if goal == "wait":
        return f"the average wait {_moves(60 * apart.wait, 60 * ruled.wait, ' s')}, {text}"
    if goal == QUEUE_COST:
        before, after = (-SCORES[goal](runs[name]) for name in (APART, rule))
        return f"the queue cost {_moves(before, after)}, {text}"
    return text


def gain_sign(runs: Runs, goal: str, rule: str = ADVISED, against: str = APART) -> int:
    """+1 if the rule is measurably better for the goal, -1 if it is measurably worse, and otherwise 0."""
    gain = SCORES[goal](runs[rule]) - SCORES[goal](runs[against])
    return int(np.sign(gain.mean)) if abs(gain.mean) > gain.margin else 0


def _standing(center: Center, before: Estimate, after: Estimate) -> str:
    """Where a service level leaves a center against its target."""
    aim = f"its target of {target(center)}"
    if np.isnan(after.mean):
        return ""
    if not abs(after.mean - center.service_level) > after.margin:
        return f"That leaves {center.name} within sampling error of {aim}."
    if after.mean > center.service_level:
        return f"{center.name} meets {aim}."
    if before.mean < center.service_level:
        return f"{center.name} misses {aim}, as it would alone."
    return f"That takes {center.name} below {aim}."


def _center_outcome(plan: Plan, runs: Runs, i: int, rule: str) -> str:
    before, after = runs[APART].centers[i], runs[rule].centers[i]
    level = _moves(100 * before.service_level, 100 * after.service_level, "%")
    lost = _moves(before.abandoned, after.abandoned)
    standing = _standing(plan.centers[i], before.service_level, after.service_level)
    return f"service level {level}, and its number of abandoned calls {lost}. {standing}".strip()


def main_helper(run: DayRun) -> int:
    """Which center lends more agents."""
    return int(run.z12.mean > run.z21.mean)


def _is_worse_off(runs: Runs, i: int, rule: str) -> bool:
    before, after = runs[APART].centers[i], runs[rule].centers[i]
    harms = 100 * (before.service_level - after.service_level), after.abandoned - before.abandoned
    return any(harm.mean > max(harm.margin, 0.05) for harm in harms)


def _lends(run: DayRun) -> bool:
    return run.both.shared.mean > FEW_CALLS


def gains(plan: Plan, bad: Runs, usual: Runs, goal: str) -> list[str]:
    """What the recommended rule does on each day, and for the center that it helps most on the bad one."""
    day = day_name(plan)
    lines = [f"On the bad {day} ({plan.incident}), {effect(bad, goal)}."]
    sign = gain_sign(bad, goal)
    if sign == 0:
        lines[0] += f" So here the rule makes no measurable difference to {goal}."
    elif sign < 0:
        lines[0] += (
            f" So here the rule does harm: it makes {goal} worse. It was chosen over no sharing for "
            f"what it gains with {stated_surge(plan)}."
        )
    helped = 1 - main_helper(bad[ADVISED])
    if _lends(bad[ADVISED]) and not _is_worse_off(bad, helped, ADVISED):
        name = plan.names[helped]
        lines.append(f"{name} gets most of the help. Its {_center_outcome(plan, bad, helped, ADVISED)}")
    return [*lines, f"On a usual {day}, {effect(usual, goal)}."]


def who_pays(plan: Plan, bad: Runs, usual: Runs, rule: str = ADVISED) -> list[str]:
    """What the rule does to the bad day's main helper, and to any center that it leaves worse off."""
    day = day_name(plan)
    helper = main_helper(bad[rule])
    hours = max(bad[rule].z12.mean, bad[rule].z21.mean) * plan.timeline.length / 60

    def losers(when: str, runs: Runs, centers: list[int]) -> list[str]:
        return [
            f"On {when} {day} {plan.names[i]}'s {_center_outcome(plan, runs, i, rule)}"
            for i in centers
            if _is_worse_off(runs, i, rule)
        ]

    if _lends(bad[rule]):
        first = (
            f"On the bad {day} {plan.names[helper]} does most of the helping, and lends "
            f"{hours:,.{1 if hours > 1 else 2}f} agent-hours. Its {_center_outcome(plan, bad, helper, rule)}"
        )
        lines = [first, *losers("the bad", bad, [1 - helper])]
    else:
        lines = [f"On the bad {day} next to no calls are sent across.", *losers("the bad", bad, [0, 1])]
    nobody = f"On a usual {day} neither center measurably loses service level or calls."
    return lines + (losers("a usual", usual, [0, 1]) or [nobody])


def at_worst_time(plan: Plan, advice: Advice, bad: Runs) -> list[str]:
    """Each helper's lowest service level in the other's stated surge, which may be that of the bad day."""
    sample = Sample(plan, len(bad[APART].q1.values), derived_seed(0, 4))
    usual = (plan.usual,)
    lines = []
    for side in (i for i in (0, 1) if advice.margins[i] < OFF):
        start = worst_start(plan, side)
        helper, level = plan.centers[1 - side], service_level(1 - side)
        change = sample.change(add_surge(plan, usual, side, start), advice.control, level)
        tried = [(baseline(plan, BASELINE).measure(usual, NoSharing(), level).mean + change.mean, start)]
        surging = (plan.replayed.arrival > plan.usual.arrival)[:, side]
        if surging.any() and not helper.day and np.array_equal(plan.replayed.agents, plan.usual.agents):
            tried.append((level(bad[ADVISED]).mean, plan.starts[surging][0]))
        lowest, start = min(tried)
        lines.append(
            f"Of the times tried for the stated surge at {plan.names[side]}, the worst for {helper.name} is "
            f"{time_of_day(start)}: its service level is then {lowest:.1%}, for a target of {target(helper)}."
        )
    return lines


def passed_over(plan: Plan, advice: Advice, usual: Runs, bad: Runs) -> list[str]:
    """Why the paper's rule was not chosen, if it does measurably better on either day."""
    ahead = [
        f"{which} {day_name(plan)}"
        for which, runs in (("a usual", usual), ("the bad", bad))
        if gain_sign(runs, str(advice.goal), PAPER, ADVISED) > 0
    ]
    if not ahead or advice.passed_over is None:
        return []
    return [
        f"For {advice.goal}, the paper's rule does better on {' and on '.join(ahead)}. It was passed over "
        f"because {OBJECTIONS[advice.passed_over]}."
    ]


def pooling(runs: Runs, goal: str, day: str) -> str:
    """How full pooling would do on the bad day."""
    verdicts = {
        -1: "worse than the recommendation",
        0: "not measurably different from the recommendation",
        1: "better than the recommendation. It was not a candidate, because it sets no limit on sharing",
    }
    return (
        "Under full pooling, both centers answer from what is nearly one queue. "
        f"With it, on the bad {day}, {effect(runs, goal, POOLED)}. "
        f"For {goal}, that is {verdicts[gain_sign(runs, goal, POOLED, ADVISED)]}."
    )


def how_chosen(plan: Plan, advice: Advice) -> list[str]:
    """What the search aimed at, and what it had to respect."""
    days = "a usual day"
    when = "in the middle of a usual day"
    averaged = ""
    is_stated = not plan.centers[0].column and not np.array_equal(plan.replayed.arrival, plan.usual.arrival)
    alike = ", though its surge is made from the same settings" if is_stated else ""
    if plan.ordinary:
        days += f", and on average over {len(plan.ordinary)} real ordinary days of the file"
        when = "at various times on the file's ordinary days"
        averaged = "On the real days, both hold for the average and not for each day. "
    lines = [
        f"The goal is {advice.goal}, over both centers. Rules were tried against {stated_surge(plan)}, "
        f"at one center and then at the other, {when}. "
        f"The replays of the bad day played no part in the choice{alike}.",
        f"At most {100 * advice.limit:g}% of a center's calls may be answered by the other on {days}.",
    ]
    if advice.goal == QUEUE_COST:
        return [*lines, "With this goal, nothing protects either center's service level."]
    return [
        *lines,
        "A center that meets its target without sharing had to keep it: as the helper, with that surge at "
        "the worst time of day found for it, and with the surge at both then. "
        f"A loss of {100 * NEGLIGIBLE:g} points was always allowed. "
        f"A center that misses its target without sharing could lose at most a point. {averaged}"
        "A worse day can cost the helper more.",
    ]


def usual_sharing(plan: Plan, rule: str, run: DayRun, left_out: tuple[np.ndarray, ...], limit: float) -> str:
    """The calls that a rule sends across on a usual day, and on the real days that no search has seen."""

    def both(shares: list[float]) -> str:
        one, two = plan.names
        first, second = 100 * np.nan_to_num(shares)  # a center without calls sent none
        return f"{first:.2f}% of {one}'s calls and {second:.2f}% of {two}'s"

    text = f"On a usual day {rule} sends across {both([center.shared.mean for center in run.centers])}."
    if plan.left_out:
        over = np.count_nonzero(np.maximum(*left_out) > limit)
        text += (
            f" On the {counted(len(plan.left_out), 'real day')} left out of the search it averages "
            f"{both([shares.mean() for shares in left_out])}, and a center passes the limit of "
            f"{100 * limit:g}% on {over or 'none'} of them."
        )
    return text


def unmet_assumptions(plan: Plan) -> list[str]:
    """Where these centers lie outside the paper's assumptions."""
    model = typical_model(plan)
    lines = []
    if not model.inefficient_sharing:
        lines.append(
            "Condition (2) fails: taken together, agents are faster on the other center's calls than on "
            "their own. Exchanging calls at all times may then beat any one-way rule, and the paper's ratios "
            "need not be the best."
        )
    if min(model.abandonment) == 0:
        lines.append(
            "Some callers never give up, which the fluid model excludes. The paper's ratios are those for "
            "equal patience."
        )
    return lines
