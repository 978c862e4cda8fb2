"""The standing cross-check: on models from awkward corners the engines agree, or one says why not."""

import re

import numpy as np
import pytest
from conftest import agrees, random_controls, random_model

from xmodel import FQRT, Day, Exponential, XModel, runtime_warnings, simulate, solve
from xmodel.exact.multigrid import NotConverged
from xmodel.stability import warmup_time

MEASURES = "q1", "q2", "z12", "z21"
REASONS = "no steady state|not in steady state|too short|too slow|too large|not converge|needs abandonment"
CALLS = 3000  # in each replication of a day, after its warm-up
MAX_CALLS = 100_000  # and in its warm-up


def corners(rng):
    """One random model and its controls, pushed into each corner in turn."""
    model = random_model(rng, 3)
    controls = random_controls(rng, model)
    (mu11, mu12), (mu21, mu22) = model.service
    capacity = np.array(model.capacity)
    changes = {
        "patient": {
            "arrival": capacity * rng.uniform(0.5, 0.8, 2),
            "abandonment": 10 ** rng.uniform(-4, -2, 2),
        },
        "one never abandons": {"abandonment": (0, model.abandonment[1])},
        "slow lent service": {"service": ((mu11, mu12 / 20), (mu21 / 10, mu22))},
        "fast lent service": {"service": ((mu11, 3 * mu12), (2 * mu21, mu22))},
        "at capacity": {"arrival": capacity, "abandonment": rng.choice([0, 0.3], 2)},
        "tiny volume": {"arrival": 10 ** rng.uniform(-4, -1, 2)},
        "no customers": {"arrival": (model.arrival[0], 0)},
        "empty pool": {"agents": (0, model.agents[1])},
    }
    for name, change in changes.items():
        yield name, model.replace(**change), controls[rng.integers(len(controls))]
    yield "release", model, FQRT((1, 1), rng.integers(0, 3, 2), release=rng.integers(1, 4))


def as_day(model: XModel, warmup):
    """The model's warm-up in whole intervals, and then one more to measure."""
    length = max(CALLS / sum(model.arrival), warmup)
    service = [[Exponential(1 / rate) for rate in row] for row in model.service]
    patience = [Exponential(1 / rate) if rate else None for rate in model.abandonment]
    return Day(length, [model.arrival] * 2, model.agents, service, patience)


def answer(engine, *arguments, **options):
    """The engine's result, or None if it refuses or warns with a reason."""
    with runtime_warnings.collected() as reasons:
        try:
            result = engine(*arguments, **options)
        except (ValueError, NotConverged) as refusal:
            reasons.append(str(refusal))
    assert all(re.search(REASONS, reason) for reason in reasons), reasons
    return None if reasons else result


def compare(model, control, seed):
    """How many engines answered. A simulator may miss what would show less than a few times in its run."""
    exact = answer(solve, model, control, tolerance=1e-3, max_states=400_000)
    run = answer(simulate, model, control, arrivals=20_000, replications=32, max_arrivals=10**6, seed=seed)
    results, warmup = [run], warmup_time(model, control) if run or exact else np.inf
    if warmup * sum(model.arrival) < MAX_CALLS:
        day = as_day(model, warmup)
        results.append(answer(simulate, day, control, warmup=day.interval, replications=24, seed=seed))
    estimates = [result for result in results if result]
    for name in MEASURES:
        found = [getattr(result, name) for result in estimates]
        slack = 2e-3  # a measure that no run saw has no interval
        if exact:
            assert all(agrees(estimate, getattr(exact, name), slack) for estimate in found), (
                name,
                found,
                exact,
            )
        elif len(found) == 2:
            assert agrees(found[0], found[1].mean, 2 * found[1].margin + slack), (name, found)
    return len(estimates) + (exact is not None)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 30))])
def test_the_engines_agree_or_say_why_not(seed):
    answered = []
    for corner, model, control in corners(np.random.default_rng(seed)):
        print(corner, model, control)  # shown if the test fails
        answered.append(compare(model, control, seed))
    assert answered.count(3) >= len(answered) / 2  # so that refusing everything does not pass
