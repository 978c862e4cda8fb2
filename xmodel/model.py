"""The X model of §3.1: two classes of customers and two pools of agents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict, TypeVar, Unpack

import numpy as np

from . import checks

Model = TypeVar("Model")


class Changes(TypedDict, total=False):
    """The keywords of `XModel.replace`."""

    arrival: Sequence[float] | np.ndarray
    agents: Sequence[int] | np.ndarray
    service: Sequence[Sequence[float]] | np.ndarray
    abandonment: Sequence[float] | np.ndarray


@dataclass(frozen=True)
class XModel:
    """Two call centers whose agents can serve each other's customers (§3.1, Figure 1).

    Parameters
    ----------
    arrival
        Poisson arrival rates (λ1, λ2).
    agents
        Pool sizes (m1, m2).
    service
        Service rates ((μ11, μ12), (μ21, μ22)), indexed [class][pool]. A pool whose rate on the other class
        is 0 never lends, under any control. That is the N model of §2.
    abandonment
        Rates (θ1, θ2) at which one waiting customer gives up. Zero means never.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> model.capacity, model.inefficient_sharing
    ((100.0, 100.0), True)
    >>> model.replace(arrival=(90, 90)).arrival
    (90.0, 90.0)
    """

    arrival: tuple[float, float]
    agents: tuple[int, int]
    service: tuple[tuple[float, float], tuple[float, float]]
    abandonment: tuple[float, float]

    def __post_init__(self) -> None:
        checks.store(
            self,
            arrival=checks.pair("arrival", self.arrival, checks.non_negative),
            agents=checks.pair("agents", self.agents, checks.whole),
            service=checks.pair("service", self.service, partial(checks.pair, check=checks.non_negative)),
            abandonment=checks.pair("abandonment", self.abandonment, checks.non_negative),
        )
        for i in 0, 1:
            checks.positive(f"service[{i}][{i}]", self.service[i][i])

    @property
    def lendable(self) -> tuple[int, int]:
        """The most agents that each class can borrow."""
        return self.agents[1] * (self.service[0][1] > 0), self.agents[0] * (self.service[1][0] > 0)

    @property
    def capacity(self) -> tuple[float, float]:
        """The rate m_i μ_ii at which each pool can serve its own class."""
        return self.agents[0] * self.service[0][0], self.agents[1] * self.service[1][1]

    @property
    def inefficient_sharing(self) -> bool:
        """Whether condition (2) holds, μ11 μ22 ≥ μ12 μ21."""
        (mu11, mu12), (mu21, mu22) = self.service
        return mu11 * mu22 >= mu12 * mu21 * (1 - 1e-12)

    @property
    def strongly_inefficient_sharing(self) -> bool:
        """Whether condition (1) holds, μ11 > μ12 and μ22 > μ21."""
        (mu11, mu12), (mu21, mu22) = self.service
        return mu11 > mu12 and mu22 > mu21

    def replace(self, **changes: Unpack[Changes]) -> "XModel":
        """A copy with some parameters changed."""
        return replace(self, **changes)  # type: ignore[arg-type]  # __post_init__ makes the tuples

    def mirrored(self) -> "XModel":
        """The same system with the labels 1 and 2 exchanged."""
        (mu11, mu12), (mu21, mu22) = self.service
        return XModel(
            self.arrival[::-1], self.agents[::-1], ((mu22, mu21), (mu12, mu11)), self.abandonment[::-1]
        )


def require_room(model: XModel, z12: float, z21: float) -> None:
    """Refuse to lend more agents than a pool has."""
    most = model.lendable
    if checks.non_negative("z12", z12) > most[0] or checks.non_negative("z21", z21) > most[1]:
        raise ValueError(
            f"z12={z12} and z21={z21} must fit in the {most} agents who can serve the other class"
        )


def with_changes(model: Model, changes: Mapping[float, object] | None) -> dict[float, Model]:
    """The model in force from each time on. ``changes`` maps a time to the new arrival rates."""
    models = {0.0: model}
    if changes is not None:
        for when, arrival in checks.instance("changes", changes, dict).items():
            models[checks.non_negative("a time in changes", when)] = replace(model, arrival=arrival)  # type: ignore[type-var]
    return models
