"""Which FQR-T suits two centers, and what it would have done on their bad day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..controls import FQR, FQRT, Control, NoSharing
from ..costs import Quadratic
from ..fluid import quadratic_solution
from ..model import XModel
from ..simulation import simulate
from ..simulation.calls import DayRun
from ..simulation.estimates import Estimate
from ..simulation.paths import simulate_paths
from .inputs import share
from .plan import Plan

APART, ADVISED, POOLED = "no sharing", "recommended", "full pooling"
MEASURES = {"abandoned (%)": ("abandonment", 100), "service level (%)": ("service_level", 100)}
MEASURES |= {"average wait (s)": ("wait", 60), "answered elsewhere (%)": ("shared", 100)}


@dataclass(frozen=True)
class Advice:
    """Center i gets help once its queue is ``margins[i]`` above ``slopes[i]`` times the other queue.

    ``control`` is that rule, and ``usual_sharing`` the share of each center's calls that it sends to the
    other on a usual day.
    """

    control: FQRT
    slopes: tuple[float, float]
    margins: tuple[int, int]
    limit: float
    usual_sharing: tuple[Estimate, Estimate]


def typical_model(plan: Plan) -> XModel:
    """The Markov model of the usual day's interval of median volume, among those that have calls."""
    day, total = plan.usual, plan.usual.arrival.sum(axis=1)
    order = np.argsort(total, kind="stable")[np.count_nonzero(total == 0) :]
    return day.markov(day.arrival[order[len(order) // 2]], day.agents[order[len(order) // 2]])


def recommend(
    plan: Plan, limit: str = "1%", *, release: int = 0, replications: int = 64, seed: int = 0
) -> Advice:
    """Ratios from Proposition 5, and the lowest thresholds that keep sharing on a usual day under ``limit``.

    The search never sees the bad day. It holds the top of the 95% interval under the limit.
    """
    most, model = share("sharing_limit", limit), typical_model(plan)
    checks.whole("replications", replications, 2)
    if min(model.abandonment) == 0:  # only θ1/θ2 enters the ratios, and here it has no value
        model = model.replace(abandonment=(1, 1))
    best = quadratic_solution(model, (plan.centers[0].queue_cost, plan.centers[1].queue_cost))
    slopes = float(f"{best.r12:.3g}"), float(f"{1 / best.r21:.3g}")

    def trial(margins: np.ndarray) -> tuple[Advice, np.ndarray]:
        k1, k2 = map(int, margins)
        control = FQRT((slopes[0], 1 / slopes[1]), (k1, k2 / slopes[1]), release=release)
        one, two = (
            c.shared for c in simulate(plan.usual, control, replications=replications, seed=seed).centers
        )
        holds = np.array([e.mean + e.half_width <= most for e in (one, two)])
        return Advice(control, slopes, (k1, k2), most, (one, two)), holds

    low, high = np.zeros(2, int), np.full(2, 8)
    while not (holds := trial(high)[1]).all():
        low, high = np.where(holds, low, high), np.where(holds, high, 2 * high)
    while (high - low > 1).any():  # each direction's sharing depends mostly on its own threshold
        middle = (low + high + 1) // 2
        holds = trial(middle)[1] | (middle == high)
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    while not (found := trial(high))[1].all():
        high += ~found[1] * np.maximum(high // 20, 1)
    return found[0]


def rule_in_words(plan: Plan, advice: Advice) -> list[str]:
    """The recommended control, as someone would configure it."""
    names = [center.name for center in plan.centers]
    lines = ["Normally each center answers only its own calls, longest waiting first."]
    for (helped, helper), slope, margin in zip(
        (names, names[::-1]), advice.slopes, advice.margins, strict=True
    ):
        lines.append(
            f"{helper} starts to help when the queue at {helped} is at least {margin} more than {slope:g} "
            f"times its own. From then on, a free agent at {helper} takes a call of {helped} whenever that "
            f"queue is more than {slope:g} times their own, and otherwise one of their own calls."
        )
    release = advice.control.release
    wait = f"at most {release} agents are" if release else "no agent is"
    lines.append(
        "Help stops when the helped queue is empty, or when the condition for help the other way is met. "
        f"It starts the other way only once {wait} still on a borrowed call."
    )
    return lines


def detection_times(plan: Plan, advice: Advice, *, replications: int = 500, seed: int = 0) -> pd.DataFrame:
    """Minutes from a surge in the `typical_model` until the surging center's threshold is dropped."""
    model, rows = typical_model(plan), {}
    settle = 12 * max(center.handle.mean for center in plan.centers)
    for i, center in enumerate(plan.centers):
        surged: Any = np.multiply(model.arrival, np.where(np.arange(2) == i, plan.surge, 1))
        options: Any = {
            "changes": {settle: surged},
            "points": 1201,
            "replications": replications,
            "seed": seed,
        }
        paths = simulate_paths(model, advice.control, duration=2 * settle, **options)
        times = paths.time_until(paths.phase.values == (1, -1)[i], after=settle)
        found = np.quantile(times, [0.5, 0.9], method="inverted_cdf")
        shown = [f"{time:.1f}" if time < np.inf else f"over {settle:g}" for time in found]
        rows[center.name] = dict(zip(["half within (min)", "nine in ten within (min)"], shown, strict=True))
    return pd.DataFrame(rows).T.rename_axis(f"{plan.surge:g} times the calls at")


def replay(plan: Plan, advice: Advice, *, replications: int = 64, seed: int = 0) -> dict[str, DayRun]:
    """The bad day under three controls, all facing the same calls.

    Full pooling is FQR with the queues in proportion to the usual volumes, which is close to one common line.
    """
    (one, two), volume = plan.centers, plan.usual.arrival.sum(axis=0)
    controls: dict[str, Control] = {
        APART: NoSharing(),
        ADVISED: advice.control,
        POOLED: FQR(volume[0] / volume[1]),
    }
    cost = Quadratic(q1q1=one.queue_cost, q2q2=two.queue_cost)
    options: Any = {
        "cost": cost,
        "within": (one.within, two.within),
        "replications": replications,
        "seed": seed,
    }
    return {name: simulate(plan.replayed, control, **options) for name, control in controls.items()}


def scoreboard(plan: Plan, runs: dict[str, DayRun], changes: bool = False) -> pd.DataFrame:
    """Each center's measures under each control, or their ``changes`` from no sharing, with 95% intervals."""
    rows = {}
    for i, center in enumerate(plan.centers):
        for label, (name, scale) in MEASURES.items():
            found = {control: scale * getattr(run.centers[i], name) for control, run in runs.items()}
            shown = {c: f"{e - found[APART]:+.2f}" for c, e in found.items() if c != APART}
            rows[center.name, label] = shown if changes else {c: f"{e:.2f}" for c, e in found.items()}
    return pd.DataFrame(rows).T


def conclusions(plan: Plan, runs: dict[str, DayRun]) -> list[str]:
    """Whether sharing helps, and what the helping center pays."""
    apart, advised, pooled = (runs[name] for name in (APART, ADVISED, POOLED))
    assert apart.cost and advised.cost and pooled.cost
    lines, saved = [], apart.cost - advised.cost
    lost = [
        after.abandoned - before.abandoned
        for before, after in zip(apart.centers, advised.centers, strict=True)
    ]
    if saved.mean > saved.half_width:
        lines.append(
            "Sharing helps on this day: the recommended rule cuts the queue cost by "
            f"{saved * (100 / apart.cost.mean):.1f}%. Abandoned calls at both centers together change by "
            f"{Estimate(lost[0].values + lost[1].values):+.1f}."
        )
    else:
        harm = "raises" if -saved.mean > saved.half_width else "does not measurably lower"
        lines.append(f"Sharing does not help on this day: the recommended rule {harm} the queue cost.")
    lent = advised.z21.mean, advised.z12.mean
    if max(lent) > 0:
        i, hours = int(np.argmax(lent)), len(plan.starts) * plan.usual.interval / 60
        before, after = apart.centers[i], advised.centers[i]
        lines.append(
            f"{plan.centers[i].name} does most of the helping. It lends {lent[i] * hours:.1f} agent-hours. "
            f"Its service level changes by {100 * (after.service_level - before.service_level):+.1f} points, "
            f"its average wait by {60 * (after.wait - before.wait):+.1f} s, "
            f"and its abandoned calls by {lost[i]:+.1f}."
        )
    if abs((gap := pooled.cost - advised.cost).mean) > gap.half_width:
        lines.append(f"Full pooling has a {'higher' if gap.mean > 0 else 'lower'} queue cost than that rule.")
    return lines + cautions(plan)


def cautions(plan: Plan) -> list[str]:
    """Where these centers lie outside the paper's assumptions."""
    model, lines = typical_model(plan), []
    if not model.inefficient_sharing:
        lines.append(
            "Condition (2) fails: taken together, agents are faster on the other center's calls than on "
            "their own. Exchanging calls at all times may then beat any one-way rule, and these ratios need "
            "not be the best."
        )
    if min(model.abandonment) == 0:
        lines.append(
            "Some callers never give up, which the fluid model excludes. The ratios assume equal patience."
        )
    return lines
