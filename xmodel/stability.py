"""What the parameters alone say of a steady state: whether it can exist, and how soon it arrives."""

import math

from .controls import FQR, FQRT, Control, FixedPartition, NoSharing, Overflow
from .model import XModel

ROUNDING = 1e-12  # a load this close to capacity is at capacity: 18/30 is below 3 × (1/5) in binary
OUT_OF_REACH = 8  # standard deviations, beyond which a queue spends about 10^-14 of its time
MAX_SPARE = 0.05  # sharing wastes capacity, so count on no more than this share to spare
SLOW_SHARING = 100  # service times that thresholds and one-way sharing may add to a queue's memory
WARMUP_RELAXATIONS = (
    10  # relaxation times, after an error as large as the system has come down to one customer
)


def below_capacity(rate: float, capacity: float) -> bool:
    """Whether a rate is below a capacity by more than rounding."""
    return rate < capacity * (1 - ROUNDING)


def keeps_apart(control: Control | None) -> bool:
    """Whether no agent ever serves both classes, so that the two queues are independent."""
    return isinstance(control, NoSharing | FixedPartition)


def never_starts(model: XModel, control: Control) -> bool:
    """Whether both of FQR-T's thresholds are so far above the unaided queues that chance never gets there."""
    if not isinstance(control, FQRT) or not all(model.abandonment):
        return False
    k12, k21 = control.thresholds
    classes = zip(
        model.arrival, model.capacity, model.abandonment, (k12, k21 / control.ratios[1]), strict=True
    )
    return all(
        start > max(rate - capacity, 0) / theta + OUT_OF_REACH * (math.sqrt(rate / theta) + 1)
        for rate, capacity, theta, start in classes
    )


def greatest_capacity(model: XModel, control: Control | None, i: int) -> float:
    """The greatest rate at which the class of index ``i`` can be served."""
    seen = model.mirrored() if i else model  # in which that class is class 1
    own, other = seen.agents
    (mu_own, mu_lent), (_, mu_other) = seen.service
    if keeps_apart(control):
        lent = (control.z12, control.z21) if isinstance(control, FixedPartition) else (0, 0)
        return (own - lent[1 - i]) * mu_own + lent[i] * mu_lent
    withheld = 0.0  # agents of the other pool who can never help
    if seen.abandonment[1] == 0 and model.inefficient_sharing:
        withheld = seen.arrival[1] / mu_other
    if isinstance(control, Overflow):
        withheld = max(withheld, control.reserves[i])
    return own * mu_own + max(other - withheld, 0) * mu_lent


def require_stable(model: XModel, control: Control | None = None) -> None:
    """Refuse a model in which a class that never abandons arrives as fast as it can be served.

    For None, which is any control at all, and wherever `may_explode`, passing this test is not enough.
    """
    for i, (rate, theta) in enumerate(zip(model.arrival, model.abandonment, strict=True)):
        capacity = greatest_capacity(model, control, i)
        if theta == 0 and rate > 0 and not below_capacity(rate, capacity):
            raise ValueError(
                f"there is no steady state: class {i + 1} has abandonment 0, and its arrival rate {rate:g} "
                f"is not below the {capacity:g} at which it can be served"
            )


def may_explode(model: XModel, control: Control, i: int) -> bool:
    """Whether the queue of index ``i`` might grow without end in a model that passes `require_stable`.

    Example 2 does so under FQR. But if the other class abandons, a queue ratio gives both pools to a queue
    that is long enough, and that is the capacity which was tested.
    """
    if model.abandonment[i] > 0 or keeps_apart(control):
        return False
    return model.abandonment[1 - i] == 0 or not isinstance(control, FQR | FQRT)


def longest_mean(model: XModel) -> float:
    """The longest mean service time or finite mean patience of a class that has customers."""
    rates: list[float] = []
    for i in (0, 1):
        if model.arrival[i] > 0:
            rates += *model.service[i], model.abandonment[i]
    return max(1 / rate for rate in rates if rate > 0)


def relaxation_time(model: XModel, control: Control | None = None) -> float:
    """A first estimate of the time in which the system forgets its state by a factor e.

    It is the longest mean service time, or the longest memory of a queue. It is generous where the queues
    are independent. It cannot foresee an overload that sharing itself causes.
    """
    times = [1 / model.service[0][0], 1 / model.service[1][1]]
    for i in (0, 1):
        if model.arrival[i] > 0:
            times.append(_queue_memory(model, control, i))
            if model.service[i][1 - i] and not isinstance(control, NoSharing):
                times.append(1 / model.service[i][1 - i])
    return max(times)


def warmup_time(model: XModel, control: Control) -> float:
    """The time in which an error as large as the system should fall to e^-10 customers."""
    return (WARMUP_RELAXATIONS + math.log(1 + sum(model.agents))) * relaxation_time(model, control)


def _queue_memory(model: XModel, control: Control | None, i: int) -> float:
    """The mean patience, unless the queue drains sooner however patient its customers are."""
    rate, theta = model.arrival[i], model.abandonment[i]
    patience = 1 / theta if theta else math.inf
    if keeps_apart(control):
        return min(patience, _draining_time(rate, greatest_capacity(model, control, i)))
    if theta == 0:
        capacity = model.capacity[i]
        if not below_capacity(rate, capacity):
            capacity = greatest_capacity(model, control, i)
        return _draining_time(rate, min(capacity, (1 + MAX_SPARE) * rate))
    if isinstance(control, FQR):
        return patience
    draining = max(_draining_time(rate, model.capacity[i]), SLOW_SHARING / model.service[i][i])
    return min(patience, draining)


def _draining_time(rate: float, capacity: float) -> float:
    """The relaxation time of M/M/1."""
    return 1 / (capacity**0.5 - rate**0.5) ** 2 if below_capacity(rate, capacity) else math.inf
