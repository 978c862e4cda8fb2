"""The steady-state fluid model of §5."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..controls import FQRT, Control, FixedPartition, NoSharing
from ..costs import CostLike, as_cost, require_convex
from ..model import XModel
from ..regions import border, require_abandonment
from ..tables import Tabular


@dataclass(frozen=True)
class FluidState(Tabular):
    """Queues, agents busy with the other class, spare agents, cost (NaN if none was given) and Q1/Q2."""

    q1: float
    q2: float
    z12: float
    z21: float
    s1: float
    s2: float
    cost: float
    ratio: float


@dataclass(frozen=True)
class QuadraticSolution(Tabular):
    """Proposition 5. A Z below zero means that this direction is not used."""

    r12: float
    r21: float
    z12: float
    z21: float


def allocate(model: XModel, z12: float = 0, z21: float = 0, *, cost: CostLike | None = None) -> FluidState:
    """(6): the state when ``z12`` and ``z21`` agents are given to the other class. With neither, (5)."""
    require_abandonment(checks.instance("model", model, XModel))
    require_room(model, z12, z21)
    (mu11, mu12), (mu21, mu22) = model.service
    q1, z11, z12_busy = _one_class(model.arrival[0], model.agents[0] - z21, mu11, z12, mu12)
    q2, z22, z21_busy = _one_class(model.arrival[1], model.agents[1] - z12, mu22, z21, mu21)
    q1, q2 = q1 / model.abandonment[0], q2 / model.abandonment[1]
    spare = (
        abs(round(float(model.agents[0] - z11 - z21_busy), 11)),
        abs(round(float(model.agents[1] - z22 - z12_busy), 11)),
    )
    value = math.nan if cost is None else float(as_cost(cost)(q1, q2))
    return FluidState(
        q1, q2, z12_busy, z21_busy, *spare, value, q1 / q2 if q2 else math.inf if q1 else math.nan
    )


def require_room(model: XModel, z12: float, z21: float) -> None:
    """Refuse to lend more agents than a pool has."""
    if checks.non_negative("z12", z12) > model.agents[1] or checks.non_negative("z21", z21) > model.agents[0]:
        raise ValueError(f"z12={z12} and z21={z21} must fit in the pools of {model.agents} agents")


def _one_class(rate: float, own: float, mu: float, lent: float, mu_lent: float) -> tuple[float, float, float]:
    """The rate that goes unserved, and how many of its own and of the lent agents a class keeps busy."""
    excess = max(rate - own * mu, 0.0)
    unserved = excess - lent * mu_lent
    return (
        unserved if unserved > 1e-13 * rate else 0.0,
        min(own, rate / mu),
        min(float(lent), excess / mu_lent),
    )


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect for the point in [low, high] up to which a condition holds."""
    if low >= high or not holds(low):
        return low
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return high


def fluid_state(model: XModel, control: Control, *, cost: CostLike | None = None) -> FluidState:
    """The state that no sharing, a fixed partition or FQR-T settles in, starting from no sharing."""
    alone = allocate(model, cost=cost)
    match control:
        case NoSharing():
            return alone
        case FixedPartition(z12, z21):
            return allocate(model, z12, z21, cost=cost)
        case FQRT((r12, r21), (k12, k21), drop):

            def d12(z: float) -> float:
                return (state := allocate(model, z12=z)).q1 - r12 * state.q2

            def d21(z: float) -> float:
                return r21 * (state := allocate(model, z21=z)).q2 - state.q1

            if d12(0) > k12:
                z = _last_true(lambda z: d12(z) > (0 if drop else k12), 0, model.agents[1])
                return allocate(model, z12=round(z, 11), cost=cost)  # so that 15 is not 15.000000000000004
            if d21(0) > k21:
                z = _last_true(lambda z: d21(z) > (0 if drop else k21), 0, model.agents[0])
                return allocate(model, z21=round(z, 11), cost=cost)
            return alone
    raise ValueError(f"control must be NoSharing, FixedPartition or FQRT; got {control!r}")


