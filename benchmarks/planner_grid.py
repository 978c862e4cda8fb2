"""How close the planner's advice comes to the best rule of a long plain grid, in the worst case.

Each pair of centers is tried with all four goals, each under another limit, and with three seeds at 32
replications. The grid shares no code with the search but the days and the form of the rules. It simulates
every setting in one direction at a time, ranks the two-way rules by the sum of their halves, and simulates
the leaders at length. Its best rule has only to meet the conditions on average, and the advice has to meet
them at 95% confidence.

    python benchmarks/planner_grid.py          # pairs 0 to 5, in up to an hour of processor time
    python benchmarks/planner_grid.py 6 7 8    # any others
"""

import sys
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from measure import print_figures, print_table

from xmodel import NoSharing, Overflow, Quadratic, simulate
from xmodel.controls import Control
from xmodel_planner import advice
from xmodel_planner.advice.protection import worst_start
from xmodel_planner.advice.rules import OFF, paper_slopes, queue_ratio
from xmodel_planner.advice.trials import add_surge, with_surge

GOALS = ["service level", "abandonment", "wait", "queue cost"]
LIMITS = [0.01, 0.02, 0.03, 0.05]
SEEDS = [1, 2, 3]
SHAPES = ["common hours", "unlike hours", "very unequal", "several days"]
THRESHOLDS = [1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64]
RESERVES = [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5]  # times the square root of the helper's agents
SHORT_RUN, LONG_RUN = 100_000, 1_200_000  # calls for each rule on each day
OVERHEAD = 1500  # a replication takes as long to set up as this many calls take to simulate
FINALISTS, MAX_TRIES = 4, 40  # two-way rules that must pass the long run, and how many may try

# A rule's results are an array by [day, measure]. Gains count in a surge in the middle of the day. A helper
# is protected in the other's surge at the worst time, and in a surge at both then.
USUAL, SURGE_1, SURGE_2, PEAK_1, BOTH_1, PEAK_2, BOTH_2 = DAYS = range(7)
SHARED, LEVELS, FIRST_GOAL = slice(0, 2), slice(2, 4), 4


class Half(NamedTuple):
    """One direction of a rule. The setting is a reserve or a slope."""

    threshold: int
    setting: float


def random_plan(pair: int) -> advice.Plan:
    """Centers of about 3 to 80 agents. Half are staffed to their target, and the rest well or badly."""
    rng, shape = np.random.default_rng(pair), SHAPES[pair % len(SHAPES)]
    volumes = 10 ** rng.uniform(1.7, 2.7, 2)
    if shape == "very unequal":
        volumes = rng.permutation([rng.uniform(500, 800), rng.uniform(30, 70)])
    if shape == "several days":
        volumes /= 2
    centers = []
    for calls in volumes:
        handle = rng.integers(3, 8)
        load = calls * handle / 60
        agents = round(load + rng.uniform(-0.3, 2.2) * load**0.5)
        centers.append(
            {
                "volume": f"{calls:.0f} per hour",
                "handle_time": f"{handle} min",
                "handle_shape": rng.choice(["exponential", "lognormal 0.9"]),
                "other_handle_time": f"{rng.uniform(1, 1.6):.2f} times",
                "patience": f"{rng.integers(1, 10)} min",
                "service_level": f"{rng.choice([70, 80, 90])}% in {rng.choice([15, 20, 60])} s",
                "agents": agents if rng.random() < 0.5 else None,
            }
        )
    if shape == "unlike hours":
        centers[1]["hours"] = f"{rng.integers(11, 14)}:00-{rng.integers(17, 20)}:00"
    days = 3 if shape == "several days" else 1
    return advice.make_plan(*centers, hours="10:00-16:00", days=days, surge={"factor": rng.uniform(1.3, 2)})


def make_rule(kind: str, one: Half, two: Half) -> Control:
    thresholds = one.threshold, two.threshold
    if kind == "Overflow":
        return Overflow(thresholds, (int(one.setting), int(two.setting)))
    return queue_ratio((one.setting, two.setting), thresholds, kind == "FQR-T", release=0)


