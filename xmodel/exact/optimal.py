"""The best control that knows the arrival rates, by policy `iteration`.

The state after routing is (w, z, N1, N2), where z = Z12 - Z21, and w, the lesser of the two, is 0 under
one-way sharing. The control's choice after each event is how many agents to lend.

The problem is solved on a box of such states, placed where a simulation of a fair control spends its time.
That gives a lower bound on the cost within the box. `solve` then costs the same control with no box, which is
an upper bound. The box grows until the two meet.

The box also grows until a simulation of the control no longer reaches a wall that limits its loans. It can be
best to lend several agents or none, so the choice depends on whether one more agent is free. The
`LendingTable` holds both cases, as `lend` and `fallback`.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..compiled import inlined, kernel
from ..controls import FQRT, Control, LendingTable
from ..costs import Cost, CostLike, as_cost
from ..fluid.optimum import fluid_optimum
from ..model import XModel
from ..routing import NEVER, Q1, Q2
from ..simulation.warmup import NoSteadyState
from ..stability import below_capacity, relaxation_time, require_stable
from ..tables import Tabular
from .chain import EVENTS, MAX_STATES, after_event, coordinates, event_rates, row_of
from .iteration import ROUNDING, iterate
from .multigrid import NotConverged
from .pilot import pilot_run, too_large
from .stationary import Solution, solve

SMALL_BOX = 1_000_000  # a box this small holds every z, and every N_i from zero
SPREADS = 6.5  # the first box reaches so many standard deviations from its centre...
PADDING = 6  # ...and so many states more
MAX_BOXES = 8
BOX_GROWTH = 1.25  # each box reaches this much further than the one before

Point = tuple[int, int, int]  # (z, N1, N2)
Counts = tuple[int, int, int, int]  # (Z12, Z21, N1, N2)


@dataclass(frozen=True, eq=False)
class Optimum(Tabular):
    """The best control, and its cost.

    Attributes
    ----------
    cost : float
        The control's long-run average cost.
    lower, upper : float
        No control of its class beats the first. The second adds the truncation error to the cost.
    states : int
        The size of the box on which it was found.
    control : LendingTable
        The control, which `xmodel.simulate` and `solve` accept.
    solution : Solution
        Its steady state.
    """

    cost: float
    lower: float
    upper: float
    states: int
    control: LendingTable
    solution: Solution


@inlined
def _place(index: np.ndarray, low: Point, z12: int, z21: int, n1: int, n2: int) -> int:
    """The nearest state in the box, or -1 if there is no such state."""
    i = min(max(z12 - z21 - low[0], 0), index.shape[1] - 1)
    j = min(max(n1 - low[1], 0), index.shape[2] - 1)
    k = min(max(n2 - low[2], 0), index.shape[3] - 1)
    return index[min(z12, z21), i, j, k] if min(z12, z21) < len(index) else -1


@inlined
def _best_loan(h: np.ndarray, index: np.ndarray, low: Point, at: Counts, helped: int, most: int) -> int:
    """How many agents to lend, up to ``most``, to reach the lowest relative value. Ties go to fewer."""
    z12, z21, n1, n2 = at
    best = 0
    least = h[_place(index, low, z12, z21, n1, n2)]
    for lent in range(1, most + 1):
        place = _place(index, low, z12 + lent * (1 - helped), z21 + lent * helped, n1, n2)
        if place >= 0 and h[place] < least - ROUNDING * abs(least):
            best = lent
            least = h[place]
    return best


@kernel
def _improve(
    agents: tuple[int, int],
    release: int,
    states: np.ndarray,
    rates: np.ndarray,
    index: np.ndarray,
    low: Point,
    h: np.ndarray,
    targets: np.ndarray,
    is_open: np.ndarray,
) -> np.ndarray:
    """Enter the best state to go to after each event, and give the rate at which h then changes.

    An event that leaves no choice stops being open, and keeps its target.
    """
    drift = np.zeros(len(states))
    for i in range(len(states)):
        for event in range(EVENTS):
            if is_open[i, event]:
                q1, q2, z11, y12, y21, z22, _ = after_event(row_of(states, i), event)
                at = z12, z21, n1, n2 = int(y12), int(y21), int(q1 + z11 + y12), int(q2 + y21 + z22)
                idle1, idle2 = agents[0] - z11 - z21, agents[1] - z12 - z22
                if z21 <= release and idle2 > 0 and q1 > idle1:
                    z12 += _best_loan(h, index, low, at, 0, int(min(idle2, q1 - idle1)))
                elif z12 <= release and idle1 > 0 and q2 > idle2:
                    z21 += _best_loan(h, index, low, at, 1, int(min(idle1, q2 - idle2)))
                else:
                    is_open[i, event] = False
                targets[i, event] = _place(index, low, z12, z21, n1, n2)
            drift[i] += rates[i, event] * (h[np.uint32(targets[i, event])] - h[i])
    return drift


@kernel
def _tabulate(agents: tuple[int, int], index: np.ndarray, low: Point, h: np.ndarray) -> np.ndarray:
    """The same choices, as the ``lend`` and the ``fallback`` of a `LendingTable`.

    A point leaves open whether a customer of the lending pool's own class has yet to be taken, and so whether
    one more agent is free. The best loan of the rest need not be all of them, hence the two tables.
    """
    loans = np.zeros((2, 2, *index.shape), np.int16)
    for w, i, j, k in np.ndindex(index.shape):
        at = w + max(i + low[0], 0), w + max(-i - low[0], 0), j + low[1], k + low[2]
        for helped in range(2 * (index[w, i, j, k] >= 0)):
            lent, borrowed = at[helped], at[1 - helped]  # by the pool that helps
            unlent = agents[1 - helped] - lent
            waiting = at[2 + helped] - lent - (agents[helped] - borrowed)
            idle = max(unlent - (at[3 - helped] - borrowed), 0)
            for table, free in enumerate((min(idle + 1, unlent), idle)):
                loans[table, helped, w, i, j, k] = _best_loan(h, index, low, at, helped, min(free, waiting))
    return loans


class Box:
    """The control problem on low ≤ (z, N1, N2) ≤ high. A step across a wall is blocked."""

    def __init__(
        self, model: XModel, cost: Cost, low: Sequence[int], high: Sequence[int], release: int = 0
    ) -> None:
        self.model, self.release = model, release
        self.low = int(low[0]), int(low[1]), int(low[2])
        least, most = [0, *low], [min(release, *model.lendable), *high]
        w, z, n1, n2 = np.meshgrid(*map(np.arange, least, np.add(most, 1)), indexing="ij", sparse=True)
        z12, z21 = w + np.maximum(z, 0), w + np.maximum(-z, 0)
        possible = (z12 <= np.minimum(n1, model.lendable[0])) & (z21 <= np.minimum(n2, model.lendable[1]))
        # ``index`` numbers the possible points in order, and is -1 elsewhere.
        self.index = np.where(possible, np.cumsum(possible).reshape(possible.shape) - 1, -1).astype(np.int32)
        z12, z21, n1, n2 = (axis[possible] for axis in np.broadcast_arrays(z12, z21, n1, n2))
        z11 = np.minimum(n1 - z12, model.agents[0] - z21)
        z22 = np.minimum(n2 - z21, model.agents[1] - z12)
        q1, q2 = n1 - z11 - z12, n2 - z21 - z22
        self.states = np.stack([q1, q2, z11, z12, z21, z22, 0 * q1], axis=1, dtype=np.int32)
        self.costs = cost(q1.astype(float), q2.astype(float))
        self.rates = event_rates(model, self.states)
        self.choices = np.zeros(self.rates.shape, np.int32), self.rates > 0

    def improve(self, h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The step that `iterate` takes."""
        box = self.model.agents, self.release, self.states, self.rates, self.index, self.low
        return self.rates, self.choices[0], self.costs + _improve(*box, h, *self.choices)

    def optimize(self, tolerance: float) -> tuple[float, LendingTable]:
        """A lower bound within ``tolerance`` of this box's optimum, and a control that attains it."""
        h = self.costs * relaxation_time(self.model) / 2
        lower, _ = iterate(self.improve, h, coordinates(self.states), tolerance)
        tables = _tabulate(self.model.agents, self.index, self.low, h)
        lend, fallback = tables if self.release else tables[:, :, 0]
        return lower, LendingTable(lend, self.low, fallback, self.release or None)


