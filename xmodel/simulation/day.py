"""The call-level simulator's input: rates and staffing by interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..laws import Duration
from ..model import XModel
from ..routing import MAX_COUNT

MAX_INTERVALS = 1_000_000
MAX_COUNTED = 1_000_000  # calls of a class in one interval, since a counted interval is drawn all at once


def _law(name: str, value: object) -> Duration | None:
    return None if value is None else checks.instance(name, value, Duration)


def _rate(law: Duration | None) -> float:
    return 1 / law.mean if law else 0


@dataclass(frozen=True, eq=False, init=False)
class Day:
    """Two centers over a run of intervals, in any one unit of time. They start empty.

    The run may span several days, and its queues carry over from each interval to the next.

    Parameters
    ----------
    interval
        The length of each interval.
    arrival
        One row (λ1, λ2) of Poisson rates for each interval.
    agents
        One row (m1, m2) for each interval, or a single pair for all of them. A closed center has 0. Its calls
        wait, give up, or go to the other center as the control allows.
    service
        Distributions of the handle time, indexed [class][pool]. None for the other class means that the pool
        never lends.
    patience
        The distribution of each class's patience. None means that it never abandons.
    counted
        True makes arrival × interval, rounded, the exact number of calls in each interval, at uniformly
        random times. That replays observed counts without adding their noise a second time.

    Examples
    --------
    >>> import xmodel as xm
    >>> own, other = xm.Lognormal(mean=4, cv=0.8), xm.Lognormal(mean=5, cv=0.8)
    >>> laws = {"service": ((own, other), (other, own)), "patience": (xm.Exponential(6), None)}
    >>> day = xm.Day(interval=30, arrival=[(5, 4), (8, 4), (5, 4)], agents=(22, 18), **laws)
    >>> print(f"{xm.simulate(day, xm.NoSharing(), within=1 / 3).both.service_level:.2f}")
    0.52 ± 0.02
    """

    interval: float
    arrival: np.ndarray
    agents: np.ndarray
    service: tuple[tuple[Duration, Duration | None], tuple[Duration | None, Duration]]
    patience: tuple[Duration | None, Duration | None]
    counted: bool = False

    def __init__(
        self,
        interval: float,
        arrival: ArrayLike,
        agents: ArrayLike,
        service: Sequence[Sequence[Duration | None]],
        patience: Sequence[Duration | None],
        counted: bool = False,
    ) -> None:
        rates = checks.array("arrival", arrival)
        staff = checks.array("agents", agents)
        if rates.ndim != 2 or rates.shape[1] != 2 or len(rates) == 0:
            raise ValueError(
                f"arrival must have one pair of rates for each interval; got shape {rates.shape}"
            )
        if staff.shape not in ((2,), rates.shape) or (staff % 1).any():
            raise ValueError(f"agents must be a pair of whole numbers, or {len(rates)} such pairs")
        checks.at_most("intervals (rows of arrival)", len(rates), MAX_INTERVALS)
        checks.at_most("agents", staff.max(), MAX_COUNT, "That many will do for an unlimited pool")
        checks.store(
            self,
            interval=checks.positive("interval", interval),
            arrival=rates,
            agents=np.broadcast_to(staff, rates.shape).astype(np.int64, order="C"),
            service=checks.pair("service", service, lambda name, row: checks.pair(name, row, _law)),
            patience=checks.pair("patience", patience, _law),
            counted=checks.flag("counted", counted),
        )
        for i in 0, 1:
            checks.instance(f"service[{i}][{i}]", self.service[i][i], Duration)
        if self.counted:
            checks.at_most("counted calls in an interval (arrival × interval)", self.calls.max(), MAX_COUNTED)

    @property
    def calls(self) -> np.ndarray:
        """The expected number of calls by [interval, class]."""
        expected = self.arrival * self.interval
        return expected.round() if self.counted else expected

    def markov(self, arrival: Sequence[float] | np.ndarray, agents: Sequence[int] | np.ndarray) -> XModel:
        """The X model with these rates and agents, and exponential times of the same means as this day's."""
        service = [list(map(_rate, row)) for row in self.service]
        abandonment = list(map(_rate, self.patience))
        return XModel(arrival, agents, service, abandonment)  # type: ignore[arg-type]  # it makes the tuples
