"""The steady state of the fluid, (5) and (6) of §5: what arrives and is not served must abandon."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks
from ..controls import FQRT, QRT, Control, FixedPartition, NoSharing
from ..costs import CostLike, Values, as_cost
from ..laws import Duration
from ..model import XModel, require_room
from ..regions import levels_of_help, require_abandonment
from ..tables import Tabular
from .patience import mean_wait

Patience = tuple[Duration, Duration]
DIGITS = 11  # numbers of agents are rounded to these, so that 15 is not 15.000000000000004


@dataclass(frozen=True)
class FluidState(Tabular):
    """A steady state of the fluid.

    Attributes
    ----------
    q1, q2 : float
        The queues, by (6).
    z12, z21 : float
        Agents of pool 2 who are busy with class 1, and the reverse.
    s1, s2 : float
        Spare agents in each pool.
    cost : float
        C(Q1, Q2), or NaN if no cost was given.
    ratio : float
        Q1/Q2. It is 0, infinite or NaN if a queue is empty.
    target_ratio : float
        The ratio as a control needs it: kept between 0.01 and 100, and 1 if both queues are empty.
    """

    q1: float
    q2: float
    z12: float
    z21: float
    s1: float
    s2: float
    cost: float
    ratio: float

    @property
    def target_ratio(self) -> float:
        return 1.0 if math.isnan(self.ratio) else min(max(self.ratio, 0.01), 100.0)


class Direction(NamedTuple):
    """FQR-T's help for class ``helped``, as every fluid call reads it.

    Help starts when the queue difference of (4) exceeds ``start``, and then holds it at ``stop``. That
    difference is ``own`` times the helped queue, less ``other`` times the other queue. Under QR-T, a
    ``curve`` of the other queue takes the place of that product.
    """

    helped: int
    own: float
    other: float
    start: float
    stop: float
    curve: Callable[[float], float] | None = None

    def difference(self, q1: Values, q2: Values) -> float:
        helped_queue, other_queue = (q1, q2) if self.helped == 1 else (q2, q1)
        level = self.curve(float(other_queue)) if self.curve else self.other * other_queue
        return float(self.own * helped_queue - level)


def directions(control: FQRT) -> tuple[Direction, Direction]:
    """D12 = Q1 - r12·Q2 with its threshold κ12, and D21 = r21·Q2 - Q1 with κ21."""
    r12, r21 = control.ratios
    k12, k21 = control.thresholds
    stop12, stop21 = (0, 0) if control.drop_threshold else control.thresholds
    return Direction(1, 1, r12, k12, stop12), Direction(2, r21, 1, k21, stop21)


class Fluid:
    """A model with its cost and its distributions of patience, checked once."""

    def __init__(self, model: XModel, cost: CostLike | None = None, patience: Patience | None = None) -> None:
        self.model = checks.instance("model", model, XModel)
        self.cost = None if cost is None else as_cost(cost)
        self.patience = patience
        self.waits = None if patience is None else checks.pair("patience", patience, mean_wait)
        if patience is None:
            require_abandonment(model)

    def queues(self, z12: Values, z21: Values) -> tuple[np.ndarray, np.ndarray]:
        """(6): the two queues when these numbers of agents are lent, and all others serve their own class."""
        m1, m2 = self.model.agents
        (mu11, mu12), (mu21, mu22) = self.model.service
        q1 = self._queue(0, own=(m1 - z21) * mu11, borrowed=z12 * mu12)
        q2 = self._queue(1, own=(m2 - z12) * mu22, borrowed=z21 * mu21)
        return q1, q2

    def _queue(self, i: int, own: Values, borrowed: Values) -> np.ndarray:
        """The queue of a class that its own agents and the borrowed ones can serve at these rates."""
        rate = self.model.arrival[i]
        unserved = rate - own - borrowed
        unserved = np.where(unserved > 1e-13 * rate, unserved, 0.0)  # anything less is rounding
        if self.waits is None:
            return unserved / self.model.abandonment[i]
        share_lost = unserved / rate if rate > 0 else unserved
        return rate * self.waits[i](share_lost)  # Little's law

    def state(self, z12: float, z21: float, queues: tuple[float, float] | None = None) -> FluidState:
        """All that follows from an allocation. A lent agent whom the other class does not need is spare."""
        m1, m2 = self.model.agents
        (mu11, mu12), (mu21, mu22) = self.model.service
        z11, z12_busy = _busy(self.model.arrival[0], m1 - z21, mu11, z12, mu12)
        z22, z21_busy = _busy(self.model.arrival[1], m2 - z12, mu22, z21, mu21)
        s1 = abs(round(float(m1 - z11 - z21_busy), DIGITS))
        s2 = abs(round(float(m2 - z22 - z12_busy), DIGITS))
        q1, q2 = map(float, queues or self.queues(z12, z21))
        cost = math.nan if self.cost is None else float(self.cost(q1, q2))
        return FluidState(q1, q2, z12_busy, z21_busy, s1, s2, cost, _ratio(q1, q2))

    def steady_state(self, control: Control) -> FluidState:
        """The state that a control leads to, starting from no sharing."""
        match control:
            case NoSharing():
                return self.state(0, 0)
            case FixedPartition(z12, z21):
                require_room(self.model, z12, z21)
                return self.state(z12, z21)
            case FQRT() | QRT():
                direction = self.direction_of_help(control)
                return self._hold_ratio(direction) if direction else self.state(0, 0)
        raise ValueError(f"control must be NoSharing, FixedPartition, FQRT or QRT; got {control!r}")

    def directions(self, control: FQRT | QRT) -> tuple[Direction, Direction]:
        """The help for each class."""
        if isinstance(control, FQRT):
            return directions(control)
        return self._curved(control, helped=1), self._curved(control, helped=2)

    def _curved(self, control: QRT, helped: int) -> Direction:
        """Its threshold is the distance between QR-T's two curves, at the other queue without sharing."""

        def levels(other: float) -> list[float]:
            both = levels_of_help(self.model, as_cost(control.cost), control.thresholds, np.array([other]))
            return [float(level[helped - 1, 0]) for level in both]

        start, stop = levels(float(self.queues(0, 0)[2 - helped]))
        threshold = max(start - stop, 0) if stop < math.inf else 0
        if control.drop_threshold:
            return Direction(helped, 1, 0, threshold, 0, lambda other: levels(other)[1])
        return Direction(helped, 1, 0, threshold, threshold, lambda other: max(levels(other)) - threshold)

    def direction_of_help(self, control: FQRT | QRT) -> Direction | None:
        """The direction whose threshold the queues would pass without sharing, if there is one."""
        for direction in self.directions(control):
            can_help = self.model.lendable[direction.helped - 1]
            if can_help and direction.difference(*self.queues(0, 0)) > direction.start:
                return direction
        return None

    def _hold_ratio(self, direction: Direction) -> FluidState:
        """Lend agents until the queue difference is down to the level at which help stops."""
        helpers = self.model.lendable[direction.helped - 1]  # all of the other pool

        def allocation(lent: float) -> tuple[float, float]:
            return (lent, 0) if direction.helped == 1 else (0, lent)

        def excess(lent: float) -> float:
            return direction.difference(*self.queues(*allocation(lent))) - direction.stop

        lent = round(last_true(lambda z: excess(z) > 0, 0, helpers), DIGITS)
        before = max(lent - 1e-10 * helpers, 0)
        after = min(lent + 1e-10 * helpers, helpers)
        if self.waits is None or not excess(before) > 0 >= excess(after):
            return self.state(*allocation(lent))
        # Where many callers have the same patience a queue jumps, and the control holds it in between.
        sides = [self.queues(*allocation(before)), self.queues(*allocation(after))]
        q1, q2 = np.average(sides, axis=0, weights=(-excess(after), excess(before)))
        return self.state(*allocation(lent), queues=(q1, q2))


