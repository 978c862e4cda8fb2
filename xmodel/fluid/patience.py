"""The steady-state fluid under any distribution F of patience.

A class that cannot serve a share s of its calls lets them all wait up to the time w at which F(w) = s, and by
Little's law its queue is λ·E[min(patience, w)]. The idea is Whitt's. The equations are derived here.

References
----------
Whitt, W. (2006). Fluid models for multiserver queues with abandonments. *Operations Research* 54(1), 37-54.
doi:10.1287/opre.1050.0227
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from .. import checks
from ..costs import Cost
from ..laws import Deterministic, Duration, Empirical, Erlang, Exponential, Lognormal

Wait = Callable[[np.ndarray], np.ndarray]
DRAWS = 200_000  # stand for a distribution that is known only by its draws
ROUNDS = 14  # of the search...
PIECES = 256  # ...which in each round cuts this many pieces in four


def mean_wait(name: str, law: object) -> Wait:
    """E[min(patience, w)] as a function of the share F(w) that abandons. It is 0 where nobody does."""
    wait = _wait(checks.instance(name, law, Duration))
    return lambda share: np.where(share > 0, wait(np.clip(share, 1e-300, 1 - 1e-16)), 0.0)


def _wait(law: Duration) -> Wait:
    """Each formula is the time spent by those who abandon, plus (1 - share)·w for those who are served."""
    match law:
        case Exponential(mean):
            return lambda share: mean * share
        case Deterministic(mean):
            return lambda share: np.full_like(share, mean)
        case Erlang(mean, stages):

            def erlang(share: np.ndarray) -> np.ndarray:
                x = gammaincinv(stages, share)
                return mean * (gammainc(stages + 1, x) + (1 - share) * x / stages)

            return erlang
        case Lognormal(mean):
            _, sigma = law.of_logarithm

            def lognormal(share: np.ndarray) -> np.ndarray:
                x = ndtri(share)
                return mean * (ndtr(x - sigma) + (1 - share) * np.exp(sigma * x - sigma**2 / 2))

            return lognormal
    draws = law.values if isinstance(law, Empirical) else law.draw(np.random.default_rng(0), DRAWS)
    times = np.sort(draws)
    more_patient = np.arange(len(times))[::-1]
    waits = (np.cumsum(times) + times * more_patient) / len(times)  # the mean wait, with w at each time
    return lambda share: waits[(share * len(times) * (1 - 1e-12)).astype(int)]


def cheapest(cost: Cost, queues: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], top: float) -> float:
    """The z in [0, top] whose ``queues`` cost least, by branch and bound. The cost may bend or jump.

    Each queue is monotone in z. So no point of a piece costs less than the shorter Q1 at its two ends
    together with the shorter Q2, and a piece whose bound is above the best cost so far can be discarded.

    References
    ----------
    Land, A. H. and Doig, A. G. (1960). An automatic method of solving discrete programming problems.
    *Econometrica* 28(3), 497-520.
    """
    ends = np.linspace(0, top, PIECES + 1)
    low, high = ends[:-1], ends[1:]
    best = math.inf, 0.0  # the least cost so far, and its z
    for _ in range(ROUNDS):
        z = np.linspace(low, high, 5, axis=1)
        q1, q2 = queues(z)
        values = cost(q1, q2)
        bounds = cost(np.minimum(q1[:, :-1], q1[:, 1:]), np.minimum(q2[:, :-1], q2[:, 1:]))
        cheaper_end = np.minimum(values[:, :-1], values[:, 1:])
        if (bounds > cheaper_end + 1e-9 * np.abs(values).max()).any():
            raise ValueError("cost must not fall as a queue grows")
        best = min(best, (values.min(), z.flat[values.argmin()]))
        promising = np.clip((bounds <= best[0]).sum(), 1, PIECES)
        kept = np.sort(np.argsort(bounds, axis=None, kind="stable")[:promising])
        low, high = z[:, :-1].flat[kept], z[:, 1:].flat[kept]
    return float(best[1])
