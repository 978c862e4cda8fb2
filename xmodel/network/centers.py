"""Several centers, and the division of their agents that costs least in the fluid."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks

MAX_CENTERS = 20


@dataclass(frozen=True, eq=False, init=False)
class Centers:
    """From 2 to 20 centers. Class i calls center i, whose agents are pool i.

    Parameters
    ----------
    arrival, agents
        Each class's Poisson rate, and each pool's size.
    service
        The rates by [class][pool]. 0 means that the pool lacks that skill.
    abandonment
        The rate at which one waiting caller of each class gives up, above zero.
    weights
        The cost rate is the sum of weight × queue².

    Examples
    --------
    >>> from xmodel import network
    >>> service = [[1, 0.8, 0.8], [0.8, 1, 0.8], [0.8, 0.8, 1]]
    >>> centers = network.Centers([160, 100, 100], [100] * 3, service, [0.3] * 3, [1] * 3)
    >>> centers.replace(arrival=[90] * 3).arrival
    array([90., 90., 90.])
    """

    arrival: np.ndarray
    agents: np.ndarray
    service: np.ndarray
    abandonment: np.ndarray
    weights: np.ndarray

    def __init__(
        self,
        arrival: ArrayLike,
        agents: ArrayLike,
        service: ArrayLike,
        abandonment: ArrayLike,
        weights: ArrayLike,
    ) -> None:
        count = checks.whole(
            "the number of rates in arrival", checks.array("arrival", arrival).size, 2, MAX_CENTERS
        )
        for name, given in zip(
            self.__annotations__, (arrival, agents, service, abandonment, weights), strict=True
        ):
            values = checks.array(name, given)
            if values.shape != (count,) * (1 + (name == "service")):
                raise ValueError(f"{name} must have an entry for each of the {count} centers; got {given!r}")
            checks.store(self, **{name: values})
        for i in range(count):
            checks.whole(f"agents[{i}]", self.agents[i].item())
            checks.positive(f"service[{i}][{i}]", self.service[i, i].item())
            checks.positive(f"abandonment[{i}]", self.abandonment[i].item())
            checks.positive(f"weights[{i}]", self.weights[i].item())

    @property
    def slopes(self) -> np.ndarray:
        """The index for each waiting caller, by [class, pool]."""
        return self.service * (2 * self.weights / self.abandonment)[:, None]

    def replace(self, **changes: ArrayLike) -> Self:
        """A copy with some parameters changed."""
        return replace(self, **changes)  # type: ignore[arg-type]  # __init__ makes the arrays


@dataclass(frozen=True, eq=False)
class Plan:
    """A steady state of the fluid.

    Attributes
    ----------
    agents, index : array
        By [class, pool], the agents at work, and what one more would save.
    queues : array
        By class.
    cost : float
        The cost rate.
    """

    agents: np.ndarray
    index: np.ndarray
    queues: np.ndarray
    cost: float


def best_plan(centers: Centers) -> Plan:
    """The division of the agents that costs least in the fluid. No rule can cost less.

    Parameters
    ----------
    centers : Centers
        The centers.

    Returns
    -------
    Plan
        Where no queue need form, it is one of many.

    Examples
    --------
    >>> from xmodel import network
    >>> service = [[1, 0.8, 0.8], [0.8, 1, 0.8], [0.8, 0.8, 1]]
    >>> centers = network.Centers([160, 100, 100], [100] * 3, service, [0.3] * 3, [1] * 3)
    >>> network.best_plan(centers).agents[0].round(1)
    array([100. ,  21.1,  21.1])
    """
    from scipy.optimize import LinearConstraint, minimize  # slow to import

    count = len(checks.instance("centers", centers, Centers).agents)

    def plan(shares: np.ndarray) -> Plan:
        agents = shares.reshape(count, count) * centers.agents
        unserved = centers.arrival - (centers.service * agents).sum(axis=1)
        queues = unserved.clip(min=0) / centers.abandonment
        return Plan(agents, centers.slopes * queues[:, None], queues, float(centers.weights @ queues**2))

    apart = np.eye(count).ravel()
    unit = plan(apart).cost or 1  # SciPy likes costs near 1
    found = minimize(
        lambda shares: plan(shares).cost / unit,
        apart,
        method="SLSQP",
        jac=lambda shares: -(plan(shares).index * centers.agents).ravel() / unit,
        bounds=[(0, int(rate > 0)) for rate in centers.service.flat],
        constraints=LinearConstraint(np.tile(np.eye(count), count), ub=1),
        options={"ftol": 1e-15, "maxiter": 2000},
    )
    best = plan(found.x)
    # By convexity, no plan saves more than would moving every agent to the highest index.
    if (
        min(centers.agents @ best.index.max(axis=0) - np.sum(best.agents * best.index), best.cost)
        > unit / 1000
    ):
        raise RuntimeError(f"SciPy found no best plan: {found.message}")
    return best
