"""The stationary distribution of the chain, on a set of states that grows until little is left outside.

The chain has infinitely many states, so `solve` works on a finite set of them, in rounds:

1. **Grow.** Start from the states that a pilot run visited. Add their neighbours out to a *depth*:
   all states that are guessed to be at most e^depth times less likely.
2. **Balance.** Solve the balance equations on the set, roughly. A jump out of the set is a *leak*, and
   restarts the chain from the current estimate of its distribution. Unlike blocking the jump, this cannot
   trap the chain at the edge.
3. **Judge.** Weigh each state's leak by its *sensitivity*, the error that a restart from there causes in the
   means. If their sum is within the target, balance carefully, and stop if it still is.
4. **Otherwise** drop the states that matter too little, give each leaking state the depth that should bring
   its leak down to its share of the target, and go back to 1.

Apart from RARE, the constants below change how long this takes, and not the accuracy that is reported.

A model whose pilot run reaches no steady state is refused. Without sharing and under a partition the queues
are independent, so each class is solved alone.

The truncation error charges each restart with its state's distance from the mean for one relaxation time, and
with a whole visit to any second regime that the pilot run found. It then adds the error left in the
balance equations. It is relative to each mean, or to 10⁻⁹ of the measure's largest value in the set if that
is more. Where a mean comes from rare states, squared residuals are divided by the distribution, so that those
states converge too.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from .. import checks
from ..controls import Control
from ..costs import Cost, CostLike, FunctionCost, Linear, as_cost
from ..model import XModel
from ..routing import Q1, Q2, Z12, Z21, Rule, make_rule
from ..simulation.markov import abandoning_shares
from ..stability import greatest_capacity, keeps_apart, require_stable
from ..tables import Tabular
from .chain import MAX_STATES, coordinates, distinct, grow, link
from .multigrid import BY_COLUMN, Multigrid, NotConverged, coarsen, dot, scale_columns, smooth, sturdier
from .pilot import PilotRun, least_range, pilot_run, too_large

MAX_ROUNDS = 60  # the most rounds of growing, and of balancing

# Growing. The guesses of `grow` err low, and a round costs more than spare states do, so it aims too far.
FIRST_DEPTH = 5.0
MARGIN = 6  # a round aims at an error this many times below the target...
OVERSHOOT = 1.6  # ...and goes this many times as deep as that asks...
MIN_DEPTH, MAX_DEPTH = 0.1, 16.0  # ...within these limits
MAX_TRIMS = 6  # only so many rounds drop states, or the same ones could be dropped and added for ever

# Balancing.
ROUGH_ACCURACY = 1e-4  # the accuracy that shows whether a set is too small
FINAL_ACCURACY = 1e-6  # the least accuracy of the last balance...
SOLVER_SHARE = 0.01  # ...which may use no more than this share of the error allowed
CYCLES = 8  # multigrid cycles in one round
PATIENCE = 4  # rounds after which they are taken to have stalled
ROUNDING = 1e-14  # a smaller imbalance, relative to the flows, is rounding
MIN_PROBABILITY = 1e-30  # no probability is below this...
MIN_RATIO = 0.01  # ...or falls by more than this factor in a round, so that all stay positive

# Judging.
SMALL_CHAIN = 150_000  # a chain this small is refined further than asked...
SMALL_CHAIN_ERROR = 1e-8  # ...to this error
RARE = 1e-9  # the error of a mean is taken relative to at least this share of the measure's largest value
MIN_BULK = 0.1  # a measure whose mean is a smaller share of its root mean square comes from rare states

CELLS_PER_STATE = 10  # this many entries of `Solution.joint`, with their costs, take the memory of one state


@dataclass(frozen=True, eq=False)
class Solution(Tabular):
    """The exact steady state.

    Attributes
    ----------
    q1, q2, z12, z21 : float
        The mean queues, and the mean agents lent each way.
    cost : float
        E[C(Q1, Q2)], or NaN if no cost was given.
    abandon1, abandon2 : float
        The share of each class that gives up.
    truncation_error : float
        An estimate, and not a bound, of the relative error of the cost and the mean queues.
    states : int
        How many states were solved for.
    joint : array
        Its entry [i, j] is the probability that Q1 is i and Q2 is j.
    """

    q1: float
    q2: float
    z12: float
    z21: float
    cost: float
    abandon1: float
    abandon2: float
    truncation_error: float
    states: int
    joint: np.ndarray = field(repr=False)


def _measures(cost: Cost | None) -> list[Cost]:
    """The functions of the queues whose means must be accurate."""
    return [measure for measure in (Linear(1, 0), Linear(0, 1), cost) if measure]


class _Truncation:
    """The chain on one set of states, with an estimate of its ``law``."""

    def __init__(self, model: XModel, rule: Rule, states: np.ndarray, known: np.ndarray) -> None:
        order, _ = distinct(coordinates(states))  # neighbours side by side, for Gauss-Seidel
        self.states = states[order]
        flows, self.leak = link(model, rule, self.states)
        self.inflows = flows.T.tocsr()
        self.outflow = flows.sum(axis=1) + self.leak
        del flows
        self.merges = coarsen(coordinates(self.states))
        self.law = np.append(known, np.zeros(len(states) - len(known)))[order]
        if len(states) > 1:
            for _ in range(5):  # carries the known distribution out to the new states
                smooth(self.inflows, self.outflow, np.zeros(len(states)), self.law)

    def balance(self, accuracy: float, time: float, relative: bool = False) -> float:
        """Improve the distribution until the imbalance, over one relaxation ``time``, is this share of it.

        The unknown is the ratio of the new distribution to the old, so merged states keep their proportions.
        The result is the accuracy reached, which rounding may keep above that asked for.
        """
        flows = self.inflows
        for done in range(MAX_ROUNDS):
            law = self.law = np.maximum(self.law / self.law.sum(), MIN_PROBABILITY)
            scale_columns(flows.indices, flows.data, law)  # rates become flows, until scaled back below
            solver = Multigrid(flows, BY_COLUMN, self.leak * law, law, self.merges, relative)
            lost = dot(self.leak, law)  # the rate of restarts
            unit = (
                solver.length(law) / time
            )  # the imbalance that would move the whole distribution in that time
            reached = max(accuracy, ROUNDING * solver.length(solver.diagonal) / unit)
            goal = reached * unit
            imbalance = -solver.apply(np.ones(len(law)), -lost)  # each state's flow in, less its flow out
            change, _, residual = solver.improve(imbalance, CYCLES, goal)
            ratio = np.maximum(1 + change, MIN_RATIO)
            if len(law) > 1:
                smooth(flows, solver.diagonal, dot(self.leak * law, ratio) * law, ratio)
            self.law = law * ratio / dot(law, ratio)
            del solver  # to free its memory before the next is built
            scale_columns(flows.indices, flows.data, 1 / law)
            if residual <= goal:
                return reached
            if done >= PATIENCE:
                self.merges = sturdier(self.merges)
        raise NotConverged("the balance equations did not converge; use simulate")

    def polish(self, accuracy: float, cost: Cost | None, time: float) -> float:
        """Balance until the means have this relative ``accuracy``, even those that come from rare states.

        With relative residuals, the error of a mean is at most about the imbalance times the relaxation time
        times the measure's root mean square.
        """
        bulk = 1.0  # the least ratio of a measure's mean to its root mean square
        for measure in _measures(cost):
            values = abs(measure(self.column(Q1), self.column(Q2)))
            if values.any():
                bulk = min(bulk, dot(self.law, values) / math.sqrt(dot(self.law, values**2)))
        if bulk >= MIN_BULK:
            return self.balance(accuracy, time)
        bulk = max(bulk, math.sqrt(RARE))
        return self.balance(accuracy * bulk, time, relative=True) / bulk

    def column(self, index: int) -> np.ndarray:
        return self.states[:, index].astype(float)

    def mean(self, index: int) -> float:
        return dot(self.law, self.column(index))

    def sensitivities(self, cost: Cost | None, pilot: PilotRun) -> np.ndarray:
        """For each state, the relative error that a unit rate of leaking from it would cause.

        A restart loses about one relaxation time of a measure's distance from its mean. Where the chain has a
        second regime, any leak may be the way into it, and lose a whole visit.
        """
        q1, q2 = self.column(Q1), self.column(Q2)
        worst = np.full(len(q1), pilot.time)
        for measure in _measures(cost):
            values = measure(q1, q2)
            mean = dot(self.law, values)
            distance = abs(values - mean)
            lost = pilot.time * (distance + dot(self.law, distance))
            for visit in pilot.visits:
                lost += visit.time * abs(measure(*visit.level) - mean)
            scale = max(dot(self.law, abs(values)), RARE * abs(values).max())
            if scale > 0:
                np.maximum(worst, lost / scale, out=worst)
        return self.law * worst


def solve(
    model: XModel,
    control: Control,
    *,
    cost: CostLike | None = None,
    tolerance: float = 1e-4,
    max_states: int = 4_000_000,
) -> Solution:
    """The steady state of the Markov chain of §3.1, without simulation noise.

    Parameters
    ----------
    model : XModel
        The two centers.
    control : control
        Any control. `FQR` and `Overflow` need a dimension more than the others, so only small models fit.
    cost : callable, optional
        The cost rate C(Q1, Q2) of §3.2, such as a `Quadratic`.
    tolerance : float
        The set of states grows until the estimated relative error is at most this.
    max_states : int
        The most states to use.

    Returns
    -------
    Solution
        The means, and the joint distribution of the queues.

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
    >>> exact = xm.solve(model, xm.FQRT(ratios=(1, 1), thresholds=(2, 2)))
    >>> round(exact.q1, 3), round(exact.q2, 3)
    (3.752, 3.576)
    """
    make_rule(model, control)  # which checks both
    if cost is not None:
        cost = as_cost(cost)
    tolerance = checks.fraction("tolerance", tolerance)
    most = min(checks.whole("max_states", max_states, 1), MAX_STATES)
    require_stable(model, control)
    method = _solve_apart if keeps_apart(control) else solve_together
    return method(model, control, cost, tolerance, most)


def solve_together(
    model: XModel, control: Control, cost: Cost | None, tolerance: float, most: int
) -> Solution:
    """`solve` on the joint chain of both classes."""
    chain, error = _refine(model, control, cost, pilot_run(model, control, most), tolerance, most)
    queues = chain.states[:, Q1], chain.states[:, Q2]
    joint = np.zeros([queue.max() + 1 for queue in queues])
    np.add.at(joint, queues, chain.law)
    return _solution(model, cost, joint, (chain.mean(Z12), chain.mean(Z21)), error, len(chain.law))


def _solve_apart(model: XModel, control: Control, cost: Cost | None, tolerance: float, most: int) -> Solution:
    """`solve` where no agent serves both classes. The queues are independent, so each is solved alone."""
    longest = []
    for i, (rate, theta) in enumerate(zip(model.arrival, model.abandonment, strict=True)):
        overload = max(rate - greatest_capacity(model, control, i), 0) / theta if theta else 0
        longest.append(overload + least_range(model, i))
    _require_room(longest, most)
    alone1, alone2 = (model.replace(arrival=rates) for rates in np.diag(model.arrival))
    pilot1, pilot2 = pilot_run(alone1, control, most), pilot_run(alone2, control, most)
    # The cost shows how far each tail matters. It is taken with the other queue at a length it does have.
    usual1, usual2 = float(pilot1.sample[-1, Q1]), float(pilot2.sample[-1, Q2])
    cost1 = None if cost is None else FunctionCost(lambda q1, q2: cost(q1, q2 + usual2))
    cost2 = None if cost is None else FunctionCost(lambda q1, q2: cost(q1 + usual1, q2))
    chain1, error1 = _refine(alone1, control, cost1, pilot1, tolerance / 2, most)
    chain2, error2 = _refine(alone2, control, cost2, pilot2, tolerance / 2, most)
    law1, law2 = np.bincount(chain1.states[:, Q1], chain1.law), np.bincount(chain2.states[:, Q2], chain2.law)
    _require_room([len(law1), len(law2)], most)
    lent = chain1.mean(Z12), chain2.mean(Z21)
    size = len(chain1.law) + len(chain2.law)
    return _solution(model, cost, np.outer(law1, law2), lent, error1 + error2, size)


def _require_room(joint_shape: list[float], most: int) -> None:
    if math.prod(joint_shape) > CELLS_PER_STATE * most:
        raise too_large(math.prod(joint_shape) / CELLS_PER_STATE, most)


def _refine(
    model: XModel, control: Control, cost: Cost | None, pilot: PilotRun, tolerance: float, most: int
) -> tuple[_Truncation, float]:
    """The chain on a set of states grown from a pilot run's sample, and its estimated relative error."""
    rule = make_rule(model, control)
    first, group = distinct(coordinates(pilot.sample))
    states = pilot.sample[first]
    law = np.bincount(group) / len(group)
    depth = np.full(len(states), FIRST_DEPTH)
    for done in range(MAX_ROUNDS):
        chain = _Truncation(model, rule, _grown(model, rule, states, depth, most), law)
        is_small = len(chain.law) < min(SMALL_CHAIN, most / 4)
        target = min(tolerance, SMALL_CHAIN_ERROR) if is_small else tolerance
        chain.balance(ROUGH_ACCURACY, pilot.time)

        sensitivities = chain.sensitivities(cost, pilot)
        if dot(sensitivities, chain.leak) <= target:
            imbalance = chain.polish(min(SOLVER_SHARE * target, FINAL_ACCURACY), cost, pilot.time)
            sensitivities = chain.sensitivities(cost, pilot)
            error = dot(sensitivities, chain.leak)
            if error <= (1 - SOLVER_SHARE) * target:
                return chain, error + max(imbalance, SOLVER_SHARE * target)

        share = target / MARGIN / np.count_nonzero(chain.leak)  # the error allowed to each state that leaks
        keep = (sensitivities * chain.outflow > share) | (done >= MAX_TRIMS)
        excess = np.maximum(sensitivities * chain.leak / share, 1)
        depth = np.minimum(OVERSHOOT * np.log(excess[keep]), MAX_DEPTH)
        states, law = chain.states[keep], chain.law[keep]
        del chain
    raise NotConverged(f"the truncation error stayed above {target:.1g}; use simulate")


def _grown(model: XModel, rule: Rule, states: np.ndarray, depth: np.ndarray, most: int) -> np.ndarray:
    """The set grown to this ``depth``, or to as much of it as fits."""
    while True:
        grown = grow(model, rule, states, depth, most)
        if grown is not None:
            return grown
        depth = depth / 2
        if depth.max() < MIN_DEPTH:
            raise too_large(most * 1.2, most)  # rounded, it must still read as more than max_states


def _solution(
    model: XModel, cost: Cost | None, joint: np.ndarray, lent: tuple[float, float], error: float, size: int
) -> Solution:
    possible = joint > 0
    law = joint[possible]
    queue1, queue2 = np.array(np.nonzero(possible), float)
    q1, q2 = dot(law, queue1), dot(law, queue2)
    mean = math.nan if cost is None else dot(law, cost(queue1, queue2))
    lost1, lost2 = abandoning_shares(model)
    return Solution(q1, q2, *lent, mean, lost1 * q1, lost2 * q2, error, size, joint)