def _pilot_controls(model: XModel, cost: Cost) -> list[Control]:
    """Fair controls, to show roughly where the best one will spend its time.

    Slow lent service can overload pools that would cope, so the second helps only a class that needs it.
    """
    try:
        ratio = fluid_optimum(model, cost).target_ratio
    except ValueError:  # the fluid model needs abandonment and a convex cost
        ratio = 1.0
    thresholds = (1 + max(model.agents) ** 0.5) * np.array([1, ratio])
    copes = list(map(below_capacity, model.arrival, model.capacity))
    choices = dict.fromkeys([tuple(thresholds), tuple(np.where(copes, NEVER, thresholds))])
    return [FQRT((ratio, ratio), choice, drop_threshold=False) for choice in choices]


def _points(sample: np.ndarray) -> np.ndarray:
    """The rows z, N1 and N2 of a sample of states."""
    n1, n2, z12, z21, _ = coordinates(sample).T
    return np.array([z12 - z21, n1, n2])


def _likely_points(model: XModel, cost: Cost, most: int) -> np.ndarray:
    """A sample from the cheapest of the fair controls."""
    samples = []
    refusal = ValueError(
        "this model is too near its capacity, or beyond it: no simple control kept it stable"
    )
    for control in _pilot_controls(model, cost):
        try:
            samples.append(pilot_run(model, control, most, rough=True).sample)
        except NoSteadyState:  # which would name a control that the user never gave
            continue
        except ValueError as error:
            refusal = error
    if not samples:
        raise refusal
    costs = [cost(sample[:, Q1].astype(float), sample[:, Q2].astype(float)).mean() for sample in samples]
    return _points(samples[np.argmin(costs)])