class Grid:
    """The plain grid for one pair of centers."""

    def __init__(self, plan: advice.Plan) -> None:
        self.plan = plan
        first, second = (with_surge(plan, (plan.usual,), side) for side in (0, 1))
        self.days = [plan.usual, *first, *second]
        for side in 0, 1:
            start = worst_start(plan, side)
            peak = add_surge(plan, (plan.usual,), side, start)
            self.days += [*peak, *add_surge(plan, peak, 1 - side, start)]
        self.played: dict[tuple[Control, int, int], list[float]] = {}

    def play(self, control: Control, day: int, calls: int) -> list[float]:
        """Each center's share sent across, each one's service level, and what each goal wants less of."""
        if (control, day, calls) not in self.played:
            one, two = self.plan.centers
            run = simulate(
                self.days[day],
                control,
                cost=Quadratic(q1q1=one.queue_cost, q2q2=two.queue_cost),
                within=(one.within, two.within),
                replications=round(calls / (self.plan.usual.calls.sum() + OVERHEAD)),
                seed=calls,
                workers=1,
                progress=False,
            )
            self.played[control, day, calls] = [
                *(center.shared.mean for center in run.centers),
                *(center.service_level.mean for center in run.centers),
                100 * (1 - run.both.service_level.mean),
                100 * run.both.abandonment.mean,
                60 * run.both.wait.mean,
                run.cost.mean,
            ]
        return self.played[control, day, calls]

    def change(self, control: Control, calls: int) -> np.ndarray:
        """What the rule changes, by day and measure."""
        return np.array(
            [np.subtract(self.play(control, day, calls), self.play(NoSharing(), day, calls)) for day in DAYS]
        )

    @cached_property
    def room(self) -> np.ndarray:
        """What each center may lose on each day. As a helper, it has the calls of a usual day."""
        days = [day if day in (BOTH_1, BOTH_2) else USUAL for day in DAYS]
        alone = [self.play(NoSharing(), day, 8 * LONG_RUN)[LEVELS] for day in days]
        spare = np.subtract(alone, [center.service_level for center in self.plan.centers])
        return np.where(spare < 0, 0.01, np.maximum(spare, 0.002))

    def excess_loss(self, change: np.ndarray) -> float:
        """The most service level that a center loses beyond what it was promised."""
        excess = -change[:, LEVELS] - self.room
        return max(*excess[[USUAL, SURGE_1, PEAK_1, BOTH_1], 1], *excess[[USUAL, SURGE_2, PEAK_2, BOTH_2], 0])

    def is_allowed(self, change: np.ndarray, goal: str, limit: float) -> bool:
        is_protected = goal == "queue cost" or self.excess_loss(change) <= 0
        return is_protected and change[USUAL, SHARED].max() <= limit

    def gain(self, change: np.ndarray, goal: str) -> float:
        return -change[[SURGE_1, SURGE_2], FIRST_GOAL + GOALS.index(goal)].mean()

    def halves(self, kind: str, side: int) -> Iterator[tuple[Half, np.ndarray]]:
        """Each setting for help to one center that shares a fair amount, and what it changes by itself."""
        if kind == "Overflow":
            agents = self.plan.usual.agents[:, 1 - side].max()
            settings = sorted({round(share * agents**0.5) for share in RESERVES})
        else:
            settings = [factor * paper_slopes(self.plan)[side] for factor in (0.5, 1, 2)]
        off = Half(OFF, 1)
        yield off, self.change(NoSharing(), SHORT_RUN)
        for setting, threshold in product(settings, THRESHOLDS if kind == "Overflow" else THRESHOLDS[::2]):
            half = Half(threshold, setting)
            if threshold == THRESHOLDS[0]:
                sharing = 1.0
            if sharing > min(LIMITS) / 2:
                rule = make_rule(kind, half, off) if side == 0 else make_rule(kind, off, half)
                sharing = self.play(rule, USUAL, SHORT_RUN)[side]
                if sharing < 1.2 * max(LIMITS):
                    yield half, self.change(rule, SHORT_RUN)

    def best_gain(self, goal: str, limit: float) -> float:
        ranked = []
        for kind in ("Overflow", "FQR-T", "FQR-T, threshold kept"):
            for (one, first), (two, second) in product(self.halves(kind, 0), self.halves(kind, 1)):
                if self.is_allowed(first + second, goal, limit):
                    ranked.append((self.gain(first + second, goal), make_rule(kind, one, two)))
        ranked.sort(key=lambda entry: -entry[0])
        gains, tries = [], 0
        for _, rule in ranked:
            if max(self.play(rule, USUAL, SHORT_RUN)[SHARED]) > limit:
                continue
            tries += 1
            if self.is_allowed(self.change(rule, SHORT_RUN), goal, limit):
                change = self.change(rule, LONG_RUN)
                if self.is_allowed(change, goal, limit):
                    gains.append(self.gain(change, goal))
            if len(gains) == FINALISTS or tries == MAX_TRIES:
                break
        return max([0, *gains])

    def tolerance(self, goal: str) -> float:
        """0.2 points of service level, which is 1% of the calls that miss at 80%. So 1% for other goals."""
        if goal == "service level":
            return 0.2
        column = FIRST_GOAL + GOALS.index(goal)
        return 0.01 * np.mean([self.play(NoSharing(), day, LONG_RUN)[column] for day in (SURGE_1, SURGE_2)])


