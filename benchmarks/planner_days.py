"""How much the planner's advice depends on the seed, and whether it keeps its promise, on real-looking days.

Each pair of centers has a made-up file of ten Fridays, with quiet nights, peaks at different hours, and days
that vary more than Poisson days do. Each is staffed by the hour, just enough for a tight target. The advice
of eight seeds is simulated at length, and the one that gains most with a surge at every second hour.

    python benchmarks/planner_days.py          # pairs 0 to 5, in about 20 minutes of processor time
    python benchmarks/planner_days.py 6 7 8    # any others
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_table

from xmodel import NoSharing
from xmodel.controls import Control
from xmodel_planner import advice
from xmodel_planner.advice.proof import Trial
from xmodel_planner.advice.trials import Sample, add_surge, service_level

SEEDS = range(1, 9)
WEEKS = 10
SHORT_RUN, LONG_RUN = 300_000, 6_000_000  # calls


def random_plan(pair: int, folder: Path) -> advice.Plan:
    """Centers of about 10 to 120 agents at their peaks."""
    rng = np.random.default_rng(pair)
    hours = np.arange(24)
    fridays = pd.date_range("2024-01-05", periods=WEEKS, freq="7D")
    counts = pd.DataFrame(index=[day + pd.Timedelta(hours=hour) for day in fridays for hour in hours])
    centers = []
    for name in "North", "South":
        shape = np.exp(-0.5 * ((hours - rng.uniform(10, 17)) / rng.uniform(2.5, 4.5)) ** 2)
        usual = 10 ** rng.uniform(2.1, 3.1) * (shape + rng.uniform(0.01, 0.05))
        counts[name] = rng.poisson(np.outer(rng.lognormal(0, 0.06, WEEKS), usual)).ravel()
        centers.append(
            {
                "name": name,
                "column": name,
                "day": f"{fridays[-1]:%Y-%m-%d}",
                "handle_time": f"{rng.integers(3, 7)} min",
                "other_handle_time": f"{rng.uniform(1.05, 1.4):.2f} times",
                "patience": f"{rng.integers(2, 10)} min",
                "service_level": f"{rng.choice([80, 90, 95])}% in {rng.choice([10, 20])} s",
            }
        )
    counts.to_csv(folder / "calls.csv", index_label="Start")
    surge = {"factor": round(rng.uniform(1.2, 1.7), 2), "duration": f"{rng.choice([2, 4, 8])} h"}
    return advice.make_plan(*centers, file=folder / "calls.csv", surge=surge)


def excess_loss(short: Sample, long: Sample, rule: Control, side: int) -> float:
    """The service level that the helper loses beyond the promise, at the worst of every second hour.

    A short run picks the three worst hours, and a long one measures them.
    """
    plan, level = long.plan, service_level(1 - side)
    spare = long.measure((plan.usual,), NoSharing(), level).mean - plan.centers[1 - side].service_level
    room = 0.01 if spare < 0 else max(spare, 0.002)
    days = [add_surge(plan, (plan.usual,), side, start) for start in plan.starts[::2]]
    days.sort(key=lambda day: short.measure(day, rule, level).mean)
    alone = long.measure((plan.usual,), NoSharing(), level)
    return max((alone - long.measure(day, rule, level)).mean for day in days[:3]) - room


def compare(plan: advice.Plan) -> list[str]:
    rules = [
        advice.recommend(plan, "2%", goal="service level", replications=32, seed=k).control for k in SEEDS
    ]
    short, long = (Sample(plan, round(calls / plan.usual.calls.sum()), 99) for calls in (SHORT_RUN, LONG_RUN))
    fresh = Trial(plan, "service level", long.size // 3, seed=99)
    gains = [100 * fresh.gain(rule).mean / 2 for rule in rules]
    boldest = rules[np.argmax(gains)]
    excess = max(excess_loss(short, long, boldest, side) for side in (0, 1))
    return [
        ", ".join(f"{gain:.2f}" for gain in gains),
        f"{min(gains) / max(gains):.0%}" if max(gains) > 0 else "",
        f"{max(gains) - min(gains):.2f}",
        f"{100 * excess:.2f}",
    ]


if __name__ == "__main__":
    rows = []
    for pair in [int(pair) for pair in sys.argv[1:]] or range(6):
        with tempfile.TemporaryDirectory() as folder:
            rows.append([str(pair), *compare(random_plan(pair, Path(folder)))])
    header = [
        "Pair",
        "Points gained, by seed",
        "Worst over best",
        "Best less worst",
        "Lost beyond the promise",
    ]
    print_table(header, rows)
