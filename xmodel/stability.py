"""Whether a steady state can exist, and how soon it arrives."""

import math

from .controls import FQR, Control, FixedPartition, NoSharing
from .model import XModel


def own_capacity(model: XModel, control: Control | None, i: int) -> float:
    """The greatest rate at which the class of index ``i`` can be served."""
    seen = model.mirrored() if i else model
    (own, other), ((mu_own, mu_lent), (_, mu_other)) = seen.agents, seen.service
    if isinstance(control, NoSharing | FixedPartition):
        lent = (control.z12, control.z21) if isinstance(control, FixedPartition) else (0, 0)
        return (own - lent[1 - i]) * mu_own + lent[i] * mu_lent
    needed = 0 if seen.abandonment[1] > 0 or not model.inefficient_sharing else seen.arrival[1] / mu_other
    return own * mu_own + max(other - needed, 0) * mu_lent


def require_stable(model: XModel, control: Control | None = None) -> None:
    """Refuse a model in which a class that never abandons arrives faster than it can be served.

    The test is exact without sharing and for a fixed partition. For other controls, and for None (any
    control at all), it is only necessary: Example 2 passes it, and explodes under FQR. The engines see that.
    """
    for i, (rate, theta) in enumerate(zip(model.arrival, model.abandonment, strict=True)):
        if theta == 0 and 0 < rate >= (capacity := own_capacity(model, control, i)):
            raise ValueError(
                f"there is no steady state: class {i + 1} has abandonment 0, and its arrival rate {rate:g} "
                f"is not below the {capacity:g} at which it can be served"
            )


def relaxation_time(model: XModel, control: Control | None = None) -> float:
    """A generous estimate of the time in which the system forgets its state by a factor e.

    It is the longest mean service time or mean patience. An underloaded queue forgets within
    1/(√capacity - √λ)², as M/M/1 does, however patient its customers are.
    """
    apart = isinstance(control, NoSharing | FixedPartition)
    times = [1 / model.service[0][0], 1 / model.service[1][1]]
    for i, seen in enumerate((model, model.mirrored())):
        rate, theta = seen.arrival[0], seen.abandonment[0]
        if rate == 0:
            continue
        capacity = own_capacity(model, control if apart else NoSharing(), i)
        if theta == 0 and not apart:  # sharing wastes capacity, so assume little to spare
            capacity = min(capacity if capacity > rate else own_capacity(model, control, i), 1.05 * rate)
        drains = 1 / (capacity**0.5 - rate**0.5) ** 2 if rate < capacity else math.inf
        if theta and not apart:
            drains = math.inf if isinstance(control, FQR) else max(drains, 100 * times[i])
        times.append(min(1 / theta if theta else math.inf, drains))
        if not isinstance(control, NoSharing):
            times.append(1 / seen.service[0][1])
    return max(times)
