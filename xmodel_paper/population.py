"""Random pairs of centers, on which the book tries its own advice.

Everything varies at once, because a finding that is tried along one axis tends to fail along
another. The ranges are our choice, and not data. Time is counted in mean service times.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import cast

import numpy as np

from xmodel import FQRT, Quadratic, XModel, checks, fluid, simulate
from xmodel.controls import Control
from xmodel.marginal_value import mean_square
from xmodel.simulation.estimates import Estimate
from xmodel.simulation.markov import Run
from xmodel.simulation.warmup import NoSteadyState

AGENTS = 20, 400  # at each center
ABANDONMENT = 0.1, 3  # at each center
LENT_SERVICE = 0.5, 0.97
WEIGHT = 1 / 6, 6  # of Q1², where Q2² has the weight 1
OVERLOAD = 1.05, 1.6
HELPER_LOAD = 0.8, 1
MULTIPLES = 0.1, 0.25, 0.5, 1, 2, 4, 8, 32, 256  # of a first guess, which a search tries


@dataclass(frozen=True)
class Overload:
    """Two centers of which one is overloaded, and the cost c1·Q1² + c2·Q2² that they pay."""

    model: XModel
    cost: Quadratic

    @property
    def loads(self) -> np.ndarray:
        """Each center's calls, over what its own agents can serve."""
        return np.divide(self.model.arrival, self.model.capacity)

    @property
    def helped(self) -> int:
        """The index of the overloaded center: 0 for center 1, and 1 for center 2."""
        return int(self.loads.argmax())

    @property
    def helper(self) -> int:
        """The index of the other center."""
        return 1 - self.helped

    def with_overload_at_1(self) -> "Overload":
        """The same pair, with its labels exchanged if center 2 is the overloaded one."""
        if self.helped == 0:
            return self
        return Overload(self.model.mirrored(), Quadratic(q1q1=self.cost.q2q2, q2q2=self.cost.q1q1))

    @property
    def control(self) -> FQRT:
        """FQR-T with the ratios of Proposition 5 and §6's first guess. It does not know the loads."""
        model = self.model
        best = fluid.quadratic_solution(model, (self.cost.q1q1, self.cost.q2q2))
        waste = np.maximum(1 - np.array([model.service[0][1], model.service[1][0]]), 0.01)
        lead1, lead2 = np.sqrt(model.agents) * (waste / model.abandonment) ** 0.25
        return FQRT(ratios=(best.r12, best.r21), thresholds=(lead1, best.r21 * lead2))

    @property
    def cost_apart(self) -> float:
        """The exact cost without sharing."""
        centers = zip(self.model.arrival, self.model.agents, self.model.abandonment, strict=True)
        square1, square2 = (mean_square(*center) for center in centers)
        return self.cost.q1q1 * square1 + self.cost.q2q2 * square2

    def run(self, control: Control, seed: int, replications: int = 32) -> Run:
        """A short simulation, or a long one if the pair has a rare second regime."""
        run = partial(simulate, self.model, control, cost=self.cost, replications=replications, seed=seed)
        try:
            return run(arrivals=30_000)
        except NoSteadyState:
            return run(arrivals=10_000_000)

    def searched_control(self, seed: int) -> FQRT:
        """`control` with each threshold in turn refined by short simulations of this very overload."""

        @cache
        def cost_of(control: FQRT) -> float:
            try:
                run = simulate(
                    self.model,
                    control,
                    cost=self.cost,
                    arrivals=20_000,
                    max_arrivals=1_000_000,  # or a second regime would prolong the warm-up
                    replications=16,
                    seed=seed,
                    workers=1,
                )
            except NoSteadyState:  # such a threshold cannot be recommended
                return np.inf
            return cast(Estimate, run.cost).mean

        best = guess = self.control
        for side in self.helped, self.helper, self.helped:
            tried = []
            for multiple in MULTIPLES:
                thresholds = list(best.thresholds)
                thresholds[side] = multiple * guess.thresholds[side]
                tried += [FQRT(guess.ratios, (thresholds[0], thresholds[1]), drop) for drop in (True, False)]
            best = min(tried, key=cost_of)
        return best


def random_overloads(count: int, seed: int, agents: tuple[int, int] = AGENTS) -> list[Overload]:
    """Draw overloads from the ranges above. Either center is as likely to be the overloaded one.

    Sizes, patience and the weight are drawn evenly on a logarithmic scale, and the rest on a
    linear one. Pass a smaller range of ``agents`` where an exact solver needs it.
    """
    rng = np.random.default_rng(checks.whole("seed", seed))

    def log_uniform(low: float, high: float, size: int) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    overloads = []
    for _ in range(checks.whole("the number of pairs", count, 1)):
        sizes = log_uniform(*agents, size=2).round().astype(int)
        abandonment = log_uniform(*ABANDONMENT, size=2)
        lent = rng.uniform(*LENT_SERVICE)
        (weight,) = log_uniform(*WEIGHT, size=1)
        loads = rng.permutation([rng.uniform(*OVERLOAD), rng.uniform(*HELPER_LOAD)])
        model = XModel(tuple(loads * sizes), tuple(sizes), ((1, lent), (lent, 1)), tuple(abandonment))
        overloads.append(Overload(model, Quadratic(q1q1=weight, q2q2=1)))
    return overloads
