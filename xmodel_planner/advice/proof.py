"""What a rule does on one sample of calls, and whether that validates it for a recommendation.

A rule must keep the limit on sharing and protect each center, at the bad end of the 95% intervals.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xmodel import NoSharing
from xmodel.controls import Control
from xmodel.simulation.estimates import Estimate

from .plan import Plan
from .protection import protections
from .trials import QUEUE_COST, SCORES, Sample, derived_seed, service_level, shared, with_surge

WORTHWHILE = 0.0025  # the least share of the missed calls, wait or cost that a rule must remove
LIMIT = 0  # the first of the conditions. The helper's two `protections` are 1 and 2.


class Fault(NamedTuple):
    """Help to the center ``side`` is ``found`` to share or to cost its helper more than is ``allowed``."""

    side: int
    condition: int
    found: float
    allowed: float


class Trial:
    """The days on which rules are tried for a goal, ``size`` times each. The bad day is not among them.

    The calm days are about ``most_days`` of a plan's real ordinary days, or else its usual day. The surges
    are added to those.
    """

    def __init__(self, plan: Plan, goal: str, size: int, seed: int, most_days: int = 1000) -> None:
        self.plan = plan
        self.goal = goal
        self.sample = Sample(plan, size, seed, costed=goal == QUEUE_COST)
        self.longer = Sample(plan, 4 * size, derived_seed(seed, 1000))  # for a loss too close to call
        self.usual = (plan.usual,)
        self.calm = plan.with_few_days(most_days).ordinary or self.usual
        self.surges = [with_surge(plan, self.calm, side) for side in (0, 1)]

    def gain(self, control: Control) -> Estimate:
        """What the goal gains in a surge at one center, plus what it gains in a surge at the other."""
        one, two = (self.sample.change(days, control, SCORES[self.goal]) for days in self.surges)
        return one + two

    @cached_property
    def least_gain(self) -> float:
        """What a rule must gain to be worth having."""
        scores = [self.sample.measure(days, NoSharing(), SCORES[self.goal]).mean for days in self.surges]
        return -WORTHWHILE * sum(scores)

    def _over_limit(self, control: Control, side: int, limit: float) -> Fault | None:
        for days in self.usual, self.calm:
            sent = self.sample.measure(days, control, shared(side))
            most = sent.mean + sent.margin
            if len(days) > 1:  # over real days, the interval need not reach beyond the highest of them
                most = min(most, sent.values.max())
            if most > limit:
                return Fault(side, LIMIT, most, limit)
        return None

    def _unprotected(self, control: Control, side: int) -> Fault | None:
        for calm in self.usual, self.calm:
            for condition, (days, room, error) in enumerate(protections(self.plan, calm, side), 1):
                for sample in self.sample, self.longer:
                    loss = -sample.change(days, control, service_level(1 - side))
                    if not abs(loss.mean - room) < loss.margin:
                        break
                # The errors of the loss and of the room are independent. Real days count by their average.
                margin = np.hypot(loss.margin, error) if len(days) == 1 else 0
                if loss.mean + margin > room:
                    return Fault(side, condition, loss.mean + margin, room)
        return None

    def faults(self, control: Control, limit: float, protects: bool = True) -> list[Fault]:
        """The directions of help that pass the limit, or else those that fail to protect their helper."""
        found = [self._over_limit(control, side, limit) for side in (0, 1)]
        if not any(found) and protects and self.goal != QUEUE_COST:
            found = [self._unprotected(control, side) for side in (0, 1)]
        return list(filter(None, found))

    def objection(self, control: Control, rival: Control, limit: float, protects: bool = True) -> str | None:
        """What keeps a rule from its rival's place: its "gain", the "protection", the "limit", or nothing."""
        gain = self.gain(control)
        error = gain.margin if len(self.calm) == 1 else 0
        if not gain.mean > max(error, self.least_gain, self.gain(rival).mean):
            return "gain"
        for fault in self.faults(control, limit, protects):
            return "limit" if fault.condition == LIMIT else "protection"
        return None
