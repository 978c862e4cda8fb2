"""The borders of the three sharing regions of Figure 4.

Lending one more agent of pool 2 moves the fluid queues by (-μ12/θ1, +μ22/θ2), along a line of
Proposition 4. Help pays wherever that move lowers the cost, so the border is where it stops doing so.
"""

import numpy as np

from .costs import Cost, require_convex
from .model import XModel

FAR = 2.0**24  # a border beyond this queue length is reported as infinite


def require_abandonment(model: XModel) -> None:
    """The fluid queues (5) and (6) divide by θ."""
    if min(model.abandonment) == 0:
        raise ValueError(f"the fluid model needs abandonment rates above zero; got {model.abandonment}")


def border(model: XModel, cost: Cost, helped: int, other_queue: np.ndarray) -> np.ndarray:
    """The length of queue ``helped`` (1 or 2) above which help pays, for each length of the other queue."""
    require_abandonment(model)
    other = np.asarray(other_queue, dtype=float)
    require_convex(cost, other.max())
    seen = model if helped == 1 else model.mirrored()
    gain, loss = seen.service[0][1] / seen.abandonment[0], seen.service[1][1] / seen.abandonment[1]

    def pays(queue: np.ndarray) -> np.ndarray:
        step = 1e-5 * (1 + queue + other) / max(gain, loss)
        back, ahead = np.minimum(step, other / loss), np.minimum(step, queue / gain)
        before = (queue + back * gain, np.maximum(other - back * loss, 0))
        after = (np.maximum(queue - ahead * gain, 0), other + ahead * loss)
        now, then = (cost(*(point if helped == 1 else point[::-1])) for point in (before, after))
        return np.asarray(then < now - 1e-14 * np.abs(now))

    low, high = np.zeros_like(other), np.ones_like(other)
    while (short := ~pays(high) & (high < FAR)).any():  # upwards, so a steep cost is never asked far out
        low, high = np.where(short, high, low), np.where(short, 2 * high, high)
    reached = pays(high)
    for _ in range(40):
        middle = (low + high) / 2
        inside = pays(middle)
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.where(reached, low, np.inf)
