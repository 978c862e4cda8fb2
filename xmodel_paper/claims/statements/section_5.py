"""The fluid model's formulas and propositions, each tried as printed."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from xmodel import Quadratic, XModel, fluid
from xmodel.costs import Cost
from xmodel.fluid import FluidState
from xmodel.fluid.steady import Fluid
from xmodel.simulation.estimates import Estimate

from . import Finding, in_all

NEGLIGIBLE = 0.01  # agents or callers; well above the error of the general optimizer


def random_models(count: int, seed: int, condition: int) -> list[XModel]:
    """Lopsided models with class 1 overloaded, which obey the paper's condition (1) or (2)."""
    rng = np.random.default_rng(seed)
    models: list[XModel] = []
    while len(models) < count:
        agents = rng.integers(50, 150, 2)
        own = rng.uniform(0.5, 2, 2)
        lent = own * rng.uniform(0.5, 0.95 if condition == 1 else 1.4, 2)
        arrival = agents * own * rng.uniform([1.02, 0.6], [1.6, 1.5])
        service = (own[0], lent[0]), (lent[1], own[1])
        model = XModel(tuple(arrival), tuple(agents), service, tuple(rng.uniform(0.2, 1, 2)))
        if model.inefficient_sharing:
            models.append(model)
    return models


class Searched(NamedTuple):
    """What a general optimizer finds for a model, given all four Z and none of the propositions."""

    model: XModel
    cost: float
    longest_queue: float
    most_idle: float
    z12: float


def search(model: XModel, cost: Cost) -> Searched:
    service = np.array(model.service)
    abandonment = np.array(model.abandonment)
    scale = max(fluid.allocate(model, cost=cost).cost, 1)

    def queues(z: np.ndarray) -> np.ndarray:
        return np.asarray((model.arrival - (service * z.reshape(2, 2)).sum(axis=1)) / abandonment)  # (6)

    def idle(z: np.ndarray) -> np.ndarray:
        return np.asarray(model.agents - z.reshape(2, 2).sum(axis=0))

    found = minimize(
        lambda z: cost(*queues(z)) / scale,
        x0=np.full(4, 10.0),
        method="SLSQP",
        bounds=[(0, None)] * 4,
        constraints=[{"type": "ineq", "fun": queues}, {"type": "ineq", "fun": idle}],
        tol=1e-13,
        options={"maxiter": 1000},
    )
    return Searched(model, found.fun * scale, queues(found.x).max(), idle(found.x).max(), found.x[1])


def fluid_queue(exact: float, formula: float) -> Finding:
    return Finding(bool(abs(exact / formula - 1) < 0.01), f"exact over fluid: {exact / formula:.4f}")


def fluid_wait(exact: float, formula: float) -> Finding:
    return fluid_queue(exact, formula)


def fluid_convex(of_wait: Callable[[float], float], abandonment: float) -> Finding:
    """A convex function lies below its chords."""
    low, middle, high = (of_wait(np.log(load) / abandonment) for load in (1, 1.5, 2))
    chord = (low + high) / 2
    return Finding(bool(middle <= chord), f"{middle:.2f} at the middle, where its chord has {chord:.2f}")


def fluid_recover(models: Iterable[XModel], states: Iterable[FluidState]) -> Finding:
    def recovered(model: XModel, state: FluidState) -> bool:
        return np.allclose(fluid.recover_arrival(model, state), model.arrival)

    return in_all(map(recovered, models, states))


def prop1(optima: Iterable[Searched]) -> Finding:
    return in_all(min(best.longest_queue, best.most_idle) < NEGLIGIBLE for best in optima)


def prop1_consequence(optima: Iterable[Searched]) -> Finding:
    outcomes = []
    for best in optima:
        alone = fluid.allocate(best.model)
        if alone.q1 > 0 and alone.s2 > 0:
            all_lent = best.z12 > alone.s2 - NEGLIGIBLE
            both_empty = best.longest_queue < NEGLIGIBLE
            outcomes.append(best.z12 > NEGLIGIBLE and (all_lent or both_empty))
    return in_all(outcomes)


def prop2(optima: Iterable[Searched], cost: Cost) -> Finding:
    """Some one-way allocation is as cheap as the best that the search found."""

    def suffices(best: Searched) -> bool:
        state = fluid.fluid_optimum(best.model, cost)
        return state.z12 * state.z21 == 0 and state.cost <= best.cost * (1 + 1e-6) + NEGLIGIBLE

    return in_all(map(suffices, optima))


