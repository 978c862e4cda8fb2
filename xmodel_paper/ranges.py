"""What our notebooks' parameters may be: each alone, by ranges.yaml, and together, by `RULES`."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml


@dataclass(frozen=True)
class Range:
    """One entry of ranges.yaml, whose header explains the fields."""

    least: float | None = None
    most: float = math.inf
    items: tuple[int, int] | None = None
    like: object = None

    @property
    def example(self) -> object:
        """A value of the right type."""
        if self.like is not None:
            return self.like
        return [self.least] if self.items else self.least

    def __str__(self) -> str:
        if self.least is None:
            return "a block of settings" if self.like == {} else "text"
        kind = "whole number" if isinstance(self.least, int) else "number"
        span = f"from {self.least:,.12g} " + (f"to {self.most:,.12g}" if self.most < math.inf else "up")
        if not self.items:
            return f"a {kind} {span}"
        count = " to ".join(map(str, dict.fromkeys(self.items)))
        return f"a list of {count} {'rows of ' if self.like else ''}{kind}s {span}"

    def admits(self, value: object) -> bool:
        """Whether a value of the right type lies in the range."""
        if isinstance(value, list) and self.items:
            fewest, most = self.items
            return fewest <= len(value) <= most and all(map(self.admits, value))
        return self.least is None or (isinstance(value, int | float) and self.least <= value <= self.most)


@cache
def all_ranges() -> dict[str, dict[str, Range]]:
    """By notebook, and then by parameter."""
    entries = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())
    return {
        notebook: {name: Range(**entry) for name, entry in parameters.items()}
        for notebook, parameters in entries.items()
    }


def _is_a_cost(cost_weights: list[float]) -> bool:
    square1, square2, product, linear1, linear2, *_ = *cost_weights, 0, 0, 0
    return square1 + linear1 > 0 and square2 + linear2 > 0 and product**2 <= 4 * square1 * square2


def _are_centers(
    arrival_rates: list, pool_sizes: list, service_rates: list, abandonment_rates: list, weights: list
) -> bool:
    lengths = map(len, [arrival_rates, pool_sizes, service_rates, *service_rates, abandonment_rates, weights])
    return len(set(lengths)) == 1 and all(row[i] >= 0.05 for i, row in enumerate(service_rates))


def _is_quick_to_run(
    arrival_rates: list[float], pool_sizes: list[int], abandonment_rates: list[float]
) -> bool:
    return (
        sum([*arrival_rates, *pool_sizes]) * len(pool_sizes) ** 2 / min(*abandonment_rates, 0.1) <= 20_000_000
    )


def _planner_accepts(
    center_1: object,
    center_2: object,
    goal: str,
    file: str,
    file_options: object,
    days: int,
    hours: str,
    interval: str,
    surge: object,
    sharing_limit: str,
) -> bool:
    """The planner's readers raise their own errors. A file's rows are left to the notebook's first step."""
    from xmodel_planner.advice import history, inputs, plan, trials  # slow to import

    trials.read_goal(goal)
    inputs.share("sharing_limit", sharing_limit)
    centers = inputs.read_center("center_1", center_1), inputs.read_center("center_2", center_2)
    files = [name for name in (file, *(center.file for center in centers)) if name]
    if not files:
        with warnings.catch_warnings(action="ignore"):  # the notebook makes the plan again
            plan.make_plan(center_1, center_2, days=days, hours=hours, interval=interval, surge=surge)
        return True
    plan.Surge.read(surge)
    history.read_options(file_options or {})
    for name in files:
        if not Path(name).expanduser().is_file():
            raise ValueError(f"file must name a file that exists; got {name!r}")
    return True


# Each rule is its text, and a test that takes the parameters that it needs by name.
Rules = dict[str, Callable[..., bool]]
COST: Rules = {
    "cost_weights must charge for both queues and be convex: third² ≤ 4 × first × second": _is_a_cost
}
SQUARES: Rules = {
    "the first two cost_weights must be above zero": lambda cost_weights: min(cost_weights[:2]) > 0
}
WORK: Rules = {
    "the largest of sizes × overload / abandonment must be at most 2,000,000, or the runs take too long": (
        lambda sizes, overload, abandonment: max(sizes) * overload / abandonment <= 2_000_000
    )
}
RULES: dict[str, Rules] = {
    "02_literature_review": {
        "the first three sizes are simulated, and each × overload / abandonment must be at most 500,000": (
            lambda sizes, overload, abandonment: max(sizes[:3]) * overload / abandonment <= 500_000
        )
    },
    "03_modelling_approach": {"lent must be less than agents": lambda lent, agents: lent < agents},
    "05_fluid_approximation": COST,
    "06_thresholds": WORK,
    "07_simulation_experiments": {
        "thresholds must have one entry for each of the sizes, and no size may be repeated": (
            lambda sizes, thresholds: len(set(sizes)) == len(sizes) == len(thresholds)
        ),
        **COST,
        **WORK,
    },
    "08_conclusions": COST | WORK,
    "how_good": COST | SQUARES,
    "refined_fluid": {
        "overload must be less than 2 + lent_service, or all of pool 2 is lent and no ratio is held": (
            lambda overload, lent_service: overload < 2 + lent_service
        ),
        "(overload − 1) / abandonment must be at most 40, for the exact costs of the partitions": (
            lambda overload, abandonment: (overload - 1) / abandonment <= 40
        ),
        **SQUARES,
        **COST,
        **WORK,
    },
    "many_centers": {
        "each list must have an entry for each center, and service_rates 0.05 or more on its diagonal": (
            _are_centers
        ),
        "K² × (the sum of arrival_rates and pool_sizes) / (the least of abandonment_rates and 0.1) must be "
        "at most 20,000,000 for K centers, or the runs take too long": _is_quick_to_run,
    },
    "your_own_centers": {"the settings must be as examples/centers.yaml explains them": _planner_accepts},
}


def check_rules(notebook: str, values: Mapping[str, object]) -> None:
    """Refuse parameters that do not go together. A rule is passed over if one of its values is not known."""
    for text, holds in RULES.get(notebook, {}).items():
        names = inspect.signature(holds).parameters
        if names.keys() <= values.keys() and not holds(*(values[name] for name in names)):
            raise ValueError(f"{text}; got " + ", ".join(f"{name} = {values[name]}" for name in names))
