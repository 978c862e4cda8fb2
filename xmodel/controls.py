"""The controls, as frozen values. `routing` says what each one does."""

from dataclasses import dataclass, field

import numpy as np

from . import checks
from .costs import CostLike, as_cost

MAX_LOAN = 32_767  # a `LendingTable` is kept in 16 bits
OWN_RULE = " A function lends(helped, state) becomes a control as Policy(lends)"


class Control:
    """Base of the controls."""


@dataclass(frozen=True)
class NoSharing(Control):
    """Every agent serves their own class only, so each center is an Erlang-A queue. It has no parameters.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> round(xm.solve(model, xm.NoSharing()).q1, 1), round(xm.erlang_a(130, 100, 1, 0.3).mean_queue, 1)
    (100.0, 100.0)
    """


@dataclass(frozen=True)
class FixedPartition(Control):
    """Set some agents aside for the other class (§7.2).

    They serve that class only, and get a customer only when the customer's own pool is full.

    Parameters
    ----------
    z12 : int
        Agents of pool 2 who serve class 1.
    z21 : int
        Agents of pool 1 who serve class 2.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> round(xm.solve(model, xm.FixedPartition(z12=19), cost=cost).cost)
    21241
    """

    z12: int = 0
    z21: int = 0

    def __post_init__(self) -> None:
        checks.store(self, z12=checks.whole("z12", self.z12), z21=checks.whole("z21", self.z21))


@dataclass(frozen=True)
class FQR(Control):
    """Fixed-queue-ratio routing (§4.1): a free agent serves class 1 if Q1 > r·Q2, class 2 if Q1 < r·Q2.

    Parameters
    ----------
    ratio : float
        r, the target for Q1/Q2.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> run = xm.simulate(model, xm.FQR(ratio=1))
    >>> round(run.z12.mean), round(run.z21.mean)  # agents are lent both ways at once
    (50, 33)
    """

    ratio: float = 1.0

    def __post_init__(self) -> None:
        checks.store(self, ratio=checks.positive("ratio", self.ratio))


def _check_thresholds(control: "FQRT | QRT") -> None:
    checks.store(
        control,
        thresholds=checks.pair("thresholds", control.thresholds, checks.non_negative),
        drop_threshold=checks.flag("drop_threshold", control.drop_threshold),
        release=checks.whole("release", control.release),
    )


@dataclass(frozen=True)
class FQRT(Control):
    """Fixed-queue-ratio routing with thresholds, the control of §4.2.

    Parameters
    ----------
    ratios
        (r12, r21), the targets for Q1/Q2 when pool 2 helps class 1 and when pool 1 helps class 2.
        Each must be finite and above zero, as the ``target_ratio`` of a `fluid_optimum` always is.
    thresholds
        (κ12, κ21). By (4), pool 2 starts to help at Q1 - r12·Q2 ≥ κ12, and pool 1 at
        r21·Q2 - Q1 ≥ κ21.
    drop_threshold
        Once help has started, drop its threshold until the helped queue empties or the other threshold is
        reached, as the paper does. False keeps it in force throughout.
    release
        Help in the opposite direction may start once at most this many agents are still borrowed.
        0 is the paper's strict one-way sharing.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> run = xm.simulate(model, xm.FQRT(ratios=(1, 1), thresholds=(10, 10)))
    >>> round(run.z12.mean), round(run.z21.mean)
    (17, 0)
    """

    ratios: tuple[float, float]
    thresholds: tuple[float, float]
    drop_threshold: bool = True
    release: int = 0

    def __post_init__(self) -> None:
        checks.store(self, ratios=checks.pair("ratios", self.ratios, checks.positive))
        _check_thresholds(self)


@dataclass(frozen=True)
class QRT(Control):
    """The state-dependent control of §5.3-5.4: `FQRT` with the fluid-optimal curves of a convex ``cost``.

    The curves depend on the service and abandonment rates of the model it runs on, not on its arrival rates.

    Parameters
    ----------
    cost : callable
        A convex cost rate C(Q1, Q2), such as a `Quadratic`.
    thresholds, drop_threshold, release
        As for `FQRT`.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> cost = xm.Quadratic(3, 2, 1, 10, 5)
    >>> run = xm.simulate(model, xm.QRT(cost, thresholds=(10, 10)))
    >>> round(run.q1.mean / run.q2.mean, 1)
    0.8
    """

    cost: CostLike
    thresholds: tuple[float, float]
    drop_threshold: bool = True
    release: int = 0

    def __post_init__(self) -> None:
        checks.store(self, cost=as_cost(self.cost))
        _check_thresholds(self)