class Outcome(NamedTuple):
    """One piece of advice, simulated at length."""

    gain: float
    sharing: float  # as a share of the limit
    excess_loss: float


def advise(grid: Grid, goal: str, limit: float, seed: int) -> Outcome:
    rule = advice.recommend(grid.plan, f"{limit:.0%}", goal=goal, replications=32, seed=seed).control
    change = grid.change(rule, LONG_RUN)
    excess = -np.inf if goal == "queue cost" else grid.excess_loss(change)
    return Outcome(grid.gain(change, goal), change[USUAL, SHARED].max() / limit, excess)


def compare(pairs: list[int]) -> None:
    rows, outcomes, shares, drops = [], [], [], []
    misses = 0
    for pair in pairs:
        grid = Grid(random_plan(pair))
        for goal, limit in zip(GOALS, np.roll(LIMITS, -pair - pair // 4).tolist(), strict=True):
            best = grid.best_gain(goal, limit)
            tolerance = grid.tolerance(goal)
            found = [advise(grid, goal, limit, seed) for seed in SEEDS]
            gains = np.array([outcome.gain for outcome in found])
            short = gains[gains < best - tolerance] / best
            shares += short.tolist()
            missed = np.count_nonzero(short < 0.8)
            misses += missed
            by_limit = []
            if limit == LIMITS[0]:  # once for each pair, the first seed is tried under the wider limits too
                found += [advise(grid, goal, wider, SEEDS[0]) for wider in LIMITS[1:]]
                by_limit = [outcome.gain for outcome in (found[0], *found[len(SEEDS) :])]
                drops.append(max(np.maximum.accumulate(by_limit) - by_limit) / tolerance)
            outcomes += found
            listed = [", ".join(f"{gain:.2f}" for gain in values) for values in (gains, by_limit)]
            case = f"{pair}, {SHAPES[pair % len(SHAPES)]}", goal, f"{limit:.0%}"
            rows.append([*case, f"{best:.2f}", listed[0], str(missed or ""), listed[1]])
    print_table(["Pair", "Goal", "Limit", "Grid", "Advice, by seed", "Misses", "By limit"], rows)
    print_figures(
        [
            (
                "Under 80% of the grid's gain, and beyond the tolerance",
                f"{misses} of {len(SEEDS) * len(rows)}",
            ),
            ("Least share of the grid's gain, beyond the tolerance", f"{min(shares, default=1):.0%}"),
            ("Most lost by widening the limit, in tolerances", f"{max(drops):.1f}"),
            ("Most shared, as a share of the limit", f"{max(one.sharing for one in outcomes):.0%}"),
            (
                "Most lost beyond the promise, in points",
                f"{100 * max(one.excess_loss for one in outcomes):.2f}",
            ),
        ]
    )


if __name__ == "__main__":
    compare([int(pair) for pair in sys.argv[1:]] or list(range(6)))
