"""The call-level simulator's input: rates and staffing by interval, and laws of handle time and patience."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..model import XModel


@dataclass(frozen=True)
class Duration:
    """Base of the laws of a handle time or of patience."""

    mean: float

    def __post_init__(self) -> None:
        checks.store(self, mean=checks.positive("mean", self.mean))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True)
class Exponential(Duration):
    """The paper's assumption."""

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.mean * rng.standard_exponential(count)


@dataclass(frozen=True)
class Deterministic(Duration):
    """Always the mean."""

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.full(count, self.mean)


@dataclass(frozen=True)
class Erlang(Duration):
    """The sum of ``stages`` exponential times."""

    stages: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, stages=checks.whole("stages", self.stages, 1))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.gamma(self.stages, self.mean / self.stages, count)


@dataclass(frozen=True)
class Lognormal(Duration):
    """With coefficient of variation ``cv``, the standard deviation over the mean."""

    cv: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, cv=checks.positive("cv", self.cv))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        variance = math.log1p(self.cv**2)
        return rng.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance), count)


@dataclass(frozen=True)
class Empirical(Duration):
    """Each of the observed ``values`` is equally likely."""

    mean: float = field(init=False)
    values: tuple[float, ...] = field(repr=False)

    def __post_init__(self) -> None:
        values = _array("values", self.values)
        if values.ndim != 1 or not values.any():
            raise ValueError("values must be a list of times, not all zero")
        checks.store(self, values=tuple(sorted(values.tolist())), mean=float(values.mean()))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.asarray(self.values)[(rng.random(count) * len(self.values)).astype(int)]


def _array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must hold only finite numbers, zero or more, in rows of equal length")
    array = array.astype(float, order="C")
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Day:
    """Two centers over a run of intervals, in any one unit of time. They start empty.

    Parameters
    ----------
    interval
        The length of each interval.
    arrival
        One row (λ1, λ2) of Poisson rates for each interval.
    agents
        One row (m1, m2) for each interval, or a single pair for all of them.
    service
        Laws of the handle time, indexed [class][pool].
    patience
        The law of each class's patience. None means that it never abandons.
    """

    interval: float
    arrival: Any
    agents: Any
    service: tuple[tuple[Duration, Duration], tuple[Duration, Duration]]
    patience: tuple[Duration | None, Duration | None]

    def __post_init__(self) -> None:
        def law(name: str, value: Any) -> Duration:
            return checks.instance(name, value, Duration)

        arrival, agents = _array("arrival", self.arrival), _array("agents", self.agents)
        if arrival.ndim != 2 or arrival.shape[1] != 2 or len(arrival) == 0:
            raise ValueError(
                f"arrival must have one pair of rates for each interval; got shape {arrival.shape}"
            )
        if agents.shape not in ((2,), arrival.shape) or (agents % 1).any():
            raise ValueError(f"agents must be a pair of whole numbers, or {len(arrival)} such pairs")
        checks.store(
            self,
            interval=checks.positive("interval", self.interval),
            arrival=arrival,
            agents=np.broadcast_to(agents, arrival.shape).astype(np.int64, order="C"),
            service=checks.pair("service", self.service, lambda name, row: checks.pair(name, row, law)),
            patience=checks.pair(
                "patience", self.patience, lambda name, v: None if v is None else law(name, v)
            ),
        )

    def markov(self, arrival: Any, agents: Any) -> XModel:
        """The X model with these rates and agents, and exponential times of the same means as this day's."""
        service: Any = [[1 / law.mean for law in row] for row in self.service]
        abandonment: Any = [0 if law is None else 1 / law.mean for law in self.patience]
        return XModel(arrival, agents, service, abandonment)
