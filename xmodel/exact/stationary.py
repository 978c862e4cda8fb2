"""The stationary law of the chain, on a set of states that grows until little is left outside.

A jump out of the set restarts the chain from the current estimate of its law. Unlike blocking the jump, this
cannot trap the chain at the edge, and the flow that leaks out shows where the set must grow.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..controls import Control
from ..costs import Cost, CostLike, as_cost
from ..model import XModel
from ..routing import Rule, make_rule
from ..simulation.markov import Replications
from ..stability import relaxation_time, require_stable
from ..tables import Tabular
from .chain import coordinates, distinct, grow, link
from .multigrid import Multigrid, NotConverged, coarsen, dot, length, scale_columns, smooth

CHEAP = 150_000  # a chain this small is refined further than asked, to FINE
FINE = 1e-8
ROUNDS = 60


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

    def stakes(self, cost: Cost | None, time: float) -> np.ndarray:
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
    rule, cost = make_rule(model, control), None if cost is None else as_cost(cost)
    tolerance, most = checks.fraction("tolerance", tolerance), checks.whole("max_states", max_states, 1)
    require_stable(model, control)
    sample, time = sample_states(model, control, most), relaxation_time(model, control)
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
            return _solution(model, chain, cost, error)
        # Aim well below the target: the guesses of `grow` err low, and a round costs more than spare states.
        share = target / 6 / np.count_nonzero(chain.leak)
        keep = stakes * chain.outflow > share
        depth = 1.6 * np.log(np.clip(stakes * chain.leak / share, 1, 2e4))[keep]
        states, law = chain.states[keep], chain.law[keep]
        del chain
    raise NotConverged(f"the truncation error stayed at {error:.1g}: the model may have no steady state")


def _solution(model: XModel, chain: _Truncation, cost: Cost | None, error: float) -> Solution:
    q1, q2, z12, z21 = (dot(chain.law, chain.states[:, column].astype(float)) for column in (0, 1, 3, 4))
    queues = chain.states[:, 0], chain.states[:, 1]
    joint = np.zeros([column.max() + 1 for column in queues])
    np.add.at(joint, queues, chain.law)
    mean = math.nan if cost is None else dot(chain.law, cost(*(column.astype(float) for column in queues)))
    lost1, lost2 = (theta / (rate or 1) for theta, rate in zip(model.abandonment, model.arrival, strict=True))
    return Solution(q1, q2, z12, z21, mean, lost1 * q1, lost2 * q2, error, len(chain.law), joint)
