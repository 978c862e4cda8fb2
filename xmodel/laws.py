"""Distributions of time, for a handle time or a caller's patience."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import checks


@dataclass(frozen=True)
class Duration:
    """Base of the distributions of a handle time or of patience. For one of your own, write ``draw``.

    Parameters
    ----------
    mean : float
        The mean of the times drawn.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from xmodel.laws import Duration
    >>> @dataclass(frozen=True)
    ... class Uniform(Duration):
    ...     def draw(self, rng, count):
    ...         return rng.uniform(0, 2 * self.mean, count)
    >>> Uniform(mean=4)
    Uniform(mean=4.0)
    """

    mean: float

    def __post_init__(self) -> None:
        checks.store(self, mean=checks.positive("mean", self.mean))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True)
class Exponential(Duration):
    """A time without memory, which is the paper's assumption (§3.1).

    Parameters
    ----------
    mean : float
        The mean time, above zero.

    Examples
    --------
    >>> import numpy as np
    >>> import xmodel as xm
    >>> xm.Exponential(mean=4).draw(np.random.default_rng(0), 3).round(1)
    array([2.7, 4.1, 0.1])
    """

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.mean * rng.standard_exponential(count)


@dataclass(frozen=True)
class Deterministic(Duration):
    """A time that is always the same.

    Parameters
    ----------
    mean : float
        The mean time, above zero.

    Examples
    --------
    >>> import numpy as np
    >>> import xmodel as xm
    >>> xm.Deterministic(mean=4).draw(np.random.default_rng(0), 3)
    array([4., 4., 4.])
    """

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.full(count, self.mean)


@dataclass(frozen=True)
class Erlang(Duration):
    """The sum of ``stages`` exponential times.

    Parameters
    ----------
    mean : float
        The mean time, above zero.
    stages : int
        More stages make the time less variable.

    Examples
    --------
    >>> import numpy as np
    >>> import xmodel as xm
    >>> xm.Erlang(mean=4, stages=2).draw(np.random.default_rng(0), 3).round(1)
    array([3.7, 5.3, 2.1])
    """

    stages: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, stages=checks.whole("stages", self.stages, 1))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.gamma(self.stages, self.mean / self.stages, count)


@dataclass(frozen=True)
class Lognormal(Duration):
    """A time whose logarithm is normal.

    Parameters
    ----------
    mean : float
        The mean time, above zero.
    cv : float
        The standard deviation over the mean.

    Examples
    --------
    >>> import numpy as np
    >>> import xmodel as xm
    >>> xm.Lognormal(mean=4, cv=0.8).draw(np.random.default_rng(0), 3).round(1)
    array([3.4, 2.8, 4.9])
    """

    cv: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, cv=checks.positive("cv", self.cv))

    @property
    def of_logarithm(self) -> tuple[float, float]:
        """The mean and the standard deviation of the time's logarithm."""
        variance = math.log1p(self.cv**2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.lognormal(*self.of_logarithm, count)


@dataclass(frozen=True, init=False)
class Empirical(Duration):
    """Each of the observed ``values`` is equally likely.

    Parameters
    ----------
    values : array_like
        Times, zero or more, and not all zero.

    Examples
    --------
    >>> import xmodel as xm
    >>> xm.Empirical([2, 3, 7]).mean
    4.0
    """

    mean: float = field(init=False)
    values: tuple[float, ...] = field(repr=False)

    def __init__(self, values: ArrayLike) -> None:
        times = checks.array("values", values)
        if times.ndim != 1 or not times.any():
            raise ValueError("values must be a list of times, not all zero")
        checks.store(self, values=tuple(sorted(times.tolist())), mean=float(times.mean()))

    @cached_property
    def _times(self) -> np.ndarray:
        return np.array(self.values)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._times[(rng.random(count) * len(self.values)).astype(int)]
