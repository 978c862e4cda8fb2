"""When a helper is protected, and how much service level it may lose then.

All of this follows from the plan alone. It is simulated with a fixed seed, so that a user's seed cannot
change what was promised.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xmodel import NoSharing, Overflow, simulate
from xmodel.controls import Control

from .plan import Plan
from .rules import OFF
from .trials import Days, Sample, add_surge, scaled_size, service_level

ALLOWED_LOSS = 0.01  # of service level, for a center that is below its target even alone
NEGLIGIBLE = 0.002  # a loss that is always allowed, or a center right at its target could never help
BASELINE = 400  # replications of a typical day without sharing
CALLS = 400_000  # simulated to find the worst time, with a rule and again without


class Protection(NamedTuple):
    """On these ``days`` a helper may lose the service level ``room``, which is known to within ``error``."""

    days: Days
    room: float
    error: float


@lru_cache(maxsize=4)
def worst_start(plan: Plan, side: int) -> float:
    """When to start the surge at one center, so that helping costs the other most of its service level.

    The usual day is simulated with the surge lasting all day, under a bold `Overflow`. The answer is the
    stretch in which that rule makes the helper miss the most calls.
    """
    timeline = plan.timeline
    (day,) = add_surge(plan, (plan.usual,), side, timeline.first, timeline.length)
    helper = 1 - side
    reserve = round(day.agents[:, helper].max() ** 0.5 / 2)
    bold = Overflow((OFF, 1) if side else (1, OFF), (reserve, reserve))
    size = int(np.clip(CALLS / day.calls.sum(), 2, 200))

    def answered_in_time(control: Control) -> np.ndarray:
        calls = simulate(day, control, replications=size, seed=0, keep_calls=True, progress=False).calls
        assert calls is not None
        in_time = (calls.outcome != "abandoned") & (calls.wait <= plan.centers[helper].within)
        arrivals = calls.arrival[in_time & (calls.center == helper + 1)]
        return np.bincount((arrivals // timeline.step).astype(int), minlength=len(plan.starts))

    lost = answered_in_time(NoSharing()) - answered_in_time(bold)
    length = plan.surge_minutes + timeline.step  # the harm lasts until the queue has cleared
    return max(plan.starts, key=lambda start: lost @ timeline.covered(start, length))


@lru_cache(maxsize=4)
def baseline(plan: Plan, replications: int) -> Sample:
    """The calls on which a center's service level alone is measured."""
    return Sample(plan, scaled_size(plan, replications), seed=0)


def _room(plan: Plan, days: Days, center: int) -> tuple[float, float]:
    """From the center's service level alone. A short run is enough if that is far below its target."""
    for replications in 8, BASELINE:
        alone = baseline(plan, replications).measure(days, NoSharing(), service_level(center))
        spare = alone - plan.centers[center].service_level
        if spare.mean < -2 * spare.margin:
            break
    error = spare.margin if len(days) == 1 else 0  # real days count by their average
    if spare.mean > NEGLIGIBLE + error:
        return spare.mean, error
    return ALLOWED_LOSS if spare.mean < -error else NEGLIGIBLE, 0


@lru_cache(maxsize=8)
def protections(plan: Plan, calm: Days, side: int) -> tuple[Protection, Protection]:
    """For help to one center: these days with its surge at the worst time, and with a surge at both then.

    A day without a surge needs no protection of its own, since a helper gives less on it and gets more.
    """
    start = worst_start(plan, side)
    peak = add_surge(plan, calm, side, start)
    both = add_surge(plan, peak, 1 - side, start)
    return Protection(peak, *_room(plan, calm, 1 - side)), Protection(both, *_room(plan, both, 1 - side))
