"""The borders of the three sharing regions of Figure 4.

Lending one more agent of pool 2 moves the fluid queues by (-μ12/θ1, +μ22/θ2), along a line of
Proposition 4. Help pays wherever that move lowers the cost, so the border is where it stops doing so.
"""

import numpy as np

from .costs import Cost, require_convex
from .model import XModel

MAX_BORDER = 2.0**24  # a border beyond this queue length is reported as infinite


def require_abandonment(model: XModel) -> None:
    """The fluid queues (5) and (6) divide by θ."""
    if min(model.abandonment) == 0:
        raise ValueError(f"the fluid model needs abandonment rates above zero; got {model.abandonment}")


def border(model: XModel, cost: Cost, helped: int, other_queue: np.ndarray) -> np.ndarray:
    """The length of queue ``helped`` (1 or 2) above which help pays, for each length of the other queue.

    As in Figure 4, a negative length stands for spare agents, whose loan adds nothing to their own queue.
    """
    require_abandonment(model)
    signed = np.asarray(other_queue, dtype=float)
    if not np.isfinite(signed).all():
        raise ValueError("the lengths of the queues must be finite numbers")
    other = np.maximum(signed, 0)
    require_convex(cost, other.max())
    seen = model if helped == 1 else model.mirrored()  # in which class 1 is the one helped
    if not seen.service[0][1]:
        return np.full_like(other, np.inf)
    relief = seen.service[0][1] / seen.abandonment[0]  # what one lent agent takes off the helped queue
    burden = seen.service[1][1] / seen.abandonment[1]  # and adds to the other

    def cost_with(queue: np.ndarray, lent: np.ndarray) -> np.ndarray:
        """The cost once so many more agents are lent."""
        own = np.maximum(queue - lent * relief, 0)
        helpers = np.maximum(other + lent * burden * (signed >= 0), 0)
        return cost(own, helpers) if helped == 1 else cost(helpers, own)

    def pays(queue: np.ndarray) -> np.ndarray:
        step = 1e-5 * (1 + queue + other) / max(relief, burden)  # shortened where a queue would run out
        with_fewer = cost_with(queue, -np.minimum(step, other / burden))
        with_more = cost_with(queue, np.minimum(step, queue / relief))
        return np.asarray(with_more < with_fewer - 1e-14 * np.abs(with_fewer))

    # Double the queue until help pays, so that a steep cost is never asked far out. Then bisect.
    low, high = np.zeros_like(other), np.ones_like(other)
    while True:
        reached = pays(high)
        too_short = ~reached & (high < MAX_BORDER)
        if not too_short.any():
            break
        low = np.where(too_short, high, low)
        high = np.where(too_short, 2 * high, high)
    for _ in range(40):
        middle = (low + high) / 2
        inside = pays(middle)
        low = np.where(inside, low, middle)
        high = np.where(inside, middle, high)
    return np.where(reached, low, np.inf)


def levels_of_help(
    model: XModel, cost: Cost, thresholds: tuple[float, float], other: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """QR-T: the queues above which help starts, and above which it goes on, by [class, other queue]."""
    k12, k21 = thresholds
    stop = np.array([border(model, cost, 1, other), border(model, cost, 2, other)])
    stop[:, other == 0] = 0  # Proposition 1: an agent with nobody of their own waiting is spare capacity
    start2 = border(model, cost, 2, other + k21)  # as in (4), both thresholds count class 1 customers...
    start2 = np.where(np.isfinite(start2), start2, stop[1] + k21)  # ...unless class 1 has strict priority
    return np.array([stop[0] + k12, start2]), stop
