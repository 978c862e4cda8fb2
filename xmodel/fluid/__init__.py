"""The steady-state fluid model of §5. Beyond it, `path` follows the fluid through time, `refined` adds the
randomness back, and `patience` lifts the assumption of exponential patience."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..controls import FQRT, Control, FixedPartition, NoSharing
from ..costs import CostLike, as_cost, require_convex
from ..model import XModel
from ..regions import border, require_abandonment
from ..tables import Tabular

if TYPE_CHECKING:
    from ..simulation.day import Duration

    Patience = tuple[Duration, Duration]

Amount = TypeVar("Amount", float, np.ndarray)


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


class _Fluid:
    """A model with its cost and its laws of patience, checked once."""

    def __init__(self, model: XModel, cost: CostLike | None, patience: "Patience | None") -> None:
        self.model = checks.instance("model", model, XModel)
        self.cost = None if cost is None else as_cost(cost)
        self.waits = None
        if patience is None:
            require_abandonment(model)
        else:
            from .patience import mean_wait  # slow to import

            self.waits = checks.pair("patience", patience, mean_wait)

    def queues(self, z12: Amount, z21: Amount) -> tuple[Amount, Amount]:
        (m1, m2), ((mu11, mu12), (mu21, mu22)) = self.model.agents, self.model.service
        return self._queue(0, (m1 - z21) * mu11, z12 * mu12), self._queue(1, (m2 - z12) * mu22, z21 * mu21)

    def _queue(self, i: int, own: Amount, lent: Amount) -> Amount:
        """The queue of a class that its own pool and the lent agents can serve at these rates."""
        rate = self.model.arrival[i]
        unserved = rate - own - lent
        unserved = abs(unserved * (unserved > 1e-13 * rate))
        if self.waits is None:
            return unserved / self.model.abandonment[i]
        return cast(Amount, rate * self.waits[i](np.asarray(unserved / (rate or 1))))

    def state(self, z12: float, z21: float, queues: tuple[float, float] | None = None) -> FluidState:
        (m1, m2), ((mu11, mu12), (mu21, mu22)) = self.model.agents, self.model.service
        z11, z12_busy = _busy(self.model.arrival[0], m1 - z21, mu11, z12, mu12)
        z22, z21_busy = _busy(self.model.arrival[1], m2 - z12, mu22, z21, mu21)
        s1, s2 = (abs(round(float(spare), 11)) for spare in (m1 - z11 - z21_busy, m2 - z22 - z12_busy))
        q1, q2 = map(float, queues or self.queues(z12, z21))
        value = math.nan if self.cost is None else float(self.cost(q1, q2))
        ratio = q1 / q2 if q2 else math.inf if q1 else math.nan
        return FluidState(q1, q2, z12_busy, z21_busy, s1, s2, value, ratio)

    def hold(self, helped: int, weights: tuple[float, float], level: float) -> FluidState:
        """Lend agents to class ``helped`` until the queue difference with these weights is down to level."""
        pool = self.model.agents[2 - helped]

        def lent(z: float) -> tuple[float, float]:
            return (z, 0) if helped == 1 else (0, z)

        def lead(z: float) -> float:
            q1, q2 = self.queues(*lent(z))
            return weights[0] * q1 + weights[1] * q2 - level

        z = round(_last_true(lambda z: lead(z) > 0, 0, pool), 11)  # so that 15 is not 15.000000000000004
        before, after = max(z - 1e-10 * pool, 0), min(z + 1e-10 * pool, pool)
        if self.waits is None or not lead(before) > 0 >= lead(after):
            return self.state(*lent(z))
        # Where many callers have the same patience a queue jumps, and the control holds it in between.
        sides = [self.queues(*lent(before)), self.queues(*lent(after))]
        q1, q2 = np.average(sides, axis=0, weights=(-lead(after), lead(before)))
        return self.state(*lent(z), queues=(q1, q2))


def _busy(rate: float, own: float, mu: float, lent: float, mu_lent: float) -> tuple[float, float]:
    """How many of its own and of the lent agents a class keeps busy."""
    return min(own, rate / mu), min(float(lent), max(rate - own * mu, 0.0) / mu_lent)


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect for the point in [low, high] up to which a condition holds."""
    if low >= high or not holds(low):
        return low
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return high


