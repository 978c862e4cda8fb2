"""Simulating rules on a plan's days, always with the same calls, and what each goal makes of the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from xmodel import Day, NoSharing, Quadratic, checks
from xmodel.controls import Control
from xmodel.simulation.callers import redraw_calls
from xmodel.simulation.calls import DayRun, simulate_day
from xmodel.simulation.estimates import Estimate
from xmodel.simulation.jobs import count_workers, thread_pool

from ..files.text import as_key
from .plan import Plan

Days = tuple[Day, ...]
Measure = Callable[[DayRun], Estimate]

THREADED = 5_000  # calls in a day; with fewer, most of the time goes to Python, and threads only contend
TYPICAL_CALLS = 15_000  # in a day
GOLDEN = (5**0.5 - 1) / 2
QUEUE_COST = "queue cost"
SCORES: dict[str, Measure] = {  # zero is perfect, and less is worse
    "service level": lambda run: run.both.service_level - 1,
    "abandonment": lambda run: -run.both.abandonment,
    "wait": lambda run: -run.both.wait,
    QUEUE_COST: lambda run: -checks.instance("cost", run.cost, Estimate),
}


def read_goal(goal: object) -> str:
    """One of `SCORES`, from any spelling of it."""
    name = as_key(goal).replace("_", " ")
    checks.known("goal", [name], SCORES)
    return name


def derived_seed(seed: int, purpose: int) -> int:
    """A seed whose calls are unrelated to those of ``seed``, or of any other that a person would type."""
    return int(np.random.SeedSequence([seed, purpose]).generate_state(1, np.uint64)[0])


def scaled_size(plan: Plan, replications: int) -> int:
    """Replications for a search: fewer than were asked for if the day is long, and more if it is short."""
    factor = np.clip(TYPICAL_CALLS / plan.usual.calls.sum(), 1 / 4, 4)
    return max(round(replications * factor), 8)


def add_surge(plan: Plan, days: Days, side: int, start: float, length: float | None = None) -> Days:
    """These days with the plan's surge at one center from ``start``, for its stated length or for another."""
    extra = np.zeros_like(plan.usual.arrival)
    extra[:, side] = (plan.surge - 1) * plan.timeline.covered(start, length or plan.surge_minutes)
    return tuple(replace(day, arrival=day.arrival + extra * plan.usual.arrival) for day in days)


def with_surge(plan: Plan, days: Days, side: int) -> Days:
    """These days with the plan's surge at one center, at times spread over the hours when both have calls.

    The first comes in the middle of those hours. Steps of the golden ratio spread any run of the others.
    """
    both_have_calls = plan.usual.arrival.all(axis=1)
    overlap = [plan.timeline.covered(start, plan.surge_minutes) @ both_have_calls for start in plan.starts]
    starts = plan.starts[np.isclose(overlap, max(overlap))]
    places = (0.5 + GOLDEN * np.arange(len(days))) % 1 * len(starts)
    return tuple(
        add_surge(plan, (day,), side, starts[int(place)])[0] for day, place in zip(days, places, strict=True)
    )


@dataclass(frozen=True, eq=False)
class Sample:
    """``size`` replications from one seed. Results are remembered, so asking again costs nothing.

    Several days share the replications between them, and then give one value for each day.
    """

    plan: Plan
    size: int
    seed: int
    costed: bool = False  # whether to measure the queue cost, which takes longer
    _runs: dict[tuple[Day, Control], DayRun] = field(default_factory=dict, repr=False)

    @property
    def _workers(self) -> int:
        return count_workers(None if self.plan.usual.calls.sum() > THREADED else 1)

    def _play(self, day: Day, control: Control, size: int, seed: int, workers: int) -> DayRun:
        one, two = self.plan.centers
        if (day, control) not in self._runs:
            cost = Quadratic(q1q1=one.queue_cost, q2q2=two.queue_cost) if self.costed else None
            within = one.within, two.within
            self._runs[day, control] = simulate_day(
                day, control, cost, seed, size, workers, False, within, 0, False, redraw_calls
            )
        return self._runs[day, control]

    def run(self, day: Day, control: Control) -> DayRun:
        return self._play(day, control, self.size, self.seed, self._workers)

    def by_day(self, days: Days, control: Control, measure: Measure) -> np.ndarray:
        """The mean on each day."""

        def play(k: int) -> float:
            size = math.ceil(self.size / len(days))
            return measure(self._play(days[k], control, size, derived_seed(self.seed, k), workers=1)).mean

        with thread_pool(self._workers) as pool:
            return np.array(list(pool.map(play, range(len(days)))))

    def measure(self, days: Days, control: Control, measure: Measure) -> Estimate:
        if len(days) == 1:
            return measure(self.run(days[0], control))
        return Estimate(self.by_day(days, control, measure))

    def change(self, days: Days, control: Control, measure: Measure) -> Estimate:
        """The difference that ``control`` makes, against no sharing."""
        return self.measure(days, control, measure) - self.measure(days, NoSharing(), measure)


def shared(center: int) -> Measure:
    return lambda run: run.centers[center].shared


def service_level(center: int) -> Measure:
    return lambda run: run.centers[center].service_level