def _reaches_wall(model: XModel, control: LendingTable, low: int, high: int, most: int) -> bool:
    """Whether a control reaches the wall z = ``low`` or ``high`` of its box with agents to spare."""
    walls = {low, high} - {-model.lendable[1], model.lendable[0]}
    if not walls:
        return False
    z, _, _ = _points(pilot_run(model, control, most).sample)
    return not walls.isdisjoint(z.tolist())


def _walls(
    model: XModel, centre: np.ndarray, reach: np.ndarray, release: int, most: int
) -> tuple[list[int], list[int]]:
    """The lowest and highest (z, N1, N2) of a box about ``centre``."""
    floor = np.array([-model.lendable[1], 0, 0])
    high = np.minimum(np.ceil(centre + reach), [model.lendable[0], np.inf, np.inf]).astype(int)
    low = np.maximum(np.floor(centre - reach), floor).astype(int)
    size_from_floor = (sum(model.agents) + 1) * np.prod(high[1:] + 1.0)
    if release or size_from_floor <= min(SMALL_BOX, most):
        low = floor
        high[0] = model.lendable[0]
    low[0] = max(low[0], -high[2])  # a class cannot borrow more agents than it has customers
    high[0] = min(high[0], high[1])
    low[1:] = np.maximum(low[1:], [low[0], -high[0]])  # so that every point at a wall is a state
    both_ways = np.arange(min(release, high[0], -low[0]) + 1 if release else 1)  # each narrows z at both ends
    size = float((high[0] - low[0] + 1 - 2 * both_ways).sum() * np.prod(high[1:] - low[1:] + 1.0))
    if size > most:
        raise too_large(size, most)
    return low.tolist(), high.tolist()


def optimal_control(
    model: XModel, cost: CostLike, *, release: int = 0, tolerance: float = 1e-4, max_states: int = 1_500_000
) -> Optimum:
    """The control of least long-run average cost E[C(Q1, Q2)] in a class, by dynamic programming.

    The controls compared know the arrival rates, never interrupt a call, and leave
    no agent idle while the agent's own class waits. As in the paper, a customer whom their own pool can take
    at once is never lent out. An agent may stay idle while only the other class waits.

    Parameters
    ----------
    model : XModel
        The two centers.
    cost : callable
        The cost rate C(Q1, Q2).
    release : int
        As for `FQRT`. 0 is the paper's strict one-way sharing, and the larger pool's size sets no limit.
    tolerance : float
        The greatest relative gap between the bounds on the cost.
    max_states : int
        The most states in the box.

    Returns
    -------
    Optimum
        The control, its cost and the bounds.

    Raises
    ------
    ValueError
        If the model needs more than ``max_states``, settles too slowly, or has no steady state.
    RuntimeError
        If the method does not converge.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((6.5, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> round(xm.optimal_control(model, cost).cost)
    171
    """
    cost = as_cost(cost)
    release = min(checks.whole("release", release), MAX_STATES)
    tolerance = checks.fraction("tolerance", tolerance)
    most = min(checks.whole("max_states", max_states, 1), MAX_STATES)
    require_stable(checks.instance("model", model, XModel))
    sample = _likely_points(model, cost, most)
    centre = sample.mean(axis=1)
    reach = SPREADS * sample.std(axis=1) + PADDING
    for _ in range(MAX_BOXES):
        low, high = _walls(model, centre, reach, release, most)
        box = Box(model, cost, low, high, release)
        lower, control = box.optimize(tolerance / 3)  # a third of the gap, and a quarter for `solve`
        states = len(box.costs)
        del box
        with suppress(NoSteadyState):  # the control relies on a wall to hold a queue
            if _reaches_wall(model, control, low[0], high[0], 3 * most):
                reach[0] *= 2
                continue
            exact = solve(model, control, cost=cost, tolerance=tolerance / 4, max_states=3 * most)
            upper = exact.cost + exact.truncation_error * abs(exact.cost)
            if abs(upper - lower) <= tolerance * abs(lower) + 1e-9 * abs(cost(1.0, 1.0)):
                return Optimum(exact.cost, min(lower, exact.cost), upper, states, control, exact)
            # The wall that the control passes most often moves furthest.
            beyond = [
                exact.joint.sum(axis=1 - i)[max(high[1 + i] - sum(model.agents), 0) :].sum() for i in (0, 1)
            ]
            reach[1 + np.argmax(beyond)] *= BOX_GROWTH**2
        reach = BOX_GROWTH * reach  # the walls matter: the control costs more outside the box than in it
    raise NotConverged(f"the bounds on the optimal cost did not meet; the lower one stayed at {lower:.6g}")