def require_room(model: XModel, z12: float, z21: float) -> None:
    """Refuse to lend more agents than a pool has."""
    if checks.non_negative("z12", z12) > model.agents[1] or checks.non_negative("z21", z21) > model.agents[0]:
        raise ValueError(f"z12={z12} and z21={z21} must fit in the pools of {model.agents} agents")


def allocate(
    model: XModel,
    z12: float = 0,
    z21: float = 0,
    *,
    cost: CostLike | None = None,
    patience: "Patience | None" = None,
) -> FluidState:
    """(6): the state when ``z12`` and ``z21`` agents are given to the other class. With neither, (5).

    ``patience`` is a law for each class, such as ``Erlang(mean=3, stages=2)``. It replaces the model's
    abandonment rates, here and in `fluid_state` and `fluid_optimum`.
    """
    fluid = _Fluid(model, cost, patience)
    require_room(model, z12, z21)
    return fluid.state(z12, z21)


def fluid_state(
    model: XModel, control: Control, *, cost: CostLike | None = None, patience: "Patience | None" = None
) -> FluidState:
    """The state that no sharing, a fixed partition or FQR-T settles in, starting from no sharing."""
    fluid = _Fluid(model, cost, patience)
    alone = fluid.state(0, 0)
    match control:
        case NoSharing():
            return alone
        case FixedPartition(z12, z21):
            require_room(model, z12, z21)
            return fluid.state(z12, z21)
        case FQRT((r12, r21), (k12, k21), drop):
            if alone.q1 - r12 * alone.q2 > k12:
                return fluid.hold(1, weights=(1, -r12), level=0 if drop else k12)
            if r21 * alone.q2 - alone.q1 > k21:
                return fluid.hold(2, weights=(-1, r21), level=0 if drop else k21)
            return alone
    raise ValueError(f"control must be NoSharing, FixedPartition or FQRT; got {control!r}")


def fluid_optimum(model: XModel, cost: CostLike, *, patience: "Patience | None" = None) -> FluidState:
    """The allocation of least cost (§5.2), and of two equally good the one that shares less.

    Under condition (2) it lies on one of two segments, each a convex problem in one variable (Propositions 2
    and 3). Where (2) fails it may lie on two more, on which one whole pool serves the other class. With laws
    of ``patience`` the segments are the same, but convexity is lost, and the search is global.
    """
    fluid, cost = _Fluid(model, cost, patience), as_cost(cost)
    best = fluid.state(0, 0)
    if patience is None:
        require_convex(cost, max(best.q1, best.q2))
    (m1, m2), ((mu11, mu12), (mu21, mu22)) = model.agents, model.service

    def along(helped: int, back: int, pool: int, needed: float) -> FluidState:
        """The best of lending up to ``needed`` agents to one class, while ``back`` are lent to the other."""
        top = min(max(needed, 0), pool)
        step = 1e-6 * top

        def queues(z: Amount) -> tuple[Amount, Amount]:
            return fluid.queues(z, 0 * z + back) if helped == 1 else fluid.queues(0 * z + back, z)

        if patience is None or top == 0:
            z = _last_true(
                lambda z: cost(*queues(min(z + step, top))) < cost(*queues(max(z - step, 0))), 0, top
            )
        else:
            from .patience import cheapest

            z = cheapest(cost, queues, top)
        return fluid.state(z, back) if helped == 1 else fluid.state(back, z)

    def candidates(back12: int, back21: int) -> list[FluidState]:
        need1, need2 = model.arrival[0] - (m1 - back21) * mu11, model.arrival[1] - (m2 - back12) * mu22
        return [along(1, back21, m2, need1 / mu12), along(2, back12, m1, need2 / mu21)]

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


def ratio_curves(model: XModel, cost: CostLike, other_queue: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Figure 4's curves: for each length of the other queue, the Q1 above which pool 2 should help class 1,
    and the Q2 above which pool 1 should help class 2. Infinite where help never pays."""
    other = np.atleast_1d(other_queue)
    return border(model, as_cost(cost), 1, other), border(model, as_cost(cost), 2, other)


def sharing_region(model: XModel, cost: CostLike, q1: ArrayLike, q2: ArrayLike) -> np.ndarray:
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
