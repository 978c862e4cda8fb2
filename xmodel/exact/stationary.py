"""The stationary law of the chain, on a set of states that grows until little is left outside.

A jump out of the set restarts the chain from the current estimate of its law. Unlike blocking the jump, this
cannot trap the chain at the edge, and the flow that leaks out shows where the set must grow.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..controls import Control, FixedPartition, NoSharing
from ..costs import CostLike, as_cost
from ..model import XModel
from ..routing import Rule, make_rule
from ..simulation.markov import Replications
from ..stability import own_capacity, relaxation_time, require_stable
from ..tables import Tabular
from .chain import coordinates, distinct, grow, link
from .multigrid import Multigrid, NotConverged, coarsen, dot, length, scale_columns, smooth

CHEAP = 150_000  # a chain this small is refined further than asked, to FINE
FINE = 1e-8
ROUNDS = 60
CELLS = 10  # this many entries of `Solution.joint`, with their costs, take the memory of one state


@dataclass(frozen=True, eq=False)
class Solution(Tabular):
    """Stationary means, and the share of each class that abandons. ``cost`` is NaN if none was given.

    ``truncation_error`` estimates the relative error of the cost and the mean queues. It is not a bound.
    ``joint[i, j]`` is P(Q1 = i, Q2 = j), and ``states`` how many states were solved for.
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


def too_large(size: float, most: int) -> ValueError:
    return ValueError(
        f"this model is too large for an exact answer: it needs about {float(f'{size:.2g}'):,.0f} states or "
        f"more, and max_states is {most:,}. Use simulate, or raise max_states (0.5 GB for each million)"
    )


def sample_states(model: XModel, control: Control, most: int) -> np.ndarray:
    """States from a short simulation, which show where the law lies and how many states it needs."""
    if sum(model.arrival) == 0:
        return np.zeros((2, 7), np.int32)
    rates = zip(model.arrival, model.service, model.abandonment, strict=True)
    if (least := math.prod(1 + 9 * math.sqrt(rate / max(*mu, theta)) for rate, mu, theta in rates)) > most:
        raise too_large(least, most)
    copies = Replications(model, control, None, seed=0, count=64, workers=1)
    copies.warm_up(None, progress=False)
    gap = sum(model.arrival) * relaxation_time(model, control) / 20
    sample = copies.snapshots(1000, 2 * int(min(gap, 500)) + 3)
    copies.require_settled()
    n1, n2, z12, z21, _ = coordinates(sample).T
    spreads = np.linalg.eigvalsh(np.cov([n1, n2, z12 - z21, np.minimum(z12, z21)])).clip(0) ** 0.5
    if (size := float(np.prod(1 + 10 * spreads))) > most:
        raise too_large(size, most)
    return sample


class _Truncation:
    """The chain on one set of states, with an estimate of its ``law``."""

    def __init__(self, model: XModel, rule: Rule, states: np.ndarray, known: np.ndarray) -> None:
        order, _ = distinct(coordinates(states))  # neighbours side by side, for Gauss-Seidel
        self.states = states[order]
        flows, self.leak = link(model, rule, self.states)
        self.inflows, self.outflow = flows.T.tocsr(), flows.sum(axis=1) + self.leak
        del flows
        self.merges = coarsen(coordinates(self.states))
        self.law = np.append(known, np.zeros(len(states) - len(known)))[order]
        for _ in range(5 if len(states) > 1 else 0):  # carries the known law out to the new states
            smooth(self.inflows, self.outflow, np.zeros(len(states)), self.law)

    def balance(self, accuracy: float, time: float) -> None:
        """Improve the law until the imbalance, kept up for one relaxation ``time``, is this share of it.

        The unknown is the ratio of the new law to the old, so merged states keep their proportions.
        """
        flows = self.inflows
        for _ in range(ROUNDS):
            law = self.law = np.maximum(self.law / self.law.sum(), 1e-30)
            scale_columns(flows.indices, flows.data, law)  # rates become flows, until scaled back below
            solver, lost = Multigrid(flows, 0, self.leak * law, law, self.merges), dot(self.leak, law)
            goal = max(accuracy * length(law) / time, 1e-14 * length(solver.diagonal))
            change, _, left = solver.improve(-solver.apply(np.ones(len(law)), -lost), 8, goal)
            ratio = np.maximum(1 + change, 0.01)
            if len(law) > 1:
                smooth(flows, solver.diagonal, dot(self.leak * law, ratio) * law, ratio)
            self.law = law * ratio / dot(law, ratio)
            del solver
            scale_columns(flows.indices, flows.data, 1 / law)
            if left <= goal:
                return
        raise NotConverged("the balance equations did not converge; use simulate")

    def mean(self, column: int) -> float:
        return dot(self.law, self.states[:, column].astype(float))

    def stakes(self, cost: CostLike | None, time: float) -> np.ndarray:
        """For each state, the relative error that a unit rate of leaking from it would cause.

        A restart loses about one relaxation ``time`` of a measure's distance from its mean.
        """
        q1, q2 = self.states[:, 0].astype(float), self.states[:, 1].astype(float)
        worst = np.ones(len(q1))
        for values in (q1, q2) if cost is None else (q1, q2, cost(q1, q2)):
            distance = abs(values - dot(self.law, values))
            scale = max(dot(self.law, abs(values)), 1e-6 * abs(values).max(), 1e-300)
            np.maximum(worst, (distance + dot(self.law, distance)) / scale, out=worst)
        return time * self.law * worst


