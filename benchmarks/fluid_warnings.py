"""How often the fluid calls warn rightly, against simulation on seeded random models."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np
from measure import COST, print_table

import xmodel as xm

Result = TypeVar("Result")
# An answer is good if its error is below the first figure, and bad if it is above the second.
GOOD_AND_BAD = {"fluid_state": (0.10, 0.20), "fluid_path": (0.04, 0.08), "refined_state": (0.025, 0.05)}


def random_case(rng: np.random.Generator) -> tuple[xm.XModel, xm.controls.Control]:
    """Unequal centers of 20 to 2,000 agents, from slack to a heavy overload, mostly under FQR-T."""
    n = 20 * 100 ** rng.random()
    agents = np.round(n * rng.uniform(0.6, 1.4, 2))
    own = rng.uniform(0.6, 1.6, 2)
    lent = own * rng.uniform(0.5, 0.95, 2)
    loads = rng.permutation([0.9 + 0.9 * rng.random() ** 1.5, rng.uniform(0.7, 1.15)])
    service = (own[0], lent[0]), (lent[1], own[1])
    model = xm.XModel(agents * own * loads, agents, service, rng.uniform(0.15, 1, 2))
    ratios = sorted(2 ** rng.uniform(-1, 1, 2), reverse=True)
    thresholds = n**0.5 * 0.5 * 10 ** rng.random(2)
    controls = [
        xm.FQRT(ratios, thresholds),
        xm.FQRT(ratios, thresholds, drop_threshold=False),
        xm.NoSharing(),
    ]
    return model, controls[rng.choice(3, p=[0.6, 0.3, 0.1])]


def call_and_catch(call: Callable[..., Result], *arguments: object, **options: object) -> tuple[Result, bool]:
    """A call's result, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(*arguments, **options), bool(caught)


def steady_error(state: xm.fluid.FluidState, truth: xm.simulation.Run) -> float:
    """The larger of the relative errors of the queues and of the cost. One caller is added to each base."""
    queues = abs(state.q1 - truth.q1.mean) + abs(state.q2 - truth.q2.mean)
    cost = abs(state.cost - truth.cost.mean)
    return max(queues / (truth.q1.mean + truth.q2.mean + 1), cost / (truth.cost.mean + COST(1, 1)))


def trials(model: xm.XModel, control: xm.controls.Control) -> Iterator[tuple[str, float, bool]]:
    """(call, its error, whether it warned). A path's error is its mean gap, as a share of the peak."""
    with suppress(ValueError):  # a refusal by simulate leaves nothing to compare with
        truth = xm.simulate(model, control, cost=COST, replications=16, progress=False)
        for call in xm.fluid_state, xm.refined_state:
            with suppress(ValueError):  # and one by the fluid misleads nobody
                state, warned = call_and_catch(call, model, control, cost=COST)
                yield call.__name__, steady_error(state, truth), warned

    normal = model.replace(arrival=0.9 * np.array(model.capacity))
    incident = {"duration": 40, "changes": {5: model.arrival}}
    path, warned = call_and_catch(xm.fluid_path, normal, control, **incident)
    means = xm.simulate_paths(normal, control, **incident, replications=128, progress=False)
    gap = abs(path.q1 - means.q1.mean) + abs(path.q2 - means.q2.mean)
    yield "fluid_path", gap.mean() / ((means.q1 + means.q2).mean.max() + 1), warned


def count(models: int, seed: int) -> Counter[tuple[str, str, bool]]:
    """The answers by (call, "good" or "fair" or "bad", whether it warned)."""
    rng = np.random.default_rng(seed)
    counts = Counter[tuple[str, str, bool]]()
    for _ in range(models):
        for call, error, warned in trials(*random_case(rng)):
            good, bad = GOOD_AND_BAD[call]
            if error < good:
                counts[call, "good", warned] += 1
            elif error > bad:
                counts[call, "bad", warned] += 1
            else:
                counts[call, "fair", warned] += 1
    return counts


if __name__ == "__main__":
    found = count(models=400, seed=2)
    rows = []
    for name in GOOD_AND_BAD:
        bad, good = (found[name, kind, True] + found[name, kind, False] for kind in ("bad", "good"))
        rows.append([name, f"{found[name, 'bad', False]} of {bad}", f"{found[name, 'good', True]} of {good}"])
    print_table(["Call", "Bad answers with no warning", "Good answers with a warning"], rows)
