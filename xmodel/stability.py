"""Whether a steady state can exist. Only a class that never abandons can prevent it."""

from .controls import Control, FixedPartition, NoSharing
from .model import XModel


def require_stable(model: XModel, control: Control | None = None) -> None:
    """Refuse a model in which a class that never abandons arrives faster than it can be served.

    The test is exact without sharing and for a fixed partition. For other controls, and for None (any
    control at all), it is only necessary: Example 2 passes it, and explodes under FQR. The engines see that.
    """
    lent = (control.z12, control.z21) if isinstance(control, FixedPartition) else (0, 0)
    for i, seen in enumerate((model, model.mirrored())):
        (rate, other_rate), (own, other) = seen.arrival, seen.agents
        if seen.abandonment[0] > 0 or rate == 0:
            continue
        if isinstance(control, NoSharing | FixedPartition):
            own, borrowed = own - lent[1 - i], float(lent[i])
        else:
            borrowed = other if seen.abandonment[1] > 0 else max(other - other_rate / seen.service[1][1], 0)
        capacity = own * seen.service[0][0] + borrowed * seen.service[0][1]
        if rate >= capacity and (
            model.inefficient_sharing or isinstance(control, NoSharing | FixedPartition)
        ):
            raise ValueError(
                f"there is no steady state: class {i + 1} has abandonment 0, and its arrival rate {rate:g} "
                f"is not below the {capacity:g} at which it can be served"
            )