def _ratio(q1: float, q2: float) -> float:
    if q2 > 0:
        return q1 / q2
    return math.inf if q1 > 0 else math.nan


def _busy(rate: float, own: float, mu: float, lent: float, mu_lent: float) -> tuple[float, float]:
    """How many of its own and of the lent agents a class keeps busy."""
    return min(own, rate / mu), min(float(lent), max(rate - own * mu, 0.0) / (mu_lent or 1))


def last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect for the point in [low, high] up to which a condition holds."""
    if low >= high or not holds(low):
        return low
    for _ in range(60):
        middle = (low + high) / 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return high


def allocate(
    model: XModel,
    z12: float = 0,
    z21: float = 0,
    *,
    cost: CostLike | None = None,
    patience: Patience | None = None,
) -> FluidState:
    """The fluid when given numbers of agents serve the other class: (6), or with none, (5).

    Parameters
    ----------
    model : XModel
        The two centers.
    z12, z21 : float
        Agents of pool 2 given to class 1, and of pool 1 given to class 2.
    cost : callable, optional
        The cost rate C(Q1, Q2) of §3.2, such as a `Quadratic`.
    patience : pair of distributions, optional
        Each class's distribution of patience, such as ``Erlang(mean=3, stages=2)``, in place of the model's
        abandonment rates.

    Returns
    -------
    FluidState
        The queues that result.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> state = xm.fluid.allocate(model, z12=15)
    >>> round(state.q1), round(state.q2)
    (60, 50)
    """
    fluid = Fluid(model, cost, patience)
    require_room(model, z12, z21)
    return fluid.state(z12, z21)


def recover_arrival(model: XModel, state: FluidState) -> tuple[float, float]:
    """The arrival rates that a state reveals, as its rates out (§5.1, §5.2).

    Parameters
    ----------
    model : XModel
        The two centers. Their arrival rates are not read.
    state : FluidState
        What is observed.

    Returns
    -------
    pair of float
        (λ1, λ2).

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> xm.fluid.recover_arrival(model, xm.fluid.allocate(model, z12=15))
    (130.0, 100.0)
    """
    m1, m2 = model.agents
    (mu11, mu12), (mu21, mu22) = model.service
    theta1, theta2 = model.abandonment
    return (
        theta1 * state.q1 + mu11 * (m1 - state.s1 - state.z21) + mu12 * state.z12,
        theta2 * state.q2 + mu22 * (m2 - state.s2 - state.z12) + mu21 * state.z21,
    )
