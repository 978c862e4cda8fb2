"""A bound on the cost of every control: the optimum when agents may be moved at any instant.

With exponential times a call loses nothing by a change of agent, so the state is only (N1, N2), the callers
present in each class. The action is how many of each class each pool serves. Whatever a real control does,
with any memory or knowledge, is one way to choose those actions, so it cannot cost less than the best way.

The box reaches down to zero. At its far walls arrivals are lost, which can only lower a cost that rises with
the queues. It grows until those lost callers are worth less than the tolerance.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..compiled import inlined, kernel
from ..costs import Cost, CostLike, as_cost
from ..fluid.optimum import fluid_optimum
from ..model import XModel
from ..routing import longest_queue
from ..stability import require_stable
from ..tables import Tabular
from .chain import MAX_STATES
from .iteration import ROUNDING, iterate
from .pilot import too_large

SPREADS = 6  # the first box reaches so many standard deviations beyond the fluid's callers
BOX_GROWTH = 1.6
MAX_ENUMERATED = 2 * 10**9  # states × actions, where all must be tried
MOVES = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])

Pair = tuple[float, float]
Whole = tuple[int, int]


@dataclass(frozen=True)
class Bound(Tabular):
    """What no control can beat.

    Attributes
    ----------
    cost : float
        The bound on the long-run average cost.
    states : int
        The size of the box on which it was found.
    """

    cost: float
    states: int


@inlined
def _service(model: tuple[Whole, Whole, tuple[Pair, Pair]], prices: Pair, s1: int, s2: int) -> Pair:
    """The rates at which s1 and s2 callers are served, if they are given to the pools as the prices ask.

    That is a linear program in Z12 and Z21, whose difference is kept in a range by the sizes of the pools.
    """
    (m1, m2), (most12, most21), ((mu11, mu12), (mu21, mu22)) = model
    gain12, gain21 = prices[0] * (mu12 - mu11), prices[1] * (mu21 - mu22)
    low, high = s1 - m1, m2 - s2
    most21 = min(s2, most21)
    z12 = most21 + low if gain21 > 0 else high  # at which Z21 starts or stops having to follow Z12
    if max(gain12, gain12 + gain21) <= 0:
        z12 = 0
    elif min(gain12, gain12 + gain21) > 0:
        z12 = s1
    z12 = max(min(z12, s1, most12, most21 + high), low, 0)
    z21 = min(most21, z12 - low) if gain21 > 0 else max(z12 - high, 0)
    return mu11 * (s1 - z12) + mu12 * z12, mu22 * (s2 - z21) + mu21 * z21


@kernel
def _improve(
    model: tuple[Whole, Whole, tuple[Pair, Pair]],
    arrival: Pair,
    theta: Pair,
    costs: np.ndarray,
    slack: Pair,
    h: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The rates of the `MOVES` under each state's best action, and Bellman's value there.

    The numbers served, s2 and within it s1, are tried outwards from the last state's best, each until the
    value has risen by its ``slack``.
    """
    (m1, m2), (most12, most21), _ = model
    rates = np.zeros((*h.shape, len(MOVES)))
    bellman = np.full(h.shape, np.inf)
    best1 = best2 = 0
    for n1, n2 in np.ndindex(h.shape):
        prices = h[n1, n2] - h[max(n1 - 1, 0), n2], h[n1, n2] - h[n1, max(n2 - 1, 0)]
        most2 = min(n2, m2 + most21)
        start2 = min(best2, most2)
        for step2 in 1, -1:
            start1 = best1
            for s2 in range(start2 - (step2 < 0), most2 + 1 if step2 > 0 else -1, step2):
                most1 = min(n1, m1 + most12, m1 + m2 - s2)
                first = start1 = min(start1, most1)
                least = np.inf
                for step1 in 1, -1:
                    for s1 in range(first - (step1 < 0), most1 + 1 if step1 > 0 else -1, step1):
                        out1, out2 = _service(model, prices, s1, s2)
                        out1, out2 = out1 + theta[0] * (n1 - s1), out2 + theta[1] * (n2 - s2)
                        value = costs[n1 - s1, n2 - s2] - prices[0] * out1 - prices[1] * out2
                        if value >= least + slack[0]:
                            break
                        if value < least:
                            least, start1 = value, s1
                        if value < bellman[n1, n2]:
                            bellman[n1, n2], best1, best2 = value, s1, s2
                            rates[n1, n2, 2], rates[n1, n2, 3] = out1, out2
                if best2 != s2 and least >= bellman[n1, n2] + slack[1]:
                    break
        rates[n1, n2, 0], rates[n1, n2, 1] = arrival
        bellman[n1, n2] += arrival[0] * (h[min(n1 + 1, len(h) - 1), n2] - h[n1, n2])
        bellman[n1, n2] += arrival[1] * (h[n1, min(n2 + 1, h.shape[1] - 1)] - h[n1, n2])
    return rates.reshape(-1, len(MOVES)), bellman.ravel()