@dataclass(frozen=True)
class Overflow(Control):
    """The rule that call centers know: a long queue spills over to the other pool's spare agents.

    Each pair is (help for class 1, help for class 2). An agent always serves their own class first.

    Parameters
    ----------
    thresholds
        A waiting call goes to the other pool when its own queue, counting that call, is at least this long.
        0 and 1 both mean any call that would have to wait.
    reserves
        It goes only while more than this many agents are idle there, so ``reserves[0]`` is kept in pool 2.
        An agent whose own class is waiting is not idle.

    Examples
    --------
    >>> import xmodel as xm
    >>> model = xm.XModel((130, 100), (100, 100), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> slack = model.replace(arrival=(130, 80))
    >>> round(xm.simulate(slack, xm.Overflow(thresholds=(8, 8), reserves=(3, 3))).z12.mean)
    20
    """

    thresholds: tuple[float, float]
    reserves: tuple[int, int] = (0, 0)

    def __post_init__(self) -> None:
        checks.store(
            self,
            thresholds=checks.pair("thresholds", self.thresholds, checks.non_negative),
            reserves=checks.pair("reserves", self.reserves, checks.whole),
        )


def _loans(name: str, value: np.ndarray) -> np.ndarray:
    table = np.asarray(value)
    if table.ndim not in (4, 5) or len(table) != 2 or table.size == 0 or table.dtype.kind not in "iu":
        raise ValueError(f"{name} must be an array of whole numbers, indexed [class, z, n1, n2]")
    largest = max(int(table.max()), -int(table.min()))
    checks.at_most(f"the size of a loan in {name}", largest, MAX_LOAN)
    table = table.astype(np.int16, order="C")
    table.flags.writeable = False
    return table


@dataclass(frozen=True, eq=False)
class LendingTable(Control):
    """A control given state by state, as `optimal_control` returns it.

    Parameters
    ----------
    lend : array of int
        Its entry [i - 1, z - z0, n1 - n10, n2 - n20] is how many free agents of the other pool to lend to
        class i, when z is Z12 - Z21 and the classes have n1 and n2 customers present. Beyond the table's edge
        the nearest entry applies. No entry may be above 32,767.
    origin : three int
        (z0, n10, n20).
    fallback : array of int, optional
        The number to lend if fewer agents are free than ``lend`` asks for. By default all are lent.
    release : int, optional
        As for `FQRT`. By default sharing is one-way. Otherwise the tables may have one more axis, after the
        class, for the lesser of Z12 and Z21.

    Examples
    --------
    >>> import numpy as np
    >>> import xmodel as xm
    >>> model = xm.XModel((6.5, 5), (5, 5), ((1, 0.8), (0.8, 1)), (0.3, 0.3))
    >>> lend = np.zeros((2, 3, 1, 1), dtype=int)
    >>> lend[0, :2] = 1  # class 1 has priority in pool 2 while it has fewer than two agents there
    >>> round(xm.solve(model, xm.controls.LendingTable(lend, origin=(0, 0, 0))).z12, 2)
    1.54
    """

    lend: np.ndarray = field(repr=False)
    origin: tuple[int, int, int]
    fallback: np.ndarray | None = field(default=None, repr=False)
    release: int | None = None

    def __post_init__(self) -> None:
        checks.whole("release", self.release or 0)
        table = _loans("lend", self.lend)
        if np.shape(self.origin) != (3,) or np.asarray(self.origin).dtype.kind not in "iu":
            raise ValueError(f"origin must be three whole numbers; got {self.origin!r}")
        fallback = None if self.fallback is None else _loans("fallback", self.fallback)
        if fallback is not None and fallback.shape != table.shape:
            raise ValueError(f"fallback must have the shape of lend, {table.shape}; got {fallback.shape}")
        checks.store(self, lend=table, origin=tuple(map(int, self.origin)), fallback=fallback)

    def switching_curve(self, agents: tuple[int, int], z12: int, q2: np.ndarray) -> np.ndarray:
        """For each Q2, the least Q1 at which a free pool 2 agent takes class 1 while ``z12`` others do."""
        z0, n10, n20 = self.origin
        one_way = self.lend[0] if self.lend.ndim == 4 else self.lend[0, 0]
        loans = one_way.take(z12 - z0, axis=0, mode="clip")  # to class 1, by [n1, n2]
        q1 = n10 + np.arange(len(loans)) - agents[0] - z12  # those present, less those being served
        n2 = np.asarray(q2) + agents[1] - z12 - 1  # all of pool 2 is busy, but for the one free agent
        lends = loans.take(np.rint(n2 - n20).astype(int), axis=1, mode="clip") > 0
        return np.where(lends.any(axis=0), q1[lends.argmax(axis=0)], np.nan)
