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
    from scipy.optimize import nnls  # slow to import

    count = len(checks.instance("centers", centers, Centers).agents)
    # Least squares over the shares of each pool, its idle share, and each class's spare service. The last
    # rows, which make a pool's shares add up to 1, weigh so much that they hold.
    heavy = 1e4
    scale = np.sqrt(centers.weights) / centers.abandonment
    unit = np.linalg.norm(scale * centers.arrival) or 1
    each, none = np.eye(count), np.zeros((count, count))
    served = each[:, :, None] * centers.service * centers.agents * (scale / unit)[:, None]
    rows = np.block([[served.reshape(count, -1), none, -each], [heavy * np.tile(each, count + 1), none]])
    found, _ = nnls(rows, np.append(scale * centers.arrival / unit, [heavy] * count), maxiter=100 * rows.size)
    shares = found[: count**2].reshape(count, count) * (centers.service > 0)
    agents = shares / shares.sum(axis=0).clip(min=1) * centers.agents
    queues = (centers.arrival - (centers.service * agents).sum(axis=1)).clip(min=0) / centers.abandonment
    best = Plan(agents, centers.slopes * queues[:, None], queues, float(centers.weights @ queues**2))
    # By convexity, no plan saves more than would moving every agent to the highest index.
    saving = centers.agents @ best.index.max(axis=0) - np.sum(agents * best.index)
    apart = np.sum((scale * (centers.arrival - centers.service.diagonal() * centers.agents).clip(min=0)) ** 2)
    if min(saving, best.cost) > (apart or 1) / 1000:
        raise RuntimeError("SciPy found no best plan")
    return best
