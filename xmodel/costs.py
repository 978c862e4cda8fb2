"""Cost rates C(Q1, Q2) of §3.2. Each takes numbers or arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import overload

import numpy as np

from . import checks

Values = float | np.ndarray
CostLike = Callable[..., Values]  # a function of (Q1, Q2), written for numbers or for arrays
MIN_ARRAY_SIZE = 16  # fewer points than this are not worth trying as one array


class Cost:
    """Base of the cost functions."""

    @overload
    def __call__(self, q1: float, q2: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, q1: Values, q2: Values) -> np.ndarray: ...
    def __call__(self, q1: Values, q2: Values) -> Values:
        return self._rate(q1, q2)

    def _rate(self, q1: Values, q2: Values) -> Values:
        raise NotImplementedError


def _check_weights(cost: "Quadratic | Linear") -> None:
    weights = {name: checks.non_negative(name, weight) for name, weight in vars(cost).items()}
    checks.store(cost, **weights)


@dataclass(frozen=True)
class Quadratic(Cost):
    """q1q1·Q1² + q2q2·Q2² + q1q2·Q1·Q2 + q1·Q1 + q2·Q2. The paper's (15) has the weights 3, 2, 1, 10, 5.

    Parameters
    ----------
    q1q1, q2q2, q1q2, q1, q2 : float
        The weight of each term, zero or more.

    Examples
    --------
    >>> import xmodel as xm
    >>> xm.Quadratic(q1q1=3, q2q2=2, q1q2=1, q1=10, q2=5)(10, 20)
    1500.0
    """

    q1q1: float = 0.0
    q2q2: float = 0.0
    q1q2: float = 0.0
    q1: float = 0.0
    q2: float = 0.0

    def __post_init__(self) -> None:
        _check_weights(self)

    def _rate(self, q1: Values, q2: Values) -> Values:
        return (self.q1q1 * q1 + self.q1q2 * q2 + self.q1) * q1 + (self.q2q2 * q2 + self.q2) * q2


@dataclass(frozen=True)
class Linear(Cost):
    """The cost q1·Q1 + q2·Q2, for which the best control holds no ratio (§5.3).

    Parameters
    ----------
    q1, q2 : float
        The cost rate of one waiting customer of each class.

    Examples
    --------
    >>> import xmodel as xm
    >>> xm.Linear(3, 2)(10, 20)
    70.0
    """

    q1: float = 1.0
    q2: float = 1.0

    def __post_init__(self) -> None:
        _check_weights(self)

    def _rate(self, q1: Values, q2: Values) -> Values:
        return self.q1 * q1 + self.q2 * q2


@dataclass(frozen=True)
class Power(Cost):
    """The separable cost c1·Q1^n1 + c2·Q2^n2 of §5.3. With equal exponents, a fixed ratio is best.

    Parameters
    ----------
    weights : pair of float
        (c1, c2), zero or more.
    exponents : pair of float
        (n1, n2), 1 or more.

    Examples
    --------
    >>> import xmodel as xm
    >>> xm.Power(weights=(3, 2), exponents=(3, 2))(10, 20)
    3800.0
    """

    weights: tuple[float, float]
    exponents: tuple[float, float]

    def __post_init__(self) -> None:
        weights = checks.pair("weights", self.weights, checks.non_negative)
        exponents = checks.pair("exponents", self.exponents, checks.positive)
        if min(exponents) < 1:
            raise ValueError(f"exponents must be 1 or more, for a convex cost; got {self.exponents!r}")
        checks.store(self, weights=weights, exponents=exponents)

    def _rate(self, q1: Values, q2: Values) -> Values:
        return self.weights[0] * q1 ** self.exponents[0] + self.weights[1] * q2 ** self.exponents[1]


@dataclass(frozen=True)
class FunctionCost(Cost):
    """Any Python function of the two queues, whether or not it accepts arrays."""

    function: CostLike

    def _rate(self, q1: Values, q2: Values) -> Values:
        q1, q2 = np.broadcast_arrays(np.asarray(q1, dtype=float), np.asarray(q2, dtype=float))
        values = self._all_at_once(q1.flatten(), q2.flatten())
        if values is None:
            # Each pair of queues is costed once. As complex numbers, pairs are quick to sort.
            points, where = np.unique(q1.ravel() + 1j * q2.ravel(), return_inverse=True)
            values = np.array([self._at(point.real, point.imag) for point in points.tolist()])[where]
        return values.reshape(q1.shape)[()]  # the empty index turns an array of no dimensions into a number

    def _at(self, q1: float, q2: float) -> float:
        try:
            value = float(self.function(q1, q2))
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ValueError(f"cost failed at the queues ({q1:g}, {q2:g}): {error}") from error
        if not math.isfinite(value):
            raise ValueError(f"cost must be finite; got {value} at the queues ({q1:g}, {q2:g})")
        return value

    def _all_at_once(self, q1: np.ndarray, q2: np.ndarray) -> np.ndarray | None:
        """The function applied to whole arrays, or None unless that equals applying it point by point."""
        if q1.size < MIN_ARRAY_SIZE:
            return None
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(q1.copy(), q2.copy()), dtype=float)
        except Exception:  # written for single numbers; a real fault shows again point by point
            return None
        if values.shape != q1.shape or not np.isfinite(values).all():
            return None
        probes = (0, q1.size // 2, -1)
        agrees = all(math.isclose(values[i], self._at(float(q1[i]), float(q2[i]))) for i in probes)
        return values if agrees else None


def as_cost(cost: object) -> Cost:
    """The cost itself, or a plain function wrapped as one."""
    if isinstance(cost, Cost):
        return cost
    if not callable(cost) or isinstance(cost, type):
        raise ValueError(f"cost must be a function of the two queues, like Quadratic(q1q1=1); got {cost!r}")
    wrapped = FunctionCost(cost)
    wrapped(1, 1)  # so that a function that cannot take two queues fails here
    return wrapped


def require_convex(cost: Cost, reach: float) -> None:
    """Refuse a cost that visibly falls, or bends the wrong way, on queues up to ``reach``."""
    axis = np.linspace(0, max(reach, 1.0), 17)
    values = cost(axis[:, None], axis[None, :])
    rounding = 1e-9 * np.abs(values).max()
    if min(np.diff(values, axis=0).min(), np.diff(values, axis=1).min()) < -rounding:
        raise ValueError("cost must not fall as a queue grows")

    def shifted(i: int, j: int) -> np.ndarray:
        """The values at the grid's inner points, each moved by (i, j)."""
        return values[2 + i : 15 + i, 2 + j : 15 + j]

    for i, j in [(1, 0), (0, 1), (1, 1), (1, -1), (2, -1), (1, -2)]:  # directions in the plane of the queues
        bend = shifted(-i, -j) + shifted(i, j) - 2 * shifted(0, 0)
        if bend.min() < -rounding:
            raise ValueError("cost must be convex in the two queues (§3.2)")


def quadratic_weights(cost: Cost | None) -> tuple[float, ...] | None:
    """The five weights of a cost that is a `Quadratic` in form, all zero for no cost, and otherwise None.

    A subclass may compute anything, so it has none.
    """
    if type(cost) is Linear:
        return 0, 0, 0, cost.q1, cost.q2
    if type(cost) is Quadratic:
        return cost.q1q1, cost.q2q2, cost.q1q2, cost.q1, cost.q2
    return (0, 0, 0, 0, 0) if cost is None else None
