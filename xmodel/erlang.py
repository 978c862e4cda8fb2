"""One class and one pool, exactly: M/M/m+M (Erlang-A) and M/M/m (Erlang-C).

The birth-death weights are summed as logarithms, over the states that matter, so nothing overflows.

References
----------
Garnett, O., Mandelbaum, A. and Reiman, M. (2002). Designing a call center with impatient customers.
*Manufacturing & Service Operations Management* 4(3), 208-227.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from . import checks
from .stability import below_capacity
from .tables import Tabular

MAX_TERMS = 20_000_000
NEGLIGIBLE = 60  # weights that have fallen by e to this power are left out


@dataclass(frozen=True)
class Pool(Tabular):
    """Steady state of one pool. A wait given an outcome that never happens is NaN.

    Attributes
    ----------
    wait_probability, abandon_probability : float
        The shares of arrivals who must wait, and who give up.
    mean_queue, queue_variance : float
        Of the number waiting.
    mean_busy : float
        The mean number of busy agents.
    mean_wait, mean_wait_served, mean_wait_abandoned : float
        The mean wait of all arrivals, of those served, and of those who give up.
    """

    wait_probability: float
    abandon_probability: float
    mean_queue: float
    queue_variance: float
    mean_busy: float
    mean_wait: float
    mean_wait_served: float
    mean_wait_abandoned: float
    _delayed_served_by: Callable[[float], float] = field(repr=False, compare=False)

    def service_level(self, within: float) -> float:
        """P(served, and W ≤ within), over all arrivals. Divide by 1 - P(abandon) for the served alone."""
        delayed = self._delayed_served_by(checks.non_negative("within", within))
        return 1 - self.wait_probability * (1 - delayed)


def erlang_a(arrival: float, agents: int, service: float, abandonment: float) -> Pool:
    """The exact steady state of one center whose callers abandon, M/M/m+M, as in Example 1.

    Parameters
    ----------
    arrival : float
        The arrival rate λ.
    agents : int
        The number of agents m.
    service : float
        The service rate μ of one agent.
    abandonment : float
        The rate θ at which one waiting caller gives up. 0 means never.

    Returns
    -------
    Pool
        Waits, queues and the service level.

    Examples
    --------
    >>> import xmodel as xm
    >>> pool = xm.erlang_a(arrival=90, agents=100, service=1, abandonment=0.4)
    >>> round(pool.mean_queue, 1), round(pool.service_level(within=0.05), 2)
    (1.1, 0.91)
    """
    rate = checks.non_negative("arrival", arrival)
    m = checks.whole("agents", agents)
    mu = checks.positive("service", service)
    theta = checks.non_negative("abandonment", abandonment)
    if rate == 0:
        return Pool(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, math.nan, partial(_exponential_by, 0.0))
    return _impatient(rate, m, mu, theta) if theta else _patient(rate, m, mu)


def erlang_c(arrival: float, agents: int, service: float) -> Pool:
    """The exact steady state of one center in which nobody abandons, M/M/m, as in Example 2.

    Parameters
    ----------
    arrival : float
        The arrival rate λ.
    agents : int
        The number of agents m.
    service : float
        The service rate μ of one agent.

    Returns
    -------
    Pool
        Waits, queues and the service level.

    Raises
    ------
    ValueError
        If λ is not below mμ, since there is then no steady state.

    Examples
    --------
    >>> import xmodel as xm
    >>> round(xm.erlang_c(arrival=99, agents=100, service=1).mean_queue, 2)
    87.39
    """
    return erlang_a(arrival, agents, service, 0)


def queue_range(rate: float, agents: int, mu: float, theta: float, time: float) -> tuple[float, float]:
    """The shortest and the longest queue that one center on its own reaches about once in this ``time``."""
    capacity = agents * mu
    if rate == 0 or not (theta or below_capacity(rate, capacity)):
        return 0, 0  # it has no queue, or no steady state
    lengths = _queue_lengths(rate, capacity, theta or 1e-12 * mu)
    leave = capacity + lengths * theta
    waits = erlang_a(rate, agents, mu, theta).wait_probability
    law = waits * special.softmax(np.cumsum(np.log(rate / leave.clip(min=1e-300))))
    reached = lengths[time * law * abs(leave - rate) > 1]
    return (reached[0], reached[-1]) if reached.size else (0, 0)


def _reach(mean: float) -> float:
    """The distance from its mean beyond which a Poisson distribution has no weight that a float can add."""
    return 12 * math.sqrt(mean) + 40


def _wait_probability(load: float, m: int, log_full: float) -> float:
    """P(N ≥ m), from the log of the weight of those states relative to the weight of N = m."""
    reach = _reach(load)
    mode = min(load, m)
    if reach > MAX_TERMS:
        raise ValueError(f"arrival / service is too large to sum over; got {load:g}")
    n = np.arange(max(int(mode - reach), 0), min(int(mode + reach), m))
    if n.size == 0:
        return 1.0
    log_idle = special.logsumexp((n - m) * math.log(load) + special.gammaln(m + 1) - special.gammaln(n + 1))
    return float(special.expit(log_full - log_idle))


def _patient(rate: float, m: int, mu: float) -> Pool:
    spare = m * mu - rate
    if not below_capacity(rate, m * mu):
        raise ValueError(
            f"there is no steady state: with abandonment 0, arrival ({rate:g}) must be below "
            f"agents × service ({m * mu:g})"
        )
    waits = _wait_probability(rate / mu, m, math.log(m * mu / spare))
    queue = waits * rate / spare
    variance = queue * (m * mu + rate) / spare - queue**2
    wait = queue / rate
    return Pool(waits, 0.0, queue, variance, rate / mu, wait, wait, math.nan, partial(_exponential_by, spare))


def _exponential_by(rate: float, time: float) -> float:
    """The probability that an exponential time of this rate is over by ``time``."""
    return -math.expm1(-rate * time)


def _queue_lengths(rate: float, capacity: float, theta: float) -> np.ndarray:
    """The lengths that the queue has with more than negligible probability."""
    mode = max(rate - capacity, 0) / theta
    reach = _reach(rate / theta)
    if below_capacity(rate, capacity):  # then the weights also fall geometrically
        reach = min(reach, NEGLIGIBLE / math.log(capacity / rate) + _reach(0))
    if reach > MAX_TERMS / 2:
        raise ValueError(f"abandonment is too close to 0 for this load; got {theta:g}")
    return np.arange(max(int(mode - reach), 0), int(mode + reach), dtype=float)


def _impatient(rate: float, m: int, mu: float, theta: float) -> Pool:
    """Follow an arrival who finds every agent busy, and some callers ``ahead``.

    In place k of the queue, the arrival moves up or gives up at the rate mμ + kθ. From there they are served
    with probability mμ/(mμ + kθ), after one exponential stage for each place.
    """
    capacity = m * mu
    scaled = capacity / theta
    ahead = _queue_lengths(rate, capacity, theta)
    leave = capacity + (ahead + 1) * theta

    # Each length's weight follows from the one before, by the birth-death equations. The lengths below the
    # first are skipped in closed form, here and in the sum of the stages.
    first = int(ahead[0])
    log_weight = np.concatenate([[0], np.cumsum(np.log(rate / leave[:-1]))])
    log_first = first * math.log(rate / theta) - math.lgamma(scaled + first + 1) + math.lgamma(scaled + 1)
    waits = _wait_probability(rate / mu, m, log_first + special.logsumexp(log_weight))
    law = special.softmax(log_weight)  # of the callers ahead, given a wait

    skipped = (special.digamma(scaled + first + 1) - special.digamma(scaled + 1)) / theta
    time_if_served = skipped + np.cumsum(1 / leave)
    gives_up = (ahead + 1) * theta / leave
    time_lost = (first - capacity * skipped + np.cumsum(gives_up)) / leave  # E[wait, counted if abandoned]
    served = law * capacity / leave
    lost = float(law @ gives_up)
    queue = waits * float(law @ ahead)
    answered = 1 - waits + waits * float(served.sum())
    return Pool(
        wait_probability=waits,
        abandon_probability=waits * lost,
        mean_queue=queue,
        queue_variance=waits * float(law @ (ahead - queue) ** 2) + (1 - waits) * queue**2,
        mean_busy=rate * answered / mu,
        mean_wait=queue / rate,
        mean_wait_served=waits * float(served @ time_if_served) / answered if m else math.nan,
        mean_wait_abandoned=float(law @ time_lost) / lost,
        _delayed_served_by=partial(_stages_by, served, ahead + 1, scaled, theta),
    )


def _stages_by(served: np.ndarray, place: np.ndarray, scaled: float, theta: float, time: float) -> float:
    """P(a delayed caller is served by ``time``). If W sums the stages, 1 - exp(-θW) is beta."""
    return float(served @ special.betainc(place, scaled + 1, _exponential_by(theta, time)))


def staffing(
    arrival: float,
    service: float,
    abandonment: float,
    *,
    service_level: float | None = None,
    within: float = 0.0,
    abandon_probability: float | None = None,
) -> int:
    """The fewest agents who meet a target, by Erlang-A. Give either target, or both.

    Parameters
    ----------
    arrival : float
        The arrival rate λ.
    service : float
        The service rate μ of one agent.
    abandonment : float
        The rate θ at which one waiting caller gives up. 0 means never.
    service_level : float, optional
        The least share of arrivals to be served in time.
    within : float
        The wait that counts as in time.
    abandon_probability : float, optional
        The greatest share that may give up.

    Returns
    -------
    int
        The number of agents.

    Examples
    --------
    >>> import xmodel as xm
    >>> xm.staffing(90, service=1, abandonment=0.4, service_level=0.8, within=0.05)
    97
    """
    if service_level is None and abandon_probability is None:
        raise ValueError("give a target: service_level, abandon_probability or both")
    least = 0 if service_level is None else checks.fraction("service_level", service_level)
    most = 1 if abandon_probability is None else checks.fraction("abandon_probability", abandon_probability)
    load = checks.non_negative("arrival", arrival) / checks.positive("service", service)

    def enough(agents: int) -> bool:
        if abandonment == 0 and arrival > 0 and not below_capacity(arrival, agents * service):
            return False
        pool = erlang_a(arrival, agents, service, abandonment)
        return pool.service_level(within) >= least and pool.abandon_probability <= most

    return bisect_left(range(int(load + _reach(load))), True, key=enough)