def fluid_optimum(model: XModel, cost: CostLike) -> FluidState:
    """The allocation of least cost (§5.2), and of two equally good the one that shares less.

    Under condition (2) it lies on one of two segments, each a convex problem in one variable (Propositions 2
    and 3). Where (2) fails it may lie on two more, on which one whole pool serves the other class.
    """
    cost = as_cost(cost)
    best = allocate(model, cost=cost)
    require_convex(cost, max(best.q1, best.q2))
    (m1, m2), ((mu11, mu12), (mu21, mu22)) = model.agents, model.service

    def along(state: Callable[[float], FluidState], pool: int, needed: float) -> FluidState:
        top = min(max(needed, 0), pool)
        step = 1e-6 * top
        return state(
            _last_true(lambda z: state(min(z + step, top)).cost < state(max(z - step, 0)).cost, 0, top)
        )

    def candidates(back12: int, back21: int) -> list[FluidState]:
        need1, need2 = model.arrival[0] - (m1 - back21) * mu11, model.arrival[1] - (m2 - back12) * mu22
        return [
            along(lambda z: allocate(model, z, back21, cost=cost), m2, need1 / mu12),
            along(lambda z: allocate(model, back12, z, cost=cost), m1, need2 / mu21),
        ]

    for state in candidates(0, 0) + ([] if model.inefficient_sharing else candidates(m2, m1)):
        if state.cost < best.cost - 1e-12 * abs(best.cost):
            best = state
    return best


def queue_weights(model: XModel) -> tuple[float, float]:
    """(a12, a21) of (12): sharing in that direction leaves a·Q1 + Q2 unchanged (Proposition 4)."""
    require_abandonment(model)
    ((mu11, mu12), (mu21, mu22)), (theta1, theta2) = model.service, model.abandonment
    return mu22 * theta1 / (mu12 * theta2), mu21 * theta1 / (mu11 * theta2)


def signed_queues(model: XModel, state: FluidState) -> tuple[float, float]:
    """The point in Figure 4's plane, where spare capacity counts as the negative queue -S_i·μ_ii/θ_i."""
    ((mu11, _), (_, mu22)), (theta1, theta2) = model.service, model.abandonment
    return state.q1 - state.s1 * mu11 / theta1, state.q2 - state.s2 * mu22 / theta2


def quadratic_solution(model: XModel, weights: tuple[float, float]) -> QuadraticSolution:
    """Proposition 5 for the cost c1·Q1² + c2·Q2², with both Z* derived afresh: (16) misprints them."""
    c1, c2 = checks.pair("weights", weights, checks.positive)
    (a12, a21), (x1, x2) = queue_weights(model), signed_queues(model, allocate(model))
    (g11, g12), (g21, g22) = np.divide(model.service, np.reshape(model.abandonment, (2, 1))).tolist()
    return QuadraticSolution(
        r12=a12 * c2 / c1,
        r21=a21 * c2 / c1,
        z12=(c1 * g12 * x1 - c2 * g22 * x2) / (c1 * g12**2 + c2 * g22**2),
        z21=(c2 * g21 * x2 - c1 * g11 * x1) / (c1 * g11**2 + c2 * g21**2),
    )


def ratio_curves(model: XModel, cost: CostLike, other_queue: Any) -> tuple[np.ndarray, np.ndarray]:
    """Figure 4's curves: for each length of the other queue, the Q1 above which pool 2 should help class 1,
    and the Q2 above which pool 1 should help class 2. Infinite where help never pays."""
    other = np.atleast_1d(other_queue)
    return border(model, as_cost(cost), 1, other), border(model, as_cost(cost), 2, other)


def sharing_region(model: XModel, cost: CostLike, q1: Any, q2: Any) -> np.ndarray:
    """Corollary 1 in the plane of the queues: the class that should get help (1 or 2), or 0 for neither."""
    q1, q2 = np.broadcast_arrays(np.atleast_1d(q1), np.atleast_1d(q2))
    helps1, helps2 = q1 > border(model, as_cost(cost), 1, q2), q2 > border(model, as_cost(cost), 2, q1)
    return np.select([helps1, helps2], [1, 2], 0)


def recover_arrival(model: XModel, state: FluidState) -> tuple[float, float]:
    """The arrival rates that a state reveals (§5.1, §5.2), as its rates out. The model's are not read."""
    (m1, m2), ((mu11, mu12), (mu21, mu22)), (theta1, theta2) = model.agents, model.service, model.abandonment
    return (
        theta1 * state.q1 + mu11 * (m1 - state.s1 - state.z21) + mu12 * state.z12,
        theta2 * state.q2 + mu22 * (m2 - state.s2 - state.z12) + mu21 * state.z21,
    )