def solve(
    model: XModel,
    control: Control,
    *,
    cost: CostLike | None = None,
    tolerance: float = 1e-4,
    max_states: int = 4_000_000,
) -> Solution:
    """The steady state of the Markov chain, without simulation noise.

    The set of states grows until the estimated relative error is at most ``tolerance``. A model that needs
    more than ``max_states`` is refused with a ValueError. Failure to converge raises a RuntimeError.
    """
    make_rule(model, control)  # which checks both
    cost = None if cost is None else as_cost(cost)
    tolerance, most = checks.fraction("tolerance", tolerance), checks.whole("max_states", max_states, 1)
    require_stable(model, control)
    if isinstance(control, NoSharing | FixedPartition):
        return _solve_apart(model, control, cost, tolerance, most)
    return solve_together(model, control, cost, tolerance, most)


def solve_together(
    model: XModel, control: Control, cost: CostLike | None, tolerance: float, most: int
) -> Solution:
    """`solve` on the joint chain of both classes."""
    chain, error = _refine(model, control, cost, sample_states(model, control, most), tolerance, most)
    joint = np.zeros(chain.states[:, :2].max(axis=0) + 1)
    np.add.at(joint, (chain.states[:, 0], chain.states[:, 1]), chain.law)
    return _solution(model, cost, joint, (chain.mean(3), chain.mean(4)), error, len(chain.law))


def _solve_apart(
    model: XModel, control: Control, cost: CostLike | None, tolerance: float, most: int
) -> Solution:
    """`solve` where no agent serves both classes. The queues are independent, so each is solved alone."""
    longest = []
    for i, (rate, theta) in enumerate(zip(model.arrival, model.abandonment, strict=True)):
        overload = max(rate - own_capacity(model, control, i), 0) / theta if theta else 0
        longest.append(overload + 1 + 9 * math.sqrt(rate / max(*model.service[i], theta)))
    if math.prod(longest) > CELLS * most:
        raise too_large(math.prod(longest) / CELLS, most)
    alone1, alone2 = (model.replace(arrival=rates) for rates in np.diag(model.arrival))
    sample1, sample2 = sample_states(alone1, control, most), sample_states(alone2, control, most)
    # The cost shows how far each tail matters. It is taken with the other queue at a length it does have.
    usual1, usual2 = float(sample1[-1, 0]), float(sample2[-1, 1])
    cost1 = None if cost is None else lambda q1, q2: cost(q1, q2 + usual2)
    cost2 = None if cost is None else lambda q1, q2: cost(q1 + usual1, q2)
    chain1, error1 = _refine(alone1, control, cost1, sample1, tolerance / 2, most)
    chain2, error2 = _refine(alone2, control, cost2, sample2, tolerance / 2, most)
    law1, law2 = np.bincount(chain1.states[:, 0], chain1.law), np.bincount(chain2.states[:, 1], chain2.law)
    if len(law1) * len(law2) > CELLS * most:
        raise too_large(len(law1) * len(law2) / CELLS, most)
    lent, states = (chain1.mean(3), chain2.mean(4)), len(chain1.law) + len(chain2.law)
    return _solution(model, cost, np.outer(law1, law2), lent, error1 + error2, states)


def _refine(
    model: XModel, control: Control, cost: CostLike | None, sample: np.ndarray, tolerance: float, most: int
) -> tuple[_Truncation, float]:
    """The chain on a set of states grown from ``sample``, and its estimated relative error."""
    rule, time = make_rule(model, control), relaxation_time(model, control)
    first, group = distinct(coordinates(sample))
    states, law = sample[first], np.bincount(group) / len(group)
    depth: Any = 5.0
    for _ in range(ROUNDS):
        while (found := grow(model, rule, states, depth, most)) is None:
            if np.max(depth := depth / 2) < 0.1:
                raise too_large(most * 1.2, most)
        chain = _Truncation(model, rule, found, law)
        del found
        target = min(tolerance, FINE) if len(chain.law) < min(CHEAP, most / 4) else tolerance
        for accuracy in (1e-4, min(target / 100, 1e-6)):  # the first shows if a set is too small
            chain.balance(accuracy, time)
            stakes = chain.stakes(cost, time)
            if (error := dot(stakes, chain.leak) + target / 100) > target:
                break
        else:
            return chain, error
        # Aim well below the target: the guesses of `grow` err low, and a round costs more than spare states.
        share = target / 6 / np.count_nonzero(chain.leak)
        keep = stakes * chain.outflow > share
        depth = 1.6 * np.log(np.clip(stakes * chain.leak / share, 1, 2e4))[keep]
        states, law = chain.states[keep], chain.law[keep]
        del chain
    raise NotConverged(f"the truncation error stayed at {error:.1g}: the model may have no steady state")


def _solution(
    model: XModel,
    cost: CostLike | None,
    joint: np.ndarray,
    lent: tuple[float, float],
    error: float,
    size: int,
) -> Solution:
    possible = joint > 0
    law, (queue1, queue2) = joint[possible], (axis.astype(float) for axis in np.nonzero(possible))
    q1, q2 = dot(law, queue1), dot(law, queue2)
    mean = math.nan if cost is None else dot(law, cost(queue1, queue2))
    lost1, lost2 = (theta / (rate or 1) for theta, rate in zip(model.abandonment, model.arrival, strict=True))
    return Solution(q1, q2, *lent, mean, lost1 * q1, lost2 * q2, error, size, joint)