def prop2_exchange(models: Iterable[XModel]) -> Finding:
    def shortens_both(model: XModel) -> bool:
        (mu11, mu12), (mu21, mu22) = model.service
        heavy = model.replace(arrival=4 * np.array(model.capacity) + 500)  # so that both classes queue

        def gamma(z12: float, z21: float) -> np.ndarray:
            state = fluid.allocate(heavy, z12, z21)
            return np.multiply((state.q1, state.q2), model.abandonment)

        z12, z21 = model.agents[1] / 2, model.agents[0] / 2
        x = 0.01  # agents sent home to pool 2
        before = gamma(z12, z21)
        gamma1, gamma2 = before
        denominator = gamma2 * mu11 + gamma1 * mu21
        beta = (gamma2 * mu12 + gamma1 * mu22) / denominator
        fall = before - gamma(z12 - x, z21 - beta * x)
        printed = x * before * (mu11 * mu22 - mu12 * mu21) / denominator
        return np.allclose(fall, printed) and bool(fall.min() >= 0)

    return in_all(map(shortens_both, models))


def queues_along(model: XModel, net: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The queues of (9) and its mirror image, for each value of Z12 - Z21."""
    return Fluid(model).queues(np.maximum(net, 0), np.maximum(-net, 0))


def _every_agent(model: XModel) -> np.ndarray:
    return np.arange(-model.agents[0], model.agents[1] + 1.0)


def _least_bend(model: XModel, cost: Cost) -> float:
    """The smallest second difference of the cost in Z12 - Z21."""
    return float(np.diff(cost(*queues_along(model, _every_agent(model))), 2).min())


def prop3(models: Iterable[XModel], cost: Cost) -> Finding:
    return in_all(_least_bend(model, cost) > 1e-6 for model in models)


def prop3_convex(models: Iterable[XModel], cost: Cost) -> Finding:
    return in_all(_least_bend(model, cost) > -1e-6 for model in models)


def prop3_second_form(model: XModel, z12: float) -> Finding:
    first = fluid.allocate(model, z12).q1
    second = max(fluid.allocate(model).q1 - model.service[0][1] * z12, 0) / model.abandonment[0]
    evidence = f"Q1 is {second:.1f} by our copy's second form, and {first:.1f} by the first"
    return Finding(bool(np.isclose(first, second)), evidence)


def prop3_conditions(model: XModel) -> Finding:
    alone = fluid.allocate(model)
    holds = alone.q1 * alone.s2 == 0 and alone.q2 * alone.s1 == 0
    return Finding(holds, f"q1 is {alone.q1:.0f} and s2 is {alone.s2:.0f}")


def cor1(models: Iterable[XModel], cost: Cost) -> Finding:
    """The loads move from (2, 0.9) to (0.9, 2). Help pays where its first agent lowers the cost."""

    def three_intervals(model: XModel) -> bool:
        (mu11, mu12), (mu21, mu22) = model.service
        load = np.arange(8000, 3599, -1) / 4000  # passes through 1 exactly
        excess1, excess2 = (load - 1) * model.capacity[0], (load[::-1] - 1) * model.capacity[1]

        def cost_after(gain1: float, gain2: float) -> np.ndarray:
            q1 = np.maximum(excess1 - 1e-4 * gain1, 0) / model.abandonment[0]
            q2 = np.maximum(excess2 - 1e-4 * gain2, 0) / model.abandonment[1]
            return np.asarray(cost(q1, q2))

        helps1 = cost_after(mu12, -mu22) < cost_after(0, 0)
        helps2 = cost_after(-mu11, mu21) < cost_after(0, 0)
        if np.any(helps1 & helps2):
            return False
        cases = np.select([helps1, helps2], ["class 1", "class 2"], "nobody")
        return [case for case, _ in groupby(cases)] == ["class 1", "nobody", "class 2"]

    return in_all(map(three_intervals, models))


def ratio_one_to_one(models: Iterable[XModel], while_both_queue: bool) -> Finding:
    outcomes = []
    for model in models:
        q1, q2 = queues_along(model, _every_agent(model))
        kept = (q1 > 0) & (q2 > 0) if while_both_queue else q1 + q2 > 0
        if np.count_nonzero(kept) > 1:
            outcomes.append(np.diff(np.arctan2(q1[kept], q2[kept])).max() < 0)  # the angle stands for Q1/Q2
    return in_all(outcomes)


def _weighted(model: XModel, net: float) -> float:
    """The last line of (13), at this value of Z12 - Z21."""
    state = fluid.allocate(model, max(net, 0), max(-net, 0))
    a12 = fluid.queue_weights(model)[0]
    return a12 * state.q1 + state.q2 - state.s2 * model.service[1][1] / model.abandonment[1]


def prop4(models: Iterable[XModel], helped: int) -> Finding:
    """Any number of the other pool's agents is lent to the ``helped`` class."""

    def constant(model: XModel) -> bool:
        lent = np.linspace(0, model.agents[1] if helped == 1 else -model.agents[0], 9)
        return np.allclose([_weighted(model, net) for net in lent], _weighted(model, 0))

    return in_all(map(constant, models))


def prop4_rates(models: Iterable[XModel]) -> Finding:
    def obeys_14(model: XModel) -> bool:
        a12 = fluid.queue_weights(model)[0]
        theta1, theta2 = model.abandonment
        left = model.arrival[0] + model.arrival[1] * model.service[0][1] / model.service[1][1]
        top = (
            theta1 * theta2 * _weighted(model, 0)
            + a12 * theta2 * model.capacity[0]
            + theta1 * model.capacity[1]
        )
        return bool(np.isclose(left, top / (a12 * theta2)))

    return in_all(map(obeys_14, models))


def fig4_ordered(r12: Iterable[float], r21: Iterable[float]) -> Finding:
    least, most = min(r12), max(r21)
    return Finding(bool(least >= most), f"at least {least:.2f} against at most {most:.2f}")


def fig4_fixed(losses: Iterable[float]) -> Finding:
    """From the fixed ratios' relative excess cost in the fluid, at each overload."""
    worst = max(losses)
    return Finding(bool(worst < 0.001), f"at most {worst:.3%}")


def fig4_stochastic(in_fluid: Sequence[float], simulated: Sequence[Estimate]) -> Finding:
    """From the same excess in the fluid and in the random system. One clear counterexample refutes it."""
    margins = [run.mean - run.margin - loss for loss, run in zip(in_fluid, simulated, strict=True)]
    larger = len([margin for margin in margins if margin > 0])
    at = int(np.argmax(margins))
    worst = f"most clearly {simulated[at].mean:.3%} against {in_fluid[at]:.3%}"
    return Finding(larger == 0, f"more at {larger} of {len(in_fluid)} overloads; {worst}")


def prop5_ratios(models: Iterable[XModel], cost: Quadratic) -> Finding:
    outcomes = []
    for model in models:
        best = fluid.fluid_optimum(model, cost)
        interior = 0 < best.z12 < model.agents[1] or 0 < best.z21 < model.agents[0]
        if interior and min(best.q1, best.q2) > NEGLIGIBLE:
            a12, a21 = fluid.queue_weights(model)
            printed = (a12 if best.z12 else a21) * cost.q2q2 / cost.q1q1
            outcomes.append(bool(np.isclose(best.ratio, printed)))
    return in_all(outcomes)


def printed_agents(model: XModel, cost: Quadratic) -> tuple[float, float]:
    """Z12* and Z21* of (16), as they stand in our copy."""
    (mu11, mu12), (mu21, mu22) = model.service
    theta1, theta2 = model.abandonment
    x1, x2 = fluid.signed_queues(model, fluid.allocate(model))
    c1, c2 = cost.q1q1, cost.q2q2
    numerator = c1 * mu12 * theta1 * x1 - c2 * mu22 * theta2 * x2
    z12 = numerator / (c1 * mu12**2 / theta1 + c2 * mu22**2 / theta2)
    z21 = (c2 * mu21 * theta2 * x2 - c1 * mu11 * theta1 * x1) / (c1 * mu11**2 + c2 * mu21**2)
    return z12, z21


def _same(printed: float, searched: float) -> Finding:
    evidence = f"{printed:.2f} by our copy's formula, and {searched:.2f} by a search"
    return Finding(bool(np.isclose(printed, searched)), evidence)


def prop5_z12(model: XModel, cost: Quadratic) -> Finding:
    return _same(printed_agents(model, cost)[0], fluid.fluid_optimum(model, cost).z12)


def prop5_z21(model: XModel, cost: Quadratic) -> Finding:
    return _same(printed_agents(model, cost)[1], fluid.fluid_optimum(model, cost).z21)


def _best_ratios(model: XModel, cost: Cost) -> np.ndarray:
    """r12* along Figure 4's curve."""
    q2 = np.linspace(10, 150, 15)
    return np.asarray(fluid.ratio_curves(model, cost, q2)[0] / q2)


def power_equal(model: XModel, equal: Cost, unequal: Cost) -> Finding:
    def variation(cost: Cost) -> float:
        ratios = _best_ratios(model, cost)
        return float(np.ptp(ratios) / ratios.mean())

    fixed, bent = variation(equal), variation(unequal)
    return Finding(bool(fixed < 0.001 and bent > 0.001), f"r12 varies by {fixed:.1%} and by {bent:.0%}")


def power_linear(model: XModel, cost: Cost) -> Finding:
    ratios = _best_ratios(model, cost)
    always_helps = ratios.max() < 1e-6
    never_helps = np.isinf(ratios).all()
    return Finding(bool(always_helps or never_helps), f"r12 is at most {ratios.max():.3f}")