def _rising_costs(cost: Cost, q1: np.ndarray, q2: np.ndarray) -> np.ndarray:
    costs = cost(q1[:, None], q2)
    if any((np.diff(costs, axis=axis) < -ROUNDING * abs(costs).max()).any() for axis in (0, 1)):
        raise ValueError("cost must not fall as a queue grows")
    return costs


def _slack(costs: np.ndarray, model: XModel) -> Pair:
    """How far Bellman's value may rise along s1, and along s2, before no better action can follow.

    Under a convex cost it is convex in s1. Its least value for each s2 is convex but for the rounding of s1,
    which costs less than the cost's largest second difference. Under any other cost every action is tried.
    """
    noise = ROUNDING / 100 * abs(costs).max()
    bend1, bend2 = (np.diff(costs, 2, axis=axis) + noise for axis in (0, 1))
    twist = np.diff(np.diff(costs, axis=0), axis=1)
    if min(bend1.min(), bend2.min()) >= 0 and (bend1[:, 1:-1] * bend2[1:-1] >= twist[1:, 1:] ** 2).all():
        return 0.0, float(bend1.max())
    work = costs.size * np.minimum(costs.shape, sum(model.agents) + 1.0).prod() / 2
    checks.at_most(
        "for a cost that is not convex, states × actions", work, MAX_ENUMERATED, "Use a smaller model"
    )
    return np.inf, np.inf


def _solve_box(model: XModel, cost: Cost, shape: np.ndarray, tolerance: float) -> tuple[float, np.ndarray]:
    """The bound from a box of this shape, and whether each of its walls lowers it too much."""
    costs = _rising_costs(cost, *(np.arange(size, dtype=float) for size in shape))
    slack = _slack(costs, model)
    points = np.indices(costs.shape).reshape(2, -1).T
    after = np.clip(points[:, None] + MOVES, 0, shape - 1)
    targets = (after[..., 0] * shape[1] + after[..., 1]).astype(np.int32)

    def improve(h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pools = model.agents, model.lendable, model.service
        rates, bellman = _improve(pools, model.arrival, model.abandonment, costs, slack, h.reshape(shape))
        return rates, targets, bellman

    h = costs[*np.maximum(points - model.agents, 0).T] / max(np.diag(model.service))
    lower, solver = iterate(improve, h, np.pad(points, ((0, 0), (0, 3))), tolerance / 2)
    lower = max(lower, costs[0, 0])
    allowed = tolerance / 4 * abs(lower) + ROUNDING * abs(costs).max()
    losses = []
    for i in 0, 1:  # each lost caller is charged the highest price of any
        lost = (points[:, i] == shape[i] - 1) * model.arrival[i] * np.diff(h.reshape(shape), axis=i).max()
        losses.append(solver.improve(lost, 40, allowed * len(h) ** 0.5 / 10)[1])
    return lower, np.greater(losses, allowed)


def lower_bound(
    model: XModel, cost: CostLike, *, tolerance: float = 1e-4, max_states: int = 3_000_000
) -> Bound:
    """A long-run average cost that no control can beat, whatever it knows or does.

    Parameters
    ----------
    model : XModel
        The two centers.
    cost : callable
        The cost rate C(Q1, Q2), which must not fall as a queue grows.
    tolerance : float
        The share by which the bound may lie below the optimum when agents may be moved at any instant.
    max_states : int
        The most states in the box.

    Returns
    -------
    Bound
        The bound.

    Raises
    ------
    ValueError
        If the model needs more than ``max_states`` or has no steady state, or if the cost falls.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((6.5, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> round(xm.lower_bound(model, xm.Quadratic(3, 2, 1, 10, 5)).cost)
    157
    """
    cost = as_cost(cost)
    tolerance = checks.fraction("tolerance", tolerance)
    most = min(checks.whole("max_states", max_states, 1), MAX_STATES)
    require_stable(checks.instance("model", model, XModel))
    _rising_costs(cost, *[np.linspace(0, longest_queue(model, 0), 200).round()] * 2)
    own = np.diag(model.service)
    centre = model.arrival / own
    with suppress(ValueError):  # the fluid model needs abandonment and a convex cost
        best = fluid_optimum(model, cost)
        centre = np.add(
            model.agents, [best.q1 + best.z12 - best.z21 - best.s1, best.q2 + best.z21 - best.z12 - best.s2]
        )
    reach = SPREADS * np.sqrt(model.arrival / np.clip(model.abandonment, own / 4, own)) + 6
    while (size := np.prod(centre + reach)) <= most:
        shape = (centre + reach).astype(int)
        lower, too_near = _solve_box(model, cost, shape, tolerance)
        if not too_near.any():
            return Bound(lower, int(shape.prod()))
        reach[too_near] *= BOX_GROWTH
    raise too_large(size, most)
